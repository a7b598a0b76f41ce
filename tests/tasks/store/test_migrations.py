"""Workspaces stored by earlier versions."""

import gzip
import shutil
from datetime import date
from pathlib import Path

import pytest

from support import ROOT
from support.workspaces import (
    DATES,
    assert_same_figures,
    dates_of,
    figures,
    load,
    query,
)
from tailbook import api


def unpack(schema, folder):
    stored = ROOT / f"tests/stored/schema_{schema}"
    shutil.copy(f"{stored}.toml", folder / "tailbook.toml")
    (folder / "risk.duckdb").write_bytes(gzip.decompress(Path(f"{stored}.duckdb.gz").read_bytes()))


def test_a_released_workspace_keeps_every_view_and_carries_on(tmp_path):
    unpack(8, tmp_path)
    views = dates_of(
        tmp_path, "SELECT view_name FROM duckdb_views() WHERE NOT internal AND schema_name = 'main'"
    )
    before = {view: query(tmp_path, f"FROM {view} ORDER BY ALL") for view in views}
    assert all(len(before[view]) for view in ("xva", "capital", "study_ranking", "alerts"))
    api.status(workspace=tmp_path)  # which migrates it
    for view, rows in before.items():
        columns = ", ".join(f'"{name}"' for name in rows.columns)
        assert query(tmp_path, f"SELECT {columns} FROM {view} ORDER BY ALL").equals(rows), view

    assert api.backfill(DATES[-2], DATES[-1], force=True, workspace=tmp_path).dates == DATES[-2:]
    for view in ("risk_measures", "kva", "capital"):
        old = before[view].filter(as_of=DATES[-2])["value"].sort().to_list()
        again = f"SELECT value FROM {view} WHERE as_of = '{DATES[-2]}' ORDER BY value"
        assert dates_of(tmp_path, again) == pytest.approx(old, rel=1e-6), view


def test_a_workspace_of_the_first_schema_opens_whole(tmp_path):
    unpack(1, tmp_path)
    before = figures(tmp_path)
    assert api.status(workspace=tmp_path)["section"].to_list()[:3] == ["run", "run", "missing"]
    assert query(tmp_path, "SELECT max(version) FROM history.schema_version").item() > 1
    after = figures(tmp_path)
    assert_same_figures({view: after[view][before[view].columns] for view in before}, before)
    es = before["risk_measures"].filter(book="total", measure="es")["value"]
    assert es.to_list() == pytest.approx([32395.686878, 51685.751093])

    api.run(workspace=tmp_path)
    assert query(tmp_path, "SELECT max(observations) FROM backtests").item() == 2
    load(tmp_path, "correction", "date,index,rate\n2023-06-27,SOFR,0.03\n")
    assert api.backfill(stale=True, workspace=tmp_path).dates == [
        date(2023, 6, d) for d in (28, 29, 30)
    ]
