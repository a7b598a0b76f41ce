"""A floating rate index, and when its rates fix."""

from dataclasses import dataclass

import numpy as np

from tailbook.engine.market.ids import IndexId
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import DayCount


@dataclass(frozen=True)
class RateIndex:
    id: IndexId
    is_overnight: bool  # compounded in arrears; otherwise a term rate fixed in advance
    fixing_calendar: str
    fixing_lag: int  # of a term rate: the business days before its period starts
    day_count: DayCount

    def fixing_day(self, accrual_start: Ints) -> Ints:
        """The day on which a period's rate is fixed, or begins to be."""
        if self.is_overnight:
            return accrual_start
        return calendar(self.fixing_calendar).advance(accrual_start, -self.fixing_lag)

    def last_fixed_start(self, day: int) -> int:
        """The latest start of a period that has fixed by `day`, wholly or in part."""
        fixing_days = calendar(self.fixing_calendar)
        if self.is_overnight:
            return int(fixing_days.following(day)) - 1
        return int(fixing_days.advance(int(fixing_days.preceding(day)), self.fixing_lag))

    def variance_days(self, start: Ints, end: Ints, day: int) -> Floats:
        """The time over which a period's rate still varies.

        A compounded rate goes on moving, ever less, while it accrues (Lyashenko and Mercurio,
        "Looking Forward to Backward-Looking Rates").
        """
        days = np.maximum(self.fixing_day(start) - day, 0).astype(np.float64)
        if self.is_overnight:
            days += (end - np.maximum(start, day)) ** 3 / (3 * (end - start) ** 2)
        return days
