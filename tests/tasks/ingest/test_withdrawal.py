import random
from datetime import UTC, date, datetime, timedelta

import pytest

from support.workspaces import DATES, dates_of, load, make_workspace, query
from tailbook import api
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.ingest.loads import _load
from tailbook.tasks.ingest.withdrawal import undo
from tailbook.tasks.inputs.options import ReadOptions
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.database import connect
from tailbook.tasks.validate.known import known_quotes

DAY = date(2024, 1, 2)


@pytest.fixture
def folder(tmp_path):
    return api.init(tmp_path)


def prices(**closes):
    return "date,symbol,close\n" + "".join(f"{DAY},{n},{close}\n" for n, close in closes.items())


def test_quotes_are_always_those_of_the_loads_that_stand(folder):
    workspace, draw, file = Workspace.open(folder), random.Random(3), folder / "prices.csv"
    loads, known = {}, {}
    with connect(workspace) as connection:
        for load_id in range(1, 41):
            if loads and draw.random() < 0.45:
                gone = draw.choice(sorted(loads))
                undo(connection, Settings(), gone, "a test")
                del loads[gone]
            else:
                loads[load_id] = {name: draw.choice([1, 2]) for name in draw.sample("ABCD", 2)}
                file.write_text(prices(**loads[load_id]))
                _load(connection, workspace, file, ReadOptions(), Settings(), "load")
            known[load_id] = {n: close for said in loads.values() for n, close in said.items()}
            view = connection.sql("SELECT symbol, close FROM prices").fetchall()
            assert sorted(view) == sorted(known[load_id].items())
        for load_id, right in known.items():
            rows = known_quotes(connection, "prices", DAY, DAY, load_id)
            assert sorted(rows["symbol", "close"].rows()) == sorted(right.items())


def test_good_wrong_good(folder):
    load(folder, "good", prices(A=1))
    load(folder, "wrong", prices(A=9, B=9))
    (again,) = load(folder, "good", prices(A=1))
    assert "such as 2, withdraw that one" in again.notes[0]
    api.withdraw(2, "another desk's", workspace=folder)
    assert query(folder, "SELECT symbol, close FROM prices").rows() == [("A", 1)]
    record = "SELECT kind, withdrawn IS NOT NULL, withdrawal_reason FROM loads ORDER BY load_id"
    assert query(folder, record).rows() == [
        ("prices", False, None),
        ("prices", True, "another desk's"),
        ("withdrawal", False, None),
    ]
    for load_id, reason, why in (
        (2, "twice", "withdrawn already"),
        (3, "no", "is a withdrawal"),
        (4, "no", "no load 4"),
        (1, " ", "--reason"),
    ):
        with pytest.raises(api.InputError, match=why):
            api.withdraw(load_id, reason, workspace=folder)
    assert load(folder, "wrong", prices(A=9, B=9))[0].new == 1
    # A file that is put back as it was is a correction too.
    load(folder, "good", prices(A=7))
    assert load(folder, "good", prices(A=1))[0].corrected == 1


def test_what_a_later_crif_left_out_stays_out_and_a_netting_set_comes_back(folder):
    header = "date,trade_id,risk_type,qualifier,label1,label2,amount\n"
    one, five = (f"{DAY},T,GIRR_DELTA,USD,{years},OIS,100\n" for years in (1, 5))
    for text in (one + five, one, one):
        load(folder, "crif", header + text, force=True)
    api.withdraw(2, "a test", workspace=folder)
    assert len(query(folder, "FROM crif")) == 1
    api.withdraw(3, "a test", workspace=folder)
    assert len(query(folder, "FROM crif")) == 2
    for recovery in (0.4, 0.9):
        sets = f"netting_set,counterparty,hazard_rate,recovery\nN,C,0.01,{recovery}\n"
        (last,) = load(folder, "sets", sets, unit="decimal")
    api.withdraw(last.load_id, "a test", workspace=folder)
    assert query(folder, "SELECT recovery FROM netting_sets").item() == 0.4


def test_a_quote_dated_in_the_future_is_refused(folder):
    load(folder, "today", f"date,symbol,close\n{date.today()},A,1\n")
    with pytest.raises(api.InputError, match=r"typo\.csv, line 3: .* in the future"):
        load(folder, "typo", prices(A=1) + f"{date.today() + timedelta(days=2)},A,1\n")


def test_figures_return_once_a_quote_and_a_review_are_withdrawn(tmp_path):
    folder, day = make_workspace(tmp_path), DATES[-1]
    pv = "SELECT pv FROM all_runs.book_values WHERE book = 'total' ORDER BY run_id"
    api.backfill(DATES[-2], day, workspace=folder)
    rate = query(
        folder, f"SELECT rate FROM swap_rates WHERE date = '{day}' AND tenor = '5Y'"
    ).item()
    later = f"{day + timedelta(days=5)},USD,5Y,0.03\n"
    (wrong,) = load(folder, "x", f"date,currency,tenor,rate\n{day},USD,5Y,{rate + 1e-4}\n{later}")
    api.review("reject", "swap_rates", day, "USD 2Y", reason="a test", workspace=folder)
    api.run(day, workspace=folder)
    then = datetime.now(UTC)
    for load_id in (wrong.load_id + 1, wrong.load_id):
        assert api.withdraw(load_id, "a test", workspace=folder).stale == (day,)
        api.backfill(stale=True, workspace=folder)
    assert query(folder, "FROM missing_dates").is_empty()
    api.run(day, known_at=then, workspace=folder)
    _, right, both, quote_only, restored, as_known = dates_of(folder, pv)
    assert len({right, both, quote_only}) == 3
    assert (restored, as_known) == (right, both)
    changed = api.diff(3, 5, workspace=folder).filter(section="input")["item"]
    assert changed.to_list() == [f"swap_rates {day} USD 5Y rate", f"swap_rates {day} USD 2Y review"]
