"""After any sequence of loads, withdrawals and runs, a day has the figures of its own book."""

import random
from dataclasses import dataclass
from datetime import date

import pytest

from support.workspaces import DATES, dates_of, load, make_workspace, query
from tailbook import api
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.ingest.loads import _load, last_load_id
from tailbook.tasks.ingest.withdrawal import undo
from tailbook.tasks.inputs.options import ReadOptions
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.database import connect
from tailbook.tasks.validate.trades import known_trades

DAYS = DATES[-5:]
BOOKS = ("rates/a", "rates/b", "rates2")
HEADER = "trade_id,book,product,currency,side,notional,start,maturity,strike,closed,date\n"


@dataclass(frozen=True)
class Said:
    """A load in the model. `trades` are (book, notional, closed) by id."""

    day: date | None
    trades: dict
    whole: str | None = None

    def text(self):
        return HEADER + "".join(
            f"{name},{book},swap,USD,payer,{notional},2024-03-15,{int(name[1]) + 2}Y,2.5%,"
            f"{closed or ''},{self.day or ''}\n"
            for name, (book, notional, closed) in self.trades.items()
        )

    def options(self):
        whole = {"snapshot": True, "book": self.whole, "allow_empty": True, "date": self.day}
        return whole if self.whole else {}


def is_under(book, whole):
    return whole in ("total", book, book.split("/")[0])


def book_on(loads, day):
    """The model: every load that stands is applied in full, by date and then in order."""
    trades = {}
    for said in sorted(loads.values(), key=lambda said: said.day or date.min):
        if (said.day or date.min) <= day:
            trades = {n: t for n, t in trades.items() if not is_under(t[0], said.whole)}
            trades |= said.trades
    return {name: one[:2] for name, one in trades.items() if not one[2] or one[2] > day}


def opening(draw):
    return Said(None, {f"T{n}": (draw.choice(BOOKS), 1e6, None) for n in range(3)})


def event(draw, loads):
    day = draw.choice(DAYS)
    held = {name: (*one, None) for name, one in book_on(loads, draw.choice(DAYS)).items()}
    changed = {f"T{draw.randrange(6)}": (draw.choice(BOOKS), draw.choice([1e6, 2e6]), None)}
    what = draw.choice(["book or amend", "unwind", "repeat", "snapshot", "snapshot"])
    if what == "snapshot":
        whole = draw.choice(["total", "total", "rates", "rates/a"])
        kept = {name: one for name, one in held.items() if draw.random() < 0.8} | changed
        return Said(day, {n: one for n, one in kept.items() if is_under(one[0], whole)}, whole)
    if what == "unwind" and held:
        name = draw.choice(sorted(held))
        return Said(day, {name: (*held[name][:2], day)})
    return Said(day, held | changed if what == "repeat" else changed)


def stored_books(connection, load_id):
    rows = known_trades(connection, load_id, DAYS[0], DAYS[-1])
    spans = rows["trade_id", "book", "notional", "held_from", "held_until"].rows()
    return [
        sorted((name, (book, size)) for name, book, size, a, b in spans if a <= day < b)
        for day in DAYS
    ]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    workspace = Workspace.open(api.init(tmp_path_factory.mktemp("sequences")))
    with connect(workspace) as connection:
        yield workspace, connection


@pytest.mark.parametrize("seed", range(10))
def test_holdings_staleness_and_what_was_known_follow_the_model(store, seed):
    (workspace, connection), draw, settings = store, random.Random(seed), Settings()
    file, loads, known = workspace.root / "trades.csv", {}, {0: [[]] * len(DAYS)}
    connection.begin()
    try:
        for load_id in range(1, 12):
            if load_id > 2 and loads and draw.random() < 0.3:
                gone = draw.choice(sorted(loads))
                undo(connection, settings, gone, "a test")
                del loads[gone]
            else:
                said = loads[load_id] = event(draw, loads) if load_id > 1 else opening(draw)
                file.write_text(said.text())
                _load(connection, workspace, file, ReadOptions(**said.options()), settings, "load")
            assert last_load_id(connection) == load_id
            known[load_id] = [sorted(book_on(loads, day).items()) for day in DAYS]
        changes = connection.sql("SELECT load_id, first_date, last_date FROM inputs.changes")
        changes = changes.fetchall()
        for load_id in range(1, 12):
            assert stored_books(connection, load_id) == known[load_id], load_id
            assert [
                any(one == load_id and a <= day <= b for one, a, b in changes) for day in DAYS
            ] == [old != new for old, new in zip(known[load_id - 1], known[load_id], strict=True)]
    finally:
        connection.rollback()


def fresh_figures(folder, trades, first, last):
    rows = Said(None, {name: (*one, None) for name, one in trades.items()}).text()
    api.backfill(first, last, workspace=make_workspace(folder, trades=rows))
    return folder


@pytest.mark.parametrize("seed", [3, 12])
def test_each_days_figures_are_those_of_a_fresh_workspace(tmp_path, seed):
    draw, days = random.Random(seed), DAYS[-3:]
    folder, said = make_workspace(tmp_path / "desk", trades=None), opening(draw)
    loads = {load(folder, "opening", said.text())[0].load_id: said}
    api.backfill(days[0], days[-1], workspace=folder)
    for step in range(8):
        if step in (4, 7):
            gone = draw.choice(sorted(loads)[1:])
            api.withdraw(gone, "a test", workspace=folder)
            del loads[gone]
        else:
            said = event(draw, loads)
            loads[load(folder, "event", said.text(), force=True, **said.options())[0].load_id] = (
                said
            )
        if step in (3, 7):
            api.backfill(stale=True, workspace=folder)
    assert dates_of(folder, "SELECT as_of FROM stale_dates") == []

    assert len({repr(book_on(loads, day)) for day in days}) > 1
    for day, after in zip(days, [*days[1:], None], strict=True):
        fresh = fresh_figures(tmp_path / str(day), book_on(loads, day), day, after or day)
        views = ("valuations", "risk_measures", "risk_contributions", "scenario_pnl", "kva")
        questions = [f"FROM {view} WHERE as_of = '{day}'" for view in views]
        if after:  # the next day's P&L is made on this day's book
            questions.append(f"SELECT book, hypothetical FROM daily_pnl WHERE as_of = '{after}'")
        for question in questions:
            found, right = (query(one, f"{question} ORDER BY ALL") for one in (folder, fresh))
            assert len(right)
            assert found.equals(right), question
