"""Indifference prices that depend on the shape of the payoffs, from a sample of them (Brigo,
Francischello and Pallavicini, sections 4 and 5).

A portfolio that uses up the capital is the hedged deal, plus `room_left` times a mix of the
whitened instruments whose weights have length one. So each problem is a search on a sphere.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from tailbook.engine.kva.indifference import Bank, Deal, room_left, unhedged_variance
from tailbook.engine.measures.estimators import BANDWIDTH_FACTOR
from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.numerics.elementary import normal_densities

_MOST_CLIMBS = 500
_CLIMB_TOLERANCE = 1e-12
# An objective's value for the equity in each scenario, and its derivative by each.
Objective = Callable[[Floats], tuple[float, Floats]]


@dataclass(frozen=True)
class Sample:
    bank: Bank
    deal: Deal
    instruments: Floats  # [instrument, scenario]: payoffs over funding, with the bank's moments
    payoff: Floats  # [scenario]: of one unit of the deal
    probability: Floats

    @cached_property
    def _mixes(self) -> Floats:
        return self.bank.whitened(self.instruments)

    @cached_property
    def _hedged(self) -> Floats:
        hedged: Floats = self.payoff - self.bank.whitened(self.deal.covariance) @ self._mixes
        return hedged

    @property
    def _bandwidth(self) -> float:
        return float(BANDWIDTH_FACTOR * len(self.payoff) ** -0.2 * self.bank.std_dev)

    @property
    def _cash(self) -> float:
        return self.bank.capital * self.bank.growth

    def _climbed(
        self, objective: Objective, fixed: Floats, room: float, mix: Floats
    ) -> tuple[float, Floats]:
        """Turn towards the gradient, by less whenever that does not gain."""
        value, slopes = objective(fixed + room * mix @ self._mixes)
        share = 1.0
        for _ in range(_MOST_CLIMBS):
            gradient = self._mixes @ slopes
            trial = (1 - share) * mix + share * gradient / (np.linalg.norm(gradient) or 1.0)
            if not trial.any():
                break
            trial /= np.linalg.norm(trial)
            if np.linalg.norm(trial - mix) < _CLIMB_TOLERANCE**0.5:
                break
            reached, its_slopes = objective(fixed + room * trial @ self._mixes)
            if reached > value:
                value, slopes, mix = reached, its_slopes, trial
            else:
                share /= 2
        return value, mix

    def _best(self, objective: Objective, fixed: Floats, room: float) -> tuple[float, Floats]:
        """There can be several peaks, so it starts from the whole bank's best and each axis."""
        ratios, axes = self.bank.whitened(self.bank.excess_return), np.eye(len(self._mixes))
        starts = [*([ratios / self.bank.sharpe_ratio] if ratios.any() else []), *axes, *-axes]
        peaks = (self._climbed(objective, fixed, room, start) for start in starts)
        return max(peaks, key=lambda peak: peak[0])

    def _positive_part(self, equity: Floats) -> tuple[float, Floats]:
        survives = self.probability * (equity > 0)
        return float(survives @ equity), survives

    def _smoothed_positive_part(self, equity: Floats) -> tuple[float, Floats]:
        z_scores = equity / self._bandwidth
        survives = self.probability * ndtr(z_scores)
        at_default = self._bandwidth * self.probability @ normal_densities(z_scores)
        return float(survives @ equity + at_default), survives

    def _smoothed_median(self, equity: Floats) -> tuple[float, Floats]:
        from scipy.optimize import brentq  # slow to import, and seldom needed

        def excess(level: float) -> float:
            return float(self.probability @ ndtr((level - equity) / self._bandwidth)) - 0.5

        width = self._bandwidth
        median = brentq(excess, equity.min() - width, equity.max() + width, xtol=1e-13 * width)
        near = self.probability * normal_densities((median - equity) / width)
        return median, near / near.sum()

    def shareholders_price(self) -> float:
        """Problem (5): the deal leaves the expected positive part of equity as it is."""
        bank, room = self.bank, room_left(self.bank, self.deal)
        without = self._best(
            self._positive_part, np.full(len(self.payoff), self._cash), bank.std_dev
        )[0]
        fixed = self._cash + self.deal.size * self._hedged
        # The best value is convex in the cash, so from above Newton's method never passes the root.
        paid = without - float(self.probability @ fixed) - room * bank.sharpe_ratio
        for _ in range(_MOST_CLIMBS):
            value, mix = self._best(self._positive_part, fixed + paid, room)
            survival = self._positive_part(fixed + paid + room * mix @ self._mixes)[1].sum()
            paid -= (step := (value - without) / survival)
            if abs(step) <= _CLIMB_TOLERANCE * bank.capital:
                break
        return float(paid / bank.growth)

    def second_order_price(self) -> float:
        """Proposition 4.1, corrected; docs/kva.md has the formula. It needs the density of equity
        at zero, which a kernel supplies."""
        bank, size, std_dev = self.bank, self.deal.size, self.bank.std_dev
        mix = self._best(
            self._smoothed_positive_part, np.full(len(self.payoff), self._cash), std_dev
        )[1]
        equity = self._cash + std_dev * mix @ self._mixes
        survives = self._smoothed_positive_part(equity)[1]
        at_default = self.probability * normal_densities(equity / self._bandwidth) / self._bandwidth
        slope = -float(survives @ self._hedged) / survives.sum()
        net, shadow_price = self._hedged + slope, float(survives @ (mix @ self._mixes)) / std_dev
        across = np.linalg.qr(mix[:, None], mode="complete").Q[:, 1:].T @ self._mixes
        pull = across @ (at_default * net)
        stiffness = shadow_price * np.eye(len(across)) - (across * at_default) @ across.T
        convexity = at_default @ net**2 + pull @ np.linalg.pinv(stiffness) @ pull
        curvature = (shadow_price * unhedged_variance(bank, self.deal) - convexity) / survives.sum()
        return float((slope * size + curvature * size**2 / 2) / bank.growth)

    def median_price(self) -> float:
        """Problem (6). Limited liability leaves a positive median as it is, and cash shifts it."""
        bank, nothing = self.bank, np.zeros(len(self.payoff))
        without = self._best(self._smoothed_median, nothing, bank.std_dev)[0]
        hedged, room = self.deal.size * self._hedged, room_left(bank, self.deal)
        return (without - self._best(self._smoothed_median, hedged, room)[0]) / bank.growth
