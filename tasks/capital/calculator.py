"""The standardised charge of a file of sensitivities or of positions, with no workspace."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import polars as pl
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from tailbook.engine.capital.basel.charges import basel_charge
from tailbook.engine.capital.basel.positions import (
    CommodityMethod,
    Methods,
    OptionMethod,
    RatesMethod,
    charged_amounts,
)
from tailbook.engine.capital.charge import Charge
from tailbook.engine.capital.frtb.risk_factors import RiskWeights
from tailbook.engine.capital.frtb.standardised import standardised
from tailbook.engine.capital.regimes import standardised_charges
from tailbook.tasks.capital.exposures import crif_exposures
from tailbook.tasks.capital.positions_file import POSITIONS, checked_positions, positions_of
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.outcome import Capital
from tailbook.tasks.ingest import crif
from tailbook.tasks.ingest.files import read_bytes
from tailbook.tasks.ingest.reader import Table, read_table
from tailbook.tasks.ingest.text_table import NotATableError, refuse_any
from tailbook.tasks.inputs.kinds import KINDS
from tailbook.tasks.inputs.options import ReadOptions
from tailbook.tasks.settings.rule_files import rules

MOST_UNDERLYINGS = 20_000
_UNDATED_CRIF = replace(
    KINDS["crif"],
    columns=tuple(
        replace(c, required=False) if c.name == "date" else c for c in KINDS["crif"].columns
    ),
)
_BY_TRADE = {"book": pl.String, "trade_id": pl.String, "value": pl.Float64}


class CapitalOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    currency: Annotated[str, Field(pattern="^[A-Za-z]{3}$"), AfterValidator(str.upper)]
    currency_relief: bool
    rates: RatesMethod
    commodities: CommodityMethod
    options: OptionMethod


def _rows(values: dict[str, float]) -> pl.DataFrame:
    schema = {"component": pl.String, "value": pl.Float64}
    return pl.DataFrame(list(values.items()), schema, orient="row")


def _capital(regime: str, charge: Charge, by_trade: pl.DataFrame, notes: list[str]) -> Capital:
    components = _rows(charge.components | {"total": charge.total})
    return Capital(regime, charge.total, components, _rows(charge.workings), by_trade, tuple(notes))


def _of_sensitivities(name: str, table: Table, chosen: CapitalOptions) -> Capital:
    dates = table.rows["date"]
    why = "it has another date than the first row, and a charge is that of one day"
    refuse_any(name, table.rows, pl.col("date").ne_missing(dates[0]), why)
    rows, notes = crif.checked(name, table.rows, chosen.currency)
    trades, parts = crif_exposures(rows)
    together = np.zeros(len(trades), dtype=np.int64)
    weights = RiskWeights(rules().frtb, chosen.currency, chosen.currency_relief)
    found = standardised(parts.netted(together), 1, weights)
    by_trade = trades.with_columns(value=found.shares(parts, together[:, None])[:, 0])
    return _capital("frtb_sa", standardised_charges(found)[0], by_trade, [*table.notes, *notes])


def _of_positions(name: str, table: Table, chosen: CapitalOptions) -> Capital:
    methods = Methods(chosen.currency, chosen.rates, chosen.commodities, chosen.options)
    rows = checked_positions(name, table.rows, methods)
    if (count := rows["name"].n_unique()) > MOST_UNDERLYINGS:
        raise InputError(f"{name} has {count:,} names; the limit is {MOST_UNDERLYINGS:,}.")
    (amounts,) = charged_amounts(positions_of(rows), 1, rules().basel, methods).by_owner(1)
    charge = basel_charge(amounts, rules().basel, methods)
    if math.isnan(charge.total):
        is_unpriced = pl.col("price").is_null() & (pl.col("vol") * pl.col("expiry")).is_null()
        why = "an option that hedges no position needs its `price`, or its `vol` and `expiry`"
        refuse_any(name, rows, pl.col("side").is_not_null() & is_unpriced, why)
    return _capital("basel_standardised", charge, pl.DataFrame(schema=_BY_TRADE), list(table.notes))


def capital_of_file(file: Path, chosen: CapitalOptions, options: ReadOptions) -> Capital:
    name, content = str(file), read_bytes(file)
    try:
        table = read_table(name, content, options, _UNDATED_CRIF, ("risk_type", "amount"))[0]
    except NotATableError as error:
        try:
            table = read_table(name, content, options, POSITIONS, ("asset_class",))[0]
        except NotATableError:
            raise InputError(
                f"{error} Sensitivities need RiskType and Amount, and positions `asset_class`."
            ) from None
    if table.rows.is_empty():
        raise InputError(f"{name} has a header and no rows.")
    return (_of_positions if table.kind is POSITIONS else _of_sensitivities)(name, table, chosen)
