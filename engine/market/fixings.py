"""The past rates of an index, and what they have settled of a floating period."""

from dataclasses import dataclass

import numpy as np

from tailbook.engine.market.indices import RateIndex
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import DAY_BITS, NO_DAY, year_fraction


@dataclass(frozen=True)
class Fixings:
    days: Ints  # sorted
    rates: Floats

    def on(self, days: Ints) -> Floats:
        """NaN where there is none."""
        found = np.searchsorted(self.days, days)
        matches = np.append(self.days, NO_DAY)[found] == days
        return np.where(matches, np.append(self.rates, np.nan)[found], np.nan)

    def _compounded(self, index: RateIndex, start: int, until: int) -> tuple[float, int]:
        """A day that is not a fixing day takes the fixing before it."""
        fixing_days = calendar(index.fixing_calendar)
        days = fixing_days.between(int(fixing_days.preceding(start)), until - 1)
        rates = self.on(days)
        edges = np.append(np.maximum(days, start), until)
        growth = np.prod(1 + rates * year_fraction(edges[:-1], edges[1:], index.day_count))
        return float(growth), int(np.append(days[np.isnan(rates)], NO_DAY)[0])

    def growth(
        self, index: RateIndex, start: Ints, end: Ints, day: int
    ) -> tuple[Floats, Ints, Ints]:
        """Of periods that have fixed by `day`: what one unit has grown to, by which day, and the
        first fixing that is missing, or NO_DAY.

        A term rate due today is used if it is there. An overnight rate is published a day late.
        """
        if index.is_overnight:
            until = np.minimum(index.last_fixed_start(day) + 1, end)
            spans, which = np.unique(start << DAY_BITS | until, return_inverse=True)
            found = [self._compounded(index, *divmod(s, 1 << DAY_BITS)) for s in spans.tolist()]
            growth, missing = np.array(found).reshape(-1, 2)[which].T
            return growth, until, missing.astype(np.int64)
        fixing_day = index.fixing_day(start)
        rates = self.on(fixing_day)
        is_known = ~np.isnan(rates)
        return (
            np.where(is_known, 1 + rates * year_fraction(start, end, index.day_count), 1.0),
            np.where(is_known, end, start),
            np.where(is_known | (fixing_day == day), NO_DAY, fixing_day),
        )


NO_FIXINGS = Fixings(np.empty(0, dtype=np.int64), np.empty(0))


def fixing_spans(index: RateIndex, start: Ints, day: int) -> list[tuple[int, int]]:
    """The first and last days of each run of fixings that `Fixings.growth` reads."""
    if index.is_overnight and len(start):
        return [(int(calendar(index.fixing_calendar).preceding(int(start.min()))), day - 1)]
    return [(fixed, fixed) for fixed in np.unique(index.fixing_day(start)).tolist()]
