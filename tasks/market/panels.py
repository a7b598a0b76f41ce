"""Quotes as panels: a row for each day, and a column for each series."""

import numpy as np
import polars as pl

from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.time.dates import Period
from tailbook.tasks.common.frames import day_numbers, floats


def by_length(text: str) -> tuple[float, Period]:
    period = Period.parse(text)
    return period.years, period


def panel_of(rows: pl.DataFrame, series: str, names: list[str], quote: str, days: Ints) -> Floats:
    panel = np.full((len(days), len(names)), np.nan)
    column = rows[series].cast(pl.Enum(names)).to_physical().to_numpy()
    panel[np.searchsorted(days, day_numbers(rows["date"])), column] = floats(rows[quote])
    return panel
