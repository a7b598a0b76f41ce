"""Between polars columns and the engine's arrays."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.products.trades import DateOrTenor
from tailbook.engine.time.dates import NO_DAY, Period


def floats(column: pl.Series) -> Floats:
    """Null becomes NaN. A copy, because numba compiles afresh for a read-only array."""
    return np.array(column.cast(pl.Float64).to_numpy(), dtype=np.float64)


def day_numbers(column: pl.Series) -> Ints:
    return np.array(column.cast(pl.Int64).to_numpy(), dtype=np.int64)


def dates_or_tenors(column: pl.Series) -> DateOrTenor:
    """From text that is a date or a tenor."""
    day = column.str.to_date("%Y-%m-%d", strict=False)
    periods = {
        text: Period.parse(text) for text in column.filter(day.is_null()).drop_nulls().unique()
    }
    months, days = (
        column.replace_strict(
            list(periods), [period[part] for period in periods.values()], default=0
        )
        if periods
        else pl.zeros(len(column), pl.Int64, eager=True)
        for part in (0, 1)
    )
    return DateOrTenor(
        day_numbers(day.cast(pl.Int64).fill_null(NO_DAY)), *map(day_numbers, (months, days))
    )


NamedRows = tuple[str, pl.DataFrame]


def nullable(values: Floats) -> pl.Series:
    return pl.Series(values, nan_to_null=True)


def dates_of(days: Ints) -> pl.Series:
    return pl.Series(days).cast(pl.Date)


def each(names: Iterable[str], times: int) -> pl.Series:
    series = pl.Series(list(names), dtype=pl.String)
    return series.gather(np.repeat(np.arange(len(series)), times))
