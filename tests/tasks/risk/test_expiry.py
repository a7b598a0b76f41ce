"""What becomes of options at their expiry, and of trades that have ended."""

import polars as pl
import pytest

from support.whole_book import whole_workspace
from support.workspaces import DATES, SETTINGS, load, make_workspace, market_tables, query
from tailbook import api

AUTOMATIC = 'swaption_exercise = "automatic"\n' + SETTINGS
EVE, EXPIRY, AFTER, LAST = DATES[-8:-4]
TERMS = "trade_id,book,product,currency,side,notional,expiry,start,maturity,strike"
HEADER = f"{TERMS},settlement,booked,closed,netting_set\n"
SWAP = "2023-07-05,2028-07-05"
TRADES = HEADER + "".join(
    f"{name},{book},{product},USD,{side},1e7,{expiry},{SWAP},{strike},{rest}\n"
    for name, book, product, side, expiry, strike, rest in [
        ("physical", "physical", "swaption", "payer", EXPIRY, "1%", ",,,physical"),
        ("swap", "swap", "swap", "payer", "", "1%", ",,,swap"),
        ("straddle", "straddle", "straddle", "", EXPIRY, "1%", ",,,"),
        ("cash", "cash", "swaption", "payer", EXPIRY, "1%", "cash,,,"),
        ("lapsed", "lapsed", "swaption", "receiver", EXPIRY, "1%", ",,,"),
        ("option", "hedged", "swaption", "payer", EXPIRY, "1%", ",,,"),
        ("hedge", "hedged", "swap", "receiver", "", "1%", ",,,"),
        ("replaced", "booked", "swaption", "payer", EXPIRY, "1%", ",,,booked"),
        ("delivered", "booked", "swap", "payer", "", "1%", f",{AFTER},,booked"),
        ("doubled", "twice", "swaption", "payer", EXPIRY, "1%", ",,,"),
        ("older", "twice", "swap", "payer", "", "1%", f",{DATES[0]},,"),
    ]
)
SETS = "netting_set,counterparty,hazard_rate,recovery\n" + "".join(
    f"{name},A,2%,40%\n" for name in ("physical", "swap", "booked")
)
FIGURES = [
    "SELECT as_of, book, 1, pv FROM book_values",
    "SELECT as_of, book, (measure, confidence), value FROM risk_measures",
    "SELECT as_of, book, (sensitivity, bucket), sum(value) FROM sensitivities GROUP BY ALL",
    "SELECT as_of, book, 1, value FROM kva",
    "SELECT as_of, book, (regime, component), value FROM capital",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    more = '[capital]\nregimes = ["frtb_sa", "basel_standardised"]\n[xva]\npaths = 256\nsteps = 4\n'
    folder = make_workspace(tmp_path_factory.mktemp("expiry"), AUTOMATIC + more, TRADES, sets=SETS)
    api.backfill(EVE, LAST, workspace=folder)
    return folder


def of_book(folder, sql, book, since):
    rows = query(folder, f"FROM ({sql}) AS t(as_of, book, key, value) ORDER BY ALL")
    return rows.filter(pl.col("as_of") >= since, book=book)["value"].to_list()


@pytest.mark.parametrize("sql", FIGURES)
@pytest.mark.parametrize("book", ["physical", "straddle", "booked"])
def test_a_swaption_in_the_money_becomes_its_swap_once(folder, book, sql):
    swap = of_book(folder, sql, "swap", EXPIRY)
    assert any(swap)
    assert of_book(folder, sql, book, EXPIRY) == pytest.approx(swap, rel=1e-9, abs=1e-6)


def test_its_swap_has_the_xva_of_a_swap(folder):
    sql = "SELECT as_of, netting_set, adjustment, value FROM xva"
    swap = of_book(folder, sql, "swap", EXPIRY)
    assert any(swap)
    for name in ("physical", "booked"):
        assert of_book(folder, sql, name, EXPIRY) == pytest.approx(swap, rel=1e-9)


def test_a_like_swap_from_before_the_expiry_is_a_position_of_its_own(folder):
    swap = of_book(folder, FIGURES[0], "swap", EXPIRY)
    assert of_book(folder, FIGURES[0], "twice", EXPIRY) == pytest.approx([2 * pv for pv in swap])


def test_a_hedged_swaption_stays_flat_and_has_no_exception(folder):
    for sql in (*FIGURES[:2], "SELECT as_of, book, 1, hypothetical FROM daily_pnl"):
        assert max(map(abs, of_book(folder, sql, "hedged", AFTER))) < 1e-6


def test_a_cash_swaption_pays_and_is_gone(folder):
    paid, *later = of_book(folder, FIGURES[0], "cash", EXPIRY)
    assert paid == pytest.approx(of_book(folder, FIGURES[0], "swap", EXPIRY)[0])
    assert later == [0, 0]
    for book in ("cash", "lapsed"):
        assert not any(any(of_book(folder, sql, book, EXPIRY)) for sql in FIGURES[1:])
        assert not any(
            of_book(folder, "SELECT as_of, book, 1, hypothetical FROM daily_pnl", book, AFTER)
        )


def test_an_exercise_is_no_gain_or_loss(folder):
    sql = "SELECT as_of, book, 1, {} FROM pnl_explain"
    for book, column in [("physical", "total"), ("physical", "residual"), ("booked", "total")]:
        swap = of_book(folder, sql.format(column), "swap", AFTER)
        assert of_book(folder, sql.format(column), book, AFTER) == pytest.approx(swap, abs=1e-6)
    assert of_book(folder, sql.format("total"), "cash", AFTER) == pytest.approx([0, 0], abs=1e-6)


def test_each_exercise_has_a_row(folder):
    rows = query(
        folder,
        f"SELECT key, check_name FROM data_issues WHERE kind = 'trades' AND as_of = '{LAST}'",
    )
    assert dict(rows.rows()) == dict.fromkeys(
        ["physical", "straddle", "option", "doubled"], "exercised"
    ) | {"replaced": "swap_booked"}


def test_the_rates_of_the_expiry_decide_however_old_it_is(tmp_path):
    """The payer is in the money on its day alone, long before the scenarios begin."""
    day, rates = DATES[5], market_tables()["swap_rates"]
    rates = rates.with_columns(
        pl.col("rate") + 0.0008 * (DATES[30] - pl.col("date")).dt.total_days().clip(0)
    )
    trades = HEADER + "".join(
        f"{name},{name},{product},USD,{side},1e7,{expiry},{SWAP},4.5%,,,,\n"
        for name, product, side, expiry in [
            ("payer", "swaption", "payer", day),
            ("receiver", "swaption", "receiver", day),
            ("swap", "swap", "payer", ""),
            ("unknown", "swaption", "payer", "2021-06-15"),
        ]
    )
    folder = make_workspace(tmp_path, AUTOMATIC, trades, swap_rates=rates)
    api.run(workspace=folder)
    pv = dict(query(folder, "SELECT trade_id, pv FROM valuations").rows())
    assert pv["swap"] < 0
    assert pv == pytest.approx({"payer": pv["swap"], "receiver": 0, "swap": pv["swap"]})
    (why,) = query(folder, "SELECT DISTINCT detail FROM trade_failures")["detail"]
    assert "no usable USD swap rates of 2021-06-15" in why

    load(folder, "corrected", market_tables()["swap_rates"].filter(pl.col("date") <= DATES[30]))
    assert query(folder, "SELECT as_of FROM stale_dates").height == 1
    api.run(workspace=folder)
    later = dict(query(folder, "SELECT trade_id, pv FROM valuations").rows())
    assert later == pytest.approx({"payer": 0, "receiver": -pv["swap"], "swap": pv["swap"]})


def test_a_swaption_stays_dead_when_its_booked_swap_is_cut_and_unwound(tmp_path):
    expiry, cut, unwound = DATES[50], DATES[60], DATES[-1]
    rows = [
        f"{DATES[45]},option,cut,swaption,USD,payer,1e7,{expiry},{SWAP},1%,",
        f"{expiry},swap,cut,swap,USD,payer,1e7,,{SWAP},1%,",
        f"{cut},swap,cut,swap,USD,payer,4e6,,{SWAP},1%,",
        f"{unwound},swap,cut,swap,USD,payer,4e6,,{SWAP},1%,{unwound}",
        f"{DATES[45]},other,twice,swaption,USD,payer,2e6,{expiry},{SWAP},1%,",
        f"{DATES[45]},older,twice,swap,USD,payer,2e6,,{SWAP},1%,",
    ]
    folder = make_workspace(tmp_path, AUTOMATIC, "\n".join([f"date,{TERMS},closed", *rows]))
    api.backfill(DATES[-2], unwound, workspace=folder)
    twice = of_book(folder, FIGURES[0], "twice", DATES[-2])
    assert of_book(folder, FIGURES[0], "cut", DATES[-2]) == pytest.approx([twice[0], 0])


def test_by_default_the_desk_books_the_swap(tmp_path):
    folder = make_workspace(tmp_path, SETTINGS, TRADES)
    api.backfill(EXPIRY, AFTER, workspace=folder)
    assert of_book(folder, FIGURES[0], "physical", AFTER) == [0]
    assert not any(of_book(folder, FIGURES[1], "physical", EXPIRY))
    total = "SELECT as_of, book, 1, total FROM pnl_explain"
    swap = of_book(folder, total, "swap", AFTER)
    assert of_book(folder, total, "booked", AFTER) == pytest.approx(swap, abs=1e-6)
    residual = of_book(folder, total.replace("total", "residual"), "booked", AFTER)
    assert residual == pytest.approx([0], abs=1e-6)
    assert (
        "physical" in query(folder, "FROM data_issues WHERE check_name = 'expired_swaption'")["key"]
    )


def test_trades_that_have_settled_have_no_risk_and_need_no_data(tmp_path):
    trades = f"""{TERMS},underlying
live,live,stock,USD,,100,,,,,ACME
call,ended,option,USD,call,1000,{EXPIRY},,,50,ACME
forward,ended,forward,EUR,,1e6,{EXPIRY},,,1.0,EURUSD
delisted,ended,option,USD,call,1000,2022-03-15,,,80,GONE
franc,ended,swap,CHF,payer,1e8,,2019-03-20,2022-03-20,0.1%,
"""
    folder = whole_workspace(tmp_path, SETTINGS, trades)
    api.backfill(EVE, LAST, workspace=folder)
    assert query(folder, "FROM trade_failures").is_empty()
    assert all(of_book(folder, FIGURES[1] + f" WHERE as_of = '{EVE}'", "ended", EVE))
    assert not any(of_book(folder, FIGURES[1], "ended", EXPIRY))
    pnl = of_book(folder, "SELECT as_of, book, 1, hypothetical FROM daily_pnl", "ended", EXPIRY)
    assert [bool(one) for one in pnl] == [True, False, False]
