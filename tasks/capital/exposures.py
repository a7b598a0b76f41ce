"""Between checked CRIF rows and the engine's exposures."""

import polars as pl

from tailbook.engine.capital.exposures import Exposures, Factor
from tailbook.engine.capital.frtb.default_risk import maturity_share
from tailbook.engine.numerics.arrays import Ints
from tailbook.tasks.common.frames import day_numbers, floats
from tailbook.tasks.ingest.crif import FIELDS, IS_DEFAULT, LABEL1
from tailbook.tasks.settings.rule_files import rules


def crif_exposures(rows: pl.DataFrame) -> tuple[pl.DataFrame, Exposures]:
    """The trades of checked rows, and what each owns. A jump with no maturity counts in full."""
    trades = rows["book", "trade_id"].unique(maintain_order=True)
    years = pl.when(IS_DEFAULT).then(LABEL1).cast(pl.Float64, strict=False).fill_null(1.0)
    rows = rows.join(trades.with_row_index("owner"), trades.columns, maintain_order="left")
    rows = rows.with_columns(
        years=years, label1=pl.when(IS_DEFAULT).then(pl.lit("")).otherwise(LABEL1)
    )
    scaled = rows["amount"] * maturity_share(floats(rows["years"]), rules().frtb.default)
    return trades, exposures_of(rows.with_columns(amount=scaled), day_numbers(rows["owner"]))


def exposures_of(rows: pl.DataFrame, owner: Ints) -> Exposures:
    factors = rows[FIELDS].unique().sort(FIELDS)
    numbered = rows.join(factors.with_row_index("factor"), FIELDS, maintain_order="left")
    return Exposures(
        tuple(map(Factor._make, factors.rows())),
        owner,
        day_numbers(numbered["factor"]),
        floats(rows["amount"]),
    )


def exposure_rows(exposures: Exposures, owners: tuple[str, ...]) -> pl.DataFrame:
    factors = pl.DataFrame(list(exposures.factors), dict.fromkeys(FIELDS, pl.String), orient="row")
    book = pl.Series(owners, dtype=pl.String).gather(exposures.owner)
    return factors[exposures.factor].with_columns(book=book, amount=exposures.amount)
