"""The netting sets known to a run: the agreement of each, or why it was refused."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from tailbook.engine.notices import Notice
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
    doubts: dict[str, tuple[str, str]] = field(default_factory=dict)  # likewise, of usable ones

    def __bool__(self) -> bool:
        return bool(self.usable or self.refused)

    def notices(self, day: int) -> list[Notice]:
        return [
            Notice(day, "netting_sets", name, check, "warning", "flagged", detail)
            for name, (check, detail) in self.doubts.items()
        ]


def _stated(row: Mapping[str, Any]) -> list[str]:
    """The columns that speak of collateral. Zero is a term like any other."""
    margin = ["initial_margin"] * (row["initial_margin"] == "true")
    return [column for column in _TERMS if row[column] is not None] + margin


def _doubt(row: Mapping[str, Any]) -> tuple[str, str] | None:
    stated = ", ".join(f"`{column}`" for column in _stated(row))
    if stated and row["collateralised"] == "false":
        return "contradictory_terms", (
            f"`collateralised` is no, so it is valued without collateral, although it has {stated}"
        )
    if stated and not row["collateralised"] and row["threshold"] is None:
        return "implied_collateral", (
            f"it has {stated}, so it is taken as collateralised with a threshold of 0. "
            "Fill in `collateralised` or `threshold`"
        )
    return None


def _agreement(row: Mapping[str, Any]) -> Agreement:
    """If `collateralised` is empty, any term of collateral says that it is."""
    terms = {name: row[column] for column, name in _TERMS.items() if row[column] is not None}
    has_margin = row["initial_margin"] == "true"
    is_collateralised = row["collateralised"] == "true" if row["collateralised"] else _stated(row)
    return Agreement(
        row["counterparty"],
        Credit(TermRates.flat(row["hazard_rate"]), row["recovery"]),
        Collateral(**terms, has_initial_margin=has_margin) if is_collateralised else None,
        row["wrong_way"] or 0.0,
    )


def agreements_of(rows: pl.DataFrame, invalid: pl.DataFrame) -> Agreements:
    faults = invalid.reverse()["netting_set", "check_name", "detail"].rows()
    refused = {name: (check, detail) for name, check, detail in faults}
    usable = rows.filter(~pl.col("netting_set").is_in(list(refused))).to_dicts()
    return Agreements(
        {row["netting_set"]: _agreement(row) for row in usable},
        refused,
        {row["netting_set"]: doubt for row in usable if (doubt := _doubt(row))},
    )
