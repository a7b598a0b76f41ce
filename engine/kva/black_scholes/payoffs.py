"""Payoffs at maturity, and the mean of their worst cases without valuing every scenario."""

from typing import NamedTuple

import numpy as np

from tailbook.engine.kva.black_scholes.tails import tail_mean, var_bounds
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.numerics.jit import inlined, kernel
from tailbook.engine.numerics.regression import combined

# Neighbouring scenarios form blocks, so that one bound can rule out all of them.
BLOCK = 32
_STRIKES_PER_TERM = 4
Four = tuple[float, float, float, float]


class Calls(NamedTuple):
    underlying: Ints  # an asset, or past those a basket
    strike: Floats
    notional: Floats


class CallPayoffs(NamedTuple):
    """Calls in fours, which one pass values together. Term i starts asset i, with its shares."""

    underlying: Ints  # [term]
    strike: Floats  # [term, 4]
    notional: Floats  # [term, 4]
    weights: Floats  # [underlying, asset]

    @classmethod
    def of(cls, calls: Calls, weights: Floats) -> "CallPayoffs":
        by_strike = np.argsort(calls.strike, kind="stable")
        groups = [
            (first, on, members[first : first + _STRIKES_PER_TERM])
            for on in range(len(weights))
            for members in [by_strike[calls.underlying[by_strike] == on]]
            for first in range(0, max(len(members), 1), _STRIKES_PER_TERM)
        ]
        groups.sort(key=lambda group: group[:2])
        strike, notional = np.zeros((2, len(groups), _STRIKES_PER_TERM))
        for term, (_, _, members) in enumerate(groups):
            strike[term, : len(members)] = calls.strike[members]
            notional[term, : len(members)] = calls.notional[members]
        return cls(np.array([on for _, on, _ in groups]), strike, notional, weights)


class Blocks(NamedTuple):
    growth: Floats  # [asset, replicate, block, lane]
    reach: Floats  # [asset, replicate, 2, block]: the least growth and the largest
    probability: Floats  # [replicate, block, lane]
    mass: Floats  # [replicate, block]


@inlined
def _four(rows: Floats, term: int) -> Four:
    return rows[term, 0], rows[term, 1], rows[term, 2], rows[term, 3]


@inlined
def _payoff(price: float, shares: float, strikes: Four, notionals: Four) -> float:
    payoff = shares * price
    for call in range(_STRIKES_PER_TERM):
        gain = price - strikes[call]
        payoff += notionals[call] * (gain if gain > 0.0 else 0.0)
    return payoff


@kernel
def payoffs(spots: Floats, shares: Floats, terms: CallPayoffs) -> Floats:
    """[state] from `spots[asset, state]`."""
    out, assets = np.zeros(spots.shape[1]), len(spots)
    baskets = combined(terms.weights[assets:], spots)
    for term, on in enumerate(terms.underlying):
        prices = spots[on] if on < assets else baskets[on - assets]
        held = shares[term] if term < assets else 0.0
        strikes, notionals = _four(terms.strike, term), _four(terms.notional, term)
        for state in range(len(out)):
            out[state] += _payoff(prices[state], held, strikes, notionals)
    return out


@kernel
def _add_bounds(
    reach: Floats, spot: float, shares: float, strikes: Four, notionals: Four, bounds: Floats
) -> None:
    """A payoff is piecewise linear, so a block's extreme losses lie at its ends or at a strike."""
    at_strikes = (
        _payoff(strikes[0], shares, strikes, notionals),
        _payoff(strikes[1], shares, strikes, notionals),
        _payoff(strikes[2], shares, strikes, notionals),
        _payoff(strikes[3], shares, strikes, notionals),
    )
    for block in range(reach.shape[1]):
        low, high = spot * reach[0, block], spot * reach[1, block]
        left = _payoff(low, shares, strikes, notionals)
        right = _payoff(high, shares, strikes, notionals)
        least, most = (left if left < right else right), (right if left < right else left)
        for call in range(_STRIKES_PER_TERM):
            is_inside = (low < strikes[call]) & (strikes[call] < high)
            payoff = at_strikes[call] if is_inside else left
            least, most = (payoff if payoff < least else least), (payoff if payoff > most else most)
        bounds[0, block] -= most
        bounds[1, block] -= least


@kernel
def _add_losses(
    growth: Floats,
    spot: float,
    shares: float,
    strikes: Four,
    notionals: Four,
    chosen: Ints,
    losses: Floats,
) -> None:
    for place in range(len(chosen)):
        block = np.uint64(chosen[place])
        for lane in range(growth.shape[1]):
            losses[place, lane] -= _payoff(spot * growth[block, lane], shares, strikes, notionals)


@kernel
def _choose(bounds: Floats, low: float, high: float, chosen: Ints) -> tuple[int, int]:
    """List the blocks that may hold the VaR, then those beyond it; count the first, and all."""
    kept = np.uint64(0)
    for block in range(bounds.shape[1]):
        chosen[kept] = block
        kept += np.uint64((bounds[1, block] > low) & (bounds[0, block] <= high))
    undecided = kept
    for block in range(bounds.shape[1]):
        chosen[kept] = block
        kept += np.uint64(bounds[0, block] > high)
    return int(np.int64(undecided)), int(np.int64(kept))


@kernel
def _copy_rows(source: Floats, chosen: Ints, out: Floats) -> None:
    for place in range(len(chosen)):
        block = np.uint64(chosen[place])
        for lane in range(source.shape[1]):
            out[place, lane] = source[block, lane]


@kernel
def _basket_of(weights: Floats, spots: Floats, growth: Floats, replicate: int) -> Floats:
    out = np.zeros(growth.shape[2:])
    for asset in range(len(weights)):
        amount, one = weights[asset] * spots[asset], growth[asset, replicate]
        for row in range(len(out)):
            for column in range(growth.shape[3]):
                out[row, column] += amount * one[row, column]
    return out


@kernel
def payoff_tail_means(
    spots: Floats, shares: Floats, terms: CallPayoffs, blocks: Blocks, tail: float
) -> Floats:
    """[replicate, state]: of minus the payoff, from `spots` and `shares[asset, replicate, state]`.

    Blocks that cannot reach the tail are not valued; the result is that of valuing them all.
    """
    growth, reach, probability, mass = blocks
    underlying, strike, notional, weights = terms
    assets, count, out = len(spots), mass.shape[1], np.empty(spots.shape[1:])
    bounds, chosen = np.empty((2, count)), np.empty(count + 1, dtype=np.int64)
    losses, masses = np.empty((count, BLOCK)), np.empty((count, BLOCK))
    flat_losses, flat_masses = losses.reshape(-1), masses.reshape(-1)
    for replicate, state in np.ndindex(out.shape):
        now = spots[:, replicate, state]
        for block in range(count):
            bounds[0, block] = bounds[1, block] = 0.0
        for term, on in enumerate(underlying):
            _add_bounds(
                reach[on, replicate]
                if on < assets
                else _basket_of(weights[on], now, reach, replicate),
                now[on] if on < assets else 1.0,
                shares[term, replicate, state] if term < assets else 0.0,
                _four(strike, term),
                _four(notional, term),
                bounds,
            )
        low, high = var_bounds(bounds, mass[replicate], tail)
        undecided, kept = _choose(bounds, low, high, chosen)
        _copy_rows(probability[replicate], chosen[:kept], masses)
        for scenario in range(kept * BLOCK):
            flat_losses[scenario] = 0.0
        for term, on in enumerate(underlying):
            _add_losses(
                growth[on, replicate]
                if on < assets
                else _basket_of(weights[on], now, growth, replicate),
                now[on] if on < assets else 1.0,
                shares[term, replicate, state] if term < assets else 0.0,
                _four(strike, term),
                _four(notional, term),
                chosen[:kept],
                losses,
            )
        size = kept * BLOCK
        out[replicate, state] = tail_mean(
            flat_losses[:size], flat_masses[:size], undecided * BLOCK, tail, low, high
        )
    return out
