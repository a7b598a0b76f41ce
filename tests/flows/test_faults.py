"""After each fault the published figures are whole, and the next run needs no repair."""

import shutil
import signal
import subprocess
import threading

import polars as pl
import pytest

from support.victims import Victim
from support.workspaces import (
    DATES,
    SETTINGS,
    assert_same_figures,
    figures,
    make_workspace,
    market_tables,
    query,
    wait_for,
)
from tailbook import api
from tailbook.tasks.common.workspace import Workspace

WINDOW = (DATES[-4], DATES[-1])
BACKFILL = ("backfill", "--from", WINDOW[0], "--to", WINDOW[1])
RATES = market_tables()["swap_rates"]
LAST_RATES = RATES.filter(date=DATES[-1]).write_csv()


@pytest.fixture(scope="module")
def before(tmp_path_factory, prefect_server):
    """One date is published, and the last day's rates wait in the inbox."""
    folder = make_workspace(
        tmp_path_factory.mktemp("before"), swap_rates=RATES.filter(pl.col("date") < DATES[-1])
    )
    api.run(DATES[-5], workspace=folder)
    (folder / "inbox/rates.csv").write_text(LAST_RATES)
    return folder


@pytest.fixture(scope="module")
def expected(before, tmp_path_factory):
    folder = shutil.copytree(before, tmp_path_factory.mktemp("after") / "copy", symlinks=True)
    api.backfill(*WINDOW, workspace=folder)
    return figures(folder)


@pytest.fixture
def folder(before, tmp_path):
    return shutil.copytree(before, tmp_path / "copy", symlinks=True)


@pytest.mark.parametrize(
    ("place", "survived", "kept"),
    [
        ("tailbook.tasks.ingest.loads.record_changes", 0, 0),  # inside the load's transaction
        ("tailbook.tasks.validate.quotes.findings", 1, 0),
        ("tailbook.tasks.market.smiles.smile_history", 0, 0),
        ("tailbook.tasks.kva.stage.book_kva", 3, 2),
        ("tailbook.tasks.publish.pending.insert", 3, 0),  # with some tables of a batch written
        ("tailbook.tasks.publish.results.check_limits", 0, 4),  # while they become current
        ("tailbook.tasks.store.publish._flush", 0, 4),  # with the copy made
        ("tailbook.tasks.store.publish._flush", 1, 4),  # with the new link made
    ],
)
def test_kill_9_at_each_stage(
    prefect_server, folder, before, expected, tmp_path, place, survived, kept
):
    victim = Victim(prefect_server, folder, BACKFILL, tmp_path / "log", die_at=(place, survived))
    assert victim.finish()[0] == -signal.SIGKILL
    assert_same_figures(figures(folder), figures(before))

    api.ingest(folder / "trades.csv", workspace=folder)  # publishes, but never half a backfill
    assert query(folder, "SELECT count(DISTINCT as_of) FROM kva").item() in (1, 5)
    resumed_after = query(folder, "SELECT max(finished) FROM history.runs").item()
    api.backfill(*WINDOW, workspace=folder)
    assert_same_figures(figures(folder), expected)
    runs = query(folder, "FROM history.runs")
    assert (len(runs), (runs["finished"] <= resumed_after).sum()) == (5, 1 + kept)


def test_a_limit_on_file_size_stops_the_run_cleanly(
    prefect_server, folder, before, expected, tmp_path
):
    status, output = Victim(
        prefect_server, folder, BACKFILL, tmp_path / "log", file_limit=200_000
    ).finish()
    assert status == 1
    assert "File too large" in output
    assert "Traceback" not in output
    assert_same_figures(figures(folder), figures(before))
    api.backfill(*WINDOW, workspace=folder)
    assert_same_figures(figures(folder), expected)


@pytest.mark.parametrize("free_bytes", [0, 2_000_000])
def test_a_full_disk(prefect_server, before, expected, tmp_path, free_bytes):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=80m", "tmpfs", disk]
    if (
        not shutil.which("mount")
        or subprocess.run(mount, capture_output=True, check=False).returncode
    ):
        pytest.skip("mounting a small disk needs root on Linux")
    try:
        folder = shutil.copytree(before, disk / "copy", symlinks=True)
        for old in (folder / ".tailbook/published").iterdir():
            if old != (folder / "risk.duckdb").resolve():
                old.unlink()
        (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).free - free_bytes))
        status, output = Victim(prefect_server, folder, BACKFILL, tmp_path / "log").finish()
        assert status == 1
        assert "No space left on device" in output
        assert "Traceback" not in output
        assert_same_figures(figures(folder), figures(before))

        (disk / "ballast").unlink()
        api.backfill(*WINDOW, workspace=folder)
        assert_same_figures(figures(folder), expected)
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_two_runs_at_once_take_turns(prefect_server, folder, expected, tmp_path):
    with Workspace.open(folder).writing("the test"):
        both = [Victim(prefect_server, folder, BACKFILL, tmp_path / name) for name in "ab"]
        wait_for(
            lambda: all(
                v.log.exists() and "Waiting for `the test` (process" in v.log.read_text()
                for v in both
            )
        )
    statuses, outputs = zip(*(victim.finish() for victim in both), strict=True)
    assert statuses == (0, 0)
    assert sorted("4 unchanged" in output for output in outputs) == [False, True]
    assert_same_figures(figures(folder), expected)


def test_a_run_that_waits_too_long_says_who_holds_the_lock(prefect_server, folder, tmp_path):
    (folder / "tailbook.toml").write_text(SETTINGS.replace("[wait]", "[wait]\nlock_seconds = 0.2"))
    with Workspace.open(folder).writing("the test"):
        status, output = Victim(prefect_server, folder, ["run"], tmp_path / "log").finish()
    assert status == 1
    assert "is still held by `the test`" in output


def test_a_file_that_is_still_being_copied_is_not_loaded(
    prefect_server, folder, before, expected, tmp_path
):
    (folder / "inbox/next.csv.part").write_text("date,curr")
    with (folder / "inbox/rates.csv").open("w") as copy:
        copy.write(LAST_RATES[: LAST_RATES.index("5Y") + 7])  # cut in mid-number
        copy.flush()
        status, output = Victim(prefect_server, folder, BACKFILL, tmp_path / "log").finish()
        assert status == 1
        assert "rates.csv is still being written" in output
        assert query(folder, "SELECT count(*) FROM loads").item() == 4
        assert_same_figures(figures(folder), figures(before))
        copy.write(LAST_RATES[copy.tell() :])
    api.backfill(*WINDOW, workspace=folder)
    assert_same_figures(figures(folder), expected)


def test_a_run_waits_for_a_file_that_grows_in_bursts(folder):
    file = folder / "inbox/rates.csv"
    (folder / "tailbook.toml").write_text(
        SETTINGS.replace("settle_seconds = 0.1", "settle_seconds = 2")
    )
    file.write_text(LAST_RATES[:-12])
    rest = threading.Timer(2, file.write_text, [LAST_RATES])
    rest.start()
    api.run(DATES[-1], workspace=folder)
    rest.join()
    assert query(
        folder, "SELECT rows_new, rows_corrected FROM loads WHERE file_name = 'rates.csv'"
    ).rows() == [(11, 0)]
