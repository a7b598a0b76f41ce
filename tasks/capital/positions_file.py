"""A file of positions for the standardised measurement method of Basel I and II."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from tailbook.engine.capital.basel.positions import (
    ASSET_CLASSES,
    Leg,
    Methods,
    Positions,
    debt_weight,
    modified_duration,
)
from tailbook.engine.models.european import EuropeanOptions
from tailbook.engine.numerics.arrays import Floats
from tailbook.tasks.common.frames import floats
from tailbook.tasks.ingest.crif import LARGEST_AMOUNT
from tailbook.tasks.ingest.text_table import refuse_any
from tailbook.tasks.ingest.units import HIGHEST_BLACK_VOL, HIGHEST_RATE
from tailbook.tasks.inputs.kinds import ISSUER_TYPES, RATINGS, Column, Kind
from tailbook.tasks.inputs.spelling import LONGEST_PERIOD_YEARS, years_named
from tailbook.tasks.settings.rule_files import rules

POSITIONS = Kind(
    "positions",
    key=(),
    adds_up=True,
    columns=(
        Column("asset_class", "choice", True, ASSET_CLASSES, other_names=("risk_class", "asset")),
        Column("name", "code", False, other_names=("issuer", "symbol", "underlying")),
        Column("amount", "number", False, other_names=("market_value", "position", "exposure")),
        Column("currency", "currency", required=False),
        *(Column(name, "text", False) for name in ("maturity", "expiry")),
        *(
            Column(name, "rate", False)
            for name in ("coupon", "rate", "dividend_yield", "vol", "specific_weight")
        ),
        Column("rating", "choice", False, RATINGS),
        Column("issuer_type", "choice", False, ISSUER_TYPES),
        Column("side", "choice", False, ("call", "put"), other_names=("option",)),
        *(
            Column(name, "number", False)
            for name in ("duration", "quantity", "spot", "strike", "price")
        ),
    ),
)
_ASSET, _IS_OPTION = pl.col("asset_class"), pl.col("side").is_not_null()
_IS_DEBT = _ASSET == "interest_rate"
_RANGES = {
    **dict.fromkeys(("coupon", "rate", "dividend_yield"), (-HIGHEST_RATE, HIGHEST_RATE)),
    **dict.fromkeys(("amount", "quantity"), (-LARGEST_AMOUNT, LARGEST_AMOUNT)),
    **dict.fromkeys(("spot", "strike"), (1e-9, LARGEST_AMOUNT)),
    **dict.fromkeys(("maturity", "expiry", "duration"), (0, LONGEST_PERIOD_YEARS)),
    "vol": (0, HIGHEST_BLACK_VOL),
    "specific_weight": (0, 1),
    "price": (0, LARGEST_AMOUNT),
}


def _needed(methods: Methods) -> dict[str, pl.Expr]:
    has_duration = pl.col("duration").is_not_null() & (methods.rates == "duration")
    return {
        "amount": ~_IS_OPTION,
        "name": _ASSET != "gold",
        "maturity": _IS_DEBT,
        "coupon": _IS_DEBT & ~has_duration,
        # A position with no issuer, such as a swap's leg, says so with a weight of zero.
        "rating": _IS_DEBT & pl.col("specific_weight").is_null(),
        **dict.fromkeys(("quantity", "spot", "strike"), _IS_OPTION),
        **dict.fromkeys(("vol", "expiry"), _IS_OPTION & (methods.options != "simplified")),
    }


def checked_positions(name: str, rows: pl.DataFrame, methods: Methods) -> pl.DataFrame:
    for column in ("maturity", "expiry"):
        meanings = {text: years_named(text) for text in rows[column].drop_nulls().unique()}
        years = pl.col(column).replace_strict(meanings, default=None, return_dtype=pl.Float64)
        why = f"{column} must be years such as 2.5, or a period such as 6M"
        refuse_any(name, rows, pl.col(column).is_not_null() & years.is_null(), why)
        rows = rows.with_columns(years if meanings else pl.col(column).cast(pl.Float64))
    for column, (lowest, highest) in _RANGES.items():
        why = f"{column} must be from {lowest:g} to {highest:g}" + "; write 5% or 0.05" * (
            highest <= HIGHEST_BLACK_VOL
        )
        refuse_any(name, rows, ~pl.col(column).is_between(lowest, highest), why)
    why = "it has a strike, so `side` must say call or put"
    refuse_any(name, rows, ~_IS_OPTION & pl.col("strike").is_not_null(), why)
    rows = rows.with_columns(
        amount=pl.coalesce("amount", pl.col("quantity") * pl.coalesce("spot", "price")),
        name=pl.when(_ASSET == "gold")
        .then(pl.lit("GOLD"))
        .when(_ASSET == "fx")
        .then(pl.coalesce("name", "currency"))
        .otherwise("name"),
        currency=pl.when(_ASSET.is_in(["interest_rate", "equity", "equity_index"]))
        .then("currency")
        .fill_null(methods.currency),
    )
    for column, is_needed in _needed(methods).items():
        lack = pl.format(f"this {{}} position needs `{column}`", _ASSET)
        refuse_any(name, rows, is_needed & pl.col(column).is_null(), lack)
    is_foreign = pl.col("name").str.contains("^[A-Z]{3}$") & (pl.col("name") != methods.currency)
    why = f"an fx position must name a currency other than {methods.currency}; see --currency"
    refuse_any(name, rows, (_ASSET == "fx") & ~is_foreign, why)
    if methods.options == "simplified":
        why = "the simplified approach is for bought options only; choose another with --options"
        refuse_any(name, rows, _IS_OPTION & (pl.col("quantity") < 0), why)
    # Opposite positions in one issue are left out of its ladder (MAR40.25).
    terms = pl.exclude("line", "amount", "quantity", "spot", "price")
    bonds = rows.filter(_IS_DEBT & ~_IS_OPTION).group_by(terms, maintain_order=True)
    netted = bonds.agg(pl.first("line"), pl.sum("amount"))
    others = rows.filter(~_IS_DEBT | _IS_OPTION, pl.col("quantity").ne_missing(0))
    return pl.concat([others, netted], how="diagonal")


def _specific(rows: pl.DataFrame) -> Floats:
    asset, basel = rows["asset_class"][0], rules().basel
    weights = np.full(len(rows), basel.equity_specific.get(asset, 0.0))
    if asset == "interest_rate":
        for place, (rating, kind, years) in enumerate(
            rows["rating", "issuer_type", "maturity"].rows()
        ):
            weights[place] = debt_weight(
                basel, (rating or "unrated").upper(), years, is_sovereign=kind == "sovereign"
            )
    stated = floats(rows["specific_weight"])
    return np.where(np.isnan(stated), weights, stated)


def _positions(rows: pl.DataFrame) -> Positions:
    """Of one underlying. A bond with no yield is at par, and an option has no interest rate."""
    asset, name, currency, side = rows["asset_class", "name", "currency", "side"].row(0)

    def column(name: str, otherwise: Floats | float = np.nan) -> Floats:
        return np.where(rows[name].is_null().to_numpy(), otherwise, floats(rows[name]))

    years, coupon, expiry = column("maturity", 0.0), column("coupon", 0.0), column("expiry", 0.0)
    legs, amount, options, value = [], column("amount"), None, None
    if asset == "interest_rate":
        duration = column("duration", modified_duration(coupon, years, column("rate", coupon)))
        legs = [
            Leg(1, years, coupon, duration),
            *([Leg(-1, expiry, coupon, expiry)] if side else []),
        ]
    if side:
        rate = column("rate", 0.0)
        options = EuropeanOptions(
            column("quantity") * np.exp(-rate * expiry),
            column("spot") * np.exp((rate - column("dividend_yield", 0.0)) * expiry),
            column("strike"),
            column("vol") * np.sqrt(column("expiry")),
            np.where(rows["side"].to_numpy() == "call", 1.0, -1.0),
        )
        amount, quoted = options.scale * options.forward, column("quantity") * column("price")
        value = np.where(np.isnan(quoted), options.value(), quoted)
    owner = np.zeros(len(rows), dtype=np.int64)
    return Positions(
        asset, name, currency, owner, amount, years, _specific(rows), tuple(legs), options, value,
        column("spot"),
    )  # fmt: skip


def positions_of(rows: pl.DataFrame) -> Iterator[Positions]:
    marked = rows.with_columns(is_option=_IS_OPTION)
    return map(_positions, marked.partition_by("asset_class", "name", "currency", "is_option"))
