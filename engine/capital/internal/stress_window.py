"""The twelve months of stress: as they are set, or the worst that the history holds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailbook.engine.market.factors import SMILE_LEVEL, SMILE_SHAPES, FactorGroup
from tailbook.engine.notices import UnusableMarketError
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.scenarios.scenario_set import Shocks
from tailbook.engine.time.dates import to_date

# A factor has a history in a window if it has a move on this share of the days.
LEAST_COVERED_SHARE = 0.9
# Windows that hold the same worst days differ by rounding alone.
_TIE = 1e-12


@dataclass(frozen=True)
class Moves:
    """Daily moves of today's factors. Move i leads from `days[i]` to the next day."""

    days: Ints
    shocks: Shocks  # zero where there was none
    is_known: dict[FactorGroup, Bools]

    @classmethod
    def of(cls, days: Ints, moves: Shocks) -> "Moves":
        """From moves that are NaN where unknown. A smile's shape goes with its level."""
        is_known = {}
        for group in moves:
            leading = FactorGroup(SMILE_LEVEL, group.id) if group.type in SMILE_SHAPES else group
            is_known[group] = np.isfinite(moves[leading].sum(axis=0))
        return cls(days, {group: np.nan_to_num(one) for group, one in moves.items()}, is_known)

    def __len__(self) -> int:
        return max(len(self.days) - 1, 0)

    def part(self, first: int, stop: int) -> "Moves":
        return Moves(
            self.days[first : stop + 1],
            {group: moves[:, first:stop] for group, moves in self.shocks.items()},
            {group: known[first:stop] for group, known in self.is_known.items()},
        )

    def between(self, first_day: int, last_day: int) -> "Moves":
        """The moves that end on these days."""
        ends = self.days[1:]
        return self.part(*np.searchsorted(ends, [first_day, last_day + 1]).tolist())

    @property
    def covered(self) -> set[FactorGroup]:
        return {b for b, known in self.is_known.items() if known.mean() >= LEAST_COVERED_SHARE}

    def usable(self, least: int, groups: set[FactorGroup]) -> "Moves":
        """Refuses a window that could only give a figure near zero."""
        if len(self) < least:
            raise UnusableMarketError(
                f"its stress window holds {len(self)} past daily moves, and needs {least}"
            )
        if groups and not self.covered & groups:
            raise UnusableMarketError(
                f"none of its risk factors has a history from {to_date(self.days[1])} to "
                f"{to_date(self.days[-1])}. Load one, or choose another stress window"
            )
        return self

    def worst(
        self, size: int, groups: set[FactorGroup], losses: Callable[["Moves"], Floats]
    ) -> "Moves":
        """The window with the highest of `losses[window]`, or the latest of several, among those in
        which one of `groups` has a history."""
        if not groups:
            return self.part(max(len(self) - size, 0), len(self))
        known = np.array([self.is_known[group] for group in groups])
        first = int(known.any(axis=0).argmax()) if known.any() else len(self)
        if len(self) - first < size:
            raise UnusableMarketError(
                f"the search for a stress window needs {size} past daily moves, and there are "
                f"{len(self) - first}. Load more history, or set the window"
            )
        shares = sliding_window_view(known[:, first:], size, axis=1).mean(axis=2)
        is_usable = (shares >= LEAST_COVERED_SHARE).any(axis=0)
        scores = np.where(is_usable, losses(self.part(first, len(self))), -np.inf)
        start = (
            first
            + len(scores)
            - 1
            - int((scores >= scores.max() - _TIE * abs(scores.max()))[::-1].argmax())
        )
        return self.part(start, start + size)
