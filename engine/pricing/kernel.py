"""The revaluation kernel: short, vectorised passes over the scenarios for each instrument."""

import math
from typing import NamedTuple

import numpy as np

from tailbook.engine.models.options import bachelier_in_passes
from tailbook.engine.models.sabr import std_devs_in_passes
from tailbook.engine.numerics.arrays import NO_INTS, Floats, Ints
from tailbook.engine.numerics.intrinsics import multiply_add
from tailbook.engine.numerics.jit import kernel, lean
from tailbook.engine.numerics.rows import weighted_rows
from tailbook.engine.pricing.plan import Payoffs
from tailbook.engine.pricing.weights import Weights

WORK_ROWS = 8
IN_FULL = -1


class PathExercise(NamedTuple):
    """On simulated paths, the share of each exercised instrument that a path holds."""

    row: Ints = (
        NO_INTS  # [instrument]: its row of `shares`, or IN_FULL; empty if there are no paths
    )
    shares: Floats = np.empty((0, 0))  # [row, path]


@lean
def _legs(w: Weights, instrument: int, table: Floats, underlying: Floats, annuity: Floats) -> None:
    first, stop = w.offsets[instrument], w.offsets[instrument + 1]
    weighted_rows(table, w.row[first:stop], w.weight[first:stop], underlying)
    instrument += len(w.offsets) // 2
    first, stop = w.offsets[instrument], w.offsets[instrument + 1]
    weighted_rows(table, w.row[first:stop], w.weight[first:stop], annuity)


@kernel
def leg_values(weights: Weights, instruments: Ints, table: Floats) -> tuple[Floats, Floats]:
    """[instrument, state]: the underlying and the annuity, for a unit notional."""
    underlying = np.empty((len(instruments), table.shape[1]))
    annuity = np.empty((len(instruments), table.shape[1]))
    for i in range(len(instruments)):
        _legs(weights, instruments[i], table, underlying[i], annuity[i])
    return underlying, annuity


@lean
def value_trades(
    p: Payoffs,
    first_trade: int,
    order: Ints,
    table: Floats,
    smiles: Floats,
    beta: float,
    shift: float,
    exercise: PathExercise,
    paths: Ints,
    work: Floats,
    out: Floats,
) -> None:
    """Fill `out[trade, state]`; NaN where the smile has no positive vol.

    The trades from `first_trade` are taken in `order`. `smiles[parameter, node, state]`, the table
    and `work` may have further states, so that no pass ends in a part of a vector.
    """
    distance, annuity, std_dev = work[0], work[6], work[7]
    for place in order:
        trade, value = first_trade + place, out[place]
        for s in range(len(value)):
            value[s] = 0.0
        for one in range(p.offsets[trade], p.offsets[trade + 1]):
            notional, sign, strike = p.notional[one], p.sign[one], p.strike[one]
            expiry = p.expiry_years[one]
            _legs(p.weights, one, table, distance, annuity)
            if len(exercise.row) and exercise.row[one] != IN_FULL:
                shares = exercise.shares[exercise.row[one]]
                for s in range(len(value)):
                    payoff = sign * (distance[s] - strike * annuity[s])
                    value[s] += notional * payoff * shares[paths[s]]
            elif expiry <= 0.0:
                floor = 0.0 if expiry == 0.0 else -math.inf
                for s in range(len(value)):
                    payoff = sign * (distance[s] - strike * annuity[s])
                    value[s] += notional * (floor if payoff < floor else payoff)
            else:
                for s in range(len(distance)):
                    distance[s] = distance[s] / annuity[s] - strike
                for row in range(3):
                    weighted_rows(smiles[row], p.nodes[one], p.node_weights[one], work[3 + row])
                std_devs_in_passes(work, strike + shift, expiry, beta, std_dev)
                bachelier_in_passes(work, sign, std_dev)
                for s in range(len(value)):
                    value[s] = multiply_add(notional * annuity[s], distance[s], value[s])
