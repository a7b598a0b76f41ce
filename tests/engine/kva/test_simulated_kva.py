"""KVA on simulated paths."""

from dataclasses import replace

import numpy as np
import pytest

from support.markets import context_of, cube_of, curve_of, generated_history, rates_model, trades_of
from tailbook.engine.kva.aged_book import KvaModel, book_kva
from tailbook.engine.kva.market_paths import MarketPaths, PathModel
from tailbook.engine.measures.hierarchy import Hierarchy
from tailbook.engine.time.calendars import calendar

PATHS = PathModel(64, 64, 1.0, 0.1, 1.0, 0.6, {}, 1)
ROWS = (
    "swaption,payer,-1e7,2Y,,5Y,ATM+50bp,physical",
    "cap,,1e7,,,4Y,3%",
    "swap,receiver,4e6,,,6Y,ATM",
)


@pytest.fixture(scope="module")
def history():
    return generated_history(rates_model(), count=81)


def kva_of(history, paths, rows=ROWS, step_ratio=1.0):
    books = Hierarchy.of(["a", "b"], np.array([0, 1, 1][: len(rows)]))
    context, states = context_of(history, trades_of(*rows), books)
    model = KvaModel(
        0.1, 0.975, step_ratio, calendar("US_SIFMA"), history.curves.bootstrap(80), paths
    )
    return book_kva(context, states, None, model)


@pytest.mark.parametrize("nested_paths", [8, 16])
def test_with_no_outer_volatility_it_is_the_forward_path(history, nested_paths):
    late = ("swaption,payer,1e7,3Y,,10Y,ATM+100bp,physical", *ROWS[1:])
    still = kva_of(history, replace(PATHS, paths=16, nested_paths=nested_paths, volatility=0), late)
    forward = kva_of(history, None, late)
    for name in ("capital", "value", "linear_value"):
        assert getattr(still.profiles, name) == pytest.approx(
            getattr(forward.profiles, name), rel=1e-9
        )
    assert still.contributions == pytest.approx(forward.contributions, rel=1e-9)
    assert still.profiles.standard_error == pytest.approx(0, abs=1e-6)


def test_paths_have_the_scenarios_variance_less_mean_reversion(history):
    _, market = context_of(history, trades_of(*ROWS), Hierarchy.of(["a"], np.zeros(3, dtype=int)))
    paths = MarketPaths(market, None, replace(PATHS, paths=8000, volatility=0.5))
    for days in (100, 400, 730):
        then = market.rolled_to(market.day + days)
        states = paths.at(then).states(then, np.arange(8000), np.array([0]))

    def ten_years(one):
        return curve_of(one).log_discounts(np.array([one.day + 3650]))[0]

    variance = 0.25 * 250 * ten_years(market)[1:].var() * -np.expm1(-0.2 * 2) / 0.2
    assert ten_years(states).var() == pytest.approx(variance, rel=0.1)
    assert ten_years(states).mean() == pytest.approx(ten_years(then)[0], abs=0.02 * variance**0.5)
    alpha = cube_of(states).smiles.alpha
    assert alpha.mean(axis=1) == pytest.approx(cube_of(market).smiles.alpha[:, 0], rel=0.005)
    assert (alpha.std(axis=1) > 0.01 * alpha.mean(axis=1)).all()


def test_the_swings_of_vols_are_bounded_and_counted(history):
    _, market = context_of(history, trades_of(*ROWS), Hierarchy.of(["a"], np.zeros(3, dtype=int)))
    paths = MarketPaths(market, None, replace(PATHS, paths=8000, max_vol_of_vol=0.01))
    factors = paths.at(market.rolled_to(market.day + 3650)).alpha[market.standard_index("USD")]
    assert np.log(factors).std(axis=1) == pytest.approx(0.01 / 2**0.5, rel=0.05)
    assert paths.bounded_vols == len(factors)


def test_each_path_exercises_for_itself(history):
    """A sold straddle's two halves cancel on the forward path, but a path holds one of them."""
    halves = [f"swaption,{side},-1e7,1Y,,5Y,ATM,physical" for side in ("payer", "receiver")]
    swap = kva_of(history, PATHS, ["swap,payer,1e7,,1Y,5Y,ATM"], 0.2)
    forward, simulated = (kva_of(history, paths, halves, 0.2) for paths in (None, PATHS))
    later = np.searchsorted(swap.days, swap.days[0] + 500)
    whole = swap.profiles.capital[later, 0]
    assert forward.profiles.capital[later, 0] < 1e-6 * whole
    assert 0.6 * whole < simulated.profiles.capital[later, 0] < 1.3 * whole


def test_regression_agrees_with_nesting_and_both_know_their_error(history):
    runs = {
        nested: [
            kva_of(history, replace(PATHS, nested_paths=nested, seed=seed), ROWS[:2])
            for seed in range(30)
        ]
        for nested in (16, 64)
    }
    values, errors = (
        {nested: np.array([read(run.profiles) for run in ones]) for nested, ones in runs.items()}
        for read in (lambda means: means.value[0], lambda means: means.standard_error)
    )
    for nested in runs:
        # The spread of 30 runs is itself known to 13%.
        reported = np.sqrt((errors[nested] ** 2).mean(axis=0))
        assert reported == pytest.approx(values[nested].std(axis=0, ddof=1), rel=0.4)
    gaps = values[16] - values[64]
    assert (abs(gaps.mean(axis=0)) < 3 * gaps.std(axis=0) / 30**0.5).all()
    one = runs[16][0]
    assert [one.contributions[:, 0].sum(), *one.contributions[:, 1]] == pytest.approx(
        one.profiles.linear_value[0], rel=1e-9
    )
