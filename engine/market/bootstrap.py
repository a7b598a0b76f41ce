"""From par rates to discount factors, for all scenarios at once."""

from dataclasses import dataclass, replace

import numpy as np

from tailbook.engine.market.conventions import Interpolation, SwapConvention
from tailbook.engine.market.curves import Curves, interpolated_discount, locate
from tailbook.engine.market.projection import forward_curve
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.numerics.grid import Blend, linear
from tailbook.engine.numerics.jit import kernel
from tailbook.engine.time.dates import DAYS_PER_YEAR, Period, add_periods, year_fraction
from tailbook.engine.time.schedules import Schedules

MAX_NEWTON_STEPS = 50
# A step this small in a log discount factor is rounding noise.
CONVERGED_STEP = 4e-15


def quoted_legs(day: int, tenors: tuple[Period, ...], convention: SwapConvention) -> Schedules:
    """The fixed legs behind par quotes. A term index is quoted as deposits under one year."""
    spot = int(convention.spot(day))
    maturity = add_periods(spot, tenors)
    legs = convention.fixed_legs(np.full(len(tenors), spot), maturity)
    if convention.overnight:
        return legs
    is_deposit = np.repeat([tenor.years < 1 for tenor in tenors], legs.counts)
    simple = year_fraction(legs.start, legs.end, convention.float_day_count)
    return replace(legs, accrual=np.where(is_deposit, simple, legs.accrual))


@kernel
def _solve_pillars(
    rates: Floats,
    offsets: Ints,
    accrual: Floats,
    segment: Ints,
    share: Floats,
    spot_share: float,
    log_discount: Floats,
) -> None:
    """Newton's method on P(spot) - P(end) = rate · Σ accrual · P(payment), pillar by pillar."""
    scenarios = rates.shape[1]
    settled, annuity, slope = np.empty(scenarios), np.empty(scenarios), np.empty(scenarios)
    for pillar in range(len(rates)):
        rate, left, right = rates[pillar], log_discount[pillar], log_discount[pillar + 1]
        first_pillar = log_discount[1]
        flow, stop = offsets[pillar], offsets[pillar + 1]
        for s in range(scenarios):
            settled[s] = 0.0
        while segment[flow] < pillar:
            before, after = log_discount[segment[flow]], log_discount[segment[flow] + 1]
            tau, along = accrual[flow], share[flow]
            for s in range(scenarios):
                settled[s] += tau * interpolated_discount(before[s], after[s], along)
            flow += 1
        span = 0.0
        for open_flow in range(flow, stop):
            span += accrual[open_flow] * share[open_flow]
        for s in range(scenarios):
            right[s] = left[s] - rate[s] * span

        spot_slope = spot_share if pillar == 0 else 0.0
        for attempt in range(MAX_NEWTON_STEPS + 1):
            for s in range(scenarios):
                annuity[s], slope[s] = settled[s], 0.0
            for open_flow in range(flow, stop):
                tau, along = accrual[open_flow], share[open_flow]
                for s in range(scenarios):
                    paid = tau * interpolated_discount(left[s], right[s], along)
                    annuity[s] += paid
                    slope[s] += along * paid
            for s in range(scenarios):
                at_spot = interpolated_discount(0.0, first_pillar[s], spot_share)
                at_end = interpolated_discount(0.0, right[s], 1.0)
                error = rate[s] * annuity[s] + at_end - at_spot
                step = error / (rate[s] * slope[s] + at_end - spot_slope * at_spot)
                # A converged scenario stays put, so that it does not depend on the others.
                slope[s] = 0.0 if min(abs(step), abs(error)) < CONVERGED_STEP else step
            moving = False
            for s in range(scenarios):
                if slope[s] != 0.0:
                    right[s] = right[s] - slope[s] if attempt < MAX_NEWTON_STEPS else np.nan
                    moving |= not np.isnan(right[s])
            if not moving:
                break


@dataclass(frozen=True)
class CurveInstruments:
    """The swaps that fix one day's pillars, and their rates in terms of the quotes."""

    day: int
    legs: Schedules
    rates_from_quotes: Blend
    tenors: tuple[Period, ...]
    convention: SwapConvention

    def project(self, par_rates: Floats, discounting: Curves) -> Curves:
        """As the curve of the floating index alone."""
        c, spot = self.convention, int(self.legs.start[0])
        months = np.array([12 if tenor.years < 1 else c.float_months for tenor in self.tenors])
        floating = c.floating_legs(
            np.full(len(months), spot), add_periods(spot, self.tenors), months
        )
        return forward_curve(discounting, self.rates_from_quotes.of(par_rates), self.legs, floating)

    def bootstrap(self, par_rates: Floats) -> Curves:
        """From `par_rates[tenor, scenario]`. A scenario that has no solution is NaN."""
        pillars = np.append(self.day, self.legs.last_end)
        rates = np.ascontiguousarray(self.rates_from_quotes.of(par_rates))
        log_discount = np.zeros((len(pillars), par_rates.shape[1]))
        spot_share = (self.legs.start[0] - self.day) / (pillars[1] - self.day)
        segment, share = locate(pillars, self.legs.end)
        _solve_pillars(
            rates, self.legs.offsets, self.legs.accrual, segment, share, spot_share, log_discount
        )
        return Curves(pillars, log_discount)


def curve_instruments(
    day: int, tenors: tuple[Period, ...], convention: SwapConvention, interpolation: Interpolation
) -> CurveInstruments:
    """`tenors` are sorted. Of two that end on the same day, the shorter makes the pillar.

    `linear_par` adds a swap for each coupon date that has no quote, at the linearly interpolated
    par rate (Bogerd, section 2.5).
    """
    pillar_tenors = tenors
    if interpolation == "linear_par":
        step = convention.fixed_months
        coupons = (Period(months) for months in range(step, tenors[-1].months, step))
        inside = {tenor for tenor in coupons if tenor.years > tenors[0].years}
        pillar_tenors = tuple(sorted(inside | set(tenors), key=lambda tenor: tenor.years))
    legs = quoted_legs(day, pillar_tenors, convention)
    latest_so_far = np.maximum.accumulate(np.append(legs.start[0], legs.last_end))
    extends = np.diff(latest_so_far) > 0
    if not extends.all():
        pillar_tenors = tuple(pillar_tenors[index] for index in np.flatnonzero(extends))
        legs = quoted_legs(day, pillar_tenors, convention)
    return CurveInstruments(
        day, legs, linear(years_of(tenors), years_of(pillar_tenors)), pillar_tenors, convention
    )


def zero_curves(day: int, tenors: tuple[Period, ...], zero_rates: Floats) -> Curves:
    """From continuously compounded ACT/365F rates, each to an unadjusted tenor from today."""
    ends, first = np.unique(add_periods(day, tenors), return_index=True)
    log_discount = -zero_rates[first] * ((ends - day) / DAYS_PER_YEAR)[:, None]
    return Curves(np.append(day, ends), np.vstack([np.zeros(zero_rates.shape[1]), log_discount]))


def years_of(periods: tuple[Period, ...]) -> Floats:
    return np.array([period.years for period in periods], dtype=np.float64)
