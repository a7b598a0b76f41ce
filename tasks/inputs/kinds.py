"""The input tables: their columns, and what identifies a row."""

from dataclasses import dataclass
from typing import Literal

from tailbook.engine.products.catalogue import PRODUCTS

CellType = Literal[
    "date",
    "currency",
    "text",
    "code",
    "book",
    "any_book",
    "choice",
    "period",
    "term",
    "number",
    "offset",
    "rate",
    "ratio",
    "strike",
]


@dataclass(frozen=True)
class Column:
    name: str
    type: CellType
    required: bool = True
    choices: tuple[str, ...] = ()
    default: str | None = None
    means_empty: str | None = None  # a word that is as good as an empty cell
    other_names: tuple[str, ...] = ()  # headings that mean it in this table alone
    takes_synonyms: bool = True  # the headings that mean it in other tables


@dataclass(frozen=True)
class Kind:
    name: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    series: str | None = None  # the column that says which market a dated row belongs to
    quote: str | None = None  # a row with nothing in this column is a missing quote, not an error
    adds_up: bool = False  # rows with one key are parts of a sum, and no repeats
    is_reference: bool = False  # other tables may carry its columns beside their own

    @property
    def takes_unit(self) -> bool:
        """SABR's parameters are not all on one scale, so no one unit can be theirs."""
        return self.name != "sabr_params"

    @property
    def required(self) -> list[str]:
        return [column.name for column in self.columns if column.required]


_DATE, _CURRENCY = Column("date", "date"), Column("currency", "currency")
_EXPIRY, _TENOR = Column("expiry", "period"), Column("tenor", "period")
VOL_TYPES = ("normal", "lognormal", "shifted_lognormal")
COUPON_MONTHS = {"annual": 12, "semiannual": 6, "quarterly": 3, "monthly": 1}
VOL_KINDS = ("swaption_vols", "sabr_params", "cap_vols")
CURVE_KINDS = ("swap_rates", "zero_rates", "discount_factors")
ACTIONS = "corporate_actions"
# A seasoned trade can need their rows of any date, whether a business day or not.
KINDS_OF_ANY_AGE = frozenset(["fixings", ACTIONS])
RATINGS = ("aaa", "aa", "a", "bbb", "bb", "b", "ccc", "unrated", "defaulted", "zero_rw")
ISSUER_TYPES = ("corporate", "sovereign", "local_government")
SENIORITIES = ("covered", "senior", "non_senior", "equity")
SUPPLIED_KINDS = ("crif", "capital_charges")
SUPPLIED_CHARGES = ("specific_risk", "incremental_risk", "comprehensive_risk")
_CRIF_FACTOR = ("risk_type", "qualifier", "bucket", "label1", "label2", "credit_quality")
_EX_DATE_WORDS = ("ex_date", "exdate", "ex_dividend_date", "ex_div_date", "effective_date")
_SPLIT_WORDS = ("splits", "split_ratio", "split_factor", "stock_split", "stock_splits", "ratio")
_DIVIDEND_WORDS = (
    "dividends",
    "dividend_amount",
    "cash_dividend",
    "dividend_per_share",
    "div_cash",
)
# Not `value_date` or `effective_date`, which are a trade's start.
_VERSION_DATE = (
    "date", "as_of", "asof", "as_of_date", "business_date", "cob", "cob_date", "valuation_date",
    "snapshot_date", "valid_from",
)  # fmt: skip
_YES_OR_NO = ("true", "false")
_SYMBOL, _VOL_TYPE = Column("symbol", "code"), Column("vol_type", "choice", choices=VOL_TYPES)


def _curve(name: str, tenor: Column, quote: Column) -> Kind:
    columns = (_DATE, _CURRENCY, tenor, quote, Column("index", "code", required=False))
    return Kind(name, ("date", "currency", "index", "tenor"), columns, "currency", quote.name)


def _by_symbol(name: str, quote: Column, *others: Column) -> Kind:
    return Kind(name, ("date", "symbol"), (_DATE, _SYMBOL, quote, *others), "symbol", quote.name)


KINDS = {
    kind.name: kind
    for kind in (
        _curve("swap_rates", _TENOR, Column("rate", "rate")),
        Kind(
            "swaption_vols",
            key=("date", "currency", "expiry", "tenor", "strike_offset_bp"),
            columns=(
                _DATE,
                _CURRENCY,
                _EXPIRY,
                _TENOR,
                Column("strike_offset_bp", "offset"),
                _VOL_TYPE,
                Column("vol", "rate"),
                Column("shift", "rate", required=False),
            ),
            series="currency",
            quote="vol",
        ),
        Kind(
            "sabr_params",
            key=("date", "currency", "expiry", "tenor"),
            columns=(
                _DATE,
                _CURRENCY,
                _EXPIRY,
                _TENOR,
                *(Column(name, "rate") for name in ("alpha", "beta", "rho", "nu", "shift")),
            ),
            series="currency",
            quote="alpha",
        ),
        Kind(
            "cap_vols",
            key=("date", "currency", "tenor", "strike"),
            columns=(
                _DATE,
                _CURRENCY,
                _TENOR,
                _VOL_TYPE,
                Column("vol", "rate"),
                Column("strike", "rate", required=False, means_empty="ATM"),
                Column("shift", "rate", required=False),
            ),
            series="currency",
            quote="vol",
        ),
        _curve("zero_rates", _TENOR, Column("zero_rate", "rate")),
        _curve("discount_factors", Column("tenor", "term"), Column("discount_factor", "number")),
        Kind(
            "fixings",
            key=("date", "index"),
            columns=(_DATE, Column("index", "code"), Column("rate", "rate")),
            series="index",
            quote="rate",
        ),
        Kind(
            ACTIONS,
            key=("date", "symbol"),
            columns=(
                Column("date", "date", other_names=_EX_DATE_WORDS),
                _SYMBOL,
                Column("split", "ratio", False, other_names=_SPLIT_WORDS),
                Column("dividend", "number", False, other_names=_DIVIDEND_WORDS),
            ),
            series="symbol",
        ),
        _by_symbol("prices", Column("close", "number")),
        Kind(
            "option_vols",
            key=("date", "symbol", "expiry", "moneyness"),
            columns=(
                _DATE,
                _SYMBOL,
                _EXPIRY,
                Column("vol", "rate"),
                Column("moneyness", "rate", required=False, default="100%", means_empty="ATM"),
            ),
            series="symbol",
            quote="vol",
        ),
        _by_symbol("credit_spreads", Column("spread", "rate")),
        _by_symbol("hazard_rates", Column("hazard_rate", "rate"), Column("recovery", "rate")),
        Kind(
            "actual_pnl",
            key=("date", "book"),
            columns=(_DATE, Column("book", "any_book"), Column("pnl", "number")),
            series="book",
            quote="pnl",
        ),
        Kind(
            "hazard_curves",
            key=("date", "counterparty", "tenor"),
            columns=(_DATE, Column("counterparty", "code"), _TENOR, Column("hazard_rate", "rate")),
            series="counterparty",
            quote="hazard_rate",
        ),
        Kind(
            "netting_sets",
            key=("netting_set",),
            columns=(
                Column("netting_set", "text"),
                Column("counterparty", "text"),
                Column("hazard_rate", "rate"),
                Column("recovery", "rate"),
                Column("collateralised", "choice", False, _YES_OR_NO),
                *(
                    Column(name, "number", False)
                    for name in (
                        "threshold",
                        "minimum_transfer",
                        "mpor_days",
                        "margin_frequency_days",
                    )
                ),
                Column("initial_margin", "choice", False, _YES_OR_NO),
                Column("collateral_spread", "rate", required=False),
                Column("wrong_way", "number", required=False),
            ),
        ),
        Kind(
            "front_office_pnl",
            key=("date", "book"),
            columns=(
                _DATE,
                Column("book", "any_book"),
                Column("hypothetical", "number", other_names=("hypothetical_pnl", "hpl", "pnl")),
            ),
            series="book",
            quote="hypothetical",
        ),
        Kind(
            "capital_charges",
            key=("date", "book", "charge"),
            columns=(
                _DATE,
                Column("book", "any_book"),
                Column("charge", "choice", choices=SUPPLIED_CHARGES),
                Column("amount", "number", other_names=("value",)),
            ),
            series="book",
            quote="amount",
        ),
        Kind(
            "crif",
            key=("date", "book", "trade_id", *_CRIF_FACTOR),
            columns=(
                Column("date", "date", other_names=("valuation_date",)),
                Column(
                    "book",
                    "book",
                    False,
                    default="supplied",
                    other_names=("portfolio_id", "portfolioid"),
                ),
                Column("trade_id", "text", required=False),
                Column("risk_type", "code"),
                *(
                    Column(name, "code", False, other_names=(name.replace("label", "label_"),))
                    for name in _CRIF_FACTOR[1:]
                ),
                Column("amount", "number"),
                Column("amount_currency", "currency", required=False),
                Column("amount_usd", "number", required=False),
                Column("end_date", "date", required=False),
                Column("variant", "code", required=False),
                Column("long_short_ind", "choice", False, ("long", "short")),
                Column("covered_bond_ind", "choice", False, _YES_OR_NO),
            ),
            series="book",
            adds_up=True,
        ),
        Kind(
            "issuers",
            key=("issuer",),
            columns=(
                Column("issuer", "code", other_names=("symbol", "ticker", "underlying", "name")),
                Column("equity_bucket", "choice", False, tuple(map(str, range(1, 14)))),
                Column("credit_bucket", "choice", False, tuple(map(str, range(1, 19)))),
                Column("rating", "choice", False, RATINGS),
                Column("issuer_type", "choice", False, ISSUER_TYPES),
                Column("seniority", "choice", False, SENIORITIES),
                Column("default_probability", "rate", False, other_names=("pd",)),
                *(Column(name, "code", False) for name in ("region", "sector")),
            ),
            is_reference=True,
        ),
        Kind(
            "trades",
            key=("trade_id", "date"),
            columns=(
                Column("trade_id", "text"),
                Column("book", "book"),
                Column("product", "choice", choices=tuple(PRODUCTS)),
                _CURRENCY,
                Column("notional", "number"),
                Column("side", "choice", False, ("payer", "receiver", "call", "put")),
                *(Column(name, "term", False) for name in ("expiry", "start", "maturity")),
                Column("strike", "strike", required=False),
                Column("underlying", "code", required=False),
                Column("settlement", "choice", False, ("physical", "cash")),
                Column("netting_set", "text", required=False),
                Column("booked", "date", required=False),
                Column("closed", "date", required=False),
                Column("frequency", "choice", False, tuple(COUPON_MONTHS)),
                Column("date", "date", False, other_names=_VERSION_DATE, takes_synonyms=False),
            ),
        ),
    )
}
