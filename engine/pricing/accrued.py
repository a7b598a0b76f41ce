"""What is known of the floating coupons that have fixed and are not yet paid."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from tailbook.engine.instruments.cash_flows import FIXED, Coupons
from tailbook.engine.instruments.instruments import Instruments
from tailbook.engine.market.fixings import NO_FIXINGS, Fixings
from tailbook.engine.market.indices import RateIndex
from tailbook.engine.numerics.arrays import Floats, Ints, distinct, offsets_of, ranges
from tailbook.engine.numerics.jit import lean
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.time.dates import NO_DAY


class Accrued(NamedTuple):
    """A row for each such coupon of the underlying: one unit has grown to `growth` by `until`."""

    first_unpaid: Ints  # [leg]
    offsets: Ints  # [leg + 1]: a leg's rows are for its coupons from the first unpaid one
    coupon: Ints
    growth: Floats
    until: Ints
    missing: Ints  # the first fixing day that it lacks, or NO_DAY

    def by_index(self, instruments: Instruments) -> Iterator[tuple[RateIndex, Ints]]:
        place = np.repeat(instruments.underlying.coupons.rate_index, np.diff(self.offsets))
        for number, index in enumerate(instruments.indices):
            yield index, np.flatnonzero(place == number)


@lean
def _find_fixed(
    coupons: Coupons, offsets: Ints, paid_by: int, last_starts: Ints, first: Ints, counts: Ints
) -> None:
    for leg in range(len(first)):
        coupon, stop, index = offsets[leg], offsets[leg + 1], coupons.rate_index[leg]
        while coupon < stop and coupons.pay_day[coupon] <= paid_by:
            coupon += 1
        first[leg] = coupon
        while index != FIXED and coupon < stop and coupons.start[coupon] <= last_starts[index]:
            coupon += 1
        counts[leg] = coupon - first[leg]


def _fixed_by(instruments: Instruments, day: int, paid_by: int) -> Accrued:
    """With nothing known yet of their growth."""
    coupons = instruments.underlying.coupons
    last_starts = np.array([one.last_fixed_start(day) for one in instruments.indices], np.int64)
    first, counts = np.empty((2, len(coupons.counts)), dtype=np.int64)
    _find_fixed(coupons, instruments.legs[0].coupons, paid_by, last_starts, first, counts)
    fixed = ranges(first, counts)
    growth, missing = np.ones(len(fixed)), np.full(len(fixed), NO_DAY)
    return Accrued(first, offsets_of(counts), fixed, growth, coupons.start[fixed], missing)


def accrued(instruments: Instruments, day: int, fixings: Mapping[str, Fixings]) -> Accrued:
    found, coupons = _fixed_by(instruments, day, day), instruments.underlying.coupons
    for index, rows in found.by_index(instruments):
        start, end = coupons.start[found.coupon[rows]], coupons.end[found.coupon[rows]]
        known = fixings.get(index.id.name, NO_FIXINGS).growth(index, start, end, day)
        found.growth[rows], found.until[rows], found.missing[rows] = known
    return found


def accrued_later(
    instruments: Instruments, known: Accrued, today: ScenarioSet, day: int, paid_by: int
) -> Accrued:
    """By a later day, if rates fix at today's forwards."""
    found, coupons = _fixed_by(instruments, day, paid_by), instruments.underlying.coupons
    if not len(found.coupon):
        return found
    place = np.searchsorted(known.coupon, found.coupon)
    was_known = np.append(known.coupon, -1)[place] == found.coupon
    found.growth[was_known] = known.growth[place[was_known]]
    found.until[was_known] = known.until[place[was_known]]
    for index, rows in found.by_index(instruments):
        until, end = found.until[rows], coupons.end[found.coupon[rows]]
        later = np.clip(day, until, end) if index.is_overnight else end
        days, row = distinct(np.concatenate([until, later]))
        logs = today.curves[index.id].log_discounts(days)[:, 0][row]
        found.growth[rows] *= np.exp(logs[: len(until)] - logs[len(until) :])
        found.until[rows] = later
    return found
