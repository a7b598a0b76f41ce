"""Splits as they are written, and what a row of `corporate_actions` must have."""

import polars as pl

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.ingest import numbers

_TWO_SIDES = r"(?i)^(.+?)\s*(?::|/|-?\s*for\s*-?)\s*(.+)$"
# What a spreadsheet makes of 10:1.
_TIME_OF_DAY = r"^0\d:|:0\d$"


def ratio(text: pl.Expr, mark: str) -> pl.Expr:
    """New shares for one old, from `10`, `10:1`, `10/1` or `1-for-10`; null for anything else."""
    new, old = (numbers.number(text.str.extract(_TWO_SIDES, side), mark) for side in (1, 2))
    single = numbers.number(text, mark)
    value = pl.when((new > 0) & (old > 0)).then(new / old).when(single >= 0).then(single)
    return pl.when(~numbers.has_unit(text) & ~text.str.contains(_TIME_OF_DAY)).then(value)


def checked_actions(name: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Providers write a split of 0 for none. A split and a dividend of one day become one row."""
    split, dividend = pl.col("split"), pl.col("dividend")
    for line in rows.filter(split.is_null() & dividend.is_null())["line"].head(1):
        raise InputError(f"{name}, line {line}: it has neither a split nor a dividend.")
    for line, amount in rows.filter(dividend < 0)["line", "dividend"].head(1).rows():
        raise InputError(f"{name}, line {line}: the dividend {amount:g} is negative.")
    rows = rows.with_columns(pl.when(split > 0).then(split))
    return rows.with_columns(
        one.fill_null(one.drop_nulls().first().over("date", "symbol")) for one in (split, dividend)
    )
