"""The daily KVA: capital is the ES of the book as it ages, along today's forwards or on paths."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tailbook.engine.kva.capital_paths import (
    PathPnl,
    Profiles,
    path_capital,
    probe_scenarios,
    profiles,
    tail_weights,
)
from tailbook.engine.kva.cost_of_capital import CostOfCapital
from tailbook.engine.kva.exercise import Exercise
from tailbook.engine.kva.market_paths import MarketPaths, PathModel
from tailbook.engine.market.curves import Curves
from tailbook.engine.measures.allocation import BookPnl, book_pnl
from tailbook.engine.measures.valuation_context import ValuationContext
from tailbook.engine.notices import Failure
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.pricing.portfolio import PricedPortfolio
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.time.calendars import Calendar
from tailbook.engine.time.dates import BUSINESS_DAYS_PER_YEAR, DAYS_PER_YEAR, to_date

# Paths are valued together up to this many states; each needs a table of discount factors.
STATES_PER_BATCH = 1024
SHORTEST_STEP_DAYS = 7
# A what-if keeps 512 MB of the aged P&L behind KVA.
MOST_AGED_VALUES = 1 << 26


@dataclass(frozen=True)
class KvaModel:
    hurdle_rate: float
    confidence: float
    step_ratio: float
    calendar: Calendar
    curve: Curves | None  # of the base currency; without one, the interest rate is zero
    simulation: PathModel | None = None  # without one, the market follows its forwards


@dataclass(frozen=True)
class Kva:
    days: Ints
    pnl: list[PathPnl]  # on all days but the last, of the books that were asked for
    profiles: Profiles
    contributions: Floats | None  # [trade, level], to today's linear KVA
    failures: list[Failure]
    bounded_vols: int  # how many move less on the paths than in the scenarios


def grid_days(today: int, last_day: int, step_ratio: float) -> Ints:
    """Steps grow with the time elapsed. They do not depend on the trades, so that one book's KVA
    does not depend on another's, and they do not fall into step with coupon dates."""
    elapsed = [0]
    while today + elapsed[-1] < last_day:
        share = round(step_ratio * elapsed[-1])
        elapsed.append(elapsed[-1] + max(share, SHORTEST_STEP_DAYS))
    return np.array([today + days for days in elapsed], dtype=np.int64)


def cost_of_capital(days: Ints, model: KvaModel) -> CostOfCapital:
    log_discount = model.curve.log_discounts(days)[:, 0] if model.curve else np.zeros(len(days))
    return CostOfCapital((days - days[0]) / DAYS_PER_YEAR, log_discount, model.hurdle_rate)


@dataclass(frozen=True)
class _Date:
    """The aged book, and batches of paths. Each path has its unshocked state, then its others."""

    portfolio: PricedPortfolio
    nested: Iterator[ScenarioSet]
    probed: Iterator[ScenarioSet]


def _along_forwards(portfolio: PricedPortfolio, market: ScenarioSet, days: Ints) -> Iterator[_Date]:
    for time, day in enumerate(days[:-1].tolist()):
        then = market.rolled_to(day) if time else market
        yield _Date(
            portfolio.running_on(day).aged(then) if time else portfolio, iter([then]), iter([])
        )


def _on_paths(portfolio: PricedPortfolio, paths: MarketPaths, days: Ints) -> Iterator[_Date]:
    market, model = paths.today, paths.model
    exercise = Exercise(portfolio, model.paths, model.volatility)
    every, states = np.arange(model.paths), np.arange(len(market.dates))
    probes = np.append(0, 1 + probe_scenarios(len(states) - 1))
    for day, until in pairwise(days.tolist()):
        then = market.rolled_to(day) if day > market.day else market
        moved = paths.at(then)
        yield _Date(
            exercise.aged(then, moved.states(then, every, states[:1]), until),
            moved.batches(then, every[: model.nested_paths], states, STATES_PER_BATCH),
            moved.batches(then, every[model.nested_paths :], probes, STATES_PER_BATCH),
        )


def _by_path(result: BookPnl, scenarios: int) -> Floats:
    """[book, path, scenario]. The batch's P&L is measured from its first path."""
    pnl = np.pad(result.pnl, [(0, 0), (1, 0)]).reshape(len(result.pnl), -1, scenarios + 1)
    return pnl[:, :, 1:] - pnl[:, :, :1]


def _summed_contributions(result: BookPnl, weights: Floats) -> Floats:
    """[trade, level]: over the batch's paths, from `weights[book, path, scenario]`."""
    with_bases = np.concatenate([-weights.sum(axis=2, keepdims=True), weights], axis=2)
    return result.contributions(with_bases.reshape(len(weights), 1, -1)[:, :, 1:])[:, :, 0]


def book_kva(
    context: ValuationContext,
    market: ScenarioSet,
    probabilities: Floats | None,
    model: KvaModel,
    most_kept_values: float = 0,
) -> Kva:
    """It keeps the P&L of the first books, as far as `most_kept_values` allow."""
    books, last_day = (
        context.books,
        np.where(context.scale > 0, context.portfolio.last_day, market.day),
    )
    days = grid_days(market.day, int(last_day.max(initial=market.day)), model.step_ratio)
    cost, scenarios = cost_of_capital(days, model), len(market.dates) - 1
    probes, lineage = len(probe_scenarios(scenarios)), books.lineage[books.leaf]
    paths = model.simulation and MarketPaths(market, probabilities, model.simulation)
    dates = (
        _on_paths(context.portfolio, paths, days)
        if paths
        else _along_forwards(context.portfolio, market, days)
    )
    kept, capital, contributions = [], [], np.zeros(lineage.shape)
    failures, is_sound = [], context.scale > 0
    where = " on a simulated path" if paths else ""

    def valued(portfolio: PricedPortfolio, states: ScenarioSet) -> BookPnl:
        horizon = np.clip(model.calendar.count(states.day, last_day), 0, BUSINESS_DAYS_PER_YEAR)
        result = book_pnl(portfolio, states, books, context.threads, scale=np.sqrt(horizon))
        for failure in portfolio.explain(is_sound & ~result.priced, states):
            detail = f"aged to {to_date(states.day)}{where}, {failure.detail}"
            failures.append(replace(failure, detail=f"{detail}; it holds no capital at such dates"))
        is_sound[~result.priced] = False
        return result

    for date, weight in zip(dates, cost.linear_weights(), strict=False):
        nested, shares = [], np.zeros(lineage.shape)
        for states in date.nested:
            nested.append(_by_path(result := valued(date.portfolio, states), scenarios))
            weights = tail_weights(nested[-1], model.confidence, probabilities)
            shares += _summed_contributions(result, weights)
        probed = [_by_path(valued(date.portfolio, states), probes) for states in date.probed]
        pnl = PathPnl(
            np.hstack(nested), np.hstack([np.empty((len(books.names), 0, probes)), *probed])
        )
        capital.append(path_capital(pnl, model.confidence, probabilities))
        contributions += weight * capital[-1].share[lineage] * shares
        fitting = most_kept_values / (len(days) * (pnl.nested[0].size + pnl.probed[0].size))
        kept.append(pnl.of_books(np.arange(int(min(fitting, len(books.names))))))
    means = profiles(cost, capital, len(books.names))
    return Kva(days, kept, means, contributions, failures, paths.bounded_vols if paths else 0)
