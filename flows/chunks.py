"""The stages from `scenarios` to `capital`: each is one task for a chunk of dates."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from tailbook.flows.steps import stage
from tailbook.tasks.plan.stages import DATE_STAGES, Stage, StageLog
from tailbook.tasks.publish.pending import DayResult
from tailbook.tasks.run.chunks import Chunk, ChunkWork

_IDLE = "no date needed it"


class FailedDatesError(Exception):
    """Marks a task as failed in Prefect. The chunk's other dates carry on."""


def _run_stage(
    log: StageLog, work: ChunkWork, name: Stage, days: list[int], compute: Callable[[], None]
) -> None:
    def over_dates() -> None:
        compute()
        records = work.records(name, days)
        if failed := [
            f"{day}: {one.detail}" for day, one in records.items() if one.status == "failed"
        ]:
            raise FailedDatesError("\n".join(failed))
        if all(one.status == "skipped" for one in records.values()):
            log.skipped[name] = _IDLE

    if not days:
        log.skipped[name] = _IDLE
        return
    with suppress(FailedDatesError):
        stage(log, name, over_dates, days)()


def compute_chunk(log: StageLog, chunk: Chunk) -> list[DayResult]:
    log.enter("scenarios", chunk.days)
    work = ChunkWork(chunk)
    while work.waiting:
        _run_stage(log, work, "scenarios", list(work.waiting), work.revalue)
        for name in DATE_STAGES[1:]:
            _run_stage(log, work, name, list(work.in_hand), partial(work.advance, name))
    return list(work.results.values())
