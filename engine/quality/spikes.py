"""A move against the moves of its neighbours. Scores are over 1 for a quote that stands out."""

import numpy as np

from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.quality.history import Panel, nan_median

# A real move can go past both neighbours' by this share of theirs: curves bend in a stress.
CURVE_BEND = 0.5
END_BEND = 1.5
# Against the second ring of neighbours, which catches two or three bad quotes side by side.
BLOCK_BEND = 3.0
SURE_CURVE_DEVIATIONS = 2.0
# Vol moves are led by short expiries. A node may move this multiple of its tenor's short end; and
# one at the short end, where a single event can dominate, of its own expiry.
SHORT_END_YEARS = 1.0
SHORT_END_MULTIPLE = 2.0
_RING = 3


def _neighbours(values: Floats, count: int) -> tuple[Floats, Floats]:
    """[..., place, count]: the nearest values on the left and on the right that are not NaN."""
    known = ~np.isnan(values)
    packed = np.take_along_axis(values, np.argsort(~known, axis=-1, kind="stable"), axis=-1)
    edge = np.full((*values.shape[:-1], count), np.nan)
    packed = np.concatenate([edge, packed, edge], axis=-1)
    before = np.cumsum(known, axis=-1) - known + count

    def at(places: Ints) -> Floats:
        return np.take_along_axis(packed, places, axis=-1)

    left = [at(before - step) for step in range(1, count + 1)]
    right = [at(before + known + step) for step in range(count)]
    return np.stack(left, axis=-1), np.stack(right, axis=-1)


def _beyond(move: Floats, one: Floats, other: Floats, bend: Floats | float) -> Floats:
    """How far a move lies outside two others, less the bend allowed. Either may be NaN."""
    outside = np.maximum(np.fmin(one, other) - move, move - np.fmax(one, other))
    excess: Floats = outside - bend * np.fmax(np.abs(one), np.abs(other))
    return excess


def _isolation(moves: Floats) -> Floats:
    left, right = _neighbours(moves, _RING)
    is_end = np.isnan(left[..., 0]) | np.isnan(right[..., 0])
    inward = np.where(np.isnan(left[..., :1]), right, left)
    alone = np.where(
        is_end,
        _beyond(moves, inward[..., 0], inward[..., 1], END_BEND) / 2,
        _beyond(moves, left[..., 0], right[..., 0], CURVE_BEND),
    )
    group = _beyond(moves, nan_median(left, -1), nan_median(right, -1), BLOCK_BEND) / BLOCK_BEND
    # With a single neighbour there is no telling which of the two is wrong.
    has_two = (~np.isnan(moves)).sum(axis=-1, keepdims=True) > 2
    return np.where(has_two, np.fmax(alone, group), np.nan)


def _kink(moves: Floats) -> Floats:
    left, right = _neighbours(moves, _RING)
    return _beyond(moves, nan_median(left, -1), nan_median(right, -1), CURVE_BEND)


def curve_scores(rates: Panel, sure: float, doubtful: float) -> tuple[Floats, Floats]:
    """Columns run by tenor. The first score is for a quote that is surely wrong, and the second
    for one that has left its neighbours, or the wider stretch of curve, by less."""
    isolation = rates.typical(_isolation)
    moves = rates.moves(1)
    kink = np.minimum(
        np.fmax(isolation, rates.typical(_kink)), np.fmax(_isolation(moves), _kink(moves))
    )
    # The neighbours share most of a day's move, so the rest needs few standard deviations.
    return rates.score(isolation, sure, SURE_CURVE_DEVIATIONS), rates.score(kink, doubtful, 1.0)


def level_scores(
    log_vols: Panel, expiry: Floats, tenor: Floats, floor: float, std_devs: float
) -> Floats:
    """A move of an ATM vol that the short expiries do not share."""
    short_end = expiry <= SHORT_END_YEARS
    peers = []
    for node in range(len(expiry)):
        others = np.arange(len(expiry)) != node
        choices = (others & short_end & (tenor == tenor[node]), others & short_end, others)
        groups = [chosen for chosen in choices if chosen.any()][:1]
        if short_end[node] and (others & (expiry == expiry[node])).any():
            groups.append(others & (expiry == expiry[node]))
        peers.append([np.flatnonzero(group) for group in groups])

    def unshared(moves: Floats) -> Floats:
        sizes = np.abs(moves)
        excess = np.full(moves.shape, np.nan)
        for node, groups in enumerate(peers):
            if groups:
                shared = np.fmax.reduce([nan_median(sizes[:, group], 1) for group in groups])
                excess[:, node] = sizes[:, node] - SHORT_END_MULTIPLE * np.nan_to_num(shared)
        return excess

    return log_vols.score(log_vols.typical(unshared), floor, std_devs)


def strike_ratios(vols: Floats) -> Floats:
    """[smile, strike]: the factor by which a vol is above, or below, all the two strikes on each
    side of it. NaN with fewer than two of them."""
    near = np.concatenate(_neighbours(vols, 2), axis=-1)
    ratio = np.maximum(vols / np.fmax.reduce(near, axis=-1), np.fmin.reduce(near, axis=-1) / vols)
    return np.where((~np.isnan(near)).sum(axis=-1) >= 2, ratio, np.nan)
