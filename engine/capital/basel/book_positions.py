"""Our own trades as positions of the standardised measurement method (MAR40.31 to 40.35)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tailbook.engine.capital.basel.positions import Leg, Positions, debt_weight, modified_duration
from tailbook.engine.capital.issuers import INDEX_BUCKETS, Issuers
from tailbook.engine.capital.underlyings import Underlyings, underlyings_of
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.pricing.pricer import Pricer
from tailbook.engine.pricing.underlyings import Spot
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.time.dates import DAYS_PER_YEAR


@dataclass(frozen=True)
class BookPositions:
    market: ScenarioSet  # in its unshocked state
    base_currency: str
    issuers: Issuers
    leaf: Ints  # [trade]
    pv: Floats  # [trade]
    kept: Bools  # [trade]

    def _leg(self, side: int, currency: str, years: Floats, coupon: Floats) -> Leg:
        """It yields the curve's zero rate."""
        days = np.maximum(np.round(years * DAYS_PER_YEAR).astype(np.int64), 1)
        logs = self.market.discount_curve(currency).log_discounts(self.market.day + days)[:, 0]
        rate = np.expm1(-logs * DAYS_PER_YEAR / days)
        return Leg(side, years, coupon, modified_duration(coupon, years, rate))

    def _swaps(self, currency: str, held: Underlyings, *, are_options: bool) -> Positions:
        """A payer swap is split into a short fixed-rate position to maturity, and an opposite one
        to the next reset."""
        legs = (
            self._leg(1, currency, held.maturity, held.terms.strike),
            self._leg(-1, currency, held.next_reset, held.terms.strike),
        )
        return Positions(
            asset="interest_rate",
            name="",
            market=currency,
            owner=self.leaf[held.trade],
            amount=-held.amount * (1.0 if are_options else held.terms.sign),
            years=held.maturity,
            specific=np.zeros(len(held.trade)),
            legs=legs,
            options=held.terms if are_options else None,
        )

    def _debt(
        self, name: str, currency: str, trades: Ints, amount: Floats, years: Floats, coupon: Floats
    ) -> Positions:
        """One with no name has no specific risk."""
        specific = np.zeros(len(amount))
        if name:
            issuer, rules = self.issuers.of(name, "rating"), self.issuers.rules.basel
            is_sovereign = issuer.issuer_type == "SOVEREIGN"
            specific = debt_weight(rules, issuer.rating, years, is_sovereign=is_sovereign)
        legs = (self._leg(1, currency, years, coupon),)
        return Positions(
            "interest_rate", name, currency, self.leaf[trades], amount, years, specific, legs
        )

    def _shares(self, spot: Spot, held: Underlyings) -> Positions:
        asset, none = "fx", np.zeros(len(held.trade))
        if not spot.foreign_currency:
            is_index = self.issuers.of(spot.symbol).equity_bucket in INDEX_BUCKETS
            asset = "equity_index" if is_index else "equity"
        specific = none + self.issuers.rules.basel.equity_specific.get(asset, 0.0)
        name, owner = spot.foreign_currency or spot.symbol, self.leaf[held.trade]
        return Positions(asset, name, spot.currency, owner, held.amount, none, specific)

    def _loans(self, spot: Spot, held: Underlyings) -> Iterator[Positions]:
        """A delivery also lends what it will receive, and borrows what it will pay."""
        held = held.only(held.terms.scale != 0)
        paid = -held.terms.scale * held.terms.strike
        for currency, amount in {spot.currency: paid, spot.foreign_currency: held.amount}.items():
            if currency and len(amount):
                yield self._debt("", currency, held.trade, amount, held.maturity, 0 * held.maturity)

    def of(self, pricer: Pricer) -> Iterator[Positions]:
        group, held = pricer.group, underlyings_of(pricer, self.market, self.kept)
        outright, options, currency = (
            held.only(~held.is_option),
            held.only(held.is_option),
            group.currency,
        )
        if group.instruments.indices:
            yield self._swaps(currency, outright, are_options=False)
            yield self._swaps(currency, options, are_options=True)
        elif spot := group.spot:
            yield self._shares(spot, outright)
            yield from self._loans(spot, outright)
            if len(options.trade):
                price = spot.price(self.market, pricer.today)[0]
                yield replace(self._shares(spot, options), options=options.terms, spot=price)
        else:
            name, coupon = group.issuer.name if group.issuer else "", held.terms.strike
            yield self._debt(name, currency, held.trade, held.amount, held.maturity, coupon)
        if currency != self.base_currency:
            trades = group.members[self.kept[group.members] & (self.pv[group.members] != 0)]
            none, owner = np.zeros(len(trades)), self.leaf[trades]
            yield Positions("fx", currency, self.base_currency, owner, self.pv[trades], none, none)
