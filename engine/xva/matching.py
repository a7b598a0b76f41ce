"""Moving each option's strike until the model, which has no smile, gives it the book's value.

Unlike a vol or a cash amount of its own, that leaves it a martingale that never changes sign.
"""

from dataclasses import replace

import numpy as np

from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.xva.assets import NO_OPTION, Claim
from tailbook.engine.xva.pricing import Pricing
from tailbook.engine.xva.valuation import Valuation

_MOST_STEPS = 40
# Of the sizes of its legs. An option that is worth less is left alone.
_TOLERANCE = 1e-11
_LARGEST_RATE_STEP = 0.005
_LARGEST_SHARE_OF_STRIKE = 0.25


def matched(pricing: Pricing, wanted: Floats) -> Pricing:
    """`wanted[option]` is for a unit notional. A trade's options on one side, such as a cap's
    caplets, move together. By Newton's method on the log of their value."""
    flows, count = pricing.flows, 2 * len(pricing.flows.notional)
    strip = 2 * flows.legs.trade[pricing.first_leg] + (flows.options.side < 0)
    wanted = np.bincount(strip, wanted, count).astype(np.float64)
    legs, options = flows.legs, np.flatnonzero(flows.legs.option != NO_OPTION)
    strip, prices = strip[legs.option[options]], np.exp(pricing.log_prices[legs.asset[options]])
    amounts, by_strike = legs.amount[options], legs.by_strike[options]
    tolerance = _TOLERANCE * np.bincount(strip, np.abs(amounts) * prices, count)
    has_price_strike = (flows.options.kind[legs.option[options]] == Claim.EXCHANGE) & (
        by_strike != 0
    )
    unit, moved = replace(flows, notional=np.ones(len(flows.notional))), np.zeros(count)
    for _ in range(_MOST_STEPS):
        now = legs.amount.copy()
        now[options] += moved[strip] * by_strike
        trial = Pricing(
            replace(unit, legs=legs._replace(amount=now)), pricing.dynamics, pricing.log_prices
        )
        by_leg = Valuation(trial, 0, flows.day, None).leg_values()[1][options]
        values = np.bincount(strip, by_leg, count)
        is_off = (tolerance > 0) & (wanted > tolerance) & (np.abs(values - wanted) > tolerance)
        if not is_off.any():
            break
        per_amount = np.divide(
            by_leg, now[options], out=np.zeros(len(strip)), where=now[options] != 0
        )
        slope, toward = (np.bincount(strip, by_strike * one, count) for one in (per_amount, prices))
        largest = np.full(count, _LARGEST_RATE_STEP)
        largest[strip[has_price_strike]] = _LARGEST_SHARE_OF_STRIKE * np.abs(
            now[options[has_price_strike]]
        )
        has_slope = is_off & (values > 0) & (slope != 0)
        step = np.where(is_off, np.sign(toward) * largest, 0.0)
        step[has_slope] = (
            np.log(wanted[has_slope] / values[has_slope]) * values[has_slope] / slope[has_slope]
        )
        moved += np.clip(step, -largest, largest)
    return Pricing(
        replace(trial.flows, notional=flows.notional), pricing.dynamics, pricing.log_prices
    )
