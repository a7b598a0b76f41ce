"""The stage `report`: writing the page that goes with a run or a study."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from tailbook.flows.reporting import warn
from tailbook.flows.steps import stage
from tailbook.tasks.common.errors import described
from tailbook.tasks.plan.stages import StageLog
from tailbook.tasks.settings import Settings


def leave_page(
    log: StageLog, settings: Settings, write: Callable[..., Path], *arguments: Any
) -> Path | None:
    """The figures are published by now, and a folder that cannot be written must not undo them."""
    if not settings.report.automatic:
        log.skipped["report"] = "`automatic` is off under [report]"
        return None
    try:
        return stage(log, "report", write)(*arguments)
    except OSError as error:
        log.failed["report"] = str(error)
        warn(f"The report could not be written: {error}. `tailbook report` tries again.")
        return None
    except Exception as error:
        log.failed["report"] = described(error)
        raise
