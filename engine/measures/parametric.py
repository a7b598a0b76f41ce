"""VaR and ES as a multiple of the P&L's standard deviation, with its mean taken as zero."""

import math
from typing import Literal, Protocol

import numpy as np
from scipy.special import ndtri, stdtrit

from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.scenarios.volatility import fit_garch, forecast_weights

Covariance = Literal["sample", "ewma", "garch", "factor"]


class Model(Protocol):
    @property
    def estimator(self) -> str: ...
    @property
    def covariance(self) -> Covariance: ...
    @property
    def degrees(self) -> float: ...
    @property
    def ewma_decay(self) -> float: ...


class OutsideDomainError(ValueError):
    """The Cornish-Fisher expansion is not a quantile function at these moments."""

    def __init__(self, book: int, skewness: float, kurtosis: float) -> None:
        super().__init__(f"a skewness of {skewness:.2f} and an excess kurtosis of {kurtosis:.2f}")
        self.book = book


def cornish_fisher(z: float, z2: float, z3: float, skewness: Floats, kurtosis: Floats) -> Floats:
    """Roncalli 2.8, from the first three powers of the normal quantile, or their tail means."""
    # With the quadratic in z opening downwards, Maillard's discriminant alone would pass.
    bend = kurtosis / 8 - skewness**2 / 6
    outside = (skewness**2 / 9 > 4 * bend * (1 - kurtosis / 8 + 5 * skewness**2 / 36)) | (bend < 0)
    for book in np.flatnonzero(outside)[:1]:
        raise OutsideDomainError(int(book), skewness.flat[book], kurtosis.flat[book])
    return (
        z
        + (z2 - 1) * skewness / 6
        + (z3 - 3 * z) * kurtosis / 24
        - (2 * z3 - 5 * z) * skewness**2 / 36
    )


def _normal_powers(measure: str, tail: float) -> tuple[float, float, float]:
    z = -float(ndtri(tail))
    if measure == "var":
        return z, z**2, z**3
    mean = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / tail
    return mean, 1 + z * mean, (z * z + 2) * mean


def _shape(pnl: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The standardised losses, their standard deviation, skewness and excess kurtosis."""
    std_dev = pnl.std(axis=1, keepdims=True)
    moves = std_dev > 0
    unit = (pnl.mean(axis=1, keepdims=True) - pnl) / np.where(moves, std_dev, 1.0)
    return (
        unit,
        std_dev,
        (unit**3).mean(axis=1, keepdims=True),
        (unit**4).mean(axis=1, keepdims=True) - 3 * moves,
    )


def normal_es(tail: float) -> float:
    """In standard deviations."""
    return _normal_powers("es", tail)[0]


def multiplier(pnl: Floats, measure: str, tail: float, model: Model) -> Floats:
    """[book, 1]"""
    if model.estimator == "cornish_fisher":
        return cornish_fisher(*_normal_powers(measure, tail), *_shape(pnl)[2:])
    value = _normal_powers(measure, tail)[0]
    if model.estimator == "student":
        nu = model.degrees
        value = -float(stdtrit(nu, tail))
        if measure == "es":
            height = math.exp(math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2)) / math.sqrt(
                nu * math.pi
            )
            value = height * (1 + value**2 / nu) ** ((1 - nu) / 2) * nu / (nu - 1) / tail
        value *= math.sqrt((nu - 2) / nu)
    return np.full((len(pnl), 1), value)


def std_dev_weights(pnl: Floats, squares: Floats) -> Floats:
    """The weights that give √(Σ squares · pnl²)."""
    std_dev = np.sqrt((squares * pnl**2).sum(axis=1, keepdims=True))
    return -squares * pnl / np.where(std_dev > 0, std_dev, 1.0)


def _deviation(pnl: Floats, model: Model, probabilities: Floats | None) -> Floats:
    count = pnl.shape[1]
    if model.covariance == "garch":
        return std_dev_weights(pnl, forecast_weights(count, *fit_garch(pnl)))
    if model.covariance == "ewma":
        decay = np.array([model.ewma_decay])
        return std_dev_weights(pnl, forecast_weights(count, 1 - decay, decay))
    if probabilities is not None:
        return std_dev_weights(pnl, probabilities)
    return std_dev_weights(pnl - pnl.mean(axis=1, keepdims=True), np.full(count, 1 / (count - 1)))


def weights(
    pnl: Floats, measure: str, tail: float, model: Model, probabilities: Floats | None
) -> Floats:
    """[book, scenario]: the gradient of the figure in each scenario's loss."""
    by_std_dev = _deviation(pnl, model, probabilities)
    gradient = multiplier(pnl, measure, tail, model) * by_std_dev
    if model.estimator == "cornish_fisher":
        z, z2, z3 = _normal_powers(measure, tail)
        unit, spread, skewness, kurtosis = _shape(pnl)
        by_skewness = (
            3 * (unit**2 - 1 - skewness * unit) * ((z2 - 1) / 6 - (2 * z3 - 5 * z) * skewness / 18)
        )
        by_kurtosis = 4 * (unit**3 - skewness - (kurtosis + 3) * unit) * (z3 - 3 * z) / 24
        std_dev = -(by_std_dev * pnl).sum(axis=1, keepdims=True)
        gradient += (
            (by_skewness + by_kurtosis)
            * std_dev
            / (pnl.shape[1] * np.where(spread > 0, spread, 1.0))
        )
    return gradient
