"""Re-runs, corrections, reproductions and labels."""

import json
import shutil
from datetime import UTC, datetime

import polars as pl
import pytest

from support.workspaces import (
    DATES,
    SETTINGS,
    TRADES,
    WINDOW,
    assert_same_figures,
    dates_of,
    figures,
    load,
    make_workspace,
    market_tables,
    query,
    tailbook,
)
from tailbook import api

FIRST, LAST = 70, 89
RUN = DATES[FIRST : LAST + 1]
HEADER = TRADES.splitlines()[0]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    known = {
        kind: rows.filter(pl.col("date") <= DATES[LAST]) for kind, rows in market_tables().items()
    }
    folder = make_workspace(tmp_path_factory.mktemp("original"), **known)
    api.backfill(RUN[0], RUN[-1], workspace=folder)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy", symlinks=True)


def rate_on(day, change=0.0004):
    rows = market_tables()["swap_rates"].filter(date=DATES[day], tenor="5Y")
    return rows.with_columns(pl.col("rate") + change)


def stale(folder, reason):
    return dates_of(folder, f"SELECT as_of FROM stale_dates WHERE reason = '{reason}' ORDER BY 1")


def test_unchanged_dates_are_skipped_unless_forced_and_earlier_runs_are_kept(folder, original):
    again = api.backfill(RUN[-3], RUN[-1], workspace=folder)
    assert (again.produced, again.unchanged) == ((), tuple(RUN[-3:]))
    assert api.run(workspace=folder, force=True).produced == (RUN[-1],)
    assert_same_figures(figures(folder), figures(original))

    (folder / "tailbook.toml").write_text(f"{SETTINGS}hurdle_rate = 0.2\n")
    assert api.run(workspace=folder).produced == (RUN[-1],)
    runs = query(folder, f"FROM runs WHERE as_of = '{RUN[-1]}' ORDER BY run_id")
    assert runs["is_current"].to_list() == [False, False, True]
    assert [json.loads(text)["kva"]["hurdle_rate"] for text in runs["settings"]] == [0.1, 0.1, 0.2]
    assert runs["input_fingerprint"].n_unique() == runs["code_version"].n_unique() == 1
    kept = dates_of(
        folder,
        f"SELECT value FROM all_runs.kva WHERE as_of = '{RUN[-1]}' AND book = 'total' "
        "ORDER BY run_id",
    )
    assert kept[0] == kept[1] < kept[2] == figures(folder)["kva"].filter(book="total")["value"][-1]


@pytest.mark.parametrize(
    ("correction", "inputs", "backtests"),
    [
        # The last date whose window starts on day 33 is 73; its forecast is tested for ten days.
        (lambda: rate_on(73 - WINDOW), DATES[70:74], DATES[74:84]),
        (lambda: rate_on(86), DATES[86:90], []),
        (lambda: rate_on(FIRST - WINDOW - 1), [], []),
        (lambda: rate_on(86, change=0), [], []),
        (lambda: "date,currency,tenor,rate\n2023-06-10,USD,5Y,0.03\n", [], []),  # a Saturday
        (lambda: f"date,index,rate\n{DATES[86]},SOFR,0.03\n", DATES[87:90], []),
        (lambda: f"date,index,rate\n{DATES[86]},SONIA,0.03\n{DATES[1]},SOFR,0.03\n", [], []),
        # A trade is also in the next day's P&L.
        (
            lambda: f"{HEADER}\nnew,hedges,swap,USD,payer,1e6,,,5Y,2%,{DATES[72]},{DATES[74]}\n",
            DATES[72:75],
            DATES[75:85],
        ),
        (lambda: f"{HEADER}\n{TRADES.splitlines()[1]}{DATES[87]}\n", DATES[87:90], []),
        (lambda: f"{HEADER}\nnext,hedges,swap,USD,payer,1e6,,,5Y,2%,{DATES[90]},\n", [], []),
    ],
)
def test_a_correction_marks_exactly_the_dates_that_depend_on_it(
    folder, correction, inputs, backtests
):
    before = query(folder, "SELECT as_of, input_fingerprint FROM runs")
    load(folder, "correction", correction())
    assert (stale(folder, "inputs"), stale(folder, "backtests")) == (inputs, backtests)

    assert list(api.backfill(stale=True, workspace=folder).produced) == inputs
    assert query(folder, "FROM stale_dates").is_empty()
    mended = figures(folder)
    # Brute force: going over every date finds no other whose inputs or figures differ.
    assert api.backfill(RUN[0], RUN[-1], workspace=folder, force=bool(backtests)).dates == RUN
    assert_same_figures(figures(folder), mended)
    after = query(folder, "SELECT as_of, input_fingerprint FROM runs WHERE is_current")
    assert sorted(after.join(before, on=before.columns, how="anti")["as_of"]) == inputs


def test_later_data_changes_no_earlier_figure_and_single_runs_equal_a_backfill(folder, original):
    for kind, rows in market_tables().items():
        load(folder, kind, rows)
    assert query(folder, "FROM stale_dates").is_empty()
    assert dates_of(folder, "SELECT as_of FROM missing_dates ORDER BY 1") == DATES[LAST + 1 :]
    for day in RUN[-3:]:
        api.run(day, workspace=folder, force=True)
    api.backfill(RUN[0], DATES[-1], workspace=folder)
    assert_same_figures(figures(folder, f"as_of <= '{RUN[-1]}'"), figures(original))
    assert query(folder, "SELECT count(*) FROM runs").item() == 20 + 3 + 10


def test_known_at_reproduces_a_figure_and_diff_explains_the_change(folder, original):
    then = datetime.now(UTC)
    load(folder, "correction", rate_on(LAST))
    load(folder, "more", TRADES.replace("30000000", "35000000"))
    (folder / "tailbook.toml").write_text(f"{SETTINGS}hurdle_rate = 0.2\n")
    api.run(workspace=folder)
    official = figures(folder)

    done = tailbook(
        "run", "--date", RUN[-1], "--known-at", then.isoformat(), "--format", "json", cwd=folder
    )
    total = json.loads(done.stdout)[0]
    was = figures(original, f"as_of = '{RUN[-1]}'")
    assert total["es_90"] == was["risk_measures"].filter(book="total", measure="es")["value"].item()
    assert total["kva"] == was["kva"].filter(book="total")["value"].item()
    assert_same_figures(figures(folder), official)
    assert api.diff(20, total["run_id"], workspace=folder)["item"].to_list() == ["label"]

    changes = api.diff(20, 21, workspace=folder)
    causes = changes.filter(pl.col("section") != "figure")
    assert causes["item"].to_list() == [
        "kva.hurdle_rate",
        f"swap_rates {RUN[-1]} USD 5Y rate",
        "trades cap notional",
    ]
    assert causes["change"].to_list() == pytest.approx([0.1, 0.0004, 5e6])
    es = official["risk_measures"].filter(as_of=RUN[-1], book="total", measure="es")["value"].item()
    assert changes.filter(item="total: es 90% black_smile")["change"].item() == es - total["es_90"]
    assert "trades cap notional" in tailbook("diff", 20, 21, cwd=folder).stdout


def test_a_label_runs_beside_the_official_figures_and_keeps_its_settings(folder, original):
    label = 'Bob\'s "test"; --'
    (folder / "other.toml").write_text("[sabr]\nbeta = 0.2")
    window = ("--from", RUN[-3], "--to", RUN[-1], "--label", label)
    done = tailbook(
        "backfill",
        *window,
        "--settings",
        "other.toml",
        "--set",
        'scenarios.methods=["sabr_level"]',
        cwd=folder,
    )
    assert done.returncode == 0, done.stderr
    assert_same_figures(figures(folder), figures(original))

    load(folder, "correction", rate_on(LAST))
    assert api.backfill(stale=True, label=label, workspace=folder).produced == (RUN[-1],)
    assert stale(folder, "inputs") == [RUN[-1]]
    beside = "label <> 'official' AND is_current"
    assert query(
        folder, f"SELECT DISTINCT label, method FROM all_runs.backtests WHERE {beside}"
    ).rows() == [(label, "sabr_level")]
    assert query(folder, f"SELECT DISTINCT beta FROM all_runs.smiles WHERE {beside}").item() == 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"settings": {"sabr.beta": 0.2}}, "cannot make official figures"),
        ({"known_at": "2030-01-01", "label": "official"}, "cannot make official figures"),
        ({"known_at": "2001-01-01T12:00"}, "Nothing was known at 2001-01-01 12:00:00 UTC"),
        ({"known_at": "noon"}, "is not a time"),
        ({"label": "x", "settings": {"sabr.betta": 0.2}}, "did you mean `beta`"),
    ],
)
def test_requests_that_make_no_sense_are_refused(folder, options, message):
    with pytest.raises(api.InputError, match=message):
        api.run(workspace=folder, **options)
    assert query(folder, "SELECT count(*) FROM runs").item() == len(RUN)


def test_a_failed_rerun_leaves_the_figures_standing_and_shows_in_status(folder, original):
    load(folder, "ruin", TRADES.replace("USD", "EUR"))
    with pytest.raises(api.DatesFailedError):
        api.backfill(RUN[-1], DATES[LAST + 1], workspace=folder)
    assert_same_figures(figures(folder), figures(original))
    status = pl.DataFrame(json.loads(tailbook("status", "--format", "json", cwd=folder).stdout))
    assert "failed" in status["detail"][0]
    assert status.filter(pl.col("section").is_in(["missing", "stale"]))[
        "section", "first", "last", "count"
    ].rows() == [
        ("missing", str(DATES[LAST + 1]), str(DATES[LAST + 1]), 1),
        ("stale", str(RUN[0]), str(RUN[-1]), 20),
    ]
    assert f"{RUN[0]} to {RUN[-1]} (20)  trades changed" in tailbook("status", cwd=folder).stdout


def test_retention_deletes_old_detail_and_keeps_the_figures_of_books(folder, original):
    (folder / "tailbook.toml").write_text(
        f"{SETTINGS}[retention]\ndetail_days = 2\nreplaced_days = 0"
    )
    api.run(workspace=folder, force=True)
    assert dates_of(folder, "SELECT DISTINCT as_of FROM valuations ORDER BY 1") == RUN[-3:]
    assert len(query(folder, "SELECT DISTINCT run_id FROM all_runs.scenario_pnl")) == 3
    assert query(folder, "SELECT count(pruned) FROM runs").item() == 18
    api.run(RUN[5], workspace=folder, force=True)
    for view in ("risk_measures", "kva", "backtests", "daily_pnl"):
        assert figures(folder)[view].equals(figures(original)[view]), view
