"""Limits, and the alerts that official runs raise."""

from collections.abc import Callable
from typing import get_args

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.tasks.common.workspace import Workspace, utc_now
from tailbook.tasks.settings import Settings
from tailbook.tasks.settings.operation import RunAlertKind
from tailbook.tasks.store.database import connect, forget_runs, script, sql

MOST_ALERTS_IN_A_MESSAGE = 20


def check_limits(connection: Connection, settings: Settings, run_ids: list[int]) -> None:
    """Also for unchanged runs, since a limit may have changed where the figures have not."""
    forget_runs(connection, "limit_use", run_ids)
    if settings.limits:
        connection.register("incoming", pl.DataFrame([dict(limit) for limit in settings.limits]))
        connection.execute(sql("check_limits"), [run_ids])


def raise_alerts(connection: Connection, settings: Settings, run_ids: list[int]) -> None:
    each_kind = "\nUNION ALL\n".join(
        f"SELECT run_id, as_of, '{kind}' AS kind, book::VARCHAR AS book, detail "
        f"FROM (\n{script('alerts', kind)})"
        for kind in get_args(RunAlertKind)
    )
    connection.execute(
        sql("raise_alerts", each_kind=each_kind),
        {
            "run_ids": run_ids,
            "method": settings.scenarios.methods[0],
            "confidence": max(settings.measures.var_confidence),
            "sent_kinds": settings.notify.sent_kinds,
            "now": utc_now(),
        },
    )


def send_alerts(workspace: Workspace, send: Callable[[str, str], None]) -> None:
    """All that wait, as one subject and body. If `send` raises, they wait for the next run."""
    with connect(workspace) as connection:
        alerts = connection.execute(sql("unsent_alerts")).fetchall()
        if not alerts:
            return
        lines = [
            f"{as_of} {kind}{f' {book}' if book else ''}: {detail}"
            for as_of, kind, book, detail in alerts[:MOST_ALERTS_IN_A_MESSAGE]
        ]
        if len(alerts) > len(lines):
            lines.append(f"{len(alerts) - len(lines)} more are in the view `alerts`.")
        kinds = ", ".join(sorted({kind for _, kind, _, _ in alerts}))
        send(f"tailbook {workspace.root.name}: {kinds}", "\n".join(lines))
        connection.execute(sql("mark_alerts_sent"))
