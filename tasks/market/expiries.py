"""The curves of past expiry days, which tell whether a physical swaption was exercised."""

from collections.abc import Callable
from dataclasses import replace

from tailbook.engine.market.market import Market
from tailbook.engine.pricing.exercise import curves_at_close
from tailbook.engine.pricing.portfolio import past_expiries
from tailbook.engine.products.trades import Trades
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.plan.dates import Plan


def with_expiry_curves(
    plan: Plan, trades: Trades, data: MarketData, read_market: Callable[[Plan, int], Market]
) -> MarketData:
    """`read_market` takes a plan and its first day of data."""
    if plan.settings.swaption_exercise == "booked":
        return data
    eve = int(plan.calendar.advance(plan.days[0], -1))
    expiries = past_expiries(trades, plan.settings.conventions, eve, plan.days[-1])
    since = data.window_start(plan, plan.days[0])
    found = {one: curves_at_close(data.market, *one) for one in expiries if one[1] >= since}
    if older := sorted(expiries - found.keys(), key=lambda one: one[1]):
        first, last = (int(plan.calendar.preceding(older[end][1])) for end in (0, -1))
        market = read_market(replace(plan, days=(last,)), first)
        found |= {one: curves_at_close(market, *one) for one in older}
    return replace(data, expiry_curves=found)
