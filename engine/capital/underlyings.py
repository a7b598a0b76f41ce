"""Instruments as the standardised methods see them: an underlying, or a European option on one."""

from dataclasses import dataclass

import numpy as np

from tailbook.engine.models.european import EuropeanOptions
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.pricing.pricer import Pricer
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.time.dates import DAYS_PER_YEAR, NO_DAY


@dataclass(frozen=True)
class Underlyings:
    """A row for each instrument, in the base currency. Times are years from now."""

    trade: Ints  # its place in the portfolio
    amount: Floats  # the notional of floating coupons; of anything else, its present value
    expiry: Floats  # negative for what is no option
    next_reset: Floats
    maturity: Floats
    terms: EuropeanOptions  # what has no annuity has a scale of zero, and no forward

    def only(self, rows: Bools) -> "Underlyings":
        arrays = self.amount, self.expiry, self.next_reset, self.maturity
        amount, expiry, next_reset, maturity = (one[rows] for one in arrays)
        return Underlyings(
            self.trade[rows], amount, expiry, next_reset, maturity, self.terms.only(rows)
        )

    @property
    def is_option(self) -> Bools:
        return self.expiry >= 0


def _next_resets(pricer: Pricer) -> Ints:
    """The day up to which each instrument's first floating coupon is known."""
    instruments, known = pricer.group.instruments, pricer.plan.accrued
    leg = instruments.legs[0].of_instrument[pricer.plan.instruments]
    days = instruments.underlying.coupons.start[known.first_unpaid[leg]]
    has_fixed = known.offsets[leg] < known.offsets[leg + 1]
    days[has_fixed] = known.until[known.offsets[leg[has_fixed]]]
    return days


def underlyings_of(pricer: Pricer, base: ScenarioSet, kept: Bools) -> Underlyings:
    """Those of the `kept` trades. `base` has the unshocked state alone."""
    group, plan, payoffs = pricer.group, pricer.plan, pricer.plan.payoffs
    every, floats = np.arange(len(plan.trade)), bool(group.instruments.indices)
    underlying, annuity = pricer.legs(every, base)
    forward = np.divide(underlying, annuity, out=np.full(annuity.shape, np.nan), where=annuity != 0)
    notional = base.price(group.to_base)[0] * payoffs.notional
    maturity = group.instruments.maturity[plan.instruments]
    next_reset, maturity = (
        (np.where(plan.settled_on == NO_DAY, days, plan.settled_on) - plan.day) / DAYS_PER_YEAR
        for days in (_next_resets(pricer) if floats else maturity, maturity)
    )
    found = Underlyings(
        trade=group.members[plan.trade],
        amount=notional if floats else notional * underlying[:, 0],
        expiry=payoffs.expiry_years,
        next_reset=next_reset,
        maturity=np.maximum(maturity, 0),
        terms=EuropeanOptions(
            scale=notional * annuity[:, 0],
            forward=forward[:, 0],
            strike=payoffs.strike,
            std_dev=pricer.std_devs(every, forward, base)[:, 0],
            sign=payoffs.sign,
            is_normal=floats,
        ),
    )
    return found.only(kept[found.trade] & (found.amount != 0))
