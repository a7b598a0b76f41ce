"""How a workspace stands, from the published database and the runs that are going on."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from duckdb import DuckDBPyConnection as Connection

from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.store.database import OFFICIAL, sql
from tailbook.tasks.store.published import Rows, current_reading
from tailbook.tasks.store.running import positions

COLUMNS = ["section", "first", "last", "count", "detail"]


def _stage_rows(connection: Connection) -> Iterator[tuple[Any, ...]]:
    found = connection.execute(sql("status_stages")).fetchall()
    for first, last, count, stage, status, seconds, why in found:
        detail = f"{stage} {status}" + ("" if status == "skipped" else f" in {seconds:,.2f} s")
        yield "stage", first, last, count, f"{detail}: {why}" if why else detail


def _running_rows(workspace: Workspace) -> Iterator[tuple[Any, ...]]:
    for at, is_alive in sorted(positions(workspace).values(), key=lambda one: one[0].since):
        first, last = (date.fromisoformat(day) if day else None for day in (at.first, at.last))
        who = f"the flow run {at.flow_run} (process {at.process})"
        if is_alive:
            yield "running", first, last, 1, f"{who} has been in {at.stage} since {at.since} UTC"
        else:
            detail = f"{who} was stopped in {at.stage}, which it began at {at.since} UTC"
            yield "interrupted", first, last, 1, detail


def read_status(workspace: Workspace) -> Rows:
    """Sections: run, missing, stale, failed_stage; the alerts and issues of the latest official
    date; the stages of the last runs; and any flow run that is running or was interrupted."""
    rows: list[tuple[Any, ...]] = []
    with current_reading(workspace) as connection:
        for run_id, as_of, label, status, finished, error in connection.execute(
            sql("status_runs")
        ).fetchall():
            detail = f"run {run_id} ({label}) {status} at {finished} UTC"
            rows.append(("run", as_of, as_of, 1, f"{detail}: {error}" if error else detail))
        rows += connection.execute(sql("status_spans")).fetchall()
        rows += connection.execute(sql("status_failed_stages")).fetchall()
        for as_of, data_from in connection.execute(sql("status_latest")).fetchall():
            window = {"label": OFFICIAL, "first": as_of, "last": as_of}
            alerts = connection.execute(sql("summary_alerts"), window).fetchall()
            rows += [
                ("alert", day, day, 1, f"{kind} {book}: {why}") for day, kind, book, why in alerts
            ]
            rows += [
                ("alert", day, day, 1, f"stage_failed: {why}")
                for day, _, why, _ in connection.execute(sql("failed_stages"), window).fetchall()
            ]
            failures = connection.execute(sql("summary_failures"), window).fetchall()
            if failures:
                detail = f"trades not priced, such as {failures[0][0]}: {failures[0][2]}"
                rows.append(("alert", as_of, as_of, len(failures), detail))
            issues = connection.execute(sql("summary_issues"), window | {"data_from": data_from})
            rows += [
                ("issue", first, last, count, f"{kind} {check}, {action}. Latest: {latest}")
                for kind, check, action, count, latest, first, last in issues.fetchall()
            ]
        rows += _stage_rows(connection)
    return Rows(COLUMNS, [*rows, *_running_rows(workspace)])
