"""Methods, estimators, attribution, stress tests and what-if, chosen in the settings."""

import json
import shutil
import subprocess
import sys

import polars as pl
import pytest

from support.whole_book import HEADER, WHOLE_BOOK, WHOLE_SETTINGS, whole_market, whole_workspace
from support.workspaces import DATES, dates_of, load, query, tailbook
from tailbook import api
from tailbook.tasks.ingest.reader import read_tables
from tailbook.tasks.inputs.options import ReadOptions
from tailbook.tasks.settings import Settings
from tailbook.tasks.validate.suites import findings, quick_findings
from tailbook.tasks.validate.trades import with_checks

LAST, MARKET = DATES[-1], whole_market()
METHODS = [
    "black_smile", "malz_black", "malz_bachelier", "sabr_level+relative", "age_weighted", "ewma",
    "garch", "overlapping", "gaussian", "student", "skew_normal", "skew_t", "pca",
]  # fmt: skip
STRESS = f"""
[analysis]
trade_risk = true
approximations = ["delta", "delta_gamma", "delta_gamma_theta_vega", "hybrid"]
hybrid_share = 0.25
[[stress]]
name = "crash"
shocks = {{ equity = "-30%", "equity BRIT" = 0.1, "rates JPY" = "1%" }}
[[stress]]
name = "up"
shocks = {{ "rates USD 5Y" = "1bp" }}
[[stress]]
name = "spring"
from = {DATES[5]}
to = {DATES[30]}
[[stress]]
name = "ahead"
from = 2024-01-02
to = 2024-02-01
"""
PROPOSED = """\
new-swap,rates,swap,USD,receiver,3e7,,,20Y,ATM,,
new-option,equity/exotic,option,USD,call,-9000,1Y,,,ATM,ACME,
new-swaption,vol,swaption,USD,payer,1e7,2Y,,5Y,ATM+50bp,,
"""


def configured(scenarios="", measures="", rest=""):
    text = WHOLE_SETTINGS.replace("[measures]", f"{scenarios}\n[measures]\n{measures}")
    return text + rest


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    return whole_workspace(tmp_path_factory.mktemp("loaded"))


def produce(loaded, folder, settings):
    shutil.copytree(loaded, folder, symlinks=True, dirs_exist_ok=True)
    (folder / "tailbook.toml").write_text(settings)
    assert not api.run(workspace=folder).partial
    return folder


@pytest.fixture(scope="module")
def produced(loaded, tmp_path_factory):
    settings = configured(f"methods = {METHODS}\ndraws = 500", "horizon_days = 5", STRESS)
    return produce(loaded, tmp_path_factory.mktemp("produced"), settings)


def assert_parts_add_up(folder):
    for parts, value, keys in (
        ("risk_contributions", "value", "book, measure, method"),
        ("risk_classes", "contribution", "book, measure"),
        ("(FROM book_contributions WHERE book <> 'rates')", "contribution", "book, measure"),
    ):
        official = "true" if "method" in keys else "is_official"
        rows = query(
            folder,
            f"""SELECT summed, value FROM (SELECT {keys}, sum({value}) AS summed FROM {parts}
            GROUP BY ALL)
            JOIN risk_measures USING ({keys}) WHERE horizon_days = 1 AND {official}""",
        )
        assert len(rows) >= 4
        assert rows["summed"].to_list() == pytest.approx(rows["value"].to_list(), rel=1e-9), parts


def test_every_method_gives_figures_that_add_up(produced):
    assert_parts_add_up(produced)
    es = dict(
        query(
            produced,
            "SELECT method, value FROM risk_measures WHERE book = 'total' AND measure = 'es' AND "
            "horizon_days = 1",
        ).rows()
    )
    assert es.pop("overlapping") == es["black_smile"]
    assert len(set(es.values())) == len(METHODS) - 1
    assert all(0.5 < value / es["black_smile"] < 2 for value in es.values())
    sums = dates_of(produced, "SELECT sum(probability) FROM scenario_pnl GROUP BY book, method")
    assert sums == pytest.approx([1] * len(sums))


def test_longer_horizons_scale_by_the_root_of_time_or_overlap(produced):
    es = {
        (method, days): value
        for method, days, value in query(
            produced,
            "SELECT method, horizon_days, value FROM risk_measures WHERE book = 'equity/cash' AND "
            "measure = 'es'",
        ).rows()
    }
    assert es["black_smile", 5] == pytest.approx(es["black_smile", 1] * 5**0.5)
    assert es["overlapping", 5] == pytest.approx(-stock_pnl(5).tail(40).sort().head(4).mean())


def stock_pnl(days):
    closes = MARKET["prices"].pivot("symbol", index="date").fill_null(strategy="forward")
    values = 20000 * pl.col("ACME"), -30000 * pl.col("BRIT") * pl.col("EURUSD") / pl.col("EURGBP")
    return closes.select(sum(value.last() * value.pct_change(days) for value in values)).to_series()


@pytest.mark.parametrize(
    "measures",
    [
        'estimator = "kernel"',
        'estimator = "fractional"\nallocation = "regularised"',
        'estimator = "student"\ncovariance = "garch"',
        'estimator = "gaussian"\ncovariance = "factor"',
    ],
)
def test_contributions_add_up_under_other_estimators(loaded, tmp_path, measures):
    assert_parts_add_up(produce(loaded, tmp_path, configured(measures=measures)))


def test_cornish_fisher_refuses_a_book_outside_its_domain(loaded, tmp_path):
    with pytest.raises(api.DatesFailedError, match=r"the book \S+ have a skewness .* Cornish"):
        produce(loaded, tmp_path, configured(measures='estimator = "cornish_fisher"'))


def test_stand_alone_and_incremental_risk(produced):
    def es(where):
        pnl = query(
            produced,
            f"SELECT sum(pnl) FROM scenario_pnl WHERE method = 'black_smile' AND {where} GROUP BY "
            f"scenario",
        )
        return -pnl.to_series().sort().head(4).mean()

    share = query(
        produced,
        "SELECT stand_alone, incremental FROM book_contributions WHERE part = 'fx' AND measure = "
        "'es'",
    )
    others = es("book IN ('rates', 'credit', 'equity')")
    assert share.row(0) == pytest.approx((es("book = 'fx'"), es("book = 'total'") - others))
    acme = MARKET["prices"].filter(symbol="ACME")["close"]
    alone = -20000 * acme[-1] * acme.pct_change().tail(40).sort().head(4).mean()
    assert query(
        produced, "SELECT stand_alone FROM trade_risk WHERE trade_id = 'stock' AND measure = 'es'"
    ).item() == pytest.approx(alone)
    classes = dates_of(
        produced,
        "SELECT DISTINCT risk_class FROM risk_classes WHERE book = 'credit' AND stand_alone > 1 "
        "ORDER BY 1",
    )
    assert [name for name in classes if name != "cross"] == ["credit", "fx", "rates"]


def test_approximations_close_in_on_full_revaluation(produced):
    rows = query(produced, "FROM approximations WHERE book = 'fx' AND measure = 'es'")
    error = dict(rows["approximation", "pnl_error"].rows())
    assert error["delta"] > error["delta_gamma"] > error["hybrid"] > 0
    assert rows.filter(approximation="hybrid")["error"].item() == pytest.approx(0, abs=1e-8)


def test_stress_tests(produced):
    pnl = {
        (name, book): value
        for name, book, value in query(
            produced, "SELECT name, book, pnl FROM stress_tests WHERE is_complete"
        ).rows()
    }
    pv = dict(query(produced, "SELECT trade_id, pv FROM valuations").rows())
    assert pnl["crash", "equity/cash"] == pytest.approx(
        -0.3 * pv["stock"] + 0.1 * pv["foreign-stock"]
    )
    assert pnl["crash", "rates"] == 0
    delta = query(
        produced,
        """SELECT sum(value) FROM sensitivities WHERE book = 'credit'
        AND factor = 'USD' AND bucket = '5Y' AND sensitivity = 'delta'""",
    ).item()
    assert pnl["up", "credit"] == pytest.approx(delta, rel=1e-3)
    assert pnl["spring", "equity/cash"] == pytest.approx(stock_pnl(26)[30])
    stressed = query(
        produced,
        "SELECT scenarios, value FROM stressed_measures WHERE book = 'equity/cash' AND measure = "
        "'var' AND horizon_days = 1",
    )
    assert stressed.row(0) == pytest.approx((26, -stock_pnl(1)[5:31].min()))
    notes = query(
        produced, "SELECT key, check_name FROM data_issues WHERE kind = 'stress' ORDER BY 1"
    )
    assert notes.rows() == [("ahead", "not_run"), ("crash", "unused_shock")]


def published(folder):
    return query(
        folder,
        """SELECT book, measure, value FROM risk_measures WHERE is_official AND horizon_days = 1
        UNION ALL SELECT book, 'pv', pv FROM book_values UNION ALL SELECT book, 'kva', value
        FROM kva""",
    )


@pytest.mark.parametrize(
    "settings",
    [configured(), configured('methods = ["skew_t+ewma"]\ndraws = 200', 'estimator = "kernel"')],
)
def test_a_what_if_equals_a_full_run_and_stores_nothing(loaded, tmp_path, settings):
    folder = produce(loaded, tmp_path, settings)
    (folder / "new.csv").write_text(HEADER + PROPOSED)
    stored = {file: file.stat().st_mtime_ns for file in folder.rglob("*")}
    result = tailbook("whatif", "new.csv", "--format", "json", cwd=folder)
    assert stored == {file: file.stat().st_mtime_ns for file in folder.rglob("*")}
    answer, before = pl.DataFrame(json.loads(result.stdout)), published(folder)
    assert set(answer["book"]) == {"total", "rates", "equity", "equity/exotic", "vol"}
    load(folder, "new", HEADER + PROPOSED)
    api.run(workspace=folder)
    for column, figures in (("before", before), ("after", published(folder))):
        both = answer.join(figures, ["book", "measure"], "left").fill_null(0)
        assert both[column].to_list() == pytest.approx(both["value"].to_list(), rel=1e-10, abs=1e-7)


def test_a_what_if_imports_neither_prefect_nor_great_expectations(produced, tmp_path):
    (tmp_path / "new.csv").write_text(HEADER + PROPOSED)
    program = (
        "import sys; from tailbook import api; api.whatif(sys.argv[1], workspace=sys.argv[2]);"
        "print({'prefect', 'great_expectations'} & set(sys.modules))"
    )
    assert (
        subprocess.check_output(
            [sys.executable, "-c", program, tmp_path / "new.csv", produced], text=True
        )
        == "set()\n"
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("swap,x,swap,USD,payer,1,,,5Y,ATM,,", "has a trade swap already"),
        ("n,x,swap,USD,payer,1,,,5Y,5.25,,", "line 2, trade n: the strike 5.25 is outside"),
        ("n,x,stock,USD,,1,,,,,NOBODY,", "line 2, trade n: there are no usable NOBODY prices"),
        ("", "holds no trades"),
    ],
)
def test_a_what_if_refuses_what_it_cannot_price(produced, tmp_path, row, message):
    (tmp_path / "new.csv").write_text(f"{HEADER}{row}\n")
    with pytest.raises(api.InputError, match=message):
        api.whatif(tmp_path / "new.csv", workspace=produced)


def test_a_what_if_refuses_absent_or_stale_figures(loaded, produced, tmp_path):
    (tmp_path / "new.csv").write_text(HEADER + PROPOSED)
    with pytest.raises(api.TailbookError, match="no official figures yet"):
        api.whatif(tmp_path / "new.csv", workspace=loaded)
    folder = shutil.copytree(produced, tmp_path / "copy", symlinks=True)
    load(folder, "price", f"date,symbol,close\n{LAST},ACME,99\n")
    with pytest.raises(api.TailbookError, match="are stale"):
        api.whatif(tmp_path / "new.csv", workspace=folder)


def test_the_quick_checks_of_trades_find_what_great_expectations_does():
    bad = "a,x,swap,USD,call,1e16,,,,7,,\nb,x,forward,GBP,,1,,,,ATM+60%,EURUSD,\n"
    rows = with_checks(
        read_tables("t", (WHOLE_BOOK + bad).encode(), ReadOptions())[0].rows, Settings()
    )
    limits = Settings().data.model_dump()
    assert quick_findings("trades", rows, limits).equals(findings("trades", rows, limits))
    assert len(findings("trades", rows, limits)) == 7


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (configured('methods = ["ewma+garch"]'), "ewma and garch exclude each other"),
        (configured(measures='covariance = "ewma"'), "applies only to the estimators gaussian"),
        (
            configured('methods = ["student"]', 'estimator = "gaussian"\ncovariance = "garch"'),
            "equally weighted past days",
        ),
        ('[[stress]]\nname = "a"\nshocks = { rates = 2 }', 'write it as 0.01, "1%" or "100bp"'),
        ('[[stress]]\nname = "a"\nshocks = { gold = 0.1 }', "must start with one of rates"),
        ('[[stress]]\nname = "a"\nfrom = 2020-03-01', "needs either `shocks`, or `from`"),
    ],
)
def test_choices_that_do_not_fit_are_refused(tmp_path, settings, message):
    (api.init(tmp_path) / "tailbook.toml").write_text(settings)
    with pytest.raises(api.InputError, match=message):
        api.run(workspace=tmp_path)
