"""The simulated nulls, and the p-values that come from them."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from support.forecasts import clustered, from_distribution, from_history
from tailbook.engine.backtests.nulls import Null, all_shapes, rolling_forecasts, simulated
from tailbook.engine.backtests.samples import Samples
from tailbook.engine.backtests.verdicts import Standard, judge
from tailbook.engine.measures.estimators import RANKING, Measure, scenario_weights, weighted_loss

VAR, ES = Measure("var", 0.99), Measure("es", 0.975)
STANDARD = Standard(0.05, 30, 1999, 1)


def rolling(measure, window=250):
    return Null.of(measure, window, is_history=True, age_decay=None)


@pytest.mark.parametrize("estimator", RANKING)
@pytest.mark.parametrize("age_decay", [None, 0.97])
def test_the_rolling_null_forecasts_as_the_daily_run_does(estimator, age_decay):
    pnl = np.random.default_rng(0).normal(size=(1, 300))
    measures = Measure("var", 0.95, estimator), Measure("es", 0.95, estimator)
    weights = age_decay and age_decay ** np.arange(89, -1, -1)
    windows = sliding_window_view(pnl[0, :-1], 90)
    shares = scenario_weights(windows, measures, age_decay and weights / weights.sum())
    ours = rolling_forecasts(pnl, measures[1], 90, age_decay)
    assert np.c_[ours.var[0], ours.es[0]] == pytest.approx(weighted_loss(windows, shares))
    assert ours.depth[0] == pytest.approx(
        (shares[:, 1] * (pnl[0, 90:, None] < windows)).sum(axis=1)
    )


def test_the_rolling_null_has_the_exceptions_of_its_ranks():
    """The k-th worst of 250 is exceeded with probability k / 251."""
    for measure, mean in ((VAR, 2 / 251), (ES, 3.5 / 251)):
        histories = simulated(rolling(measure), measure, all_shapes(2000), 1000, seed=1)
        assert np.vstack([one.depth for one in histories]).mean() == pytest.approx(mean, rel=0.01)


@pytest.mark.parametrize("measure", [VAR, ES], ids=["var", "es"])
@pytest.mark.parametrize("is_rolling", [False, True], ids=["true", "rolling"])
def test_finite_p_values_are_uniform_for_a_sound_forecast(measure, is_rolling):
    random = np.random.default_rng(3)
    if is_rolling:
        samples, null = (
            from_history(measure, random.standard_t(6, (1000, 750)), 250),
            rolling(measure),
        )
    else:
        pnl, volatility = clustered(random, (1000, 500))
        samples, null = from_distribution(measure, pnl, scale=volatility), Null()
    for one in judge(samples, measure, null, STANDARD):
        p_values = one.finite_p_value[~np.isnan(one.finite_p_value)]
        # The two samples differ by 1.95 √(1/1000 + 1/1999) with probability 0.001.
        assert stats.kstest(p_values, "uniform").statistic < 0.076, one.test


def test_the_simulated_binomial_test_lies_between_the_exact_ones():
    samples = from_distribution(VAR, 1.1 * np.random.default_rng(4).normal(size=(50, 500)))
    found = {one.test: one for one in judge(samples, VAR, Null(), Standard(0.05, 30, 9999, 1))}
    counts, finite = samples.hits.counts, found["binomial_one_sided"].finite_p_value
    assert (stats.binom.sf(counts, 500, 0.01) - 0.015 < finite).all()
    assert (finite < stats.binom.sf(counts - 1, 500, 0.01) + 0.015).all()


@pytest.mark.parametrize(
    ("distribution", "p_value"), [(stats.norm(), 0.0054099), (stats.t(3), 0.018566)]
)
def test_z2_has_the_p_values_of_matlabs_manual(distribution, p_value):
    """The examples of `unconditionalNormal` and `unconditionalT`: -0.38265 over 1,966 days."""
    pnl = np.zeros((1, 1966))
    pnl[0, :60] = -from_distribution(ES, pnl, distribution).es[0, 0] * 1.38265 * 1966 * 0.025 / 60
    found = judge(from_distribution(ES, pnl, distribution), ES, Null(), Standard(0.05, 30, 9999, 1))
    z2 = next(one for one in found if one.test == "acerbi_szekely_z2")
    assert z2.statistic[0] == pytest.approx(-0.38265)
    assert z2.p_value[0] == pytest.approx(p_value, abs=3 * np.sqrt(p_value / 9999))


@pytest.mark.parametrize("measure", [VAR, ES], ids=["var", "es"])
def test_a_samples_results_do_not_depend_on_its_company(measure):
    whole = from_history(measure, np.random.default_rng(6).standard_t(4, (6, 500)), 100)
    pnl = np.where(np.arange(400) < 60 * np.arange(6)[:, None], np.nan, whole.pnl)
    samples = Samples.observed(pnl, whole.var, whole.es, whole.depth)
    standard, null = Standard(0.05, 30, 199, 1), rolling(measure, 100)
    together, alone = (
        judge(samples, measure, null, standard),
        judge(samples[4:5], measure, null, standard),
    )
    for many, one in zip(together, alone, strict=True):
        np.testing.assert_equal(many.statistic[4], one.statistic[0])
        np.testing.assert_equal(many.finite_p_value[4], one.finite_p_value[0])
    reseeded = judge(samples, measure, null, Standard(0.05, 30, 199, 2))
    assert (reseeded[0].finite_p_value != together[0].finite_p_value).any()
