"""The stages of a run, and the log of how they went."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, get_args

Stage = Literal[
    "ingest", "validate", "curves", "smiles",
    "scenarios", "risk", "kva", "xva", "capital",
    "backtest", "publish", "report",
]  # fmt: skip
STAGES: tuple[Stage, ...] = get_args(Stage)
# These work date by date. The others work once, for all the dates of a flow run.
DATE_STAGES: tuple[Stage, ...] = ("scenarios", "risk", "kva", "xva", "capital")
# Those of them whose failure costs a date only their own figures.
LATE_DATE_STAGES: tuple[Stage, ...] = ("kva", "xva", "capital")


@dataclass(frozen=True)
class StageRecord:
    stage: Stage
    status: Literal["succeeded", "failed", "skipped"]
    seconds: float = 0.0
    detail: str | None = None  # why it failed or was skipped


def skipped_after(failed: Stage) -> list[StageRecord]:
    later = STAGES[STAGES.index(failed) + 1 :]
    return [StageRecord(stage, "skipped", detail=f"{failed} failed") for stage in later]


@dataclass
class StageLog:
    """Where a flow run is, and where its time has gone. A stage may be entered many times."""

    flow_run_id: str | None = None
    on_entry: Callable[[Stage, Sequence[int]], None] | None = None
    current: Stage = STAGES[0]
    shared_seconds: dict[Stage, float] = field(default_factory=dict)
    dated_seconds: dict[Stage, float] = field(default_factory=dict)  # the dates record these too
    skipped: dict[Stage, str] = field(default_factory=dict)  # with why
    failed: dict[Stage, str] = field(default_factory=dict)  # with why

    @contextmanager
    def during(self, stage: Stage, days: Sequence[int] = ()) -> Iterator[None]:
        """The time is shared by all dates, unless a stage that goes date by date has `days`."""
        self.enter(stage, days)
        spent = self.dated_seconds if days and stage in DATE_STAGES else self.shared_seconds
        started = time.perf_counter()
        spent.setdefault(stage, 0.0)
        try:
            yield
        finally:
            spent[stage] += time.perf_counter() - started

    def enter(self, stage: Stage, days: Sequence[int] = ()) -> None:
        self.current = stage
        if days:  # these dates may need a stage that earlier ones did not
            self.skipped.pop(stage, None)
        if self.on_entry:
            self.on_entry(stage, days)

    def absorb(self, worker: "StageLog") -> None:
        self.current = worker.current
        for stage, seconds in worker.dated_seconds.items():
            self.dated_seconds[stage] = self.dated_seconds.get(stage, 0.0) + seconds
            self.skipped.pop(stage, None)
        self.skipped |= worker.skipped

    def _record(self, stage: Stage, seconds: float) -> StageRecord:
        if stage in self.failed:
            return StageRecord(stage, "failed", seconds, self.failed[stage])
        if stage in self.skipped:
            return StageRecord(stage, "skipped", seconds, self.skipped[stage])
        return StageRecord(stage, "succeeded", seconds)

    def shared_records(self) -> list[StageRecord]:
        """Of the work so far that serves all dates."""
        return [
            self._record(stage, self.shared_seconds.get(stage, 0.0))
            for stage in STAGES
            if stage in self.shared_seconds or (stage in self.skipped and stage not in DATE_STAGES)
        ]

    def stopped_by(self, error: str) -> list[StageRecord]:
        """Every stage of a flow run that has failed as a whole, in its current stage."""
        spent = {
            stage: self.shared_seconds.get(stage, 0.0) + self.dated_seconds.get(stage, 0.0)
            for stage in self.shared_seconds | self.dated_seconds
        }
        earlier = [
            self._record(stage, spent.get(stage, 0.0))
            if stage in spent or stage in self.skipped
            else StageRecord(stage, "skipped", detail=f"{self.current} failed")
            for stage in STAGES[: STAGES.index(self.current)]
        ]
        failure = StageRecord(self.current, "failed", spent.get(self.current, 0.0), error)
        return [*earlier, failure, *skipped_after(self.current)]
