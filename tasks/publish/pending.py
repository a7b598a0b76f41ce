"""Storing computed dates as pending runs, which no view shows."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import chain

import duckdb
import polars as pl

from tailbook.engine.time.dates import to_date
from tailbook.tasks.common.faults import why
from tailbook.tasks.common.frames import NamedRows
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.plan.stages import Stage, StageLog, StageRecord
from tailbook.tasks.publish.stage_rows import insert_stages
from tailbook.tasks.store.database import (
    connect,
    forget_runs,
    insert,
    scalar,
    sql,
    transaction,
)

_BAD_ROWS = (
    duckdb.DataError,
    duckdb.IntegrityError,
    duckdb.ProgrammingError,
    pl.exceptions.PolarsError,
)


@dataclass
class DayResult:
    """What the stages have made of one date."""

    day: int
    started: datetime
    finished: datetime
    fingerprint: str | None = None
    reused_run: int | None = None
    error: str | None = None
    tables: list[NamedRows] = field(default_factory=list)
    stages: list[StageRecord] = field(default_factory=list)
    late_tables: dict[Stage, list[NamedRows]] = field(default_factory=dict)  # each all or nothing

    def lose(self, stage: Stage, detail: str) -> None:
        del self.late_tables[stage]
        self.stages = [
            replace(one, status="failed", detail=detail) if one.stage == stage else one
            for one in self.stages
        ]


@dataclass(frozen=True)
class StoredDay:
    day: int
    run_id: int
    error: str | None


def _run_row(plan: Plan, run_id: int, result: DayResult) -> dict[str, object]:
    def days_before(count: int) -> date:
        return to_date(int(plan.calendar.advance(result.day, -count)))

    return {
        "run_id": run_id,
        "as_of": to_date(result.day),
        "label": plan.label,
        "status": "failed" if result.error else "pending",
        "is_current": False,
        "started": result.started,
        "finished": result.finished,
        "code_version": plan.code_version,
        "settings": plan.settings.figures_json(),
        "input_fingerprint": result.fingerprint,
        "last_load_id": plan.last_load_id,
        "checked_load_id": plan.last_load_id,
        "known_at": plan.known_at,
        "previous_date": days_before(1),
        "backtest_from": days_before(plan.settings.backtest.window),
        "error": result.error,
    }


def _store(
    workspace: Workspace, plan: Plan, results: list[DayResult], log: StageLog
) -> list[StoredDay]:
    stored: list[StoredDay] = []
    runs: list[dict[str, object]] = []
    stages: list[tuple[int, StageRecord]] = []
    frames: dict[str, list[pl.DataFrame]] = defaultdict(list)
    with connect(workspace) as connection, transaction(connection):
        last_run_id = int(scalar(connection, sql("last_run_id")))
        for result in results:
            run_id = result.reused_run or last_run_id + len(runs) + 1
            if not result.reused_run:
                runs.append(_run_row(plan, run_id, result))
                stages += [(run_id, record) for record in result.stages]
            stored.append(StoredDay(result.day, run_id, result.error))
            for table, rows in chain(result.tables, *result.late_tables.values()):
                if not rows.is_empty():
                    frames[table].append(rows.with_columns(run_id=pl.lit(run_id, pl.Int64)))
        # The same figures can come to rest on other quotes, as when a fill is confirmed.
        reused = [one.reused_run for one in results if one.reused_run]
        forget_runs(connection, "run_inputs", reused)
        connection.execute(
            sql("forget_settings_issues"), {"run_ids": reused, "checks": ["unused_key"]}
        )
        insert(connection, "runs", pl.DataFrame(runs))
        insert_stages(connection, stages, log, is_shared=False)
        for table, parts in frames.items():
            insert(connection, table, pl.concat(parts, how="diagonal_relaxed"))
    return stored


def _fail_unstorable_stages(workspace: Workspace, results: list[DayResult]) -> None:
    with connect(workspace) as connection:
        for result in results:
            for stage, tables in list(result.late_tables.items()):
                connection.begin()
                try:
                    for table, rows in tables:
                        if not rows.is_empty():
                            insert(connection, table, rows.with_columns(run_id=0))
                except _BAD_ROWS as fault:
                    result.lose(stage, f"its figures could not be stored: {why(fault)}")
                finally:
                    connection.rollback()


def store_results(
    workspace: Workspace, plan: Plan, results: list[DayResult], log: StageLog
) -> list[StoredDay]:
    """They stay pending, unseen by any view, until `publish_results`."""
    try:
        return _store(workspace, plan, results, log)
    except _BAD_ROWS:
        _fail_unstorable_stages(workspace, results)
    return _store(workspace, plan, results, log)
