"""The day's hypothetical P&L, and the explanation of its change in value."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from tailbook.engine.measures.valuation_context import ValuationContext
from tailbook.engine.notices import Failure
from tailbook.engine.numerics.arrays import Bools, Floats
from tailbook.engine.pricing.portfolio import PricedPortfolio
from tailbook.engine.products.catalogue import is_restruck
from tailbook.engine.scenarios.base_market import ShockConvention
from tailbook.engine.scenarios.methods import Method
from tailbook.engine.sensitivities.explained_pnl import STEPS, Overnight, next_day
from tailbook.engine.sensitivities.greeks import theta
from tailbook.tasks.common.frames import NamedRows
from tailbook.tasks.risk import tables
from tailbook.tasks.risk.actual_pnl import actual_by_book
from tailbook.tasks.risk.scenarios import DayBook, Evaluation, Scenarios
from tailbook.tasks.validate.portfolio import Holdings


def _by_book(held: Holdings, **parts: Floats) -> pl.DataFrame:
    return pl.DataFrame(
        {"book": held.books.names} | {name: held.books.totals(part) for name, part in parts.items()}
    )


def _stays(held: Holdings, priced: Bools, other: Holdings, other_priced: Bools) -> Bools:
    on_both_days = held.names["trade_id"].is_in(
        other.names["trade_id"].filter(other_priced).implode()
    )
    stays: Bools = priced & on_both_days.to_numpy() & ~is_restruck(held.trades)
    return stays


@dataclass(frozen=True)
class Revalued:
    """Yesterday's book on today's quotes. A trade that is not priced has zeros."""

    shock_convention: ShockConvention
    portfolio: PricedPortfolio
    priced: Bools  # [trade]
    value: Floats  # [trade], yesterday's
    moves: Floats  # [trade, step]
    failures: list[Failure]

    @property
    def hypothetical(self) -> Floats:
        return self.moves[:, STEPS.index("all")]


def revalued(scenarios: Scenarios, yesterday: DayBook) -> Revalued:
    convention = ShockConvention(
        scenarios.settings.shock_convention(Method.named("sabr_smile")).smile
    )
    states = next_day(yesterday.base_market, scenarios.daily(convention))
    portfolio = yesterday.portfolio.priced_on(states)
    values = np.zeros((len(yesterday.held.trades), 1 + len(STEPS)))
    for trades, chunk in portfolio.values(states, scenarios.threads):
        values[trades] = chunk
    has_price = np.all(np.isfinite(values), axis=1)
    failures = [*portfolio.failures, *portfolio.explain(~has_price, states)]
    priced = has_price & portfolio.is_priceable
    values[~priced] = 0.0
    return Revalued(
        convention, portfolio, priced, values[:, 0], values[:, 1:] - values[:, :1], failures
    )


def pnl_rows(
    scenarios: Scenarios,
    yesterday: DayBook,
    today: DayBook,
    official: Evaluation,
    reported: Mapping[str, Mapping[str, float]],
) -> Iterator[NamedRows]:
    held, settings, moved = yesterday.held, scenarios.settings, revalued(scenarios, yesterday)
    portfolio, priced = moved.portfolio, moved.priced
    rows = _by_book(held, hypothetical=moved.hypothetical)
    yield tables.failure_rows(held, moved.failures, "daily_pnl")
    for kind, column in (("actual_pnl", "actual"), ("front_office_pnl", "front_office")):
        pnl, notices = actual_by_book(held.books, reported.get(kind, {}), today.portfolio.day, kind)
        rows = rows.with_columns(pl.Series(column, pnl, pl.Float64))
        yield tables.issue_rows(notices)
    yield "daily_pnl", rows
    if not settings.analysis.pnl_explain:
        return
    context = ValuationContext(
        yesterday.base_market,
        moved.shock_convention,
        portfolio,
        held.books,
        priced.astype(np.float64),
        scenarios.threads,
    )
    was_running = portfolio.last_day[:, None] > yesterday.portfolio.day  # else it was settled then
    overnight = Overnight(
        moved.value, moved.moves * was_running, *theta(context, today.portfolio.day)
    )
    before = overnight.parts(_stays(held, priced, today.held, official.priced))
    pv = np.where(official.priced, official.result.pv, 0.0)
    is_new = ~_stays(today.held, official.priced, held, priced)
    both = [_by_book(held, **before), _by_book(today.held, total=pv, new_trades=pv * is_new)]
    yield "pnl_explain", pl.concat(both, how="diagonal").group_by("book", maintain_order=True).sum()
