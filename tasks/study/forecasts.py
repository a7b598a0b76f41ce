"""Each variant's forecasts for the long and the short book, beside the next day's P&L."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from tailbook.engine.measures.estimators import forecast_tail
from tailbook.engine.models.sabr import Backbone
from tailbook.engine.notices import Failure, UnusableMarketError
from tailbook.engine.numerics.arrays import Bools, Floats
from tailbook.tasks.risk.pnl import Revalued, revalued
from tailbook.tasks.risk.scenarios import DayBook, Evaluation, Scenarios, measured
from tailbook.tasks.run.provenance import require_market
from tailbook.tasks.study.design import Design
from tailbook.tasks.validate.portfolio import Holdings

SIDES = {"long": 1.0, "short": -1.0}
# What is kept of each forecast.
FIELDS = ("pnl", "var", "forecast", "indicator")
# Bounds the memory of the moves that the variants hold.
DAYS_PER_BATCH = 125


@dataclass(frozen=True)
class Forecasts:
    """By the day of the P&L. A variant that failed on a day has NaN."""

    days: list[int] = field(default_factory=list)
    values: list[Floats] = field(default_factory=list)  # [field, variant, side, measure]
    realised: list[float] = field(default_factory=list)  # of the long book, as the workspace has it
    failures: list[dict[int, str]] = field(default_factory=list)  # by variant
    skipped: dict[int, str] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)


def day_batches(design: Design) -> list[tuple[int, ...]]:
    """They overlap by a day, whose P&L ends one and whose forecast starts the next."""
    days = design.plan.days
    return [days[n : n + DAYS_PER_BATCH + 1] for n in range(0, len(days) - 1, DAYS_PER_BATCH)]


def _tested(one: Evaluation, pnl: float) -> Floats:
    """[field, side, measure]"""
    signs = np.array(list(SIDES.values()))[:, None]
    scenario_pnl, outcome = signs * one.result.pnl[0], signs * pnl
    values, weights = measured(one.reading, scenario_pnl, tuple(SIDES))
    indicator = 1.0 * (-outcome > values)
    for column, measure in enumerate(one.reading.measures):
        if measure.name == "es":
            sampled = scenario_pnl[:, : one.reading.scenarios]
            tail, shares = forecast_tail(sampled, measure, weights[:, column], values[:, column])
            indicator[:, column] = (shares * (outcome < tail)).sum(axis=1)
    var = one.reading.tail_vars(scenario_pnl)
    return np.array([np.broadcast_to(outcome, values.shape), var, values, indicator])


def _require_all(held: Holdings, wanted: Bools, failures: list[Failure]) -> None:
    """Variants can be compared only on the same trades."""
    for failure in failures:
        if wanted[failure.trade]:
            trade_id = held.names["trade_id"][failure.trade]
            raise UnusableMarketError(f"{trade_id} has no price: {failure.detail}")


def _as_priced(book: DayBook, moved: Revalued) -> tuple[DayBook, Revalued]:
    """Strikes and positions rest on the day's own market, which no variant changes."""
    is_whole = all(one.reason != "missing_market_data" for one in moved.portfolio.failures)
    return replace(book, priced=moved.portfolio if is_whole else None), moved


class _Forecaster:
    """Holds what the days of a batch share."""

    def __init__(self, design: Design, days: tuple[int, ...], found: Forecasts) -> None:
        self.design, self.found = design, found
        self.scenarios = {
            backbone: Scenarios(
                data.between(data.window_start(design.plan, days[0]), days[-1]), settings
            )
            for backbone, (settings, data) in design.markets.items()
        }
        self.own = self.scenarios[design.plan.settings.backbone]
        # The book of a day's P&L is the next day's to forecast.
        self.own_book = lru_cache(maxsize=1)(self._own_book)

    def _own_book(self, day: int) -> DayBook:
        return self.own.book(self.design.portfolio.held_on(day), self.own.market.row_of(day))

    def forecast(self, day: int, next_day: int) -> None:
        design, found, book = self.design, self.found, self.own_book(day)
        require_market(book)
        require_market(self.own_book(next_day))
        held, book = book.held, self.own.narrowed(book)
        book = replace(book, base_market=replace(book.base_market, solved={}))
        realised = revalued(self.own, book)
        found.left_out.update(held.refused["trade_id", "detail"].rows())
        found.left_out.update(
            (held.names["trade_id"][f.trade], f.detail) for f in realised.failures
        )
        if not realised.priced.any():
            raise UnusableMarketError("no trade was held and priced.")
        books = {design.plan.settings.backbone: _as_priced(book, realised)}

        def on(backbone: Backbone) -> tuple[DayBook, float]:
            if backbone not in books:
                scenarios = self.scenarios[backbone]
                other = scenarios.narrowed(scenarios.book(held, scenarios.market.row_of(day)))
                other = replace(
                    other, base_market=replace(other.base_market, solved=book.base_market.solved)
                )
                books[backbone] = _as_priced(other, revalued(scenarios, other))
            its_book, moved = books[backbone]
            _require_all(held, realised.priced, moved.failures)
            return its_book, held.books.totals(moved.hypothetical)[0]

        measures = design.plan.settings.risk_measures
        values = np.full((len(FIELDS), len(design.variants), len(SIDES), len(measures)), np.nan)
        failures = {}
        for number, variant in enumerate(design.variants):
            backbone = variant.settings.backbone
            try:
                its_book, pnl = on(backbone)
                one = (
                    self.scenarios[backbone]
                    .under(variant.settings)
                    .evaluate(its_book, variant.method)
                )
                _require_all(held, realised.priced, one.failures)
                if (one.priced & ~realised.priced).any():
                    raise UnusableMarketError("it prices a trade that the day's P&L lacks.")
                values[:, number] = _tested(one, pnl)
            except UnusableMarketError as error:
                failures[number] = str(error)
        if len(failures) == len(design.variants):
            raise UnusableMarketError(failures[0])
        found.days.append(next_day)
        found.values.append(values)
        found.realised.append(held.books.totals(realised.hypothetical)[0])
        found.failures.append(failures)


def forecast_batch(design: Design, days: tuple[int, ...]) -> Forecasts:
    """The variants of a day solve each set of scenario curves once between them."""
    found = Forecasts()
    forecaster = _Forecaster(design, days, found)
    for day, next_day in pairwise(days):
        try:
            forecaster.forecast(day, next_day)
        except UnusableMarketError as error:
            found.skipped[next_day] = str(error)
    return found


def joined(batches: list[Forecasts]) -> Forecasts:
    whole = Forecasts()
    for batch in batches:
        for name, part in vars(batch).items():
            collected = getattr(whole, name)
            (collected.update if isinstance(part, dict) else collected.extend)(part)
    return whole
