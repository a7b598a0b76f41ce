"""A series against its own past. Panels are [day, series], NaN where there is no quote.

Every result rests on raw quotes and not on earlier verdicts, so it looks back a fixed number of
days and does not depend on where a window starts.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailbook.engine.market.gaps import latest_row
from tailbook.engine.numerics.arrays import Bools, Floats, Ints

# A quote is compared with each of so many days before it, and the middle result counts. A bad
# quote that lasts two days then spoils no later verdict, and a lasting move gets in on its fourth.
BASELINE_DAYS = 5
FEWEST_MOVES = 10
_MEDIAN_TO_DEVIATION = 1.4826


def nan_median(values: Floats, axis: int) -> Floats:
    """NumPy's, without its warning where all are NaN, and faster along a short axis."""
    ordered = np.sort(np.moveaxis(values, axis, -1), axis=-1)
    count = (~np.isnan(ordered)).sum(axis=-1, keepdims=True)
    middle = np.concatenate([np.maximum(count - 1, 0) // 2, count // 2], axis=-1)
    median: Floats = np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1)
    return median


def earlier(panel: Floats, days: int) -> Floats:
    shifted = np.full(panel.shape, np.nan)
    shifted[days:] = panel[: max(len(panel) - days, 0)]
    return shifted


@dataclass(frozen=True)
class Panel:
    values: Floats
    is_accepted: Bools  # an analyst vouched for it, so older quotes are no baseline after it
    memory_days: int

    def moves(self, days: int) -> Floats:
        rows = np.arange(len(self.values))[:, None]
        vouched = earlier(latest_row(self.is_accepted).astype(np.float64), 1)
        return np.where(rows - days < vouched, np.nan, self.values - earlier(self.values, days))

    def typical(self, measure: Callable[[Floats], Floats]) -> Floats:
        """The middle one of a measure of the moves from each baseline day."""
        results = [measure(self.moves(days)) for days in range(1, BASELINE_DAYS + 1)]
        # Of an even number the lower middle one: after a bad first quote, the next but one passes.
        ordered = np.sort(np.stack(results, axis=-1), axis=-1)
        middle = np.maximum((~np.isnan(ordered)).sum(axis=-1, keepdims=True) - 1, 0) // 2
        return np.take_along_axis(ordered, middle, axis=-1)[..., 0]

    def std_devs(self, wanted: Bools) -> Floats:
        """A robust daily standard deviation over the days before; zero if they are too few."""
        rows, series = np.nonzero(wanted)
        sizes = np.abs(self.values - earlier(self.values, 1))
        padded = np.vstack([np.full((self.memory_days, sizes.shape[1]), np.nan), sizes])
        recent = padded[rows[:, None] + np.arange(self.memory_days), series[:, None]]
        is_enough = (~np.isnan(recent)).sum(axis=1) >= FEWEST_MOVES
        std_dev = np.zeros(wanted.shape)
        std_dev[wanted] = np.where(is_enough, _MEDIAN_TO_DEVIATION * nan_median(recent, 1), 0.0)
        return std_dev

    def score(self, size: Floats, floor: float, std_devs: float) -> Floats:
        """Over 1 where `size` is above both the floor and so many standard deviations."""
        return size / np.maximum(floor, std_devs * self.std_devs(size > floor))

    def unchanged_days(self) -> Ints:
        """For how many days running a quote has repeated the one before, within the memory."""
        rows = np.arange(len(self.values))[:, None]
        changed = self.values != earlier(self.values, 1)
        days: Ints = np.minimum(rows - latest_row(changed), self.memory_days)
        return days

    def missed_days(self) -> Ints:
        """For a quote, the days just before it on which its series was absent."""
        rows = np.arange(len(self.values))[:, None]
        is_quoted = ~np.isnan(self.values)
        previous = earlier(latest_row(is_quoted).astype(np.float64), 1)
        missed = np.where(is_quoted & (previous >= 0), rows - 1 - previous, 0)
        return np.where(missed > self.memory_days, 0, missed).astype(np.int64)
