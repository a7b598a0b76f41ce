"""Dated trades and snapshots, as a desk sends them."""

import os
import shutil
from datetime import UTC, date, datetime, timedelta

import pytest

from support.workspaces import DATES, SETTINGS, dates_of, load, make_workspace, query, tailbook
from tailbook import api

MON, TUE, WED, THU, FRI = DATES[-5:]
HEADER = "trade_id,book,product,currency,side,start,maturity,strike,notional\n"
RULE = '[[sources]]\npath = "book_{date}.csv"\nsnapshot = true\n'


def book(**millions):
    """Trades whose names start with H are in the hedge book."""
    return HEADER + "".join(
        f"{name},rates/{'hedge' if name[0] == 'H' else 'swaps'},swap,USD,payer,2024-03-15,5Y,2%,"
        f"{size}000000\n"
        for name, size in millions.items()
    )


def stale(folder):
    return dates_of(folder, "SELECT as_of FROM stale_dates WHERE reason = 'inputs' ORDER BY 1")


def held(folder, day):
    return dates_of(folder, f"SELECT trade_id FROM valuations WHERE as_of = '{day}' ORDER BY 1")


@pytest.fixture(scope="module")
def nightly(tmp_path_factory):
    """H is gone on Tuesday. A is cut on Wednesday, and back on Thursday in Tuesday's bytes."""
    folder = make_workspace(tmp_path_factory.mktemp("nightly"), SETTINGS + RULE, trades=None)
    nights = {MON: book(A=10, H=50), TUE: book(A=10), WED: book(A=4), THU: book(A=10)}
    for day, text in nights.items():
        (folder / f"inbox/book_{day}.csv").write_text(text)
        api.run(day, workspace=folder)
        assert stale(folder) == []
    return folder


@pytest.fixture
def desk(nightly, tmp_path):
    return shutil.copytree(nightly, tmp_path / "desk", symlinks=True)


@pytest.fixture
def empty(tmp_path):
    return api.init(tmp_path / "empty")


def test_a_snapshot_each_night(nightly):
    assert [held(nightly, day) for day in (MON, TUE)] == [["A", "H"], ["A"]]
    versions = "SELECT trade_id, valid_from, valid_until, notional FROM trade_versions ORDER BY ALL"
    assert query(nightly, versions).rows() == [
        ("A", MON, WED, 10e6),
        ("A", WED, THU, 4e6),
        ("A", THU, None, 10e6),
        ("H", MON, TUE, 50e6),
    ]
    latest = query(nightly, "SELECT trade_id, notional, closed FROM trades ORDER BY 1")
    assert latest.rows() == [("A", 10e6, None), ("H", 50e6, TUE)]
    alerts = query(nightly, "SELECT as_of, book FROM alerts WHERE kind = 'book_closed'")
    assert alerts.rows() == [(TUE, "rates/hedge")]
    inputs = api.diff(1, 3, workspace=nightly).filter(section="input")
    assert inputs["item", "before", "after"].rows() == [
        ("trades A notional", "10000000.0", "4000000.0"),
        ("trades H", "50000000.0", None),
    ]


def test_the_report_tells_of_a_closed_book_and_of_an_amendment(desk):
    assert "closes 1 of the 1 trade of rates/hedge" in api.report(TUE, workspace=desk).read_text()
    assert "trades that were amended" in api.report(WED, workspace=desk).read_text()


def test_a_correction_restates_its_own_days_and_what_was_known_stays(desk):
    pv = f"SELECT pv FROM {{}}valuations WHERE as_of = '{MON}' AND trade_id = 'A'"
    published, then = query(desk, pv.format("")).item(), datetime.now(UTC)
    load(desk, "correction", book(A=20), date=MON)
    assert stale(desk) == [MON, TUE]  # Tuesday's own book is its snapshot, but its P&L is Monday's
    api.backfill(stale=True, workspace=desk)
    assert query(desk, pv.format("")).item() == pytest.approx(2 * published, rel=1e-12)
    label = api.run(MON, known_at=then, workspace=desk).label
    assert query(desk, pv.format("all_runs.") + f" AND label = '{label}'").item() == published


def test_a_file_without_a_date_changes_no_published_day_of_a_dated_book(desk):
    (loaded,) = load(desk, "late", book(NEW=60))
    assert f"from {FRI}" in loaded.notes[0]
    assert stale(desk) == []
    api.run(FRI, workspace=desk)
    assert held(desk, FRI) == ["A", "NEW"]


def test_an_undated_load_says_that_it_restates_and_can_be_undone(tmp_path):
    folder = make_workspace(tmp_path, trades=book(A=10))
    api.backfill(MON, TUE, workspace=folder)
    (loaded,) = load(folder, "amended", book(A=4))
    assert f"restates 2 published days, {MON} to {TUE}" in loaded.notes[0]
    assert stale(folder) == [MON, TUE]
    assert api.withdraw(loaded.load_id, "it had no date", workspace=folder).stale == ()
    (folder / "inbox/more.csv").write_text(book(B=1))
    assert f"{TUE} days_restated" in tailbook("run", "--date", WED, cwd=folder).stdout


def test_the_inbox_leaves_a_withdrawn_snapshot_alone_and_an_empty_book_has_no_risk(desk):
    gone = query(desk, f"SELECT load_id FROM loads WHERE file_name = 'book_{WED}.csv'").item()
    done = tailbook("withdraw", gone, "--reason", "a test export", cwd=desk)
    assert (done.returncode, stale(desk)) == (0, [WED, THU])
    os.utime(desk / f"inbox/book_{WED}.csv", (0, 0))
    load(desk, f"inbox/book_{FRI}", HEADER, allow_empty=True)
    api.backfill(WED, FRI, workspace=desk)
    assert dates_of(desk, "SELECT DISTINCT notional FROM trade_versions ORDER BY 1") == [10e6, 50e6]
    assert dates_of(desk, f"SELECT DISTINCT value FROM risk_measures WHERE as_of = '{FRI}'") == [0]


def test_a_whatif_takes_no_notice_of_a_date(nightly, tmp_path):
    (tmp_path / "new.csv").write_text(book(N=10).replace("\n", ",date\n", 1)[:-1] + f",{FRI}\n")
    pv = api.whatif(tmp_path / "new.csv", workspace=nightly).filter(book="total", measure="pv")
    assert pv["after"].item() == pytest.approx(2 * pv["before"].item(), rel=1e-12)


def test_an_invalid_version_fails_only_its_own_days(desk):
    load(desk, "more", book(B=1), date=THU)
    load(desk, "bad", book(A=10).replace("payer", ""), date=FRI)
    api.backfill(THU, FRI, workspace=desk)
    assert query(desk, "SELECT DISTINCT as_of, trade_id FROM trade_failures").rows() == [(FRI, "A")]


def test_snapshots_store_only_what_changes_in_either_order(empty):
    trades = {f"T{n}": 1 for n in range(2000)}
    for day, amended in ((WED, "T1"), (THU, "T2"), (MON, "T3")):
        load(empty, "book", book(**trades | {amended: 2}), date=day, snapshot=True)
    assert query(empty, "SELECT count(*) FROM inputs.trades").item() < 2010
    assert query(empty, "SELECT count(*) FROM inputs.trade_spans").item() < 4020
    assert query(empty, "SELECT sum(octet_length(row_ids)) FROM inputs.repeats").item() < 500
    amended = "SELECT trade_id, valid_from FROM trade_versions WHERE notional = 2e6 ORDER BY 1"
    assert query(empty, amended).rows() == [("T1", WED), ("T2", THU), ("T3", MON)]


def test_a_snapshot_of_one_book_leaves_the_others_and_a_small_closure_is_no_alert(empty):
    load(empty, "all", book(A=1, B=1, C=1, H=1))
    rows = book(A=1, B=1).replace("book,", "").replace("rates/swaps,", "")
    (empty / "swaps.csv").write_text(rows)
    flags = ("--snapshot", "--book", "rates/swaps", "--date", TUE)
    assert "it lacks 1 trade" in tailbook("ingest", "swaps.csv", *flags, cwd=empty).stdout
    assert dates_of(empty, "SELECT trade_id FROM trades WHERE closed IS NOT NULL") == ["C"]
    assert query(empty, "FROM alerts").is_empty()


def test_what_cannot_be_a_whole_book_is_refused(empty):
    whole = book(A=10, B=10, C=10)
    load(empty, "monday", whole, date=MON, snapshot=True)
    tomorrow = date.today() + timedelta(days=2)
    for text, options, why in (
        (HEADER, {}, "holds no trades"),
        ("", {}, "is empty"),
        (whole[:-4], {}, "line 4: the snapshot looks truncated"),
        (book(A=10) + "B", {}, "line 3: the snapshot is truncated"),
        (book(A=10) + "B,rates/sw", {}, "line 3"),
        (book(A=10)[:-12], {}, "line 2"),
        (book(A=10) + "Rows: 3\n", {}, "it counts 3 rows"),
        (whole, {"date": None}, "has no date"),
        (whole, {"date": tomorrow}, "after today"),
        (whole, {"book": "rates/hedge"}, "line 2: trade A is in rates/swaps"),
        (whole, {"book": "rates", "snapshot": None}, "needs --snapshot"),
        ("date,symbol,close\n2023-06-01,X,1\n", {}, "only trades make a snapshot"),
    ):
        with pytest.raises(api.InputError, match=why):
            load(empty, "tuesday", text, **{"date": TUE, "snapshot": True} | options)
    assert query(empty, "SELECT count(*) FROM loads").item() == 1


@pytest.mark.parametrize(("heading", "day"), [("As Of", MON), ("Value Date", None)])
def test_only_some_headings_date_a_trade(tmp_path, heading, day):
    (tmp_path / "t.csv").write_text(f"{heading},{HEADER}{MON},{book(A=1).splitlines()[1]}\n")
    assert api.preview(tmp_path / "t.csv")[0].rows["date"].item() == day
