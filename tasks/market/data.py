"""The market history of a run, and what is reported and supplied beside it."""

from dataclasses import dataclass, field, replace

import polars as pl

from tailbook.engine.market.curves import SwapCurves
from tailbook.engine.market.fixings import Fixings
from tailbook.engine.market.ids import IndexId
from tailbook.engine.market.market import Market
from tailbook.engine.pricing.exercise import ExpiryCurves, curves_at_close
from tailbook.engine.time.dates import to_date
from tailbook.tasks.market.hazard_curves import HazardCurves
from tailbook.tasks.market.raw_quotes import RawDay
from tailbook.tasks.plan.dates import Plan

REPORTED_KINDS = ("actual_pnl", "front_office_pnl")
# By day, kind and book.
ReportedPnl = dict[int, dict[str, dict[str, float]]]


@dataclass(frozen=True)
class MarketData:
    market: Market
    fixings: dict[str, Fixings]  # by index
    periods: dict[str, Market] = field(default_factory=dict)  # by the name of their stress test
    reported_pnl: ReportedPnl = field(default_factory=dict)
    hazard_curves: HazardCurves = field(default_factory=dict)
    supplied: dict[str, pl.DataFrame] = field(default_factory=dict)  # to capital, by kind
    stress_history: Market | None = None  # what the internal models find their stress in
    raw_days: dict[int, RawDay] = field(default_factory=dict, kw_only=True)
    expiry_curves: ExpiryCurves = field(default_factory=dict)

    def curves_at_expiry(self, index: IndexId, day: int) -> SwapCurves | None:
        if (index, day) in self.expiry_curves:
            return self.expiry_curves[index, day]
        return curves_at_close(self.market, index, day)

    def window_start(self, plan: Plan, day: int) -> int:
        """The earliest day that `day` can need; it may not have been read yet. Its P&L covers the
        trades that had scenarios on the day before."""
        days, window = self.market.days, plan.settings.longest_window
        base = self.market.rates_factors(self.market.base_currency, with_smiles=True)
        sampled = days[window.is_sampled(self.market, base)]
        start = window.moves(sampled, day - 1).start
        return int(sampled[start] if start >= 0 else plan.calendar.advance(days[0], start))

    def between(self, first_day: int, last_day: int) -> "MarketData":
        pnl = {day: one for day, one in self.reported_pnl.items() if first_day <= day <= last_day}
        is_inside = pl.col("date").is_between(to_date(first_day), to_date(last_day))
        return replace(
            self,
            market=self.market.between(first_day, last_day),
            reported_pnl=pnl,
            raw_days={d: one for d, one in self.raw_days.items() if first_day <= d <= last_day},
            supplied={kind: rows.filter(is_inside) for kind, rows in self.supplied.items()},
        )
