"""Quotes that are used as they stand, day by day: prices, option vols and credit."""

from dataclasses import dataclass, field, replace

import numpy as np

from tailbook.engine.market.closures import Closures
from tailbook.engine.market.gaps import fill_gaps
from tailbook.engine.market.price_adjustments import PriceAdjustments
from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.numerics.grid import Grid


@dataclass(frozen=True)
class SeriesHistory:
    """Arrays are [day, series]. Only the points of a surface have a grid, and so neighbours."""

    names: tuple[str, ...]
    grid: Grid | None
    values: Floats  # NaN before the first quote and once a gap is too long
    is_quoted: Bools
    rests_on: Ints  # the day of the quote
    is_closed: Bools  # [day]: by its market's calendar
    adjustments: PriceAdjustments = field(default_factory=PriceAdjustments, kw_only=True)

    def rows(self, rows: slice | Bools) -> "SeriesHistory":
        return replace(
            self,
            values=self.values[rows],
            is_quoted=self.is_quoted[rows],
            rests_on=self.rests_on[rows],
            is_closed=self.is_closed[rows],
        )


def series_history(
    kind: str,
    days: Ints,
    names: tuple[str, ...],
    grid: Grid | None,
    quotes: Floats,
    max_fill_days: int,
    *,
    symbol: str = "",
    closures: Closures | None = None,
) -> tuple[SeriesHistory, list[Notice]]:
    is_closed = (closures or Closures()).is_closed(symbol, days)
    filled = fill_gaps(quotes, grid, max_fill_days, is_closed)
    rests_on = np.where(np.isnan(filled.values), days[:, None], days[filled.source])
    history = SeriesHistory(names, grid, filled.values, ~np.isnan(quotes), rests_on, is_closed)
    return history, list(filled.notices(days, kind, names))
