"""Discount and forward curves, one for each scenario on shared pillars."""

from dataclasses import dataclass

import numpy as np

from tailbook.engine.numerics.arrays import Bools, Floats, Ints, aligned, distinct
from tailbook.engine.numerics.elementary import exp
from tailbook.engine.numerics.intrinsics import multiply_add
from tailbook.engine.numerics.jit import inlined, lean
from tailbook.engine.numerics.rows import weighted_rows
from tailbook.engine.time.schedules import Schedules


@inlined
def interpolated_discount(left: float, right: float, share: float) -> float:
    return exp(multiply_add(share, right - left, left))


@lean
def _discounts(log_discount: Floats, segment: Ints, share: Floats, out: Floats) -> None:
    for row in range(len(segment)):
        left, right = log_discount[segment[row]], log_discount[segment[row] + 1]
        target, weight = out[row], share[row]
        for scenario in range(len(target)):
            target[scenario] = interpolated_discount(left[scenario], right[scenario], weight)


@lean
def _annuities(table: Floats, offsets: Ints, rows: Ints, accrual: Floats, out: Floats) -> None:
    for leg in range(len(out)):
        first, stop = offsets[leg], offsets[leg + 1]
        weighted_rows(table, rows[first:stop], accrual[first:stop], out[leg])


def locate(pillars: Ints, days: Ints) -> tuple[Ints, Floats]:
    """The segment of each day and how far along it lies; over 1 beyond the last pillar."""
    segment = np.clip(np.searchsorted(pillars, days) - 1, 0, len(pillars) - 2)
    return segment, (days - pillars[segment]) / (pillars[segment + 1] - pillars[segment])


@dataclass(frozen=True)
class Curves:
    """Log-linear discount factors. The first pillar is the valuation day, where they are 1.

    Beyond the last pillar the last forward rate continues.
    """

    pillars: Ints
    log_discount: Floats  # [pillar, scenario]

    @property
    def day(self) -> int:
        return int(self.pillars[0])

    def take(self, scenarios: Ints | slice) -> "Curves":
        return Curves(self.pillars, np.ascontiguousarray(self.log_discount[:, scenarios]))

    @property
    def is_finite(self) -> Bools:
        """[scenario]"""
        finite: Bools = np.all(np.isfinite(self.log_discount), axis=0)
        return finite

    def rolled_to(self, day: int, *, along_forwards: bool) -> "Curves":
        """On a later day: as the first scenario's forwards imply, or else unchanged by tenor.
        What each scenario adds stays fixed by time to maturity."""
        elapsed = day - self.day
        if not along_forwards:
            return Curves(self.pillars + elapsed, self.log_discount)
        pillars = np.union1d(self.pillars[self.pillars > day], self.pillars + elapsed)
        forward = Curves(self.pillars, self.log_discount[:, :1]).log_discounts(pillars)
        by_maturity = self.log_discounts(pillars - elapsed)
        return Curves(pillars, forward - forward[0] + (by_maturity - by_maturity[:, :1]))

    def log_discounts(self, days: Ints) -> Floats:
        segment, share = locate(self.pillars, days)
        left = self.log_discount[segment]
        return left + share[:, None] * (self.log_discount[segment + 1] - left)

    def discounts(self, days: Ints) -> Floats:
        """[day, scenario]"""
        out = aligned(len(days), self.log_discount.shape[1])
        _discounts(self.log_discount, *locate(self.pillars, days), out)
        return out


@dataclass(frozen=True)
class SwapCurves:
    """The forward curve of an index, and the curve that discounts its coupons."""

    forward: Curves
    discount: Curves

    @property
    def is_single(self) -> bool:
        return self.forward is self.discount

    @property
    def is_finite(self) -> Bools:
        """[scenario]"""
        return self.forward.is_finite & self.discount.is_finite

    def discounted_growth(self, start: Ints, end: Ints, pay_day: Ints) -> Floats:
        """[period, scenario]: one unit grown at the index from `start` to `end`, then paid."""
        growth = self.forward.discounts(start) / self.forward.discounts(end)
        return growth * self.discount.discounts(pay_day)

    def swap_rates(self, fixed: Schedules, floating: Schedules | None = None) -> Floats:
        """[leg, scenario]: the par rates of swaps that have not started (Bogerd 2.52).

        The floating legs matter only where there are two curves.
        """
        days, rows = distinct(np.concatenate([fixed.first_start, fixed.end]))
        table = self.discount.discounts(days)
        start_rows, end_rows = np.split(rows, [len(fixed.offsets) - 1])
        annuities = np.empty((len(start_rows), table.shape[1]))
        _annuities(table, fixed.offsets, end_rows, fixed.accrual, annuities)
        values = table[start_rows] - table[end_rows[fixed.offsets[1:] - 1]]
        if not self.is_single and floating and len(floating.end):
            grown = self.discounted_growth(floating.start, floating.end, floating.end)
            basis = grown - self.discount.discounts(floating.start)
            values += np.add.reduceat(basis, floating.offsets[:-1])
        return values / annuities
