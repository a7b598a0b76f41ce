"""The functions of the state on which ES and KVA are regressed."""

import math

import numpy as np

from tailbook.engine.kva.black_scholes.portfolio import LOSS_HORIZON_YEARS, Portfolio
from tailbook.engine.measures.parametric import normal_es
from tailbook.engine.numerics.arrays import Floats

_LEADING_FACTORS = 3
_RING_POINTS = 8


def state_features(factors: Floats) -> Floats:
    """[feature, path]: the leading factors, and their squares."""
    leading = factors[:_LEADING_FACTORS]
    return np.vstack([leading, leading * leading])


def _directions(factors: int) -> Floats:
    """[factor, probe]: a ring in the first two factors, and both ends of the third."""
    angles = 2 * np.pi * np.arange(_RING_POINTS) / _RING_POINTS
    ring = np.array([np.cos(angles), np.sin(angles), 0 * angles])
    ends = np.array([[0, 0], [0, 0], [1, -1]])
    return [np.array([[1.0, -1.0]]), ring[:2], np.hstack([ring, ends])][min(factors, 3) - 1]


def es_features(
    portfolio: Portfolio, tail: float, root: Floats, spots: Floats, years: float
) -> Floats:
    """[feature, state]. They bend where ES does, as polynomials in the spots do not: the value,
    the standard deviation by the deltas, and losses under a few moves as large as a normal ES.
    """
    horizon, assets = min(years, LOSS_HORIZON_YEARS), portfolio.assets
    values, deltas = portfolio.priced(spots, years)
    std_dev = np.sqrt((np.einsum("af,as->fs", root, deltas * spots) ** 2).sum(axis=0))
    directions = _directions(root.shape[1])
    moves = normal_es(tail) * math.sqrt(horizon) * root[:, : len(directions)] @ directions
    growth = assets.growth(horizon, np.hstack([np.zeros((len(root), 1)), moves]))
    discount = math.exp(-portfolio.rate * horizon)
    later = spots[:, None] * growth[:, :, None]
    then = portfolio.values(later.reshape(len(spots), -1), years - horizon)
    losses = values - discount * then.reshape(later.shape[1:])
    if portfolio.is_delta_hedged:
        losses -= (deltas[:, None] * (spots[:, None] - discount * later)).sum(axis=0)
    return np.array(
        [values, std_dev, losses[0], losses.max(axis=0), np.maximum(losses, 0).sum(axis=0)]
    )
