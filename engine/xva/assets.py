"""A netting set as amounts of simple assets, some of them paid only on exercise.

An asset is a zero bond, the growth of a floating period, or a share: an observable in the form in
which the paths supply it. Its price today carries all that a sensitivity needs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tailbook.engine.market.ids import IndexId
from tailbook.engine.numerics.arrays import NO_FLOATS, NO_INTS, Bools, Floats, Ints, owners_of
from tailbook.engine.pricing.observables import Observable, Observables
from tailbook.engine.pricing.pricer import Pricer
from tailbook.engine.pricing.weights import itemised_weights
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.time.dates import DAY_BITS

NO_OPTION = -1
_KIND_BITS = 3


class Asset(IntEnum):
    BOND = 0
    TERM_PERIOD = 1
    OVERNIGHT_PERIOD = 2
    SHARE = 3
    DEPOSIT = 4  # at the discounting rate, from today


class Claim(IntEnum):
    EXCHANGE = 0  # of its first leg for its second
    CAPLET = 1  # the same, within one currency's rates
    SWAPTION = 2


class Stock(NamedTuple):
    symbol: str
    currency: str


class Assets(NamedTuple):
    kind: Ints
    market: Ints  # a currency; for a period an index, and for a share a stock
    start: Ints
    end: Ints


class Legs(NamedTuple):
    trade: Ints
    asset: Ints
    amount: Floats  # for a unit of notional
    until: Ints  # the day on which it leaves the set
    option: Ints
    by_strike: Floats  # the derivative of its amount


class Options(NamedTuple):
    kind: Ints
    side: Floats  # +1 if it is exercised when its first leg, or the rate, is high
    expiry: Ints  # for a caplet, the day up to which its rate's variance counts


def _keys(kind: Asset, market: int, start: Ints, end: Ints) -> Ints:
    keys: Ints = ((market << _KIND_BITS | kind.value) << DAY_BITS | start) << DAY_BITS | end
    return keys


class _Builder:
    def __init__(self, pricers: Sequence[Pricer], base: str) -> None:
        groups = [pricer.group for pricer in pricers]
        spots = [group.spot for group in groups if group.spot]
        codes = {group.currency for group in groups} | {
            one.foreign_currency or base for one in spots
        }
        self.currencies = [base, *sorted(codes - {base})]
        self.stocks = sorted({Stock(s.symbol, s.currency) for s in spots if not s.foreign_currency})
        self.indices = sorted({one.id for group in groups for one in group.instruments.indices})
        self.legs = [Legs(NO_INTS, NO_INTS, NO_FLOATS, NO_INTS, NO_INTS, NO_FLOATS)]
        self.options = [Options(NO_INTS, NO_FLOATS, NO_INTS)]

    def _assets(self, pricer: Pricer, observables: Observables, until: Ints) -> tuple[Ints, Floats]:
        """[row]: the key of each observable's asset, and how much of that it is. A forward is that
        less a zero bond. An issuer's credit stays as it is today."""
        group, today, (kind, pay_day, rate_index, start, end) = (
            pricer.group,
            pricer.today,
            observables,
        )
        keys = _keys(Asset.BOND, self.currencies.index(group.currency), pay_day, pay_day)
        amounts = np.ones(len(keys))
        for place, index in enumerate(group.instruments.indices):
            rows = (kind == Observable.FORWARD) & (rate_index == place) & (start < end)
            period = Asset.OVERNIGHT_PERIOD if index.is_overnight else Asset.TERM_PERIOD
            keys[rows] = _keys(period, self.indices.index(index.id), start[rows], end[rows])
            # The period is held to its end, and discounted over any lag at today's rates.
            logs = today.discount_curve(group.currency).log_discounts
            amounts[rows] = np.exp(logs(pay_day[rows]) - logs(end[rows]))[:, 0]
        if group.issuer:
            promised, recovered = group.issuer.credit_discounts(today, pay_day)
            amounts *= np.where(kind == Observable.RECOVERY, recovered[:, 0], promised[:, 0])
        delivered, held = kind == Observable.DELIVERY, kind == Observable.SPOT
        if (spot := group.spot) and spot.foreign_currency:
            foreign = self.currencies.index(spot.foreign_currency)
            keys[delivered] = _keys(Asset.BOND, foreign, pay_day[delivered], pay_day[delivered])
            keys[held] = _keys(Asset.DEPOSIT, foreign, np.array([today.day]), until[held])
        elif spot:  # shares that are held have their dividends reinvested
            stock, never = (
                self.stocks.index(Stock(spot.symbol, spot.currency)),
                np.zeros(1, np.int64),
            )
            keys[delivered | held] = _keys(Asset.SHARE, stock, never, never)
            amounts[delivered] = spot.yield_discounts(today, pay_day[delivered])[:, 0]
        return keys, amounts

    def _add_options(self, pricer: Pricer, observables: Observables, first_row: Ints) -> Ints:
        """[instrument]: the number of its option, or NO_OPTION."""
        instruments, live, day = pricer.group.instruments, pricer.plan.instruments, pricer.plan.day
        expiry, is_caplet = np.maximum(instruments.expiry[live], day), instruments.is_caplet[live]
        if is_caplet.any() and instruments.indices[0].is_overnight:
            start, end = observables.start[first_row], observables.end[first_row]
            expiry = np.where(is_caplet, start + (end - start) // 3, expiry)
        claims = [Claim.SWAPTION.value, Claim.CAPLET.value]
        kind = np.select([instruments.has_exercise[live], is_caplet], claims, Claim.EXCHANGE.value)
        is_option, first = (
            pricer.plan.payoffs.expiry_years >= 0,
            sum(len(o.kind) for o in self.options),
        )
        self.options.append(
            Options(kind[is_option], pricer.plan.payoffs.sign[is_option], expiry[is_option])
        )
        return np.where(is_option, first + np.cumsum(is_option) - 1, NO_OPTION)

    def add(self, pricer: Pricer) -> None:
        """Until the legs are merged, an asset is its key."""
        group, plan, payoffs = pricer.group, pricer.plan, pricer.plan.payoffs
        observables, weights = itemised_weights(
            group.instruments, group.accrued, plan.instruments, plan.day
        )
        is_held = observables.kind == Observable.SPOT
        until = np.where(is_held, plan.day + group.run_off_days, observables.pay_day)
        keys, amounts = self._assets(pricer, observables, until)
        option = self._add_options(
            pricer, observables, weights.row[weights.offsets[: len(plan.trade)]]
        )
        # A forward has two legs: its period, then a zero bond to take away.
        terms = owners_of(1 + (observables.kind[weights.row] == Observable.FORWARD))
        row, is_second = weights.row[terms], np.diff(terms, prepend=-1) == 0
        owner, in_annuity = (one[terms] for one in weights.owners())
        size = (payoffs.sign * group.instruments.positions.notional[plan.instruments])[owner]
        size *= weights.weight[terms] * np.where(is_second, -1.0, amounts[row])
        bonds = _keys(Asset.BOND, self.currencies.index(group.currency), until[row], until[row])
        last_day = np.minimum(until[row], group.last_day[plan.instruments[owner]])
        self.legs.append(
            Legs(
                trade=group.members[plan.trade[owner]],
                asset=np.where(is_second, bonds, keys[row]),
                amount=size * np.where(in_annuity, -payoffs.strike[owner], 1.0),
                until=np.maximum(last_day, plan.day + 1),
                option=option[owner],
                by_strike=-size * in_annuity,
            )
        )

    def merged(self) -> tuple[Assets, Legs]:
        """Legs are sorted by option, and those of an exchange keep their order."""
        trade, key, amount, until, option, by_strike = map(
            np.concatenate, zip(*self.legs, strict=True)
        )
        keys, asset = np.unique(key, return_inverse=True)
        is_exchange = np.concatenate(
            [*(one.kind != Claim.SWAPTION for one in self.options), [False]]
        )
        order = np.lexsort((np.where(is_exchange[option], 0, asset), trade, option))
        trade, asset, until, option = (one[order] for one in (trade, asset, until, option))
        is_new = np.any(
            [np.diff(one, prepend=-2) != 0 for one in (trade, asset, until, option)], axis=0
        )
        # A caplet already fixed has the same bond on both sides.
        is_new |= is_exchange[option] & (
            np.arange(len(option)) - np.searchsorted(option, option) == 1
        )
        first, mask = np.flatnonzero(is_new), (1 << DAY_BITS) - 1
        assets = Assets(
            keys >> 2 * DAY_BITS & (1 << _KIND_BITS) - 1,
            keys >> 2 * DAY_BITS + _KIND_BITS,
            keys >> DAY_BITS & mask,
            keys & mask,
        )
        amounts, slopes = (
            np.bincount(np.cumsum(is_new) - 1, one[order]).astype(np.float64)
            for one in (amount, by_strike)
        )
        return assets, Legs(
            trade[first], asset[first], amounts, until[first], option[first], slopes
        )


@dataclass(frozen=True)
class Flows:
    day: int
    currencies: tuple[str, ...]  # the base currency first
    indices: tuple[IndexId, ...]
    stocks: tuple[Stock, ...]
    assets: Assets
    legs: Legs
    options: Options
    notional: Floats  # [trade]

    @classmethod
    def of(cls, pricers: Sequence[Pricer], notional: Floats, day: int, base: str) -> "Flows":
        """The pricers are those of the trades with a notional of one."""
        built = _Builder(pricers, base)
        for pricer in pricers:
            built.add(pricer)
        options = Options(*map(np.concatenate, zip(*built.options, strict=True)))
        markets = tuple(built.currencies), tuple(built.indices), tuple(built.stocks)
        return cls(day, *markets, *built.merged(), options, notional)

    @property
    def is_period(self) -> Bools:
        """[asset]"""
        return np.isin(self.assets.kind, [Asset.TERM_PERIOD, Asset.OVERNIGHT_PERIOD])

    @property
    def currency_of_asset(self) -> Ints:
        currency, is_share = self.assets.market.copy(), self.assets.kind == Asset.SHARE
        for rows, markets in ((is_share, self.stocks), (self.is_period, self.indices)):
            places = [self.currencies.index(one.currency) for one in markets]
            currency[rows] = np.array(places, dtype=np.int64)[currency[rows]]
        return currency

    def log_prices(self, market: ScenarioSet, exchange_rates: Sequence[Floats]) -> Floats:
        """[asset, state], in the base currency. Without a curve, rates are zero."""
        (kind, place_of, start, end), currency = self.assets, self.currency_of_asset
        logs = np.zeros((len(kind), len(market.dates)))
        for place, index in enumerate(self.indices):
            ours, curve = self.is_period & (place_of == place), market.curves[index]
            logs[ours] = curve.log_discounts(start[ours]) - curve.log_discounts(end[ours])
        for place, code in enumerate(self.currencies):
            if market.has_curve(code):
                ours = (currency == place) & (kind < Asset.SHARE)
                logs[ours] += market.discount_curve(code).log_discounts(end[ours])
        logs += np.log(np.array(exchange_rates))[currency]
        for asset in np.flatnonzero(kind == Asset.SHARE):
            logs[asset] += np.log(market.price({self.stocks[place_of[asset]].symbol: 1}))
        return logs
