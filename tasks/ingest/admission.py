"""What a file that reads well must also satisfy before it is stored."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import polars as pl

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.ingest.reader import Table, read_tables
from tailbook.tasks.ingest.snapshots import snapshot_date
from tailbook.tasks.ingest.text_table import refuse_any
from tailbook.tasks.inputs.kinds import ACTIONS
from tailbook.tasks.inputs.options import ReadOptions
from tailbook.tasks.settings import Settings

# These are known before their day.
_ANNOUNCED_KINDS = ("trades", ACTIONS)


def today_for(settings: Settings) -> date:
    """The later of the machine's date and the schedule's, so that Tokyo can load its own close."""
    zones = (None, ZoneInfo(settings.schedule.timezone))
    return max(datetime.now(zone).date() for zone in zones)


def admitted_tables(name: str, content: bytes, options: ReadOptions, today: date) -> list[Table]:
    for flag, is_given in (("--book", options.book), ("--allow-empty", options.allow_empty)):
        if is_given and not options.snapshot:
            raise InputError(f"{name}: {flag} describes a snapshot, so it needs --snapshot.")
    tables = read_tables(name, content, options)
    if options.snapshot and all(table.kind.name != "trades" for table in tables):
        raise InputError(f"{name} holds {tables[0].kind.name}, and only trades make a snapshot.")
    for table in tables:
        if table.kind.name == "trades" and options.snapshot:
            snapshot_date(name, table.rows, options, today)
        elif "date" in table.rows and table.kind.name not in _ANNOUNCED_KINDS:
            why = pl.format(f"it is dated {{}}, which is in the future; today is {today}", "date")
            refuse_any(name, table.rows, pl.col("date") > today, why)
    return tables
