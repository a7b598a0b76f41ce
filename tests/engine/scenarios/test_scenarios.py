from datetime import date

import numpy as np
import pytest

from support.markets import (
    METHODS,
    NODES,
    TENORS,
    cube_of,
    days_until,
    generated_history,
    history_of,
    market_of,
    node_forwards_of,
    par_rate_paths,
    past_moves,
    rates_model,
    resolved,
    scenario_set,
    terms_of,
    trades_of,
    values_of,
    vol_paths,
    vol_quotes,
)
from tailbook.engine.market.factors import CURVE, FactorGroup
from tailbook.engine.market.gaps import fill_gaps
from tailbook.engine.market.smile_quotes import SuppliedSmiles
from tailbook.engine.models.sabr import Backbone, Smiles, matching_atm, normal_vol
from tailbook.engine.models.smile_factors import eta_gamma, rebase
from tailbook.engine.numerics.grid import Grid
from tailbook.engine.scenarios.base_market import BaseMarket
from tailbook.engine.scenarios.historical import History
from tailbook.engine.scenarios.smile_methods import smile_method

MODEL = rates_model()
OFFSETS = [-0.01, -0.005, 0, 0.005, 0.01]
BOOK = trades_of(
    "swaption,payer,1e6,1Y,,5Y,ATM+100bp",
    "swaption,receiver,1e6,2029-03-15,,7Y,2%",
    "cap,,1e6,,,5Y,3%",
    "swap,payer,1e6,,,10Y,2%",
)
NAN = np.nan


def days(count):
    return days_until(date(2023, 6, 15), count, MODEL)


def still_rates(count):
    return np.repeat(par_rate_paths(np.random.default_rng(0), 1), count, axis=0)


def pnl_of(history, method):
    market = scenario_set(history, method)
    values = values_of(resolved(BOOK, market, MODEL), market)
    return values[:, 1:] - values[:, :1]


def curve_moves(history):
    market = market_of(history)
    today = BaseMarket.of(market, len(history.days) - 1, market.rates_factors("USD"), 5)
    return today, History(market, terms_of(history))


def supplied_history(smiles, beta, shift):
    """From [day, node] parameters, on rates that stand still."""
    shape = smiles.alpha.shape
    alpha, rho, nu, beta, shift = (
        np.broadcast_to(x, shape).ravel() for x in (*vars(smiles).values(), beta, shift)
    )
    supplied = SuppliedSmiles(np.arange(len(alpha)), Smiles(alpha, rho, nu), beta, shift)
    return history_of(MODEL, days(shape[0]), still_rates(shape[0]), supplied=supplied)[0]


@pytest.mark.parametrize("method", [*METHODS, "malz_black", "malz_bachelier"])
def test_a_zero_shock_gives_exactly_zero_at_any_position(method):
    history = generated_history(MODEL, count=20)
    today, shocks = past_moves(history, method)
    for unmoved in range(19):  # vector lanes and the scalar remainder
        some = {group: moves * (np.arange(19) != unmoved) for group, moves in shocks.items()}
        market = today.undated(some, terms_of(history, method), 19)
        values = values_of(resolved(BOOK, market, MODEL), market)
        assert np.array_equal(values[:, unmoved + 1], values[:, 0])
        assert np.count_nonzero(values[0] - values[0, 0]) == 18


@pytest.mark.parametrize("method", METHODS)
def test_a_days_own_move_leads_to_the_next_days_risk_factors(method):
    history = generated_history(MODEL, count=2)
    market, chosen = scenario_set(history, method, row=0), terms_of(history, method).smile
    expiry, forward = node_forwards_of(market, MODEL.convention)
    ours = chosen.factors(cube_of(market).smiles, forward, expiry[:, None])
    seen = chosen.factors(history.smiles.smiles, history.smiles.forward, history.smiles.expiry)
    shape_day = 1 if method.endswith("smile") else 0
    assert ours.level[:, 1] == pytest.approx(seen.level[1], rel=1e-12)
    assert ours.slope[:, 1] == pytest.approx(seen.slope[shape_day], rel=1e-10)
    assert ours.curvature[:, 1] == pytest.approx(seen.curvature[shape_day], rel=1e-10)
    assert np.abs(seen.slope[1] / seen.slope[0] - 1).min() > 1e-4


def changing_backbone(first, second, keep_atm):
    """Two days of one smile, supplied at `first` throughout, and at `second` on day two."""
    known = history_of(MODEL, days(2), still_rates(2))[0].smiles
    forward, shape = known.forward, np.ones(known.forward.shape)
    same = matching_atm(0.008, forward, known.expiry, -0.2 * shape, 0.3 * shape, first)
    other, _ = rebase(same, forward, known.expiry * keep_atm, **vars(first), to=second)
    both = (np.array([vars(same)[name][0], vars(other)[name][1]]) for name in vars(same))
    beta, shift = [[first.beta], [second.beta]], [[first.shift], [second.shift]]
    return supplied_history(same, **vars(first)), supplied_history(Smiles(*both), beta, shift)


@pytest.mark.parametrize("method", METHODS)
def test_a_change_of_shift_that_leaves_the_smile_exactly_as_it_was_makes_no_shock(method):
    control, changed = changing_backbone(Backbone(0, 0.01), Backbone(0, 0.04), keep_atm=True)
    assert pnl_of(changed, method) == pytest.approx(pnl_of(control, method), abs=1e-8)


def test_a_change_of_beta_and_shift_by_bogerds_formulas_makes_no_shock_to_the_shape():
    control, changed = changing_backbone(Backbone(0.6, 0.02), Backbone(0.8, 0.01), keep_atm=False)
    assert changed.smiles.smiles.rho == pytest.approx(control.smiles.smiles.rho, abs=1e-13)
    assert changed.smiles.smiles.nu == pytest.approx(control.smiles.smiles.nu, abs=1e-13)


def test_a_change_of_beta_and_shift_moves_the_smile_no_more_than_the_supplied_one_moved():
    """No two backbones give the very same wings, so only the ATM vol can be kept exactly."""
    second = Backbone(0.8, 0.01)
    control, changed = (h.smiles for h in changing_backbone(MODEL.backbone, second, keep_atm=True))
    forward, expiry = control.forward[1], control.expiry[1]
    supplied, _ = rebase(control.smiles[1], forward, expiry, **vars(MODEL.backbone), to=second)

    def vols(smiles, at=MODEL.backbone):
        return normal_vol(forward, forward + np.c_[OFFSETS], expiry, smiles, **vars(at))

    seen = np.abs(vols(changed.smiles[1]) - vols(control.smiles[1]))
    real = np.abs(vols(supplied, second) - vols(control.smiles[1]))
    assert seen[2].max() < 1e-16
    assert seen.max() <= real.max(), (seen.max(axis=0) * 1e4, real.max(axis=0) * 1e4)


def test_gamma_does_not_explode_after_rho_nears_one():
    rho = np.array([[0.3], [0.9989], [0.3], [0.3]]) * np.ones(len(NODES))
    history = supplied_history(
        Smiles(0.035 * np.ones_like(rho), rho, 0.4 * np.ones_like(rho)), 0.5, 0.03
    )
    seen = eta_gamma(history.smiles.smiles)[1][:, 0]
    assert seen[2] / seen[1] > 20
    shocked = eta_gamma(cube_of(scenario_set(history, "sabr_smile")).smiles)[1][0]
    assert shocked[2] == pytest.approx(seen[3] + seen[2] - seen[1])
    moves = smile_method("sabr_smile", MODEL.backbone, 0.03).moves(history.smiles)
    assert moves.gamma_is_guarded[:, 0].tolist() == [True, True, False]


@pytest.mark.parametrize("method", METHODS)
def test_wings_that_come_and_go_make_no_shock_and_their_shape_is_kept(method):
    vols = np.repeat(vol_paths(np.random.default_rng(2), 1, OFFSETS), 3, axis=0)
    vols[np.ix_([0, 2], range(len(NODES)), [0, 1, 3, 4])] = NAN
    history, notices = history_of(MODEL, days(3), still_rates(3), vol_quotes(vols, OFFSETS))
    nu = history.smiles.smiles.nu
    assert (nu[0] == MODEL.default_nu).all()
    assert (nu[1] == nu[2]).all()
    assert np.abs(nu[1] - nu[0]).min() > 0.01
    assert sorted(notice.check_name for notice in notices) == ["default_shape", "shape_carried"]
    moves = smile_method(method, MODEL.backbone, 0.03).moves(history.smiles)
    assert moves.level == pytest.approx(0, abs=5e-4)  # the forwards roll by a day
    assert not moves.slope.any()
    assert not moves.curvature.any()


def test_a_gap_takes_its_neighbours_move_else_is_carried_and_then_lapses():
    quotes = np.array(
        [[1, 2, 4], [2, NAN, 8], [NAN, NAN, NAN], [1, NAN, NAN], [1, NAN, 4], [1, 9, 4]]
    )
    filled = fill_gaps(quotes, Grid(np.array([1.0, 2, 4]), np.zeros(3)), max_days=3)
    expected = [[1, 2, 4], [2, 4, 8], [2, 4, 8], [1, 2, 7], [1, NAN, 4], [1, 9, 4]]
    assert filled.values == pytest.approx(np.array(expected), nan_ok=True)
    actions = [(n.day, n.key, n.action) for n in filled.notices(np.arange(6), "swap_rates", "abc")]
    assert actions == [
        (1, "b", "filled"),
        *((2, key, "carried_forward") for key in "abc"),
        (3, "b", "filled"),
        (3, "c", "filled"),
        (4, "b", "ignored"),
    ]


def test_a_tenor_that_is_new_borrows_its_neighbours_moves_and_says_so():
    rates = par_rate_paths(np.random.default_rng(0), 5)
    expected = np.diff(rates[:, [4, 6]], axis=0).mean(axis=1)  # 5Y lies midway from 3Y to 7Y
    rates[:4, 5] = NAN
    history, _ = history_of(MODEL, days(5), rates)
    today, moves = curve_moves(history)
    assert moves.shocks(today, slice(0, 4))[1][FactorGroup(CURVE, MODEL.index.id)][
        5
    ] == pytest.approx(expected)
    (notice,) = moves.notices(today, slice(0, 4), "any")
    assert (notice.key, notice.check_name) == ("USD curve", "borrowed_move")
    assert notice.detail.startswith(f"in 4 of {4 * len(TENORS)} cases")


def test_too_short_a_history_is_refused():
    rates = par_rate_paths(np.random.default_rng(0), 10)
    rates[:3] = NAN
    today, moves = curve_moves(history_of(MODEL, days(10), rates)[0])
    market, shocks = moves.shocks(today, slice(0, 9))
    (why,) = market.missing.values()
    assert why.startswith("9 scenarios need USD swap rates from 2023-06-02")
    assert not shocks
