"""What became of physical swaptions at their expiry."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from tailbook.engine.instruments.instruments import Instruments
from tailbook.engine.market.curves import Curves, SwapCurves
from tailbook.engine.market.ids import CurveId, DiscountId, IndexId
from tailbook.engine.market.market import Market
from tailbook.engine.notices import Failure
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.pricing.groups import PricingGroup
from tailbook.engine.pricing.kernel import leg_values
from tailbook.engine.pricing.observables import observed
from tailbook.engine.pricing.plan import pricing_plan
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.time.dates import to_date

# An index's curves at the close of a day, if it had any.
CurvesOn = Callable[[IndexId, int], SwapCurves | None]
ExpiryCurves = Mapping[tuple[IndexId, int], SwapCurves | None]


def curves_at_close(market: Market, index: IndexId, day: int) -> SwapCurves | None:
    """A day that the market lacks takes the curves of the day before it, unchanged by tenor."""
    row = market.row_of(day + 1) - 1
    if row < 0 or index not in market.curves or not market.curves[index].exists[row]:
        return None
    curves = market.swap_curves(index, row)
    forward = curves.forward.rolled_to(day, along_forwards=False)
    discount = forward if curves.is_single else curves.discount.rolled_to(day, along_forwards=False)
    return SwapCurves(forward, discount) if curves.is_finite.all() else None


def is_decided(instruments: Instruments, first_day: int, last_day: int) -> Bools:
    """Physical exercises that are past by `last_day`, into coupons that outlast `first_day`."""
    is_past = instruments.is_physical & (instruments.expiry <= last_day)
    decided: Bools = is_past & (instruments.maturity > first_day)
    return decided


def _payer_values(group: PricingGroup, held: Ints, curves: SwapCurves) -> Floats:
    """Of receiving each one's underlying for its strike, on the day of the curves."""
    index, day, positions = (
        group.instruments.indices[0].id,
        curves.forward.day,
        group.instruments.positions,
    )
    by_id: dict[CurveId, Curves] = {
        index: curves.forward,
        DiscountId.domestic(index.currency): curves.discount,
    }
    market, then = ScenarioSet(day, np.array([day]), by_id, {}), replace(group, day=day)
    plan = pricing_plan(then, market, held, then.accrued, positions.strike)
    table = observed(plan.observables, then, market, market)
    underlying, annuity = (
        leg[:, 0] for leg in leg_values(plan.payoffs.weights, np.arange(len(held)), table)
    )
    strike = positions.strike[held]
    return np.where(positions.strike_is_offset[held], -strike, underlying - strike * annuity)


def exercised_sides(expired: PricingGroup, curves_on: CurvesOn) -> Floats:
    """[trade]: the sign of the instrument that was in the money at expiry; zero at the money, and
    NaN if that day has no curve."""
    instruments, sides = expired.instruments, np.zeros(len(expired.members))
    decided = np.flatnonzero(is_decided(instruments, expired.day, expired.day))
    for expiry in np.unique(instruments.expiry[decided]).tolist():
        due, curves = (
            decided[instruments.expiry[decided] == expiry],
            curves_on(instruments.indices[0].id, expiry),
        )
        values = _payer_values(expired, due, curves) if curves else np.full(len(due), np.nan)
        sides[instruments.positions.trade[due]] = np.sign(values)
    return sides


def with_exercises(
    group: PricingGroup, sides: Floats, booked: Callable[[Ints], Iterable[tuple[int, str]]]
) -> PricingGroup:
    """`booked` gives those of some options whose swap is booked, which need no curve."""
    instruments, positions = group.instruments, group.instruments.positions
    decided = is_decided(instruments, group.day, group.day)
    side = sides[positions.trade]
    is_exercised, is_unknown = decided & (side == positions.sign), decided & np.isnan(side)
    delivered, options = {}, np.flatnonzero(is_exercised | is_unknown)
    for option, swap in booked(options):
        delivered[int(positions.trade[option])], is_exercised[option] = swap, False
    failures = [
        Failure(
            int(positions.trade[one]),
            "missing_market_data",
            f"there are no usable {group.currency} swap rates of "
            f"{to_date(instruments.expiry[one])} to tell whether it was exercised. Load them, "
            "book its swap, or close it",
        )
        for one in np.flatnonzero(is_unknown)
        if positions.trade[one] not in delivered
    ]
    return replace(group, is_exercised=is_exercised, delivered=delivered).without(failures)
