"""Each flow under the real Prefect, against the plain functions that the other tests run."""

import pytest
from prefect.client.orchestration import get_client

from support.serverless import without_prefect
from support.workspaces import DATES, SETTINGS, assert_same_figures, figures, make_workspace, query
from tailbook import api

pytestmark = pytest.mark.usefixtures("prefect_server")


def flow_runs():
    with get_client(sync_client=True) as client:
        return {run.id: run.state_name for run in client.read_flow_runs()}


def test_prefect_records_each_flow_and_changes_no_figure(tmp_path):
    def produce(folder):
        make_workspace(folder)
        api.backfill(DATES[-4], DATES[-2], workspace=folder)
        api.run(workspace=folder, label="other", settings={"sabr.beta": 0.2})
        api.study(DATES[-4], DATES[-1], workspace=folder, methods=["sabr_level"], betas=[0.5])
        return folder

    earlier = flow_runs()
    with without_prefect():
        plain = produce(tmp_path / "plain")
    real = produce(tmp_path / "real")
    assert [state for run, state in flow_runs().items() if run not in earlier] == ["Completed"] * 3
    assert_same_figures(figures(real), figures(plain))
    for view in ("all_runs.risk_measures", "study_forecasts"):
        ours, theirs = (query(one, f"FROM {view} ORDER BY ALL") for one in (real, plain))
        assert len(ours) > 0
        assert ours.equals(theirs), view


def test_a_report_that_cannot_be_written_fails_no_flow(tmp_path, capsys):
    folder = make_workspace(tmp_path, SETTINGS.replace("automatic = false", ""))
    (folder / "reports").rmdir()
    (folder / "reports").touch()
    outcome = api.run(workspace=folder)
    assert (outcome.produced, outcome.report) == ((DATES[-1],), None)
    assert "The report could not be written" in capsys.readouterr().err
