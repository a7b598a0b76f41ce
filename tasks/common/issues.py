"""Rows of `data_issues`, as a frame."""

from collections.abc import Iterable
from typing import TypeAlias

import polars as pl

from tailbook.engine.notices import Notice

Issues: TypeAlias = pl.DataFrame
TEXT_COLUMNS = ("kind", "key", "check_name", "severity", "action", "detail")
MOST_ROWS_OF_A_DOUBT = 20


def issues_frame(notices: Iterable[Notice]) -> pl.DataFrame:
    rows = [(n.day, n.kind, n.key, n.check_name, n.severity, n.action, n.detail) for n in notices]
    schema = {"as_of": pl.Int32} | dict.fromkeys(TEXT_COLUMNS, pl.String)
    return pl.DataFrame(rows, schema=schema, orient="row").cast({"as_of": pl.Date})


def condensed(issues: pl.DataFrame) -> pl.DataFrame:
    """A doubt that a day raises about much of a curve or cube is one row, under its currency.

    Quotes that were changed or left out always keep their own rows.
    """
    alike = ("as_of", "kind", "market", "check_name", "severity", "action")
    issues = issues.with_columns(market=pl.col("key").str.head(3)).sort("key")
    is_many = (
        pl.col("action").is_in(["flagged", "bounded"])
        & pl.col("kind").is_in(["swap_rates", "swaption_vols", "sabr_params"])
        & (pl.len().over(alike) > MOST_ROWS_OF_A_DOUBT)
    )
    example = pl.format("{} cases, such as {}: {}", pl.len(), pl.first("key"), pl.first("detail"))
    many = issues.filter(is_many).group_by(alike).agg(detail=example).with_columns(key="market")
    return pl.concat([issues.filter(~is_many), many], how="diagonal").drop("market")
