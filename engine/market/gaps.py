"""The gap rule: a missing quote takes its neighbours' move, else is carried forward.

A market's own holidays are no gap: its quotes are carried over them, however many they are.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.numerics.grid import Grid
from tailbook.engine.time.dates import to_date


def latest_row(observed: Bools) -> Ints:
    """[row, series]: the last row, up to this one, in which the series was observed, or -1."""
    rows = np.arange(len(observed))[:, None]
    return np.maximum.accumulate(np.where(observed, rows, -1), axis=0)


@dataclass(frozen=True)
class Filled:
    """All [day, series]. A series is NaN before its first quote and once its gap is too long."""

    values: Floats
    source: Ints  # the row of the quote that the value starts from
    by_neighbours: Bools
    carried: Bools
    lapsed: Bools  # the first day of a gap that is too long to fill
    is_holiday: Bools  # [day]: the market is shut, and has no quote

    def notices(self, days: Ints, kind: str, keys: Sequence[str]) -> Iterator[Notice]:
        for row, series in np.argwhere(self.by_neighbours | self.carried | self.lapsed).tolist():
            day, key = int(days[row]), keys[series]
            gap = f"no usable quote since {to_date(days[self.source[row, series]])}"
            if self.is_holiday[row]:
                detail = "its market is shut, so its last value stands"
                yield Notice(day, kind, key, "holiday", "info", "carried_forward", detail)
            elif self.lapsed[row, series]:
                detail = f"{gap}; left out until it is quoted again"
                yield Notice(day, kind, key, "gap_too_long", "warning", "ignored", detail)
            elif self.carried[row, series]:
                detail = f"{gap}; carried forward, so its next move spans more than one day"
                yield Notice(day, kind, key, "missing_quote", "warning", "carried_forward", detail)
            else:
                detail = f"{gap}; it takes its neighbours' move"
                yield Notice(day, kind, key, "missing_quote", "warning", "filled", detail)


def fill_gaps(
    quotes: Floats, grid: Grid | None, max_days: int, is_closed: Bools | None = None
) -> Filled:
    """A fill rests on quotes alone, never on another fill, so it looks back over `max_days` of
    the market's own business days at most."""
    observed = ~np.isnan(quotes)
    source = latest_row(observed)
    is_holiday = np.zeros(len(quotes), dtype=np.bool_) if is_closed is None else is_closed.copy()
    is_holiday[observed.any(axis=1)] = False
    clock = np.cumsum(~is_holiday)
    age = np.where(source >= 0, clock[:, None] - clock[source], 0)
    in_gap = ~observed & (source >= 0) & (age <= max_days)
    values, by_neighbours = quotes.copy(), np.zeros_like(observed)
    for row in np.flatnonzero(in_gap.any(axis=1)):
        for start in np.unique(source[row, in_gap[row]]):
            wanted = in_gap[row] & (source[row] == start)
            values[row, wanted] = quotes[start, wanted]
            for latest in range(row, start, -1):
                neighbours = observed[start] & observed[latest]
                if grid is not None and neighbours.any():
                    moves = quotes[latest] - quotes[start]
                    values[row, wanted] += grid.among(neighbours, wanted).of(moves)
                    by_neighbours[row, wanted] = latest == row
                    break
    lapsed = (age == max_days + 1) & ~is_holiday[:, None]
    return Filled(values, source, by_neighbours, in_gap & ~by_neighbours, lapsed, is_holiday)


def borrow_moves(moves: Floats, grid: Grid) -> Floats:
    """Give a series that has no move on a day that of its neighbours, if there are any."""
    known = ~np.isnan(moves)
    complete = moves.copy()
    patterns: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)).tolist():
        patterns.setdefault(known[row].tobytes(), []).append(row)
    for rows in patterns.values():
        present = known[rows[0]]
        complete[np.ix_(rows, ~present)] = grid.among(present, ~present).of(moves[rows].T).T
    return complete
