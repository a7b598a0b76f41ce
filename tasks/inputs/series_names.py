"""What the heading of a wide table's column says about its quotes."""

import re
import string

from tailbook.tasks.inputs.spelling import period_named

Fields = dict[str, str]  # `kind`, and values for its columns; also `unit` and `other_index`

CURRENCIES = frozenset(
    "AED ARS AUD BGN BRL CAD CHF CLP CNH CNY COP CYP CZK DKK EEK EUR GBP HKD HRK HUF IDR ILS INR "  # noqa: SIM905
    "ISK JPY KRW LTL LVL MTL MXN MYR NOK NZD PHP PLN ROL RON RUB SAR SEK SGD SIT SKK THB TRL TRY "
    "TWD USD ZAR".split()
)
# Bloomberg's swap tickers: the currency, and the index where it is not the currency's standard.
_SWAPS: dict[str, tuple[str, str | None]] = {
    "USOSFR": ("USD", None),
    "USSW": ("USD", "USDLIBOR3M"),
    "USSWAP": ("USD", "USDLIBOR3M"),
    "EUSA": ("EUR", None),
    "EUSWE": ("EUR", "EONIA"),
    "EESWE": ("EUR", "ESTR"),
    "BPSWS": ("GBP", None),
    "BPSW": ("GBP", "GBPLIBOR6M"),
    "SFSNT": ("CHF", None),
    "SFSW": ("CHF", "CHFLIBOR6M"),
    "JYSO": ("JPY", None),
    "JYSW": ("JPY", "JPYLIBOR6M"),
    "CDSW": ("CAD", None),
    "ADSW": ("AUD", None),
    "NDSW": ("NZD", None),
}
_VOL_CURRENCIES = {"US": "USD", "EU": "EUR", "BP": "GBP", "SF": "CHF", "JY": "JPY"}
_FIXINGS = {
    "SOFR": "SOFR", "SOFRRATE": "SOFR", "ESTR": "ESTR", "ESTRON": "ESTR", "SONIA": "SONIA",
    "SONIO/N": "SONIA", "IUDSOIA": "SONIA", "SARON": "SARON", "TONA": "TONA",
    "EUR003M": "EURIBOR3M", "EUR006M": "EURIBOR6M", "EURIBOR3M": "EURIBOR3M",
    "EURIBOR6M": "EURIBOR6M",
}  # fmt: skip
# Bloomberg writes one to eleven months as A to K.
_MONTH_LETTERS = string.ascii_uppercase[:11]
_SECTOR = re.compile(r"(\S+)(?: +\S+)? +(CURNCY|INDEX|EQUITY|COMDTY)")


def _length(years: str, letter: str) -> str | None:
    if letter == "Z":
        return period_named(f"{years}W")
    months = 12 * int(years or 0) + (_MONTH_LETTERS.find(letter) + 1 if letter else 0)
    return period_named(f"{months}M")


def _bloomberg(ticker: str) -> Fields | None:
    swap = re.fullmatch(
        rf"({'|'.join(sorted(_SWAPS, key=len, reverse=True))})(\d{{0,2}})([A-KZ]?)", ticker
    )
    if swap and (tenor := _length(swap[2], swap[3])):
        currency, index = _SWAPS[swap[1]]
        fields = {"kind": "swap_rates", "currency": currency, "tenor": tenor, "unit": "percent"}
        return fields | ({"other_index": index} if index else {})
    vol = re.fullmatch(r"(US|EU|BP|SF|JY)S([VN])(?:(\d\d)|(\d)([A-K]))(\d\d?)", ticker)
    if vol and (expiry := _length(vol[3] or vol[4], vol[5] or "")):
        return {
            "kind": "swaption_vols",
            "currency": _VOL_CURRENCIES[vol[1]],
            "expiry": expiry,
            "tenor": f"{int(vol[6])}Y",
            "strike_offset_bp": "0",
            "vol_type": "lognormal" if vol[2] == "V" else "normal",
            "unit": "percent" if vol[2] == "V" else "bp",
        }
    return None


def _public_series(code: str) -> Fields | None:
    """Series of FRED and of the Bundesbank."""
    if match := re.fullmatch(r"(DSWP|DGS)(\d+)(MO)?", code):
        tenor = match[2] + ("M" if match[3] else "Y")
        index = "USDLIBOR3M" if match[1] == "DSWP" else "UST"
        fields = {"kind": "swap_rates", "currency": "USD", "tenor": tenor, "unit": "percent"}
        return fields | {"other_index": index}
    if match := re.fullmatch(r"BBEX3\.D\.([A-Z]{3})\.([A-Z]{3})\.[A-Z0-9.]+", code):
        return {"kind": "prices", "symbol": match[2] + match[1]}
    pairs = {"DEXUSEU": "EURUSD", "DEXUSUK": "GBPUSD", "DEXJPUS": "USDJPY", "DEXSZUS": "USDCHF"}
    return {"kind": "prices", "symbol": pairs[code]} if code in pairs else None


def series_named(heading: str) -> Fields | None:
    """For a ticker, a provider's series code or a node such as 5Yx10Y."""
    text = heading.upper()
    in_sector = _SECTOR.fullmatch(text)
    code = in_sector[1] if in_sector else text
    if known := _bloomberg(code) or _public_series(code):
        return known
    if code in _FIXINGS:
        return {"kind": "fixings", "index": _FIXINGS[code]} | (
            {"unit": "percent"} if in_sector else {}
        )
    expiry, _, tenor = (period_named(part.strip()) for part in text.partition("X"))
    if expiry and tenor:
        return {"kind": "swaption_vols", "expiry": expiry, "tenor": tenor}
    is_pair = code[:3] in CURRENCIES and code[3:].lstrip("/").removesuffix("=X") in CURRENCIES
    if is_pair:
        return {"kind": "prices", "symbol": code.replace("/", "")[:6]}
    if in_sector and (in_sector[2] == "EQUITY" or (in_sector[2] == "INDEX" and code.isalpha())):
        return {"kind": "prices", "symbol": code}
    return None


def is_ticker(heading: str) -> bool:
    return bool(_SECTOR.fullmatch(heading.upper()))
