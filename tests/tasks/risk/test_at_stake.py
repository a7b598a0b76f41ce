"""A quote that is held back, or a jump that may be a split, is never silent."""

import shutil

import numpy as np
import polars as pl
import pytest

from support.stocks import CLOSES, EVENT, by_day, scenario_returns, stock_workspace, times
from support.workspaces import (
    DATES,
    SETTINGS,
    TRADES,
    figures,
    make_workspace,
    market_tables,
    query,
    tailbook,
)
from tailbook import api

DAYS = DATES[EVENT : EVENT + 5]
QUOTES = {
    "PLAIN": CLOSES,
    "CRASH": times(0.25),
    "ODD": times(0.28),
    "HALF": times(0.5),
    "SLIP": times(100, days=3),
    "MINUS": times(-0.4, days=1),
    "TINY": times(0.25),
}
STOCKS = "trade_id,book,product,currency,notional,underlying\n" + "".join(
    f"{name},stocks/{name},stock,USD,{1 if name == 'TINY' else 1000},{name}\n" for name in QUOTES
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = stock_workspace(tmp_path_factory.mktemp("stakes"), STOCKS, QUOTES)
    api.backfill(DAYS[0], DAYS[-1], workspace=folder)
    return folder


def alerts(folder, book):
    kinds = "kind IN ('quote_at_stake', 'likely_split')"
    sql = f"SELECT as_of, kind, detail FROM alerts WHERE {kinds} AND book = '{book}' ORDER BY 1"
    return query(folder, sql).rows()


@pytest.mark.parametrize("name", list(QUOTES))
def test_the_pnl_on_raw_quotes_is_the_change_in_the_quoted_price(folder, name):
    change = np.diff(QUOTES[name][EVENT - 1 : EVENT + 5]) * (1 if name == "TINY" else 1000)
    assert by_day(folder, "on_raw_quotes", "daily_pnl", f"stocks/{name}") == pytest.approx(change)


@pytest.mark.parametrize("name", ["CRASH", "ODD"])
def test_a_crash_is_an_alert_on_each_day_that_it_is_held_back(folder, name):
    book, lost = f"stocks/{name}", 1000 * (QUOTES[name][EVENT:] - CLOSES[EVENT - 1])
    pnl = by_day(folder, "hypothetical", "daily_pnl", book)
    assert pnl[:4] == pytest.approx([0, 0, 0, lost[3]])
    assert by_day(folder, "is_provisional", "daily_pnl", book) == [True] * 4 + [False]
    raised = alerts(folder, book)
    assert [row[:2] for row in raised[:3]] == [(day, "quote_at_stake") for day in DAYS[:3]]
    for (*_, detail), amount in zip(raised[:3], lost, strict=False):
        assert f"{amount:,.0f}" in detail


def test_only_the_books_with_much_at_stake_are_provisional(folder):
    marked = query(
        folder, f"SELECT book FROM daily_pnl WHERE is_provisional AND as_of = '{DAYS[0]}'"
    )
    doubted = {f"stocks/{name}" for name in QUOTES.keys() - {"PLAIN", "TINY"}}
    assert set(marked["book"]) == {"total", "stocks", *doubted}
    assert alerts(folder, "stocks/TINY") == alerts(folder, "total") == []


@pytest.mark.parametrize(("name", "used_from"), [("CRASH", 3), ("HALF", 0)])
def test_a_round_jump_is_no_scenario_and_the_days_after_it_are(folder, name, used_from):
    expected = scenario_returns(folder, "stocks/PLAIN", DAYS[-1]) | {DAYS[0]: 0}
    assert scenario_returns(folder, f"stocks/{name}", DAYS[-1]) == pytest.approx(expected)
    flags = f"SELECT as_of FROM data_issues WHERE check_name = 'likely_split' AND key = '{name}'"
    assert query(folder, flags).rows() == [(DAYS[0],)]
    assert alerts(folder, f"stocks/{name}")[-1][:2] == (DAYS[used_from], "likely_split")


def test_the_good_quotes_after_a_spell_in_another_unit_are_used(folder):
    closes = CLOSES[[EVENT - 1] * 3 + [EVENT + 3, EVENT + 4]]
    assert by_day(folder, "pv", "book_values", "stocks/SLIP") == pytest.approx(1000 * closes)
    slip, plain = (scenario_returns(folder, f"stocks/{one}", DAYS[-1]) for one in ("SLIP", "PLAIN"))
    plain[DAYS[3]], plain[DAYS[0]] = (1 + plain[DAYS[0]]) * (1 + plain[DAYS[3]]) - 1, 0
    assert slip == pytest.approx(plain)


def test_a_day_does_not_depend_on_where_the_run_starts(folder, tmp_path):
    alone = stock_workspace(tmp_path, STOCKS, QUOTES)
    printed = tailbook("run", "--date", DAYS[2], cwd=alone)
    assert "quote_at_stake" in printed.stdout + printed.stderr
    day = f"as_of = '{DAYS[2]}'"
    for view in ("scenario_pnl", "daily_pnl"):
        assert figures(alone, day)[view].equals(figures(folder, day)[view])


def test_an_accepted_crash_is_a_loss_and_a_scenario_and_a_rejected_quote_is_final(folder, tmp_path):
    shutil.copytree(folder, tmp_path, symlinks=True, dirs_exist_ok=True)
    api.review("accept", "prices", DAYS[0], ["CRASH", "HALF"], reason="real", workspace=tmp_path)
    api.review("reject", "prices", DAYS[0], ["MINUS"], reason="a typo", workspace=tmp_path)
    api.backfill(stale=True, workspace=tmp_path)
    for name in ("CRASH", "HALF"):
        book, closes = f"stocks/{name}", QUOTES[name][EVENT - 1 : EVENT + 5]
        pnl = by_day(tmp_path, "hypothetical", "daily_pnl", book)
        assert pnl == pytest.approx(1000 * np.diff(closes))
        fall = scenario_returns(tmp_path, book, DAYS[-1])[DAYS[0]]
        assert fall == pytest.approx(closes[1] / closes[0] - 1)
    for name in ("CRASH", "HALF", "MINUS"):
        assert not any(by_day(tmp_path, "is_provisional", "daily_pnl", f"stocks/{name}"))


def test_a_book_of_one_stock_is_published_when_it_crashes(tmp_path):
    trades = "trade_id,book,product,currency,notional,underlying\nx,x,stock,USD,1000,CRASH\n"
    stock_workspace(tmp_path, trades, {"CRASH": QUOTES["CRASH"]})
    api.run(DAYS[0], workspace=tmp_path)
    assert [kind for _, kind, _ in alerts(tmp_path, "x")] == ["quote_at_stake"]


def _spoilt(rows, column, day, value, **where):
    chosen = pl.all_horizontal(pl.col("date") == day, *(pl.col(k) == v for k, v in where.items()))
    return rows.with_columns(pl.when(chosen).then(value).otherwise(column).alias(column))


def test_rates_vols_and_spreads_at_stake_are_what_accepting_them_gives(tmp_path):
    market, days = market_tables(), DATES[-12:-8]
    rates = _spoilt(market["swap_rates"], "rate", days[0], pl.col("rate") + 0.005, tenor="5Y")
    vols = _spoilt(
        market["swaption_vols"], "vol", days[2], pl.col("vol") * 1.6, expiry="1Y", tenor="5Y"
    )
    spreads = pl.DataFrame({"date": DATES, "symbol": "ACME", "spread": 0.02})
    spreads = _spoilt(spreads, "spread", days[3], -0.06, symbol="ACME")
    trades = TRADES.replace("closed\n", "closed,underlying\n").replace(",,\n", ",,,\n")
    trades += "bond,credit,bond,USD,,1000000,,,2027-06-15,4%,,,ACME\n"
    make_workspace(
        tmp_path, trades=trades, swap_rates=rates, swaption_vols=vols, credit_spreads=spreads
    )
    api.backfill(days[0], days[-1], workspace=tmp_path)
    before = query(tmp_path, "FROM daily_pnl ORDER BY as_of, book")
    assert [row[0] for row in alerts(tmp_path, "rates/linear")] == [days[0]]
    assert days[2] in [row[0] for row in alerts(tmp_path, "rates/options")]
    assert alerts(tmp_path, "credit")[-1][0] == days[3]

    api.review("accept", "swap_rates", days[0], ["USD 5Y"], reason="real", workspace=tmp_path)
    api.review(
        "accept", "swaption_vols", days[2], ["USD 1Yx5Y*"], reason="real", workspace=tmp_path
    )
    (tmp_path / "tailbook.toml").write_text(
        f"{SETTINGS}[data]\nmin_rate = -0.1\nrate_spike_bp = 1e3\nvol_spike = 9.0\n"
    )
    api.backfill(days[0], days[-1], workspace=tmp_path)
    after = query(tmp_path, "FROM daily_pnl ORDER BY as_of, book")
    assert not after["is_provisional"].any()
    assert before["on_raw_quotes"].to_list() == pytest.approx(after["hypothetical"], abs=0.01)
