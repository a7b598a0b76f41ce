"""The formulas of Basel 2.5 and of the FRTB's internal model."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from tailbook.engine.backtests.coverage import traffic_light
from tailbook.engine.backtests.samples import Samples
from tailbook.engine.capital.exposures import Factor, Ledger
from tailbook.engine.capital.internal import desks, formulas
from tailbook.engine.capital.internal.defaults import DefaultModel, default_charges
from tailbook.engine.capital.internal.formulas import Fallbacks, Record
from tailbook.tasks.settings.rule_files import rules

RULES = rules().internal


def at_most(days, counts, tail):
    pnl = -2.0 * (np.arange(days) < np.array(counts)[:, None])
    ones = np.ones(pnl.shape)
    return 100 * traffic_light(Samples.observed(pnl, ones, ones, 1.0 * (pnl < 0)), tail).statistic


def test_table_2_2_and_example_10():
    at_99 = [8.106, 28.575, 54.317, 75.812, 89.219, 95.882, 98.63, 99.597, 99.894, 99.975, 99.995]
    at_98 = [0.64, 3.908, 12.211, 26.219, 43.872, 61.597, 76.367, 86.875, 93.388, 96.963, 98.72]
    assert at_most(250, range(11), 0.01) == pytest.approx(at_99, abs=0.00051)
    assert at_most(250, range(11), 0.02) == pytest.approx(at_98, abs=0.00051)
    edges = at_most(1000, [14, 15, 23, 24], 0.01)
    assert edges == pytest.approx([91.759, 95.213, 99.989, 99.996], abs=0.00051)


def test_tables_2_1_and_2_5():
    counts = [0, 4, 5, 6, 7, 8, 9, 10, 40]
    basel = [formulas.basel_2_5(1, 2, {}, Record(n), RULES).total / 3 / 10**0.5 - 3 for n in counts]
    frtb = [formulas.model_components(1, 0, 0, Record(n), RULES)["imcc"] - 1.5 for n in counts]
    assert basel == pytest.approx([0, 0, 0.4, 0.5, 0.65, 0.75, 0.85, 1, 1])
    assert frtb == pytest.approx([0, 0, 0.2, 0.26, 0.33, 0.38, 0.42, 0.5, 0.5])


def test_the_latest_figure_counts_only_where_it_exceeds_the_scaled_average():
    calm = Record(earlier={"var_1d": [1.0] * 59, "stressed_var_1d": [4.0] * 59})
    found = formulas.basel_2_5(7, 10, {"specific_risk": 2}, calm, RULES).components
    assert found == pytest.approx(
        {"var": 7 * 10**0.5, "stressed_var": 3 * 4.1 * 10**0.5, "specific_risk": 2}
    )
    past = Record(earlier={"imcc": [10.0] * 59, "ses": [2.0] * 59, "drc": [6.0] * 59})
    assert formulas.model_components(10, 8, 0, past, RULES) == {"imcc": 10, "ses": 8, "drc": 5.9}
    assert formulas.model_components(10, 5, 9, past, RULES) == {"imcc": 15, "ses": 2.05, "drc": 9}


def test_example_11_and_table_2_4():
    by_class = np.array([[100, 75, 34, 12, 6], [88, 63, 30, 7, 5], [112, 83, 47, 9, 7.0]]).T
    adjusted = formulas.cascade(by_class, RULES)
    assert adjusted == pytest.approx([135.80, 117.31, 155.91], abs=0.0051)
    assert formulas.stressed_shortfall(*adjusted) == pytest.approx(180.48, abs=0.0051)
    each = np.array([formulas.stressed_shortfall(*row) for row in by_class])
    assert each == pytest.approx([127.27, 98.81, 53.27, 15.43, 8.40], abs=0.0051)
    assert formulas.cascade(each, RULES) == pytest.approx(180.38, abs=0.0051)
    assert formulas.stressed_shortfall(90, 100, 150) == 150


def test_stress_charges_are_aggregated_in_three_groups():
    other = math.sqrt((0.6 * 30) ** 2 + 0.64 * (100 + 400))
    assert formulas.stress_charge([3, 4], [5, 12], [10, 20], RULES) == pytest.approx(5 + 13 + other)


@pytest.mark.parametrize(
    ("model", "whole", "total"),
    [
        (60, 200, 60 + 0.5 * 0.4 * (100 - 60) + 30),
        (60, 90, 90),  # never more than the standardised charge of all desks,
        (120, 110, 110 + 20),  # unless the model itself asks for more
    ],
)
def test_desks_are_aggregated(model, whole, total):
    found = formulas.with_desks({"imcc": model}, Fallbacks(whole, 100, 30, 0.4), RULES)
    assert sum(found.values()) == pytest.approx(total)


@pytest.mark.parametrize(("noise", "zone"), [(0.1, "green"), (0.8, "amber"), (2, "red")])
def test_attribution_agrees_with_scipy(noise, zone):
    model, error = np.random.default_rng(4).normal(size=(2, 250))
    front_office = ((model + noise * error) / math.hypot(1, noise)).round(1)
    found = desks.attribution(front_office, model, RULES.desks)
    assert found.spearman == pytest.approx(stats.spearmanr(front_office, model).statistic)
    assert found.distance == pytest.approx(stats.ks_2samp(front_office, model).statistic)
    assert found.zone == zone


def test_the_edges_of_the_zones_and_of_the_backtests():
    model = np.arange(250.0)
    zones = [desks.attribution(model + days, model, RULES.desks).zone for days in (22, 23, 30, 31)]
    assert zones == ["green", "amber", "amber", "red"]
    assert desks.attribution(0 * model, model, RULES.desks).zone == "red"
    standings = [desks.standing(n, "amber", RULES.desks) for n in ([12, 30], [13, 13], [0, 31])]
    assert standings == ["surcharged", "standardised", "standardised"]


def simulated(issuers, model):
    ledger = Ledger()
    for name, sector, region, probability, loss in issuers:
        factor = Factor("DEFAULT", name, sector, region, "", str(probability))
        ledger.add_one(np.zeros(1, dtype=np.int64), factor, np.array([loss]))
    return default_charges(ledger.exposures().netted(), 1, model, 0.999)[0]


def test_defaults_follow_the_exact_distribution():
    """Two sectors of one region: binomial given both factors, and convolved given the region."""
    size, probability, region, sector = 20, 0.02, 0.2, 0.15
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)

    def given(shared):
        shift = math.sqrt(region) * shared + math.sqrt(sector) * nodes
        chance = stats.norm.cdf(
            (stats.norm.ppf(probability) - shift) / math.sqrt(1 - region - sector)
        )
        one = stats.binom.pmf(np.arange(size + 1)[:, None], size, chance) @ weights / weights.sum()
        return np.convolve(one, one) * stats.norm.pdf(shared)

    exact = np.cumsum(integrate.quad_vec(given, -8, 8, epsrel=1e-6)[0])
    issuers = [(f"{s}{n}", s, "EU", probability, 1.0) for s in "XY" for n in range(size)]
    draws = 500_000
    found = simulated(issuers, DefaultModel(region, sector, draws, 1))
    three_errors = 3 * math.sqrt(0.001 / draws)
    lowest, highest = np.searchsorted(exact, [0.999 - three_errors, 0.999 + three_errors])
    assert lowest <= found <= highest <= lowest + 1


def test_one_issuer_counts_only_if_its_default_is_likelier_than_the_tail():
    model = DefaultModel(0.2, 0.1, 200_000, 1)
    assert simulated([("A", "", "", 0.002, 70.0)], model) == 70
    assert simulated([("A", "", "", 0.0003, 70.0)], model) == 0
    assert simulated([("A", "", "", 0.5, -70.0)], model) == 0
