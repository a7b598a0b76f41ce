"""What the operations report back."""

from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from tailbook.tasks.common.errors import TailbookError

if TYPE_CHECKING:
    import polars as pl

_DATES_NAMED = 5


@dataclass(frozen=True)
class Load:
    """What loading one table of a file did."""

    file: str
    kind: str
    rows: int
    new: int
    corrected: int
    already_loaded: bool = False
    notes: tuple[str, ...] = ()
    load_id: int | None = None  # in the view `loads`; for a repeat, that of the earlier load


@dataclass(frozen=True)
class Withdrawal:
    """A load that was undone."""

    load_id: int
    file: str
    kind: str
    stale: tuple[date, ...]  # all the official dates that are now stale
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Preview:
    """One table of a file, as it would be loaded."""

    file: str
    kind: str
    rows: "pl.DataFrame"
    understood: tuple[str, ...]  # how it was read, sheet by sheet
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Backtest:
    """The tests of a file of forecasts."""

    tests: "pl.DataFrame"  # with the columns of the view `backtests`
    notes: tuple[str, ...]  # what was assumed, reversed or left out


@dataclass(frozen=True)
class Kva:
    """The KVA of a portfolio file. A sweep's keys are the first columns of both frames."""

    figures: "pl.DataFrame"  # method, kva, linear_kva, standard_error, es and pv, today
    profile: "pl.DataFrame"  # days_ahead, with the kva, linear_kva and es expected then


@dataclass(frozen=True)
class Capital:
    """The standardised charge of a file."""

    regime: str
    total: float
    components: "pl.DataFrame"  # `component` and `value`; they add up to the last row, `total`
    workings: "pl.DataFrame"
    by_trade: "pl.DataFrame"  # empty for positions
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Study:
    """What a study found. The views `study_*` hold it all, under its id."""

    study_id: int
    book: str
    variants: "pl.DataFrame"
    backtests: "pl.DataFrame"
    ranking: "pl.DataFrame"
    skipped: dict[date, str]  # days that no variant could forecast or test
    left_out: dict[str, str]  # trades that some days lack, by id, with a reason
    report: Path | None = None


@dataclass(frozen=True)
class Outcome:
    """What a run or a backfill did with each of its dates."""

    label: str
    produced: tuple[date, ...] = ()
    unchanged: tuple[
        date, ...
    ] = ()  # their inputs, settings and code are those of the standing run
    partial: tuple[
        date, ...
    ] = ()  # among those two: some trades could not be priced, or a stage failed
    failed: dict[date, str] = field(default_factory=dict)
    data_from: date | None = None  # the start of the market history that they rest on
    report: Path | None = None  # of the last date
    failed_stages: dict[date, tuple[str, ...]] = field(default_factory=dict)  # of partial dates

    @property
    def dates(self) -> list[date]:
        """Those that have figures."""
        return sorted(self.produced + self.unchanged)

    def without(self, day: date, stage: str) -> "Outcome":
        return replace(
            self,
            partial=tuple(sorted({*self.partial, day})),
            failed_stages=self.failed_stages | {day: (*self.failed_stages.get(day, ()), stage)},
        )


class DatesFailedError(TailbookError):
    """Some dates could not be produced. `outcome` says which, and which were published."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.outcome = outcome

    def __str__(self) -> str:
        lines = [f"{day} failed: {why}" for day, why in self.outcome.failed.items()]
        if len(lines) > _DATES_NAMED:
            lines[_DATES_NAMED:] = [f"{len(lines) - _DATES_NAMED} more dates failed; see `runs`."]
        return "\n".join(lines)
