"""What each of the stages from `scenarios` to `capital` does to one date."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from tailbook.engine.kva.aged_book import MOST_AGED_VALUES, Kva
from tailbook.engine.notices import Failure, UnusableMarketError
from tailbook.engine.scenarios.historical import History
from tailbook.tasks.capital.stage import CapitalStage, StoredCapital
from tailbook.tasks.common.faults import ANY_FAULT
from tailbook.tasks.common.frames import NamedRows
from tailbook.tasks.kva.stage import economic_kva, kva_model, kva_notices, kva_rows
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.market.tables import curve_rows, smile_rows
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.plan.stages import Stage
from tailbook.tasks.publish.baseline import Vectors, baseline_rows
from tailbook.tasks.risk.analysis import analysis_rows
from tailbook.tasks.risk.measures import has_forecast, require_a_price, risk_rows
from tailbook.tasks.risk.pnl import pnl_rows
from tailbook.tasks.risk.scenarios import DayBook, Evaluation, Scenarios
from tailbook.tasks.risk.stress import StressTests
from tailbook.tasks.risk.tables import issue_rows
from tailbook.tasks.run.provenance import Provenance, RegimeInputs, XvaInputs, require_market
from tailbook.tasks.store.database import OFFICIAL
from tailbook.tasks.validate.portfolio import Portfolio
from tailbook.tasks.xva.stage import XvaStage

Prepared = TypeVar("Prepared")


def _ready(stage: Prepared | BaseException) -> Prepared:
    """A late stage is prepared in `scenarios`, but fails only when its turn comes."""
    if isinstance(stage, BaseException):
        raise stage
    return stage


@dataclass
class Valuation:
    """One date's book under the official scenarios: what `scenarios` hands to the later stages."""

    yesterday: DayBook
    unforecast: list[Failure]  # of yesterday's trades that had no official VaR
    today: DayBook
    official: Evaluation
    xva: XvaStage | BaseException  # or what stopped its preparation
    capital: CapitalStage | BaseException
    is_baseline: bool  # what-ifs will start from this date
    kva: Kva | None = None  # kept for the baseline alone

    def why_idle(self, stage: Stage) -> str | None:
        if stage == "xva" and isinstance(self.xva, XvaStage) and not self.xva.agreements:
            return "no netting set applies on this date"
        if stage == "capital" and isinstance(self.capital, CapitalStage) and not self.capital.is_on:
            return "no regime of capital applies on this date"
        return None

    def baseline(self) -> Iterator[NamedRows]:
        """A what-if makes no use of the parts whose stage has failed."""
        if self.is_baseline:
            vectors = Vectors(
                self.today.requirements,
                self.today.held.books.names,
                self.official.result.pnl,
                self.kva.days if self.kva else np.empty(0, dtype=np.int64),
                self.kva.pnl if self.kva else [],
                self.xva.stored if isinstance(self.xva, XvaStage) else {},
                self.capital.stored if isinstance(self.capital, CapitalStage) else StoredCapital(),
            )
            yield "whatif_basis", baseline_rows("vectors", vectors)


@dataclass(frozen=True)
class Revaluation:
    """What `scenarios` makes of a date: a valuation, or a stored run that has the same inputs."""

    fingerprint: str
    rows: list[NamedRows]
    valuation: Valuation | None = None
    reused_run: int | None = None


class Calculator:
    """Holds what the dates of a chunk share. It reads no file and no database."""

    def __init__(self, plan: Plan, data: MarketData, portfolio: Portfolio) -> None:
        self.plan, self.data, self.portfolio = plan, data, portfolio
        self.settings, self.market = plan.settings, data.market
        self.scenarios = Scenarios(data, self.settings)
        self.provenance = Provenance(data, self.settings)
        self.stress_tests = StressTests(data, self.settings)
        self.books: dict[int, DayBook] = {}
        self._unforecast: dict[int, list[Failure]] = {}
        past, convention = (
            data.stress_history,
            self.settings.shock_convention(self.settings.methods[0]),
        )
        self.stress_history = History(past, convention) if past else None

    @property
    def shared(self) -> tuple[object, ...]:
        return self.settings, self.data, self.market, self.scenarios, self.stress_history

    def _day_book(self, row: int) -> DayBook:
        if row not in self.books:
            held = self.portfolio.held_on(int(self.market.days[row]))
            self.books = {other: book for other, book in self.books.items() if other == row - 1}
            self.books[row] = self.scenarios.book(held, row, self.books.get(row - 1))
        return self.books[row]

    def _curves_and_smiles(self, row: int) -> Iterator[NamedRows]:
        for index in self.market.indices:
            if self.market.curves[index].on_curve(row).any():
                yield from curve_rows(self.market, index, row)
                yield smile_rows(self.market, index, row)

    def _evaluated(self, book: DayBook) -> Evaluation:
        official = self.scenarios.evaluate(book, self.settings.methods[0])
        lacking = official.failures if has_forecast(book, official) else []
        self._unforecast = {book.portfolio.day: lacking}
        return official

    def _left_out_of_forecast(self, book: DayBook) -> list[Failure]:
        """A day that has no forecast at all leaves nothing out of the next day's P&L."""
        if book.portfolio.day not in self._unforecast:
            with suppress(UnusableMarketError):
                self._evaluated(book)
        return self._unforecast.get(book.portfolio.day, [])

    def _xva_stage(self, today: DayBook) -> tuple[XvaStage | BaseException, XvaInputs]:
        try:
            stage = XvaStage(self.scenarios, self.data, self.portfolio.agreements, today)
            return stage, XvaInputs.of(stage)
        except ANY_FAULT as fault:
            return fault, XvaInputs()

    def _capital_stage(self, row: int) -> tuple[CapitalStage | BaseException, RegimeInputs]:
        try:
            stage = CapitalStage(
                self.data, self.stress_history, self.settings, self.portfolio.issuers, row
            )
            return stage, RegimeInputs.of(stage)
        except ANY_FAULT as fault:
            return fault, RegimeInputs()

    def revalue(self, day: int) -> Revaluation:
        settings, plan, row = self.settings, self.plan, self.market.row_of(day)
        yesterday, today = self._day_book(row - 1), self._day_book(row)
        require_market(today, self.data.raw_days.get(day))
        days = self.scenarios.days(today.requirements, day, settings.longest_window)
        xva, xva_inputs = self._xva_stage(today)
        capital, regime_inputs = self._capital_stage(row)
        since = yesterday.portfolio.day
        if unforecast := self._left_out_of_forecast(yesterday):
            since = int(self.scenarios.days(yesterday.requirements, since, settings.window)[0])
        fingerprint, used = self.provenance.of(
            days, since, today, yesterday, xva_inputs, regime_inputs
        )
        if reused := plan.reusable.get((day, fingerprint)):
            return Revaluation(fingerprint, [used], reused_run=reused)
        official = self._evaluated(today)
        require_a_price(today, official)
        if settings.kva.capital != "es":
            # Its stress scenarios are held from `kva` to `capital`, so they must be there to be
            # measured now. If they cannot be made, it is `kva` that fails.
            with suppress(*ANY_FAULT):
                _ready(capital).programme(official)
        is_baseline = plan.label == OFFICIAL and day == plan.days[-1]
        valuation = Valuation(yesterday, unforecast, today, official, xva, capital, is_baseline)
        said = issue_rows(
            self.provenance.notices(days, today, yesterday, xva_inputs, regime_inputs)
        )
        return Revaluation(fingerprint, [used, said, *self._curves_and_smiles(row)], valuation)

    def risk(self, date: Valuation) -> Iterator[NamedRows]:
        today, official = date.today, date.official
        yield from risk_rows(self.scenarios, today, official)
        yield from analysis_rows(today.held, official, self.settings)
        reported = self.data.reported_pnl.get(today.portfolio.day, {})
        yield from pnl_rows(
            self.scenarios, date.yesterday, date.unforecast, today, official, reported
        )
        yield from self.stress_tests.rows(today.held, official.valuation)

    def kva(self, date: Valuation) -> Iterator[NamedRows]:
        settings, official = self.settings, date.official
        model = kva_model(settings, self.market, date.today.base_market.row)
        kva = (
            economic_kva(official, model, MOST_AGED_VALUES if date.is_baseline else 0)
            if settings.kva.capital == "es"
            else _ready(date.capital).kva(official, settings.kva.capital, model)
        )
        yield from kva_rows(date.today.held, kva, official.priced)
        yield issue_rows(kva_notices(model, kva, settings.base_currency))
        if date.is_baseline:
            date.kva = kva
        elif isinstance(date.capital, CapitalStage):
            # The date waits for the others of its chunk, and only a what-if needs this.
            date.capital.stored = replace(date.capital.stored, aged=None)

    def xva(self, date: Valuation) -> Iterator[NamedRows]:
        stage = _ready(date.xva)
        yield from stage.rows(date.official)
        yield issue_rows(stage.agreements.notices(date.today.portfolio.day))
        if not date.is_baseline:
            stage.stored.clear()

    def capital(self, date: Valuation) -> Iterator[NamedRows]:
        yield from _ready(date.capital).rows(date.today.held, date.official)
