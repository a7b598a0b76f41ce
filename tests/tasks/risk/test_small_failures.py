"""A trade that lacks one figure keeps the others, and stays out of the test of its forecast."""

from functools import cache

import polars as pl
import pytest

from support.whole_book import HEADER, whole_market, whole_workspace
from support.workspaces import DATES, SETTINGS, load, make_workspace, query
from tailbook import api

EVERYTHING = SETTINGS + (
    '[capital]\nregimes = ["frtb_sa", "basel_standardised"]\n[xva]\npaths = 256\nsteps = 4\n'
    '[[stress]]\nname = "fall"\nshocks = { equity = "-20%" }\n'
)
STOCKS = """trade_id,book,product,currency,notional,underlying,side,expiry,strike,netting_set
old,stocks/old,stock,USD,1000,ACME,,,,
new,stocks/new,stock,USD,1e5,NEWCO,,,,
forward,forward,forward,USD,1000,NEWCO,,2024-06-21,90,client
"""
SETS = "netting_set,counterparty,hazard_rate,recovery\nclient,A,2%,40%\n"
NO_SCENARIOS = [
    "SELECT book, pv FROM book_values",
    "SELECT book, value FROM sensitivities",
    "SELECT book, pnl FROM stress_tests",
    "SELECT book, value FROM capital",
    "SELECT book, total FROM pnl_explain",
]


@cache
def prices(listed):
    old = whole_market()["prices"].filter(symbol="ACME")
    return pl.concat(
        [old, old.filter(pl.col("date") >= listed).with_columns(symbol=pl.lit("NEWCO"))]
    )


def column(folder, sql):
    return query(folder, f"FROM ({sql}) ORDER BY ALL")[:, -1].to_list()


@pytest.fixture(scope="module")
def young(tmp_path_factory):
    folder = tmp_path_factory.mktemp("young")
    whole_workspace(folder, EVERYTHING, STOCKS, prices=prices(DATES[-35]), sets=SETS)
    api.backfill(DATES[-4], DATES[-1], workspace=folder)
    return folder


@pytest.fixture(scope="module")
def mature(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mature")
    whole_workspace(folder, EVERYTHING, STOCKS, prices=prices(DATES[0]), sets=SETS)
    api.backfill(DATES[-4], DATES[-1], workspace=folder)
    return folder


@pytest.mark.parametrize("sql", NO_SCENARIOS)
def test_a_trade_without_a_history_keeps_what_needs_no_scenarios(young, mature, sql):
    assert any(column(mature, sql))
    assert column(young, sql) == pytest.approx(column(mature, sql), rel=1e-9, abs=1e-6)


def test_its_xva_takes_the_vol_of_the_days_that_there_are(young):
    closes = prices(DATES[-35]).filter(symbol="NEWCO")["close"]
    vol = closes.log().diff().std() * 250**0.5
    notes = column(
        young,
        f"SELECT detail FROM data_issues WHERE key = 'NEWCO' AND as_of = '{DATES[-1]}'",
    )
    assert f"with no option vols, it has its historical vol of {vol:.1%}" in notes
    assert min(column(young, "SELECT value FROM xva WHERE adjustment = 'cva'")) > 0


def test_a_trade_that_is_in_no_forecast_is_in_no_pnl(young):
    sql = "SELECT as_of, hypothetical FROM daily_pnl WHERE book = '{}'"
    assert column(young, sql.format("total")) == column(young, sql.format("stocks/old"))
    assert column(young, sql.format("stocks/new")) == [0] * 4
    sql = "SELECT DISTINCT left_out_of FROM trade_failures WHERE trade_id = 'new'"
    assert column(young, sql) == ["black_smile", "daily_pnl"]
    sql = "SELECT as_of, measure, indicator FROM backtest_observations WHERE book = '{}'"
    assert len(column(young, sql.format("total"))) == 6
    assert column(young, sql.format("total")) == column(young, sql.format("stocks/old"))


def test_the_pnl_is_the_same_when_its_day_is_run_alone(young, tmp_path):
    folder = whole_workspace(tmp_path, SETTINGS, STOCKS, prices=prices(DATES[-35]))
    api.run(workspace=folder)
    sql = f"SELECT book, hypothetical FROM daily_pnl WHERE as_of = '{DATES[-1]}'"
    assert column(folder, sql) == column(young, sql)


def test_a_desks_pnl_tests_no_forecast_that_lacks_one_of_its_trades(tmp_path):
    actual = f"date,book,pnl\n{DATES[-1]},stocks/old,-1e6\n{DATES[-1]},stocks/new,-1e6\n"
    folder = whole_workspace(
        tmp_path, SETTINGS, STOCKS, prices=prices(DATES[-35]), actual_pnl=actual
    )
    api.backfill(DATES[-2], DATES[-1], workspace=folder)
    sql = "SELECT DISTINCT book FROM backtest_observations WHERE pnl_type = 'actual'"
    assert column(folder, sql) == ["stocks/old"]


def test_a_corrected_trade_tests_no_forecast_of_its_old_terms(tmp_path):
    stocks = HEADER + "a,a,stock,USD,,{},,,,,ACME,\nb,b,stock,USD,,1000,,,,,ACME,\n"
    folder = whole_workspace(tmp_path, SETTINGS, stocks.format(1))
    api.run(DATES[-2], workspace=folder)
    load(folder, "correction", stocks.format(1e6))
    api.run(DATES[-1], workspace=folder)
    sql = "SELECT DISTINCT book FROM backtest_observations"
    assert column(folder, sql) == ["b"]
    api.backfill(stale=True, workspace=folder)
    assert column(folder, sql) == ["a", "b", "total"]


def test_a_fall_in_vol_of_more_than_todays_leaves_the_option_in_every_figure(tmp_path):
    is_high = pl.col("date").is_in(DATES[-20:-15])
    vols = whole_market()["option_vols"].with_columns(vol=pl.when(is_high).then(0.5).otherwise(0.2))
    put = HEADER + "put,puts,option,USD,put,1e4,2024-03-15,,,90,ACME,\n"
    folder = whole_workspace(
        tmp_path, SETTINGS + "[data]\nvol_spike = 5.0\n", put, option_vols=vols
    )
    api.run(workspace=folder)
    assert query(folder, "FROM trade_failures").is_empty()
    (pv,) = column(folder, "SELECT pv FROM valuations")
    (worst,) = column(folder, "SELECT min(pnl) FROM scenario_pnl")
    assert worst == pytest.approx(-pv, rel=1e-6)  # without vol it is out of the money
    assert column(folder, "SELECT key FROM data_issues WHERE check_name = 'vol_floor'") == [
        "ACME black_smile"
    ]


RATES = (
    HEADER
    + """swap,swap,swap,USD,payer,1e7,,2023-09-20,2030-09-20,2.5%,,
near,near,swaption,USD,payer,1e7,1Y,,2Y,ATM,,
"""
)


def test_without_vols_only_the_options_fail(tmp_path):
    folder = make_workspace(tmp_path, SETTINGS, RATES, swaption_vols=None)
    api.run(workspace=folder)
    assert column(folder, "SELECT trade_id FROM valuations") == ["swap"]
    assert column(folder, "SELECT DISTINCT trade_id FROM trade_failures") == ["near"]
    assert min(column(folder, "SELECT value FROM risk_measures WHERE book = 'swap'")) > 0


def test_an_amendment_is_no_market_move_and_tests_the_forecast_of_its_old_terms(tmp_path):
    rows = [(DATES[0], "a", 1000), (DATES[-1], "a", 400), (DATES[0], "b", 1000)]
    stocks = "date,trade_id,book,product,currency,notional,underlying\n" + "".join(
        f"{day},{name},{name},stock,USD,{shares},ACME\n" for day, name, shares in rows
    )
    stocks += f"{DATES[0]},c,c,stock,USD,1,UNQUOTED\n"
    settings = SETTINGS + '[[stress]]\nname = "fall"\nshocks = { equity = "-20%" }\n'
    folder = whole_workspace(tmp_path, settings, stocks)
    api.backfill(DATES[-2], DATES[-1], workspace=folder)
    close = whole_market()["prices"].filter(symbol="ACME")["close"][-1]
    explained = query(folder, f"FROM pnl_explain WHERE book = 'a' AND as_of = '{DATES[-1]}'")
    assert explained["new_trades", "residual"].row(0) == pytest.approx((-600 * close, 0), abs=1e-6)
    sql = "SELECT measure, pnl, forecast FROM backtest_observations WHERE book = '{}' ORDER BY 1"
    assert query(folder, sql.format("a")).rows() == query(folder, sql.format("b")).rows() != []
    assert column(folder, "SELECT DISTINCT book FROM stress_tests WHERE is_complete") == ["a", "b"]
