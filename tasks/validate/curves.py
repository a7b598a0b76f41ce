"""Bringing every kind of curve input to one rate for each date, curve and tenor."""

import numpy as np
import polars as pl

from tailbook.engine.market.curves import Curves
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.time.dates import DAYS_PER_YEAR, Period, add_periods, to_day
from tailbook.tasks.common.frames import dates_or_tenors, day_numbers, floats

# Maturities that are dates differ from day to day, and risk factors must not.
_YEARS = (*range(2, 31), *range(35, 101, 5))
STANDARD_TENORS = tuple(
    map(
        Period.parse,
        [
            "1W",
            "2W",
            *(f"{n}M" for n in (1, 2, 3, 4, 5, 6, 9, 12, 15, 18, 21)),
            *(f"{n}Y" for n in _YEARS),
        ],
    )
)
# A maturity counted from spot lies a few days past its tenor.
_SPOT_DAYS = 10


def with_rates(kind: str, rows: pl.DataFrame) -> pl.DataFrame:
    """A discount factor gets its zero rate. One that has no time to run says nothing."""
    if kind != "discount_factors":
        return rows.with_columns(rate="zero_rate") if kind == "zero_rates" else rows
    today, tenors = day_numbers(rows["date"]), dates_or_tenors(rows["tenor"])
    rows = rows.with_columns(days=tenors.counted_from(today) - today, is_dated=tenors.is_date)
    factor = pl.col("discount_factor")
    return rows.filter(pl.col("days") > 0).with_columns(
        rate=pl.when(factor > 0).then(-factor.log() * DAYS_PER_YEAR / pl.col("days"))
    )


def _resampled(rows: pl.DataFrame) -> pl.DataFrame:
    """Each tenor keeps the key and the source of the nearest quote."""
    if not rows["is_dated"].any():
        return rows
    rows = rows.sort("days", "tenor").unique("days", keep="first", maintain_order=True)
    today, days = to_day(rows["date"][0]), day_numbers(rows["days"])
    curve = Curves(
        np.append(0, days), np.append(0.0, np.log(floats(rows["discount_factor"])))[:, None]
    )
    ends = add_periods(today, STANDARD_TENORS) - today
    ends = ends[: np.searchsorted(ends, days[-1] - _SPOT_DAYS) + 1]
    nearest: Ints = np.abs(ends[:, None] - days).argmin(axis=1)
    return rows[nearest.tolist(), :].with_columns(
        tenor=pl.Series([str(tenor) for tenor in STANDARD_TENORS[: len(ends)]]),
        rate=-curve.log_discounts(ends)[:, 0] * DAYS_PER_YEAR / ends,
    )


def on_tenors(rows: pl.DataFrame) -> pl.DataFrame:
    if "is_dated" not in rows or rows.is_empty():
        return rows
    return pl.concat(map(_resampled, rows.partition_by("date", "currency", "index")))
