"""A whole portfolio: its trades resolved into pricing groups, and valued in the base currency."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from tailbook.engine.instruments.instruments import Instruments
from tailbook.engine.market.conventions import SwapConvention
from tailbook.engine.market.factors import MarketRequirements
from tailbook.engine.market.fixings import Fixings
from tailbook.engine.market.ids import IndexId
from tailbook.engine.market.market import Market
from tailbook.engine.notices import Failure, Notice
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.pricing.diagnosis import explain_failures, extrapolation_notices
from tailbook.engine.pricing.exercise import (
    CurvesOn,
    exercised_sides,
    is_decided,
    with_exercises,
)
from tailbook.engine.pricing.groups import PricingGroup
from tailbook.engine.pricing.pricer import Pricer
from tailbook.engine.pricing.underlyings import Issuer, Spot
from tailbook.engine.products.booked_swaps import BookedSwaps, deliveries
from tailbook.engine.products.catalogue import have_fixed_dates, product_named, resolve
from tailbook.engine.products.product import ReferenceData
from tailbook.engine.products.trades import Trades
from tailbook.engine.scenarios.scenario_set import BASE, ScenarioSet

_LONGEST_ADJUSTMENT_DAYS = 14


@dataclass(frozen=True)
class StaticData:
    conventions: Mapping[str, SwapConvention]
    fixings: Mapping[str, Fixings]  # by index
    dividend_yields: Mapping[str, float]
    run_off_days: int
    curves_at_expiry: CurvesOn | None = None  # None if exercised swaps are booked as trades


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

    @property
    def delivered(self) -> dict[int, str]:
        """Each expired option whose swap is booked, and the trade that is that swap."""
        return {
            int(group.members[option]): swap
            for group in self.groups
            for option, swap in group.delivered.items()
        }

    def priced_on(self, market: ScenarioSet) -> "PricedPortfolio":
        pricers, failures, today = [], [], market.take(BASE)
        last_day = np.full(len(self.trades), self.day)
        for group, required in zip(self.groups, self.group_requirements, strict=True):
            for factor in sorted(required & market.missing.keys()):
                why, trades = market.missing[factor], group.trades_needing(factor).tolist()
                group = group.without(Failure(one, "missing_market_data", why) for one in trades)
            if len(group.live):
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
                values = values * rate if to_base else values
                if pricer.settled is not None:
                    values += pricer.settled[chunk, None]
                yield members[chunk], values

    @property
    def settled(self) -> Floats:
        """[trade]: the part of its value that is paid at today's close, and carries no risk."""
        settled = np.zeros(len(self.last_day))
        for pricer in self.pricers:
            settled[pricer.group.members] = 0.0 if pricer.settled is None else pricer.settled
        return settled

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


def _decided(
    group: PricingGroup, trades: Trades, book: Ints, swaps: BookedSwaps | None, static: StaticData
) -> PricingGroup:
    """The expired trades are resolved apart, so that each day of expiry values only them."""
    expired = np.unique(
        group.instruments.positions.trade[is_decided(group.instruments, group.day, group.day)]
    )
    if not (static.curves_at_expiry and len(expired)):
        return group
    reference = ReferenceData(group.day, group.currency, static.conventions)
    instruments = resolve(trades[expired], reference)
    sides, apart = np.zeros(len(trades)), replace(group, members=expired, instruments=instruments)
    sides[expired] = exercised_sides(apart, static.curves_at_expiry)
    if swaps and (own := swaps.of_group(int(trades.pricing_group[0]))):
        booked = partial(deliveries, group.instruments, book, own, resolve(own.trades, reference))
        return with_exercises(group, sides, booked)
    return with_exercises(group, sides, lambda options: ())


def _members(trades: Trades) -> list[Ints]:
    order = np.argsort(trades.pricing_group, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(trades.pricing_group[order])) + 1)[: len(order)]


def resolve_portfolio(
    trades: Trades,
    market: Market,
    row: int,
    static: StaticData,
    earlier: ResolvedPortfolio | None = None,
    book: Ints | None = None,
    swaps: BookedSwaps | None = None,
) -> ResolvedPortfolio:
    """If `earlier` holds the very same trades, its groups of dated ones are not resolved again.
    An exercised option is replaced only by one of `swaps` that has its number in `book[trade]`."""
    known, groups = earlier.groups if earlier and earlier.trades is trades else (), []
    book = np.arange(len(trades)) if book is None else book
    for place, members in enumerate(_members(trades)):
        own, resolved = trades[members], known[place].instruments if known else None
        group = _pricing_group(own, members, resolved, market, row, static)
        groups.append(_decided(group, own, book[members], swaps, static))
    requirements = tuple(group.requirements(market) for group in groups)
    return ResolvedPortfolio(int(market.days[row]), trades, tuple(groups), requirements)


def past_expiries(
    trades: Trades, conventions: Mapping[str, SwapConvention], first_day: int, last_day: int
) -> set[tuple[IndexId, int]]:
    """Those whose curves decide an exercise that matters between these days."""
    # An expiry on a holiday at the end of a month moves back.
    is_due = trades.expiry.is_date & (trades.expiry.day <= last_day + _LONGEST_ADJUSTMENT_DAYS)
    trades, found = trades[np.flatnonzero(is_due)], set[tuple[IndexId, int]]()
    for own in map(trades.__getitem__, _members(trades)):
        held = resolve(own, ReferenceData(last_day, str(own.currency[0]), conventions))
        days = np.unique(held.expiry[is_decided(held, first_day, last_day)]).tolist()
        found.update((held.indices[0].id, day) for day in days)
    return found
