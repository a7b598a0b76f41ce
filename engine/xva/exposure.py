"""From a netting set's values on the paths to its measures on one date, with their derivatives.

All values are discounted along their path. `lagged` is that of the same remaining payments, one
margin period earlier: a payment due inside the period is left out on both sides.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri

from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.xva.terms import Agreement

# `at_default` is the positive exposure, with each path weighted by its hazard rate.
MeasureName = Literal["epe", "ene", "at_default", "collateral", "initial_margin"]
INITIAL_MARGIN_CONFIDENCE = 0.99
# The hazard rate levels off beyond this, or a lognormal exposure would have no mean.
_HAZARD_STD_DEVS = 4.0


@dataclass(frozen=True)
class Measure:
    """Arrays are [path], and a pair is for the value now and the lagged one."""

    values: Floats  # the measure is their mean
    slopes: tuple[Floats, Floats]
    shares: tuple[Floats, Floats]  # weights on the two values that add up to `values`
    by_threshold: Floats  # its derivative by the logarithm of the discounted threshold


def _wrong_way(exposure: Floats, strength: float) -> tuple[Floats, Floats]:
    """Each path's hazard rate over their mean, and the slope of the weighted positive exposure."""
    spread = exposure.std()
    if spread <= 1e-10 * np.abs(exposure).max():
        return np.ones(len(exposure)), np.heaviside(exposure, 0)
    z_scores = (exposure - exposure.mean()) / spread
    bounded = np.tanh(z_scores / _HAZARD_STD_DEVS)
    hazard = np.exp(strength * _HAZARD_STD_DEVS * bounded)
    hazard /= hazard.mean()
    positive = np.maximum(exposure, 0)
    pull = (positive - (hazard * positive).mean()) * hazard * strength * (1 - bounded**2)
    pull -= pull.mean() + z_scores * (pull * z_scores).mean()
    return hazard, hazard * (exposure > 0) + pull / spread


def measures(
    agreement: Agreement, now: Floats, lagged: Floats, threshold: Floats, rounding: float
) -> dict[MeasureName, Measure]:
    """Under a threshold, trades share the collateral by their lagged values (Pykhtin and Rosen).
    An exposure within `rounding` of zero is none."""
    terms, nothing = agreement.collateral, np.zeros(len(now))
    held: Floats = nothing
    is_called: Floats = nothing
    share: Floats = nothing
    if terms:
        is_called = np.heaviside(np.abs(lagged) - threshold, 1)
        held = is_called * (lagged - np.sign(lagged) * threshold)
        share = np.divide(held, lagged, out=is_called.copy(), where=lagged != 0)
    exposure, unsecured = now - held, is_called * np.sign(lagged) * threshold
    exposure[np.abs(exposure) <= rounding] = 0.0

    def of_exposure(weights: Floats, slopes: Floats) -> Measure:
        pairs = (slopes, -slopes * is_called), (weights, -weights * share)
        return Measure(weights * exposure, *pairs, slopes * unsecured)

    gains, losses = np.heaviside(exposure, 0), -np.heaviside(-exposure, 0)
    found: dict[MeasureName, Measure] = {
        "epe": of_exposure(gains, gains),
        "ene": of_exposure(losses, losses),
    }
    if agreement.wrong_way:
        hazard, slopes = _wrong_way(exposure, agreement.wrong_way)
        found["at_default"] = of_exposure(hazard * gains, slopes)
    if terms:
        found["collateral"] = Measure(held, (nothing, is_called), (nothing, share), -unsecured)
    if terms and terms.has_initial_margin:
        # If each path's change is normal, its mean size gives the mean of its quantile.
        change = now - lagged
        weights = (
            ndtri(INITIAL_MARGIN_CONFIDENCE)
            * math.sqrt(math.pi / 2)
            * np.sign(change)
            * (np.abs(change) > rounding)
        )
        found["initial_margin"] = Measure(
            weights * change, (weights, -weights), (weights, -weights), nothing
        )
    return found
