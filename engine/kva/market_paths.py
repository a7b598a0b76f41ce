"""Real-world paths of rates, vols and spots around today's forwards.

Their daily covariance is that of the official scenarios. Each scenario has a Brownian motion of its
own, and a factor moves by its scenario moves times these, so its path does not depend on which
other factors there are.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from tailbook.engine.market.curves import Curves
from tailbook.engine.market.factors import FactorGroup
from tailbook.engine.market.ids import CurveId, IndexId
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.numerics.regression import combined
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.scenarios.simulation import principal_part
from tailbook.engine.time.dates import BUSINESS_DAYS_PER_YEAR, DAYS_PER_YEAR, NO_DAY

# Of a curve or a surface. The rest is mostly noise in the quotes, which does not add up over years.
COMPONENTS = 3
# A forward rate can always fall this far, even if it starts under half the shift.
_LEAST_ROOM = 0.0025


@dataclass(frozen=True)
class PathModel:
    paths: int  # even: neighbours are antithetic
    nested_paths: int  # the first so many are revalued under every scenario
    volatility: float  # as a multiple of the scenarios'
    rate_reversion: float
    vol_reversion: float
    max_vol_of_vol: float  # a year
    drifts: Mapping[str, float]  # of prices, a year, over their deterministic path
    seed: int


@dataclass(frozen=True)
class Displacement:
    """How far each path is from the deterministic one. Arrays are [series, path]."""

    log_discounts: dict[CurveId, Floats]
    alpha: dict[IndexId, Floats]  # this and the next are factors
    series: dict[FactorGroup, Floats]

    def states(self, then: ScenarioSet, paths: Ints, states: Ints) -> ScenarioSet:
        """Each of the `states` of the rolled market, on each of the paths in turn."""
        on, spread = np.repeat(paths, len(states)), then.take(np.tile(states, len(paths)))
        curves = {
            key: Curves(one.pillars, one.log_discount + self.log_discounts[key].take(on, axis=1))
            for key, one in spread.curves.items()
        }
        cubes = {}
        for key, one in spread.cubes.items():
            alpha = one.smiles.alpha * self.alpha[key].take(on, axis=1)
            cubes[key] = replace(one, smiles=replace(one.smiles, alpha=alpha))
        return replace(
            spread,
            paths=on,
            curves=curves,
            cubes=cubes,
            series={
                group: values * self.series[group][:, on] if group in self.series else values
                for group, values in spread.series.items()
            },
        )

    def batches(
        self, then: ScenarioSet, paths: Ints, states: Ints, most_states: int
    ) -> Iterator[ScenarioSet]:
        size = max(most_states // len(states), 1)
        for first in range(0, len(paths), size):
            yield self.states(then, paths[first : first + size], states)


def _softened(added: Floats, rolled: Curves, shift: float) -> Floats:
    """Log discounts to add. A fall of a forward rate flattens out half way to the SABR shift,
    which leaves the other half to the scenarios."""
    years = np.diff(rolled.pillars)[:, None] / DAYS_PER_YEAR
    room = np.maximum(shift / 2 - np.diff(rolled.log_discount[:, :1], axis=0) / years, _LEAST_ROOM)
    rise = -np.diff(added, axis=0) / years
    rise = np.where(rise < 0, room * np.tanh(rise / room), rise)
    return np.vstack([added[:1], -np.cumsum(rise * years, axis=0)])


class MarketPaths:
    """Steps through later days, in order."""

    def __init__(self, today: ScenarioSet, probabilities: Floats | None, model: PathModel) -> None:
        self.today, self.model, self.day = today, model, today.day
        dates = today.dates[1:].tolist()
        self.probabilities = (
            np.full(len(dates), 1 / len(dates)) if probabilities is None else probabilities
        )
        # Drawn by scenario date, so that tomorrow's paths are nearly today's and KVA moves little
        # by chance.
        self.generators = [
            np.random.default_rng([model.seed, place if day == NO_DAY else day])
            for place, day in enumerate(dates)
        ]
        self.bounded_vols = 0
        self.reversions = np.array([model.rate_reversion, model.vol_reversion, 0.0])
        self.motions = np.zeros((len(self.reversions), len(dates), model.paths))
        self.curve_loadings = {key: self._curve_loadings(one) for key, one in today.curves.items()}
        self.alpha_loadings = {
            key: self._vol_loadings(one.smiles.alpha) for key, one in today.cubes.items()
        }
        # Credit stays as it is today.
        by_shock = {"relative": self._log_loadings, "implied_vol": self._vol_loadings}
        self.series_loadings = {
            group: by_shock[group.type.shock](values)
            for group, values in today.series.items()
            if group.type.shock != "absolute"
        }

    def _loadings(self, moves: Floats) -> Floats:
        """[series, scenario] L, with L Lᵀ a year's covariance."""
        if len(moves) > COMPONENTS:
            moves = principal_part(moves, COMPONENTS)
        centred = moves - (moves * self.probabilities).sum(axis=1, keepdims=True)
        return np.ascontiguousarray(centred * np.sqrt(BUSINESS_DAYS_PER_YEAR * self.probabilities))

    def _curve_loadings(self, curves: Curves) -> Floats:
        days = np.maximum(curves.pillars - curves.day, 1)[:, None]
        zero_moves = (curves.log_discount[:, 1:] - curves.log_discount[:, :1]) / days
        return days * self._loadings(zero_moves)

    def _log_loadings(self, levels: Floats) -> Floats:
        """A series with no positive value in some scenario has failed the trades that use it."""
        usable = np.where((levels > 0).all(axis=1, keepdims=True), levels, 1.0)
        return self._loadings(np.log(usable[:, 1:] / usable[:, :1]))

    def _vol_loadings(self, levels: Floats) -> Floats:
        """The daily swings of vols in a crisis, or in bad quotes, do not go on for years."""
        loadings = self._log_loadings(levels)
        excess = np.sqrt((loadings**2).sum(axis=1, keepdims=True)) / self.model.max_vol_of_vol
        self.bounded_vols += int((excess > 1).sum())
        bounded: Floats = loadings / np.maximum(excess, 1)
        return bounded

    def _advance(self, day: int) -> None:
        years, self.day = (day - self.day) / DAYS_PER_YEAR, day
        half = np.array([one.standard_normal(self.model.paths // 2) for one in self.generators])
        normals = np.stack([half, -half], axis=2).reshape(len(half), -1)
        for motion, reversion in zip(self.motions, self.reversions, strict=True):
            motion *= math.exp(-reversion * years)
            motion += (
                self.model.volatility * math.sqrt(years * exprel(-2 * reversion * years)) * normals
            )

    def at(self, then: ScenarioSet) -> Displacement:
        """`then` is today's market, rolled along its forwards."""
        self._advance(then.day)
        elapsed = then.day - self.today.day
        years, (of_rates, of_vols, of_spots) = elapsed / DAYS_PER_YEAR, self.motions
        vol_years = years * exprel(-2 * self.model.vol_reversion * years)

        def factor(loadings: Floats, motion: Floats, variance_years: float) -> Floats:
            variance = (
                self.model.volatility**2 * variance_years * (loadings**2).sum(axis=1, keepdims=True)
            )
            with_mean_one: Floats = np.exp(combined(loadings, motion) - variance / 2)
            return with_mean_one

        log_discounts, todays = {}, self.today.curves
        for key, rolled in then.curves.items():
            by_tenor = Curves(todays[key].pillars, combined(self.curve_loadings[key], of_rates))
            added = by_tenor.log_discounts(rolled.pillars - elapsed)
            shift = then.cubes[then.standard_index(key.currency)].backbone.shift
            log_discounts[key] = _softened(added, rolled, shift)
        return Displacement(
            log_discounts,
            {key: factor(one, of_vols, vol_years) for key, one in self.alpha_loadings.items()},
            {
                group: factor(one, of_spots, years)
                * math.exp(self.model.drifts.get(group.name, 0.0) * years)
                if group.type.shock == "relative"
                else factor(one, of_vols, vol_years)
                for group, one in self.series_loadings.items()
            },
        )
