"""The one-factor Hull-White model, in the form of Hagan's linear Gaussian model.

A state x has variance ζ(t), and a zero bond to T moves as exp(-H(T) x).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, ndtr

from tailbook.engine.numerics.arrays import Floats, Ints, offsets_of
from tailbook.engine.numerics.jit import kernel

_FAR_STD_DEVS = 12.0
_BISECTIONS = 60
_FITTING_STEPS = 30
# Stands in for a standard deviation of zero, where exercise is certain one way or the other.
SMALLEST_STD_DEV = 1e-12


@dataclass(frozen=True)
class HullWhite:
    """The short rate's vol is constant up to each time, and the last one goes on."""

    mean_reversion: float
    years: Floats
    variance: Floats  # ζ at those times

    @classmethod
    def with_vol(cls, mean_reversion: float, vol: float) -> "HullWhite":
        return cls(mean_reversion, np.ones(1), vol**2 * exprel(np.array([2 * mean_reversion])))

    def duration(self, years: Floats) -> Floats:
        """H"""
        duration: Floats = years * exprel(-self.mean_reversion * years)
        return duration

    def _clock(self, years: Floats) -> Floats:
        clock: Floats = years * exprel(2 * self.mean_reversion * years)
        return clock

    @property
    def vols(self) -> Floats:
        return np.sqrt(
            np.diff(self.variance, prepend=0) / np.diff(self._clock(self.years), prepend=0)
        )

    def variance_at(self, years: Floats) -> Floats:
        knots, clock = np.append(0, self._clock(self.years)), self._clock(years)
        beyond = self.vols[-1] ** 2 * np.maximum(clock - knots[-1], 0)
        variance: Floats = np.interp(clock, knots, np.append(0, self.variance)) + beyond
        return variance


@kernel
def _roots(offsets: Ints, values: Floats, duration: Floats, variance: Floats) -> Floats:
    roots = np.empty(len(variance))
    for swap in range(len(roots)):
        high = _FAR_STD_DEVS * math.sqrt(variance[swap]) + 1e3 * SMALLEST_STD_DEV
        low = -high - duration[offsets[swap] : offsets[swap + 1]].max() * variance[swap]
        for _ in range(_BISECTIONS):
            middle, worth = (low + high) / 2, 0.0
            for leg in range(offsets[swap], offsets[swap + 1]):
                worth += values[leg] * math.exp(
                    -duration[leg] * (middle + duration[leg] * variance[swap] / 2)
                )
            low, high = (low, middle) if worth > 0 else (middle, high)
        roots[swap] = (low + high) / 2
    return roots


@dataclass(frozen=True)
class PayerSwaps:
    """Swaps that start at or after an expiry, as the values today of their legs (Jamshidian)."""

    swap: Ints  # [leg], sorted
    values: Floats
    duration: Floats

    def boundaries(self, variance: Floats) -> Floats:
        """[swap]: the state at expiry above which it is worth having."""
        offsets = offsets_of(np.bincount(self.swap, minlength=len(variance)))
        return _roots(offsets, self.values, self.duration, variance)

    def boundary_slopes(self, variance: Floats, boundaries: Floats) -> Floats:
        """[leg]: of its swap's boundary, by the logarithm of its value."""
        worth = self.values * np.exp(
            -self.duration * (boundaries[self.swap] + self.duration * variance[self.swap] / 2)
        )
        steepness = np.bincount(self.swap, worth * self.duration)[self.swap]
        return np.divide(worth, steepness, out=np.zeros(len(worth)), where=steepness != 0)

    def option_prices(self, variance: Floats) -> Floats:
        std_dev = np.maximum(np.sqrt(variance), SMALLEST_STD_DEV)[self.swap]
        shifted = self.boundaries(variance)[self.swap] + self.duration * variance[self.swap]
        return np.bincount(self.swap, self.values * ndtr(-shifted / std_dev)).astype(np.float64)

    def variances_for(self, prices: Floats) -> Floats:
        """At the money a price is nearly in proportion to the standard deviation."""
        variance = np.full(len(prices), 1e-4)
        for _ in range(_FITTING_STEPS):
            ratio = prices / self.option_prices(variance)
            variance *= ratio**2
            if np.abs(ratio - 1).max() < 1e-12:
                break
        return variance
