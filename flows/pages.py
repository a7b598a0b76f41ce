"""The stage `report`: writing the page that goes with a run or a study."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from tailbook.flows.reporting import warn
from tailbook.flows.steps import stage
from tailbook.tasks.common.faults import ANY_FAULT, why
from tailbook.tasks.plan.stages import StageLog
from tailbook.tasks.settings import Settings


def leave_page(
    log: StageLog, settings: Settings, write: Callable[..., Path], *arguments: Any
) -> Path | None:
    """The figures are published by now, and a page that cannot be written must not undo them."""
    if not settings.report.automatic:
        log.skipped["report"] = "`automatic` is off under [report]"
        return None
    try:
        return stage(log, "report", write)(*arguments)
    except ANY_FAULT as fault:
        log.failed["report"] = why(fault)
        warn(f"The report could not be written: {why(fault)}. `tailbook report` tries again.")
        return None
