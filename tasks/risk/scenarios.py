"""Taking a day's book through a scenario method."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tailbook.engine.market.market import Market, Needs
from tailbook.engine.measures.allocation import BookPnl, book_pnl
from tailbook.engine.measures.assessment import Bench, Reading, with_factor_points
from tailbook.engine.measures.estimators import weighted_loss
from tailbook.engine.measures.parametric import OutsideDomainError
from tailbook.engine.notices import Failure, Notice, UnusableMarketError
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.numerics.threads import usable_cores
from tailbook.engine.products.desk import Desk, PricedDesk, StaticData, desk_of
from tailbook.engine.scenarios.historical import History
from tailbook.engine.scenarios.methods import Method, Sample
from tailbook.engine.scenarios.scenario_set import ScenarioSet, Shocks
from tailbook.engine.scenarios.today import Terms, Today
from tailbook.engine.scenarios.window import Window
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.settings import Settings
from tailbook.tasks.validate.portfolio import Holdings


@dataclass(frozen=True)
class DayBook:
    held: Holdings
    desk: Desk
    needs: Needs
    today: Today
    priced: PricedDesk | None = None  # on the whole of `today`, for many methods to share


@dataclass(frozen=True)
class Evaluation:
    """A book under one method, over one horizon."""

    method: Method
    bench: Bench
    daily: Shocks  # the window's moves, before the method has worked on them
    sample: Sample
    reading: Reading
    result: BookPnl
    failures: list[Failure]
    notices: Callable[[], list[Notice]]  # slow, and a study has no use for them

    @property
    def priced(self) -> Bools:
        return self.bench.scale > 0

    @property
    def pnl(self) -> Floats:
        """[book, scenario], without any factor points."""
        return self.result.pnl[:, : self.reading.scenarios]

    @property
    def states(self) -> ScenarioSet:
        return self.result.market.take(slice(self.reading.scenarios + 1))


def measured(reading: Reading, pnl: Floats, books: tuple[str, ...]) -> tuple[Floats, Floats]:
    """[book, measure], and the weights that give it."""
    try:
        weights = reading.weights(pnl)
    except OutsideDomainError as error:
        raise UnusableMarketError(
            f"the losses of the book {books[error.book]} have {error}, which is outside the domain "
            "of the Cornish-Fisher expansion. Choose another `estimator` under [measures]."
        ) from None
    return weighted_loss(pnl, weights), weights


class Scenarios:
    """Holds the moves that the dates of a chunk share."""

    def __init__(self, data: MarketData, settings: Settings) -> None:
        self.market, self.settings, self.threads = data.market, settings, usable_cores()
        self.static = StaticData(
            settings.conventions, data.fixings, settings.dividend_yields, settings.kva.run_off_days
        )
        self._sampled, self._history = cache(self._sample), cache(self._moves)

    def _sample(self, skips_for: Needs) -> Market:
        is_sampled = self.settings.window.is_sampled(self.market, skips_for)
        return self.market if is_sampled.all() else self.market.rows(is_sampled)

    def _moves(self, skips_for: Needs, terms: Terms) -> History:
        return History(self._sampled(skips_for), terms)

    def under(self, settings: Settings) -> "Scenarios":
        """Sharing these moves. The other settings must make the same market and window."""
        other = copy(self)
        other.settings = settings
        return other

    def daily(self, terms: Terms) -> History:
        return self._history(Needs(), terms)

    def book(self, held: Holdings, row: int) -> DayBook:
        desk = desk_of(held.trades, self.market, row, self.static)
        needs = desk.needs
        return DayBook(
            held, desk, needs, Today.of(self.market, row, needs, self.settings.data.max_fill_days)
        )

    def narrowed(self, book: DayBook) -> DayBook:
        """With only the nodes that price its options today, which gives the same P&L sooner."""
        today = book.today
        if self.settings.fits_factors_jointly or today.missing:
            return book
        base = today.undated({}, self.settings.terms(self.settings.methods[0]), 0)
        for _, sleeve in book.desk.swaps:
            if sleeve.needs.smiles and sleeve.currency in base.rates:
                options = sleeve.pricer(base).positions
                if len(nodes := options.nodes[options.expiry_years > 0].ravel()):
                    today = today.with_nodes(sleeve.currency, nodes)
        return replace(book, today=today)

    def beside(self, book: DayBook, others: Needs) -> DayBook:
        """With the scenarios that it would have together with trades that need `others`."""
        settings = self.settings
        needs = book.needs | others
        if not settings.fits_factors_jointly:
            return replace(book, needs=needs)
        today = Today.of(self.market, book.today.row, needs, settings.data.max_fill_days)
        return replace(book, needs=needs, today=today)

    def _choose(self, needs: Needs, day: int, window: Window) -> tuple[Needs, slice]:
        """Where history is too short to pass over its missing days, they are used as filled."""
        base = self.market.base_currency
        skips_for = Needs(needs.curves & {base}, needs.smiles & {base})
        sampled = self._sampled(skips_for)
        moves = window.moves(sampled.days, day)
        first = sampled.rates[base].rows(slice(moves.start, moves.start + 1))
        if not first.curves.exists.any() or (
            skips_for.smiles and not first.smiles.in_cube(0).any()
        ):
            return Needs(), window.moves(self.market.days, day)
        return skips_for, moves

    def days(self, needs: Needs, day: int, window: Window) -> Ints:
        """Those between which the moves are taken."""
        skips_for, moves = self._choose(needs, day, window)
        return self._sampled(skips_for).days[moves.start : moves.stop + 1]

    def evaluate(self, book: DayBook, method: Method, horizon: int = 1) -> Evaluation:
        settings, day, terms = self.settings, book.desk.day, self.settings.terms(method)
        skips_for, moves = self._choose(book.needs, day, settings.window.for_horizon(horizon))
        history = self._history(skips_for, terms)
        today, daily = history.shocks(book.today, moves)
        dates = history.market.days[moves.start + 1 : moves.stop + 1]
        sample = method.sample(daily, dates, day, settings.scenarios.parameters, horizon)
        reading = Reading(settings.risk_measures, len(sample.dates), sample.probabilities)
        if settings.measures.covariance == "factor":
            sample = with_factor_points(sample, settings.measures.factors)
        states = today.states(sample.shocks, terms, sample.dates)
        desk = book.priced if book.priced and not states.missing else book.desk.priced_on(states)
        result = book_pnl(desk, states, book.held.books, self.threads)
        failures = [*desk.failures, *desk.explain(~result.priced, states)]
        scale = (desk.is_priceable & result.priced).astype(np.float64)

        def notices() -> list[Notice]:
            filled = history.notices(today, moves, method.name)
            return [*filled, *states.notices(method.name), *sample.notices(day, method.name)]

        bench = Bench(today, terms, desk, book.held.books, scale, self.threads)
        return Evaluation(
            method, bench, daily, sample, reading, replace(result, scale=scale), failures, notices
        )
