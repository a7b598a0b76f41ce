"""Recording which dates a load has changed, from which follow the stale dates."""

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import to_day
from tailbook.tasks.inputs.dates import FIRST_DATE, LAST_DATE
from tailbook.tasks.inputs.kinds import CURVE_KINDS, KINDS_OF_ANY_AGE, Kind
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.database import scalar, sql

_ON_BUSINESS_DAY = "date IN (SELECT date FROM history.business_days)"
_IS_A_CURVE = "(index IS NULL OR currency || ' ' || index IN (SELECT unnest($curves::VARCHAR[])))"


def store_business_days(connection: Connection, calendar_name: str) -> None:
    """So that SQL alone can tell which dates are missing."""
    if scalar(connection, sql("stored_calendar")) != calendar_name:
        days = calendar(calendar_name).between(to_day(FIRST_DATE), to_day(LAST_DATE))
        rows = pl.DataFrame({"calendar": calendar_name, "date": pl.Series(days).cast(pl.Date)})
        connection.register("incoming", rows)
        connection.execute(sql("replace_business_days"))


def record_changes(connection: Connection, load_id: int, kind: Kind, settings: Settings) -> None:
    """From the rows that were just staged, of any table but trades."""
    if kind.series is None:
        connection.execute(sql("record_undated_changes"), [load_id, kind.name])
    else:
        is_used = "true" if kind.name in KINDS_OF_ANY_AGE else _ON_BUSINESS_DAY
        parameters: dict[str, object] = {"load_id": load_id, "kind": kind.name}
        if kind.name in CURVE_KINDS:
            is_used += f" AND {_IS_A_CURVE}"
            parameters["curves"] = [*settings.former_curves, *settings.discounting_curves]
        connection.execute(
            sql("record_quote_changes", series=kind.series, is_used=is_used), parameters
        )
