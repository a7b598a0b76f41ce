"""Keeping the backtests in step with the current runs."""

import json
from collections import defaultdict

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection as Connection
from numpy.lib.stride_tricks import sliding_window_view

from tailbook.engine.backtests.nulls import Null
from tailbook.engine.backtests.samples import Samples
from tailbook.engine.measures.estimators import Measure
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.scenarios.methods import Method
from tailbook.engine.time.dates import to_date
from tailbook.tasks.backtest.rows import backtest_rows
from tailbook.tasks.common.frames import day_numbers, floats
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.store.database import forget_runs, frame, insert, sql

SERIES = ["book", "method", "measure", "confidence", "pnl_type"]
# Bounds the memory of the windows that are tested together.
_MOST_CELLS = 4_000_000


def _samples(targets: pl.DataFrame, observed: pl.DataFrame, days: Ints, window: int) -> Samples:
    series = targets.select(SERIES).unique().with_row_index("series")
    observed = observed.join(series, on=SERIES).filter(
        pl.col("as_of").cast(pl.Int64).is_in(days.tolist())
    )
    cells = observed["series"].to_numpy(), np.searchsorted(days, day_numbers(observed["as_of"]))
    rows = targets.join(series, on=SERIES, maintain_order="left")["series"].to_numpy()
    first = np.searchsorted(days, day_numbers(targets["as_of"]), side="right") - window

    def windows(column: str) -> Floats:
        panel = np.full((len(series), len(days)), np.nan)
        panel[cells] = floats(observed[column])
        chosen: Floats = sliding_window_view(panel, window, axis=1)[rows, first]
        return chosen

    return Samples.observed(*map(windows, ("pnl", "var", "forecast", "indicator")))


def _by_null(
    connection: Connection, plan: Plan, targets: pl.DataFrame
) -> dict[tuple[Measure, Null], list[pl.DataFrame]]:
    """A date is tested against the null of the settings that it was produced with."""
    groups = defaultdict(list)
    run_ids = targets["run_id"].unique().to_list()
    for stored, runs in connection.execute(sql("runs_by_settings"), [run_ids]).fetchall():
        settings = plan.settings.with_figure_settings(json.loads(stored))
        alike = targets.filter(pl.col("run_id").is_in(runs))
        for rows in alike.partition_by("method", "measure", "confidence"):
            measure = Measure(
                rows["measure"][0], rows["confidence"][0], settings.measures.estimator
            )
            groups[measure, settings.null(Method.named(rows["method"][0]), measure)].append(rows)
    return groups


def refresh_backtests(connection: Connection, plan: Plan, first_day: int, last_day: int) -> None:
    """Test afresh every date whose window holds a forecast or a P&L of these days."""
    chosen, calendar = plan.settings.backtest, plan.calendar
    days = calendar.between(
        int(calendar.advance(first_day, 1 - chosen.window)),
        int(calendar.advance(last_day, chosen.window)),
    )
    span = {"label": plan.label, "first": to_date(first_day), "last": to_date(days[-1])}
    targets = frame(connection, sql("backtest_targets"), span)
    observed = frame(connection, sql("backtest_indicators"), span | {"first": to_date(days[0])})
    targets = pl.concat(
        [
            targets.with_columns(pnl_type=pl.lit("hypothetical")),
            targets.with_columns(pnl_type=pl.lit("actual")).join(observed, SERIES, how="semi"),
        ]
    )
    forget_runs(connection, "backtests", targets["run_id"].unique().to_list())
    for (measure, null), parts in _by_null(connection, plan, targets).items():
        for part in (
            pl.concat(parts).sort("as_of", *SERIES).iter_slices(_MOST_CELLS // chosen.window)
        ):
            samples = _samples(part, observed, days, chosen.window)
            rows = backtest_rows(part.drop("as_of"), samples, measure, null, chosen.standard)
            is_unsupplied = (pl.col("pnl_type") == "actual") & (pl.col("observations") == 0)
            insert(connection, "backtests", rows.filter(~is_unsupplied))
