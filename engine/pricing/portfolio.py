"""A whole portfolio: its trades resolved into pricing groups, and valued in the base currency."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailbook.engine.instruments.instruments import Instruments
from tailbook.engine.market.conventions import SwapConvention
from tailbook.engine.market.factors import MarketRequirements
from tailbook.engine.market.fixings import Fixings
from tailbook.engine.market.market import Market
from tailbook.engine.notices import Failure, Notice
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.pricing.diagnosis import explain_failures, extrapolation_notices
from tailbook.engine.pricing.groups import PricingGroup
from tailbook.engine.pricing.pricer import Pricer
from tailbook.engine.pricing.underlyings import Issuer, Spot
from tailbook.engine.products.catalogue import have_fixed_dates, product_named, resolve
from tailbook.engine.products.product import ReferenceData
from tailbook.engine.products.trades import Trades
from tailbook.engine.scenarios.scenario_set import BASE, ScenarioSet


@dataclass(frozen=True)
class StaticData:
    conventions: Mapping[str, SwapConvention]
    fixings: Mapping[str, Fixings]  # by index
    dividend_yields: Mapping[str, float]
    run_off_days: int


def _in_portfolio(group: PricingGroup, failures: Iterable[Failure]) -> list[Failure]:
    return [replace(failure, trade=int(group.members[failure.trade])) for failure in failures]


@dataclass(frozen=True)
class ResolvedPortfolio:
    """The trades of one day, before they meet a scenario set."""

    day: int
    trades: Trades
    groups: tuple[PricingGroup, ...]
    group_requirements: tuple[MarketRequirements, ...]

    @cached_property
    def requirements(self) -> MarketRequirements:
        return frozenset().union(*self.group_requirements)

    def priced_on(self, market: ScenarioSet) -> "PricedPortfolio":
        pricers, failures, today = [], [], market.take(BASE)
        last_day = np.full(len(self.trades), self.day)
        for group, required in zip(self.groups, self.group_requirements, strict=True):
            if lacking := required & market.missing.keys():
                why, trades = market.missing[min(lacking)], group.members.tolist()
                failures += [Failure(trade, "missing_market_data", why) for trade in trades]
            else:
                pricers.append(Pricer.of(group, today))
                failures += _in_portfolio(group, group.failures)
                last_day[group.members] = group.trade_last_day
        return PricedPortfolio(tuple(pricers), last_day, tuple(failures))


@dataclass(frozen=True)
class PricedPortfolio:
    """The one revaluation path starts here. The trades in `failures` are worth zero in it."""

    pricers: tuple[Pricer, ...]
    last_day: Ints  # [trade]
    failures: tuple[Failure, ...]

    @property
    def is_priceable(self) -> Bools:
        priceable = np.ones(len(self.last_day), dtype=np.bool_)
        priceable[[failure.trade for failure in self.failures]] = False
        return priceable

    def values(self, market: ScenarioSet, threads: int) -> Iterator[tuple[Ints, Floats]]:
        """Trades and their values[trade, state], a chunk at a time."""
        for pricer in self.pricers:
            members, to_base = pricer.group.members, pricer.group.to_base
            rate = market.price(to_base)
            for chunk, values in pricer.values(market, threads):
                yield members[chunk], values * rate if to_base else values

    def running_on(self, day: int) -> "PricedPortfolio":
        """Without the groups whose risk has ended."""
        kept = (one for one in self.pricers if self.last_day[one.group.members].max() > day)
        return replace(self, pricers=tuple(kept))

    def aged(self, market: ScenarioSet) -> "PricedPortfolio":
        return replace(self, pricers=tuple(pricer.aged(market) for pricer in self.pricers))

    def paid(self, market: ScenarioSet, until: int) -> Floats:
        """[trade]: payments after today and by the next business day, at today's exchange rates."""
        paid = np.zeros(len(self.last_day))
        for pricer in self.pricers:
            paid[pricer.group.members] = pricer.paid(until) * market.price(pricer.group.to_base)[0]
        return paid

    def explain(self, unpriced: Bools, market: ScenarioSet) -> list[Failure]:
        failures = []
        for pricer in self.pricers:
            if len(trades := np.flatnonzero(unpriced[pricer.group.members])):
                failures += _in_portfolio(pricer.group, explain_failures(pricer, trades, market))
        return failures

    def notices(self, market: ScenarioSet) -> Iterator[Notice]:
        for pricer in self.pricers:
            yield from extrapolation_notices(pricer, market)


def _pricing_group(
    trades: Trades,
    members: Ints,
    resolved: Instruments | None,
    market: Market,
    row: int,
    static: StaticData,
) -> PricingGroup:
    day, currency, name = int(market.days[row]), str(trades.currency[0]), str(trades.underlying[0])
    if resolved is None or not have_fixed_dates(trades):
        resolved = resolve(trades, ReferenceData(day, currency, static.conventions))
    spot, issuer, underlying = None, None, product_named(str(trades.product[0])).underlying
    if underlying == "issuer":
        issuer = Issuer.of(name, currency, market, row)
    elif underlying == "spot":
        foreign = name[:3] if market.is_pair(name) else None
        dividend_yield = static.dividend_yields.get(name, 0.0)
        spot = Spot(name, currency, market.route(name, row), foreign, dividend_yield)
    return PricingGroup(
        day,
        currency,
        members,
        resolved,
        static.fixings,
        market.route_to_base(currency, row),
        spot=spot,
        issuer=issuer,
        run_off_days=static.run_off_days,
    )


def resolve_portfolio(
    trades: Trades,
    market: Market,
    row: int,
    static: StaticData,
    earlier: ResolvedPortfolio | None = None,
) -> ResolvedPortfolio:
    """If `earlier` holds the very same trades, its groups of dated ones are not resolved again."""
    order = np.argsort(trades.pricing_group, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(trades.pricing_group[order])) + 1)
    known = earlier.groups if earlier and earlier.trades is trades else ()
    groups = tuple(
        _pricing_group(
            trades[own], own, known[place].instruments if known else None, market, row, static
        )
        for place, own in enumerate(members[: len(order)])
    )
    requirements = tuple(group.requirements(market) for group in groups)
    return ResolvedPortfolio(int(market.days[row]), trades, groups, requirements)
