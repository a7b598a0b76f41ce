"""A pricing group: the instruments of one currency and underlying on one day, before any market."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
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
from tailbook.engine.numerics.arrays import NO_INTS, Bools, Floats, Ints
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
    # [instrument]: it has become its coupons. None if swaps are booked when they are exercised.
    is_exercised: Bools | None = None
    delivered: Mapping[int, str] = field(default_factory=dict)  # an option, and its booked swap
    unpriced: tuple[Failure, ...] = ()

    def without(self, failures: Iterable[Failure]) -> "PricingGroup":
        return replace(self, unpriced=(*self.unpriced, *failures))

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
        """[instrument]: its day of exercise has passed, and it has left no coupons."""
        held = self.instruments
        is_past: Bools = held.has_exercise & (held.expiry < self.day)
        if self.is_exercised is None:
            return is_past
        is_past |= held.is_physical & (held.expiry == self.day)
        return is_past & ~self.is_exercised

    @cached_property
    def is_option(self) -> Bools:
        """[instrument]"""
        is_option: Bools = self.instruments.expiry != NO_DAY
        return is_option if self.is_exercised is None else is_option & ~self.is_exercised

    @cached_property
    def awaits_exercise(self) -> Bools:
        """[instrument]"""
        return self.instruments.has_exercise & self.is_option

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
        found = [*self.instruments.failures, *self.unpriced, *self._missing_fixings()]
        first = {failure.trade: failure for failure in reversed(found)}
        return [first[trade] for trade in sorted(first)]

    @cached_property
    def live(self) -> Ints:
        """The instruments that are still held and can be priced, in trade order."""
        trade, has_failed = self.instruments.positions.trade, np.zeros(len(self.members), np.bool_)
        has_failed[[failure.trade for failure in self.failures]] = True
        live = np.flatnonzero(self.is_held_on(self.day) & ~self.has_expired & ~has_failed[trade])
        return live[np.argsort(trade[live], kind="stable")]

    @cached_property
    def running(self) -> Ints:
        """The live instruments, but for those that settle at today's close."""
        held = self.instruments
        is_due = self.awaits_exercise & (held.expiry == self.day)
        is_due |= held.has_shares & (held.last_day == self.day)
        running: Ints = self.live[~is_due[self.live]]
        return running

    @property
    def trade_last_day(self) -> Ints:
        last_day, trade = np.full(len(self.members), self.day), self.instruments.positions.trade
        np.maximum.at(last_day, trade[self.running], self.last_day[self.running])
        return last_day

    def trades_with(self, instruments: Bools) -> Ints:
        """The places in the portfolio of the trades that hold one of these."""
        return self.members[np.unique(self.instruments.positions.trade[instruments])]

    @property
    def expired_into_swaps(self) -> Ints:
        """Trades past a physical exercise that nothing has decided, with coupons still to run."""
        if self.is_exercised is not None:
            return NO_INTS
        return self.trades_with(self.has_expired & (self.last_day > self.day))

    @property
    def due_for_delivery(self) -> Ints:
        """Trades whose physical exercise is today, into a swap that the desk will book."""
        if self.is_exercised is not None:
            return NO_INTS
        held = self.instruments
        return self.trades_with(
            held.is_physical & (held.expiry == self.day) & (self.last_day > self.day)
        )

    @property
    def exercised_trades(self) -> Ints:
        return NO_INTS if self.is_exercised is None else self.trades_with(self.is_exercised)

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
        return np.where(self.is_option[instruments], days / DAYS_PER_YEAR, NOT_AN_OPTION)

    @property
    def running_options(self) -> Ints:
        return self.live[self.expiry_years(self.live, self.day) > 0]

    def trades_needing(self, factor: FactorGroup) -> Ints:
        needing = self.running_options if factor.type in (OPTION_VOL, SMILE_LEVEL) else self.live
        return np.unique(self.instruments.positions.trade[needing])

    def requirements(self, market: Market) -> MarketRequirements:
        """Trades that have ended, or that no market could price, need nothing."""
        if not len(self.live):
            return frozenset()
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
        if len(self.running_options):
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
