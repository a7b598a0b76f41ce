"""One curve's par rates, day by day."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from tailbook.engine.market.bootstrap import curve_instruments, years_of, zero_curves
from tailbook.engine.market.closures import Closures
from tailbook.engine.market.curves import Curves, SwapCurves
from tailbook.engine.market.gaps import fill_gaps
from tailbook.engine.market.model import RatesModel
from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.numerics.grid import Grid
from tailbook.engine.time.dates import Period


def tenor_grid(tenors: tuple[Period, ...]) -> Grid:
    return Grid(years_of(tenors), np.zeros(len(tenors)))


def jumps_on(jumps: Floats, rows: slice | Bools) -> Floats:
    """The jump of a day that is passed over goes to the next that is kept."""
    if isinstance(rows, slice):
        return jumps[rows]
    kept = np.zeros((rows.sum() + 1, jumps.shape[1]))
    np.add.at(kept, np.cumsum(rows) - rows, jumps)
    return kept[:-1]


@dataclass(frozen=True)
class CurveHistory:
    model: RatesModel
    days: Ints
    tenors: tuple[Period, ...]  # sorted
    par_rates: Floats  # [day, tenor]; NaN where the tenor is not on that day's curve
    is_quoted: Bools  # [day]: it has a quote of its own
    rests_on: Ints  # [day]: the earliest day whose quotes went into it
    is_closed: Bools  # [day]: by its currency's calendar
    kind: str = "swap_rates"  # any other input comes as zero rates
    # [day, tenor]: the part of the change since the day before that is a change of index.
    index_jumps: Floats | None = None

    def rows(self, rows: slice | Bools) -> "CurveHistory":
        return replace(
            self,
            days=self.days[rows],
            par_rates=self.par_rates[rows],
            is_quoted=self.is_quoted[rows],
            rests_on=self.rests_on[rows],
            is_closed=self.is_closed[rows],
            index_jumps=None if self.index_jumps is None else jumps_on(self.index_jumps, rows),
        )

    @property
    def exists(self) -> Bools:
        """[day]"""
        exists: Bools = np.any(~np.isnan(self.par_rates), axis=1)
        return exists

    def without_jumps(self) -> "CurveHistory":
        """Each day's curve as it would be on the index of the day before."""
        jumps = 0.0 if self.index_jumps is None else self.index_jumps
        return replace(self, par_rates=self.par_rates - jumps, index_jumps=None)

    def on_curve(self, row: int) -> Bools:
        return ~np.isnan(self.par_rates[row, :])

    def tenors_on(self, row: int) -> tuple[Period, ...]:
        return tuple(compress(self.tenors, self.on_curve(row)))

    def quotes(self, row: int) -> Floats:
        return self.par_rates[row, self.on_curve(row), None]

    def bootstrap(
        self, row: int, rates: Floats | None = None, discounting: Curves | None = None
    ) -> Curves:
        """From `rates[tenor, scenario]`, by default the day's own. Without `discounting`, the
        curve discounts its own swaps."""
        day, tenors, model = int(self.days[row]), self.tenors_on(row), self.model
        rates = self.quotes(row) if rates is None else rates
        if self.kind != "swap_rates":
            return zero_curves(day, tenors, rates)
        swaps = curve_instruments(day, tenors, model.convention, model.interpolation)
        return swaps.project(rates, discounting) if discounting else swaps.bootstrap(rates)

    def swap_curves(
        self,
        row: int,
        discounting: "CurveHistory | None" = None,
        rates: Floats | None = None,
        discount_rates: Floats | None = None,
    ) -> SwapCurves:
        """On a day when `discounting` has no curve, this one discounts too."""
        discount = None
        if discounting and discounting.on_curve(row).any():
            discount = discounting.bootstrap(row, discount_rates)
        forward = self.bootstrap(row, rates, discount)
        return SwapCurves(forward, discount or forward)


def curve_history(
    model: RatesModel,
    days: Ints,
    tenors: tuple[Period, ...],
    quotes: Floats,
    kind: str = "swap_rates",
    name: str = "",
    closures: Closures | None = None,
) -> tuple[CurveHistory, list[Notice]]:
    """From `quotes[day, tenor]`, NaN where there is none."""
    is_closed = (closures or Closures()).is_closed(model.currency, days)
    filled = fill_gaps(quotes, tenor_grid(tenors), model.max_fill_days, is_closed)
    sources = np.where(np.isnan(filled.values), days[:, None], days[filled.source])
    history = CurveHistory(
        model,
        days,
        tenors,
        filled.values,
        is_quoted=np.any(~np.isnan(quotes), axis=1),
        rests_on=np.column_stack([days, sources]).min(axis=1),
        is_closed=is_closed,
        kind=kind,
    )
    keys = [f"{name or model.currency} {tenor}" for tenor in tenors]
    return history, list(filled.notices(days, kind, keys))
