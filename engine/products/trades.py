"""Trades as they are written, one array for each column."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tailbook.engine.instruments.instruments import Positions
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.time.dates import NO_DAY, add_months

PAYER, RECEIVER = 1.0, -1.0


@dataclass(frozen=True)
class DateOrTenor:
    """One that was left out is a tenor of zero."""

    day: Ints  # NO_DAY for a tenor
    months: Ints
    days: Ints

    def __getitem__(self, rows: Ints | Bools) -> "DateOrTenor":
        return DateOrTenor(self.day[rows], self.months[rows], self.days[rows])

    @property
    def is_date(self) -> Bools:
        is_date: Bools = self.day != NO_DAY
        return is_date

    @property
    def is_absent(self) -> Bools:
        is_absent: Bools = ~self.is_date & (self.months == 0) & (self.days == 0)
        return is_absent

    def counted_from(self, origin: Ints) -> Ints:
        """Unadjusted days."""
        return np.where(self.is_date, self.day, add_months(origin, self.months) + self.days)


@dataclass(frozen=True)
class Trades:
    product: NDArray[np.str_]
    currency: NDArray[np.object_]
    underlying: NDArray[np.object_]  # empty if not given
    pricing_group: Ints  # equal for trades of one currency, underlying and `Product.pricing_group`
    notional: Floats
    sign: Floats  # RECEIVER for that side or a put, and otherwise PAYER
    expiry: DateOrTenor
    start: DateOrTenor
    maturity: DateOrTenor
    strike: Floats
    strike_is_offset: Bools  # from the day's ATM rate
    is_physical: Bools
    coupon_months: Ints
    booked: Ints  # NO_DAY if not given

    @property
    def positions(self) -> Positions:
        """One instrument for each trade."""
        trade = np.arange(len(self))
        return Positions(trade, self.notional, self.sign, self.strike, self.strike_is_offset)

    def on_side(self, sign: float) -> Self:
        return replace(self, sign=np.full(len(self), sign))

    def __len__(self) -> int:
        return len(self.notional)

    def __getitem__(self, rows: Ints) -> Self:
        if len(rows) == len(self) and np.all(
            rows[1:] > rows[:-1]
        ):  # spares a large book its copies
            return self
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})
