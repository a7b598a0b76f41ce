"""Jumps of a price by a round ratio, as a split or a change of unit makes them."""

import math
from dataclasses import dataclass

import numpy as np

from tailbook.engine.numerics.arrays import Bools, Floats
from tailbook.engine.quality.history import BASELINE_DAYS

ROUND_RATIOS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 200, 1000, 10_000)
# The day's own return comes on top of the ratio. This share of the ratio's logarithm is allowed
# for it, since smaller real moves are the more common, and never more than this log return.
TOLERANCE = 0.08
# Any round jump is larger than this, and an ordinary day's move is smaller.
_LEAST_JUMP = math.log(1.25)
# The median of the baseline keeps a new level out for so many days.
_HELD_DAYS = BASELINE_DAYS // 2 + 1


def round_ratio(log_move: float) -> float | None:
    """The round ratio, or its inverse, that a move is close to."""
    nearest = min(ROUND_RATIOS, key=lambda ratio: abs(math.log(ratio) - abs(log_move)))
    if abs(math.log(nearest) - abs(log_move)) > TOLERANCE * min(math.log(nearest), 1.0):
        return None
    return nearest if log_move > 0 else 1 / nearest


@dataclass(frozen=True)
class RoundJumps:
    """All [day, series]."""

    ratio: Floats  # of the new level to the old on the day of a jump; otherwise NaN
    is_undone: Bools  # the price is back where it was before a jump of the last few days
    is_new_level: Bools  # it is too soon after a jump to tell whether the level lasts
    continuous: Floats  # the log prices without the jumps


def _mark(
    found: RoundJumps, series: int, is_accepted: Bools, gross_move: float, longest_gap: int
) -> None:
    prices = found.continuous[:, series]
    rows = np.flatnonzero(~np.isnan(prices))
    is_large = (np.abs(np.diff(prices[rows])) > _LEAST_JUMP) & (np.diff(rows) <= longest_gap)
    jumped_on, size = -BASELINE_DAYS - 1, 0.0
    for place in np.flatnonzero(is_large) + 1:
        row, baseline = rows[place], rows[max(place - BASELINE_DAYS, 0) : place]
        before = prices[baseline[baseline >= baseline[is_accepted[baseline]].max(initial=0)]]
        usual = np.sort(before)[(len(before) - 1) // 2]
        if row - jumped_on <= BASELINE_DAYS and abs(prices[row] + size - usual) < _LEAST_JUMP:
            prices[row:] += size
            found.is_undone[row, series], found.is_new_level[row:, series] = True, False
            jumped_on = -BASELINE_DAYS - 1
        elif not is_accepted[row] and abs(prices[row] - usual) > _LEAST_JUMP:
            move = prices[row] - before[np.abs(before - usual) <= gross_move][-1]
            if ratio := round_ratio(move):
                jumped_on, size = row, move
                prices[row:] -= size
                found.ratio[row, series] = ratio
                found.is_new_level[row : row + _HELD_DAYS, series] = True


def round_jumps(
    log_prices: Floats, is_accepted: Bools, gross_move: float, longest_gap: int
) -> RoundJumps:
    """A verdict rests on the quotes of that day and of the few before it. A quote that an analyst
    accepted is a real move, and the way back from a spike is no jump."""
    found = RoundJumps(
        np.full(log_prices.shape, np.nan),
        np.zeros(log_prices.shape, dtype=np.bool_),
        np.zeros(log_prices.shape, dtype=np.bool_),
        log_prices.copy(),
    )
    for series in range(log_prices.shape[1]):
        _mark(found, series, is_accepted[:, series], gross_move, longest_gap)
    return found
