"""The command: its exit status, its messages and what it imports."""

import json
import os
import subprocess
import sys

import pytest

from support.workspaces import DATES, TRADES, make_workspace, query, tailbook, tailbook_process


def test_run_starts_prefect_by_itself_quietly_and_exits_3_for_an_unpriced_trade(tmp_path):
    trades = TRADES + "[red]'; DROP TABLE x --,=1+1,swaption,USD,payer,1,1Y,,5Y,-4%,,\n"
    folder = make_workspace(tmp_path / "my workspace", trades=trades)
    environment = {name: value for name, value in os.environ.items() if "PREFECT" not in name}
    done = tailbook_process(
        "run", cwd=folder, env=environment | {"PREFECT_HOME": str(tmp_path / "home")}
    )
    assert (done.returncode, done.stderr) == (3, "")
    assert f"Figures as of {DATES[-1]}" in done.stdout
    assert "[red]'; DROP TABLE x -- (1 date): its strike of -4.0000%" in done.stdout

    as_csv = tailbook(
        "query", "SELECT DISTINCT book, -1 AS n FROM trade_failures", "--format", "csv", cwd=folder
    )
    assert as_csv.stdout == "book,n\n'=1+1,-1\n"
    as_json = tailbook(
        "query",
        "SELECT as_of, value FROM kva WHERE book = 'total'",
        "--format",
        "json",
        "-w",
        folder,
    )
    value = query(folder, "SELECT value FROM kva WHERE book = 'total'").item()
    assert json.loads(as_json.stdout) == [{"as_of": str(DATES[-1]), "value": value}]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return make_workspace(tmp_path_factory.mktemp("commands"))


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["run", "--date", "2023-06-24"], 2, "2023-06-24 is not a business day"),
        (["run", "--date", "24/06/2023"], 2, "is not a date"),
        (
            ["run", "--date", "2023-09-01"],
            1,
            "2023-09-01 failed: there are no usable USD swap rates",
        ),
        (["backfill", "--from", "2023-06-30", "--to", "2023-06-01"], 2, "is after --to"),
        (["ingest", "nowhere.csv"], 2, "nowhere.csv: No such file"),
        (["ingest", "trades.csv", "--kind", "quotes"], 2, "must be one of swap_rates"),
        (["query", "DELETE FROM inputs.trades"], 2, "read-only"),
        (["query", "SELECT nothing FROM runs"], 2, "nothing"),
        (["query", "SELECT 1", "-w", "inbox"], 2, "is not a workspace"),
        (["init", "."], 2, "is a workspace already"),
        (["demo", "."], 2, "is not empty"),
    ],
)
def test_errors_have_their_status_and_no_traceback(folder, arguments, status, message):
    done = tailbook(*arguments, cwd=folder)
    assert (done.returncode, done.stdout) == (status, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("arguments", [["query", "SELECT 1"], ["ingest", "trades.csv"]])
def test_commands_that_start_no_flow_import_neither_prefect_nor_gx(folder, arguments):
    script = (
        "import sys; from tailbook.cli.main import app; app(sys.argv[1:], standalone_mode=False); "
        "sys.exit(bool({'prefect', 'great_expectations'} & set(sys.modules)))"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", script, *arguments], cwd=folder, check=False
        ).returncode
        == 0
    )
