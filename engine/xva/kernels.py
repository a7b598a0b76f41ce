"""Sums of amount · exp(linear) · Φ(linear) over states, and their weighted means leg by leg."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.numerics.elementary import exp, normal_cdf, normal_density
from tailbook.engine.numerics.jit import kernel, summing
from tailbook.engine.xva.dynamics import Linear

# Paths go through in chunks, so that the table of assets stays small.
CHUNK = 256
NO_TANGENT = -1


class Probability(IntEnum):
    CERTAIN = 0
    SHARED = 1  # by all legs
    OWN = 2  # each leg has its own shift


class Batch(NamedTuple):
    assets: Linear  # their logarithms
    tangent: Ints  # [asset]: the state that is its derivative by its vol
    offsets: Ints  # [claim + 1]
    probability: Ints  # [claim]
    limit: Linear  # [claim]: the argument of Φ
    asset: Ints  # this and the rest are [leg]
    amount: Floats
    shift: Floats


class Means(NamedTuple):
    """Each [view, ...], summed over the states under that view's weights."""

    legs: Floats
    edges: Floats  # [claim]: with φ for Φ, of the first leg, or of all if they share a probability
    tangents: Floats  # [leg]: times its asset's tangent


@kernel
def _evaluate(linear: Linear, row: int, states: Floats, first: int, out: Floats) -> None:
    constant = linear.constant[row]
    for at in range(len(out)):
        out[at] = constant
    for term in range(linear.state.shape[1]):
        weight = linear.weight[row, term]
        if weight != 0.0:
            source = states[linear.state[row, term], first : first + len(out)]
            for at in range(len(out)):
                out[at] += weight * source[at]


@kernel
def _fill(assets: Linear, states: Floats, first: int, table: Floats) -> None:
    for asset in range(len(table)):
        row = table[asset]
        _evaluate(assets, asset, states, first, row)
        for at in range(len(row)):
            row[at] = exp(row[at])


@kernel
def _probabilities(limit: Floats, shift: float, out: Floats) -> None:
    for at in range(len(out)):
        out[at] = normal_cdf(limit[at] + shift)


@kernel
def _begin(
    batch: Batch, claim: int, states: Floats, first: int, limit: Floats, probability: Floats
) -> None:
    if batch.probability[claim] == Probability.CERTAIN:
        for at in range(len(probability)):
            probability[at] = 1.0
    else:
        _evaluate(batch.limit, claim, states, first, limit)
        if batch.probability[claim] == Probability.SHARED:
            _probabilities(limit, 0.0, probability)


@kernel
def values_of(batch: Batch, states: Floats) -> Floats:
    """[path]"""
    out = np.zeros(states.shape[1])
    for first in range(0, len(out), CHUNK):
        total = out[first : first + CHUNK]
        table, work = np.empty((len(batch.tangent), len(total))), np.empty((2, len(total)))
        limit, probability = work[0], work[1]
        _fill(batch.assets, states, first, table)
        for claim in range(len(batch.probability)):
            _begin(batch, claim, states, first, limit, probability)
            for leg in range(batch.offsets[claim], batch.offsets[claim + 1]):
                if batch.probability[claim] == Probability.OWN:
                    _probabilities(limit, batch.shift[leg], probability)
                amount, asset = batch.amount[leg], np.uint64(batch.asset[leg])
                for at in range(len(total)):
                    total[at] += amount * table[asset, at] * probability[at]
    return out


@summing
def _add_means(
    weights: Floats, left: Floats, right: Floats, scale: float, out: Floats, column: int
) -> None:
    for view in range(len(weights)):
        total = 0.0
        for at in range(len(left)):
            total += weights[view, at] * left[at] * right[at]
        out[view, column] += scale * total


@kernel
def means_of(batch: Batch, states: Floats, all_weights: Floats) -> Means:
    views = len(all_weights)
    legs, edges = np.zeros((views, len(batch.asset))), np.zeros((views, len(batch.probability)))
    tangents = np.zeros(legs.shape)
    for first in range(0, states.shape[1], CHUNK):
        weights = all_weights[:, first : first + CHUNK].copy()
        size = weights.shape[1]
        table, work = np.empty((len(batch.tangent), size)), np.empty((4, size))
        limit, probability, edge, scratch = work[0], work[1], work[2], work[3]
        _fill(batch.assets, states, first, table)
        for claim in range(len(batch.probability)):
            kind, start = batch.probability[claim], batch.offsets[claim]
            _begin(batch, claim, states, first, limit, probability)
            for at in range(size):
                edge[at] = 0.0
            for leg in range(start, batch.offsets[claim + 1]):
                asset, amount = batch.asset[leg], batch.amount[leg]
                price = table[asset]
                if kind == Probability.OWN:
                    _probabilities(limit, batch.shift[leg], probability)
                _add_means(weights, price, probability, amount, legs, leg)
                if kind == Probability.SHARED or (kind == Probability.OWN and leg == start):
                    for at in range(size):
                        edge[at] += amount * price[at]
                if batch.tangent[asset] != NO_TANGENT:
                    tangent = states[batch.tangent[asset], first : first + size]
                    for at in range(size):
                        scratch[at] = probability[at] * tangent[at]
                    _add_means(weights, price, scratch, amount, tangents, leg)
            if kind != Probability.CERTAIN:
                shift = batch.shift[start]
                for at in range(size):
                    scratch[at] = normal_density(limit[at] + shift)
                _add_means(weights, edge, scratch, 1.0, edges, claim)
    return Means(legs, edges, tangents)


@kernel
def sums_by(group: Ints, values: Floats, count: int) -> Floats:
    """[view, group] from `values[view, item]`."""
    out = np.zeros((len(values), count))
    for view in range(len(values)):
        for item in range(len(group)):
            out[view, group[item]] += values[view, item]
    return out
