"""European options, each with a forward and its own vol: their values and Greeks in money."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tailbook.engine.models.options import SMALLEST_STD_DEV, bachelier, black, black_d1s
from tailbook.engine.numerics.arrays import Bools, Floats
from tailbook.engine.numerics.elementary import normal_densities


@dataclass(frozen=True)
class EuropeanOptions:
    scale: Floats  # the money that a premium of one is worth; negative if sold
    forward: Floats
    strike: Floats
    std_dev: Floats  # vol · √T
    sign: Floats  # +1 for a call
    is_normal: bool = False  # by Bachelier's formula, and otherwise by Black's

    def only(self, rows: Bools) -> "EuropeanOptions":
        arrays = self.scale, self.forward, self.strike, self.std_dev, self.sign
        scale, forward, strike, std_dev, sign = (one[rows] for one in arrays)
        return EuropeanOptions(scale, forward, strike, std_dev, sign, self.is_normal)

    def value(self, move: Floats | float = 0.0, vol_factor: float = 1.0) -> Floats:
        premium, std_dev = bachelier if self.is_normal else black, self.std_dev * vol_factor
        return self.scale * premium(self.forward + move, self.strike, 1.0, std_dev, self.sign)

    @property
    def _d1(self) -> Floats:
        std_dev = np.maximum(self.std_dev, SMALLEST_STD_DEV)
        if self.is_normal:
            return (self.forward - self.strike) / std_dev
        return black_d1s(self.forward, self.strike, std_dev)

    @property
    def _absolute_std_dev(self) -> Floats:
        """In the forward's own units."""
        return self.std_dev * (1.0 if self.is_normal else self.forward)

    @property
    def delta(self) -> Floats:
        """Of the premium, in the forward."""
        delta: Floats = self.sign * ndtr(self.sign * self._d1)
        return delta

    @property
    def vega(self) -> Floats:
        """Vega times the implied vol."""
        return self.scale * self._absolute_std_dev * normal_densities(self._d1)

    @property
    def gamma(self) -> Floats:
        """For a unit move of the forward."""
        gamma: Floats = self.vega / np.maximum(self._absolute_std_dev, SMALLEST_STD_DEV) ** 2
        return gamma
