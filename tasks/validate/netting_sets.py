"""The netting sets known to a run: the agreement of each, or why it was refused."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from tailbook.engine.xva.terms import Agreement, Collateral, Credit, TermRates

_TERMS = {
    "threshold": "threshold",
    "minimum_transfer": "minimum_transfer",
    "mpor_days": "mpor_days",
    "margin_frequency_days": "margin_frequency_days",
    "collateral_spread": "spread",
}


@dataclass(frozen=True)
class Agreements:
    usable: dict[str, Agreement] = field(default_factory=dict)
    refused: dict[str, tuple[str, str]] = field(default_factory=dict)  # the check, and why

    def __bool__(self) -> bool:
        return bool(self.usable or self.refused)


def _agreement(row: Mapping[str, Any]) -> Agreement:
    """If `collateralised` is empty, any term of collateral above zero says that it is."""
    terms = {name: row[column] for column, name in _TERMS.items() if row[column] is not None}
    has_margin = row["initial_margin"] == "true"
    is_implied = has_margin or any(terms.get(name) for name in ("threshold", "minimum_transfer"))
    is_collateralised = row["collateralised"] == "true" if row["collateralised"] else is_implied
    return Agreement(
        row["counterparty"],
        Credit(TermRates.flat(row["hazard_rate"]), row["recovery"]),
        Collateral(**terms, has_initial_margin=has_margin) if is_collateralised else None,
        row["wrong_way"] or 0.0,
    )


def agreements_of(rows: pl.DataFrame, invalid: pl.DataFrame) -> Agreements:
    faults = invalid.reverse()["netting_set", "check_name", "detail"].rows()
    refused = {name: (check, detail) for name, check, detail in faults}
    usable = rows.filter(~pl.col("netting_set").is_in(list(refused))).iter_rows(named=True)
    return Agreements({row["netting_set"]: _agreement(row) for row in usable}, refused)
