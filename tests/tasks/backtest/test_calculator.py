"""`tailbook backtest` on other people's files."""

import json
from datetime import date

import numpy as np
import polars as pl
import pytest
import vartests
from scipy import stats

from support.forecasts import from_history
from support.workspaces import query, tailbook
from tailbook import api
from tailbook.engine.backtests.nulls import Null
from tailbook.engine.backtests.verdicts import Standard, judge
from tailbook.engine.measures.estimators import Measure

FIGURES = [
    "measure",
    "test",
    "observations",
    "exceptions",
    "statistic",
    "p_value",
    "finite_p_value",
]


def forecasts(days=500, scale=1.0):
    random = np.random.default_rng(1)
    vol = 1e5 * np.exp(0.02 * random.normal(size=days).cumsum() % 1)
    moves, quantile = scale * random.normal(size=days), stats.norm.isf(0.01)
    return pl.DataFrame(
        {
            "date": np.datetime64("1990-01-01") + np.arange(days),
            "pnl": vol * moves,
            "var": vol * quantile,
            "es": vol * stats.norm.pdf(quantile) / 0.01,
            "tail_probability": stats.norm.cdf(moves),
        }
    )


@pytest.fixture
def backtest(tmp_path):
    def run(rows, **options):
        file = tmp_path / "model.csv"
        file.write_text(rows if isinstance(rows, str) else rows.write_csv())
        return api.backtest(file, **{"confidence": 0.99, "simulations": 199} | options)

    return run


def by_test(found, measure="var"):
    return {row["test"]: row for row in found.tests.filter(measure=measure).iter_rows(named=True)}


def test_the_command_prints_the_columns_of_the_view(tmp_path):
    rows = forecasts(scale=1.4)
    rows.write_csv(tmp_path / "model.csv")
    done = tailbook("backtest", "model.csv", "--confidence", 0.99, "--format", "json", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    printed = json.loads(done.stdout)
    assert list(printed[0]) == query(api.init(tmp_path / "desk"), "FROM backtests").columns
    found = {(row["measure"], row["test"]): row for row in printed}
    assert len(found) == len(printed) == 30
    theirs = vartests.berkowitz_tail_test(rows["pnl"].to_numpy(), rows["var"].to_numpy(), 0.99)
    assert found["es", "berkowitz_tail"]["statistic"] == pytest.approx(theirs["statistic"], 1e-5)
    kupiec = found["var", "kupiec"]
    assert (kupiec["exceptions"], kupiec["finite_verdict"]) == (
        theirs["tail observations"],
        "reject",
    )
    assert "acerbi_szekely_z2" in tailbook("backtest", "model.csv", cwd=tmp_path).stdout


def test_tests_that_need_more_than_the_file_has_say_so(backtest):
    bare = backtest(forecasts().select("date", "pnl", "var"))
    assert bare.tests.filter(measure="var")["note"].null_count() == 13
    assert set(bare.tests.filter(measure="es")["verdict"]) == {"insufficient_data"}
    assert by_test(bare, "es")["mcneil_frey"]["note"] == "needs the column es"
    with_es = by_test(backtest(forecasts().drop("tail_probability")), "es")
    assert with_es["berkowitz_tail"]["note"] == "needs the column tail_probability"
    assert with_es["mcneil_frey"]["verdict"] == "pass"
    assert with_es["mcneil_frey"]["exceptions"] == by_test(bare)["kupiec"]["exceptions"] > 0


def test_an_es_at_another_confidence_needs_its_own_var(backtest):
    rows = forecasts().with_columns(es=pl.col("var") * 2.3378 / 2.3263)
    rows = rows.rename({"var": "VaR 99%", "es": "ES_975"})
    found = by_test(backtest(rows, confidence=None), "es")
    assert (found["z_coverage"]["confidence"], found["z_coverage"]["verdict"]) == (0.975, "pass")
    assert "needs the column es_var" in found["acerbi_szekely_z2"]["note"]
    found = by_test(backtest(rows.with_columns(es_var=pl.col("VaR 99%") * 1.96 / 2.3263)), "es")
    beyond = rows.filter(-pl.col("pnl") > pl.col("VaR 99%") * 1.96 / 2.3263)
    z1 = 1 + (beyond["pnl"] / beyond["ES_975"]).mean()
    assert found["acerbi_szekely_z1"]["statistic"] == pytest.approx(z1)
    with pytest.raises(api.InputError, match=r"'VaR 99%' is at 0\.99, and --confidence says 0\.95"):
        backtest(rows, confidence=0.95)


def test_signs_and_the_order_of_rows_change_nothing(backtest):
    rows = forecasts()
    expected = backtest(rows).tests
    as_quantiles = backtest(rows.with_columns(-pl.col("var", "es")).reverse())
    assert as_quantiles.tests.equals(expected)
    assert "every var is negative" in as_quantiles.notes[0]
    as_losses = rows.with_columns(-pl.col("pnl"))
    assert backtest(as_losses, losses=True).tests.equals(expected)
    assert backtest(as_losses.rename({"pnl": "Loss"})).tests.equals(expected)
    with pytest.raises(api.InputError, match="say --losses"):
        backtest(as_losses)


def test_missing_values_leave_out_their_days(backtest):
    rows, day = forecasts(), pl.int_range(pl.len())
    holed = rows.with_columns(pnl=pl.when(day != 3).then("pnl"), var=pl.when(day != 9).then("var"))
    found = backtest(holed.write_csv(null_value="#N/A"))
    assert found.tests.equals(backtest(rows.filter(~day.is_in([3, 9]))).tests)
    assert len(found.notes) == 2


def test_no_exceptions_and_only_exceptions(backtest):
    none = backtest(forecasts(1000, scale=0.1))
    assert by_test(none)["binomial"]["p_value"] == pytest.approx(
        stats.binomtest(0, 1000, 0.01).pvalue
    )
    assert by_test(none)["duration"]["note"].startswith("needs two exceptions")
    assert by_test(none, "es")["acerbi_szekely_z2_two_sided"]["verdict"] == "reject"
    every = backtest(forecasts(50).with_columns(pnl=-3 * pl.col("var"), tail_probability=0.0))
    assert set(every.tests["finite_verdict"]) == {"reject", "insufficient_data"}
    assert by_test(every)["traffic_light"]["verdict"] == "red"
    assert by_test(every)["kupiec"]["statistic"] == pytest.approx(-100 * np.log(0.01))
    for tests in (none.tests, every.tests):
        assert (tests["statistic"].is_null() == tests["note"].is_not_null()).all()


def test_very_short_and_very_long_samples(backtest):
    assert set(backtest(forecasts(1)).tests["note"]) == {"needs 30 days"}
    short = backtest(
        forecasts(3).drop("tail_probability").with_columns(pnl=-2 * pl.col("var")),
        min_observations=2,
    )
    assert by_test(short)["binomial_one_sided"]["p_value"] == pytest.approx(1e-6)
    rows = forecasts(40_000)
    long = backtest(rows)
    hits = (-rows["pnl"] > rows["var"]).to_numpy()
    assert long.tests["note"].null_count() == 30
    assert by_test(long)["binomial"]["p_value"] == pytest.approx(
        stats.binomtest(hits.sum(), 40_000, 0.01).pvalue
    )
    assert by_test(long)["duration"]["statistic"] == pytest.approx(
        vartests.duration_test(hits)["statistic"], abs=1e-5
    )
    light, score = (
        by_test(long, "es")[test] for test in ("es_traffic_light", "z_coverage_one_sided")
    )
    assert light["p_value"] == pytest.approx(score["p_value"], abs=0.01)


def test_a_historical_simulation_is_tested_against_its_own_null(backtest):
    pnl, measure = np.random.default_rng(2).normal(size=(1, 750)), Measure("es", 0.975)
    samples = from_history(measure, pnl, 250)
    ranks = [(pnl[0, day : day + 250] <= pnl[0, day + 250]).mean() for day in range(500)]
    rows = forecasts().with_columns(
        pnl=samples.pnl[0], var=samples.var[0], es=samples.es[0], tail_probability=np.array(ranks)
    )
    found = by_test(backtest(rows, confidence=0.975, window=250), "es")
    for one in judge(samples, measure, Null(250, None, 6), Standard(0.05, 30, 199, 1)):
        assert found[one.test]["finite_p_value"] == pytest.approx(one.finite_p_value[0]), one.test


def test_each_book_of_a_file_is_tested_alone(backtest):
    books = {"=a": forecasts(), "b": forecasts(300, scale=1.5)}
    both = backtest(pl.concat(rows.with_columns(book=pl.lit(name)) for name, rows in books.items()))
    assert both.tests["as_of"].unique().sort().to_list() == [date(1990, 10, 27), date(1991, 5, 15)]
    for name, rows in books.items():
        ours, alone = both.tests.filter(book=name)[FIGURES], backtest(rows).tests[FIGURES]
        assert ours.drop("measure", "test").to_numpy() == pytest.approx(
            alone.drop("measure", "test").to_numpy(), nan_ok=True
        )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("date,pnl,var\n", {}, "no row"),
        ("date,pnl\n2024-01-02,1\n", {}, "lacks the column var"),
        ("date,pnl,var\n2024-01-02,1,abc\n", {}, "line 2, column var"),
        ("date,pnl,var\n2024-01-02,1,inf\n", {}, "line 2, column var"),
        ("date,pnl,var\n2024-01-02,0,0\n", {}, "nothing to test"),
        ("date,pnl,var\n2024-01-02,1,5\n2024-01-02,2,5\n", {}, "lines 2 and 3"),
        ("date,pnl,var\n2024-01-02,1,5\n2024-01-03,2,-5\n", {}, "line 3: .* one sign"),
        ("date,pnl,var,es\n2024-01-02,1,5,4\n", {}, "line 2: the ES is less"),
        ("date,pnl,var,pit\n2024-01-02,1,5,40\n", {}, "line 2: tail_probability must be"),
        ("date,pnl,var\n2024-01-02,1,5\n", {"confidence": 99}, "--confidence is 99"),
        ("date,pnl,var\n2024-01-02,1,5\n", {"confidence": 0.01}, "--confidence is 0.01"),
        ("date,pnl,var\n2024-01-02,1,5\n", {"window": 50}, "--window: 50 scenarios have no tail"),
    ],
)
def test_a_bad_file_is_refused_by_its_cause(backtest, text, options, message):
    with pytest.raises(api.InputError, match=message):
        backtest(text, **options)
