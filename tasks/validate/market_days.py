"""Each market's own business days, on which its quotes are checked."""

from collections import defaultdict

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.market.closures import Closures
from tailbook.engine.numerics.arrays import Ints
from tailbook.tasks.common.frames import day_numbers
from tailbook.tasks.inputs.kinds import KINDS
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.store.database import sql
from tailbook.tasks.validate.scores import SERIES


def read_closures(connection: Connection, plan: Plan) -> Closures:
    settings = plan.settings
    traded_in = connection.execute(sql("underlying_currencies"), [plan.last_load_id]).fetchall()
    return Closures(
        {code: one.calendar for code, one in settings.conventions.items()}
        | settings.market_calendars,
        settings.currency_codes,
        {symbol: frozenset(codes) for symbol, codes in traded_in},
    )


def on_own_days(
    rows: pl.DataFrame, closures: Closures, days: Ints, *, with_holiday_quotes: bool = True
) -> list[tuple[pl.DataFrame, Ints]]:
    """The rows, in parts whose markets are open or quoted on the same days, each with those days.
    The day after a closure then follows the day before it."""
    market = "currency" if "currency" in rows else "symbol"
    alike: dict[bytes, list[str]] = defaultdict(list)
    names, dates = rows.group_by(market).agg(pl.col("date").unique()).sort(market).get_columns()
    for place, name in enumerate(names):
        is_own = ~closures.is_closed(name, days)
        if with_holiday_quotes and not is_own.all():
            is_own |= np.isin(days, day_numbers(dates[place]))
        alike[is_own.tobytes()].append(name)
    parts = []
    for mask, markets in alike.items():
        own = days[np.frombuffer(mask, dtype=np.bool_)]
        part = rows.filter(pl.col(market).is_in(markets) & pl.col("date").to_physical().is_in(own))
        parts += [(part, own)] if len(part) else []
    return parts


def first_day_of_fills(
    tables: dict[str, pl.DataFrame], closures: Closures, days: Ints, plan: Plan
) -> int:
    """The earliest of `days` whose quotes can fill a gap on the day after the last."""
    markets = {
        name
        for kind in SERIES
        for name in tables[kind].get_column(KINDS[kind].series or "").unique()
    }
    settings = plan.settings
    return closures.reach(markets, days, settings.rates_model(settings.base_currency).warm_up_days)
