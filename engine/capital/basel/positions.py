"""From positions to the amounts that the standardised measurement method charges (MAR40)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tailbook.engine.capital.exposures import Exposures, Factor, Ledger, sums
from tailbook.engine.capital.rules import BaselRules
from tailbook.engine.models.european import EuropeanOptions
from tailbook.engine.numerics.arrays import Bools, Floats, Ints

ASSET_CLASSES = ("interest_rate", "equity", "equity_index", "fx", "gold", "commodity")
SIDES = ("LONG", "SHORT")
RatesMethod = Literal["maturity", "duration"]
CommodityMethod = Literal["simplified", "ladder"]
OptionMethod = Literal["simplified", "delta_plus", "scenario"]


@dataclass(frozen=True)
class Methods:
    currency: str  # of reporting
    rates: RatesMethod = "maturity"
    commodities: CommodityMethod = "simplified"
    options: OptionMethod = "delta_plus"


class SoldOptionError(ValueError):
    """The simplified approach is only for a bank that buys options."""


@dataclass(frozen=True)
class Leg:
    """A notional bond, held long or short by the amount of its position."""

    side: int
    years: Floats
    coupon: Floats
    duration: Floats  # modified


@dataclass(frozen=True)
class Positions:
    """In one underlying: all options, or none. For `fx` they are long `name` and short `market`."""

    asset: str
    name: str
    market: str  # a currency
    owner: Ints
    amount: Floats  # the market value of the underlying, which an option holds by its delta
    years: Floats  # to maturity
    specific: Floats  # the weight of specific risk
    legs: tuple[Leg, ...] = ()
    options: EuropeanOptions | None = None
    value: Floats | None = None  # of the options, if it is not their formula's
    spot: Floats | float = np.nan


def modified_duration(coupon: Floats, years: Floats, rate: Floats) -> Floats:
    """Of a bond that pays once a year, at a yield of `rate`."""
    value = (1 + rate) ** -years
    timed = years * value
    for earlier in range(int(np.ceil(years.max(initial=0)))):
        paid = np.where(years > earlier, coupon * (1 + rate) ** (earlier - years), 0.0)
        value, timed = value + paid, timed + (years - earlier) * paid
    duration: Floats = timed / value / (1 + rate)
    return duration


def debt_weight(rules: BaselRules, rating: str, years: Floats, *, is_sovereign: bool) -> Floats:
    table = rules.specific.sovereign if is_sovereign else rules.specific.other
    weights: Floats = np.array(table[rating])[np.searchsorted(rules.specific.band_ends, years)]
    return weights


def price_steps(rules: BaselRules) -> Floats:
    """Those of the scenario approach, as shares of the standard move."""
    return np.linspace(-1, 1, rules.options.price_points)


class _Sheet:
    def __init__(self, rules: BaselRules, methods: Methods, owners: int) -> None:
        self.rules, self.methods, self.owners, self.ledger = rules, methods, owners, Ledger()

    def _slot(self, leg: Leg) -> tuple[Ints, Floats]:
        """Its band, and the share of its value that it is assumed to lose."""
        ladder = self.rules.ladder
        if self.methods.rates == "duration":
            band = np.searchsorted(ladder.low_coupon_ends, leg.duration)
            return band, leg.duration * np.array(ladder.yield_changes)[band]
        band = np.where(
            leg.coupon >= ladder.high_coupon,
            np.searchsorted(ladder.high_coupon_ends, leg.years),
            np.searchsorted(ladder.low_coupon_ends, leg.years),
        )
        return band, np.array(ladder.weights)[band]

    def _weight(self, held: Positions) -> Floats:
        if held.legs:
            return self._slot(held.legs[0])[1]
        return np.full(len(held.owner), self.rules.general[held.asset])

    def _in_bands(self, kind: Factor, owner: Ints, band: Ints, amount: Floats) -> None:
        bands = range(band.max(initial=0) + 1)
        factors = [kind._replace(bucket=str(one), label1=side) for one in bands for side in SIDES]
        self.ledger.add(owner, factors, 2 * band + (amount < 0), np.abs(amount))

    def general(self, held: Positions, amount: Floats) -> None:
        for leg in held.legs:
            band, weight = self._slot(leg)
            self._in_bands(
                Factor("LADDER", held.market), held.owner, band, leg.side * amount * weight
            )
        factor = Factor(held.asset.removesuffix("_index").upper(), held.name, label2=held.market)
        if held.asset == "commodity":
            band = np.searchsorted(self.rules.commodities.band_ends, held.years)
            self._in_bands(factor, held.owner, band, amount)
        elif not held.legs:
            self.ledger.add_one(held.owner, factor, amount)

    def specific(self, held: Positions, amount: Floats) -> None:
        """Only positions in the same issue offset each other."""
        if not held.legs:
            factor = Factor("EQUITY_SPECIFIC", held.name, held.market)
            self.ledger.add_one(held.owner, factor, amount * held.specific)
        elif held.specific.any():
            issues, which = np.unique(held.years + 1j * held.legs[0].coupon, return_inverse=True)
            factors = [Factor("DEBT_SPECIFIC", held.name, held.market, str(one)) for one in issues]
            self.ledger.add(held.owner, factors, which, amount * held.specific)

    def _by_underlying(self, kind: Factor, held: Positions, amount: Floats) -> None:
        """Each time band of a currency counts as one."""
        if held.legs:
            bands = range(len(self.rules.ladder.zones))
            factors = [kind._replace(qualifier=held.market, label2=str(band)) for band in bands]
            self.ledger.add(held.owner, factors, self._slot(held.legs[0])[0], amount)
        else:
            self.ledger.add_one(
                held.owner, kind._replace(qualifier=held.name, label2=held.market), amount
            )

    def _move(self, held: Positions, options: EuropeanOptions) -> Floats:
        """Of the forward, under the standard rise in a price or a yield."""
        if options.is_normal:
            changes: Floats = np.array(self.rules.ladder.yield_changes)
            return changes[self._slot(held.legs[0])[0]]
        return options.forward * self._weight(held) * (-1 if held.legs else 1)

    def delta_plus(self, held: Positions, options: EuropeanOptions) -> None:
        self.general(held, held.amount * options.delta)
        self._by_underlying(
            Factor("GAMMA"), held, options.gamma * self._move(held, options) ** 2 / 2
        )
        self._by_underlying(Factor("VEGA"), held, self.rules.options.vol_shift * options.vega)

    def scenario(self, held: Positions, options: EuropeanOptions) -> None:
        """The gain in each cell of the matrix."""
        shift, now, move = self.rules.options.vol_shift, options.value(), self._move(held, options)
        for step, share in enumerate(price_steps(self.rules)):
            for column, vol in enumerate((1 - shift, 1.0, 1 + shift)):
                cell = Factor("SCENARIO", bucket=str(step), label1=str(column))
                self._by_underlying(cell, held, options.value(share * move, vol) - now)

    def _covered(self, held: Positions, rows: Bools, cash: Floats) -> Floats:
        """How much of each option in `rows` finds `cash[owner]` to hedge, in their order."""
        order = np.argsort(held.owner, kind="stable")
        owner, size = held.owner[order], (held.amount * rows)[order]
        earlier = np.cumsum(size) - size
        earlier -= earlier[np.searchsorted(owner, owner)]
        covered: Floats = np.clip(cash[owner] - earlier, 0, size)[np.argsort(order)]
        return covered

    def simplified(self, held: Positions, options: EuropeanOptions, cash: Floats) -> Floats:
        """MAR40.76. Returns the cash[owner] that these options leave unhedged."""
        if (options.scale < 0).any():
            raise SoldOptionError
        size, weight = np.abs(held.amount), self._weight(held) + held.specific
        hedged = np.zeros(len(size))
        for sign in () if held.legs else (1, -1):
            hedged += self._covered(held, options.sign == sign, np.maximum(-sign * cash, 0))
        in_the_money = np.fmax(options.sign * (1 - options.strike / held.spot), 0)
        value = options.value() if held.value is None else held.value
        naked = np.minimum((size - hedged) * weight, value * (1 - hedged / size))
        charge = hedged * np.maximum(weight - in_the_money, 0) + np.where(hedged < size, naked, 0)
        self.ledger.add_one(held.owner, Factor("SIMPLIFIED"), charge)
        return cash + sums(held.owner, options.sign * hedged, self.owners)

    def add(self, alike: list[Positions]) -> None:
        """All positions in one underlying."""
        linear = [held for held in alike if held.options is None]
        cash = sum((sums(h.owner, h.amount, self.owners) for h in linear), np.zeros(self.owners))
        left = cash
        for held in alike:
            if held.options and self.methods.options == "simplified":
                left = self.simplified(held, held.options, left)
            elif held.options:
                self.specific(held, held.amount * held.options.delta)
                charge = self.scenario if self.methods.options == "scenario" else self.delta_plus
                charge(held, held.options)
        share = np.divide(left, cash, out=np.ones(self.owners), where=cash != 0)
        for held in linear:
            self.specific(held, held.amount * share[held.owner])
            self.general(held, held.amount * share[held.owner])


def charged_amounts(
    positions: Iterable[Positions], owners: int, rules: BaselRules, methods: Methods
) -> Exposures:
    by_underlying, sheet = defaultdict(list), _Sheet(rules, methods, owners)
    for held in positions:
        by_underlying[held.asset, held.name, held.market].append(held)
    for alike in by_underlying.values():
        sheet.add(alike)
    return sheet.ledger.exposures().netted()
