"""Telling people: a summary in Prefect's UI, and alerts through a notification block."""

import re
import sys
from collections.abc import Callable
from typing import Any

import prefect.blocks.notifications  # noqa: F401  (registers the block types)
from prefect.artifacts import create_markdown_artifact
from prefect.blocks.core import Block
from prefect.logging import get_run_logger

from tailbook.tasks.common.outcome import Outcome
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.publish.alerts import send_alerts
from tailbook.tasks.queries.summary import summarise
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.published import Rows

MOST_ARTIFACT_ROWS = 50


def as_markdown_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:z,.0f}" if abs(value) >= 1 else f"{value:z.3g}"
    text = "" if value is None else str(value)
    return re.sub(r"[\\`*_\[\]<>|&!#~$@:\r\n]", lambda found: f"&#{ord(found[0])};", text)


def _table(title: str, rows: Rows) -> str:
    if not rows.rows:
        return ""
    lines = [rows.columns, ["---"] * len(rows.columns), *rows.rows[:MOST_ARTIFACT_ROWS]]
    table = "\n".join(f"| {' | '.join(map(as_markdown_text, line))} |" for line in lines)
    rest = len(rows.rows) - MOST_ARTIFACT_ROWS
    return f"## {title}\n\n{table}\n\n" + (f"And {rest:,} more.\n\n" if rest > 0 else "")


def warn(message: str) -> None:
    """Of something that went wrong and does not undo the run."""
    get_run_logger().error(message)
    print(message, file=sys.stderr)


def leave_artifact(markdown: str) -> None:
    create_markdown_artifact(markdown, key="tailbook-summary", description="The run's summary")


def summary_markdown(workspace: Workspace, outcome: Outcome) -> str:
    markdown = (
        f"# {as_markdown_text(outcome.label)}: {len(outcome.produced)} produced, "
        f"{len(outcome.unchanged)} unchanged, {len(outcome.failed)} failed\n\n"
    ) + _table("Failed dates", Rows(["date", "error"], list(outcome.failed.items())))
    if not outcome.dates:
        return markdown
    summary = summarise(workspace, outcome)
    sections = {
        f"Figures as of {summary.as_of}": summary.figures,
        "Failed stages": summary.failed_stages,
        "Alerts": summary.alerts,
        "Backtests": summary.backtests,
        "Trades not priced": summary.failures,
        "Settings that match nothing": summary.unused_settings,
        "Data issues": summary.issues,
    }
    return markdown + "".join(_table(title, rows) for title, rows in sections.items())


def _through_block(slug: str, attempt: Callable[[Callable[[str, str], None]], None]) -> None:
    """A channel that is down must not undo a run, and must not go unmentioned either."""

    def send(subject: str, body: str) -> None:
        block: Any = Block.load(slug)
        with block.raise_on_failure():
            block.notify(body, subject=subject)

    try:
        attempt(send)
    except Exception as error:
        warn(f"Alerts could not be sent through the block {slug}: {error}")


def notify_alerts(workspace: Workspace, settings: Settings) -> None:
    if settings.notify.block:
        _through_block(settings.notify.block, lambda send: send_alerts(workspace, send))


def notify_unrecorded_failure(workspace: Workspace, settings: Settings, error: str) -> None:
    if settings.notify.block and "run_failed" in settings.notify.on:
        subject = f"tailbook {workspace.root.name}: run_failed"
        _through_block(settings.notify.block, lambda send: send(subject, error))
