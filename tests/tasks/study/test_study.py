"""The study, against the daily run; and the desk's own P&L beside the hypothetical."""

import json

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from polars.testing import assert_frame_equal

from support.workspaces import (
    DATES,
    SETTINGS,
    TRADES,
    dates_of,
    load,
    make_workspace,
    query,
    tailbook,
)
from tailbook import api
from tailbook.engine.market.curve_history import CurveHistory
from tailbook.tasks.study import forecasts

FIRST, SPLIT, LAST = DATES[-21], DATES[-11], DATES[-1]
SMALL = {"black_shifts": [0.03], "betas": [0.2], "sabr_shifts": [0.02]}


def mirrored(trades):
    rows = pl.read_csv(trades.encode(), infer_schema=False).with_columns(
        pl.col("notional").cast(float)
    )
    short = rows.with_columns(
        -pl.col("notional"), trade_id=pl.col("trade_id") + "'", book=pl.lit("short")
    )
    return pl.concat([rows.with_columns(book=pl.lit("long")), short])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return make_workspace(tmp_path_factory.mktemp("study"), trades=mirrored(TRADES))


@pytest.fixture(scope="module")
def study(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(forecasts, "DAYS_PER_BATCH", 8)
        return api.study(FIRST, LAST, workspace=folder, split=SPLIT, **SMALL)


@pytest.mark.parametrize(
    ("variant", "settings"),
    [
        ("black_smile+age_weighted black_shift=0.03 age_decay=0.99", {}),
        ("sabr_smile beta=0.2 sabr_shift=0.02", {"sabr": {"beta": 0.2, "shift": 0.02}}),
    ],
)
def test_a_variant_equals_a_backfill_with_its_settings(folder, study, variant, settings):
    settings = settings | {"scenarios.methods": variant.split()[:1], "backtest.window": 20}
    api.backfill(FIRST, LAST, workspace=folder, label=variant, settings=settings)
    columns = "measure, confidence, as_of, forecast, pnl, indicator"
    ours = query(
        folder,
        f"SELECT side, {columns} FROM study_forecasts "
        f"WHERE variant = '{variant}' AND study_id = {study.study_id} ORDER BY ALL",
    )
    daily = query(
        folder,
        f"SELECT book AS side, {columns} FROM history.observations "
        f"WHERE label = '{variant}' ORDER BY ALL",
    )
    assert len(ours) == 2 * 2 * 20
    assert_frame_equal(ours, daily, rel_tol=1e-9)
    columns = ["side", "measure", "test", "exceptions", "statistic", "verdict"]
    daily = query(
        folder,
        f"SELECT *, book AS side FROM all_runs.backtests "
        f"WHERE label = '{variant}' AND as_of = '{LAST}' AND book <> 'total'",
    )
    ours = study.backtests.filter(variant=variant, period="all")
    assert_frame_equal(ours[columns], daily[columns], check_row_order=False, check_dtypes=False)


def test_the_ranking_follows_from_the_stored_forecasts(folder, study):
    assert (study.book, len(study.variants)) == ("long", 9)
    rows = query(
        folder, f"FROM study_forecasts WHERE study_id = {study.study_id} AND as_of <= '{SPLIT}'"
    )
    own = rows.filter(measure="var", variant="bachelier_level")
    pinball = (0.05 - own["indicator"]) * (own["pnl"] + own["forecast"])
    ranking = query(
        folder,
        f"FROM study_ranking WHERE study_id = {study.study_id} "
        "AND period = 'choosing' ORDER BY rank",
    )
    assert ranking.filter(variant="bachelier_level")["quantile_loss"].item() == pytest.approx(
        pinball.mean()
    )
    daily = (
        rows.filter(measure="es")
        .pivot("variant", index="as_of", values="score", aggregate_function="mean")
        .sort("as_of")
    )
    assert ranking["fissler_ziegel"].to_list() == pytest.approx(
        sorted(daily.drop("as_of").mean().row(0))
    )
    behind = (daily[ranking["variant"][-1]] - daily[ranking["variant"][0]]).to_numpy()
    fit = sm.OLS(behind, np.ones(10)).fit(
        cov_type="HAC", cov_kwds={"maxlags": 2, "use_correction": False}
    )
    assert ranking["fissler_ziegel_p"][-1] == pytest.approx(fit.pvalues[0])
    soundest = ranking.filter(rejected=pl.col("rejected").min())["variant"][0]
    assert study.ranking.filter("is_chosen")["variant"].to_list() == [soundest] * 3
    assert query(folder, "FROM risk_measures").is_empty()


def test_the_choice_does_not_see_past_the_split(folder, study):
    early = api.study(FIRST, SPLIT, workspace=folder, **SMALL)
    assert early.ranking.drop("period").equals(
        study.ranking.filter(period="choosing").drop("period")
    )


def test_variants_share_their_scenario_curves(folder, monkeypatch):
    solved, bootstrap = [], CurveHistory.bootstrap

    def counting(self, row, rates=None, discounting=None):
        solved.append(rates is not None and rates.shape[1] == 41)
        return bootstrap(self, row, rates, discounting)

    monkeypatch.setattr(CurveHistory, "bootstrap", counting)
    methods = ["black_smile", "sabr_level", "bachelier_level+age_weighted", "black_level+ewma"]
    found = api.study(DATES[-4], LAST, workspace=folder, methods=methods, betas=[0.2, 0.8])
    assert (len(found.variants), sum(solved)) == (13, 3 * 2)  # plain and filtered, on three days


def test_the_command_prints_bogerds_tables_and_leaves_a_failing_variant_unranked(tmp_path):
    trades = TRADES + "low,hedges,swaption,USD,receiver,1e7,1Y,,5Y,-1.5%,,\n"
    folder = make_workspace(tmp_path, trades=trades)
    window = ("study", "--from", DATES[-8], "--to", LAST, "-w", folder)
    done = tailbook(*window, "--betas", "0.5", "--sabr-shifts", "1%,3%")
    assert done.returncode == 0, done.stderr
    for title in ("Black methods: coverage of", "SABR methods: coverage of", "parameters:"):
        assert f"{title} VaR 95%" in done.stdout
        assert f"{title} ES 90%" in done.stdout
    assert "sabr_level beta=0.5 sabr_shift=0.01 (7 days)" in done.stdout
    assert "low has no price" in done.stdout
    done = tailbook(
        *window, "--method", "sabr_level", "--beta", 0.5, "--book", "rates", "--format", "json"
    )
    assert [row["rank"] for row in json.loads(done.stdout)] == [1, 2, 3]
    assert dates_of(folder, "SELECT book FROM studies ORDER BY study_id") == ["total", "rates"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["black_smirk"]}, "--methods is 'black_smirk'"),
        ({"betas": [2]}, "--betas is 2"),
        ({"betas": np.linspace(0, 1, 200).tolist()}, "over 500 variants"),
        ({"split": LAST}, "on each side"),
        ({"book": "nobody's"}, "holds no trade"),
        ({"settings": {"sabr.bet": 1}}, "did you mean"),
    ],
)
def test_a_bad_study_is_refused(folder, options, message):
    with pytest.raises(api.InputError, match=message):
        api.study(FIRST, LAST, workspace=folder, **options)


def test_a_window_without_history_fails_by_its_cause(folder):
    with pytest.raises(api.TailbookError, match=r"No day .* scenarios need"):
        api.study(DATES[5], DATES[8], workspace=folder, methods=["bachelier_level"])


def test_actual_pnl_is_tested_beside_hypothetical(tmp_path):
    folder = make_workspace(tmp_path)
    api.backfill(DATES[-9], LAST, workspace=folder)
    before = query(folder, "FROM backtests ORDER BY ALL")
    assert set(before["pnl_type"]) == {"hypothetical"}
    pnl = query(folder, "SELECT as_of AS date, book, hypothetical AS pnl FROM daily_pnl")
    reported = pnl.filter(pl.col("book").is_in(["rates/linear", "rates/options"]))
    extra = f"{LAST},hedges,-9e9\n{LAST},elsewhere,5\n{DATES[-2]},rates,123\n2023-06-25,hedges,1\n"
    assert load(folder, "desk", reported.write_csv() + extra)[0].kind == "actual_pnl"
    assert len(query(folder, "FROM stale_dates")) == 9
    api.backfill(stale=True, workspace=folder)

    assert query(folder, "FROM backtests WHERE pnl_type = 'hypothetical' ORDER BY ALL").equals(
        before
    )
    last = dict(query(folder, f"SELECT book, actual FROM daily_pnl WHERE as_of = '{LAST}'").rows())
    assert last["rates"] == pytest.approx(pnl.filter(date=LAST, book="rates")["pnl"].item())
    assert last["total"] == pytest.approx(last["rates"] - 9e9)
    assert dates_of(
        folder, "SELECT as_of FROM daily_pnl WHERE book = 'total' AND actual IS NOT NULL"
    ) == [LAST]
    same = query(
        folder, f"FROM backtests WHERE book = 'rates/options' AND as_of = '{LAST}' ORDER BY ALL"
    )
    actual, hypothetical = (
        same.filter(pnl_type=one).drop("pnl_type") for one in ("actual", "hypothetical")
    )
    assert actual.equals(hypothetical)
    assert actual["statistic"].null_count() < 10
    issues = query(
        folder, "SELECT key, check_name FROM data_issues WHERE kind = 'actual_pnl' ORDER BY 1"
    )
    assert issues.rows() == [
        ("elsewhere", "unknown_book"),
        ("hedges", "non_business_day"),
        ("rates", "parts_differ"),
    ]
    assert "the actual loss of 9,000,000,000" in "".join(
        dates_of(folder, "SELECT detail FROM alerts")
    )


@pytest.mark.parametrize("method", ["ewma", "garch"])
def test_a_filter_does_not_square_a_jump_out_of_a_calm(tmp_path, method):
    closes = 100 * np.exp(np.cumsum(1e-4 * (-1.0) ** np.arange(len(DATES))))
    closes[-3:] *= [0.95, 0.9, 0.85]
    prices = pl.DataFrame({"date": DATES, "symbol": "ACME", "close": closes})
    trades = "trade_id,book,product,currency,notional,underlying\na,cash,stock,USD,1,ACME\n"
    settings = SETTINGS.replace("[scenarios]", f'[scenarios]\nmethods = ["{method}"]')
    folder = make_workspace(tmp_path, settings, trades, prices=prices)
    api.run(workspace=folder)
    fall = np.diff(np.log(closes)).min()
    worst = query(folder, "SELECT min(pnl) FROM scenario_pnl").item()
    assert worst == pytest.approx(closes[-1] * np.expm1(2 * fall))
    assert dates_of(folder, "SELECT key FROM data_issues WHERE check_name = 'filter_limit'") == [
        method
    ]
