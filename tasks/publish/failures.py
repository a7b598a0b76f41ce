"""Recording a run that stopped as a whole."""

from tailbook.engine.time.dates import to_day
from tailbook.tasks.common.version import code_version
from tailbook.tasks.common.workspace import Workspace, utc_now
from tailbook.tasks.ingest.loads import last_load_id
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.plan.request import Request
from tailbook.tasks.plan.stages import StageLog
from tailbook.tasks.publish.alerts import raise_alerts
from tailbook.tasks.publish.pending import DayResult, store_results
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.database import (
    connect,
)
from tailbook.tasks.store.publish import publish_copy


def record_failure(
    workspace: Workspace, settings: Settings, request: Request, error: str, log: StageLog
) -> None:
    """A run that stopped as a whole, recorded under its last date or else today's."""
    now = utc_now()
    day = to_day(request.last or now.date())
    with connect(workspace) as connection:
        load_id = last_load_id(connection)
    plan = Plan(settings, (day,), load_id, request.name, request.cut_off, code_version(), {})
    result = DayResult(day, now, now, error=error, stages=log.stopped_by(error))
    (stored,) = store_results(workspace, plan, [result], log)
    with connect(workspace) as connection:
        raise_alerts(connection, settings, [stored.run_id])
    publish_copy(workspace)
