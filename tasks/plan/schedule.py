"""What a scheduled run has to produce, and whether its files have come."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import to_day
from tailbook.tasks.common.errors import LateFilesError
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.ingest.inbox import take_in_inbox
from tailbook.tasks.ingest.loads import last_load_id
from tailbook.tasks.plan.dates import lacking_inputs
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.database import connect


def business_date(scheduled: datetime, settings: Settings) -> date | None:
    """From the time for which the run was scheduled, however late it starts. None on a holiday."""
    local = scheduled.astimezone(ZoneInfo(settings.schedule.timezone)).date()
    day = local - timedelta(days=settings.schedule.lag_days)
    return day if calendar(settings.calendar_name).is_open[to_day(day)] else None


def await_files(workspace: Workspace, settings: Settings, day: date) -> None:
    """One try. The lock is held only meanwhile, so that a late file can be loaded by hand."""
    with workspace.writing("the scheduled run", settings.wait.lock_seconds):
        take_in_inbox(workspace, settings)
        with connect(workspace) as connection:
            lacking, needed = lacking_inputs(connection, settings, last_load_id(connection), day)
    if late := lacking.get(day, needed or {"quotes"}):
        what = " or ".join(sorted(late))
        raise LateFilesError(
            f"no {settings.base_currency} {what} dated {day} have arrived in {workspace.inbox}."
        )
