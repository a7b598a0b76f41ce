import mpmath
import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, least_squares

from support.peers import printed_sabr_vol
from tailbook.engine.models import options
from tailbook.engine.models.sabr import RHO_BOUND, Backbone, Smiles, black_vol, normal_vol
from tailbook.engine.models.sabr_fit import WingQuotes, fit_shapes
from tailbook.engine.models.smile_factors import from_factors, rebase, to_factors

F = np.array(0.02)
OFFSETS = np.array([-200, -100, -50, -25, 25, 50, 100, 200]) / 1e4


def smile(alpha, rho, nu):
    return Smiles(np.array(alpha), np.array(rho), np.array(nu))


BOGERD = smile(0.02, -0.1, 0.6)


@pytest.mark.parametrize("sign", [1, -1])
def test_option_prices_are_quantlibs_and_their_vols_come_back(sign):
    kind, strikes = ql.Option.Call if sign > 0 else ql.Option.Put, np.linspace(-0.015, 0.03, 19)
    normal = options.bachelier(-0.002, strikes, 4.0, 0.007, sign)
    black = options.black(-0.002, strikes, 4.0, 0.3, sign, shift=0.02)
    assert normal == pytest.approx(
        [ql.bachelierBlackFormula(kind, k, -0.002, 0.014) for k in strikes], rel=1e-12
    )
    assert black == pytest.approx(
        [ql.blackFormula(kind, k, -0.002, 0.6, 1.0, 0.02) for k in strikes], rel=1e-12
    )
    assert options.implied_normal_vol(normal, -0.002, strikes, 4.0, sign) == pytest.approx(
        0.007, rel=1e-10
    )
    assert options.implied_black_vol(
        black, -0.002, strikes, 4.0, sign, shift=0.02
    ) == pytest.approx(0.3, rel=1e-10)


def test_options_at_expiry_and_outside_their_bounds():
    for model in (options.bachelier, options.black):
        assert model(0.02, [0.01, 0.02, 0.03], 0.0, 0.2) == pytest.approx([0.01, 0, 0], abs=1e-18)
    assert np.isnan(options.black(0.02, -0.01, 1.0, 0.2))
    assert np.isnan(options.implied_normal_vol(0.009, 0.02, 0.01, 1.0))  # under its intrinsic value
    assert np.isnan(options.implied_black_vol(0.021, 0.02, 0.01, 1.0))  # over the forward


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    distance=st.sampled_from([1e-13, 1e-9, 1e-5, 1e-3, 0.02, 0.045]),
    side=st.sampled_from([-1, 1]),
    beta=st.sampled_from([0, 1e-9, 0.3, 0.5, 1 - 1e-9, 1]),
    rho=st.sampled_from([-0.999999, -0.999, -0.4, 0, 0.7, 0.999, 0.999999]),
    nu=st.sampled_from([1e-12, 1e-4, 0.4, 2.0]),
    expiry=st.sampled_from([0, 0.1, 3]),
    black_shift=st.sampled_from([None, 0.03, 0.05]),
)
def test_sabr_is_the_printed_formula_in_fifty_digits(
    distance, side, beta, rho, nu, expiry, black_shift
):
    strike, alpha = 0.02 + side * distance, 0.008 / 0.05**beta
    given_smile, at = smile(alpha, rho, nu), {"beta": beta, "shift": 0.03}
    if black_shift is None:
        ours = normal_vol(F, strike, expiry, given_smile, **at)
    else:
        ours = black_vol(F, strike, expiry, given_smile, **at, black_shift=black_shift)
    with mpmath.workdps(80):
        exact = [mpmath.mpf(x) for x in (0.02, strike, expiry, alpha, beta, rho, nu, 0.03)]
        assert ours == pytest.approx(
            float(printed_sabr_vol(*exact, black_shift, m=mpmath)), rel=1e-12
        )


def test_sabr_is_quantlibs_where_hagan_and_obloj_agree():
    for beta, strike in [(1.0, 0.005), (1.0, 0.05), (0.5, 0.02), (0.0, 0.02)]:
        alpha = 0.008 / 0.03**beta
        ours = black_vol(
            F, strike, 2.0, smile(alpha, -0.3, 0.5), beta=beta, shift=0.01, black_shift=0.01
        )
        assert ours == pytest.approx(
            ql.shiftedSabrVolatility(strike, 0.02, 2.0, alpha, beta, 0.5, -0.3, 0.01), rel=1e-12
        )


def test_sabr_is_bachelier_at_beta_and_nu_zero_whatever_the_shift():
    assert (
        normal_vol(
            -0.01, [-0.05, -0.01, 0.0, 0.03], 5.0, smile(0.006, 0, 0), beta=0, shift=0
        ).tolist()
        == [0.006] * 4
    )
    assert np.isnan(
        normal_vol([-0.01, 0.01, -0.01], [0.01, -0.01, -0.02], 1.0, BOGERD, beta=0.5, shift=0)
    ).all()


@pytest.mark.parametrize(
    ("black_shift", "expected"),
    [
        (None, (0.002828427, 0.005355339, 40.906127)),
        (0.01, (0.094280904, -0.041785113, 1.242897303)),
    ],
)
def test_level_slope_and_curvature(black_shift, expected):
    factors = to_factors(BOGERD, F, 0.5, 0.0, black_shift)
    ours = (factors.level, factors.slope, factors.curvature)
    assert ours == pytest.approx(expected, rel=1e-7)

    step = 1e-6 if black_shift is None else 1e-4
    if black_shift is None:
        vols = normal_vol(F, F + step * np.arange(-1, 2), 0.0, BOGERD, beta=0.5, shift=0)
    else:
        strikes = 0.03 * np.exp(step * np.arange(-1, 2)) - 0.01
        vols = black_vol(F, strikes, 0.0, BOGERD, beta=0.5, shift=0, black_shift=0.01)
    differences = (vols[1], (vols[2] - vols[0]) / (2 * step), np.diff(vols, 2)[0] / step**2)
    assert ours == pytest.approx(differences, rel=1e-5)


@pytest.mark.parametrize("black_shift", [None, 0.0, 0.01])
@pytest.mark.parametrize(
    ("to", "expected"),
    [
        (Backbone(0.8, 0.0), (0.064673, -0.167836, 0.610276)),
        (Backbone(0.5, 0.01), (0.016330, -0.061365, 0.593653)),
        (Backbone(0.8, 0.01), (0.046757, -0.108211, 0.598037)),
    ],
)
def test_bogerds_tables_of_rebased_parameters(to, expected, black_shift):
    ours, bounded = from_factors(to_factors(BOGERD, F, 0.5, 0.0, black_shift), F, to, black_shift)
    assert (ours.alpha, ours.rho, ours.nu) == pytest.approx(expected, abs=5e-7)
    assert not bounded

    kept, _ = rebase(BOGERD, F, np.array(20.0), beta=0.5, shift=0.0, to=to)
    assert (kept.rho, kept.nu) == pytest.approx(expected[1:], abs=5e-7)
    assert normal_vol(F, F, 20.0, kept, **vars(to)) == pytest.approx(
        normal_vol(F, F, 20.0, BOGERD, beta=0.5, shift=0), rel=1e-14
    )


def test_a_curvature_that_sabr_cannot_take_keeps_the_slope_and_bounds_rho():
    factors = to_factors(smile(0.02, 0.9, 0.6), F, 0.5, 0.0)
    # nu² stays positive here, but falls under (rho nu)².
    flatter = type(factors)(factors.level, factors.slope, factors.curvature - 12)
    ours, bounded = from_factors(flatter, F, Backbone(0.5, 0.0))
    assert bounded
    assert (ours.rho, ours.rho * ours.nu) == pytest.approx((RHO_BOUND, 0.54))


def fit(vols, atm_vol, expiry, at):
    wings = WingQuotes(np.array([0, len(OFFSETS)]), OFFSETS, vols)
    return [x[0] for x in fit_shapes(wings, np.array([atm_vol]), F[None], np.array([expiry]), at)]


@settings(max_examples=100, derandomize=True, deadline=None)
@given(
    beta=st.sampled_from([0, 0.5, 1]),
    rho=st.floats(-0.9, 0.9),
    nu_root_expiry=st.floats(0.1, 1.0),
    expiry=st.sampled_from([1 / 12, 1, 10, 30]),
)
def test_the_fit_recovers_the_parameters(beta, rho, nu_root_expiry, expiry):
    nu, at = nu_root_expiry / np.sqrt(expiry), Backbone(beta, 0.03)
    vols = normal_vol(
        F, F + np.append(OFFSETS, 0), expiry, smile(0.007 / 0.05**beta, rho, nu), **vars(at)
    )
    assert fit(vols[:-1], vols[-1], expiry, at) == pytest.approx([rho, nu, 0], abs=1e-6)


def test_the_fit_of_noisy_quotes_is_as_good_as_scipys():
    random, at = np.random.default_rng(5), Backbone(0.5, 0.03)

    def errors(shape, vols):
        def vol(alpha, strike):
            return printed_sabr_vol(0.02, strike, 2.0, alpha, 0.5, *shape, 0.03)

        alpha = brentq(lambda a: vol(a, 0.02 + 1e-8) + vol(a, 0.02 - 1e-8) - 0.016, 1e-3, 0.2)
        return (np.array([vol(alpha, 0.02 + offset) for offset in OFFSETS]) - vols) * 1e4

    for _ in range(10):
        vols = (
            0.008 + random.uniform(-0.1, 0.1) * OFFSETS + 3 * OFFSETS**2 + random.normal(0, 1e-4, 8)
        )
        best = least_squares(
            errors, [0, 0.4], args=(vols,), bounds=([-0.99, 0.01], [0.99, 3]), diff_step=1e-4
        )
        assert fit(vols, 0.008, 2.0, at)[2] * 1e4 <= np.sqrt(np.mean(best.fun**2)) + 1e-6
