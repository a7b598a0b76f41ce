"""What a what-if starts from: the latest official date's P&L vectors, and their market."""

import importlib
import io
import pickle
from dataclasses import dataclass
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.kva.capital_paths import PathPnl
from tailbook.engine.market.factors import MarketRequirements
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.time.dates import to_day
from tailbook.tasks.capital.stage import StoredCapital
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.publish.pending import StoredDay
from tailbook.tasks.store.database import (
    insert,
    sql,
)
from tailbook.tasks.xva.stage import StoredSet

_OUR_RECORDS = {
    "Vectors", "MarketData", "Market", "Fixings", "CurveHistory",
    "SmileHistory", "SeriesHistory", "RatesModel", "SwapConvention", "Backbone", "Smiles", "Nodes",
    "Period", "Grid", "PathPnl", "StoredSet", "Agreement", "Credit", "TermRates", "Collateral",
    "QuickAllocation", "StoredCapital", "CapitalInputs", "Exposures", "Factor", "SetName",
    "KnownIssuers", "FactorGroup", "FactorType", "IndexId", "DiscountId", "SwapCurves", "Curves",
    "PriceAdjustments", "CorporateAction", "RoundJump",
}  # fmt: skip
_NUMPY_PARTS = {"ndarray", "dtype", "scalar", "_reconstruct", "_frombuffer"}


@dataclass(frozen=True)
class Vectors:
    requirements: MarketRequirements
    books: tuple[str, ...]
    pnl: Floats  # [book, scenario]
    kva_days: Ints
    kva_pnl: list[PathPnl]  # on each day but the last, of as many of the first books as fit
    netting_sets: dict[str, StoredSet]
    capital: StoredCapital


class _RecordsOnly(pickle.Unpickler):
    """A database from elsewhere must not be able to run code."""

    def find_class(self, module: str, name: str) -> Any:
        allowed = {"tailbook": _OUR_RECORDS, "numpy": _NUMPY_PARTS}.get(
            module.partition(".")[0], ()
        )
        if name not in allowed or "__main__" in module:
            raise pickle.UnpicklingError(f"{module}.{name} is not a record of tailbook")
        return getattr(importlib.import_module(module), name)


def baseline_rows(part: str, record: object) -> pl.DataFrame:
    return pl.DataFrame({"part": part, "content": [pickle.dumps(record, protocol=5)]})


def unpacked(content: bytes) -> Any:
    return _RecordsOnly(io.BytesIO(content)).load()


def renew_baseline(connection: Connection, plan: Plan, data: MarketData, last: StoredDay) -> None:
    """The market is renewed even for an unchanged date: it may now have what a new trade needs."""
    if not last.error:
        market, history = data.between(data.window_start(plan, last.day), last.day).market, None
        first, until = connection.execute(sql("stress_span"), [last.run_id]).fetchall()[0]
        if data.stress_history and first:
            eve = int(plan.calendar.advance(to_day(first), -1))
            history = data.stress_history.between(eve, to_day(until))
        recent = MarketData(
            market, data.fixings, stress_history=history, expiry_curves=data.expiry_curves
        )
        connection.execute(sql("forget_whatif_market"), [last.run_id])
        insert(
            connection,
            "whatif_basis",
            baseline_rows("market", recent).with_columns(run_id=last.run_id),
        )
    connection.execute(sql("forget_whatif_baselines"))
