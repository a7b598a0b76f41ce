"""The regulatory capital of one day, as far as that day alone decides it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from tailbook.engine.capital.charge import Charge, Regime
from tailbook.engine.capital.inputs import CapitalInputs
from tailbook.engine.capital.internal.scenario_sets import Designer
from tailbook.engine.capital.internal.stress_window import Moves
from tailbook.engine.capital.issuers import Issuers
from tailbook.engine.capital.programme import Programme, Revalued, Windows
from tailbook.engine.capital.regimes import (
    CapitalModel,
    Past,
    charges_of,
    frtb_standardised,
    standardised_charges,
    stressed_vars,
)
from tailbook.engine.kva.aged_book import MOST_AGED_VALUES, Kva, KvaModel
from tailbook.engine.kva.regulatory import Charging, regulatory_kva
from tailbook.engine.measures.hierarchy import NO_BOOK
from tailbook.engine.notices import Notice, nearest
from tailbook.engine.scenarios.historical import History
from tailbook.engine.sensitivities.stress import period_moves
from tailbook.engine.time.dates import to_date
from tailbook.tasks.capital import tables
from tailbook.tasks.capital.model import capital_model
from tailbook.tasks.capital.supplied import Supplied
from tailbook.tasks.common.frames import NamedRows
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.risk.scenarios import Evaluation
from tailbook.tasks.risk.tables import failure_rows, issue_rows, shares_of
from tailbook.tasks.settings import Settings
from tailbook.tasks.settings.capital import INTERNAL_REGIMES
from tailbook.tasks.validate.issuers import KnownIssuers
from tailbook.tasks.validate.portfolio import Holdings

_ASSUMED = {
    "equity_bucket": "is in the other sector of equities",
    "credit_bucket": "is in the other sector of credit",
    "rating": "counts as unrated",
    "default_probability": "takes the probability of its rating under [capital.default]",
}


@dataclass(frozen=True)
class StoredCapital:
    """What a what-if needs."""

    regimes: list[Regime] = field(default_factory=list)  # those that have a figure
    inputs: CapitalInputs = field(default_factory=lambda: CapitalInputs(()))
    aged: list[CapitalInputs] | None = None  # behind a regulatory KVA, if they fit
    windows: Windows = field(default_factory=dict)
    issuers: KnownIssuers = field(default_factory=KnownIssuers)


def programme_of(
    official: Evaluation,
    history: History | None,
    settings: Settings,
    issuers: KnownIssuers,
    windows: Windows,
    *,
    is_part: bool = False,
) -> Programme:
    base_market, model = official.context.base_market, capital_model(settings)
    moves = Moves(np.empty(0, dtype=np.int64), {}, {})
    if history:
        moves = Moves.of(history.market.days, period_moves(base_market, history)).between(
            0, base_market.day
        )
    designer = Designer(
        official.context,
        official.daily,
        moves,
        None,
        model.estimator,
        model.rules.internal,
        is_part,
    )
    return Programme(
        designer,
        official.result.market,
        official.valuation,
        settings.needed_regimes(base_market.day),
        windows,
        model,
        Issuers(issuers.stated, model.rules),
    )


def charging(regime: Regime, official: Evaluation, model: CapitalModel, past: Past) -> Charging:
    level = model.rules.internal.var_confidence
    var = tuple(m for m in official.reading.measures if (m.name, m.confidence) == ("var", level))
    reading = replace(official.reading, measures=var)
    return lambda inputs: charges_of(regime, inputs, model, past, reading)


class CapitalStage:
    """The internal models also need earlier days, and are charged when the day is published."""

    def __init__(
        self,
        data: MarketData,
        history: History | None,
        settings: Settings,
        issuers: KnownIssuers,
        row: int,
    ) -> None:
        self.settings, self.issuers, self.day = settings, issuers, int(data.market.days[row])
        self.regimes, self.model = settings.capital.regimes_on(self.day), capital_model(settings)
        needed = settings.needed_regimes(self.day)
        self.history = history if set(needed) & set(INTERNAL_REGIMES) else None
        self.is_on, self.stored = bool(needed), StoredCapital()
        self.supplied = Supplied(
            data.supplied,
            data.market.days[: row + 1],
            settings.data.max_fill_days,
            self.model.rules.internal.average_days,
        )
        self._programme: Programme | None = None

    @property
    def digest(self) -> bytes:
        """Of its inputs other than the market and the trades."""
        return repr(self.issuers).encode() + self.supplied.digest if self.is_on else b""

    @property
    def rests_on(self) -> dict[str, int]:
        """The first day of each such input that bears on it."""
        return {"issuers": self.day} | self.supplied.first_days if self.is_on else {}

    @property
    def searches_all(self) -> bool:
        return not (self.settings.capital.window or self.settings.capital.search_from)

    def programme(self, official: Evaluation) -> Programme:
        window = self.settings.capital.window
        if self._programme is None:
            windows = dict.fromkeys(INTERNAL_REGIMES, window) if window else {}
            self._programme = programme_of(
                official, self.history, self.settings, self.issuers, windows
            )
            chosen = {name: sets.window for name, sets in self._programme.sets.items()}
            self.stored = StoredCapital(windows=chosen, issuers=self.issuers)
        return self._programme

    def kva(self, official: Evaluation, regime: Regime, model: KvaModel) -> Kva:
        charges = charging(regime, official, self.model, Past())
        kva, aged = regulatory_kva(self.programme(official), regime, charges, model)
        size = sum(
            pnl.size for one in aged for pnl in {id(p): p for p in one.pnl.values()}.values()
        )
        self.stored = replace(self.stored, aged=aged if size <= MOST_AGED_VALUES else None)
        return kva

    def _standardised_rows(
        self, held: Holdings, official: Evaluation, own: Revalued, inputs: CapitalInputs
    ) -> Iterator[NamedRows]:
        found, names = frtb_standardised(inputs, self.model), inputs.books.names
        yield from tables.charge_rows(
            "frtb_sa", dict(zip(names, standardised_charges(found), strict=True))
        )
        for trades, books, exposures in (
            (held.names, held.books, own.by_trade),
            self.supplied.by_trade,
        ):
            numbers = np.array([*map(names.index, books.names), NO_BOOK])
            shares = found.shares(exposures, numbers[books.lineage[books.leaf]])[..., None]
            is_priced = official.valued if trades is held.names else np.ones(len(trades), np.bool_)
            rows = shares_of(replace(held, names=trades, books=books), is_priced, shares)[0]
            yield "capital_contributions", rows.with_columns(regime=pl.lit("frtb_sa"))

    def _notices(self, programme: Programme, inputs: CapitalInputs) -> Iterator[Notice]:
        def flagged(key: str, doubts: dict[str, str]) -> list[Notice]:
            return tables.doubt_notices(self.day, "capital", key, doubts)

        for regime, why in programme.refused.items():
            yield from flagged(regime, Charge.unknown(why).doubts)
        for regime, sets in programme.sets.items():
            yield from flagged(regime, sets.doubts)
        by_issuer = defaultdict(list)
        for name, column in sorted(programme.issuers.assumed):
            by_issuer[name].append(f"has no {column}, and {_ASSUMED[column]}")
        for name, lacks in by_issuer.items():
            yield from flagged(name, {"unknown_issuer": f"in `issuers` it {'; it '.join(lacks)}"})
        desks = set(map(self.model.desk_of, inputs.leaves))
        for desk in sorted(self.model.standardised_desks - desks):
            detail = f"it is in `standardised_desks`, but is no desk{nearest(desk, desks)}"
            yield from flagged(desk, {"unknown_desk": detail})
        if len(inputs.supplied.amount):
            for regime in (one for one in self.regimes if one.startswith("basel")):
                yield from flagged(
                    regime, {"crif_left_out": "it lacks the trades that are in `crif`"}
                )
        for book in sorted(self.supplied.charges().keys() - set(inputs.books.names)):
            yield from flagged(
                book, {"unknown_book": "it is in `capital_charges`, but has no trades"}
            )
        for name, (check, detail) in self.issuers.refused.items():
            yield Notice(self.day, "issuers", name, check, "error", "quarantined", detail)
        yield from self.supplied.notices()

    def _regime_rows(self, held: Holdings, official: Evaluation) -> Iterator[NamedRows]:
        programme = self.programme(official)
        regimes = [regime for regime in self.regimes if regime in programme.regimes]
        own = programme.revalued(self.day, regimes)
        inputs = own.inputs + self.supplied.sensitivities()
        self.stored = replace(self.stored, regimes=regimes, inputs=inputs)
        for left_out_of in dict.fromkeys(name for name, _ in own.failures):
            failures = (failure for name, failure in own.failures if name == left_out_of)
            yield failure_rows(held, failures, left_out_of)
        yield from tables.input_rows(inputs, self.model.rules.internal.horizons)
        if "frtb_sa" in regimes:
            yield from self._standardised_rows(held, official, own, inputs)
        if "basel_standardised" in regimes:
            charges = charging("basel_standardised", official, self.model, Past())(own.inputs)
            yield from tables.charge_rows("basel_standardised", charges)
        if "basel_2_5" in regimes:
            supplied, stressed = self.supplied.charges(), stressed_vars(own.inputs, self.model)
            measures = {
                book: {"stressed_var_1d": value} | supplied.get(book, {})
                for book, value in zip(held.books.names, stressed.tolist(), strict=True)
            }
            yield "capital_measures", tables.value_rows(measures, "item")
        for regime in sorted(set(regimes) & programme.sets.keys()):
            first, last = map(to_date, programme.sets[regime].window)
            window = {"regime": regime, "first_date": first, "last_date": last}
            is_searched = self.settings.capital.window is None
            yield "stress_windows", pl.DataFrame([window | {"is_searched": is_searched}])

    def rows(self, held: Holdings, official: Evaluation) -> Iterator[NamedRows]:
        if self.regimes:
            yield from self._regime_rows(held, official)
        if self.is_on:
            yield issue_rows(self._notices(self.programme(official), self.stored.inputs))
