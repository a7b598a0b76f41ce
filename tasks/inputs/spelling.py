"""Other words for our columns and values, and the spellings of periods."""

import re
import unicodedata

from tailbook.engine.products.catalogue import PRODUCTS
from tailbook.engine.time.dates import Period
from tailbook.tasks.inputs.options import Unit

LONGEST_PERIOD_YEARS = 100
_COLUMN_WORDS = {
    "date": "as_of asof as_of_date observation_date value_date valuation_date quote_date "
    "fixing_date business_date cob cob_date dates datum time_period",
    "currency": "ccy cur curr crncy currency_code",
    "tenor": "term swap_tenor swap_term underlying_tenor tail maturity",
    "rate": "swap_rate par_rate fixing fixing_rate yield mid quote value",
    "index": "index_name rate_index float_index floating_index benchmark curve",
    "zero_rate": "zero spot_rate zero_yield rate yield",
    "discount_factor": "df discount",
    "spread": "credit_spread z_spread",
    "hazard_rate": "hazard intensity",
    "recovery": "recovery_rate",
    "frequency": "coupon_frequency freq",
    "expiry": "expiration option_expiry option_tenor expiry_date expiration_date exercise_date",
    "strike_offset_bp": "strike_offset offset offset_bp strike_spread atm_offset",
    "vol_type": "voltype volatility_type quote_type type",
    "vol": "volatility implied_vol implied_volatility iv",
    "shift": "displacement",
    "nu": "volvol vol_of_vol",
    "symbol": "ticker security pair instrument issuer underlying",
    "close": "price last px_last close_price closing_price last_price",
    "trade_id": "id trade tradeid trade_ref trade_no trade_number deal deal_id reference",
    "book": "portfolio desk book_name",
    "product": "product_type trade_type instrument instrument_type type",
    "notional": "nominal principal amount quantity qty shares",
    "side": "pay_rec pay_receive payer_receiver direction call_put put_call option_type",
    "start": "start_date effective effective_date",
    "maturity": "maturity_date end end_date termination_date tenor",
    "strike": "strike_rate strike_price fixed_rate coupon",
    "underlying": "index symbol ticker issuer",
    "settlement": "settlement_type settle delivery",
    "netting_set": "nettingset netting_set_id",
    "counterparty": "cpty cp counterparty_name counterparty_id",
    "collateralised": "collateralized is_collateralised is_collateralized csa margined",
    "minimum_transfer": "mta minimum_transfer_amount",
    "mpor_days": "mpor margin_period_of_risk",
    "margin_frequency_days": "margin_frequency",
    "booked": "booking_date trade_date",
    "pnl": "p_l pl p_n_l profit profit_and_loss profit_loss actual actual_pnl actual_p_l daily_pnl",
    "var": "value_at_risk va_r var_forecast",
    "es": "expected_shortfall cvar c_va_r etl es_forecast",
    "tail_probability": "pit probability prob tail_prob u percentile p_value",
    "closed": "close_date closed_date",
}
_VALUE_WORDS = {
    "payer": "pay pays p pay_fixed payer_swaption",
    "receiver": "rec recv receive receives r receive_fixed receiver_swaption",
    "call": "c",
    "put": "p",
    "normal": "n bachelier norm nvol bpvol bp",
    "lognormal": "ln black log_normal lnvol",
    "shifted_lognormal": "sln shifted_black shifted_log_normal shiftedlognormal shifted",
    **{name: " ".join(product.other_names) for name, product in PRODUCTS.items()},
    "physical": "phys delivery",
    "true": "t yes y 1 1_0",
    "false": "f no n 0 0_0",
    "annual": "1 1y 12m a annually yearly",
    "semiannual": "2 6m s semi semi_annual semiannually",
    "quarterly": "4 3m q",
    "monthly": "12 1m m",
    "aa": "aa1 aa2 aa3",
    "a": "a1 a2 a3",
    "bbb": "baa baa1 baa2 baa3",
    "bb": "ba ba1 ba2 ba3",
    "b": "b1 b2 b3",
    "ccc": "cc c caa caa1 caa2 caa3 ca",
    "unrated": "nr not_rated non_rated",
    "defaulted": "d sd default",
    "corporate": "corporates corp",
    "sovereign": "sovereigns sov government",
    "local_government": "local_governments local municipal municipals municipality municipalities",
    "covered": "covered_bond",
    "non_senior": "nonsenior subordinated junior",
    "specific_risk": "specific src",
    "incremental_risk": "incremental irc",
    "comprehensive_risk": "comprehensive crm",
    "interest_rate": "rates rate ir bond debt",
    "equity": "stock equities",
    "equity_index": "index",
    "fx": "currency foreign_exchange",
    "commodity": "commodities",
    "long": "l",
    "short": "s",
}
_UNIT_WORDS: dict[str, Unit] = {
    "%": "percent", "pct": "percent", "percent": "percent", "in %": "percent",
    "bp": "bp", "bps": "bp", "in bp": "bp", "decimal": "decimal",
}  # fmt: skip
_UNIT_SUFFIX = re.compile(
    r"[\s_,]*[(\[]?\s*(in %|in bp|%|(?<![a-z])(?:pct|percent|bps?|decimal))\s*[)\]]?$"
)
_LEVEL_SUFFIX = re.compile(
    r"(var|es|cvar|value.at.risk|expected.shortfall)[\s_(]*(?:0[._])?([5-9]\d)(?:[._,]?(\d+))?\s*%?\)?"
)
_PERIOD = re.compile(r"(?:(\d{1,5}(?:\.\d+)?)\s*-?\s*([a-z]+)\.?\s*)")
_DAYS_AND_MONTHS = {
    word: size
    for size, words in {
        (1, 0): "d day days",
        (7, 0): "w wk wks week weeks",
        (0, 1): "m mo mos mth mths mon month months",
        (0, 12): "y yr yrs year years",
    }.items()
    for word in words.split()
}
# Empty cells, as providers and spreadsheets write them.
MISSING = r"(?i)^(|\.|-|--|n/?a|n\.a\.|nan|null|none|nd|#n/?a.*)$"


def plain(text: str) -> str:
    """`Trade ID` and `tradeId` both give `trade_id`."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", unicodedata.normalize("NFKC", text))
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def unit_named(text: str) -> Unit | None:
    return _UNIT_WORDS.get(text.lower().strip("()[] "))


def column_named(heading: str, names: list[str]) -> tuple[str | None, Unit | None]:
    """Which of `names` a heading such as `Swap Rate (%)` means, and the unit that it states."""
    if level := _LEVEL_SUFFIX.fullmatch(heading.lower()):
        heading = level[1]
    suffix = _UNIT_SUFFIX.search(heading.lower())
    stem = heading[: suffix.start()] if suffix else heading
    unit = _UNIT_WORDS[suffix[1]] if suffix else None
    words = [plain(stem), plain(stem.lower()), plain(heading)]
    exact = [name for name in names if name in words or name.replace("_", "") in words]
    similar = [name for name in names if set(words) & set(_COLUMN_WORDS.get(name, "").split())]
    return next(iter(exact + similar), None), unit


def confidence_named(heading: str) -> float | None:
    """Of a heading such as `VaR 99%` or `es_975`."""
    level = _LEVEL_SUFFIX.fullmatch(heading.lower())
    return float(f"0.{level[2]}{level[3] or ''}") if level else None


def choice_named(text: str, choices: tuple[str, ...]) -> str | None:
    """None also where the word could mean two of them, as P does for payer and put."""
    word = plain(text.lower())
    meant = [c for c in choices if word == c or word in _VALUE_WORDS.get(c, "").split()]
    return meant[0] if len(meant) == 1 else None


def period_named(text: str) -> str | None:
    """In its one canonical spelling: `12M` and `1 Yr` are 1Y, `1Y6M` and `1.5Y` are 18M."""
    text = unicodedata.normalize("NFKC", text).lower()
    if text in ("on", "o/n"):
        return "1D"
    parts = _PERIOD.findall(text)
    if not parts or _PERIOD.sub("", text) or any(word not in _DAYS_AND_MONTHS for _, word in parts):
        return None
    days, months = (
        sum(float(count) * _DAYS_AND_MONTHS[word][place] for count, word in parts)
        for place in (0, 1)
    )
    if (days, months) == (0, 1.5):  # the US Treasury's name for its six-week bill
        return "6W"
    if days % 1 or months % 1 or bool(days) == bool(months):
        return None
    if days / 366 + months / 12 > LONGEST_PERIOD_YEARS:
        return None
    if months:
        return f"{months:.0f}M" if months % 12 else f"{months / 12:.0f}Y"
    return f"{days:.0f}D" if days % 7 else f"{days / 7:.0f}W"


def years_named(text: str) -> float | None:
    """Of a number of years, or of a period."""
    if re.fullmatch(r"([0-9]{1,3}([.,][0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]{1,2})?", text):
        return float(text.replace(",", "."))
    period = period_named(text)
    return Period.parse(period).years if period else None
