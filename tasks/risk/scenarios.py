"""Taking a day's book through a scenario method."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tailbook.engine.market.factors import SMILE_LEVEL, FactorGroup, MarketRequirements
from tailbook.engine.market.market import Market
from tailbook.engine.measures.allocation import BookPnl, book_pnl
from tailbook.engine.measures.assessment import Reading, with_factor_points
from tailbook.engine.measures.estimators import weighted_loss
from tailbook.engine.measures.parametric import OutsideDomainError
from tailbook.engine.measures.valuation_context import ValuationContext
from tailbook.engine.notices import Failure, Notice, UnusableMarketError
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.numerics.threads import usable_cores
from tailbook.engine.pricing.portfolio import (
    PricedPortfolio,
    ResolvedPortfolio,
    StaticData,
    resolve_portfolio,
)
from tailbook.engine.scenarios.base_market import BaseMarket, ShockConvention
from tailbook.engine.scenarios.historical import History
from tailbook.engine.scenarios.methods import Method, Sample
from tailbook.engine.scenarios.scenario_set import ScenarioSet, Shocks
from tailbook.engine.scenarios.window import Window
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.risk.corporate_actions import SplitHoldings
from tailbook.tasks.settings import Settings
from tailbook.tasks.validate.portfolio import Holdings


@dataclass(frozen=True)
class DayBook:
    held: Holdings
    portfolio: ResolvedPortfolio
    requirements: MarketRequirements
    base_market: BaseMarket
    priced: PricedPortfolio | None = None  # on the whole base market, for many methods to share


@dataclass(frozen=True)
class Evaluation:
    """A book under one method, over one horizon."""

    method: Method
    context: ValuationContext
    daily: Shocks  # the window's moves, before the method has worked on them
    sample: Sample
    reading: Reading
    result: BookPnl
    failures: list[Failure]
    valuation: ValuationContext  # of every trade that has a value, whatever its scenarios do
    pv: Floats  # [trade]: zero for one that has none
    unvalued: list[Failure]
    notices: Callable[[], list[Notice]]  # slow, and a study has no use for them

    @property
    def priced(self) -> Bools:
        return self.context.scale > 0

    @property
    def valued(self) -> Bools:
        return self.valuation.scale > 0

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


def _valuation(
    book: DayBook, context: ValuationContext, in_scenarios: BookPnl
) -> tuple[ValuationContext, Floats, list[Failure]]:
    """On today's market alone, with the trades' values and the failures of those that have none."""
    base_market = book.base_market
    today = base_market.undated({}, context.shock_convention, 0)
    portfolio = context.portfolio
    if today.missing.keys() != in_scenarios.market.missing.keys():
        portfolio = book.portfolio.priced_on(today)
    result = book_pnl(portfolio, today, context.books, context.threads)
    has_value = portfolio.is_priceable & result.priced
    return (
        replace(
            context,
            base_market=base_market.without(today.missing),
            portfolio=portfolio,
            scale=has_value.astype(np.float64),
        ),
        np.where(context.scale > 0, in_scenarios.pv, np.where(has_value, result.pv, 0.0)),
        [*portfolio.failures, *portfolio.explain(~result.priced, today)],
    )


class Scenarios:
    """Holds the moves that the dates of a chunk share."""

    def __init__(self, data: MarketData, settings: Settings) -> None:
        self.market, self.settings, self.threads = data.market, settings, usable_cores()
        self.static = StaticData(
            settings.conventions,
            data.fixings,
            settings.dividend_yields,
            settings.kva.run_off_days,
            data.curves_at_expiry if settings.swaption_exercise == "automatic" else None,
        )
        self.raw_days, self._split = data.raw_days, SplitHoldings(data.market)
        self._sampled, self._history = cache(self._sample), cache(self._moves)

    def _sample(self, skips_for: MarketRequirements) -> Market:
        is_sampled = self.settings.window.is_sampled(self.market, skips_for)
        return self.market if is_sampled.all() else self.market.rows(is_sampled)

    def _moves(self, skips_for: MarketRequirements, convention: ShockConvention) -> History:
        return History(self._sampled(skips_for), convention)

    def under(self, settings: Settings) -> "Scenarios":
        """Sharing these moves. The other settings must make the same market and window."""
        other = copy(self)
        other.settings = settings
        return other

    def daily(self, convention: ShockConvention) -> History:
        return self._history(frozenset(), convention)

    def book(self, held: Holdings, row: int, earlier: DayBook | None = None) -> DayBook:
        held = self._split.on(held, int(self.market.days[row]))
        known = earlier.portfolio if earlier else None
        portfolio = resolve_portfolio(
            held.trades, self.market, row, self.static, known, held.books.leaf, held.swaps
        )
        required = portfolio.requirements
        return DayBook(held, portfolio, required, self._base_market(row, required))

    def _base_market(self, row: int, requirements: MarketRequirements) -> BaseMarket:
        return BaseMarket.of(self.market, row, requirements, self.settings.data.max_fill_days)

    def narrowed(self, book: DayBook) -> DayBook:
        """With only the nodes that price its options today, which gives the same P&L sooner."""
        base_market, settings = book.base_market, self.settings
        if settings.fits_factors_jointly or base_market.missing:
            return book
        base = base_market.undated({}, settings.shock_convention(settings.methods[0]), 0)
        for pricer in book.portfolio.priced_on(base).pricers:
            payoffs, indices = pricer.plan.payoffs, pricer.group.instruments.indices
            if indices and len(nodes := payoffs.nodes[payoffs.expiry_years > 0].ravel()):
                base_market = base_market.with_nodes(indices[0].id, nodes)
        return replace(book, base_market=base_market)

    def beside(self, book: DayBook, others: MarketRequirements) -> DayBook:
        """With the scenarios that it would have together with trades that need `others`."""
        book = replace(book, requirements=book.requirements | others)
        if not self.settings.fits_factors_jointly:
            return book
        return replace(book, base_market=self._base_market(book.base_market.row, book.requirements))

    def _choose(
        self, requirements: MarketRequirements, day: int, window: Window
    ) -> tuple[MarketRequirements, slice]:
        """Where history is too short to pass over its missing days, they are used as filled."""
        market, index = self.market, self.market.base_index
        skips_for = requirements & market.rates_factors(market.base_currency, with_smiles=True)
        sampled = self._sampled(skips_for)
        moves = window.moves(sampled.days, day)
        first = slice(moves.start, moves.start + 1)
        if not sampled.curves[index].rows(first).exists.any() or (
            FactorGroup(SMILE_LEVEL, index) in skips_for
            and not sampled.cubes[index].rows(first).in_cube(0).any()
        ):
            return frozenset(), window.moves(market.days, day)
        return skips_for, moves

    def days(self, requirements: MarketRequirements, day: int, window: Window) -> Ints:
        """Those between which the moves are taken."""
        skips_for, moves = self._choose(requirements, day, window)
        return self._sampled(skips_for).days[moves.start : moves.stop + 1]

    def evaluate(self, book: DayBook, method: Method, horizon: int = 1) -> Evaluation:
        settings, day, convention = (
            self.settings,
            book.portfolio.day,
            self.settings.shock_convention(method),
        )
        skips_for, moves = self._choose(
            book.requirements, day, settings.window.for_horizon(horizon)
        )
        history = self._history(skips_for, convention)
        base_market, daily = history.shocks(book.base_market, moves)
        dates = history.market.days[moves.start + 1 : moves.stop + 1]
        sample = method.sample(daily, dates, day, settings.scenarios.parameters, horizon)
        reading = Reading(settings.risk_measures, len(sample.dates), sample.probabilities)
        if settings.measures.covariance == "factor":
            sample = with_factor_points(sample, settings.measures.factors)
        states = base_market.states(sample.shocks, convention, sample.dates)
        portfolio = (
            book.priced if book.priced and not states.missing else book.portfolio.priced_on(states)
        )
        result = book_pnl(portfolio, states, book.held.books, self.threads)
        failures = [*portfolio.failures, *portfolio.explain(~result.priced, states)]
        scale = (portfolio.is_priceable & result.priced).astype(np.float64)

        def notices() -> list[Notice]:
            filled = history.notices(base_market, moves, method.name)
            return [*filled, *states.notices(method.name), *sample.notices(day, method.name)]

        context = ValuationContext(
            base_market, convention, portfolio, book.held.books, scale, self.threads
        )
        result = replace(result, scale=scale)
        valuation = _valuation(book, context, result) if failures else (context, result.pv, [])
        return Evaluation(
            method, context, daily, sample, reading, result, failures, *valuation, notices
        )
