"""The revaluations that the regimes need, on today's book or on one that has aged."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from tailbook.engine.capital.basel.book_positions import BookPositions
from tailbook.engine.capital.basel.positions import SoldOptionError, charged_amounts
from tailbook.engine.capital.charge import Regime
from tailbook.engine.capital.exposures import NO_EXPOSURES, Exposures
from tailbook.engine.capital.frtb.sensitivities import Bumps
from tailbook.engine.capital.inputs import CapitalInputs
from tailbook.engine.capital.internal.defaults import described
from tailbook.engine.capital.internal.factor_sets import FactorSets, SetName
from tailbook.engine.capital.internal.scenario_sets import CURRENT_VAR, Designer, Sets
from tailbook.engine.capital.issuers import Issuers
from tailbook.engine.capital.regimes import CapitalModel
from tailbook.engine.measures.allocation import book_pnl
from tailbook.engine.measures.hierarchy import Hierarchy
from tailbook.engine.measures.valuation_context import ValuationContext
from tailbook.engine.notices import Failure, UnusableMarketError, nearest
from tailbook.engine.numerics.arrays import Bools, Floats
from tailbook.engine.pricing.portfolio import PricedPortfolio
from tailbook.engine.scenarios.scenario_set import BASE, ScenarioSet
from tailbook.engine.sensitivities.stress import factor_keys, keys_of

Windows = dict[Regime, tuple[int, int]]


@dataclass(frozen=True)
class Revalued:
    inputs: CapitalInputs
    by_trade: Exposures  # the sensitivities
    failures: list[tuple[str, Failure]]  # each with what the trade is left out of


class Programme:
    """A regime whose scenarios cannot be made is in `refused`, with the reason."""

    def __init__(
        self,
        designer: Designer,
        official: ScenarioSet,
        valuation: ValuationContext,
        regimes: Iterable[Regime],
        windows: Windows,
        model: CapitalModel,
        issuers: Issuers,
    ) -> None:
        self.context, self.official = designer.context, official
        # The standardised charges need no scenarios, and so hold every trade that has a value.
        self.valuation, self._base = valuation, official.take(BASE)
        if valuation.portfolio is not self.context.portfolio:
            self._base = valuation.shocked({}, 0)
        self.model, self.issuers = model, issuers
        books = self.context.books
        self.leaves = books.leaves
        self._by_leaf = Hierarchy(self.leaves, np.arange(len(self.leaves))[:, None], books.leaf)
        self.regimes: list[Regime] = []
        self.refused: dict[Regime, str] = {}
        self.sets: dict[Regime, Sets] = {}
        self._bumps: Bumps | None = None
        for regime in regimes:
            try:
                self._design(regime, replace(designer, window=windows.get(regime)))
                self.regimes.append(regime)
            except UnusableMarketError as error:
                self.refused[regime] = str(error).rstrip(".")

    def _design(self, regime: Regime, designer: Designer) -> None:
        base_market, model = self.context.base_market, self.model
        if regime in ("frtb_sa", "frtb_ima"):
            self._bumps = self._bumps or Bumps(self.valuation, model.weights, self.issuers)
        if regime == "basel_standardised" and model.methods.options == "simplified":
            self._positions(self.valuation.portfolio, self._base, self.valuation.scale > 0)
        elif regime == "basel_2_5":
            sets = designer.stressed_var()
            self.sets[regime] = replace(sets, states={CURRENT_VAR: self.official} | sets.states)
        elif regime == "frtb_ima":
            factors = FactorSets.of(base_market, self.issuers, model.non_modellable)
            named = {
                b: {key for keys in keys_of(base_market, b) for key in keys[1:]}
                for b in base_market.factors
            }
            sets = designer.shortfall(factors, {b for b in named if named[b] & model.not_reduced})
            if unused := factors.unused | model.not_reduced.difference(*named.values()):
                keys, meant = (
                    ", ".join(sorted(unused)),
                    nearest(min(unused), factor_keys(base_market)),
                )
                sets.doubts["unused_factor"] = f"the book has no factor {keys}{meant}"
            self.sets[regime] = sets

    def _positions(self, portfolio: PricedPortfolio, market: ScenarioSet, kept: Bools) -> Exposures:
        model, values = self.model, book_pnl(portfolio, market, self._by_leaf, self.context.threads)
        book = BookPositions(
            market,
            model.methods.currency,
            self.issuers,
            self._by_leaf.leaf,
            values.pv - portfolio.settled,
            kept & values.priced,
        )
        positions = (one for pricer in portfolio.pricers for one in book.of(pricer))
        try:
            return charged_amounts(positions, len(self.leaves), model.rules.basel, model.methods)
        except SoldOptionError:
            raise UnusableMarketError(
                "the book has sold options, which the simplified approach does not allow. Set "
                '`options` under [capital] to "delta_plus" or "scenario"'
            ) from None

    def _pnl(
        self, portfolio: PricedPortfolio, sets: dict[SetName, ScenarioSet], day: int, kept: Bools
    ) -> tuple[dict[SetName, Floats], list[Failure]]:
        """A trade that has no price in one set is left out of all."""
        by_set, failures = {}, []
        for key, states in {id(states): states for states in sets.values()}.items():
            states = self._on(states, day)
            found = book_pnl(
                portfolio, states, self._by_leaf, self.context.threads, kept.astype(np.float64)
            )
            by_set[key] = found.pnl
            failures += portfolio.explain(kept & ~found.priced, states)
            kept = kept & found.priced
        if failures:
            return self._pnl(portfolio, sets, day, kept)[0], failures
        return {name: by_set[id(states)] for name, states in sets.items()}, []

    @staticmethod
    def _on(states: ScenarioSet, day: int) -> ScenarioSet:
        return states.rolled_to(day) if day > states.day else states

    def revalued(self, day: int, regimes: Iterable[Regime]) -> Revalued:
        """On a later day the book has aged along today's forwards."""
        market, kept = self._on(self._base, day), self.valuation.scale > 0
        portfolio, modelled = self.valuation.portfolio, self.context.portfolio
        if day > self.official.day:
            aged = portfolio.running_on(day).aged(market)
            modelled = aged if modelled is portfolio else modelled.running_on(day).aged(market)
            portfolio = aged
        inputs, by_trade, failures = CapitalInputs(self.leaves), NO_EXPOSURES, []
        regimes, leaf = set(regimes), self._by_leaf.leaf
        if self._bumps and regimes & {"frtb_sa", "frtb_ima"}:
            found = self._bumps.of(portfolio, self._on(self._bumps.states, day), kept)
            by_trade, failures = found.standardised, [("frtb_sa", one) for one in found.failures]
            inputs = replace(inputs, sensitivities=by_trade.netted(leaf))
            if "frtb_ima" in regimes:
                by_rating, jumps = self.model.default_probabilities, found.jumps.netted(leaf)
                issuers = (
                    described(one.qualifier, self.issuers, by_rating) for one in jumps.factors
                )
                inputs = replace(inputs, jumps=replace(jumps, factors=tuple(issuers)))
        if "basel_standardised" in regimes:
            inputs = replace(inputs, positions=self._positions(portfolio, market, kept))
        for regime in sorted(regimes & self.sets.keys()):
            pnl, unpriced = self._pnl(
                modelled, self.sets[regime].states, day, self.context.scale > 0
            )
            inputs.pnl.update(pnl)
            failures += [(regime, one) for one in unpriced]
        return Revalued(inputs, by_trade, failures)
