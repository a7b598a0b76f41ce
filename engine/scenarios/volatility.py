"""Conditional variances of daily moves (Roncalli, section 2.2.3.3). Moves are [series, day]."""

import numpy as np

from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.numerics.elementary import log
from tailbook.engine.numerics.jit import kernel

MOST_PERSISTENCE = 0.999
_SEARCH_POINTS = 5
_SEARCH_ROUNDS = 7


def variances(moves: Floats, alpha: Floats | float, beta: Floats | float) -> Floats:
    """[series, day + 1]: GARCH(1, 1) around the sample's mean square; the last is the forecast.

    With alpha + beta = 1 it is the exponentially weighted average.
    """
    squares = moves**2
    path = np.empty((len(moves), moves.shape[1] + 1))
    path[:, 0] = squares.mean(axis=1)
    floor = (1 - alpha - beta) * path[:, 0]
    for day in range(moves.shape[1]):
        path[:, day + 1] = floor + alpha * squares[:, day] + beta * path[:, day]
    return path


def forecast_weights(days: int, alpha: Floats, beta: Floats) -> Floats:
    """[series, day]: the forecast of `variances` as weights on the squared moves."""
    recent = alpha[:, None] * beta[:, None] ** np.arange(days - 1, -1, -1)
    weights: Floats = recent + (1 - recent.sum(axis=1, keepdims=True)) / days
    return weights


@kernel
def _fit(squares: Floats, alphas: Floats, betas: Floats) -> None:
    """A grid search that closes in, which cannot be led astray by a flat likelihood."""
    count = _SEARCH_POINTS**2
    alpha, beta = np.empty(count), np.empty(count)
    variance, cost = np.empty(count), np.empty(count)
    for series in range(len(squares)):
        best_alpha, best_persistence, width = 0.15, 0.75, 0.25
        for _ in range(_SEARCH_ROUNDS):
            for point in range(count):
                across = 2.0 * (point // _SEARCH_POINTS) / (_SEARCH_POINTS - 1) - 1.0
                along = 2.0 * (point % _SEARCH_POINTS) / (_SEARCH_POINTS - 1) - 1.0
                persistence = min(max(best_persistence + width * along, 0.0), MOST_PERSISTENCE)
                alpha[point] = min(max(best_alpha + 0.6 * width * across, 0.0), persistence)
                beta[point] = persistence - alpha[point]
                variance[point], cost[point] = 1.0, 0.0
            for square in squares[series]:
                for point in range(count):
                    cost[point] += log(variance[point]) + square / variance[point]
                    variance[point] = (
                        1.0 + alpha[point] * (square - 1.0) + beta[point] * (variance[point] - 1.0)
                    )
            best = 0
            for point in range(count):
                best = point if cost[point] < cost[best] else best
            best_alpha, best_persistence = alpha[best], alpha[best] + beta[best]
            width *= 0.5
        alphas[series], betas[series] = best_alpha, best_persistence - best_alpha


def fit_garch(moves: Floats) -> tuple[Floats, Floats]:
    """GARCH alpha and beta of each series, by Gaussian quasi-likelihood with variance targeting."""
    squares = moves**2
    mean = squares.mean(axis=1)
    is_moving = mean > 0
    alpha, beta = np.zeros((2, len(moves)))
    fitted = np.empty((2, is_moving.sum()))
    _fit(np.ascontiguousarray(squares[is_moving] / mean[is_moving, None]), fitted[0], fitted[1])
    alpha[is_moving], beta[is_moving] = fitted
    return alpha, beta


def rescaled(
    moves: Floats, alpha: Floats | float, beta: Floats | float, limit: float
) -> tuple[Floats, int]:
    """Each move in units of its own day's volatility, times tomorrow's (Hull and White); and how
    many were held back.

    A jump out of a calm or stale spell is many standard deviations, and also raises tomorrow's
    volatility, so it is squared. Hence none may exceed `limit` times the series' largest move.
    """
    path = variances(moves, alpha, beta)
    ratio = np.divide(path[:, -1:], path[:, :-1], out=np.ones(moves.shape), where=path[:, :-1] > 0)
    scaled, largest = moves * np.sqrt(ratio), limit * np.abs(moves).max(axis=1, keepdims=True)
    return np.clip(scaled, -largest, largest), int((np.abs(scaled) > largest).sum())
