"""The scenario sets of the internal models, for one day's book."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailbook.engine.capital.internal.factor_sets import FactorSets, Selection, SetName
from tailbook.engine.capital.internal.formulas import cascade
from tailbook.engine.capital.internal.stress_window import LEAST_COVERED_SHARE, Moves
from tailbook.engine.capital.rules import InternalRules
from tailbook.engine.market.factors import SMILE_SHAPES, FactorGroup
from tailbook.engine.measures.allocation import add_to_leaves
from tailbook.engine.measures.assessment import Reading
from tailbook.engine.measures.estimators import Estimator, Measure
from tailbook.engine.measures.valuation_context import ValuationContext
from tailbook.engine.notices import UnusableMarketError
from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.scenarios.methods import overlapping
from tailbook.engine.scenarios.scenario_set import ScenarioSet, Shocks, scenario_count
from tailbook.engine.time.dates import to_date

CURRENT_VAR, STRESSED_VAR = SetName("var", "", 1), SetName("stressed_var", "", 1)
# Each scenario of a search needs its own curves and smiles.
_SEARCHED_AT_ONCE = 1000
_FLAT = 1e-9


def measured(pnl: Floats, measure: Measure) -> Floats:
    """[row], from `pnl[row, scenario]` of equally likely scenarios."""
    return Reading((measure,), pnl.shape[1]).figures(pnl)[:, 0]


def _selected(shocks: Shocks, selection: Selection) -> Shocks:
    return {group: shocks[group] * series[:, None] for group, series in selection.items()}


def _named(groups: Iterable[FactorGroup]) -> str:
    names = sorted(str(group) for group in groups if group.type not in SMILE_SHAPES)
    return ", ".join(names[:10]) + (f" and {len(names) - 10:,} more" if len(names) > 10 else "")


@dataclass(frozen=True)
class Sets:
    states: dict[SetName, ScenarioSet]  # equal sets are one object
    window: tuple[int, int]  # the first and the last day of stress
    doubts: dict[str, str]


@dataclass(frozen=True)
class Designer:
    context: ValuationContext
    current: Shocks  # daily
    history: Moves
    window: tuple[int, int] | None  # without one, it is searched for
    estimator: Estimator
    rules: InternalRules
    is_part: bool = False  # of a book whose other trades may be what has a history of stress

    def _stress(
        self, groups: set[FactorGroup], least: int, losses: Callable[[Moves], Floats]
    ) -> Moves:
        if self.window is None:
            stress = self.history.worst(self.rules.year_days, groups, losses)
        elif self.window[1] > self.context.base_market.day:
            raise UnusableMarketError(f"its stress window lasts until {to_date(self.window[1])}")
        else:
            stress = self.history.between(*self.window)
        return stress.usable(least, set() if self.is_part else groups)

    def _leaf_pnl(self, shocks: Shocks, count: int) -> Floats:
        """[leaf, scenario]. A trade counts for nothing in a scenario that leaves it no price."""
        context, parts = self.context, []
        for first in range(0, count, _SEARCHED_AT_ONCE):
            part = slice(first, min(first + _SEARCHED_AT_ONCE, count))
            parts.append(np.zeros((len(context.books.lineage), part.stop - first)))
            some = {group: moves[:, part] for group, moves in shocks.items()}
            for trades, values in context.portfolio.values(
                context.shocked(some, part.stop - first), context.threads
            ):
                values = np.where(np.isfinite(values), values, values[:, :1])
                add_to_leaves(values, context.scale[trades], context.books.leaf[trades], parts[-1])
        return np.hstack(parts)

    def _rolling(self, shocks: Shocks, count: int, size: int, measure: Measure) -> Floats:
        """[window]: of the whole book or, where its parts cancel exactly, the sum of theirs."""
        by_leaf = self._leaf_pnl(shocks, count)
        total = by_leaf.sum(axis=0, keepdims=True)
        is_flat = np.abs(total).max() < _FLAT * np.abs(by_leaf).max()
        losses = [
            measured(sliding_window_view(pnl, size), measure)
            for pnl in (by_leaf if is_flat else total)
        ]
        summed: Floats = np.sum(losses, axis=0)
        return summed

    def _doubts(self, stress: Moves, groups: set[FactorGroup], fate: str) -> dict[str, str]:
        lacking = groups - stress.covered
        gaps = {group for group in groups - lacking if not stress.is_known[group].all()}
        details = {
            "no_stress_history": (lacking, f"these have too little history of stress, and {fate}"),
            "stress_gaps": (gaps, "these stand still on some days of the stress window"),
        }
        doubts = {check: f"{why}: {_named(some)}" for check, (some, why) in details.items() if some}
        shortest = min(len(stress), scenario_count(self.current) or len(stress))
        if shortest < LEAST_COVERED_SHARE * self.rules.year_days:
            doubts["short_window"] = f"a window holds {shortest} days, and the rule asks for a year"
        return doubts

    def stressed_var(self) -> Sets:
        """A factor with no history in the window repeats its latest moves."""
        groups, size = set(self.current), self.rules.year_days
        measure = Measure("var", self.rules.var_confidence, self.estimator)
        stress = self._stress(
            groups,
            round(1 / measure.tail),
            lambda moves: self._rolling(moves.shocks, len(moves), size, measure),
        )
        latest = np.arange(-len(stress), 0) % max(scenario_count(self.current), 1)
        shocks = stress.shocks | {b: self.current[b][:, latest] for b in groups - stress.covered}
        return Sets(
            {STRESSED_VAR: self.context.shocked(shocks, len(stress))},
            (int(stress.days[1]), int(stress.days[-1])),
            self._doubts(stress, groups, "repeat their latest moves"),
        )

    def _rolling_shortfall(
        self, moves: Moves, sets: FactorSets, groups: set[FactorGroup]
    ) -> Floats:
        days, measure = (
            self.rules.horizon_days,
            Measure("es", self.rules.es_confidence, self.estimator),
        )
        count, size = len(moves) - days + 1, self.rules.year_days - days + 1
        shocks = overlapping(_selected(moves.shocks, sets.modellable), days)
        held = [frozenset(sets.from_horizon(one)) & groups for one in self.rules.horizons]
        shortfalls = {
            some: self._rolling({b: shocks[b] for b in shocks if b in some}, count, size, measure)
            for some in set(held)
            if some
        }
        nothing = np.zeros(count - size + 1)
        return cascade(np.array([shortfalls.get(some, nothing) for some in held]), self.rules)

    def shortfall(self, sets: FactorSets, left_out: set[FactorGroup]) -> Sets:
        """The reduced set has the factors with a history in the stress window, less `left_out`."""
        rules, groups = self.rules, set(sets.modellable) - left_out
        least = round(1 / (1 - rules.es_confidence)) + rules.horizon_days - 1
        stress = self._stress(
            groups, least, lambda moves: self._rolling_shortfall(moves, sets, groups)
        )
        reduced = groups & stress.covered
        periods = {
            "current": overlapping(self.current, rules.horizon_days),
            "stress": overlapping(stress.shocks, rules.horizon_days),
        }
        made: dict[tuple[str, tuple[FactorGroup, ...]], ScenarioSet] = {}

        def states(period: str, selection: Selection) -> ScenarioSet:
            shocks = _selected(periods[period], selection)
            return self.context.shocked(shocks, scenario_count(shocks))

        found = {}
        for of_class, horizon, held in sets.modelled(rules.horizons):
            for name in ("full_current", "reduced_current", "reduced_stress"):
                some = tuple(b for b in held if b in reduced or name == "full_current")
                key = name.partition("_")[2], some
                if some and key not in made:
                    made[key] = states(key[0], {group: sets.modellable[group] for group in some})
                if some:
                    found[SetName(name, of_class, horizon)] = made[key]
        for (aggregation, horizon, factor), selection in sets.stressed.items():
            for period in periods:
                found[SetName(period, aggregation, horizon, factor)] = states(period, selection)
        doubts = self._doubts(stress, groups, "are not in the reduced set")
        return Sets(found, (int(stress.days[1]), int(stress.days[-1])), doubts)
