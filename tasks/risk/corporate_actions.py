"""What splits and dividends do to the positions of a day."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tailbook.engine.market.factors import SPOT, FactorGroup
from tailbook.engine.market.market import Market
from tailbook.engine.market.price_adjustments import CorporateAction
from tailbook.engine.measures.valuation_context import ValuationContext
from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Bools, Floats
from tailbook.engine.pricing.portfolio import ResolvedPortfolio
from tailbook.engine.products.catalogue import names_where
from tailbook.engine.products.trades import Trades
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.time.dates import NO_DAY, to_date
from tailbook.tasks.validate.portfolio import Holdings

Splits = dict[str, list[CorporateAction]]


def _split_factors(held: Holdings, splits: Splits) -> Floats:
    """[trade]: the shares that each one of its written quantity has become."""
    trades, factors = held.trades, np.ones(len(held.trades))
    on_spot = np.isin(trades.product, names_where(lambda one: one.underlying == "spot"))
    for trade in np.flatnonzero(on_spot).tolist():
        for action in splits.get(trades.underlying[trade], ()):
            if action.day > held.stated[trade]:
                factors[trade] *= action.split
    return factors


def split_trades(trades: Trades, factors: Floats) -> Trades:
    """More shares at a lower strike. A strike that is relative to the forward stays."""
    strike = np.where(trades.strike_is_offset, trades.strike, trades.strike / factors)
    return replace(trades, notional=trades.notional * factors, strike=strike)


class SplitHoldings:
    """Restates holdings in the shares of a day. Days with the same holdings and splits share one
    result, so that their trades are resolved only once."""

    def __init__(self, market: Market) -> None:
        self._splits = {
            group.name: splits
            for group, history in market.series.items()
            if (splits := [one for one in history.adjustments.actions if one.split != 1])
        }
        self._days = np.sort([one.day for splits in self._splits.values() for one in splits])
        self._latest: tuple[Holdings, int, Holdings] | None = None

    def on(self, held: Holdings, day: int) -> Holdings:
        if not (count := int(np.searchsorted(self._days, day, side="right"))):
            return held
        if not (self._latest and self._latest[0] is held and self._latest[1] == count):
            self._latest = held, count, self._restated(held, day)
        return self._latest[2]

    def _restated(self, held: Holdings, day: int) -> Holdings:
        past = {
            symbol: [one for one in splits if one.day <= day]
            for symbol, splits in self._splits.items()
        }
        factors = _split_factors(held, past)
        if np.all(factors == 1):
            return held
        return replace(
            held,
            trades=split_trades(held.trades, factors),
            stated=np.maximum(held.stated, day),
            digest=hashlib.sha256(held.digest + factors.tobytes()).digest(),
        )


def _actions_on(market: Market, symbol: str, day: int) -> list[CorporateAction]:
    history = market.series.get(FactorGroup(SPOT, symbol))
    return history.adjustments.actions_on(day) if history else []


def in_new_shares(held: Holdings, portfolio: ResolvedPortfolio, market: Market, day: int) -> Bools:
    """[trade]: its stock splits on `day`, and its quantity is taken to allow for that already."""
    found = np.zeros(len(held.trades), dtype=np.bool_)
    for group in portfolio.groups:
        actions = _actions_on(market, group.spot.symbol, day) if group.spot else []
        if any(action.split != 1 for action in actions):
            found[group.members] = held.stated[group.members] >= day
    return found


def unadjusted_notices(held: Holdings, is_unadjusted: Bools, day: int) -> Iterator[Notice]:
    """For trades that were held the day before in the same terms."""
    for trade in np.flatnonzero(is_unadjusted).tolist():
        detail = (
            f"{held.trades.underlying[trade]} splits today. The trade has no date, so its quantity "
            f"is taken as stated when it was loaded, on {to_date(held.stated[trade])}, and is not "
            "adjusted. If it is in the old shares, give the trade a `date` or `booked`"
        )
        trade_id = held.names["trade_id"][trade]
        yield Notice(day, "trades", trade_id, "split_not_applied", "warning", "flagged", detail)


def dividend_effects(
    context: ValuationContext, states: ScenarioSet, day: int
) -> tuple[Floats, Floats]:
    """[trade] of yesterday's book: the carry of going ex-dividend on `day`, and the cash paid.

    Shares are paid what they lose. Forwards and options are not, so theirs is carry. The second of
    `states` is today's market with the dividends still in the prices.
    """
    portfolio, market = context.portfolio, context.base_market.market
    carry, received = np.zeros((2, len(portfolio.last_day)))
    for pricer in portfolio.pricers:
        group = pricer.group
        actions = _actions_on(market, group.spot.symbol, day) if group.spot else []
        if not (group.spot and any(action.dividend for action in actions)):
            continue
        spot, both = FactorGroup(SPOT, group.spot.symbol), states.take(np.array([1, 1]))
        prices, shares = both.series[spot].copy(), 1.0
        for action in actions:
            shares *= action.split
            prices[:, 1] -= action.dividend * shares
        both = replace(both, series=both.series | {spot: prices})
        for trades, values in replace(portfolio, pricers=(pricer,)).values(both, context.threads):
            carry[trades] = np.nan_to_num(values[:, 1] - values[:, 0])
        shareholders = group.trades_with(group.instruments.last_day == NO_DAY)
        received[shareholders], carry[shareholders] = -carry[shareholders], 0.0
    return carry * context.scale, received * context.scale
