"""Forecasts of simulated P&L, made without the engine, for the backtests to judge."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from tailbook.engine.backtests.samples import Samples


def _samples(measure, pnl, var, es, depth):
    var, es = np.broadcast_to(var, pnl.shape), np.broadcast_to(es, pnl.shape)
    return Samples.observed(pnl, var, es, depth if measure.name == "es" else 1.0 * (-pnl > var))


def from_distribution(measure, pnl, distribution=None, scale=1.0):
    """The forecast is that `pnl / scale` has the distribution, by default the standard normal."""
    distribution, tail = distribution or stats.norm(), measure.tail
    var = -distribution.ppf(tail)
    es = -distribution.expect(ub=-var) / tail
    depth = np.maximum(1 - distribution.cdf(pnl / scale) / tail, 0)
    return _samples(measure, pnl, var * scale, es * scale, depth)


def from_history(measure, pnl, window):
    """Plain historical simulation on `pnl[sample, day]`, by sorting each window."""
    worst = int(window * measure.tail + 1e-9)
    tails = np.array(
        [np.sort(sliding_window_view(one[:-1], window), axis=1)[:, :worst].copy() for one in pnl]
    )
    tested = pnl[:, window:]
    depth = (tested[:, :, None] < tails).mean(axis=2)
    return _samples(measure, tested, -tails[:, :, -1], -tails.mean(axis=2), depth)


def clustered(random, shape, alpha=0.1, beta=0.88):
    """GARCH(1, 1) P&L of unit variance, and its true volatility."""
    pnl, volatility, variance = np.empty(shape), np.empty(shape), np.ones(shape[0])
    for day in range(-500, shape[1]):
        move = np.sqrt(variance) * random.standard_normal(shape[0])
        if day >= 0:
            pnl[:, day], volatility[:, day] = move, np.sqrt(variance)
        variance = 1 - alpha - beta + alpha * move**2 + beta * variance
    return pnl, volatility
