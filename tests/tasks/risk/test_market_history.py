"""Holidays, proxies, routes and changes of index, each against a workspace that needs none."""

from datetime import date
from functools import cache

import numpy as np
import polars as pl
import pytest

from support.whole_book import by_date
from support.workspaces import DATES, SETTINGS, load, make_workspace, market_tables, query
from tailbook import api

DATE = pl.col("date")
LAST, CHANGE, LISTED = date(2023, 5, 10), date(2023, 5, 9), date(2023, 4, 20)
GOLDEN_WEEK = [date(2023, 5, day) for day in (3, 4, 5)]
TICKERS = {"3M": "C", "6M": "F"}
TRADES = """trade_id,book,product,currency,side,notional,expiry,start,maturity,strike,underlying
swap,usd/swap,swap,USD,payer,1e7,,2023-06-15,2028-06-15,2.5%,
swaption,usd/swaption,swaption,USD,payer,1e7,1Y,,5Y,ATM+25bp,
yen,yen,swap,JPY,payer,1e9,,,5Y,ATM,
toyota,toyota,stock,JPY,,1e4,,,,,TOYOTA
new,new,stock,USD,,1000,,,,,NEWCO
euro,euro,stock,EUR,,1000,,,,,SPX
"""
COMMON = f"""{SETTINGS}
[[stress]]
name = "march"
from = 2023-03-06
to = 2023-03-10
"""
PROXIES = """
[data]
max_fill_days = 1
[market_calendars]
NIKKEI = "TOKYO"
[[proxies]]
factor = "equity NEWCO"
like = "equity NDX"
[[proxies]]
factor = "equity NEWKO"
like = "equity NDX"
"""


@cache
def clean_market():
    """A closed market repeats its quotes, and NEWCO moves with NDX until it is listed."""
    random, tables = np.random.default_rng(5), market_tables()
    is_open = ~np.isin(DATES, GOLDEN_WEEK)[:, None]
    steps = random.normal(0, 0.01, (len(DATES), 6))
    steps[:, :2] *= is_open
    steps[:, 2] = np.where(np.array(DATES) <= LISTED, steps[:, 3], steps[:, 2])
    symbols = ["TOYOTA", "USDJPY", "NEWCO", "NDX", "SPX", "USDEUR"]
    closes = [2000, 140, 50, 12000, 4000, 0.9] * np.exp(np.cumsum(steps, axis=0))
    yen = 0.004 + np.cumsum(random.normal(0, 2e-4, (len(DATES), 1)) * is_open, axis=0) + [0, 0.002]
    return {
        "swap_rates": tables["swap_rates"],
        "swaption_vols": tables["swaption_vols"].filter(DATE <= LAST),
        "yen_rates": by_date({"currency": "JPY", "tenor": ["2Y", "10Y"]}, rate=yen),
        "prices": by_date({"symbol": symbols}, close=closes),
    }


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = make_workspace(tmp_path_factory.mktemp("clean"), COMMON, TRADES, clean_market)
    api.backfill(CHANGE, LAST, workspace=folder)
    return folder


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    tables, symbol = clean_market(), pl.col("symbol")
    rates, prices = tables["swap_rates"], tables["prices"]
    libor = rates.filter(DATE <= CHANGE).with_columns(
        heading=pl.format("USSW{} Curncy", pl.col("tenor").replace(TICKERS).str.strip_suffix("Y")),
        rate=100 * pl.col("rate") + 0.22,
    )
    young = prices.filter(DATE >= LISTED, symbol="USDEUR").with_columns(
        symbol=pl.lit("EURUSD"), close=1.01 / pl.col("close")
    )
    is_shut = DATE.is_in(GOLDEN_WEEK) & symbol.is_in(["TOYOTA", "USDJPY"])
    folder = make_workspace(
        tmp_path_factory.mktemp("real"),
        COMMON + PROXIES,
        TRADES,
        clean_market,
        swap_rates=rates.filter(DATE >= CHANGE),
        libor=libor.pivot("heading", index="date", values="rate"),
        yen_rates=tables["yen_rates"].filter(~DATE.is_in(GOLDEN_WEEK)),
        prices=pl.concat([prices.filter(~is_shut, (symbol != "NEWCO") | (DATE >= LISTED)), young]),
    )
    api.backfill(CHANGE, LAST, workspace=folder)
    return folder


def column(folder, view, value, book):
    return query(folder, f"SELECT {value} FROM {view} WHERE book = '{book}' ORDER BY ALL")


@pytest.mark.parametrize("book", ["yen", "toyota", "new", "euro"])
def test_the_figures_are_those_of_an_unbroken_history(clean, real, book):
    for view, value in (
        ("valuations", "as_of, pv"),
        ("scenario_pnl", "as_of, scenario_date, pnl"),
        ("stress_tests", "as_of, is_complete, pnl"),
        ("daily_pnl", "as_of, hypothetical"),
    ):
        ours, theirs = (column(folder, view, value, book) for folder in (real, clean))
        assert len(ours) >= 2
        assert ours[:, :-1].equals(theirs[:, :-1])
        assert ours[:, -1].to_numpy() == pytest.approx(theirs[:, -1].to_numpy(), abs=1e-6)


def test_the_step_between_indices_is_in_no_scenario_and_no_pnl(clean, real):
    def pnl(view, value, book):
        return (column(one, view, value, book)[:, -1].to_numpy() for one in (real, clean))

    ours, theirs = pnl("scenario_pnl", "as_of, scenario_date, pnl", "usd/swap")
    assert ours == pytest.approx(theirs, abs=1e-6)
    # On the first day, yesterday's book is on a curve that is 22bp higher, with a lower annuity.
    for book in ("usd/swap", "usd/swaption"):
        ours, theirs = pnl("daily_pnl", "as_of, hypothetical", book)
        assert ours == pytest.approx(theirs, rel=0.02)


def test_each_has_its_row_and_a_holiday_is_no_warning(real):
    issues = query(real, "FROM data_issues")
    today = set(issues.filter(as_of=LAST)["check_name", "key", "severity"].rows())
    assert today >= {
        ("proxy", "equity NEWCO", "warning"),
        ("fx_route", "fx EURUSD", "info"),
        ("unused_key", "proxies.equity NEWKO", "warning"),
        ("unused_key", "market_calendars.NIKKEI", "warning"),
    }
    assert len(issues.filter(as_of=LAST, check_name="proxy")) == 2  # scenarios, and the stress test
    (change,) = issues.filter(check_name="index_change")["as_of", "detail"].rows()
    assert change[0] == CHANGE
    assert "-22.0bp" in change[1]
    assert "takes the move of USDLIBOR3M" in change[1]
    in_japan = issues.filter(pl.col("key").str.contains("JPY|TOYOTA"), pl.col("as_of") >= LISTED)
    assert set(in_japan["check_name", "severity"].rows()) == {("holiday", "info")}
    assert issues.filter(pl.col("as_of") >= CHANGE, check_name="large_move").is_empty()


def test_a_date_rests_on_its_proxy_however_the_backfill_is_split(real):
    figures = "SELECT as_of, book, value FROM risk_measures ORDER BY ALL"
    runs = "SELECT run_id FROM runs WHERE is_current ORDER BY ALL"
    before, first_runs = query(real, figures), query(real, runs)
    api.run(LAST, workspace=real)
    assert query(real, runs).equals(first_runs)  # it has the same fingerprint

    is_corrected = (pl.col("symbol") == "NDX") & (date(2023, 4, 12) == DATE)
    row = clean_market()["prices"].filter(is_corrected).with_columns(pl.col("close") * 0.93)
    load(real, "correction", row)
    assert len(query(real, "FROM stale_dates")) == 2
    api.backfill(stale=True, workspace=real)
    changed = query(real, figures).join(before, on=before.columns, how="anti")
    assert {"new"} <= set(changed["book"]) <= {"new", "total"}
