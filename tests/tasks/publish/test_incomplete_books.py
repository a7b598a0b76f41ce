"""A book's figure says when it lacks a trade."""

import gzip
import json
import shutil

import duckdb
import pytest

from support import ROOT
from support.rates_only import rates_market
from support.workspaces import DATES, SETTINGS, make_workspace, query, tailbook
from tailbook import api
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.store.database import connect

BOOK = """trade_id,book,product,currency,side,notional,maturity,strike,underlying,netting_set
sound,rates/usd,swap,USD,payer,1e7,3Y,3%,,A
also,rates2,swap,USD,payer,1e7,2Y,3%,,B
unquoted,equity/cash/us,stock,USD,,100,,,GHOST,
refused,rates/exotic,swap,USD,,1e7,5Y,3%,,A
"""
SETS = "netting_set,counterparty,hazard_rate,recovery\nA,One,2%,40%\nB,Two,2%,40%\n"
LIMITS = "".join(
    f'[[limits]]\nbook = "{book}"\nmeasure = "es"\nconfidence = 0.9\namount = {amount}\n'
    for book, amount in {"total": 1, "rates": 1e9, "rates/usd": 1e9, "rates/exotic": 1e9}.items()
)
MORE = """[xva]
paths = 256
steps = 5
[capital]
regimes = ["frtb_sa", "basel_standardised"]
[retention]
detail_days = 0
"""
LACKING = {"total", "equity", "equity/cash", "equity/cash/us", "rates", "rates/exotic"}
WHOLE = {"rates/usd", "rates2"}


@pytest.fixture(scope="module")
def produced(tmp_path_factory):
    """The first date has lost its detail to retention."""
    folder = make_workspace(
        tmp_path_factory.mktemp("lacking"),
        SETTINGS + MORE + LIMITS,
        BOOK,
        rates_market,
        netting_sets=SETS,
    )
    api.run(DATES[-2], workspace=folder)
    return folder, tailbook("run", "-w", folder)


@pytest.mark.parametrize("view", ["risk_measures", "book_values", "kva", "capital", "daily_pnl"])
def test_a_book_and_those_above_it_are_marked(produced, view):
    folder, _ = produced
    assert query(folder, "SELECT count(pruned) FROM runs").item() == 1
    found = query(folder, f"SELECT DISTINCT as_of, book, is_complete FROM {view}").rows()
    assert set(found) == {
        (day, book, book in WHOLE) for day in DATES[-2:] for book in LACKING | WHOLE
    }


def test_xva_lacks_only_the_trades_of_a_netting_set(produced):
    folder, _ = produced
    sets = query(folder, "SELECT DISTINCT netting_set, is_complete FROM xva")
    assert dict(sets.rows()) == {"A": False, "B": True}
    whole = query(folder, "SELECT DISTINCT book FROM xva_by_book WHERE is_complete")
    assert whole["book"].to_list() == ["rates2"]


def test_a_limit_on_an_incomplete_figure_never_passes_in_silence(produced):
    folder, done = produced
    use = dict(query(folder, "SELECT DISTINCT book, is_complete FROM limit_use").rows())
    assert use == {"total": False, "rates": False, "rates/usd": True, "rates/exotic": False}
    alerts = query(folder, "FROM alerts WHERE kind LIKE 'limit%'").filter(as_of=DATES[-1])
    assert dict(alerts["book", "kind"].rows()) == {
        "total": "limit_breach",
        "rates": "limit_unchecked",
        "rates/exotic": "limit_unchecked",
    }
    assert alerts["detail"].str.contains("lacks a trade").all()
    assert "limit_unchecked rates: es 90%" in done.stdout


def test_the_summary_and_the_report_mark_them(produced, tmp_path):
    folder = shutil.copytree(produced[0], tmp_path / "copy", symlinks=True)
    starred = {line.split()[0] for line in produced[1].stdout.splitlines() if " * " in line}
    assert starred == LACKING | {"A"}
    rows = json.loads(tailbook("run", "-w", folder, "--format", "json").stdout)
    assert {row["book"] for row in rows if row["is_complete"]} == WHOLE
    page = api.report(workspace=folder).read_text()
    assert "The limit on ES 90% of rates is at 0% on a figure that lacks a trade" in page
    assert "No limit is breached" not in page


def lacking_in(connection):
    """The figures of the total on the last date that are incomplete."""
    columns = {
        "book_values": "'pv'",
        "risk_measures": "method || horizon_days",
        "daily_pnl": "'pnl'",
        "kva": "'kva'",
        "capital": "regime",
        "xva_by_book": "'xva'",
    }
    each = " UNION ".join(
        f"SELECT {name} FROM {view} WHERE book = 'total' AND NOT is_complete "
        "AND as_of = (SELECT max(as_of) FROM runs)"
        for view, name in columns.items()
    )
    return {name for (name,) in connection.sql(each).fetchall()}


def test_a_failure_marks_only_the_figures_that_rest_on_it(produced, tmp_path):
    folder = shutil.copytree(produced[0], tmp_path / "copy", symlinks=True)
    with connect(Workspace.open(folder)) as connection:
        connection.execute("""
            UPDATE history.daily_pnl SET reported_digest = NULL;
            INSERT INTO history.risk_measures
            SELECT * REPLACE (10 AS horizon_days) FROM history.risk_measures;
            INSERT INTO history.risk_measures
            SELECT * REPLACE ('other' AS method, false AS is_official) FROM history.risk_measures;
            INSERT INTO history.capital
            SELECT * REPLACE ('frtb_ima' AS regime) FROM history.capital""")
        for left_out_of, figures in {
            "black_smile": {"black_smile1", "black_smile10", "kva", "frtb_ima"},
            "other": {"other1", "other10"},
            "black_smile over 10 days": {"black_smile10"},
            "frtb_sa": {"frtb_sa", "frtb_ima"},
            "frtb_ima": {"frtb_ima"},
            "kva": {"kva"},
            "xva": {"xva"},
            "daily_pnl": {"pnl"},
            "stress crash": set(),
        }.items():
            connection.execute("UPDATE history.trade_failures SET left_out_of = ?", [left_out_of])
            assert lacking_in(connection) == figures, left_out_of


def test_a_released_run_left_a_trade_out_of_every_figure_at_once(tmp_path):
    stored = ROOT / "tests/stored"
    shutil.copy(stored / "schema_8.toml", tmp_path / "tailbook.toml")
    file = tmp_path / "risk.duckdb"
    file.write_bytes(gzip.decompress((stored / "schema_8.duckdb.gz").read_bytes()))
    with duckdb.connect(file) as connection:
        connection.execute("""
            DELETE FROM history.trade_failures;
            INSERT INTO history.trade_failures
            SELECT run_id, min(trade_id), arg_min(book, trade_id), 'black_smile', 'below_shift', ''
            FROM history.runs, trades WHERE netting_set IS NOT NULL GROUP BY run_id""")
    api.status(workspace=tmp_path)  # which migrates it
    with connect(Workspace.open(tmp_path)) as connection:
        everything_but_pnl = {"pv", "black_smile1", "kva", "xva", "frtb_sa", "basel_standardised"}
        assert lacking_in(connection) == everything_but_pnl
