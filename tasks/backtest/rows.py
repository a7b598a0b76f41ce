"""The engine's verdicts as rows."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from tailbook.engine.backtests.nulls import Null
from tailbook.engine.backtests.samples import Samples
from tailbook.engine.backtests.verdicts import Standard, judge
from tailbook.engine.measures.estimators import Measure
from tailbook.engine.numerics.arrays import Floats
from tailbook.tasks.common.frames import nullable


def backtest_rows(
    keys: pl.DataFrame,
    samples: Samples,
    measure: Measure,
    null: Null,
    standard: Standard,
    *,
    lacking: Mapping[str, str] | None = None,
    tie_breaks: Floats | None = None,
) -> pl.DataFrame:
    """Each row of `keys` names a sample. `lacking` says what the source would have to add for the
    tests that take `depths` or `sizes`."""
    lacking = lacking or {"sizes": "the VaR at the confidence of the ES"}
    is_exception = np.where(np.isnan(samples.depth), -samples.pnl > samples.var, samples.depth > 0)
    is_countable = samples.has_depths | samples.has_sizes
    counted = keys.with_columns(
        measure=pl.lit(measure.name), confidence=measure.confidence, test=pl.lit("")
    ).with_columns(
        observations=pl.Series(samples.days),
        exceptions=pl.when(pl.Series(is_countable)).then(pl.Series(is_exception.sum(axis=1))),
    )
    return pl.concat(
        counted.with_columns(
            test=pl.lit(one.test),
            statistic=nullable(one.statistic),
            p_value=nullable(one.p_value),
            verdict=pl.Series(one.verdict),
            finite_p_value=nullable(one.finite_p_value),
            finite_verdict=pl.Series(one.finite_verdict),
        ).with_columns(
            note=pl.when(~pl.Series(one.is_given))
            .then(pl.lit(f"needs {lacking.get(one.takes)}"))
            .when(pl.col("observations") < standard.min_observations)
            .then(pl.lit(f"needs {standard.min_observations} days"))
            .when(pl.col("statistic").is_null())
            .then(pl.lit(f"needs {one.needs}"))
        )
        for one in judge(samples, measure, null, standard, tie_breaks)
    )
