"""Every backtest of a file of forecasts. It needs no workspace."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import polars as pl
from pydantic import BaseModel, ConfigDict, Field

from tailbook.engine.backtests.nulls import Null
from tailbook.engine.backtests.samples import Samples
from tailbook.engine.backtests.severity import LEAST_PROBABILITY
from tailbook.engine.backtests.verdicts import Standard
from tailbook.engine.measures.estimators import Measure
from tailbook.engine.numerics.arrays import Floats
from tailbook.tasks.backtest.forecast_file import Forecasts, read_forecasts
from tailbook.tasks.backtest.rows import backtest_rows
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.frames import floats
from tailbook.tasks.common.outcome import Backtest
from tailbook.tasks.ingest.text_table import refuse_any
from tailbook.tasks.inputs.options import ReadOptions
from tailbook.tasks.inputs.spelling import confidence_named

Level = Annotated[float, Field(ge=0.5, le=0.99999)]
COLUMNS = (
    "as_of", "book", "method", "measure", "confidence", "test", "observations", "exceptions",
    "statistic", "p_value", "verdict", "finite_p_value", "finite_verdict", "pnl_type", "note",
)  # fmt: skip
MOST_BOOKS = 100
DEFAULT_CONFIDENCE = 0.99
# A long file gets fewer simulations by default, so that it is still answered in seconds.
_SIMULATIONS, _FEWEST_SIMULATIONS, _SIMULATED_DAYS = 9999, 999, 30_000_000
_ROUNDING = 1e-6


class BacktestOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    confidence: Level | None = None
    es_confidence: Level | None = None
    window: int | None = Field(None, ge=2, le=10_000)
    estimator: Literal["order_statistic", "interpolated", "fractional"] = "order_statistic"
    losses: bool = False
    significance: float = Field(0.05, gt=0, lt=1)
    min_observations: int = Field(30, ge=2)
    simulations: int | None = Field(None, ge=99, le=100_000)
    seed: int = Field(1, ge=0, lt=2**63)


def _level(file: Path, heading: str, option: str, given: float | None) -> float | None:
    stated = confidence_named(heading)
    if stated and given and stated != given:
        raise InputError(
            f"{file}: the column {heading!r} is at {stated}, and {option} says {given}."
        )
    return given or stated


def _null(measure: Measure, window: int | None) -> Null:
    if window is None:
        return Null()
    try:
        measure.rank_weights(window)
    except ValueError as error:
        raise InputError(f"--window: {error}.") from None
    return Null.of(measure, window, is_history=True, age_decay=None)


def _depth(probability: pl.Expr, tail: float, null: Null) -> pl.Expr:
    """A window's probability says how many of its scenarios were worse than the loss."""
    if null.window and null.points:
        share = (probability * null.window + _ROUNDING).floor() / null.points
    else:
        share = probability / tail
    return (1 - share).round(14).clip(0, 1)


def _samples(books: list[str], rows: pl.DataFrame) -> Samples:
    book = rows["book"].cast(pl.Enum(books)).to_physical().to_numpy()
    day = rows.select(pl.int_range(pl.len()).over("book")).to_series().to_numpy()

    def panel(column: str) -> Floats:
        values = np.full((len(books), day.max(initial=0) + 1), np.nan)
        if column in rows:
            values[book, day] = floats(rows[column])
        return values

    return Samples.observed(*map(panel, ("pnl", "var", "es", "depth")))


def _of_es(
    file: Path, read: Forecasts, measure: Measure, null: Null, var_level: float
) -> pl.DataFrame:
    rows, tail_var = read.rows, "var" if measure.confidence == var_level else None
    tail_var = "es_var" if "es_var" in rows else tail_var
    parts = {name: pl.col(name) for name in ("book", "line", "pnl")}
    if "es" in rows and tail_var:
        parts |= {"var": pl.col(tail_var), "es": pl.col("es")}
        why = (
            f"the ES is less than the {tail_var}, which cannot be at one confidence. If the ES has "
            "a lower one, give it with --es-confidence"
        )
        refuse_any(
            file, rows, pl.col("es") < pl.col(tail_var) - _ROUNDING * pl.col("es").abs(), why
        )
    if "tail_probability" in rows:
        parts["depth"] = _depth(pl.col("tail_probability"), measure.tail, null)
        if not null.window and (impossible := (rows["tail_probability"] < LEAST_PROBABILITY).sum()):
            read.notes.append(
                f"{impossible:,} tail probabilities are zero or nearly, and berkowitz_tail takes "
                f"them as {LEAST_PROBABILITY:g}. For a historical simulation give its --window"
            )
    return rows.select(**parts).drop_nulls()


def backtest_file(file: Path, options: BacktestOptions, reading: ReadOptions) -> Backtest:
    read = read_forecasts(file, reading, losses=options.losses)
    keys = read.rows.group_by("book", maintain_order=True).agg(
        as_of=pl.col("date").max(), days=pl.len()
    )
    books, days = keys["book"].to_list(), int(keys["days"].to_numpy().max())
    if len(books) > MOST_BOOKS:
        raise InputError(f"{file} has {len(books):,} books; the limit is {MOST_BOOKS}.")
    var_level = _level(file, read.headings["var"], "--confidence", options.confidence)
    if var_level is None:
        var_level = DEFAULT_CONFIDENCE
        read.notes.append(f"the VaR is taken to be at {var_level}; --confidence says otherwise")
    es_level = _level(file, read.headings.get("es", ""), "--es-confidence", options.es_confidence)
    var = Measure("var", var_level, options.estimator)
    es = replace(var, name="es", confidence=es_level or var_level)
    var_null, es_null = _null(var, options.window), _null(es, options.window)

    of_var = read.rows.drop_nulls("var").select(
        "book", "pnl", "var", depth=-pl.col("pnl") > pl.col("var")
    )
    of_es = _of_es(file, read, es, es_null, var_level)
    affordable = min(max(_SIMULATED_DAYS // days, _FEWEST_SIMULATIONS), _SIMULATIONS)
    standard = Standard(
        options.significance,
        options.min_observations,
        options.simulations or affordable,
        options.seed,
    )
    lacking = {
        "depths": "the column tail_probability",
        "sizes": "the column es_var, the VaR at the confidence of the ES"
        if "es" in read.rows
        else "the column es",
    }
    tests = pl.concat(
        backtest_rows(keys, _samples(books, rows), measure, null, standard, lacking=lacking)
        for rows, measure, null in ((of_var, var, var_null), (of_es, es, es_null))
    ).with_columns(method=pl.lit(file.name), pnl_type=pl.lit(None, pl.String))
    return Backtest(tests.select(COLUMNS).sort("book", maintain_order=True), tuple(read.notes))
