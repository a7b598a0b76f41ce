"""The day's hypothetical P&L, and the explanation of its change in value."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tailbook.engine.measures.valuation_context import ValuationContext
from tailbook.engine.notices import Failure
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.pricing.portfolio import PricedPortfolio
from tailbook.engine.products.catalogue import is_restruck
from tailbook.engine.scenarios.base_market import ShockConvention
from tailbook.engine.scenarios.methods import Method
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.sensitivities.explained_pnl import STEPS, Overnight, next_day
from tailbook.engine.sensitivities.greeks import theta
from tailbook.tasks.common.frames import NamedRows
from tailbook.tasks.risk import tables
from tailbook.tasks.risk.actual_pnl import actual_by_book
from tailbook.tasks.risk.at_stake import provisional_pnl
from tailbook.tasks.risk.corporate_actions import (
    dividend_effects,
    in_new_shares,
    unadjusted_notices,
)
from tailbook.tasks.risk.scenarios import DayBook, Evaluation, Scenarios
from tailbook.tasks.validate.portfolio import Holdings

# By kind and book.
Reported = Mapping[str, Mapping[str, float]]


def _by_book(held: Holdings, **parts: Floats) -> pl.DataFrame:
    return pl.DataFrame(
        {"book": held.books.names} | {name: held.books.totals(part) for name, part in parts.items()}
    )


def _stays(book: DayBook, priced: Bools, other: DayBook, other_priced: Bools) -> Bools:
    """An amended trade leaves, and arrives in its new terms. An option that gives way to its
    booked swap leaves, as the swap arrives."""
    is_own = other_priced.copy()
    is_own[list(other.portfolio.delivered)] = False
    on_both_days = np.isin(book.held.digests, other.held.digests[is_own])
    on_both_days[list(book.portfolio.delivered)] = False
    stays: Bools = priced & on_both_days & ~is_restruck(book.held.trades)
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
    states: ScenarioSet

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
        convention, portfolio, priced, values[:, 0], values[:, 1:] - values[:, :1], failures, states
    )


def _reported_digests(held: Holdings) -> Ints:
    """[book]: of all its trades, which a desk's own P&L covers. No forecast has a refused one."""
    every = np.ones(len(held.trades), dtype=np.bool_)
    return np.where(tables.is_complete(held, every), tables.book_digests(held, every), -1)


def _daily_rows(
    scenarios: Scenarios,
    yesterday: DayBook,
    moved: Revalued,
    unforecast: list[Failure],
    today: DayBook,
    official: Evaluation,
    reported: Reported,
) -> Iterator[NamedRows]:
    held, day = yesterday.held, today.portfolio.day
    is_counted, why = moved.priced.copy(), "it was not in the forecast of the day before: "
    left_out = [
        replace(one, detail=why + one.detail) for one in unforecast if is_counted[one.trade]
    ]
    is_counted[[one.trade for one in left_out]] = False
    yield tables.failure_rows(held, [*moved.failures, *left_out], "daily_pnl")
    rows = _by_book(held, hypothetical=moved.hypothetical * is_counted).with_columns(
        trades_digest=tables.book_digests(held, is_counted), reported_digest=_reported_digests(held)
    )
    for kind, column in (("actual_pnl", "actual"), ("front_office_pnl", "front_office")):
        pnl, notices = actual_by_book(held.books, reported.get(kind, {}), day, kind)
        rows = rows.with_columns(pl.Series(column, pnl, pl.Float64))
        yield tables.issue_rows(notices)
    marks, notices = provisional_pnl(
        scenarios,
        yesterday,
        today,
        official,
        moved.shock_convention,
        moved.hypothetical,
        is_counted,
    )
    yield tables.issue_rows(notices)
    yield "daily_pnl", rows.with_columns(marks)


def _explained(
    yesterday: DayBook, moved: Revalued, today: DayBook, official: Evaluation, is_restated: Bools
) -> pl.DataFrame:
    held, portfolio, priced = yesterday.held, moved.portfolio, moved.priced
    context = ValuationContext(
        yesterday.base_market,
        moved.shock_convention,
        portfolio,
        held.books,
        priced.astype(np.float64),
        official.context.threads,
    )
    carry, paid = theta(context, today.portfolio.day)
    forgone, dividends = dividend_effects(context, moved.states, today.portfolio.day)
    can_stay = priced & ~is_restated
    for (
        group
    ) in yesterday.portfolio.groups:  # these pay no cash: they leave, and their swaps arrive
        paid[group.due_for_delivery], can_stay[group.due_for_delivery] = 0.0, False
    overnight = Overnight(moved.value, moved.moves, carry + forgone, paid + dividends)
    before = overnight.parts(_stays(yesterday, can_stay, today, official.valued))
    pv, is_new = official.pv, ~_stays(today, official.valued, yesterday, can_stay)
    both = [_by_book(held, **before), _by_book(today.held, total=pv, new_trades=pv * is_new)]
    return pl.concat(both, how="diagonal").group_by("book", maintain_order=True).sum()


def pnl_rows(
    scenarios: Scenarios,
    yesterday: DayBook,
    unforecast: list[Failure],
    today: DayBook,
    official: Evaluation,
    reported: Reported,
) -> Iterator[NamedRows]:
    """The trades in `unforecast` had no official VaR yesterday, and so stay out of its test."""
    moved = revalued(scenarios, yesterday)
    yield from _daily_rows(scenarios, yesterday, moved, unforecast, today, official, reported)
    held, day = yesterday.held, today.portfolio.day
    is_restated = in_new_shares(held, yesterday.portfolio, scenarios.market, day)
    yield tables.issue_rows(unadjusted_notices(held, is_restated, day))
    if scenarios.settings.analysis.pnl_explain:
        yield "pnl_explain", _explained(yesterday, moved, today, official, is_restated)
