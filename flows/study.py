"""The study: which method forecasts this book's risk best?"""

from dataclasses import replace
from datetime import date
from typing import Any

from prefect import flow
from prefect.runtime import flow_run

from tailbook.flows.market import read_market
from tailbook.flows.pages import leave_page
from tailbook.flows.steps import stage, step
from tailbook.tasks.common.outcome import Study
from tailbook.tasks.common.progress import progress
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.ingest.inbox import take_in_inbox
from tailbook.tasks.plan.dates import plan_dates
from tailbook.tasks.plan.request import Request
from tailbook.tasks.plan.stages import StageLog
from tailbook.tasks.report.study import write_study_page
from tailbook.tasks.study.assessment import assess
from tailbook.tasks.study.design import design_study
from tailbook.tasks.study.forecasts import day_batches, forecast_batch, joined
from tailbook.tasks.study.grid import checked_study
from tailbook.tasks.study.storing import store_study
from tailbook.tasks.validate.trades import validate_trades


@flow(name="tailbook-study", persist_result=False)
def study(
    workspace: str,
    first: date,
    last: date,
    grid: dict[str, Any] | None = None,
    settings: dict[str, Any] | None = None,
) -> Study:
    """Take in the inbox, forecast each day of a window under each variant, then test and rank."""
    opened = Workspace.open(workspace)
    choices, base = checked_study(opened, first, last, grid or {}, settings or {})
    log = StageLog()  # a study is no run, and its stages show in Prefect alone
    with opened.writing(f"the flow run {flow_run.get_name()}", base.wait.lock_seconds):
        stage(log, "ingest", take_in_inbox)(opened, base)
        plan = step(plan_dates)(opened, base, Request(first, last))
        portfolio = stage(log, "validate", validate_trades)(opened, plan)
        quotes, data, _ = read_market(log, opened, plan, portfolio)
        design = step(design_study)(plan, choices, portfolio, quotes, data)
        batches = []
        with progress(
            f"Forecasting with {len(design.variants)} variants", len(plan.days) - 1
        ) as advance:
            for days in day_batches(design):
                batches.append(step(forecast_batch)(design, days))
                advance(len(days) - 1)
        with progress("Backtesting and ranking"):
            found = joined(batches)
            stored = step(store_study)(opened, design, found, step(assess)(design, found))
        return replace(
            stored, report=leave_page(log, base, write_study_page, opened, stored.study_id)
        )
