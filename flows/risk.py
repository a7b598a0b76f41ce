"""The daily run, the scheduled run and the backfill: one sequence, for one date or for many."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from prefect import flow
from prefect.runtime import flow_run

from tailbook.flows import reporting
from tailbook.flows.chunks import compute_chunk
from tailbook.flows.cluster import dask_cluster
from tailbook.flows.market import read_market_and_stress_periods
from tailbook.flows.pages import leave_page
from tailbook.flows.steps import stage, stage_log, step
from tailbook.tasks.common.errors import InputError, LateFilesError, TailbookError, described
from tailbook.tasks.common.faults import ANY_FAULT, why
from tailbook.tasks.common.outcome import DatesFailedError, Outcome
from tailbook.tasks.common.progress import progress
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.ingest.inbox import take_in_inbox
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.plan.dates import Plan, plan_dates
from tailbook.tasks.plan.request import Request
from tailbook.tasks.plan.schedule import await_files, business_date
from tailbook.tasks.plan.stages import Stage, StageLog
from tailbook.tasks.publish.failures import record_failure
from tailbook.tasks.publish.pending import StoredDay, store_results
from tailbook.tasks.publish.results import Promotion, promoting, publish_results
from tailbook.tasks.publish.stage_rows import Sharers, publish_last_stages
from tailbook.tasks.report.daily import write_report
from tailbook.tasks.run.chunks import chunks_of
from tailbook.tasks.settings import Settings, read_settings
from tailbook.tasks.store.database import OFFICIAL
from tailbook.tasks.store.publish import publish_copy
from tailbook.tasks.validate.portfolio import Portfolio
from tailbook.tasks.validate.trades import validate_trades

# Each stage that looks back over many dates, its work, and what is lost if it fails.
_LOOKING_BACK: tuple[tuple[Stage, Callable[[Promotion], None], str], ...] = (
    ("capital", Promotion.charge_internal_models, "the internal models were not charged"),
    ("backtest", Promotion.backtest, "no date's backtests were renewed"),
)


class _RollBackError(Exception):
    """DuckDB has no savepoints, so a failed stage is undone by starting the transaction again."""


def _compute(
    log: StageLog,
    workspace: Workspace,
    plan: Plan,
    data: MarketData,
    portfolio: Portfolio,
    scheduler: str | None,
) -> list[StoredDay]:
    """Scenarios, risk, KVA, XVA and capital for each chunk of dates, which is then stored."""
    log.enter("scenarios", plan.days)
    stored = []
    with ExitStack() as stack, progress("Computing dates", len(plan.days)) as advance:
        if scheduler:
            patience = plan.settings.wait.cluster_seconds
            cluster = stack.enter_context(dask_cluster(scheduler, patience))
            computed = cluster.compute(log, chunks_of(plan, data, portfolio, cluster.workers))
        else:
            computed = (compute_chunk(log, chunk) for chunk in chunks_of(plan, data, portfolio))
        for results in computed:
            with log.during("publish", [result.day for result in results]):
                stored += step(store_results)(workspace, plan, results, log)
            advance(len(results))
    return stored


def _look_back(log: StageLog, promotion: Promotion) -> None:
    """Charge the internal models and backtest, but for one of these that has failed already."""
    for name, work, lost in _LOOKING_BACK:
        try:
            if name not in log.failed:
                stage(log, name, work)(promotion)
        except ANY_FAULT as fault:
            log.failed[name] = f"{lost}: {why(fault)}"
            raise _RollBackError from None


def _produce(
    log: StageLog, workspace: Workspace, plan: Plan, scheduler: str | None
) -> tuple[Outcome, Sharers]:
    """Validate the inputs, build the market and compute each date; then charge the internal
    models and backtest over all the dates, and publish them together."""
    portfolio = stage(log, "validate", validate_trades)(workspace, plan)
    data, issues = read_market_and_stress_periods(log, workspace, plan, portfolio)
    stored = _compute(log, workspace, plan, data, portfolio, scheduler)
    publish = stage(log, "publish", publish_results)
    with progress("Backtesting and publishing"):
        while True:
            with suppress(_RollBackError), promoting(workspace, plan, stored, log) as promotion:
                _look_back(log, promotion)
                return publish(workspace, promotion, issues, data, log), promotion.sharers


def _report(
    log: StageLog, workspace: Workspace, settings: Settings, outcome: Outcome, runs: Sharers
) -> Outcome:
    """Write the page of the last official date, then publish how the last stages went."""
    if outcome.dates and outcome.label == OFFICIAL:
        page = leave_page(log, settings, write_report, workspace, outcome.dates[-1])
        outcome = replace(outcome, report=page)
    else:
        log.skipped["report"] = "only official figures get a report"
    try:
        step(publish_last_stages)(workspace, settings, log, runs)
        if "report" in log.failed:
            reporting.notify_alerts(workspace, settings)
    except (TailbookError, OSError) as error:
        reporting.warn(f"The figures are published, but not their last stages: {error}")
    return outcome.without(outcome.dates[-1], "report") if "report" in log.failed else outcome


def _run(
    log: StageLog,
    workspace: Workspace,
    settings: Settings,
    request: Request,
    scheduler: str | None = None,
) -> Outcome:
    with workspace.writing(f"the flow run {flow_run.get_name()}", settings.wait.lock_seconds):
        if request.known_at:
            log.skipped["ingest"] = "a reproduction takes in no files"
        else:
            stage(log, "ingest", take_in_inbox)(workspace, settings)
        with log.during("validate"):
            plan = step(plan_dates)(workspace, settings, request)
        if plan.days:
            outcome, runs = _produce(log, workspace, plan, scheduler)
            reporting.notify_alerts(workspace, settings)
            outcome = _report(log, workspace, settings, outcome, runs)
        else:
            stage(log, "publish", publish_copy)(workspace)
            reporting.notify_alerts(workspace, settings)
            outcome = Outcome(plan.label)
        reporting.leave_artifact(reporting.summary_markdown(workspace, outcome))
    return outcome


@contextmanager
def _failures_reported(
    workspace: Workspace, settings: Settings, request: Request, *, is_attended: bool
) -> Iterator[StageLog]:
    """Record and announce whatever stops a run. Bad input is left to the person who gave it."""
    with stage_log(workspace) as log:
        try:
            yield log
        except Exception as error:
            if not (is_attended and isinstance(error, InputError)):
                cause = described(error)
                text = reporting.as_markdown_text(cause)
                reporting.leave_artifact(f"# Failed\n\nIn the stage {log.current}: {text}")
                try:
                    with workspace.writing("recording a failure", wait_seconds=0):
                        record_failure(workspace, settings, request, cause, log)
                        reporting.notify_alerts(workspace, settings)
                except (TailbookError, OSError):
                    reporting.notify_unrecorded_failure(workspace, settings, cause)
            raise


def _on_request(folder: str, request: Request, scheduler: str | None = None) -> Outcome:
    workspace = Workspace.open(folder)
    settings = read_settings(workspace.settings_file)
    with _failures_reported(workspace, settings, request, is_attended=True) as log:
        outcome = _run(log, workspace, settings, request, scheduler)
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
    wait = step(await_files, retries=timing.retries, retry_delay_seconds=timing.retry_seconds)
    with _failures_reported(opened, settings, request, is_attended=False) as log:
        try:
            with log.during("ingest"):
                wait(opened, settings, day)
        except LateFilesError:
            # The missed dates are produced all the same. Unless that fails too, the day's
            # failure is that of `ingest`.
            _run(log, opened, settings, replace(request, first=None))
            log.enter("ingest")
            raise
        outcome = _run(log, opened, settings, request)
    if day in outcome.failed:
        raise DatesFailedError(outcome)
    return outcome
