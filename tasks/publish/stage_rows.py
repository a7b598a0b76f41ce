"""The rows of `run_stages`."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.time.dates import to_date
from tailbook.tasks.common.workspace import Workspace, utc_now
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.plan.stages import DATE_STAGES, STAGES, StageLog, StageRecord
from tailbook.tasks.publish.alerts import raise_alerts
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.database import connect, insert, scalar, sql, transaction
from tailbook.tasks.store.publish import publish_copy

_BEFORE_THE_DATES = STAGES[: STAGES.index(DATE_STAGES[0])]
_NOT_THE_LAST_DATE = StageRecord("report", "skipped", detail="only the last date gets a report")


@dataclass(frozen=True)
class Sharers:
    """The runs among which a flow run's shared work is divided. An unchanged date has no new run,
    and keeps the stages of the flow run that produced it."""

    produced: list[int]
    failed: list[int]
    last: int | None  # of the last date that has figures, produced or unchanged


def insert_stages(
    connection: Connection,
    records: Iterable[tuple[int, StageRecord]],
    log: StageLog,
    *,
    is_shared: bool,
) -> None:
    """`records` are paired with their run ids."""
    common = {"is_shared": is_shared, "flow_run_id": log.flow_run_id, "recorded": utc_now()}
    rows = [
        asdict(record) | common | {"run_id": run_id, "stage_number": STAGES.index(record.stage) + 1}
        for run_id, record in records
    ]
    insert(connection, "run_stages", pl.DataFrame(rows, infer_schema_length=None))


def _shares(record: StageRecord, runs: Sharers) -> list[tuple[int, StageRecord]]:
    if record.stage == "report":
        if record.status == "skipped" or runs.last is None:
            return [(one, record) for one in runs.produced]
        return list(
            (dict.fromkeys(runs.produced, _NOT_THE_LAST_DATE) | {runs.last: record}).items()
        )
    run_ids = runs.produced + (runs.failed if record.stage in _BEFORE_THE_DATES else [])
    return [(one, replace(record, seconds=record.seconds / len(run_ids))) for one in run_ids]


def store_shared_stages(connection: Connection, log: StageLog, runs: Sharers) -> None:
    """In place of any that were stored for these runs before."""
    rows = []
    for record in log.shared_records():
        if shares := _shares(record, runs):
            chosen = {"stage": record.stage, "run_ids": [run_id for run_id, _ in shares]}
            connection.execute(sql("forget_shared_stage"), chosen)
            rows += shares
    insert_stages(connection, rows, log, is_shared=True)
    connection.execute(sql("mark_partial_runs"), [[*runs.produced, runs.last]])


def failed_stages(connection: Connection, plan: Plan) -> dict[date, tuple[str, ...]]:
    """The late stages that failed in the last attempt at each date of the plan's span."""
    span = {"label": plan.label, "first": to_date(plan.days[0]), "last": to_date(plan.days[-1])}
    found: dict[date, tuple[str, ...]] = {}
    for as_of, stage, *_ in connection.execute(sql("failed_stages"), span).fetchall():
        found[as_of] = (*found.get(as_of, ()), stage)
    return found


def publish_last_stages(
    workspace: Workspace, settings: Settings, log: StageLog, runs: Sharers
) -> None:
    """How publishing and the report went is known only after the figures' copy, so it takes
    another. If no date was produced, that is worth it only where the report went differently."""
    with connect(workspace) as connection, transaction(connection):
        if not runs.produced:
            report = log.shared_records()[-1]
            known = {"stage": report.stage, "run_id": runs.last}
            if report.status in ("skipped", scalar(connection, sql("shared_stage_status"), known)):
                return
        store_shared_stages(connection, log, runs)
        if "report" in log.failed and runs.last:
            raise_alerts(connection, settings, [runs.last])
    publish_copy(workspace)
