"""Monte Carlo and factor models of daily moves[series, day] (Roncalli, 2.2.3 and 2.2.4)."""

import math

import numpy as np

from tailbook.engine.numerics.arrays import Floats

_HALF_NORMAL_MEAN = math.sqrt(2 / math.pi)
_HALF_NORMAL_SKEWNESS = (4 - math.pi) / 2 * (2 / (math.pi - 2)) ** 1.5


def skew_draws(
    random: np.random.Generator, delta: Floats, degrees: float | None, count: int
) -> Floats:
    """[dimension, draw]: Azzalini's skew normal with identity scale, or skew t if `degrees` is
    given. The length of `delta` is at most 1; at zero they are Gaussian and Student."""
    draws = random.standard_normal((len(delta), count))
    half = np.abs(random.standard_normal(count))
    if size := float(delta @ delta):
        along = (math.sqrt(max(1 - size, 0.0)) - 1) / size * (delta @ draws)
        draws += np.outer(delta, half + along)
    return draws / np.sqrt(random.chisquare(degrees, count) / degrees) if degrees else draws


def standardised_draws(
    random: np.random.Generator, delta: Floats, degrees: float | None, count: int
) -> Floats:
    """The same with mean zero and identity covariance."""
    mean, variance = _HALF_NORMAL_MEAN, 1.0
    if degrees:
        gammas = math.exp(math.lgamma((degrees - 1) / 2) - math.lgamma(degrees / 2))
        mean, variance = math.sqrt(degrees / math.pi) * gammas, degrees / (degrees - 2)
    draws = (skew_draws(random, delta, degrees, count) - mean * delta[:, None]) / math.sqrt(
        variance
    )
    if size := float(delta @ delta):
        stretch = 1 / math.sqrt(1 - mean**2 * size / variance) - 1
        draws += np.outer(delta, stretch / size * (delta @ draws))
    return draws


def loadings(moves: Floats) -> Floats:
    """L with L Lᵀ the sample covariance. It needs no decomposition, so the series may outnumber
    the days, and a series' draws do not depend on which others there are."""
    centred: Floats = (moves - moves.mean(axis=1, keepdims=True)) / math.sqrt(moves.shape[1] - 1)
    return centred


def _unit_rows(matrix: Floats) -> tuple[Floats, Floats]:
    size = np.linalg.norm(matrix, axis=1, keepdims=True)
    return np.divide(matrix, size, out=np.zeros(matrix.shape), where=size > 0), size


def skew_direction(moves: Floats) -> Floats:
    """The `delta` on days that best gives each series its sample skewness, as far as a skew
    normal can have it."""
    from scipy.optimize import minimize  # slow to import, and seldom needed

    unit, _ = _unit_rows(loadings(moves))
    wanted = (unit**3).sum(axis=1) * math.sqrt(moves.shape[1]) / _HALF_NORMAL_SKEWNESS

    # `share` is the weight of the half normal in a draw of unit variance, so it is shorter than 1.
    def misfit(free: Floats) -> tuple[float, Floats]:
        length = math.sqrt(1 + free @ free)
        share = free / length
        exposure = unit @ share
        error = exposure**3 - wanted
        slope = 6 * (error * exposure**2) @ unit
        return float(error @ error), (slope - share * (share @ slope)) / length

    start = wanted @ unit
    free = minimize(
        misfit, start / max(np.linalg.norm(start), 1e-12), jac=True, method="L-BFGS-B"
    ).x
    share = free / math.sqrt(1 + free @ free)
    delta: Floats = share / math.sqrt(1 - _HALF_NORMAL_MEAN**2 * (1 - share @ share))
    return delta


def principal_part(moves: Floats, components: int) -> Floats:
    """The moves as the first principal components of their covariance describe them."""
    directions = np.linalg.svd(loadings(moves), full_matrices=False)[0][:, :components]
    projected: Floats = directions @ (directions.T @ moves)
    return projected


def factor_model(moves: Floats, factors: int) -> tuple[Floats, Floats]:
    """Loadings on the leading components of the correlation, and the residual volatilities."""
    unit, size = _unit_rows(loadings(moves))
    directions, strengths, _ = np.linalg.svd(unit, full_matrices=False)
    common = directions[:, :factors] * strengths[:factors]
    return size * common, size[:, 0] * np.sqrt(np.maximum(1 - (common**2).sum(axis=1), 0))
