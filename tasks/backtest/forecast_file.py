"""Reading a file of anyone's forecasts, with its signs set right or refused."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.ingest.files import read_bytes
from tailbook.tasks.ingest.reader import read_table
from tailbook.tasks.ingest.text_table import refuse_any
from tailbook.tasks.inputs.kinds import Column, Kind
from tailbook.tasks.inputs.options import ReadOptions
from tailbook.tasks.inputs.spelling import plain

MOST_ROWS = 1_000_000
_FIGURES = ("var", "es", "es_var")
# A VaR below zero, a sure gain, is rare. More than this share of them is a mixed convention.
_MOST_NEGATIVE = 0.05
# The rank correlation of P&L and its probability is near 1, or near -1 if either is reversed.
_REVERSED = -0.5
_LOSS_HEADINGS = ("loss", "losses")
_FORECASTS = Kind(
    "forecasts",
    key=("book", "date"),
    columns=(
        Column("date", "date"),
        Column("pnl", "rate", other_names=(*_LOSS_HEADINGS, "return", "returns", "hypothetical")),
        *(Column(name, "rate", required=False) for name in (*_FIGURES, "tail_probability")),
        Column("book", "text", required=False, default="total"),
    ),
    quote="pnl",
)


@dataclass(frozen=True)
class Forecasts:
    rows: pl.DataFrame  # by book and date; only the columns that have values
    headings: dict[str, str]
    notes: list[str]


def _as_loss(file: Path, rows: pl.DataFrame, name: str, notes: list[str]) -> pl.DataFrame:
    negative, positive = int((rows[name] < 0).sum()), int((rows[name] > 0).sum())
    if negative and not positive:
        notes.append(f"every {name} is negative, so it is read as a P&L, and its sign is reversed")
        return rows.with_columns(-pl.col(name))
    if negative > _MOST_NEGATIVE * (negative + positive):
        why = f"{negative:,} of its {name} are negative and {positive:,} positive"
        is_odd = pl.col(name) < 0 if negative <= positive else pl.col(name) > 0
        refuse_any(file, rows, is_odd, f"{why}. Write a loss with one sign throughout")
    if negative:
        notes.append(
            f"{negative:,} of its {name} are negative, and are read as forecasts of a gain"
        )
    return rows


def _check_probabilities(file: Path, rows: pl.DataFrame) -> None:
    probability = pl.col("tail_probability")
    refuse_any(file, rows, ~probability.is_between(0, 1), "tail_probability must be from 0 to 1")
    known = rows.drop_nulls("tail_probability")
    if known.select(pl.corr("pnl", probability, method="spearman").fill_nan(0) < _REVERSED).item():
        raise InputError(
            f"{file}: tail_probability is high where pnl is low. It must be the forecast's "
            "probability of that loss or a worse one. If pnl is positive for a loss, say --losses."
        )


def read_forecasts(file: Path, options: ReadOptions, *, losses: bool) -> Forecasts:
    content = read_bytes(file)
    table, headings = read_table(str(file), content, options, _FORECASTS, ("date", "pnl", "var"))
    rows, notes = table.rows.sort("book", "date"), list(table.notes)
    if len(rows) > MOST_ROWS:
        raise InputError(f"{file} has {len(rows):,} rows; the limit is {MOST_ROWS:,}.")
    if rows["var"].null_count() == len(rows):
        raise InputError(f"{file} has no row with both a pnl and a var.")
    rows = rows.select(name for name in rows.columns if rows[name].null_count() < len(rows))
    if losses or plain(headings["pnl"]) in _LOSS_HEADINGS:
        rows = rows.with_columns(-pl.col("pnl"))
    for name in (*_FIGURES, "tail_probability"):
        if name in rows and (missing := rows[name].null_count()):
            notes.append(f"{missing:,} days have no {name}, and are left out of its tests")
        if name in rows and name in _FIGURES:
            rows = _as_loss(file, rows, name, notes)
    if "tail_probability" in rows:
        _check_probabilities(file, rows)
    is_idle = (pl.col("pnl") == 0) & pl.col("var").eq_missing(0)
    if idle := len(rows.filter(is_idle)):
        notes.append(f"{idle:,} days have neither P&L nor VaR, and test nothing")
    if idle == len(rows):
        raise InputError(f"{file}: every pnl and var is zero, so there is nothing to test.")
    return Forecasts(rows.filter(~is_idle), headings, notes)
