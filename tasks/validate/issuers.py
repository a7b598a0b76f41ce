"""The issuers known to a run: what is stated of each, or why it was refused."""

from dataclasses import dataclass, field

import polars as pl

_CHOICES = ("rating", "issuer_type", "seniority")


@dataclass(frozen=True)
class KnownIssuers:
    stated: dict[str, dict[str, str | float]] = field(default_factory=dict)
    refused: dict[str, tuple[str, str]] = field(default_factory=dict)  # the check, and why


def known_issuers(rows: pl.DataFrame, invalid: pl.DataFrame) -> KnownIssuers:
    rows = rows.join(invalid, "issuer", "anti", maintain_order="left").drop("load_id", "line")
    stated = {
        row["issuer"]: {name: x for name, x in row.items() if x is not None and name != "issuer"}
        for row in rows.with_columns(pl.col(_CHOICES).str.to_uppercase()).iter_rows(named=True)
    }
    faults = invalid["issuer", "check_name", "detail"].rows()
    return KnownIssuers(stated, {name: (check, detail) for name, check, detail in faults})
