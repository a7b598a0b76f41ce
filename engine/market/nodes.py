"""The expiry-by-tenor points of a swaption cube."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from tailbook.engine.market.conventions import SwapConvention
from tailbook.engine.market.curve_history import CurveHistory
from tailbook.engine.market.curves import SwapCurves
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.numerics.grid import Grid
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import DAYS_PER_YEAR, Period, add_months

# The tenor of a node that prices caplets. Such nodes lie apart from the swaptions' in the grid.
CAPLET = Period(0)
CAPLET_ROWS = 1000.0


def node_name(expiry: Period, tenor: Period) -> str:
    return f"{expiry} caplet" if tenor == CAPLET else f"{expiry}x{tenor}"


@dataclass(frozen=True)
class Nodes:
    pairs: tuple[tuple[Period, Period], ...]  # (expiry, tenor), sorted
    periods: Ints  # [node]: months and days of the expiry, then of the tenor

    @classmethod
    def of(cls, pairs: tuple[tuple[Period, Period], ...]) -> "Nodes":
        return cls(pairs, np.array(pairs, dtype=np.int64).reshape(-1, 4))

    def __len__(self) -> int:
        return len(self.pairs)

    def only(self, keep: Bools) -> "Nodes":
        return Nodes(tuple(compress(self.pairs, keep)), self.periods[keep])

    @cached_property
    def names(self) -> list[str]:
        return [node_name(*pair) for pair in self.pairs]

    @property
    def is_caplet(self) -> Bools:
        is_caplet: Bools = self.periods[:, 2:].sum(axis=1) == 0
        return is_caplet

    def grid(self, expiry_years: Floats | None = None) -> Grid:
        """By actual time to expiry where that is given, else by the nominal one."""
        nominal = self.periods[:, ::2] / 12 + self.periods[:, 1::2] / DAYS_PER_YEAR
        years = nominal[:, 0] if expiry_years is None else expiry_years
        return Grid(years + CAPLET_ROWS * self.is_caplet, nominal[:, 1])

    def forwards(self, curves: SwapCurves, convention: SwapConvention) -> tuple[Floats, Floats]:
        """Each node's years to expiry, and its forward rate in each scenario."""
        expiry_months, expiry_days, tenor_months, tenor_days = self.periods.T
        unadjusted = add_months(np.full(len(self), curves.forward.day), expiry_months) + expiry_days
        expiry = calendar(convention.calendar).modified_following(unadjusted)
        start = convention.spot(expiry)
        maturity = (
            add_months(start, np.where(self.is_caplet, convention.caplet_months, tenor_months))
            + tenor_days
        )
        legs = convention.fixed_legs(start, maturity)
        floating = None if curves.is_single else convention.floating_legs(start, maturity)
        return (expiry - curves.forward.day) / DAYS_PER_YEAR, curves.swap_rates(legs, floating)


def node_forwards(
    nodes: Nodes, curves: CurveHistory, discounting: CurveHistory | None = None
) -> tuple[Floats, Floats]:
    """[day, node]: forward swap rates and years to expiry; NaN on a day with no curve."""
    forward, expiry = np.full((2, len(curves.days), len(nodes)), np.nan)
    for row in range(len(curves.days)):
        if len(nodes) and curves.on_curve(row).any():
            expiry[row], forward[row, :, None] = nodes.forwards(
                curves.swap_curves(row, discounting), curves.model.convention
            )
    return forward, expiry
