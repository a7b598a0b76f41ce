"""Taking a chunk of dates through the stages from `scenarios` to `capital`, a stage at a time."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from tailbook.engine.notices import UnusableMarketError
from tailbook.engine.time.dates import to_date
from tailbook.tasks.common.errors import TailbookError
from tailbook.tasks.common.faults import ANY_FAULT, why
from tailbook.tasks.common.frames import NamedRows
from tailbook.tasks.common.version import code_version
from tailbook.tasks.common.workspace import utc_now
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.plan.stages import (
    DATE_STAGES,
    LATE_DATE_STAGES,
    Stage,
    StageRecord,
    skipped_after,
)
from tailbook.tasks.publish.pending import DayResult
from tailbook.tasks.risk.tables import issue_rows
from tailbook.tasks.run.calculator import Calculator, Valuation
from tailbook.tasks.run.memory import ArrayMeter
from tailbook.tasks.run.unused_keys import unused_keys
from tailbook.tasks.validate.portfolio import Holdings, Portfolio

# A chunk is computed, then stored. These bound its overhead and the memory of its results.
MOST_DAYS_PER_CHUNK = 40
MOST_TRADE_DAYS_PER_CHUNK = 500_000
# Valuations are held from one stage to the next. Those of a large book go through in turns.
MOST_HELD_BYTES = 1 << 27


@dataclass(frozen=True)
class Chunk:
    """Some of a plan's dates, with all that is needed to compute them."""

    plan: Plan
    days: tuple[int, ...]
    data: MarketData
    portfolio: Portfolio


def chunks_of(plan: Plan, data: MarketData, portfolio: Portfolio, workers: int = 1) -> list[Chunk]:
    even_share = -(-len(plan.days) // max(workers, 1))
    size = min(
        max(MOST_TRADE_DAYS_PER_CHUNK // len(portfolio.rows), 1), MOST_DAYS_PER_CHUNK, even_share
    )
    groups = [plan.days[first : first + size] for first in range(0, len(plan.days), size)]
    return [
        Chunk(plan, days, data.between(data.window_start(plan, days[0]), days[-1]), portfolio)
        for days in groups
    ]


def _with_netting_sets(tables: Iterable[NamedRows], held: Holdings) -> list[NamedRows]:
    """A failed trade names its netting set, whose XVA may then be incomplete."""

    def named(rows: pl.DataFrame) -> pl.DataFrame:
        if rows.is_empty() or "netting_set" in rows:
            return rows
        sets = held.names.select("trade_id", netting_set=held.netting_set)
        return rows.join(sets, "trade_id", "left", maintain_order="left")

    return [(table, named(rows) if table == "trade_failures" else rows) for table, rows in tables]


class ChunkWork:
    """A chunk on its way. `revalue` takes waiting dates in hand, and `capital` lets go of them."""

    def __init__(self, chunk: Chunk) -> None:
        if chunk.plan.code_version != code_version():
            raise TailbookError(
                f"A worker runs tailbook {code_version()}, and the backfill "
                f"{chunk.plan.code_version}. Install the same version on both."
            )
        self._calculator = Calculator(chunk.plan, chunk.data, chunk.portfolio)
        self.waiting = deque(chunk.days)
        self.in_hand: dict[int, Valuation] = {}
        self.results: dict[int, DayResult] = {}

    @contextmanager
    def _recorded(self, stage: Stage, result: DayResult) -> Iterator[None]:
        """A date whose market or risk fails has no figures, and skips the later stages."""
        started = time.perf_counter()
        try:
            yield
        except UnusableMarketError as error:
            failure = StageRecord(stage, "failed", time.perf_counter() - started, str(error))
            result.stages += [failure, *skipped_after(stage)]
            result.error, result.fingerprint, result.tables = str(error), None, []
            self.in_hand.pop(result.day, None)
        else:
            result.stages.append(StageRecord(stage, "succeeded", time.perf_counter() - started))
        result.finished = utc_now()

    @contextmanager
    def _contained(self, stage: Stage, result: DayResult) -> Iterator[None]:
        """A late stage that fails costs the date only the figures of that stage."""
        started = time.perf_counter()
        try:
            yield
            record = StageRecord(stage, "succeeded")
        except ANY_FAULT as fault:
            record = StageRecord(stage, "failed", detail=why(fault))
        result.stages.append(replace(record, seconds=time.perf_counter() - started))
        result.finished = utc_now()

    def _unused_keys(self, day: int) -> NamedRows:
        """Also for an unchanged date, whose market may have gained a name."""
        calculator = self._calculator
        book = calculator.books[calculator.market.row_of(day)]
        return issue_rows(unused_keys(calculator.settings, book, calculator.portfolio.agreements))

    def _revalue(self, day: int) -> None:
        result = self.results[day] = DayResult(day, utc_now(), utc_now())
        with self._recorded("scenarios", result):
            found = self._calculator.revalue(day)
            result.fingerprint, result.reused_run = found.fingerprint, found.reused_run
            result.tables += [*found.rows, self._unused_keys(day)]
            if found.valuation:
                self.in_hand[day] = found.valuation

    def revalue(self) -> None:
        """The stage `scenarios`, for as many waiting dates as fit in memory, and at least one."""
        meter, held, latest = ArrayMeter(self._calculator.shared), 0, 0
        while self.waiting and held + latest <= MOST_HELD_BYTES:
            self._revalue(day := self.waiting.popleft())
            if self.waiting and day in self.in_hand:
                latest = meter.new_bytes(self.in_hand[day])
                held += latest

    def _advance(self, stage: Stage, day: int) -> None:
        calculator, valuation, result = self._calculator, self.in_hand[day], self.results[day]
        rows_of = {
            "risk": calculator.risk,
            "kva": calculator.kva,
            "xva": calculator.xva,
            "capital": calculator.capital,
        }[stage]
        held = valuation.today.held
        if idle := valuation.why_idle(stage):
            result.stages.append(StageRecord(stage, "skipped", detail=idle))
        elif stage in LATE_DATE_STAGES:
            with self._contained(stage, result):
                result.late_tables[stage] = _with_netting_sets(rows_of(valuation), held)
        else:
            with self._recorded(stage, result):
                result.tables += _with_netting_sets(rows_of(valuation), held)
        if stage == DATE_STAGES[-1] and day in self.in_hand:
            del self.in_hand[day]
            result.tables += valuation.baseline()

    def advance(self, stage: Stage) -> None:
        """One of the later stages, for the dates in hand."""
        for day in list(self.in_hand):
            self._advance(stage, day)

    def records(self, stage: Stage, days: list[int]) -> dict[date, StageRecord]:
        """How the stage went for those of the days that have reached it."""
        return {
            to_date(day): record
            for day in days
            if day in self.results
            for record in self.results[day].stages
            if record.stage == stage
        }
