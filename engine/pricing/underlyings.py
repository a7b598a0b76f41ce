"""The stock, currency pair or issuer that a pricing group is written on."""

from dataclasses import dataclass

import numpy as np

from tailbook.engine.market.factors import CREDIT_SPREAD, CREDIT_TYPES, FactorGroup
from tailbook.engine.market.market import Market
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.time.dates import DAYS_PER_YEAR


@dataclass(frozen=True)
class Spot:
    """A stock or a currency pair (Roncalli, section 2.2.5)."""

    symbol: str
    currency: str
    route: dict[str, int]
    foreign_currency: str | None
    dividend_yield: float

    def yield_discounts(self, market: ScenarioSet, days: Ints) -> Floats:
        """[day, state]: at the dividend yield, or in the pair's first currency."""
        if self.foreign_currency:
            return market.discount_curve(self.foreign_currency).discounts(days)
        return np.exp(-self.dividend_yield * (days - market.day) / DAYS_PER_YEAR)[:, None]

    def price(self, market: ScenarioSet, today: ScenarioSet) -> Floats:
        """[state]: as a forward sees it, which on a later day may be today's forward price."""
        price, day = market.price(self.route), np.array([market.day])
        if market.along_forwards:
            discount = today.discount_curve(self.currency).discounts(day)
            price = price * (self.yield_discounts(today, day) / discount)[0, 0]
        return price


@dataclass(frozen=True)
class Issuer:
    """One with no name is taken for its currency's government, under that code."""

    name: str
    factors: frozenset[FactorGroup]

    @classmethod
    def of(cls, name: str, currency: str, market: Market, row: int) -> "Issuer":
        if not name:
            return cls(currency, frozenset())
        groups = (FactorGroup(one, name) for one in CREDIT_TYPES)
        quoted = frozenset(group for group in groups if market.has(group, row))
        return cls(name, quoted or frozenset([FactorGroup(CREDIT_SPREAD, name)]))

    def credit_discounts(self, market: ScenarioSet, days: Ints) -> tuple[Floats, Floats]:
        """[day, state]: what a promised unit, and a unit to recover, is worth over a safe one.

        Both are discounted at the spread. The first is paid if the issuer survives.
        """
        quoted = {group.type: market.series[group] for group in self.factors}
        spread, hazard, recovery = (quoted.get(one, np.zeros((1, 1))) for one in CREDIT_TYPES)
        years = ((days - market.day) / DAYS_PER_YEAR)[:, None]
        discount = np.exp(-spread * years)
        surviving = discount * np.exp(-hazard * years)
        return surviving, recovery * (discount - surviving)
