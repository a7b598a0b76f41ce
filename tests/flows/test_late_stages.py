"""A late stage that fails costs a date only the figures of that stage."""

import shutil

import polars as pl
import pytest

from support.rates_only import rates_market
from support.workspaces import DATES, SETTINGS, load, make_workspace, query, tailbook
from tailbook import api
from tailbook.tasks.capital import internal_models
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.plan.dates import plan_dates
from tailbook.tasks.plan.request import Request
from tailbook.tasks.settings import read_settings
from tailbook.tasks.store.published import reading
from tailbook.tasks.xva.stage import XvaStage

EVE, DAY = DATES[-2:]
HEADER = "trade_id,book,product,currency,side,notional,start,maturity,strike,netting_set\n"
BOOK = f"{HEADER}swap,rates,swap,USD,payer,1e7,,3Y,2.5%,N\n"
SETS = "netting_set,counterparty,hazard_rate,recovery\nN,Client,2%,40%\n"
EVERY_STAGE = (
    SETTINGS.replace("window = 40", "window = 50").replace("[0.95]", "[0.99]")
    .replace("[measures]", '[measures]\nestimator = "gaussian"')
    + """[xva]
paths = 256
steps = 5
[capital]
regimes = ["frtb_sa", "basel_2_5"]
stress_from = 2023-01-03
stress_to = 2023-06-15
"""
)  # fmt: skip
FIGURES = {
    "risk": "FROM risk_measures",
    "kva": "FROM kva",
    "xva": "FROM xva",
    "frtb_sa": "FROM capital WHERE regime = 'frtb_sa'",
    "basel_2_5": "FROM capital WHERE regime = 'basel_2_5'",
    "backtests": "FROM backtests",
}


def broken(*_, **__):
    raise ZeroDivisionError("on purpose")


def half_of_xva(self, official, rows=XvaStage.rows):
    yield from rows(self, official)
    broken()


def xva_with_a_null(self, official, rows=XvaStage.rows):
    for table, one in rows(self, official):
        yield table, one.with_columns(epe=None) if table == "exposures" else one


def then_bad_sql(connection, table, rows, insert=internal_models.insert):
    """DuckDB aborts the whole transaction."""
    insert(connection, table, rows)
    connection.execute("SELECT error('on purpose')")


KVA = "tailbook.tasks.kva.stage.book_kva"
BACKTEST = "tailbook.tasks.backtest.daily.backtest_rows"
XVA = "tailbook.tasks.xva.stage.XvaStage.rows"
# The stage, what is put in place of what, and the figures that are lost.
FAULTS = {
    "kva": ("kva", KVA, broken, {"kva"}),
    "half of xva": ("xva", XVA, half_of_xva, {"xva"}),
    "preparing xva": ("xva", "tailbook.tasks.xva.stage.model_requirements", broken, {"xva"}),
    "storing xva": ("xva", XVA, xva_with_a_null, {"xva"}),
    "capital": (
        "capital",
        "tailbook.tasks.capital.stage.stressed_vars",
        broken,
        {"frtb_sa", "basel_2_5"},
    ),
    "internal models": (
        "capital",
        "tailbook.tasks.capital.internal_models.insert",
        then_bad_sql,
        {"basel_2_5"},
    ),
    "backtest": ("backtest", BACKTEST, broken, {"backtests"}),
}


def published(folder):
    with reading(Workspace.open(folder)) as connection:
        return {
            name: connection.sql(f"{sql} ORDER BY ALL").fetchall() for name, sql in FIGURES.items()
        }


@pytest.fixture(scope="module")
def ingested(tmp_path_factory):
    return make_workspace(
        tmp_path_factory.mktemp("late"), EVERY_STAGE, BOOK, rates_market, netting_sets=SETS
    )


@pytest.fixture(scope="module")
def whole(ingested, tmp_path_factory):
    folder = shutil.copytree(ingested, tmp_path_factory.mktemp("whole") / "copy", symlinks=True)
    assert api.run(DAY, workspace=folder).partial == ()
    assert all(published(folder).values())
    return folder


def copy(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "copy", symlinks=True)


def alerts(folder):
    return query(folder, "FROM alerts WHERE kind = 'stage_failed' ORDER BY raised")["detail"]


@pytest.mark.parametrize(
    "faults",
    [("kva", "internal models"), ("storing xva", "capital"), ("preparing xva", "backtest")],
    ids=" and ".join,
)
def test_only_the_figures_of_a_stage_are_lost(ingested, whole, tmp_path, monkeypatch, faults):
    folder, stages, lost = copy(ingested, tmp_path), [], {}
    for stage, place, instead, figures in map(FAULTS.get, faults):
        monkeypatch.setattr(place, instead)
        stages.append(stage)
        lost |= {name: [] for name in figures}
    done = tailbook("run", "--date", DAY, "-w", folder)
    assert done.returncode == 3
    assert all(f"{DAY} {stage} failed: " in done.stdout for stage in stages)
    assert published(folder) == published(whole) | lost
    failed = "SELECT stage FROM run_stages WHERE status = 'failed' ORDER BY stage_number"
    assert query(folder, failed)["stage"].to_list() == stages
    assert query(folder, "SELECT status FROM runs").item() == "partial"
    assert sorted(text.split()[0] for text in alerts(folder)) == sorted(stages)


def test_a_day_that_lacks_stages_can_be_read_and_is_tried_again(
    ingested, whole, tmp_path, monkeypatch, capsys
):
    folder, proposed = copy(ingested, tmp_path), tmp_path / "new.csv"
    proposed.write_text(f"{HEADER}new,rates,swap,USD,payer,1e6,,5Y,3%,N\n")
    with monkeypatch.context() as patch:
        for fault in ("kva", "half of xva", "capital", "backtest"):
            patch.setattr(*FAULTS[fault][1:3])
        outcome = api.run(DAY, workspace=folder)
    assert outcome.failed_stages == {DAY: ("kva", "xva", "capital", "backtest")}
    assert published(folder) == {name: [] for name in FIGURES} | {"risk": published(whole)["risk"]}
    assert len(api.status(workspace=folder).filter(section="failed_stage")) == 4
    assert "The stage kva failed: ZeroDivisionError" in api.report(workspace=folder).read_text()
    found, right = (api.whatif(proposed, workspace=one) for one in (folder, whole))
    assert "no figure from capital or kva or xva" in capsys.readouterr().err
    is_risk = pl.col("measure").is_in(["pv", "var", "es"])
    assert found.filter(is_risk).rows() == right.filter(is_risk).rows()
    assert found.filter(~is_risk)["after"].to_list() == [None] * 6

    assert api.backfill(stale=True, workspace=folder).produced == (DAY,)
    assert published(folder) == published(whole)
    assert api.status(workspace=folder).filter(section="failed_stage").is_empty()


def test_a_failed_rerun_leaves_whole_figures_standing(whole, tmp_path, monkeypatch):
    folder = copy(whole, tmp_path)
    for place in (KVA, BACKTEST):  # the first fails before the run is stored, and the second after
        with monkeypatch.context() as patch:
            patch.setattr(place, broken)
            assert api.run(DAY, workspace=folder, force=place == KVA).partial == (DAY,)
        assert published(folder) == published(whole)
        assert alerts(folder)[-1].endswith("on the same inputs and settings, stand")
    runs = "SELECT status, is_current FROM runs ORDER BY run_id"
    assert query(folder, runs).rows() == [("succeeded", True), *[("partial", False)] * 2]
    again = api.run(DAY, workspace=folder)
    assert (again.produced, again.partial) == ((DAY,), ())


def test_a_correction_is_published_and_the_lost_figure_named(whole, tmp_path, monkeypatch):
    folder = copy(whole, tmp_path)
    load(folder, "doubled", BOOK.replace("1e7", "2e7"))
    monkeypatch.setattr(KVA, broken)
    api.run(DAY, workspace=folder)
    pv = "SELECT pv FROM valuations"
    assert query(folder, pv).item() == pytest.approx(2 * query(whole, pv).item())
    assert query(folder, "FROM kva").is_empty()
    assert "Its figures of run 1 are out of date" in alerts(folder).item()


def test_the_schedule_retries_a_date_unless_that_would_restate_it(ingested, tmp_path, monkeypatch):
    folder = copy(ingested, tmp_path)
    monkeypatch.setattr(KVA, broken)
    api.run(EVE, workspace=folder)
    workspace = Workspace.open(folder)

    def planned():
        settings = read_settings(workspace.settings_file)
        return len(plan_dates(workspace, settings, Request(DAY, DAY, catch_up=True)).days)

    assert planned() == 2
    workspace.settings_file.write_text(EVERY_STAGE.replace("window = 50", "window = 60"))
    assert planned() == 1
