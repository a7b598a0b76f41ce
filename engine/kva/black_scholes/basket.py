"""A call on a weighted sum of lognormal assets.

Given the other factors, it is a closed form in the one that moves the basket most (Choi, "Sum of
all Black-Scholes-Merton models"); the others are integrated by quadrature.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import roots_hermitenorm

from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.numerics.elementary import exp, log, normal_cdf
from tailbook.engine.numerics.jit import kernel
from tailbook.engine.numerics.quasi_random import even_normals, root_of

# A factor as strong as the first gets this many nodes more than a negligible one.
_NODES_PER_STRENGTH = 8
_FEWEST_NODES, _MOST_NODES = 3, 128
# And so many times more for each unit of vol · √years, with which the integrand bends.
_GROWTH_PER_DEVIATION = 3
# Each member moves with the first factor by at least this share of its vol, if it can.
_LEAST_LOADING = 0.3
# A larger product rule gives way to as many low-discrepancy points.
MOST_POINTS = 512
_FAR_STD_DEVS = 9.0
# The price is stationary in the exercise boundary, so its error is the square of this.
_BOUNDARY_TOLERANCE = 1e-4
_MOST_NEWTON_STEPS = 30


@kernel
def _boundaries(terms: Floats, loading: Floats, edge: float, z: Floats, work: Floats) -> None:
    """For each point, the z nearest `edge` at which Σ terms[asset, point] · e^(loading z) = 1; NaN
    if the sum stays above. Its logarithm is convex, so Newton's method never passes the root."""
    total, slope = work[0], work[1]
    for point in range(len(z)):
        z[point] = edge
    for _ in range(_MOST_NEWTON_STEPS):
        for point in range(len(z)):
            total[point] = slope[point] = 0.0
        for asset in range(len(terms)):
            rate = loading[asset]
            for point in range(len(z)):
                term = terms[asset, point] * exp(rate * z[point])
                total[point] += term
                slope[point] += rate * term
        unsettled = 0
        for point in range(len(z)):
            step = 0.0 if total[point] <= 1.0 else log(total[point]) * total[point] / slope[point]
            moved = z[point] - step
            z[point] = moved if (step * edge >= 0.0) & (abs(moved) <= abs(edge)) else math.nan
            unsettled += abs(step) > _BOUNDARY_TOLERANCE
        if unsettled == 0:
            break


@kernel
def _add_probabilities(
    bounds: Floats, side: float, shift: float, weights: Floats, out: Floats
) -> None:
    for point in range(len(bounds)):
        out[point] += weights[point] * normal_cdf(side * (shift - bounds[point]))


@kernel
def _probabilities(
    moneyness: Floats, loading: Floats, growth: Floats, point_weights: Floats
) -> Floats:
    """[asset + 1, state]: the probability of exercise with each asset as numeraire, then with cash.

    The loops run over points and states together, a chunk of states at a time.
    """
    assets, states, points = len(moneyness), moneyness.shape[1], len(point_weights)
    out, size = np.empty((assets + 1, states)), max(MOST_POINTS // points, 1)
    edge, shifts = _FAR_STD_DEVS + np.abs(loading).max(), np.append(loading, 0.0)
    terms, weights = np.empty((assets, size * points)), np.empty((assets + 1, size * points))
    for at in range(size * points):
        weights[:assets, at] = point_weights[at % points] * growth[:, at % points]
        weights[assets, at] = point_weights[at % points]
    low, high, work = np.empty(size * points), np.empty(size * points), np.empty((2, size * points))
    for first in range(0, states, size):
        for asset in range(assets):
            for place in range(size):
                amount = moneyness[asset, min(first + place, states - 1)] * exp(
                    -0.5 * loading[asset] ** 2
                )
                for point in range(points):
                    terms[asset, place * points + point] = amount * growth[asset, point]
        low[:], high[:] = -math.inf, math.inf
        if loading.max() > 0:
            _boundaries(terms, loading, edge, high, work)
        if loading.min() < 0:
            _boundaries(terms, loading, -edge, low, work)
        for at in range(len(low)):
            if not low[at] < high[at]:  # it is exercised whatever the first factor
                low[at] = high[at] = -math.inf
        for row in range(assets + 1):
            work[0] = 0.0
            _add_probabilities(high, 1.0, shifts[row], weights[row], work[0])
            if loading.min() < 0:
                _add_probabilities(low, -1.0, shifts[row], weights[row], work[0])
            for place in range(min(size, states - first)):
                out[row, first + place] = work[0, place * points : (place + 1) * points].sum()
    return out


def _quadrature(strengths: Floats, std_dev: float) -> tuple[Floats, Floats]:
    """Standard normal points[point, factor], and their probabilities."""
    counts = np.minimum(_FEWEST_NODES + _NODES_PER_STRENGTH * strengths, _MOST_NODES)
    spare = (MOST_POINTS / counts.prod()) ** (1 / max(len(counts), 1))
    counts = np.minimum(
        counts * min(spare, 1 + _GROWTH_PER_DEVIATION * std_dev), _MOST_NODES
    ).round()
    if spare < 1:
        half = even_normals(np.random.default_rng(0), len(counts), 1, MOST_POINTS // 2)[:, 0].T
        points = np.vstack([half, -half])
        spread = np.linalg.cholesky(points.T @ points / MOST_POINTS)
        return np.linalg.solve(spread, points.T).T, np.full(MOST_POINTS, 1 / MOST_POINTS)
    rules = [roots_hermitenorm(int(count)) for count in counts]
    weights = np.ones(1)
    for _, factor in rules:
        weights = np.outer(weights, factor).ravel()
    nodes = np.array(np.meshgrid(*(nodes for nodes, _ in rules), indexing="ij"))
    return nodes.reshape(len(rules), len(weights)).T, weights / weights.sum()


@dataclass(frozen=True)
class Basket:
    weights: Floats  # [asset]: shares of each, none negative
    loading: Floats  # [member]: of its log price over a year on the first factor
    others: Floats  # [point, member]: what the other factors add
    point_weights: Floats  # [point]

    @classmethod
    def of(cls, weights: Floats, spots: Floats, covariance: Floats, years: float) -> "Basket":
        members = np.flatnonzero(weights)
        amounts = (weights * spots)[members]
        covariance = covariance[np.ix_(members, members)]
        root, vols = root_of(covariance, amounts), np.sqrt(np.diag(covariance))
        if root.shape == covariance.shape:
            # With no member falling as the others rise, what is left to integrate is smooth.
            wanted = np.maximum(root[:, 0] * np.sign(amounts @ root[:, 0]), _LEAST_LOADING * vols)
            root = root_of(covariance, np.linalg.solve(covariance, wanted).astype(np.float64))
        _, sizes, turn = np.linalg.svd(amounts[:, None] * root[:, 1:], full_matrices=False)
        first = max(abs(amounts @ root[:, 0]), np.finfo(float).tiny ** 0.5)
        points, point_weights = _quadrature(sizes / first, vols.max() * math.sqrt(years))
        return cls(weights, root[:, 0].copy(), points @ turn @ root[:, 1:].T, point_weights)

    def call(self, spots: Floats, discounted_strike: float, years: float) -> tuple[Floats, Floats]:
        """Values[state] and deltas[asset, state] from `spots[asset, state]`."""
        members, root_years = np.flatnonzero(self.weights), math.sqrt(years)
        growth = np.exp(root_years * self.others)
        growth /= self.point_weights @ growth
        amounts = self.weights[members, None] * spots[members]
        probabilities = _probabilities(
            amounts / discounted_strike,
            root_years * self.loading,
            growth.T.copy(),
            self.point_weights,
        )
        shares, probability = probabilities[:-1], probabilities[-1]
        deltas = np.zeros(spots.shape)
        deltas[members] = self.weights[members, None] * shares
        return (amounts * shares).sum(axis=0) - discounted_strike * probability, deltas
