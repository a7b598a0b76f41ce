"""Readers of risk.duckdb, and exports."""

import shutil
import subprocess
import sys

import duckdb
import openpyxl
import polars as pl
import pytest

from support import ROOT
from support.workspaces import (
    DATES,
    TRADES,
    assert_same_figures,
    dates_of,
    figures,
    make_workspace,
    query,
    tailbook,
)
from tailbook import api

FORMULA = '=HYPERLINK("x")'


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    trades = TRADES.replace("cap,hedges", '"=HYPERLINK(""x"")",@desk')
    folder = make_workspace(tmp_path_factory.mktemp("original"), trades=trades)
    api.backfill(DATES[-3], DATES[-2], workspace=folder)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "it's a copy", symlinks=True)


ANALYST = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "read")
if sys.argv[2] == "write":
    connection.execute("DELETE FROM history.kva")
for line in sys.stdin:
    print(len(connection.execute("SELECT DISTINCT as_of FROM curves").fetchall()), flush=True)
"""


@pytest.mark.parametrize("mode", ["read", "write"])
def test_an_open_connection_blocks_nobody_and_keeps_its_own_state(folder, mode):
    (folder / "risk.duckdb").chmod(0o644)
    command = [sys.executable, "-c", ANALYST, folder / "risk.duckdb", mode]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as analyst:

        def dates_seen():
            print(file=analyst.stdin, flush=True)
            return int(analyst.stdout.readline())

        assert dates_seen() == 2
        assert query(folder, "SELECT count(*) FROM runs").item() == 2
        for _ in range(2):
            api.run(workspace=folder, force=True)
        assert dates_seen() == 2
        analyst.kill()  # which can leave a write-ahead log behind
    assert dates_of(folder, "SELECT DISTINCT as_of FROM kva ORDER BY 1") == DATES[-3:]
    assert len(list((folder / ".tailbook/published").iterdir())) == 2


POLLER = """
import duckdb, os, sys
seen, started = set(), False
while True:
    finished = os.path.exists(sys.argv[2])
    with duckdb.connect(sys.argv[1], read_only=True) as connection:
        counts = [f"(SELECT count(DISTINCT as_of) FROM {v})" for v in ("kva", "backtests")]
        seen.add(connection.execute("SELECT " + ", ".join(counts)).fetchall()[0])
    if not started:
        started = True
        print(flush=True)
    if finished:
        sys.exit(print(sorted(seen)))
"""


def test_a_reader_sees_a_backfill_whole_or_not_at_all(folder, monkeypatch):
    monkeypatch.setattr("tailbook.tasks.run.chunks.MOST_DAYS_PER_CHUNK", 2)
    command = [sys.executable, "-c", POLLER, folder / "risk.duckdb", folder / "finished"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as poller:
        try:
            poller.stdout.readline()
            api.backfill(DATES[-8], DATES[-1], workspace=folder)
        finally:
            (folder / "finished").touch()
        assert poller.stdout.read().strip() == "[(2, 2), (8, 8)]"


def test_a_duckdb_1_client_reads_every_view(original):
    old_client = ROOT / "build/duckdb-1"
    if not old_client.is_dir():
        pytest.skip("`make test` installs the old client")
    script = """
import duckdb, sys
assert duckdb.__version__.startswith("1."), duckdb.__version__
connection = duckdb.connect(sys.argv[1], read_only=True)
listing = "SELECT schema_name, view_name FROM duckdb_views() WHERE NOT internal ORDER BY ALL"
views = connection.execute(listing).fetchall()
print(len(views), [len(connection.execute(f"FROM {s}.{v}").fetchall()) for s, v in views])
"""
    old, new = (
        subprocess.run(
            [sys.executable, "-c", code, original / "risk.duckdb"],
            cwd=cwd,
            capture_output=True,
            text=True,
            check=False,
        )
        for code, cwd in ((script, old_client), (script.replace('"1."', '"2."'), ROOT))
    )
    assert (old.stdout, old.stderr) == (new.stdout, "")
    assert int(old.stdout.split()[0]) > 20


def test_exports_hold_the_views_and_no_live_formula(original, tmp_path):
    stored = query(original, "FROM valuations ORDER BY ALL")
    files = api.export(output=tmp_path / "all", workspace=original)
    assert {"runs.parquet", "stale_dates.parquet"} < {file.name for file in files}
    assert pl.read_parquet(tmp_path / "all/valuations.parquet").equals(stored)

    done = tailbook(
        "export", "valuations", "-o", tmp_path / "it's.csv", "--from", DATES[-2], "-w", original
    )
    assert done.returncode == 0, done.stderr
    text = pl.read_csv(tmp_path / "it's.csv")
    assert text["trade_id", "book"].row(0) == (f"'{FORMULA}", "'@desk")
    assert text["pv"].equals(stored.filter(as_of=DATES[-2])["pv"])

    api.export(output=tmp_path / "risk.xlsx", workspace=original)
    day, trade_id, _, pv = openpyxl.load_workbook(tmp_path / "risk.xlsx")["valuations"][2]
    assert (trade_id.value, trade_id.data_type, trade_id.hyperlink) == (FORMULA, "s", None)
    assert (day.value.date(), pv.value) == (DATES[-3], pytest.approx(stored["pv"][0]))


@pytest.mark.parametrize(
    ("views", "name", "message"),
    [
        (["kva; DROP TABLE x"], "out", "There is no view"),
        (["kva", "runs"], "out.csv", "can hold one view"),
        (["scenario_pnl"], "out.xlsx", "has 400 rows, and a sheet holds 100"),
    ],
)
def test_an_export_that_cannot_be_done_writes_nothing(
    original, tmp_path, monkeypatch, views, name, message
):
    monkeypatch.setattr("tailbook.tasks.queries.export.MOST_SHEET_ROWS", 100)
    with pytest.raises(api.InputError, match=message):
        api.export(views, output=tmp_path / name, workspace=original)
    assert list(tmp_path.iterdir()) == []


def test_a_copy_of_the_published_file_restores_the_workspace(original, tmp_path):
    for name in ("risk.duckdb", "tailbook.toml"):
        shutil.copy(original / name, tmp_path)
    assert api.backfill(DATES[-3], DATES[-2], workspace=tmp_path).unchanged == tuple(DATES[-3:-1])
    assert_same_figures(figures(tmp_path), figures(original))


def test_a_database_from_a_newer_version_is_refused_and_left_alone(folder, original):
    store = folder / ".tailbook/store.duckdb"
    with duckdb.connect(store) as connection:
        connection.execute("INSERT INTO history.schema_version VALUES (999, '', '2040-01-01')")
    content = store.read_bytes()
    for arguments in (["run"], ["ingest", "trades.csv", "--force"]):
        done = tailbook(*arguments, cwd=folder)
        assert done.returncode == 1
        assert "schema version 999, written by a newer tailbook" in done.stderr
    assert store.read_bytes() == content
    assert_same_figures(figures(folder), figures(original))
