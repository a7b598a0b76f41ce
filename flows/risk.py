"""The daily run, the scheduled run and the backfill: one sequence, for one date or for many."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from prefect import flow
from prefect.runtime import flow_run

from tailbook.flows import reporting
from tailbook.flows.cluster import dask_cluster
from tailbook.flows.market import read_market
from tailbook.flows.pages import leave_page
from tailbook.flows.steps import step
from tailbook.tasks.common.errors import InputError, LateFilesError, TailbookError
from tailbook.tasks.common.outcome import DatesFailedError, Outcome
from tailbook.tasks.common.progress import progress
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.ingest.inbox import take_in_inbox
from tailbook.tasks.market.periods import with_stress_periods
from tailbook.tasks.plan.dates import Plan, plan_dates
from tailbook.tasks.plan.request import Request
from tailbook.tasks.plan.schedule import await_files, business_date
from tailbook.tasks.publish.pending import store_results
from tailbook.tasks.publish.results import publish_results, record_failure
from tailbook.tasks.report.daily import write_report
from tailbook.tasks.run.chunks import batches, compute_batch
from tailbook.tasks.settings import Settings, read_settings
from tailbook.tasks.store.database import OFFICIAL
from tailbook.tasks.store.publish import publish_copy
from tailbook.tasks.validate.trades import validate_trades


def _produce(workspace: Workspace, plan: Plan, scheduler: str | None) -> Outcome:
    portfolio = step(validate_trades)(workspace, plan)
    data, issues = read_market(workspace, plan)[1:]
    data, issues = step(with_stress_periods)(workspace, plan, data, issues)
    stored = []
    with ExitStack() as stack, progress("Computing dates", len(plan.days)) as advance:
        if scheduler:
            cluster = stack.enter_context(
                dask_cluster(scheduler, plan.settings.wait.cluster_seconds)
            )
            computed = cluster.compute(batches(plan, data, portfolio, cluster.workers))
        else:
            computed = map(step(compute_batch), batches(plan, data, portfolio))
        for results in computed:
            stored += step(store_results)(workspace, plan, results)
            advance(len(results))
    with progress("Backtesting and publishing"):
        return step(publish_results)(workspace, plan, stored, issues, data)


def _run(
    workspace: Workspace, settings: Settings, request: Request, scheduler: str | None = None
) -> Outcome:
    with workspace.writing(f"the flow run {flow_run.get_name()}", settings.wait.lock_seconds):
        if not request.known_at:
            step(take_in_inbox)(workspace, settings)
        plan = step(plan_dates)(workspace, settings, request)
        if plan.days:
            outcome = _produce(workspace, plan, scheduler)
        else:
            step(publish_copy)(workspace)
            outcome = Outcome(plan.label)
        reporting.notify_alerts(workspace, settings)
        if outcome.dates and outcome.label == OFFICIAL:
            page = leave_page(settings, write_report, workspace, outcome.dates[-1])
            outcome = replace(outcome, report=page)
        reporting.leave_artifact(reporting.summary_markdown(workspace, outcome))
    return outcome


@contextmanager
def _failures_reported(
    workspace: Workspace, settings: Settings, request: Request, *, is_attended: bool
) -> Iterator[None]:
    """Record and announce whatever stops a run. Bad input is left to the person who gave it."""
    try:
        yield
    except Exception as error:
        if not (is_attended and isinstance(error, InputError)):
            why = str(error) if isinstance(error, TailbookError) else repr(error)
            reporting.leave_artifact(f"# Failed\n\n{reporting.as_markdown_text(why)}")
            try:
                with workspace.writing("recording a failure", wait_seconds=0):
                    record_failure(workspace, settings, request, why)
                    reporting.notify_alerts(workspace, settings)
            except (TailbookError, OSError):
                reporting.notify_unrecorded_failure(workspace, settings, why)
        raise


def _on_request(folder: str, request: Request, scheduler: str | None = None) -> Outcome:
    workspace = Workspace.open(folder)
    settings = read_settings(workspace.settings_file)
    with _failures_reported(workspace, settings, request, is_attended=True):
        outcome = _run(workspace, settings, request, scheduler)
    if outcome.failed:
        raise DatesFailedError(outcome)
    return outcome


@flow(name="tailbook-run", persist_result=False)
def run(
    workspace: str,
    as_of: date | None = None,
    force: bool = False,
    label: str | None = None,
    settings: dict[str, Any] | None = None,
    known_at: datetime | None = None,
) -> Outcome:
    """Take in the inbox, then produce one date: by default the latest that has data."""
    request = Request(
        as_of, as_of, force=force, label=label, overrides=settings or {}, known_at=known_at
    )
    return _on_request(workspace, request)


@flow(name="tailbook-backfill", persist_result=False)
def backfill(
    workspace: str,
    first: date | None = None,
    last: date | None = None,
    stale: bool = False,
    force: bool = False,
    label: str | None = None,
    settings: dict[str, Any] | None = None,
    known_at: datetime | None = None,
    scheduler: str | None = None,
) -> Outcome:
    """Take in the inbox, then produce every business day of a window, or the stale dates."""
    request = Request(
        first, last, stale, force=force, label=label, overrides=settings or {}, known_at=known_at
    )
    request.require_window()
    return _on_request(workspace, request, scheduler)


@flow(name="tailbook-daily", persist_result=False)
def daily(workspace: str) -> Outcome | None:
    """Wait for the files of the scheduled date, then produce it and any dates that were missed."""
    opened = Workspace.open(workspace)
    settings = read_settings(opened.settings_file)
    scheduled = flow_run.get_scheduled_start_time()
    day = business_date(scheduled, settings)
    if day is None:
        reporting.leave_artifact(f"# Skipped\n\nThe run of {scheduled} falls on a holiday.")
        return None
    request, timing = Request(day, day, catch_up=True), settings.schedule
    with _failures_reported(opened, settings, request, is_attended=False):
        try:
            step(await_files, timing.retries, timing.retry_seconds)(opened, settings, day)
        except LateFilesError:
            _run(opened, settings, replace(request, first=None))
            raise
        outcome = _run(opened, settings, request)
    if day in outcome.failed:
        raise DatesFailedError(outcome)
    return outcome
