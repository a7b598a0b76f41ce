"""The morning report of one date's official figures."""

import json
from datetime import date
from pathlib import Path

from tailbook.tasks.common.errors import InputError, TailbookError
from tailbook.tasks.common.wording import counted
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.report import costs, market, risk
from tailbook.tasks.report.html import write_page
from tailbook.tasks.report.overview import Overview
from tailbook.tasks.report.parts import Page
from tailbook.tasks.report.source import Source
from tailbook.tasks.store.published import current_reading

_SECTIONS = (
    risk.over_time, risk.scenarios, risk.contributors, risk.stress, risk.tests, costs.capital,
    costs.kva, costs.xva, market.market, market.data_issues,
)  # fmt: skip


def write_report(workspace: Workspace, as_of: date | None = None, file: Path | None = None) -> Path:
    """By default that of the latest date, in reports/."""
    with current_reading(workspace) as connection:
        runs = Source(connection, {"day": as_of}, "").records("run")
        if not runs and as_of:
            raise InputError(
                f"{as_of} has no official figures. Make them with `tailbook run --date {as_of}`."
            )
        if not runs:
            raise TailbookError("There are no official figures yet. Make them with `tailbook run`.")
        run, settings = runs[0], json.loads(runs[0]["settings"])
        source = Source(connection, run, settings["base_currency"])
        overview = Overview(source)
        page = Page(
            f"Market risk on {run['as_of']:%A} {run['as_of'].day} {run['as_of']:%B %Y}",
            f"{workspace.root.name} · {counted(run['trades'], 'trade')} · {source.currency} · "
            f"VaR and ES over one day, by {run['method']}",
            overview.findings(),
            list(overview.tiles()),
            overview.section(),
            [section(source) for section in _SECTIONS],
            f"Run {run['run_id']}, finished {run['finished']:%Y-%m-%d %H:%M} UTC, "
            f"by tailbook {run['code_version']}. "
            "P&L is positive for a gain; "
            "VaR, ES, capital and adjustments are positive for a loss or a cost.",
        )
    return write_page(page, file or workspace.reports / f"risk_{run['as_of']}.html")
