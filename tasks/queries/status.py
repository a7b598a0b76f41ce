"""How a workspace stands, from the published database alone."""

from typing import Any

from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.store.database import OFFICIAL, sql
from tailbook.tasks.store.published import Rows, current_reading

COLUMNS = ["section", "first", "last", "count", "detail"]


def read_status(workspace: Workspace) -> Rows:
    """Sections: run, missing, stale, and the alerts and issues of the latest official date."""
    rows: list[tuple[Any, ...]] = []
    with current_reading(workspace) as connection:
        for run_id, as_of, label, status, finished, error in connection.execute(
            sql("status_runs")
        ).fetchall():
            detail = f"run {run_id} ({label}) {status} at {finished} UTC"
            rows.append(("run", as_of, as_of, 1, f"{detail}: {error}" if error else detail))
        rows += connection.execute(sql("status_spans")).fetchall()
        for as_of, data_from in connection.execute(sql("status_latest")).fetchall():
            window = {"label": OFFICIAL, "first": as_of, "last": as_of}
            alerts = connection.execute(sql("summary_alerts"), window).fetchall()
            rows += [
                ("alert", day, day, 1, f"{kind} {book}: {why}") for day, kind, book, why in alerts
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
    return Rows(COLUMNS, rows)
