"""Simulated, filtered and relative scenarios (Roncalli, chapter 2)."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from support.markets import (
    cube_of,
    curve_of,
    generated_history,
    node_forwards_of,
    past_moves,
    rates_model,
    scenario_set,
    terms_of,
)
from support.roncalli import bond_covariance, with_covariance
from tailbook.engine.market.factors import SPOT, FactorGroup
from tailbook.engine.models.sabr import normal_vol
from tailbook.engine.scenarios import simulation
from tailbook.engine.scenarios.historical import History
from tailbook.engine.scenarios.methods import Method
from tailbook.tasks.settings import Settings


def test_the_principal_components_of_example_15():
    moves = with_covariance(bond_covariance())
    kept = [np.trace(np.cov(simulation.principal_part(moves, count))) * 1e8 for count in range(6)]
    assert np.diff(kept) == pytest.approx([47.299, 0.875, 0.166, 0.046, 0.012], abs=0.01)


@pytest.mark.parametrize(("degrees", "expected"), [(None, 123.91), (5, 215.21), (50, 130.47)])
def test_example_16(degrees, expected):
    correlation, eta = (
        np.array([[1, 0.35, 0.2], [0.35, 1, -0.5], [0.2, -0.5, 1]]),
        np.array([0, 10, -15.5]),
    )
    root = np.linalg.cholesky(correlation)
    delta = root.T @ eta / np.sqrt(1 + eta @ correlation @ eta)
    draws = simulation.skew_draws(np.random.default_rng(1), delta, degrees, 2_000_000)
    pnl = np.array([500, 200, 300]) @ (
        np.c_[[0.01, -0.02, 0.15]] + np.c_[[0.05, 0.1, 0.2]] * (root @ draws)
    )
    lower, upper = (
        np.quantile(-pnl, 0.99 + side * 3 * (0.0099 / len(pnl)) ** 0.5) for side in (-1, 1)
    )
    assert lower < expected < upper


@pytest.mark.parametrize("name", ["gaussian", "student", "skew_normal", "skew_t"])
def test_simulated_factors_have_the_samples_covariance_and_side_of_skew(name):
    random = np.random.default_rng(2)
    moves = np.array([[1, 0], [0.6, 0.8]]) @ np.array(
        [stats.skewnorm.rvs(-5, size=100, random_state=random), random.normal(size=100)]
    )
    chosen = replace(Settings().scenarios.parameters, draws=100_000, degrees=10)
    (draws,) = (
        Method.named(name)
        .sample({FactorGroup(SPOT, "S"): moves}, np.arange(100), 1, chosen)
        .shocks.values()
    )
    assert np.cov(draws) == pytest.approx(np.cov(moves), rel=0.03)
    if name == "skew_t":
        assert stats.skew(draws[0]) < stats.skew(moves[0]) < 0
    else:
        assert stats.skew(draws[0]) == pytest.approx(
            stats.skew(moves[0]) * (name == "skew_normal"), abs=0.05
        )
    assert (stats.kurtosis(draws[1]) > 0.6) == (name in ("student", "skew_t"))


def test_malz_repeats_the_relative_moves_of_three_normal_vols():
    model = rates_model()
    history = generated_history(model, count=2)
    market, seen, offsets = (
        scenario_set(history, "malz_bachelier", row=0),
        history.smiles,
        np.array([-0.0025, 0, 0.0025]),
    )
    expiry, forward = node_forwards_of(market, model.convention)
    for offset in offsets:
        ours = normal_vol(
            forward,
            forward + offset,
            expiry[:, None],
            cube_of(market).smiles,
            **vars(model.backbone),
        )
        theirs = normal_vol(
            seen.forward, seen.forward + offset, seen.expiry, seen.smiles, **vars(model.backbone)
        )
        assert pytest.approx(theirs, rel=1e-6) == ours.T


def test_relative_shocks_scale_shifted_rates():
    history = generated_history(rates_model(), count=3)
    today, _ = past_moves(history)
    terms, rates = replace(terms_of(history), rate_shift=0.02), history.curves.par_rates
    shocks = History(today.market, terms).shocks(today, slice(0, 2))[1]
    expected = history.curves.bootstrap(
        2, ((rates[2] + 0.02) * (rates[1:] + 0.02) / (rates[:-1] + 0.02) - 0.02).T
    )
    assert curve_of(today.undated(shocks, terms, 2)).log_discount[:, 1:] == pytest.approx(
        expected.log_discount, abs=1e-13
    )
