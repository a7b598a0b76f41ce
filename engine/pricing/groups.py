"""A pricing group: the instruments of one currency and underlying on one day, before any market."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailbook.engine.instruments.instruments import Instruments
from tailbook.engine.market.factors import (
    CURVE,
    OPTION_VOL,
    SMILE_LEVEL,
    FactorGroup,
    MarketRequirements,
    spot_groups,
)
from tailbook.engine.market.fixings import Fixings, fixing_spans
from tailbook.engine.market.market import Market
from tailbook.engine.notices import Failure
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.pricing.accrued import Accrued, accrued
from tailbook.engine.pricing.underlyings import Issuer, Spot
from tailbook.engine.time.dates import DAYS_PER_YEAR, NO_DAY, to_date

NOT_AN_OPTION = -1.0


@dataclass(frozen=True)
class PricingGroup:
    """Its instruments number their trades by their place in `members`."""

    day: int
    currency: str
    members: Ints  # its trades' places in the portfolio
    instruments: Instruments
    fixings: Mapping[str, Fixings]  # by index
    to_base: dict[str, int]  # the route of its exchange rate
    spot: Spot | None = None
    issuer: Issuer | None = None
    run_off_days: int = 0  # shares have no maturity; for KVA and XVA they are held so long

    @cached_property
    def accrued(self) -> Accrued:
        return accrued(self.instruments, self.day, self.fixings)

    @cached_property
    def last_day(self) -> Ints:
        """[instrument]"""
        last_day = self.instruments.last_day
        return np.where(last_day == NO_DAY, self.day + self.run_off_days, last_day)

    def is_held_on(self, day: int) -> Bools:
        """[instrument]. A payment due that day has been made, but an exercise or a delivery is
        still to come."""
        held = self.instruments
        is_due = (held.has_exercise & (held.expiry == day)) | (
            held.has_shares & (held.last_day == day)
        )
        is_held: Bools = (held.last_day > day) | is_due | (held.last_day == NO_DAY)
        return is_held

    @cached_property
    def has_expired(self) -> Bools:
        """[instrument]: its day of exercise has passed."""
        return self.instruments.has_exercise & (self.instruments.expiry < self.day)

    def _missing_fixings(self) -> Iterator[Failure]:
        held, known = self.instruments, self.accrued
        owner = np.repeat(held.underlying.coupons.instrument, np.diff(known.offsets))
        lacks = (known.missing != NO_DAY) & (self.is_held_on(self.day) & ~self.has_expired)[owner]
        for index, rows in known.by_index(held):
            for row in rows[lacks[rows]]:
                fixing = f"the {index.id.name} fixing of {to_date(known.missing[row])}"
                detail = f"{fixing} is missing; load it into `fixings`"
                yield Failure(int(held.positions.trade[owner[row]]), "missing_fixing", detail)

    @cached_property
    def failures(self) -> list[Failure]:
        """The trades that no market could price, each with its first cause."""
        found = [*self.instruments.failures, *self._missing_fixings()]
        first = {failure.trade: failure for failure in reversed(found)}
        return [first[trade] for trade in sorted(first)]

    @cached_property
    def live(self) -> Ints:
        """The instruments that are still held and can be priced, in trade order."""
        trade, has_failed = self.instruments.positions.trade, np.zeros(len(self.members), np.bool_)
        has_failed[[failure.trade for failure in self.failures]] = True
        live = np.flatnonzero(self.is_held_on(self.day) & ~self.has_expired & ~has_failed[trade])
        return live[np.argsort(trade[live], kind="stable")]

    @property
    def trade_last_day(self) -> Ints:
        last_day = np.full(len(self.members), self.day)
        np.maximum.at(
            last_day, self.instruments.positions.trade[self.live], self.last_day[self.live]
        )
        return last_day

    def trades_with(self, instruments: Bools) -> Ints:
        """The places in the portfolio of the trades that hold one of these."""
        return self.members[np.unique(self.instruments.positions.trade[instruments])]

    @property
    def expired_into_swaps(self) -> Ints:
        """Trades past a physical exercise, whose coupons would still be running."""
        return self.trades_with(self.has_expired & (self.last_day > self.day))

    def expiry_years(self, instruments: Ints, day: int) -> Floats:
        """The time over which each one's underlying still varies, or NOT_AN_OPTION."""
        held, expiry = self.instruments, self.instruments.expiry[instruments]
        days = np.maximum(expiry - day, 0).astype(np.float64)
        if len(caplets := np.flatnonzero(held.is_caplet[instruments])):
            coupons, legs = held.underlying.coupons, held.legs[0]
            period = legs.coupons[legs.of_instrument[instruments[caplets]]]
            days[caplets] = held.indices[0].variance_days(
                coupons.start[period], coupons.end[period], day
            )
        return np.where(expiry == NO_DAY, NOT_AN_OPTION, days / DAYS_PER_YEAR)

    @property
    def needs_vols(self) -> bool:
        return bool((self.expiry_years(self.live, self.day) > 0).any())

    def requirements(self, market: Market) -> MarketRequirements:
        held, needed = self.instruments, set(spot_groups(self.to_base))
        if (held.maturity != NO_DAY).any():
            needed |= market.rates_factors(self.currency)
            if self.spot and self.spot.foreign_currency:
                needed |= market.rates_factors(self.spot.foreign_currency)
        needed.update(FactorGroup(CURVE, index.id) for index in held.indices)
        if self.spot:
            needed |= spot_groups(self.spot.route)
        if self.issuer:
            needed |= self.issuer.factors
        if self.needs_vols:
            needed.add(
                FactorGroup(OPTION_VOL, self.spot.symbol)
                if self.spot
                else FactorGroup(SMILE_LEVEL, held.indices[0].id)
            )
        return frozenset(needed)

    def fixing_spans(self) -> Iterator[tuple[str, int, int]]:
        """The index, and the first and last days, of each run of fixings that it reads."""
        start = self.instruments.underlying.coupons.start[self.accrued.coupon]
        for index, rows in self.accrued.by_index(self.instruments):
            for span in fixing_spans(index, start[rows], self.day):
                yield index.id.name, *span
