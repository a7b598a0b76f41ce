"""Accrual periods for many legs at once."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from tailbook.engine.numerics.arrays import Floats, Ints, offsets_of
from tailbook.engine.numerics.jit import lean
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import (
    DAY_OF_MONTH,
    MONTH_OF_DAY,
    DayCount,
    add_months,
    year_fraction,
)

# A first period this short comes from a date that was already adjusted; it joins the next.
LONGEST_MERGED_STUB_DAYS = 7


@dataclass(frozen=True)
class Schedules:
    """Leg `i` has the periods from `offsets[i]` to `offsets[i + 1]`."""

    offsets: Ints
    start: Ints
    end: Ints
    accrual: Floats

    @property
    def counts(self) -> Ints:
        return np.diff(self.offsets)

    @property
    def first_start(self) -> Ints:
        return self.start[self.offsets[:-1]]

    @property
    def last_end(self) -> Ints:
        return self.end[self.offsets[1:] - 1]


@lean
def _fill_periods(
    offsets: Ints,
    first_start: Ints,
    month: Ints,
    day: Ints,
    step: Ints,
    rolls: Ints,
    start: Ints,
    end: Ints,
) -> None:
    for leg in range(len(step)):
        last, since = offsets[leg + 1] - 1, first_start[leg]
        for period in range(offsets[leg], last + 1):
            start[period] = since
            end[period] = since = rolls[day[leg], month[leg] - (last - period) * step[leg]]


@cache
def _roll_days(calendar_name: str) -> Ints:
    """[day of the month, month]: that day or the month's last, modified following."""
    months = np.arange(MONTH_OF_DAY[-1] - 1)
    return calendar(calendar_name).modified_following(add_months(np.arange(31)[:, None], months))


def roll(
    start: Ints, maturity: Ints, months: Ints | int, calendar_name: str, day_count: DayCount
) -> Schedules:
    """Roll back from each unadjusted maturity, modified following, with any stub in front."""
    step, month = np.full(start.shape, months, dtype=np.int64), MONTH_OF_DAY[maturity]
    counts = np.maximum(month - MONTH_OF_DAY[start], 0) // step + 1
    for _ in range(2):
        first_end = add_months(maturity, (1 - counts) * step)
        counts -= (first_end <= start + LONGEST_MERGED_STUB_DAYS) & (counts > 1)
    offsets, first = offsets_of(counts), calendar(calendar_name).modified_following(start)
    starts, ends = np.empty((2, offsets[-1]), dtype=np.int64)
    day, rolls = DAY_OF_MONTH[maturity] - 1, _roll_days(calendar_name)
    _fill_periods(offsets, first, month, day, step, rolls, starts, ends)
    return Schedules(offsets, starts, ends, year_fraction(starts, ends, day_count))


def single_periods(start: Ints, end: Ints, day_count: DayCount) -> Schedules:
    return Schedules(np.arange(len(start) + 1), start, end, year_fraction(start, end, day_count))
