"""The stages of a run: in Prefect, in `run_stages` and in `status`."""

import gzip
import shutil
import signal
from collections import Counter
from pathlib import Path

import httpx
import polars as pl
import pytest
from distributed import Client, LocalCluster

from support.victims import Victim
from support.workspaces import (
    DATES,
    SETTINGS,
    TRADES,
    assert_same_figures,
    figures,
    make_workspace,
    market_tables,
    query,
    wait_for,
)
from tailbook import api
from tailbook.cli.summaries import print_status
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.kva import stage as kva_stage
from tailbook.tasks.queries.status import read_status

pytestmark = pytest.mark.usefixtures("prefect_server")

STAGES = [
    "ingest", "validate", "curves", "smiles", "scenarios", "risk", "kva", "xva", "capital",
    "backtest", "publish", "report",
]  # fmt: skip
WINDOW = DATES[-4], DATES[-1]
WITH_REPORT = SETTINGS.replace("automatic = false", "automatic = true")


@pytest.fixture(scope="module")
def ingested(tmp_path_factory):
    return make_workspace(tmp_path_factory.mktemp("ingested"))


@pytest.fixture
def folder(ingested, tmp_path):
    return shutil.copytree(ingested, tmp_path / "copy", symlinks=True)


@pytest.fixture(scope="module")
def backfilled(ingested, tmp_path_factory, prefect_server):
    folder = shutil.copytree(ingested, tmp_path_factory.mktemp("done") / "copy", symlinks=True)
    (folder / "tailbook.toml").write_text(WITH_REPORT)
    api.backfill(*WINDOW, workspace=folder)
    return folder


def statuses(folder, day):
    """Of the date's last run."""
    sql = f"""SELECT stage, status FROM run_stages
        WHERE run_id = (SELECT max(run_id) FROM runs WHERE as_of = '{day}') ORDER BY stage_number"""
    rows = query(folder, sql).rows()
    assert [stage for stage, _ in rows] == STAGES
    return dict(rows)


def all_but(**others):
    """The test book has no netting set and no regime of capital."""
    return dict.fromkeys(STAGES, "succeeded") | {"xva": "skipped", "capital": "skipped"} | others


def failed_in(stage):
    later = dict.fromkeys(STAGES[STAGES.index(stage) + 1 :], "skipped")
    return all_but(**later, **{stage: "failed"})


def section(folder, name):
    return api.status(workspace=folder).filter(section=name)


def tasks_of(server, folder, last_task="publish-last-stages"):
    """How many tasks of each name ended in each state, in the last flow run."""
    flow_run = query(folder, "SELECT arg_max(flow_run_id, run_id) FROM run_stages").item()

    def once_finished():
        chosen = {"flow_runs": {"id": {"any_": [flow_run]}}}
        tasks = httpx.post(f"{server.api_url}/task_runs/filter", json=chosen).json()
        # Prefect appends a random suffix to a name, and we the first date.
        names = [task["name"].split(" from ")[0].rsplit("-", 1)[0] for task in tasks]
        found = Counter(zip(names, (task["state_type"] for task in tasks), strict=True))
        return found[last_task, "COMPLETED"] and found

    return wait_for(once_finished)


def test_each_run_of_a_backfill_has_every_stage(backfilled):
    assert statuses(backfilled, DATES[-1]) == all_but()
    assert statuses(backfilled, DATES[-4]) == all_but(report="skipped")
    stages = query(backfilled, "FROM run_stages")
    assert stages.filter(status="succeeded")["seconds"].min() > 0
    assert (stages["detail"].is_null() == (stages["status"] == "succeeded")).all()
    assert stages.filter(stage="validate")["seconds"].n_unique() == 1
    assert stages.filter(stage="risk")["seconds"].n_unique() == 4


def test_status_shows_the_stages_of_the_whole_backfill(backfilled, capsys):
    shown = section(backfilled, "stage")
    assert [detail.split()[0] for detail in shown["detail"]] == STAGES
    assert shown["count"].to_list() == [4] * 11 + [1]
    seconds = query(backfilled, "SELECT sum(seconds) FROM run_stages WHERE stage = 'kva'").item()
    print_status(read_status(Workspace.open(backfilled)))
    printed = capsys.readouterr().out
    assert f"{DATES[-4]} to {DATES[-1]} (4)  kva succeeded in {seconds:.2f} s" in printed
    assert "xva skipped: no netting set applies" in printed
    assert "Running now" not in printed


def test_a_stage_is_one_task_for_a_chunk_of_dates(backfilled, prefect_server):
    tasks = tasks_of(prefect_server, backfilled)
    # `validate` takes the trades and then the quotes; `capital` ends with the internal models.
    assert {stage: tasks[stage, "COMPLETED"] for stage in STAGES} == dict.fromkeys(STAGES, 1) | {
        "validate": 2,
        "capital": 2,
    }


def test_dates_that_do_not_fit_in_memory_take_turns(
    folder, backfilled, prefect_server, monkeypatch
):
    monkeypatch.setattr("tailbook.tasks.run.chunks.MOST_HELD_BYTES", 10_000)
    api.backfill(*WINDOW, workspace=folder)
    tasks = tasks_of(prefect_server, folder)
    assert (tasks["risk", "COMPLETED"], tasks["store-results", "COMPLETED"]) == (4, 1)
    assert_same_figures(figures(folder), figures(backfilled))


def test_an_unchanged_date_keeps_its_stages(backfilled, tmp_path):
    folder = shutil.copytree(backfilled, tmp_path / "copy", symlinks=True)
    assert len(api.backfill(*WINDOW, workspace=folder).unchanged) == 4
    everything = "FROM run_stages ORDER BY ALL"
    assert query(folder, everything).equals(query(backfilled, everything))


def test_a_date_that_fails_skips_its_later_stages_and_spares_the_others(tmp_path, prefect_server):
    is_quoted = pl.col("date") != DATES[-2]
    gaps = {name: rows.filter(is_quoted) for name, rows in market_tables().items()}
    folder = make_workspace(tmp_path, **gaps | {"fixings": market_tables()["fixings"]})
    with pytest.raises(api.DatesFailedError) as raised:
        api.backfill(*WINDOW, workspace=folder)
    assert statuses(folder, DATES[-2]) == failed_in("scenarios")
    assert statuses(folder, DATES[-1]) == all_but(report="skipped")
    (failure,) = section(folder, "stage").filter(pl.col("detail").str.contains("failed")).rows()
    assert failure[1:4] == (DATES[-2], DATES[-2], 1)
    assert failure[4].endswith(raised.value.outcome.failed[DATES[-2]])
    tasks = tasks_of(prefect_server, folder)
    assert (tasks["scenarios", "FAILED"], tasks["risk", "COMPLETED"]) == (1, 1)


def test_a_run_that_stops_as_a_whole_names_its_stage(tmp_path):
    folder = make_workspace(tmp_path, trades=None)
    with pytest.raises(api.TailbookError, match="There are no trades"):
        api.run(DATES[-1], workspace=folder)
    assert statuses(folder, DATES[-1]) == failed_in("validate")
    assert "There are no trades" in section(folder, "stage")["detail"][1]
    assert section(folder, "interrupted").is_empty()


def test_a_failed_backtest_fails_its_task_and_the_next_run_tries_again(
    folder, backfilled, prefect_server, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr("tailbook.tasks.backtest.daily.backtest_rows", lambda *_: 1 / 0)
        assert api.backfill(*WINDOW, workspace=folder).partial == tuple(DATES[-4:])
    assert statuses(folder, DATES[-1]) == all_but(backtest="failed", report="skipped")
    assert tasks_of(prefect_server, folder)["backtest", "FAILED"] == 1
    api.backfill(*WINDOW, workspace=folder)
    assert statuses(folder, DATES[-2]) == all_but(report="skipped")
    assert_same_figures(figures(folder), figures(backfilled))
    assert section(folder, "stage")["count"].to_list() == [4] * 12


def test_a_report_that_cannot_be_written_fails_alone_until_it_can(folder):
    (folder / "tailbook.toml").write_text(WITH_REPORT)
    (folder / "reports").rmdir()
    (folder / "reports").touch()
    assert api.run(workspace=folder).partial == (DATES[-1],)
    assert statuses(folder, DATES[-1]) == all_but(report="failed")
    assert query(folder, "SELECT status FROM runs").item() == "partial"
    assert "report failed" in query(folder, "FROM alerts WHERE kind = 'stage_failed'")["detail"][0]
    (folder / "reports").unlink()
    assert api.run(workspace=folder).produced == (DATES[-1],)
    assert statuses(folder, DATES[-1]) == all_but()


def test_status_shows_where_a_run_is_now(folder, monkeypatch):
    seen, book_kva = [], kva_stage.book_kva

    def watched(*arguments):
        seen.extend(section(folder, "running")["first", "last", "detail"].rows())
        return book_kva(*arguments)

    monkeypatch.setattr(kva_stage, "book_kva", watched)
    api.backfill(*WINDOW, workspace=folder)
    assert [(first, last, "has been in kva" in text) for first, last, text in seen] == [
        (*WINDOW, True)
    ] * 4
    assert section(folder, "running").is_empty()


def test_status_shows_where_a_run_was_killed(folder, prefect_server, tmp_path):
    die_at = ("tailbook.tasks.backtest.daily.backtest_rows", 0)
    victim = Victim(prefect_server, folder, ["run"], tmp_path / "log", die_at=die_at)
    assert victim.finish()[0] == -signal.SIGKILL
    assert "was stopped in backtest" in section(folder, "interrupted")["detail"].item()
    assert section(folder, "running").is_empty()
    api.run(workspace=folder)
    assert section(folder, "interrupted").is_empty()
    assert statuses(folder, DATES[-1]) == all_but(report="skipped")


def test_the_stages_on_a_dask_worker_are_recorded(folder):
    def break_kva():
        import tailbook.tasks.kva.stage

        tailbook.tasks.kva.stage.book_kva = lambda *_: 1 / 0

    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        api.backfill(*WINDOW, workspace=folder, scheduler=cluster.scheduler_address)
        assert statuses(folder, DATES[-1]) == all_but(report="skipped")
        client.run(break_kva)
        outcome = api.backfill(
            DATES[-5], DATES[-4], workspace=folder, force=True, scheduler=cluster.scheduler_address
        )
    assert outcome.failed_stages == {DATES[-5]: ("kva",), DATES[-4]: ("kva",)}
    assert statuses(folder, DATES[-5]) == all_but(kva="failed", report="skipped")
    counts = "SELECT count(DISTINCT as_of) FROM "
    assert [query(folder, counts + view).item() for view in ("risk_measures", "kva")] == [5, 4]


def test_a_released_workspace_has_no_stages_and_no_baseline_until_it_is_run(tmp_path):
    stored = Path(__file__).parents[1] / "stored"
    shutil.copy(stored / "schema_8.toml", tmp_path / "tailbook.toml")
    database = gzip.decompress((stored / "schema_8.duckdb.gz").read_bytes())
    (tmp_path / "risk.duckdb").write_bytes(database)
    proposed = tmp_path / "proposed.csv"
    proposed.write_text(f"{TRADES.splitlines()[0]}\nnew,rates,swap,USD,payer,1e6,,,5Y,ATM,,\n")
    assert section(tmp_path, "stage").is_empty()
    day = query(tmp_path, "SELECT max(as_of) FROM risk_measures").item()
    # Its what-if baseline is a pickle that names the release's modules.
    with pytest.raises(api.TailbookError, match=f"this version can use.*--date {day}"):
        api.whatif(proposed, workspace=tmp_path)
    api.run(day, workspace=tmp_path)
    assert statuses(tmp_path, day).items() >= {("xva", "succeeded"), ("capital", "succeeded")}
    assert len(api.whatif(proposed, workspace=tmp_path)) > 0
