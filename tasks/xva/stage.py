"""The XVA of each netting set on one day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tailbook.engine.market.factors import MarketRequirements
from tailbook.engine.notices import Failure, Notice, nearest
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.scenarios.base_market import ShockConvention
from tailbook.engine.time.dates import to_day
from tailbook.engine.xva.adjustments import QuickAllocation, Simulation
from tailbook.engine.xva.calibration import Calibration, Choices
from tailbook.engine.xva.netting_set import NettingSet, model_requirements
from tailbook.engine.xva.terms import Agreement, UnusableSetError
from tailbook.tasks.common.frames import NamedRows
from tailbook.tasks.common.wording import counted
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.risk.scenarios import DayBook, Evaluation, Scenarios
from tailbook.tasks.risk.tables import failure_rows, issue_rows
from tailbook.tasks.validate.netting_sets import Agreements
from tailbook.tasks.xva import tables
from tailbook.tasks.xva.credit import DayCredit

# Of the sum of the sizes of the trades' values.
LARGEST_MODEL_GAP = 0.05


@dataclass(frozen=True)
class StoredSet:
    """What a what-if needs of a netting set."""

    agreement: Agreement
    trade_ids: list[str]
    values: dict[str, float]
    quick: QuickAllocation | None


def calibration_of(scenarios: Scenarios, row: int) -> Calibration:
    settings, chosen = scenarios.settings, scenarios.settings.xva
    choices = Choices(
        chosen.mean_reversion,
        chosen.calibration_tenor_years,
        chosen.correlations,
        settings.scenarios.window,
        settings.data.max_fill_days,
        chosen.match_values,
    )
    convention = ShockConvention(
        replace(settings.shock_convention(settings.methods[0]).smile, parameterisation="sabr")
    )
    return Calibration(scenarios.daily(convention), row, scenarios.static, choices)


class XvaStage:
    def __init__(
        self, scenarios: Scenarios, data: MarketData, agreements: Agreements, book: DayBook
    ) -> None:
        self.settings, self.threads, self.book = scenarios.settings, scenarios.threads, book
        row, first = book.base_market.row, self.settings.xva.first_date
        self.agreements = (
            Agreements() if first and book.portfolio.day < to_day(first) else agreements
        )
        self.calibration = calibration_of(scenarios, row)
        days = data.market.days[row - self.settings.scenarios.window : row + 1]
        self.credit = DayCredit(data.hazard_curves, days, self.settings.data.max_fill_days)
        self.stored: dict[str, StoredSet] = {}

    @property
    def requirements(self) -> MarketRequirements:
        return (
            model_requirements(self.book.portfolio, self.calibration)
            if self.agreements
            else frozenset()
        )

    @property
    def digest(self) -> bytes:
        """Of its inputs other than the market and the trades."""
        sets = self.agreements.usable.values()
        credit = [(self.credit.curve(one), *self.credit.notices(one)) for one in sets]
        unused = self.credit.unused(self.agreements)
        return repr((self.agreements, credit, unused)).encode() if self.agreements else b""

    def _set_rows(self, name: str, members: Ints, official: Evaluation) -> Iterator[NamedRows]:
        written, held, note = self.agreements.usable[name], self.book.held, self.calibration.note
        agreement, pv = self.credit.applied(written), official.pv[members]
        self.calibration.notices += self.credit.notices(written)
        found = None
        if len(members) and len(
            (trades := NettingSet(held.trades[members], self.calibration)).flows.legs.trade
        ):
            found = Simulation(trades, agreement, self.settings.xva.model).run(self.threads)
        explained = found and found.explanation
        self.stored[name] = StoredSet(
            agreement,
            held.names["trade_id"].gather(members).to_list(),
            found.values if found else {},
            explained.quick if explained else None,
        )
        source = "hazard_curves" if self.credit.curve(written) else "netting_sets"
        yield from tables.total_rows(agreement.counterparty, source, pv, found)
        if not (found and explained):
            return
        yield from tables.profile_rows(found, explained)
        yield from tables.share_rows(held, members, explained)
        pv = pv - official.valuation.portfolio.settled[members]
        if (gap := abs(found.model_values.sum() - pv.sum())) > LARGEST_MODEL_GAP * np.abs(
            pv
        ).sum() + 1:
            note(
                name,
                "model_gap",
                f"the model misses its PV of {pv.sum():,.0f} by {gap:,.0f}",
            )
        if (share := max(explained.undefined.values(), default=0.0)) > tables.LEAST_UNDEFINED_SHARE:
            detail = f"up to {share:.1%} of an adjustment is split where net value or delta is flat"
            note(name, "flat_allocation", detail)

    def rows(self, official: Evaluation) -> Iterator[NamedRows]:
        if not self.agreements:
            return
        held, day, refused = self.book.held, self.book.portfolio.day, self.agreements.refused
        is_member = official.valued.copy()
        is_member[list(self.book.portfolio.delivered)] = False
        named = held.netting_set.to_frame().with_row_index().filter(is_member).drop_nulls()
        members = {
            name: np.array(rows) for name, rows in named.group_by("netting_set").agg("index").rows()
        }
        failures, notices = {}, self.calibration.notices
        for name in self.agreements.usable:
            try:
                rows = list(
                    self._set_rows(name, members.get(name, np.empty(0, dtype=np.int64)), official)
                )
                yield from (
                    (table, one.with_columns(netting_set=pl.lit(name))) for table, one in rows
                )
            except UnusableSetError as error:
                failures[name] = str(error)
        for name, (check, detail) in refused.items():
            notices.append(Notice(day, "netting_sets", name, check, "error", "quarantined", detail))
            failures[name] = detail
        for name, why in failures.items():
            lost = members[name].tolist() if name in members else []
            detail = f"its netting set {name} has no XVA: {why}"
            yield failure_rows(
                held, [Failure(trade, "unusable_netting_set", detail) for trade in lost], "xva"
            )
        for name in sorted(members.keys() - self.agreements.usable.keys() - refused.keys()):
            detail = f"it has {counted(len(members[name]), 'trade')}, but is not in `netting_sets`"
            self.calibration.note(name, "unknown_netting_set", detail)
        pairs = self.calibration.factor_pairs
        for key in sorted(self.settings.xva.correlations.keys() - pairs):
            detail = f"no netting set has these two factors{nearest(key, pairs)}"
            self.calibration.note(key, "unused_correlation", detail)
        yield tables.calibration_rows(self.calibration)
        yield issue_rows([*notices, *self.credit.unused(self.agreements)])
