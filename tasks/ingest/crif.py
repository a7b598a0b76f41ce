"""Sensitivities in the Common Risk Interchange Format: one spelling, checked against the rules."""

import re
from collections.abc import Callable

import polars as pl

from tailbook.engine.capital.exposures import Factor, UnknownFactorError
from tailbook.engine.capital.frtb.default_risk import DEFAULT_TYPES
from tailbook.engine.capital.frtb.risk_factors import (
    DIRECTIONS,
    RISK_TYPES,
    RiskWeights,
    years_label,
)
from tailbook.engine.capital.frtb.standardised import place_of
from tailbook.engine.time.dates import DAYS_PER_YEAR
from tailbook.tasks.ingest.text_table import refuse_any
from tailbook.tasks.inputs.kinds import ISSUER_TYPES, KINDS, RATINGS, SENIORITIES
from tailbook.tasks.inputs.spelling import choice_named, plain, years_named
from tailbook.tasks.settings.rule_files import rules

LARGEST_AMOUNT = 1e18
FIELDS = list(Factor._fields)
_TYPE, _AMOUNT, LABEL1 = pl.col("risk_type"), pl.col("amount"), pl.col("label1")
IS_DEFAULT, _IS_CURVATURE = _TYPE.is_in(DEFAULT_TYPES), _TYPE.str.ends_with("_CURV")
_SPELLINGS = {"INFLATION": "INFL", "XCCY_BASIS": "XCCY", "DN": "DOWN"}


def _tenor(text: str) -> str:
    years = years_named(text)
    return _SPELLINGS.get(plain(text).upper(), text) if years is None else years_label(years)


def _direction(text: str) -> str:
    """CRIF gives the signed risk weight of the shock."""
    if re.fullmatch(r"[-+]?[\d.,]*[1-9][\d.,]*%?|[-+]", text):
        return DIRECTIONS[text.startswith("-")]
    return _SPELLINGS.get(text, text)


def _choice(choices: tuple[str, ...]) -> Callable[[str], str]:
    return lambda text: (choice_named(text, choices) or text).upper()


def _respelt(
    rows: pl.DataFrame, column: str, where: pl.Expr, spell: Callable[[str], str]
) -> pl.DataFrame:
    meanings = {text: spell(text) for text in rows.filter(where)[column].unique()}
    own = pl.col(column)
    return rows.with_columns(pl.when(where).then(own.replace(meanings)).otherwise(own))


def _in_one_spelling(rows: pl.DataFrame) -> pl.DataFrame:
    everywhere, is_obligor = pl.repeat(True, pl.len()), _TYPE == "DRC_NS"
    rows = rows.with_columns(pl.col(*FIELDS, "trade_id").fill_null(""))
    for column, where, spell in (
        ("risk_type", everywhere, lambda text: plain(text).upper().replace("CURVATURE", "CURV")),
        ("label1", _IS_CURVATURE, _direction),
        ("label1", ~_IS_CURVATURE, _tenor),
        ("label2", _TYPE == "GIRR_VEGA", _tenor),
        ("label2", is_obligor, _choice(SENIORITIES)),
        ("bucket", is_obligor, _choice(ISSUER_TYPES)),
        ("bucket", everywhere, lambda text: text.removesuffix(".0")),
        ("credit_quality", IS_DEFAULT, _choice(RATINGS)),
    ):
        rows = _respelt(rows, column, where, spell)
    is_by_currency, code = (
        _TYPE.str.contains("^(GIRR|FX)_"),
        pl.col("qualifier").str.replace("/", ""),
    )
    # Some files name the curve in Qualifier, and the currency in Bucket.
    is_currency = code.str.contains("^([A-Z]{3}){1,2}$") & ~(
        _TYPE.str.starts_with("GIRR") & (code.str.len_chars() == 6)
    )
    in_bucket = ~is_currency & pl.col("bucket").str.contains("^[A-Z]{3}$")
    return rows.with_columns(
        qualifier=pl.when(~is_by_currency)
        .then("qualifier")
        .when(in_bucket)
        .then("bucket")
        .otherwise(code),
        bucket=pl.when(is_by_currency).then(pl.lit("")).otherwise("bucket"),
        label2=pl.when(is_obligor & pl.col("covered_bond_ind").eq_missing("true"))
        .then(pl.lit("COVERED"))
        .when(_TYPE.eq("GIRR_DELTA") & in_bucket & pl.col("label2").eq(""))
        .then("qualifier")
        .otherwise("label2"),
        credit_quality=pl.when(IS_DEFAULT).then("credit_quality").otherwise(pl.lit("")),
    )


def _in_currency(name: str, rows: pl.DataFrame, currency: str) -> pl.DataFrame:
    is_foreign = pl.col("amount_currency").fill_null(currency) != currency
    in_dollars = pl.col("amount_usd") if currency == "USD" else pl.lit(None, pl.Float64)
    why = pl.format(
        f"its amount is in {{}}, and the reporting currency is {currency}. Convert it, or choose "
        "that currency with --currency or `base_currency`",
        "amount_currency",
    )
    refuse_any(name, rows, is_foreign & in_dollars.is_null(), why)
    rows = rows.with_columns(amount=pl.when(is_foreign).then(in_dollars).otherwise(_AMOUNT))
    refuse_any(name, rows, ~(_AMOUNT.abs() <= LARGEST_AMOUNT), f"Amount is over {LARGEST_AMOUNT:g}")
    is_short = IS_DEFAULT & pl.col("long_short_ind").eq_missing("short")
    is_gross = _TYPE.is_in(list(rules().frtb.residual_weights))
    return rows.with_columns(
        amount=pl.when(is_short)
        .then(-_AMOUNT.abs())
        .when(is_gross)
        .then(_AMOUNT.abs())
        .otherwise(_AMOUNT)
    )


def _with_maturities(name: str, rows: pl.DataFrame) -> pl.DataFrame:
    """That of a jump to default goes into Label1, in years."""
    ends = IS_DEFAULT & pl.col("end_date").is_not_null()
    why = "its EndDate needs the day of the sensitivities; give --date"
    refuse_any(name, rows, ends & pl.col("date").is_null(), why)
    years = (pl.col("end_date") - pl.col("date")).dt.total_days() / DAYS_PER_YEAR
    rows = rows.with_columns(label1=pl.when(ends).then(years.cast(pl.String)).otherwise(LABEL1))
    is_years = (LABEL1 == "") | (LABEL1.cast(pl.Float64, strict=False) >= 0).fill_null(value=False)
    why = "the maturity of a jump to default (Label1 or EndDate) must be years from now, or empty"
    refuse_any(name, rows, IS_DEFAULT & ~is_years, why)
    return rows


def _check_factors(name: str, rows: pl.DataFrame, weights: RiskWeights) -> None:
    known = (*RISK_TYPES, *DEFAULT_TYPES, *weights.rules.residual_weights)
    why = pl.format(f"the RiskType {{}} is not one of {', '.join(known)}", _TYPE.str.head(40))
    refuse_any(name, rows, ~_TYPE.is_in(known), why)
    is_first = pl.col("variant").fill_null("1").str.contains(r"^(VARIANT)?\s*1A?(\.0)?$")
    refuse_any(name, rows, ~is_first, "only the amounts of Variant 1 and 1a can be read")
    for line, *factor in rows.unique(FIELDS, keep="first", maintain_order=True)[
        "line", *FIELDS
    ].rows():
        try:
            place_of(Factor(*factor), weights)
        except UnknownFactorError as error:
            refuse_any(name, rows, pl.col("line") == line, str(error))


def checked(name: str, rows: pl.DataFrame, currency: str) -> tuple[pl.DataFrame, list[str]]:
    """One row for each trade and factor, in the reporting currency; and notes on what is odd."""
    rows = _with_maturities(name, _in_one_spelling(rows))
    _check_factors(name, rows, RiskWeights(rules().frtb, currency, has_relief=True))
    key = KINDS["crif"].key
    rows = (
        _in_currency(name, rows, currency)
        .group_by(key, maintain_order=True)
        .agg(pl.first("line"), _AMOUNT.sort().sum())
        .select("line", *key, "amount")
    )
    shocks = rows.filter(_IS_CURVATURE).group_by("date", *FIELDS[:3]).agg(LABEL1.n_unique())
    if lone := len(shocks.filter(LABEL1 == 1)):
        return rows, [f"{lone:,} curvature factors have one shock only; the other counts as zero"]
    return rows, []
