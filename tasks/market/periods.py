"""The markets of past periods: of stress tests, and of the internal models' stress."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from tailbook.engine.market.market import Market
from tailbook.engine.time.dates import to_date, to_day
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.settings.capital import INTERNAL_REGIMES
from tailbook.tasks.settings.risk import EARLIEST_DAY
from tailbook.tasks.store.database import connect, scalar, sql


def _stress_span(workspace: Workspace, plan: Plan) -> tuple[int, int] | None:
    chosen, last = plan.settings.capital, plan.days[-1]
    if not set(plan.settings.needed_regimes(last)) & set(INTERNAL_REGIMES):
        return None
    if chosen.window:
        return chosen.window if chosen.window[1] <= last else None
    with connect(workspace) as connection:
        first = scalar(connection, sql("first_quote_date"), [plan.last_load_id]) or EARLIEST_DAY
    return min(to_day(max(first, chosen.search_from or EARLIEST_DAY)), last), last


def with_stress_periods(
    workspace: Workspace,
    plan: Plan,
    data: MarketData,
    issues: pl.DataFrame,
    read_market: Callable[[Plan, int], tuple[MarketData, pl.DataFrame]],
) -> tuple[MarketData, pl.DataFrame]:
    """Also adds what was wrong with them. `read_market` takes a plan and its first day of data."""
    since = to_date(data.window_start(plan, plan.days[0]))
    found = [issues.filter((pl.col("as_of") >= since) | (pl.col("kind") == "fixings"))]

    def market_of(first: int, last: int) -> Market:
        eve, last = int(plan.calendar.advance(first, -1)), int(plan.calendar.preceding(last))
        period = replace(plan, days=(last,))
        then, doubts = read_market(period, eve)
        is_inside = pl.col("as_of").is_between(to_date(eve), since, closed="left")
        found.append(doubts.filter(is_inside, pl.col("kind") != "fixings"))
        return then.market.between(eve, last)

    periods = {
        test.name: market_of(to_day(test.first), to_day(test.last))
        for test in plan.settings.stress
        if test.first and test.last and to_day(test.last) <= plan.days[-1]
    }
    span = _stress_span(workspace, plan)
    data = replace(data, periods=periods, stress_history=market_of(*span) if span else None)
    return data, pl.concat(found).unique()
