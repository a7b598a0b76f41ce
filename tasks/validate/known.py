"""Market quotes as they were known to a run, each with its key and any review."""

from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.tasks.inputs.kinds import ACTIONS, CURVE_KINDS, KINDS
from tailbook.tasks.store.database import frame, quoted, sql

MARKET_KINDS = tuple(name for name, kind in KINDS.items() if kind.series)


def _as_percent(column: str) -> pl.Expr:
    return (100 * pl.col(column)).round(8).cast(pl.String).str.strip_suffix(".0") + "%"


_NODE = pl.format("{} {}x{}", "currency", "expiry", "tenor")
_OFFSET = pl.col("strike_offset_bp").cast(pl.String).str.strip_suffix(".0")
_KEYS = {
    **dict.fromkeys(
        CURVE_KINDS, pl.concat_str("currency", "index", "tenor", separator=" ", ignore_nulls=True)
    ),
    "cap_vols": pl.format("{} {} {}", "currency", "tenor", _as_percent("strike").fill_null("ATM")),
    "option_vols": pl.format("{} {} {}", "symbol", "expiry", _as_percent("moneyness")),
    "swaption_vols": pl.when(pl.col("strike_offset_bp") == 0)
    .then(_NODE + " ATM")
    .when(pl.col("strike_offset_bp") > 0)
    .then(pl.format("{} +{}bp", _NODE, _OFFSET))
    .otherwise(pl.format("{} {}bp", _NODE, _OFFSET)),
    "sabr_params": _NODE,
    "fixings": pl.col("index"),
    "hazard_curves": pl.format("{} {}", "counterparty", "tenor"),
    **dict.fromkeys(("actual_pnl", "front_office_pnl"), pl.col("book")),
    "capital_charges": pl.format("{} {}", "book", "charge"),
    "crif": pl.concat_str(
        pl.col(KINDS["crif"].key[1:]).replace("", None), separator=" ", ignore_nulls=True
    ),
    **dict.fromkeys(("prices", ACTIONS, "credit_spreads", "hazard_rates"), pl.col("symbol")),
}


def known_quotes(
    connection: Connection, kind: str, first: date, last: date, last_load_id: int
) -> pl.DataFrame:
    window = {"last_load_id": last_load_id, "first": first, "last": last}
    rows = frame(connection, sql("known_quotes", table=kind, key=quoted(KINDS[kind].key)), window)
    reviews = frame(connection, sql("known_reviews"), window | {"kind": kind})
    return (
        rows.with_columns(key=_KEYS[kind])
        .join(reviews, on=["date", "key", "load_id"], how="left")
        .with_columns(is_accepted=pl.col("decision").eq_missing("accept"))
    )


def with_sources(connection: Connection, found: pl.DataFrame) -> pl.DataFrame:
    """Add the file and line of each row to its `detail`."""
    names = frame(connection, sql("load_names"))
    return found.join(names, on="load_id", maintain_order="left").with_columns(
        detail=pl.format("{} ({}, line {})", "detail", "file_name", "line")
    )
