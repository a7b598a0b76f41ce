"""The estimators and scenario methods of Roncalli, "Handbook of Financial Risk Management", 2."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import stats
from scipy.optimize import minimize

from support.roncalli import with_covariance
from tailbook.engine.measures import parametric
from tailbook.engine.measures.assessment import Reading
from tailbook.engine.measures.estimators import Measure, interval
from tailbook.engine.models.options import black
from tailbook.engine.scenarios import simulation, volatility
from tailbook.engine.scenarios.methods import Method
from tailbook.tasks.settings import Settings

CENT = 0.0051


def figure(pnl, *measure, probabilities=None, **how):
    pnl = np.atleast_2d(pnl)
    return Reading((Measure(*measure, **how),), pnl.shape[1], probabilities).figures(pnl)[:, 0]


def test_example_14_and_table_2_8():
    unit = with_covariance([[1.0]])
    # The print rounds the quantile to 2.33.
    assert figure(1e6 * 0.35 / 260**0.5 * unit, "var", 0.99, "gaussian") == pytest.approx(
        50_575 * stats.norm.ppf(0.99) / 2.33, abs=0.5
    )
    levels = [0.95, 0.96, 0.97, 0.975, 0.98, 0.985, 0.99, 0.995]
    for name, row in (
        ("var", [1.64, 1.75, 1.88, 1.96, 2.05, 2.17, 2.33, 2.58]),
        ("es", [2.06, 2.15, 2.27, 2.34, 2.42, 2.52, 2.67, 2.89]),
    ):
        assert [figure(unit, name, level, "gaussian")[0] for level in levels] == pytest.approx(
            row, abs=CENT
        )
    student = stats.t(4, scale=0.5**0.5)
    assert figure(unit, "es", 0.975, "student") == pytest.approx(
        student.expect(lb=student.ppf(0.975), conditional=True)
    )


def test_example_18_and_tables_2_12_to_2_15():
    returns = np.array([-1.93, -0.69, -0.71, -0.73, 1.22, 1.01, 1.04, 1.08, -1.61]) / 100
    vols = np.array([-4.42, -1.32, -3.04, 2.88, -0.13, -0.08, 1.29, 2.93, 0.85]) / 100

    def calls(spot, vol, days):
        years = np.full(9, days / 252)
        return (
            100
            * np.exp(-0.05 * years)
            * black(spot * np.exp(0.05 * years), np.full(9, 100.0), years, vol + 0 * years)
        )

    assert calls(100 * (1 + returns), 0.2, 51) - 414 == pytest.approx(
        [-104.69, -42.16, -43.22, -44.28, 67.46, 54.64, 56.46, 58.89, -89.22], abs=CENT
    )
    assert calls(100 * (1 + returns), 0.2 + vols, 51) - 414 == pytest.approx(
        [-182.25, -65.61, -97.23, 6.87, 65.20, 53.24, 79.03, 110.21, -74.21], abs=CENT
    )


@pytest.mark.parametrize(
    ("skewness", "row"),
    [
        (-1.0, {2: 1.68, 4: 2.15, 7: 2.85}),
        (0.0, {0: 2.33, 3: 3.03, 7: 3.96}),
        (0.5, {1: 2.83, 5: 3.77}),
        (2.0, {7: 3.93}),
    ],
)
def test_table_2_10_and_its_domain(skewness, row):
    z = stats.norm.ppf(0.99)

    def quantile(kurtosis):
        return parametric.cornish_fisher(z, z**2, z**3, np.array([skewness]), np.array([kurtosis]))[
            0
        ]

    assert {kurtosis: quantile(kurtosis) for kurtosis in row} == pytest.approx(row, abs=CENT)
    with pytest.raises(parametric.OutsideDomainError):
        quantile(min(row) - 1)


SAMPLE = np.random.default_rng(3).standard_t(8, (3, 500)) * np.c_[[1.0, 2.0, 0.5]]


@pytest.mark.parametrize("name", ["var", "es"])
@pytest.mark.parametrize(
    "how",
    [
        {"estimator": "gaussian"},
        {"estimator": "cornish_fisher"},
        {"estimator": "student", "covariance": "ewma"},
    ],
)
def test_parametric_contributions_are_derivatives(name, how):
    reading, total = Reading((Measure(name, 0.975, **how),), 500), SAMPLE.sum(axis=0)
    shares = -SAMPLE @ reading.weights(total[None])[0, 0]
    slopes = (
        reading.figures(total + 1e-6 * SAMPLE) - reading.figures(total - 1e-6 * SAMPLE)
    ) / 2e-6
    assert shares == pytest.approx(slopes[:, 0], rel=1e-6)


def test_cornish_fisher_es_is_the_mean_of_its_quantiles():
    total, levels = SAMPLE.sum(axis=0), 1 - 0.025 * (np.arange(2000) + 0.5) / 2000
    quantiles = [figure(total, "var", level, "cornish_fisher")[0] for level in levels]
    assert figure(total, "es", 0.975, "cornish_fisher") == pytest.approx(
        np.mean(quantiles), rel=2e-4
    )


def test_a_fractional_last_scenario_and_age_weights():
    losses = np.arange(1.0, 251)
    assert figure(-losses, "es", 0.975, "fractional") == pytest.approx(
        (losses[-6:].sum() + 0.25 * 244) / 6.25
    )
    chances = np.array([0.05, 0.1, 0.35, 0.5])
    assert figure([-9.0, -4, 1, 2], "var", 0.9, probabilities=chances) == 4
    assert figure([-9.0, -4, 1, 2], "es", 0.9, probabilities=chances) == pytest.approx(6.5)
    sample = Method.named("age_weighted").sample(
        {}, np.arange(3), 0, replace(Settings().scenarios.parameters, age_decay=0.5)
    )
    assert sample.probabilities == pytest.approx(np.array([1, 2, 4]) / 7)


@pytest.mark.parametrize(
    ("name", "truth", "least"), [("var", 1.959964, 0.95), ("es", 2.337803, 0.91)]
)
def test_intervals_cover_the_true_figure(name, truth, least):
    pnl = np.random.default_rng(0).normal(size=(2000, 2000))
    lower, upper = interval(pnl, Measure(name, 0.975), figure(pnl, name, 0.975), 0.95)
    assert least < np.mean((lower < truth) & (truth < upper)) < 0.98


def garch_path(days, alpha=0.1, beta=0.85):
    moves, variance = np.random.default_rng(5).normal(size=days), 1.0
    for day in range(days):
        moves[day] *= variance**0.5
        variance = 1 - alpha - beta + alpha * moves[day] ** 2 + beta * variance
    return moves[None]


def test_the_garch_fit_is_the_optimisers():
    moves = garch_path(1000)

    def cost(parameters):
        path = volatility.variances(moves, *parameters)[:, :-1]
        return np.sum(np.log(path) + moves**2 / path) if sum(parameters) < 1 else np.inf

    best = minimize(cost, [0.05, 0.9], method="Nelder-Mead", bounds=[(0, 1)] * 2)
    assert np.ravel(volatility.fit_garch(moves)) == pytest.approx(best.x, abs=0.01)


def test_ewma_filtering_against_polars():
    moves = garch_path(100)
    variance = (
        pl.Series(np.append(np.mean(moves**2), moves**2))
        .ewm_mean(alpha=0.06, adjust=False)
        .to_numpy()
    )
    filtered, bounded = volatility.rescaled(moves, 0.06, 0.94, limit=2)
    assert (filtered, bounded) == (pytest.approx(moves * np.sqrt(variance[-1] / variance[:-1])), 0)
    assert figure(moves, "var", 0.99, "gaussian", covariance="ewma") == pytest.approx(
        stats.norm.ppf(0.99) * variance[-1] ** 0.5
    )


def test_a_factor_model_keeps_each_variance_and_with_every_factor_the_covariance():
    common, own = simulation.factor_model(SAMPLE, 1)
    assert (common**2).sum(axis=1) + own**2 == pytest.approx(SAMPLE.var(axis=1, ddof=1))
    common, _ = simulation.factor_model(SAMPLE, 3)
    assert common @ common.T == pytest.approx(np.cov(SAMPLE))
