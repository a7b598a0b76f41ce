"""A stock with splits and dividends gives the figures of its twin that has none."""

import numpy as np
import polars as pl
import pytest

from support.stocks import (
    CLOSES,
    EVENT,
    by_day,
    scenario_returns,
    stock_workspace,
    times,
)
from support.workspaces import DATES, SETTINGS, assert_same_figures, dates_of, figures, load, query
from tailbook import api

FIRST, DAY, LAST = DATES[EVENT - 1], DATES[EVENT], DATES[EVENT + 1]
DIVIDEND = 4.0
EX_DIVIDEND = times(1 - DIVIDEND / CLOSES[EVENT])
STRESSED = f'{SETTINGS}[[stress]]\nname = "then"\nfrom = {DATES[20]}\nto = {DATES[30]}\n'
BOOKED = DATES[0]
TRADES = f"""trade_id,book,product,currency,notional,underlying,side,expiry,strike,booked
plain,plain/stock,stock,USD,1000,PLAIN,,,,{BOOKED}
plain-put,plain/put,option,USD,1000,PLAIN,put,2024-03-15,95,{BOOKED}
plain-atm,plain/atm,option,USD,1000,PLAIN,call,6M,ATM+5%,{BOOKED}
plain-forward,plain/forward,forward,USD,-500,PLAIN,,2024-03-15,90,{BOOKED}
split,split/stock,stock,USD,1000,SPLIT,,,,{BOOKED}
split-put,split/put,option,USD,1000,SPLIT,put,2024-03-15,95,{BOOKED}
split-atm,split/atm,option,USD,1000,SPLIT,call,6M,ATM+5%,{BOOKED}
split-forward,split/forward,forward,USD,-500,SPLIT,,2024-03-15,90,{BOOKED}
later,later,stock,USD,5000,SPLIT,,,,{DAY}
undated,undated,stock,USD,5000,SPLIT,,,,
halted,halted,stock,USD,1000,HALTED,,,,{BOOKED}
pays,pays/stock,stock,USD,1000,PAYS,,,,{BOOKED}
pays-forward,pays/forward,forward,USD,1000,PAYS,,2024-03-15,90,{BOOKED}
pence,pence,stock,USD,1000,PENCE,,,,{BOOKED}
"""
ACTIONS = f"""date,symbol,split,dividend
{DATES[25]},SPLIT,1-for-2,
{DAY},SPLIT,10:1,
{DAY},HALTED,3:2,
{DAY},PAYS,,{DIVIDEND}
{DAY},PENCE,,80
"""
QUOTES = {
    "PLAIN": CLOSES,
    "SPLIT": times(2, 25) * times(0.1) / CLOSES,
    "HALTED": times(np.nan, days=1) * times(2 / 3) / CLOSES,
    "PAYS": EX_DIVIDEND,
    "PENCE": CLOSES,
}


def workspace(folder, actions=ACTIONS):
    symbols = pl.DataFrame({"symbol": ["PLAIN", "SPLIT"], "expiry": "1Y", "vol": 0.3})
    vols = pl.DataFrame({"date": DATES}).join(symbols, how="cross")
    return stock_workspace(
        folder, TRADES, QUOTES, STRESSED, option_vols=vols, corporate_actions=actions
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = workspace(tmp_path_factory.mktemp("actions"))
    api.backfill(FIRST, LAST, workspace=folder)
    return folder


@pytest.mark.parametrize(
    ("view", "columns"),
    [
        ("book_values", "pv"),
        ("(FROM risk_measures WHERE measure = 'es')", "value"),
        ("daily_pnl", "hypothetical"),
        ("stress_tests", "pnl"),
        ("pnl_explain", "total, spot, carry, new_trades, residual"),
    ],
)
def test_a_split_changes_no_figure_of_a_share_a_forward_or_an_option(folder, view, columns):
    split, plain = (
        query(folder, f"SELECT {columns} FROM {view} WHERE book LIKE '{b}/%' ORDER BY book, as_of")
        for b in ("split", "plain")
    )
    assert len(plain) == 4 * 3
    assert split.to_numpy() == pytest.approx(plain.to_numpy(), abs=1e-6)


def test_actions_that_the_prices_bear_out_raise_nothing(folder):
    doubted = query(folder, "FROM data_issues WHERE kind IN ('prices', 'corporate_actions')")
    assert set(doubted["key"]) == {"HALTED", "PENCE"}
    assert query(folder, "FROM daily_pnl WHERE is_provisional").is_empty()


def test_a_quantity_stated_after_the_split_is_not_adjusted(folder):
    worth = 1000 * CLOSES[EVENT : EVENT + 2]
    assert by_day(folder, "pv", "book_values", "later") == pytest.approx(worth)
    assert by_day(folder, "pv", "book_values", "undated")[1:] == pytest.approx(worth)
    assert by_day(folder, "residual", "pnl_explain", "undated") == pytest.approx([0] * 3, abs=1e-6)
    noted = query(
        folder, "SELECT as_of, key FROM data_issues WHERE check_name = 'split_not_applied'"
    )
    assert noted.rows() == [(DAY, "undated")]


def test_a_price_that_is_carried_over_a_split_is_split_too(folder):
    closes = CLOSES[[EVENT - 1, EVENT - 1, EVENT + 1]]
    assert by_day(folder, "pv", "book_values", "halted") == pytest.approx(1000 * closes)
    pnl = by_day(folder, "hypothetical", "daily_pnl", "halted")[1:]
    assert pnl == pytest.approx(1000 * np.diff(closes), abs=1e-6)


def test_a_dividend_is_part_of_the_return(folder):
    returns = scenario_returns(folder, "pays/stock", LAST)
    assert returns == pytest.approx(scenario_returns(folder, "plain/stock", LAST))
    gain = 1000 * (CLOSES[EVENT] - CLOSES[EVENT - 1])
    assert by_day(folder, "hypothetical", "daily_pnl", "pays/stock")[1] == pytest.approx(gain)
    assert by_day(folder, "total", "pnl_explain", "pays/stock")[1] == pytest.approx(gain)
    # The holder of a forward is not paid the dividend.
    carry = by_day(folder, "carry", "pnl_explain", "pays/forward")
    assert carry[1] == pytest.approx(-1000 * DIVIDEND, rel=0.01)
    assert abs(by_day(folder, "residual", "pnl_explain", "pays")[1]) < 1


def test_a_dividend_that_the_price_does_not_bear_out_is_quarantined(folder):
    found = query(folder, "SELECT check_name, action FROM data_issues WHERE key = 'PENCE'")
    assert found.rows() == [("dividend_not_in_price", "quarantined")]
    plain = by_day(folder, "hypothetical", "daily_pnl", "plain/stock")
    assert by_day(folder, "hypothetical", "daily_pnl", "pence") == plain


def test_a_snapshot_in_the_new_shares_is_not_adjusted_twice(tmp_path):
    actions = f"date,symbol,split\n{DAY},SPLIT,10\n"
    stock_workspace(tmp_path, None, {"SPLIT": times(0.1)}, corporate_actions=actions)
    header = "trade_id,book,product,currency,notional,underlying,booked\n"
    # The source of book b allows for the split a day late.
    for day, prompt, slow in ((DATES[0], 100, 100), (DAY, 1000, 100), (LAST, 1000, 1000)):
        rows = (f"{n},{n},stock,USD,{q},SPLIT,{BOOKED}\n" for n, q in (("a", prompt), ("b", slow)))
        load(tmp_path, "book", header + "".join(rows), date=day, snapshot=True)
    api.backfill(DAY, LAST, workspace=tmp_path)
    closes = 100 * CLOSES[EVENT - 1 : EVENT + 2]
    for book in "ab":
        assert by_day(tmp_path, "pv", "book_values", book) == pytest.approx(closes[1:])
        for column, view in (("hypothetical", "daily_pnl"), ("total", "pnl_explain")):
            assert by_day(tmp_path, column, view, book) == pytest.approx(np.diff(closes))
    assert by_day(tmp_path, "new_trades", "pnl_explain", "total") == pytest.approx([0, 0], abs=1e-6)


def test_a_late_action_restates_the_days_from_its_date_and_no_others(folder, tmp_path):
    late = workspace(tmp_path, "\n".join(ACTIONS.splitlines()[:2]))
    api.backfill(FIRST, DAY, workspace=late)
    eve = f"as_of = '{FIRST}'"
    assert_same_figures(figures(late, eve), figures(folder, eve))
    load(late, "late", f"{ACTIONS}2100-01-04,PLAIN,2,\n")
    assert dates_of(late, "SELECT as_of FROM stale_dates") == [DAY]
    api.backfill(DAY, LAST, workspace=late)
    assert_same_figures(figures(late), figures(folder))
