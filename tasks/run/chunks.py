"""Computing the figures of a run of dates. It reads no file and no database."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

from tailbook.engine.kva.aged_book import MOST_AGED_VALUES
from tailbook.engine.notices import UnusableMarketError
from tailbook.engine.scenarios.historical import History
from tailbook.tasks.capital.stage import CapitalStage
from tailbook.tasks.common.errors import TailbookError
from tailbook.tasks.common.workspace import utc_now
from tailbook.tasks.kva.stage import economic_kva, kva_model, kva_notices
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.plan.dates import Plan, code_version
from tailbook.tasks.publish.baseline import Vectors, basis_rows
from tailbook.tasks.risk import tables
from tailbook.tasks.risk.analysis import analysis_rows
from tailbook.tasks.risk.measures import require_a_price, risk_rows
from tailbook.tasks.risk.pnl import pnl_rows
from tailbook.tasks.risk.scenarios import DayBook, Scenarios
from tailbook.tasks.risk.stress import StressTests
from tailbook.tasks.risk.tables import NamedRows
from tailbook.tasks.run.provenance import Provenance, require_market
from tailbook.tasks.store.database import OFFICIAL
from tailbook.tasks.validate.portfolio import Portfolio
from tailbook.tasks.xva.stage import XvaStage

# A batch is computed, then stored. These bound its overhead and its memory.
MOST_DAYS_PER_CHUNK = 40
MOST_TRADE_DAYS_PER_BATCH = 500_000


@dataclass(frozen=True)
class Batch:
    """Some of a plan's dates, with all that is needed to compute them."""

    plan: Plan
    days: tuple[int, ...]
    data: MarketData
    portfolio: Portfolio


@dataclass(frozen=True)
class DayResult:
    day: int
    started: datetime
    finished: datetime
    fingerprint: str | None = None
    reused_run: int | None = None
    error: str | None = None
    tables: list[NamedRows] = field(default_factory=list)


def batches(plan: Plan, data: MarketData, portfolio: Portfolio, workers: int = 1) -> list[Batch]:
    even_share = -(-len(plan.days) // max(workers, 1))
    size = min(
        max(MOST_TRADE_DAYS_PER_BATCH // len(portfolio.rows), 1), MOST_DAYS_PER_CHUNK, even_share
    )
    groups = [plan.days[first : first + size] for first in range(0, len(plan.days), size)]
    return [
        Batch(plan, days, data.between(data.window_start(plan, days[0]), days[-1]), portfolio)
        for days in groups
    ]


class _Calculator:
    """Holds what the dates of a batch share."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.settings, self.market = batch, batch.plan.settings, batch.data.market
        self.scenarios = Scenarios(batch.data, self.settings)
        self.provenance = Provenance(batch.data, self.settings)
        self.stress_tests = StressTests(batch.data, self.settings)
        self.books: dict[int, DayBook] = {}
        past, terms = batch.data.stress_history, self.settings.terms(self.settings.methods[0])
        self.stress_history = History(past, terms) if past else None

    def day_book(self, row: int) -> DayBook:
        if row not in self.books:
            held = self.batch.portfolio.held_on(int(self.market.days[row]))
            self.books = {other: book for other, book in self.books.items() if other == row - 1}
            self.books[row] = self.scenarios.book(held, row)
        return self.books[row]

    def result(self, day: int) -> DayResult:
        started, row = utc_now(), self.market.row_of(day)
        try:
            yesterday, today = self.day_book(row - 1), self.day_book(row)
            require_market(today)
            days = self.scenarios.days(today.needs, day, self.settings.longest_window)
            xva = XvaStage(self.scenarios, self.batch.data, self.batch.portfolio.agreements, today)
            capital = CapitalStage(
                self.batch.data,
                self.stress_history,
                self.settings,
                self.batch.portfolio.issuers,
                row,
            )
            fingerprint, used = self.provenance.of(days, today, yesterday, xva, capital)
            if reused := self.batch.plan.reusable.get((day, fingerprint)):
                return DayResult(day, started, utc_now(), fingerprint, reused, tables=[used])
            rows = [
                used,
                *self.figures(yesterday, today, xva, capital),
                *self.curves_and_smiles(row),
            ]
        except UnusableMarketError as error:
            return DayResult(day, started, utc_now(), error=str(error))
        return DayResult(day, started, utc_now(), fingerprint, tables=rows)

    def curves_and_smiles(self, row: int) -> Iterator[NamedRows]:
        for history in self.market.rates.values():
            if history.curves.on_curve(row).any():
                yield from tables.curve_rows(history.curves, row)
                yield tables.smile_rows(history, row)

    def figures(
        self, yesterday: DayBook, today: DayBook, xva: XvaStage, capital: CapitalStage
    ) -> Iterator[NamedRows]:
        settings, plan, held, day = self.settings, self.batch.plan, today.held, today.desk.day
        official = self.scenarios.evaluate(today, settings.methods[0])
        require_a_price(today, official)
        yield from risk_rows(self.scenarios, today, official)
        model = kva_model(settings, self.market, today.today.row)
        serves_whatif = plan.label == OFFICIAL and day == plan.days[-1]
        kept = MOST_AGED_VALUES if serves_whatif else 0
        kva = (
            economic_kva(official, model, kept)
            if settings.kva.capital == "es"
            else capital.kva(official, settings.kva.capital, model)
        )
        yield from tables.kva_rows(held, kva, official.priced)
        yield tables.issue_rows(kva_notices(model, kva, settings.base_currency))
        yield from analysis_rows(held, official, settings)
        reported = self.batch.data.reported_pnl.get(day, {})
        yield from pnl_rows(self.scenarios, yesterday, today, official, reported)
        yield from self.stress_tests.rows(held, official.bench)
        yield from xva.rows(official)
        yield from capital.rows(held, official)
        if serves_whatif:
            vectors = Vectors(
                today.needs,
                held.books.names,
                official.result.pnl,
                kva.days,
                kva.pnl,
                xva.stored,
                capital.stored,
            )
            yield "whatif_basis", basis_rows("vectors", vectors)


def compute_batch(batch: Batch) -> list[DayResult]:
    if batch.plan.code_version != code_version():
        raise TailbookError(
            f"A worker runs tailbook {code_version()}, and the backfill {batch.plan.code_version}. "
            "Install the same version on both."
        )
    calculator = _Calculator(batch)
    return [calculator.result(day) for day in batch.days]
