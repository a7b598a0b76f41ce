"""Testing and ranking the forecasts of a study."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import polars as pl

from tailbook.engine.backtests.p_values import tie_breaking_draws
from tailbook.engine.backtests.samples import Samples
from tailbook.engine.backtests.scores import diebold_mariano, fissler_ziegel, quantile_loss
from tailbook.engine.measures.estimators import Measure
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.time.dates import to_date, to_day
from tailbook.tasks.backtest.rows import backtest_rows
from tailbook.tasks.common.errors import TailbookError
from tailbook.tasks.common.frames import each, nullable
from tailbook.tasks.study.design import HALF_A_CENT, Design
from tailbook.tasks.study.forecasts import SIDES, Forecasts
from tailbook.tasks.study.grid import PARAMETERS

# A variant is sound if it passes these for VaR and ES at their highest confidences, on both sides.
CORE_TESTS = ("z_coverage", "ljung_box")
_SCORES = {"es": "fissler_ziegel", "var": "quantile_loss"}


def _keys(design: Design, variants: list[int] | range) -> pl.DataFrame:
    names = each((design.variants[number].name for number in variants), len(SIDES))
    return pl.DataFrame({"variant": names, "side": list(SIDES) * len(variants)})


def _periods(design: Design, days: Ints) -> dict[str, Bools]:
    """The first is the one on which a variant is chosen."""
    whole = {"all": np.ones(len(days), np.bool_)}
    if design.grid.split is None:
        return whole
    is_early = days <= to_day(design.grid.split)
    if is_early.all() or not is_early.any():
        raise TailbookError(
            f"The days that could be tested all lie on one side of {design.grid.split}."
        )
    return {"choosing": is_early, "judging": ~is_early} | whole


def _variant_rows(design: Design, found: Forecasts) -> pl.DataFrame:
    failures = defaultdict(list)
    for day, of_day in zip(found.days, found.failures, strict=True):
        for number, why in of_day.items():
            failures[number].append(f"for {to_date(day)}: {why}")
    rows = [
        (
            one.name,
            one.method.name,
            *map(one.parameters.get, PARAMETERS),
            len(failures[number]),
            next(iter(failures[number]), None),
        )
        for number, one in enumerate(design.variants)
    ]
    schema = (
        {"variant": pl.String, "method": pl.String}
        | dict.fromkeys(PARAMETERS, pl.Float64)
        | {"failed_days": pl.Int64, "failure": pl.String}
    )
    return pl.DataFrame(rows, schema=schema, orient="row")


def _scores(values: Floats, realised: Floats, measure: Measure) -> Floats:
    """[variant, side, day], all against one P&L: otherwise they could not be compared."""
    _, var, forecast, _ = values
    if measure.name == "var":
        return quantile_loss(realised, forecast, measure.tail)
    return fissler_ziegel(realised, var, forecast, measure.tail)


def _forecast_rows(
    design: Design, days: Ints, measure: Measure, values: Floats, scores: Floats
) -> pl.DataFrame:
    pnl, _, forecast, indicator = (nullable(one.ravel()) for one in values)
    dates = pl.DataFrame({"as_of": pl.Series(days).cast(pl.Date)})
    return (
        _keys(design, range(len(design.variants)))
        .join(dates, how="cross", maintain_order="left_right")
        .with_columns(measure=pl.lit(measure.name), confidence=measure.confidence)
        .with_columns(
            forecast=forecast, pnl=pnl, indicator=indicator, score=nullable(scores.ravel())
        )
        .drop_nulls("pnl")
    )


def _backtests(
    design: Design, measure: Measure, values: Floats, realised: Floats, periods: dict[str, Bools]
) -> Iterator[pl.DataFrame]:
    """Ties are broken alike for all variants, so that equal statistics have equal p-values."""
    standard, by_null = design.plan.settings.backtest.standard, defaultdict(list)
    tie_breaks = np.array(
        [tie_breaking_draws(realised * inside, standard.seed) for inside in periods.values()]
    )
    for number, variant in enumerate(design.variants):
        by_null[variant.settings.null(variant.method, measure)].append(number)
    for null, variants in by_null.items():
        keys = pl.DataFrame({"period": list(periods)}).join(
            _keys(design, variants), how="cross", maintain_order="left_right"
        )
        panels = np.stack(
            [np.where(inside, values[:, variants], np.nan) for inside in periods.values()], axis=1
        )
        samples = Samples.observed(*panels.reshape(len(values), len(keys), -1))
        by_sample = np.tile(tie_breaks, len(variants)).ravel()
        yield backtest_rows(keys, samples, measure, null, standard, tie_breaks=by_sample)


def _compared(name: str, scores: Floats, is_ranked: Bools) -> list[pl.Series]:
    """Means of `scores[variant, day]` over the days that all have, and tests against the best."""
    scores = scores[:, ~np.isnan(scores[is_ranked]).any(axis=0)]
    means, p_values = np.full((2, len(scores)), np.nan)
    if scores.size and is_ranked.any():
        means[is_ranked] = scores[is_ranked].mean(axis=1)
        best = scores[np.nanargmin(means)]
        p_values[is_ranked] = [diebold_mariano(one, best)[1] for one in scores[is_ranked]]
    return [nullable(means).alias(name), nullable(p_values).alias(f"{name}_p")]


def _ranking(variants: pl.DataFrame, core: pl.DataFrame, scores: dict[str, Floats]) -> pl.DataFrame:
    """A variant that failed on any day has no rank: the days that it lacks may be the hard ones."""
    is_ranked, verdict = (variants["failed_days"] == 0).to_numpy(), pl.col("finite_verdict")
    counts = core.group_by("variant").agg(
        passed=(verdict == "pass").sum(), rejected=(verdict == "reject").sum()
    )
    compared = (c for name, by_day in scores.items() for c in _compared(name, by_day, is_ranked))
    return (
        variants.select("variant", *compared, "failed_days")
        .join(counts, "variant", maintain_order="left")
        .sort(pl.col("failed_days") > 0, *_SCORES.values(), nulls_last=True, maintain_order=True)
        .with_columns(rank=pl.when(failed_days=0).then(pl.int_range(1, pl.len() + 1)))
        .select(
            "rank",
            "variant",
            "passed",
            "rejected",
            *(n + end for n in scores for end in ("", "_p")),
        )
    )


def assess(design: Design, found: Forecasts) -> dict[str, pl.DataFrame]:
    """The rows of each table of a study."""
    if not found.days:
        day, why = next(iter(found.skipped.items()))
        raise TailbookError(f"No day of the window could be tested. For {to_date(day)}: {why}")
    days, measures = np.array(found.days), design.plan.settings.risk_measures
    values = np.moveaxis(
        np.array(found.values), (0, -1), (-1, 0)
    )  # [measure, field, variant, side, day]
    is_idle = np.maximum(np.abs(values[:, 0]), np.abs(values[:, 2])) < HALF_A_CENT
    values = np.where(is_idle[:, None], np.nan, values)
    if np.isnan(values).all():
        raise TailbookError(
            f"The book {design.book} has neither risk nor P&L. Name another with --book."
        )
    periods, variants = _periods(design, days), _variant_rows(design, found)
    forecasts, backtests = list[pl.DataFrame](), list[pl.DataFrame]()
    realised = np.outer(list(SIDES.values()), found.realised)
    daily_scores: dict[str, Floats] = {}
    for measure, of_measure in sorted(
        zip(measures, values, strict=True), key=lambda pair: pair[0].confidence
    ):
        scores = _scores(of_measure, realised, measure)
        daily_scores[measure.name] = scores.mean(axis=1)  # the highest confidence comes last
        forecasts.append(_forecast_rows(design, days, measure, of_measure, scores))
        backtests += _backtests(design, measure, of_measure, realised, periods)
    tests = pl.concat(backtests)
    core = tests.filter(
        pl.col("test").is_in(CORE_TESTS),
        pl.col("confidence") == pl.col("confidence").max().over("measure"),
    )
    rankings = [
        _ranking(
            variants,
            core.filter(period=period),
            {name: daily_scores[measure][:, inside] for measure, name in _SCORES.items()},
        ).select(pl.lit(period).alias("period"), pl.all())
        for period, inside in periods.items()
    ]
    chosen = rankings[0].drop_nulls("rank").sort("rejected", "rank")["variant"].head(1)
    return {
        "study_variants": variants,
        "study_forecasts": pl.concat(forecasts),
        "study_backtests": tests,
        "study_ranking": pl.concat(rankings).with_columns(
            is_chosen=pl.col("variant").is_in(chosen.to_list())
        ),
    }
