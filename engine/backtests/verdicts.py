"""Running the tests of a forecast, and what their outcomes mean."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tailbook.engine.backtests import battery, severity
from tailbook.engine.backtests.nulls import Null
from tailbook.engine.backtests.p_values import (
    TIE,
    Simulation,
    Tests,
    finite_p_values,
    tie_breaking_draws,
)
from tailbook.engine.backtests.samples import Samples
from tailbook.engine.measures.estimators import Measure
from tailbook.engine.numerics.arrays import Bools, Floats

# Basel Committee, "Supervisory framework for the use of backtesting": the cumulative
# probabilities at which the zones begin.
YELLOW_FROM = 0.95
RED_FROM = 0.9999
INSUFFICIENT_DATA = "insufficient_data"
_VERDICTS = np.array([INSUFFICIENT_DATA, "pass", "reject", "green", "yellow", "red"])

Takes = Literal["depths", "sizes"]


@dataclass(frozen=True)
class Standard:
    significance: float
    min_observations: int
    simulations: int
    seed: int


@dataclass(frozen=True)
class Judged:
    """[sample]. The numbers are NaN where a sample is too short, or is not given what the test
    `takes` of a forecast, or lacks what it `needs` of the losses."""

    test: str
    statistic: Floats
    p_value: Floats
    verdict: NDArray[np.str_]
    finite_p_value: Floats
    finite_verdict: NDArray[np.str_]
    takes: Takes
    is_given: Bools
    needs: str


def _by_p_value(p_value: Floats, significance: float) -> NDArray[np.str_]:
    return np.asarray(
        _VERDICTS[np.where(np.isnan(p_value), 0, 1 + (p_value <= significance + TIE))]
    )


def _by_zone(at_most: Floats, exceptions: Floats) -> NDArray[np.str_]:
    # In a short sample even no exception at all has a high cumulative probability.
    zone = np.searchsorted([YELLOW_FROM, RED_FROM], at_most * (exceptions > 0), side="right")
    return np.asarray(_VERDICTS[np.where(np.isnan(at_most), 0, 3 + zone)])


def judge(
    samples: Samples,
    measure: Measure,
    null: Null,
    standard: Standard,
    tie_breaks: Floats | None = None,
) -> list[Judged]:
    """Every test of the measure. A sample's results do not depend on the other samples."""
    tie_breaks = (
        tie_breaking_draws(samples.pnl, standard.seed) if tie_breaks is None else tie_breaks
    )
    simulation = Simulation(samples, measure, null, standard.simulations, standard.seed)
    of_depths = partial(
        battery.of_depths, measure=measure.name, tail=measure.tail, points=null.points
    )
    of_sizes = partial(severity.against_es, tail=measure.tail)
    groups: list[tuple[Takes, Tests, Bools]] = [("depths", of_depths, samples.has_depths)]
    if measure.name == "es":
        groups.append(("sizes", of_sizes, samples.has_sizes))
    judged = []
    for takes, tests, is_given in groups:
        compare = simulation.of_any_shape if takes == "depths" else simulation.of_like_shape
        outcomes = tests(samples)
        comparisons = compare(tests, is_given & (samples.days >= standard.min_observations))
        for test, finite in finite_p_values(outcomes, comparisons, tie_breaks).items():
            outcome, is_untested = outcomes[test], np.isnan(finite)
            statistic = np.where(is_untested, np.nan, outcome.statistic)
            p_value = np.where(
                is_untested, np.nan, finite if outcome.p_value is None else outcome.p_value
            )
            verdict = (
                _by_zone(statistic, samples.hits.counts)
                if test in battery.LIGHTS
                else _by_p_value(p_value, standard.significance)
            )
            by_finite = _by_p_value(finite, standard.significance)
            judged.append(
                Judged(
                    test,
                    statistic,
                    p_value,
                    verdict,
                    finite,
                    by_finite,
                    takes,
                    is_given,
                    outcome.needs,
                )
            )
    return judged
