"""Regulatory capital, and the KVA on it, before and after a file's trades."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from tailbook.engine.capital.charge import Regime
from tailbook.engine.capital.inputs import CapitalInputs
from tailbook.engine.capital.internal.formulas import Record
from tailbook.engine.capital.programme import Revalued
from tailbook.engine.capital.regimes import Past
from tailbook.engine.kva.aged_book import KvaModel
from tailbook.engine.kva.regulatory import ageing, regulatory_profiles
from tailbook.engine.notices import UnusableMarketError
from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.scenarios.historical import History
from tailbook.tasks.capital.stage import charging, programme_of
from tailbook.tasks.risk.scenarios import Evaluation
from tailbook.tasks.store.database import sql
from tailbook.tasks.store.published import current_reading
from tailbook.tasks.validate.portfolio import Holdings
from tailbook.tasks.whatif.baseline import Baseline, Refusal


def _past(baseline: Baseline) -> Past:
    """Without the averages, which would show a sixtieth of what the trades will cost."""
    supplied: dict[str, dict[str, float]] = defaultdict(dict)
    with current_reading(baseline.workspace) as connection:
        standings = dict(connection.execute(sql("whatif_desks"), [baseline.run_id]).fetchall())
        rows = connection.execute(sql("whatif_capital"), {"run_id": baseline.run_id}).fetchall()
    for book, item, value in rows:
        supplied[book][item] = value
    records = {book: Record(int(own.pop("exceptions", 0))) for book, own in supplied.items()}
    return Past(records, standings, supplied)


class CapitalChange:
    """The stress windows stay those of the stored run."""

    def __init__(
        self, baseline: Baseline, held: Holdings, added: Evaluation, refuse: Refusal
    ) -> None:
        self.baseline, self.held, self.added, self.refuse = baseline, held, added, refuse
        self.stored, market = baseline.vectors.capital, baseline.data.stress_history
        history = History(market, added.context.shock_convention) if market else None
        self.programme = programme_of(
            added,
            history,
            baseline.settings,
            self.stored.issuers,
            self.stored.windows,
            is_part=True,
        )

    def _require(self, regime: Regime) -> None:
        if regime in self.programme.refused:
            raise UnusableMarketError(f"{regime} has no figure: {self.programme.refused[regime]}.")

    def _inputs(self, found: Revalued) -> CapitalInputs:
        for _, failure in found.failures:
            raise self.refuse(self.held.names["trade_id"][failure.trade], failure.detail)
        return found.inputs

    def charges(self) -> Iterator[tuple[str, list[Floats]]]:
        """Each regime's measure, and its figures[book] before and after."""
        if not self.stored.regimes:
            return
        for regime in self.stored.regimes:
            self._require(regime)
        added = self._inputs(
            self.programme.revalued(self.added.context.base_market.day, self.stored.regimes)
        )
        past, both = _past(self.baseline), (self.stored.inputs, self.stored.inputs + added)
        for regime in self.stored.regimes:
            before, after = (
                np.array(
                    [one[book].total if book in one else 0.0 for book in self.held.books.names]
                )
                for one in map(charging(regime, self.added, self.programme.model, past), both)
            )
            yield f"capital_{regime}", [before, after]

    def kva(self, regime: Regime, model: KvaModel) -> list[Floats]:
        """[book], before and after; NaN if the aged book was too large to keep."""
        books, before = self.held.books.names, self.stored.aged
        charges = charging(regime, self.added, self.programme.model, Past())
        days, aged = ageing(self.programme, regime, model)
        added = list(map(self._inputs, aged))
        if before is None:
            return [np.full(len(books), np.nan)] * 2
        after: list[CapitalInputs] = [old + new for old, new in zip(before, added, strict=False)]
        after += max(before, added, key=len)[len(after) :]
        days = max(days, self.baseline.vectors.kva_days, key=len)
        return [
            regulatory_profiles(days, one, books, charges, model).value[0]
            for one in (before, after)
        ]
