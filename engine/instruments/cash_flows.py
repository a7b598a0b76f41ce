"""Coupons, payments and shares. Each row names its instrument, and rows are sorted by that.

Amounts are for one unit of the instrument's notional, and positive if the long side receives them.
"""

from typing import NamedTuple

import numpy as np

from tailbook.engine.numerics.arrays import NO_FLOATS, NO_INTS, Bools, Floats, Ints
from tailbook.engine.time.schedules import Schedules

FIXED = -1


class Coupons(NamedTuple):
    """A coupon pays notional · (rate · accrual + gearing · the growth of its index).

    The terms that a run of coupons shares are held once, for that leg. A notional or a rate that
    steps is one leg for each step.
    """

    instrument: Ints = NO_INTS  # this and the next four are [leg]
    rate_index: Ints = NO_INTS  # its place in `Instruments.indices`, or FIXED
    notional: Floats = NO_FLOATS
    rate: Floats = NO_FLOATS  # the fixed rate, or the spread
    gearing: Floats = NO_FLOATS
    counts: Ints = NO_INTS  # [leg]: its number of coupons
    start: Ints = NO_INTS  # this and the rest are [coupon]
    end: Ints = NO_INTS
    pay_day: Ints = NO_INTS
    accrual: Floats = NO_FLOATS

    @classmethod
    def of(
        cls, legs: Schedules, *, rate: Floats | float = 0.0, rate_index: int = FIXED
    ) -> "Coupons":
        """One leg for each instrument, paid at the end of each period."""
        counts = legs.counts
        ones = np.ones(len(counts))
        return cls(
            instrument=np.arange(len(counts)),
            rate_index=np.full(len(counts), rate_index),
            notional=ones,
            rate=rate * ones,
            gearing=ones,
            counts=counts,
            start=legs.start,
            end=legs.end,
            pay_day=legs.end,
            accrual=legs.accrual,
        )


class Payments(NamedTuple):
    """Principal, fees and the cash side of a delivery."""

    instrument: Ints = NO_INTS
    pay_day: Ints = NO_INTS
    amount: Floats = NO_FLOATS
    is_recovery: Bools = np.empty(0, dtype=np.bool_)  # paid at the recovery rate, after a default

    @classmethod
    def of(cls, pay_day: Ints) -> "Payments":
        """One unit for each instrument."""
        count = len(pay_day)
        return cls(np.arange(count), pay_day, np.ones(count), np.zeros(count, dtype=np.bool_))


class Shares(NamedTuple):
    """Units of a stock or of a currency."""

    instrument: Ints = NO_INTS
    delivery_day: Ints = NO_INTS  # NO_DAY if they are held already
    quantity: Floats = NO_FLOATS

    @classmethod
    def of(cls, delivery_day: Ints) -> "Shares":
        """One unit for each instrument."""
        return cls(np.arange(len(delivery_day)), delivery_day, np.ones(len(delivery_day)))


class CashFlows(NamedTuple):
    coupons: Coupons = Coupons()
    payments: Payments = Payments()
    shares: Shares = Shares()
