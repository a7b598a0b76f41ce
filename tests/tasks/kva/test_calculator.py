"""`tailbook kva`, against quadrature values, brute force and QuantLib."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from scipy.linalg import solve_banded
from scipy.stats import norm

from support import ROOT
from support.workspaces import tailbook
from tailbook import api
from tailbook.engine.kva.black_scholes.closed_form import closed_form_es
from tailbook.engine.kva.black_scholes.inner import InnerScenarios
from tailbook.engine.kva.black_scholes.portfolio import Assets, Portfolio
from tailbook.engine.kva.black_scholes.simulation import REPLICATES
from tailbook.engine.numerics.quasi_random import brownian_bridge, root_of

EXAMPLES = ROOT / "examples/kva"
CALL = (EXAMPLES / "call.toml").read_text()
ONE = np.ones(1)
# ES today and the linear KVA of Pavlou's sold forward and call, by quadrature.
REFERENCE = {"forward": (15.026531, 0.079978), "call": (12.982543, 0.065665)}
PRINTED_TO = 5e-7


def figures(file, **options):
    return api.kva(file, **({"sweep": {}} | options)).figures.row(0, named=True)


def written(folder, text):
    (folder / "p.toml").write_text(text)
    return folder / "p.toml"


def one_asset(years):
    return Portfolio.empty(Assets(100 * ONE, 0.15 * ONE, 0.2 * ONE, np.eye(1)), 0.06, years)


def black_scholes(spot, strike, years, sign, vol=0.2, rate=0.06):
    if years == 0:
        return np.maximum(sign * (spot - strike), 0)
    upper = (np.log(spot / strike) + (rate + vol**2 / 2) * years) / (vol * years**0.5)
    lower = upper - vol * years**0.5
    return sign * (
        spot * norm.cdf(sign * upper) - strike * np.exp(-rate * years) * norm.cdf(sign * lower)
    )


def worst_mean(losses, probability, tail=0.025):
    order = np.argsort(-losses)
    filled = np.diff(np.minimum(np.cumsum(probability[order]), tail), prepend=0)
    return filled @ losses[order] / tail


@pytest.mark.parametrize("name", REFERENCE)
def test_each_method_gives_the_reference_values(name):
    es, kva = REFERENCE[name]
    found = {
        method: figures(EXAMPLES / f"{name}.toml", method=method)
        for method in ("analytic", "tree", "monte_carlo", "regression")
    }
    assert found["analytic"]["es"] == pytest.approx(es, abs=PRINTED_TO)
    assert found["analytic"]["linear_kva"] == pytest.approx(kva, abs=PRINTED_TO)
    for one in found.values():
        assert (one["es"], one["linear_kva"], one["kva"]) == pytest.approx((es, kva, kva), rel=0.01)
    for one in (found["monte_carlo"], found["regression"]):
        assert abs(one["linear_kva"] - kva) < 3 * one["standard_error"]


@pytest.mark.parametrize("years", [0.1, 1.0, 3.0])
@pytest.mark.parametrize("notional", [1, -1])
@pytest.mark.parametrize(("sign", "strike"), [(1, 100), (-1, 105), (1, 115), (-1, 87), (0, 100)])
def test_closed_form_es_against_sorted_losses(years, notional, sign, strike):
    """At 0.1 years the far strikes pay with under 2.5% chance, so the tail holds an atom."""
    horizon, count = min(years, 1), 400_000
    draws = norm.ppf((np.arange(count) + 0.5) / count)
    later = 100 * np.exp(0.13 * horizon + 0.2 * horizon**0.5 * draws)

    def value(spot, left):
        forward = spot - strike * math.exp(-0.06 * left)
        return notional * (black_scholes(spot, strike, left, sign) if sign else forward)

    losses = value(100, years) - math.exp(-0.06 * horizon) * value(later, years - horizon)
    held = one_asset(years)
    held = (
        held.with_option(ONE, strike, notional, is_put=sign < 0)
        if sign
        else held.with_forward(ONE, strike, notional)
    )
    expected = np.sort(losses)[-count // 40 :].mean()
    assert closed_form_es(held, 0.025, 100 * ONE, years)[0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("years", [0.2, 2.0])
@pytest.mark.parametrize("is_delta_hedged", [False, True])
def test_inner_es_is_that_of_valuing_and_sorting_every_scenario(years, is_delta_hedged):
    random = np.random.default_rng(5)
    correlation = np.array([[1, -0.4, 0.2], [-0.4, 1, 0.5], [0.2, 0.5, 1]])
    assets = Assets(
        np.array([100.0, 50, 80]), np.array([0.1, 0, 0.2]), np.array([0.2, 0.5, 0.3]), correlation
    )
    held = Portfolio.empty(assets, 0.03, years, is_delta_hedged=is_delta_hedged)
    options = [
        (weights, weights @ assets.spot * random.uniform(0.8, 1.2), random.normal(), sign)
        for weights in [*np.eye(3), np.eye(3)[1], np.array([0.3, 1, 0])]
        for sign in (1, -1, 1)
    ]
    for weights, strike, notional, sign in options:
        held = held.with_option(weights, strike, notional, is_put=sign < 0)
    inner = InnerScenarios.sampled(root_of(assets.covariance), random, 2, 3000)
    spots = assets.spot[:, None, None] * random.uniform(0.7, 1.4, (3, 2, 4))
    ours, horizon = inner.es(held, 0.025, spots, years), min(years, 1)
    for replicate, state in np.ndindex(ours.shape):
        now = spots[:, replicate, state, None]
        value, deltas = held.priced(now, years)
        later = now * assets.growth(horizon, horizon**0.5 * inner.shocks[:, replicate])
        payoff = sum(q * np.maximum(sign * (w @ later - k), 0) for w, k, q, sign in options)
        then = payoff if years <= 1 else held.priced(later, years - 1)[0]
        discount = math.exp(-0.03 * horizon)
        losses = (
            value - discount * then - is_delta_hedged * (deltas * (now - discount * later)).sum(0)
        )
        expected = worst_mean(losses, inner.probability[replicate])
        assert ours[replicate, state] == pytest.approx(expected, rel=1e-8)


def test_importance_sampling_keeps_the_distribution_and_fills_the_tail():
    root = root_of(np.array([[0.04, 0.03], [0.03, 0.09]]))
    inner = InnerScenarios.sampled(root, np.random.default_rng(1), REPLICATES, 4000)
    moments = np.einsum("ars,brs,rs->ab", inner.shocks, inner.shocks, inner.probability)
    assert moments / REPLICATES == pytest.approx(root @ root.T, rel=1e-3)
    assert (inner.shocks[0] > 1.96 * 0.2).mean() > 0.08


def test_a_bridge_has_the_covariance_of_brownian_motion():
    times = np.array([0, 0.1, 0.15, 0.7, 1.0, 2.5, 2.6])
    paths = brownian_bridge(times, np.eye(6))
    assert paths @ paths.T == pytest.approx(np.minimum.outer(times, times), abs=1e-14)


@pytest.mark.parametrize(
    ("count", "correlation", "years", "tolerance"),
    [(2, 0.9, 0.08, 1e-6), (2, -0.6, 1.0, 1e-4), (3, 0.3, 3.0, 1e-4), (7, 0.5, 1.0, 2e-3)],
)
def test_a_basket_option_against_quantlib(count, correlation, years, tolerance):
    spots, vols = np.linspace(100, 160, count), np.linspace(0.2, 0.5, count)
    weights, matrix = np.linspace(0.6, 0.4, count), np.where(np.eye(count), 1, correlation)
    today, days = ql.Date(2, 1, 2024), round(365 * years)
    ql.Settings.instance().evaluationDate = today

    def flat(rate):
        return ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))

    processes = [
        ql.GeneralizedBlackScholesProcess(
            ql.QuoteHandle(ql.SimpleQuote(spot)),
            flat(0.0),
            flat(0.06),
            ql.BlackVolTermStructureHandle(
                ql.BlackConstantVol(today, ql.NullCalendar(), vol, ql.Actual365Fixed())
            ),
        )
        for spot, vol in zip(spots.tolist(), vols.tolist(), strict=True)
    ]
    strike = 1.05 * weights @ spots
    payoff = ql.AverageBasketPayoff(ql.PlainVanillaPayoff(ql.Option.Put, strike), weights.tolist())
    option = ql.BasketOption(payoff, ql.EuropeanExercise(today + days))
    option.setPricingEngine(ql.ChoiBasketEngine(processes, ql.Matrix(matrix.tolist()), 20))
    held = Portfolio.empty(Assets(spots, 0 * spots, vols, matrix), 0.06, days / 365)
    held = held.with_option(weights, strike, 1.0, is_put=True)
    assert held.value == pytest.approx(option.NPV(), rel=tolerance)
    bumped = held.priced(
        spots[:, None] + 0.01 * np.hstack([np.eye(count), -np.eye(count)]), held.years
    )[0]
    deltas = held.priced(spots[:, None], held.years)[1][:, 0]
    assert deltas == pytest.approx((bumped[:count] - bumped[count:]) / 0.02, abs=1e-5)
    if count < 7:  # with more, a bump changes the quadrature by more than it changes the price
        bump = 1e-3 * np.eye(count)[1]
        up, down = (
            replace(held, assets=replace(held.assets, vol=v)) for v in (vols + bump, vols - bump)
        )
        assert held.vega(1) == pytest.approx((up.value - down.value) / 2e-3, rel=1e-4)


def test_a_basket_of_opposite_assets_pays_on_both_sides():
    spots, vols = np.array([100.0, 100]), np.array([0.3, 0.4])
    held = Portfolio.empty(Assets(spots, 0 * spots, vols, np.array([[1.0, -1], [-1, 1]])), 0, 1)
    draws = np.linspace(-10, 10, 400_001)
    basket = spots @ np.exp(np.outer([0.3, -0.4], draws) - vols[:, None] ** 2 / 2)
    for strike in (150, 200):
        expected = np.trapezoid(np.maximum(basket - strike, 0) * norm.pdf(draws), draws)
        assert held.with_option(np.ones(2), strike, 1).value == pytest.approx(expected, rel=1e-7)


def test_capital_that_grows_makes_the_kvas_differ_as_a_finite_difference_solution_does():
    held = Portfolio.empty(one_asset(10).assets, 0.02, 10).with_option(ONE, 200, -1)
    moves, step = np.linspace(-5, 5, 501), 10 / 2000
    spread = step * 0.2**2 / 2 / (moves[1] - moves[0]) ** 2
    bands = np.outer([-spread, 1 + 2 * spread, -spread], np.ones(len(moves)))
    kva = np.zeros(len(moves))
    for time in np.arange(2000)[::-1] * step + step / 2:
        es = closed_form_es(held, 0.025, 100 * np.exp(0.13 * time + moves), 10 - time)
        kva = solve_banded((1, 1), bands, kva + step * (0.2 * np.maximum(es, kva) - 0.22 * kva))
    file = EXAMPLES / "long_dated_call.toml"
    exact = figures(file, method="analytic")
    assert exact["kva"] == pytest.approx(kva[250], rel=1e-3)
    assert exact["kva"] > 1.3 * exact["linear_kva"] > exact["es"]
    assert figures(file, method="tree")["kva"] == pytest.approx(exact["kva"], rel=0.01)
    for method in ("monte_carlo", "regression"):
        found = figures(file, method=method, scenarios=256)
        assert abs(found["kva"] - exact["kva"]) < min(
            3 * found["standard_error"], 0.01 * exact["kva"]
        )


@pytest.mark.parametrize("method", ["monte_carlo", "regression"])
def test_the_standard_error_is_the_spread_over_seeds(method):
    sizes = {"method": method, "paths": 400, "nested_paths": 120, "scenarios": 256, "steps": 10}
    runs = [
        figures(EXAMPLES / "collar_and_butterfly.toml", seed=seed, **sizes) for seed in range(150)
    ]
    spread = np.std([run["kva"] for run in runs], ddof=1)
    reported = np.sqrt(np.mean([run["standard_error"] ** 2 for run in runs]))
    # The spread of 150 runs is itself known to 6%.
    assert reported == pytest.approx(spread, rel=0.18)


@pytest.mark.parametrize("name", ["butterfly", "fence", "collar"])
def test_strategies_have_their_payoffs_and_the_methods_agree(name, tmp_path):
    payoff = {
        "collar": lambda s: np.clip(s, 90, 110),
        "fence": lambda s: np.select([s < 70, s < 100, s < 130], [30 + s, 100 + 0 * s, s], 130),
        "butterfly": lambda s: np.maximum(10 - abs(s - 100), 0),
    }[name]
    years, draws = 30 / 365, norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    risk_neutral, real = (
        -math.exp(-0.06 * years)
        * payoff(100 * np.exp((drift - 0.02) * years + 0.2 * years**0.5 * draws))
        for drift in (0.06, 0.15)
    )
    file = written(
        tmp_path, (EXAMPLES / f"{name}.toml").read_text().replace("notional = 1", "notional = -1")
    )
    tree, simulated = (figures(file, method=method) for method in ("tree", "regression"))
    assert tree["pv"] == pytest.approx(risk_neutral.mean(), rel=1e-5)
    assert simulated["es"] == pytest.approx(
        risk_neutral.mean() - np.sort(real)[:5000].mean(), rel=1e-3
    )
    assert tree["kva"] == pytest.approx(simulated["kva"], rel=0.01)


def test_each_hedge_of_the_index_option_does_what_it_should():
    found = {
        name: figures(EXAMPLES / f"index_{name}.toml", paths=1000, nested_paths=200, scenarios=512)[
            "kva"
        ]
        for name in ("unhedged", "delta_hedge", "direct_vega_hedge", "indirect_vega_hedge")
    }
    assert found["unhedged"] > found["delta_hedge"] > found["direct_vega_hedge"]
    assert found["indirect_vega_hedge"] > found["direct_vega_hedge"]
    assets = Assets(np.array([100.0, 130]), np.zeros(2), np.array([0.2, 0.3]), np.eye(2))
    held = Portfolio.empty(assets, 0.06, 0.5).with_option(np.eye(2)[0], 110, -3)
    vegas = [
        (black_scholes(s, k, 0.5, 1, vol + 1e-5) - black_scholes(s, k, 0.5, 1, vol - 1e-5))
        for s, k, vol in ((100, 110, 0.2), (130, 130, 0.3))
    ]
    assert held.vega_hedged(0, 1).calls.notional[1] == pytest.approx(3 * vegas[0] / vegas[1])


def test_a_delta_hedged_forward_holds_no_capital(tmp_path):
    text = (EXAMPLES / "forward.toml").read_text() + "[hedge]\ndelta = true\n"
    for method in ("tree", "monte_carlo", "regression"):
        found = figures(written(tmp_path, text), method=method, paths=200)
        assert (found["kva"], found["es"]) == pytest.approx((0, 0), abs=1e-10)


def test_many_perfectly_correlated_assets_are_one(tmp_path):
    head, asset, position = CALL.replace("-1", "-0.05").replace("[[", "\0[[").split("\0")
    many = "".join((asset + position).replace('"S"', f'"S{n}"') for n in range(20))
    found = figures(written(tmp_path, f"{head}correlation = 1\n{many}"), paths=1000, scenarios=512)
    assert abs(found["kva"] - REFERENCE["call"][1]) < 3 * found["standard_error"]


def test_a_point_of_a_sweep_is_the_file_with_those_values(tmp_path):
    swept = api.kva(EXAMPLES / "call.toml", sweep={"spot": [90, 110], "day": [0, 12]}).figures
    moved = written(tmp_path, CALL.replace("spot = 100", "spot = 110").replace("= 30", "= 18"))
    assert swept.row(3, named=True) == {"spot": 110, "day": 12} | figures(moved)
    file, sizes = EXAMPLES / "index_indirect_vega_hedge.toml", {"paths": 200, "nested_paths": 80}
    matrix = "correlation = [[1, 0.9, -0.5], [0.9, 1, -0.5], [-0.5, -0.5, 1]]"
    moved = written(tmp_path, file.read_text().replace("correlation = 0.9", matrix))
    assert (
        figures(file, sweep={"correlation.S3": [-0.5]}, **sizes)["kva"]
        == figures(moved, **sizes)["kva"]
    )


def test_the_command_prints_a_row_or_the_profile():
    def printed(*flags):
        return json.loads(
            tailbook("kva", EXAMPLES / "forward.toml", "--format", "json", *flags).stdout
        )

    rows = printed("--method", "analytic", "--sweep", "spot=100:200:3")
    assert [row["kva"] for row in rows] == pytest.approx([0.079978, 0.119967, 0.159956], abs=1e-6)
    profile = printed("--profile")
    assert [row["days_ahead"] for row in profile] == list(range(31))
    later = figures(EXAMPLES / "forward.toml", sweep={"day": [10]})
    growth = math.exp(0.15 * 10 / 365)
    assert (profile[10]["es"], profile[10]["kva"]) == pytest.approx(
        (growth * later["es"], growth * later["kva"])
    )
    assert profile[-1]["es"] == profile[-1]["kva"] == 0
    refused = tailbook("kva", EXAMPLES / "butterfly.toml", "--method", "analytic")
    assert refused.returncode == 2
    assert "closed form only" in refused.stderr


THREE = (EXAMPLES / "index_indirect_vega_hedge.toml").read_text()


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (THREE.replace("n = 0.9", "n = -0.9"), {}, "must be positive semi-definite"),
        (THREE.replace("n = 0.9", "n = 1.2"), {}, "S1 with S2 is 1.2, and must lie"),
        (THREE.replace("n = 0.9", "n = [[1,0,0],[0,1,0],[0.1,0,1]]"), {}, "other way round"),
        (
            THREE.replace("n = 0.9", "n = [[1,0,0],[0,2,0],[0,0,1]]"),
            {},
            "S2 with S2 is 2, and must be 1",
        ),
        (THREE.replace("n = 0.9", "n = [[1,0],[0,1]]"), {}, "must be 3 rows of 3"),
        (THREE.replace("correlation = 0.9", ""), {}, "several assets need `correlation`"),
        (THREE, {"sweep": {"correlation.S3": [0, 1]}}, "sweep at correlation.S3 = 1, no assets"),
        (THREE, {"method": "tree"}, "the tree is for one asset"),
        (THREE, {"paths": 1_000_000}, "fit in memory"),
        (THREE.replace('"S3"\nspot', '"S1"\nspot'), {}, "two assets are named 'S1'"),
        (CALL.replace("vol = 0.2", "vol = 20"), {}, r"`assets.vol` \(entry 1\) is 20"),
        (CALL.replace("vol = 0.2", "vol = nan"), {}, "finite"),
        (CALL.replace("strike", "strik"), {}, "did you mean `strike`"),
        (CALL.replace('side = "call"', ""), {}, r"\(entry 1\): this option needs `side`"),
        (CALL.replace('"option"', '"stock"'), {}, "this stock takes no `side`"),
        (CALL.replace('g = "S"', 'g = "T"'), {}, "position 1 is on 'T'; the assets are S"),
        (CALL.replace("= 30", "= 18000").replace("0.2", "0.5"), {}, "the limit is 3"),
        (CALL, {"sweep": {"day": [30]}}, "before the maturity"),
        (CALL, {"sweep": {"vol": [0.1]}}, "cannot sweep 'vol'"),
        (CALL, {"method": "exact"}, "--method is 'exact'"),
        (
            (EXAMPLES / "butterfly.toml").read_text().replace("100, 110", "95, 110"),
            {},
            "must be 100",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_input_is_refused_by_name(tmp_path, text, options, message):
    with pytest.raises(api.InputError, match=message):
        api.kva(written(tmp_path, text), **options)
