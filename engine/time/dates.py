"""Dates as days since 1970-01-01, periods and day counts, all on whole arrays."""

from datetime import date, timedelta
from typing import Literal, NamedTuple, Self

import numpy as np

from tailbook.engine.numerics.arrays import Floats, Ints

DayCount = Literal["ACT/360", "ACT/365F", "30/360", "30E/360"]

EPOCH = date(1970, 1, 1)
NO_DAY = -1
# Every day fits in so many bits, so that several can sort as one number.
DAY_BITS = 18
DAYS_PER_YEAR = 365.0
BUSINESS_DAYS_PER_YEAR = 250
MEAN_DAYS_PER_MONTH = 365.25 / 12
# Room for the latest input date, plus the longest expiry and the longest tenor after it.
LAST_YEAR = 2400

_MONTH_STARTS = (
    np.arange("1970-01", f"{LAST_YEAR + 1}-02", dtype="datetime64[M]")
    .astype("datetime64[D]")
    .astype(np.int64)
)
_MONTH_LENGTHS = np.diff(_MONTH_STARTS)
MONTH_OF_DAY: Ints = np.repeat(np.arange(len(_MONTH_LENGTHS)), _MONTH_LENGTHS)
DAY_OF_MONTH: Ints = np.arange(len(MONTH_OF_DAY)) - _MONTH_STARTS[MONTH_OF_DAY] + 1
_THIRTY_DAY_CLOCK: Ints = 30 * MONTH_OF_DAY + np.minimum(DAY_OF_MONTH, 30)
_IS_31ST = DAY_OF_MONTH == 31


def to_day(when: date) -> int:
    return (when - EPOCH).days


def to_date(day: int) -> date:
    return EPOCH + timedelta(days=int(day))


class Period(NamedTuple):
    months: int
    days: int = 0

    @classmethod
    def parse(cls, text: str) -> Self:
        """From the canonical spelling: a count, then D, W, M or Y."""
        count = int(text[:-1])
        months, days = {"D": (0, 1), "W": (0, 7), "M": (1, 0), "Y": (12, 0)}[text[-1]]
        return cls(count * months, count * days)

    @property
    def years(self) -> float:
        return self.months / 12 + self.days / DAYS_PER_YEAR

    def __str__(self) -> str:
        if self.months:
            return f"{self.months}M" if self.months % 12 else f"{self.months // 12}Y"
        return f"{self.days // 7}W" if self.days and self.days % 7 == 0 else f"{self.days}D"


def add_months(days: Ints, months: Ints | int) -> Ints:
    """The same day of a later month, or that month's last day."""
    month = MONTH_OF_DAY[days] + months
    later: Ints = _MONTH_STARTS[month] + np.minimum(DAY_OF_MONTH[days], _MONTH_LENGTHS[month]) - 1
    return later


def add_periods(day: int, periods: tuple[Period, ...]) -> Ints:
    months, days = np.array(periods, dtype=np.int64).reshape(-1, 2).T
    later: Ints = add_months(np.full(len(periods), day), months) + days
    return later


def year_fraction(start: Ints, end: Ints, day_count: DayCount) -> Floats:
    """2006 ISDA Definitions, section 4.16; 30/360 is the bond basis."""
    if day_count == "ACT/360":
        return (end - start) / 360.0
    if day_count == "ACT/365F":
        return (end - start) / DAYS_PER_YEAR
    days = _THIRTY_DAY_CLOCK[end] - _THIRTY_DAY_CLOCK[start]
    if day_count == "30/360":  # a 31st counts as itself, unless the period starts at a month's end
        long = np.flatnonzero(_IS_31ST[end])
        days[long] += DAY_OF_MONTH[start[long]] < 30
    return days / 360.0
