"""Each statistic against an independent one: SciPy, statsmodels, vartests or a printed value."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
import vartests
from scipy import stats
from scipy.stats import binom, chi2, chi2_contingency
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acovf

from support.forecasts import clustered, from_distribution
from tailbook.engine.backtests.nulls import Null
from tailbook.engine.backtests.samples import Samples
from tailbook.engine.backtests.scores import diebold_mariano, fissler_ziegel, quantile_loss
from tailbook.engine.backtests.verdicts import Standard, judge
from tailbook.engine.measures.estimators import Measure

ES = Measure("es", 0.975)


def judged(samples, measure, least=30):
    found = judge(samples, measure, Null(), Standard(0.05, least, 99, 1))
    return {one.test: (one.statistic[0], one.p_value[0], one.verdict[0]) for one in found}


def results(indicators, measure="var", confidence=0.99, least=30):
    depth = np.array([indicators], float)
    ones = np.ones(depth.shape)
    samples = Samples.observed(-2 * depth, ones, 1.5 * ones, depth)
    return judged(samples, Measure(measure, confidence), least)


def misjudged(seed, measure, days=1000):
    """Fat-tailed P&L that clusters, under a normal forecast that follows it loosely."""
    random = np.random.default_rng(seed)
    pnl, volatility = clustered(random, (1, days))
    pnl *= np.sqrt(8 / random.chisquare(10, days))
    return from_distribution(measure, pnl, scale=np.sqrt(volatility))


def spread(exceptions, days):
    return [1 if day % 7 == 3 and day // 7 < exceptions else 0 for day in range(days)]


@pytest.mark.parametrize(
    ("exceptions", "percent"),
    [
        (10, 100),
        (9, 75.06),
        (11, 75.06),
        (8, 52.5),
        (12, 52.5),
        (7, 34.04),
        (6, 20.36),
        (5, 11.2),
        (4, 5.65),
    ],
)
def test_bogerds_coverage_p_values(exceptions, percent):
    assert results(spread(exceptions, 1000))["z_coverage"][1] * 100 == pytest.approx(
        percent, abs=0.005
    )


def test_no_exception_in_250_days():
    found = results([0] * 250)
    assert found["kupiec"][:2] == pytest.approx((5.025, 0.025), abs=5e-4)
    assert (found["kupiec"][2], found["traffic_light"][2]) == ("reject", "green")
    for test in (
        "christoffersen_independence",
        "christoffersen_conditional",
        "ljung_box",
        "combined",
    ):
        assert found[test][2] == "insufficient_data"


def test_only_exceptions():
    found = results([1] * 50)
    assert found["kupiec"][0] == pytest.approx(-100 * math.log(0.01))
    assert (found["traffic_light"][2], found["ljung_box"][2]) == ("red", "insufficient_data")


@pytest.mark.parametrize("indicators", [[np.nan] * 40, [0, 1] * 10 + [np.nan] * 20])
def test_too_few_days(indicators):
    assert {verdict for _, _, verdict in results(indicators).values()} == {"insufficient_data"}


@pytest.mark.parametrize(
    ("exceptions", "zone"), [(4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")]
)
def test_the_basel_zones(exceptions, zone):
    statistic, p_value, verdict = results(spread(exceptions, 250))["traffic_light"]
    assert verdict == zone
    assert (statistic, p_value) == pytest.approx(
        (binom.cdf(exceptions, 250, 0.01), binom.sf(exceptions - 1, 250, 0.01))
    )


def test_clustered_exceptions_against_scipy_and_statsmodels():
    hits = np.zeros(400)
    hits[[20, 21, 22, 100, 250, 251, 300, 390]] = 1  # exactly 2%, so both centre alike
    found = results(hits, confidence=0.98)
    box = acorr_ljungbox(hits, lags=1).iloc[0]
    assert found["ljung_box"][:2] == pytest.approx((box.lb_stat, box.lb_pvalue))
    table = np.histogram2d(hits[:-1], hits[1:], bins=2)[0]
    markov = chi2_contingency(table, correction=False, lambda_="log-likelihood")
    assert found["christoffersen_independence"][:2] == pytest.approx(
        (markov.statistic, markov.pvalue)
    )
    assert found["christoffersen_conditional"][1] == pytest.approx(chi2.sf(markov.statistic, 2))
    assert found["combined"][1] == pytest.approx(chi2.sf(box.lb_stat, 2))
    assert found["ljung_box"][2] == "reject"


def test_a_missing_day_is_closed_up():
    whole = [0] * 100 + [1, 1] + [0] * 50 + [1] + [0] * 50
    with_gaps = [np.nan, *whole[:101], np.nan, *whole[101:], np.nan]
    np.testing.assert_equal(results(with_gaps), results(whole))


def test_the_es_score_is_standard_normal_under_a_true_model():
    samples = from_distribution(ES, np.random.default_rng(11).normal(size=(4000, 1000)))
    coverage = judge(samples, ES, Null(), Standard(0.05, 30, 99, 1))[0]
    assert (coverage.statistic.mean(), coverage.statistic.std()) == pytest.approx((0, 1), abs=0.05)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("confidence", [0.99, 0.95])
def test_the_tests_of_var_against_vartests_and_statsmodels(seed, confidence):
    measure = Measure("var", confidence)
    samples = misjudged(seed, measure)
    hits, var, tail = samples.depth[0], samples.var[0], measure.tail
    hits[0], hits[-1] = seed % 2, seed // 2 % 2  # the waits at the ends are censored, or absent
    found = judged(samples, measure)
    for test, theirs in {
        "kupiec": vartests.kupiec_test(hits, confidence),
        "binomial": vartests.binomial_test(hits, confidence, alternative="two-sided"),
        "binomial_one_sided": vartests.binomial_test(hits, confidence, alternative="greater"),
        "duration": vartests.duration_test(hits),
    }.items():
        assert found[test][:2] == pytest.approx((theirs["statistic"], theirs["p-value"]), 1e-5), (
            test
        )
    one_sided = sm.stats.proportions_ztest(hits.sum(), len(hits), tail, "larger", prop_var=tail)
    assert found["z_coverage_one_sided"][:2] == pytest.approx(one_sided)

    lags = sm.tsa.lagmat(hits, 4, trim="both")
    fit = sm.OLS(hits[4:] - tail, sm.add_constant(np.c_[var[4:], lags])).fit()
    statistic = (fit.fittedvalues**2).sum() / (tail * (1 - tail))
    assert found["dynamic_quantile"][:2] == pytest.approx((statistic, chi2.sf(statistic, 6)))


def test_a_constant_var_takes_no_degree_of_freedom():
    hits = np.array(spread(9, 400), float)
    fit = sm.OLS(hits[4:] - 0.01, sm.add_constant(sm.tsa.lagmat(hits, 4, trim="both"))).fit()
    statistic = (fit.fittedvalues**2).sum() / 0.0099
    assert results(hits)["dynamic_quantile"][:2] == pytest.approx(
        (statistic, chi2.sf(statistic, 5))
    )


@pytest.mark.parametrize("days", [[10, 11], [50, 100, 150, 200], [0, 1, 2, 3, 249]])
def test_durations_at_the_edges_against_vartests(days):
    hits = np.isin(np.arange(250), days)
    theirs = vartests.duration_test(hits)["statistic"]
    assert results(hits)["duration"][0] == pytest.approx(theirs, abs=1e-3)


def test_the_time_until_first_failure_of_matlabs_manual():
    """The example of `tuff` in the Risk Management Toolbox: first failure on day 58, at 95%."""
    found = results([0] * 57 + [1] + [0, 0, 1] * 10, confidence=0.95)["time_until_first_failure"]
    assert found[:2] == pytest.approx((1.7354, 0.18773), rel=3e-5)
    assert results([1] + [0] * 99)["time_until_first_failure"][0] == pytest.approx(
        -2 * math.log(0.01)
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_tests_of_es_against_vartests_statsmodels_and_their_definitions(seed):
    samples = misjudged(seed, ES)
    pnl, var, es, depth = samples.pnl[0], samples.var[0], samples.es[0], samples.depth[0]
    found, is_hit = judged(samples, ES), -pnl > var
    theirs = vartests.berkowitz_tail_test(pnl, var, 0.975)
    assert found["berkowitz_tail"][:2] == pytest.approx(
        (theirs["statistic"], theirs["p-value"]), 1e-4
    )

    excess = (-pnl / es - 1)[is_hit]
    theirs = vartests.zero_mean_test(excess)
    assert found["mcneil_frey_two_sided"][:2] == pytest.approx(
        (theirs["statistic"], theirs["p-value"])
    )
    assert found["mcneil_frey"][1] == pytest.approx(
        stats.ttest_1samp(excess, 0, alternative="greater").pvalue
    )

    covariances = acovf(depth - 0.0125, adjusted=True, demean=False, nlag=10)
    for lags in (1, 5, 10):
        statistic = 1000 * ((covariances[1 : lags + 1] / covariances[0]) ** 2).sum()
        assert found[f"du_escanciano_{lags}"][:2] == pytest.approx(
            (statistic, chi2.sf(statistic, lags))
        )

    assert found["acerbi_szekely_z1"][0] == pytest.approx((pnl / es)[is_hit].mean() + 1)
    assert found["acerbi_szekely_z2"][0] == pytest.approx((pnl * is_hit / es).mean() / 0.025 + 1)
    least_biased = (es - var + np.minimum(pnl + var, 0) / 0.025) / es
    assert found["acerbi_szekely_minimally_biased"][0] == pytest.approx(least_biased.mean())


def test_berkowitz_without_exceptions_and_with_nothing_else():
    assert results([0] * 250, "es", 0.975)["berkowitz_tail"][0] == pytest.approx(
        -500 * math.log(0.975)
    )
    assert results([1] * 50, "es", 0.975)["berkowitz_tail"][2] == "insufficient_data"
    depths = np.linspace(0.1, 0.9, 50)
    quantiles = stats.norm.ppf(0.025 * (1 - depths))
    fitted = stats.norm(quantiles.mean(), quantiles.std())
    ratio = 2 * (fitted.logpdf(quantiles) - stats.norm.logpdf(quantiles)).sum()
    assert results(depths, "es", 0.975)["berkowitz_tail"][0] == pytest.approx(ratio)


@pytest.mark.parametrize(
    ("total", "zone"),
    [
        (0.3, "green"),
        (3.0, "green"),
        (5.6, "green"),
        (5.8, "yellow"),
        (9.7, "yellow"),
        (10.0, "red"),
    ],
)
def test_the_es_light_is_a_binomial_mixture_of_sums_of_uniforms(total, zone):
    statistic, p_value, verdict = results([total / 20] * 20 + [0] * 230, "es", 0.975)[
        "es_traffic_light"
    ]
    exact = binom.pmf(0, 250, 0.025) + sum(
        binom.pmf(hits, 250, 0.025) * stats.irwinhall(hits).cdf(total) for hits in range(1, 40)
    )
    assert (statistic, p_value) == pytest.approx((exact, 1 - exact), abs=5e-6)
    assert verdict == zone


def test_the_true_forecast_has_the_best_scores():
    pnl = stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    var, es = stats.norm.isf(0.025), stats.norm.pdf(stats.norm.isf(0.025)) / 0.025
    factors = [0.97, 1, 1.03]
    losses = [quantile_loss(pnl, var * factor, 0.025).mean() for factor in factors]
    joint = [
        fissler_ziegel(pnl, var * a, np.array(es * b), 0.025).mean()
        for a in factors
        for b in factors
    ]
    assert (np.argmin(losses), np.argmin(joint)) == (1, 4)
    assert (losses[1], joint[4]) == pytest.approx((0.025 * es, math.log(es)), rel=1e-4)


def test_diebold_mariano_against_statsmodels():
    random = np.random.default_rng(5)
    scores, rival = (
        np.convolve(random.normal(size=502), [1, 1, 1], "valid") + 0.2,
        random.normal(size=500),
    )
    fit = sm.OLS(scores - rival, np.ones(500)).fit(
        cov_type="HAC", cov_kwds={"maxlags": 5, "use_correction": False}
    )
    assert diebold_mariano(scores, rival) == pytest.approx((fit.tvalues[0], fit.pvalues[0]))
    assert np.isnan(diebold_mariano(scores, scores)).all()
