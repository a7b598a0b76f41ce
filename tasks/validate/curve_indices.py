"""Which index makes each curve on each day."""

import numpy as np
import polars as pl

from tailbook.engine.market.closures import Closures
from tailbook.engine.numerics.arrays import Ints
from tailbook.tasks.common.frames import day_numbers
from tailbook.tasks.settings import Settings

INDEX_KEY = pl.format("{} {}", "currency", "index")
_QUOTE = ["date", "currency", "tenor"]


def _with_late_names(rows: pl.DataFrame, quote: str) -> pl.DataFrame:
    """A day that was loaded with no index is on a former one, if a later load repeats most of its
    quotes under that name."""
    unnamed, former = rows.filter(rank=0), rows.filter(pl.col("rank") > 0, discounts=False)
    again = (
        unnamed.join(former, on=_QUOTE, suffix="_named")
        .filter(pl.col("load_id_named") > pl.col("load_id"))
        .group_by("date", "currency", "index_named", "rank_named")
        .agg(share=(pl.col(quote) == pl.col(f"{quote}_named")).mean())
        .filter(pl.col("share") >= 0.5)
        .sort("rank_named")
        .unique(["date", "currency"], keep="first")
        .with_columns(rank=pl.lit(0, rows["rank"].dtype))
    )
    if again.is_empty():
        return rows
    return (
        rows.join(again, on=["date", "currency", "rank"], how="left")
        .with_columns(
            index=pl.coalesce("index_named", "index"), rank=pl.coalesce("rank_named", "rank")
        )
        .filter(pl.col("load_id") == pl.col("load_id").max().over(*_QUOTE, "index"))
        .select(rows.columns)
    )


def with_roles(
    rows: pl.DataFrame, quote: str, settings: Settings, closures: Closures, days: Ints
) -> pl.DataFrame:
    """Adds `discounts`, and `is_spare` where another index makes that curve on that day. The rows
    are those of the standard indices, the former ones and those that discount."""
    order = [*settings.former_curves, *settings.discounting_curves]
    rows = rows.with_columns(
        discounts=INDEX_KEY.is_in(settings.discounting_curves).fill_null(value=False),
        rank=INDEX_KEY.replace_strict(
            order, range(1, len(order) + 1), default=0, return_dtype=pl.Int64
        ).fill_null(0),
    )
    rows = _with_late_names(rows, quote)
    is_outranked = pl.col("rank") > pl.col("rank").min().over("date", "currency", "discounts")
    rows = rows.with_columns(is_spare=is_outranked)
    is_former = (pl.col("rank") > 0) & ~pl.col("discounts")
    parts = [rows.filter(~is_former)]
    # Beside its successor, a former index does not return for a gap that can be filled.
    for part in rows.filter(is_former).sort("date").partition_by("currency", "index"):
        open_days = np.cumsum(~closures.is_closed(part["currency"][0], days))
        clock = pl.lit(pl.Series(open_days[np.searchsorted(days, day_numbers(part["date"]))]))
        waited = clock - pl.when("is_spare").then(clock).forward_fill()
        is_spare = (waited <= settings.data.max_fill_days).fill_null(value=False)
        parts.append(part.with_columns(is_spare=is_spare))
    return pl.concat(parts).drop("rank")
