"""The market data file of the Open Source Risk Engine: date, quote key and value on each line."""

import re
from collections import Counter, defaultdict

import polars as pl

from tailbook.engine.market.conventions import BUILT_IN
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.ingest.text_table import TextTable
from tailbook.tasks.inputs.kinds import KINDS
from tailbook.tasks.inputs.series_names import Fields
from tailbook.tasks.inputs.spelling import period_named

FORM = "ORE market data"
_FIRST_QUOTE = re.compile(r"\s*[\d-]{8,10}[ \t,;]+[A-Z_]+/[A-Z_]+/\S+?[ \t,;]+\S+\s*$")
_VOL_TYPES = {"RATE_NVOL": "normal", "RATE_LNVOL": "lognormal", "RATE_SLNVOL": "shifted_lognormal"}
_SPOT_LAGS = ("0D", "1D", "2D")


def is_market_file(text: str) -> bool:
    lines = (line for line in text[:100_000].split("\n") if line.strip()[:1] not in ("", "#"))
    return bool(_FIRST_QUOTE.match(next(lines, "")))


def _index(currency: str, float_tenor: str) -> Fields:
    """A key names only the tenor of its index."""
    convention = BUILT_IN.get(currency)
    if convention and float_tenor == (
        "1D" if convention.overnight else f"{convention.float_months}M"
    ):
        return {}
    if currency == "EUR":
        return {"index": "ESTR" if float_tenor == "1D" else f"EURIBOR{float_tenor}"}
    return {"index": currency + float_tenor}


def _quote(key: list[str], value: str) -> tuple[str, Fields] | None:
    match key:
        case ["IR_SWAP", "RATE", currency, lag, floating, tenor] if (
            lag in _SPOT_LAGS and period_named(tenor) not in (None, "1D", "2D", "3D")
        ):
            fields = {"currency": currency, "tenor": tenor, "rate": value}
            return "swap_rates", fields | _index(currency, floating)
        case ["SWAPTION", kind, currency, expiry, tenor, *strike] if kind in _VOL_TYPES and (
            strike == ["ATM"]
            or (
                len(strike) == 2
                and re.fullmatch(r"-?\d*\.?\d+", strike[1])
                and strike[0] == "Smile"
            )
        ):
            offset = 0 if strike == ["ATM"] else round(float(strike[1]) * 1e4, 6)
            node = {"currency": currency, "expiry": expiry, "tenor": tenor}
            return "swaption_vols", node | {
                "strike_offset_bp": str(offset),
                "vol_type": _VOL_TYPES[kind],
                "vol": value,
            }
        case [
            "CAPFLOOR",
            "RATE_NVOL" | "RATE_LNVOL" as kind,
            currency,
            tenor,
            period,
            atm,
            relative,
            strike,
        ] if (
            currency in BUILT_IN
            and period == f"{BUILT_IN[currency].caplet_months}M"
            and (atm, relative) in (("0", "0"), ("1", "1"))
        ):
            fields = {"currency": currency, "tenor": tenor, "strike": "" if atm == "1" else strike}
            return "cap_vols", fields | {"vol_type": _VOL_TYPES[kind], "vol": value}
        case ["FX_OPTION", "RATE_LNVOL", foreign, domestic, expiry, "ATM"] if period_named(expiry):
            return "option_vols", {"symbol": foreign + domestic, "expiry": expiry, "vol": value}
        case ["EQUITY_OPTION", "RATE_LNVOL", name, _, expiry, "ATMF"] if period_named(expiry):
            return "option_vols", {"symbol": name, "expiry": expiry, "vol": value}
        case ["FX", "RATE", foreign, domestic]:
            return "prices", {"symbol": foreign + domestic, "close": value}
        case ["EQUITY", "PRICE", name, _]:
            return "prices", {"symbol": name, "close": value}
    return None


def _one_vol_type(
    quotes: list[Fields], shifts: dict[tuple[str, ...], str], skipped: Counter[str]
) -> list[Fields]:
    """A cube quoted both ways is taken in normal vols."""
    normal = {
        (quote["date"], quote["currency"]) for quote in quotes if quote["vol_type"] == "normal"
    }
    kept = []
    for quote in quotes:
        cube = quote["date"], quote["currency"]
        if quote["vol_type"] != "normal" and cube in normal:
            skipped["Black vols of a currency that has normal ones"] += 1
        elif quote["vol_type"] == "shifted_lognormal" and (*cube, quote["tenor"]) in shifts:
            kept.append(quote | {"shift": shifts[*cube, quote["tenor"]]})
        else:
            kept.append(quote)
    return kept


def _without_rivals(quotes: list[Fields], skipped: Counter[str]) -> list[Fields]:
    """To ORE 1Y6M and 18M are two quotes, of which a curve's configuration picks one."""

    def swap(quote: Fields) -> tuple[str | None, ...]:
        return quote["date"], quote["currency"], quote.get("index"), period_named(quote["tenor"])

    versions: dict[tuple[str | None, ...], dict[str, str]] = defaultdict(dict)
    for quote in quotes:
        versions[swap(quote)][quote["tenor"]] = quote["rate"]
    kept = []
    for quote in quotes:
        rivals = versions[swap(quote)]
        if len(set(rivals.values())) > 1:
            skipped[f"{quote['currency']} swaps that disagree ({' and '.join(rivals)})"] += 1
        else:
            kept.append(quote)
    return kept


def ore_tables(name: str, rows: pl.DataFrame) -> list[TextTable]:
    quotes: dict[str, list[Fields]] = defaultdict(list)
    skipped: Counter[str] = Counter()
    shifts = {}
    for line, cells in rows.iter_rows():
        if cells[0].startswith("#"):
            continue
        if len(cells := [cell for cell in cells if cell]) != 3:
            raise InputError(f"{name}, line {line}: an ORE quote is a date, a key and a value.")
        day, key, value = cells[0], cells[1].split("/"), cells[2]
        if quote := _quote(key, value):
            quotes[quote[0]].append(quote[1] | {"date": day, "line": str(line)})
        elif key[:2] == ["SWAPTION", "SHIFT"]:
            shifts[day, *key[2:]] = value
        else:
            skipped["/".join(key[:2])] += 1
    for kind in ("swaption_vols", "cap_vols"):
        quotes[kind] = _one_vol_type(quotes[kind], shifts, skipped)
    quotes["swap_rates"] = _without_rivals(quotes["swap_rates"], skipped)
    notes = [f"skipped {', '.join(f'{count:,} {what}' for what, count in skipped.most_common())}"]
    tables = [
        TextTable(
            KINDS[kind],
            pl.DataFrame(found, infer_schema_length=None).cast({"line": pl.UInt32}),
            "one quote a line",
            units={column.name: "decimal" for column in KINDS[kind].columns},
        )
        for kind, found in quotes.items()
        if found
    ]
    if not tables:
        raise InputError(f"{name} has no quote of a type that tailbook uses: {notes[0]}.")
    tables[0].notes.extend(notes if skipped else [])
    return tables
