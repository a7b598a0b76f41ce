"""Tables with dates or expiries down, and tenors, tickers or symbols across."""

import re
from collections import defaultdict
from dataclasses import dataclass

import polars as pl

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.ingest.body import (
    MARGIN_ROWS,
    body_rows,
    cell_at,
    is_number,
    require_whole_last_row,
)
from tailbook.tasks.ingest.files import Sheet
from tailbook.tasks.ingest.text_table import TextTable, listed
from tailbook.tasks.inputs.dates import looks_like_date
from tailbook.tasks.inputs.kinds import KINDS
from tailbook.tasks.inputs.options import ReadOptions
from tailbook.tasks.inputs.series_names import CURRENCIES, Fields, is_ticker, series_named
from tailbook.tasks.inputs.spelling import column_named, period_named, plain, unit_named

_KEY_COLUMNS = ["date", "currency", "index", "expiry", "strike_offset_bp", "vol_type", "shift"]
_NOT_CLOSES = re.compile(
    r"(px_)?(open|high|low|bid|ask|volume)|adj_close|dividends|stock_splits|.*_flags|(remark|comment|note)s?"
)
_CLOSES = ("close", "px_last", "px_mid", "last", "last_price", "price", "value")
_SYMBOL_ROWS = ("ticker", "symbol", "security")


@dataclass(frozen=True)
class Wide:
    above: list[list[str]]  # the rows before the data, padded to one width
    keys: dict[str, int]  # the columns that identify a row

    @property
    def series(self) -> list[int]:
        return [place for place in range(len(self.above[0])) if place not in self.keys.values()]


def _key_columns(header: list[str], first_row: list[str]) -> dict[str, int]:
    """The columns that are named as keys, or else the first, by what it holds."""
    cells = dict(enumerate(first_row))
    named = {column_named(heading, _KEY_COLUMNS)[0]: place for place, heading in enumerate(header)}
    keys = {name: place for name, place in named.items() if name}
    # A digit is enough here: a bad first date must be refused, not taken for a heading.
    if any(re.search(r"\d", cells.get(keys.get(name, -1), "")) for name in ("date", "expiry")):
        return keys
    start = next(place for place, cell in cells.items() if cell)
    if looks_like_date(cells[start]):
        return {"date": start}
    if period_named(cells[start]) and not any(map(period_named, first_row[start + 1 :])):
        is_transposed = plain(header[start]).startswith(("tenor", "swap", "tail"))
        return {"tenor" if is_transposed else "expiry": start}
    return {}


def find_wide(sheet: Sheet) -> Wide | None:
    """The data starts at the first row that has keys, and some heading above it."""
    top = sheet.rows["cells"].head(MARGIN_ROWS).to_list()
    for row in range(1, len(top)):
        width = max(map(len, top[: row + 1]))
        above = [cells + [""] * (width - len(cells)) for cells in top[:row]]
        # Units or tickers may stand between the names of the keys and the data.
        keys = max((_key_columns(header, top[row]) for header in reversed(above)), key=len)
        wide = Wide(above, keys)
        if keys and any(cells[place] for cells in above for place in wide.series):
            return wide
    return None


def _names_the_date(wide: Wide, cells: list[str]) -> bool:
    return "date" in wide.keys and column_named(cells[wide.keys["date"]], ["date"])[0] is not None


def _is_ecb_history(wide: Wide) -> bool:
    codes = [wide.above[-1][place] for place in wide.series]
    return codes[:2] == ["USD", "JPY"] and "CZK" in codes and "EUR" not in codes


def _fields(sheet: Sheet, wide: Wide, place: int, options: ReadOptions) -> Fields | None:
    """What the cells above a column say of it. None for one that holds no quotes."""
    labels = [cells[place] for cells in reversed(wide.above) if cells[place]]
    if not labels or any(_NOT_CLOSES.fullmatch(plain(label.lower())) for label in labels):
        return None
    units = [unit for unit in map(unit_named, labels) if unit]
    stated: Fields = {"unit": units[0]} if units else {}
    currencies = [label.upper() for label in labels if label.upper() in CURRENCIES]
    in_currency = {"currency": currencies[0]} if currencies else {}
    for label in labels:
        if known := series_named(label):
            return (in_currency if known["kind"] == "swaption_vols" else {}) | known | stated
        if tenor := period_named(label):
            if "tenor" in wide.keys:
                return {"kind": "swaption_vols", "expiry": tenor} | in_currency | stated
            if options.kind == "option_vols":
                return {"kind": "option_vols", "expiry": tenor} | stated
            kind = "swaption_vols" if "expiry" in wide.keys else options.kind or "swap_rates"
            return {"kind": kind, "tenor": tenor} | in_currency | stated
    named = [cells[place] for cells in wide.above if plain(cells[0]) in _SYMBOL_ROWS]
    named += [cells[place] for cells in wide.above if _names_the_date(wide, cells)]
    names = [
        label for label in (*named, *labels[:2]) if label and plain(label.lower()) not in _CLOSES
    ]
    where = f"{sheet.name}, column {(names or labels)[0]!r}"
    if options.kind == "credit_spreads" and names and not options.symbol:
        return {"kind": "credit_spreads", "symbol": names[0]} | stated
    if options.kind not in (None, "prices", "fixings"):
        if len(wide.series) == 1:
            return {"kind": options.kind or ""} | stated
        raise InputError(f"{where}: this is not a tenor or a ticker that tailbook knows.")
    if options.kind == "fixings":
        return {"kind": "fixings", "index": options.index or (names or labels)[0]} | stated
    if options.symbol or not names:
        return {"kind": "prices"}
    if names[0].upper() in CURRENCIES:
        base = options.currency or ("EUR" if _is_ecb_history(wide) else None)
        if not base:
            raise InputError(f"{where}: say with --currency what it is the price of one unit of.")
        return {"kind": "prices", "symbol": base + names[0]}
    if options.kind is None and (is_ticker(names[0]) or is_number(names[0]) or " " in names[0]):
        raise InputError(
            f"{where}: this is not a tenor, a symbol or a ticker that tailbook knows. Rename it, "
            "or say what it holds with --kind."
        )
    return {"kind": "prices", "symbol": names[0]}


def _settle_indices(columns: dict[int, Fields], options: ReadOptions, notes: list[str]) -> None:
    """Swaps keep the name of their index. Only ESTR swaps that a sheet has alone go without."""
    families: dict[str, set[str | None]] = defaultdict(set)
    for fields in columns.values():
        if fields["kind"] == "swap_rates":
            families[fields.get("currency", "")].add(fields.get("other_index"))
    for fields in columns.values():
        index = fields.pop("other_index", None)
        is_named = len(families[fields.get("currency", "")]) > 1
        if index and (is_named or (index != "ESTR" and not options.index)):
            fields["index"] = index
        elif index and not options.index:
            note = (
                f"the {index} quotes make the {fields['currency']} curve; --index keeps them apart"
            )
            notes.extend({note} - set(notes))


def wide_tables(sheet: Sheet, wide: Wide, options: ReadOptions) -> list[TextTable]:
    notes: list[str] = []
    rows = body_rows(sheet, len(wide.above), wide.above[-1], notes)
    require_whole_last_row(sheet, rows)
    found = {place: _fields(sheet, wide, place, options) for place in wide.series}
    headings = {
        place: next((cells[place] for cells in reversed(wide.above) if cells[place]), "")
        for place in found
    }
    for place in (place for place in found if not headings[place]):
        for line, cell in (
            rows.select("line", cell_at(place)).filter(pl.col("cells") != "").head(1).rows()
        ):
            raise InputError(f"{sheet.name}, line {line}: {cell!r} stands under no heading.")
    columns = {
        place: fields
        for place, fields in found.items()
        if fields and options.kind in (None, fields["kind"])
    }
    if not columns:
        raise InputError(f"{sheet.name}: none of its columns holds {options.kind or 'quotes'}.")
    if unused := [place for place in found if place not in columns and headings[place]]:
        notes.append(
            f"columns not used: {listed([wide.above[0][p] or headings[p] for p in unused])}"
        )
    _settle_indices(columns, options, notes)

    quotes = rows.select(
        "line",
        **{name: cell_at(place) for name, place in wide.keys.items()},
        place=pl.int_ranges(pl.col("cells").list.len()),
        quote="cells",
    ).explode("place", "quote")
    tables: list[TextTable] = []
    for name in dict.fromkeys(fields["kind"] for fields in columns.values()):
        kind = KINDS[name]
        if kind.quote is None:
            raise InputError(f"{sheet.name}: {name} need one row each, under a header.")
        described = pl.DataFrame(
            [
                {"place": place, "heading": headings[place]}
                | {k: v for k, v in fields.items() if k not in ("kind", *wide.keys)}
                for place, fields in columns.items()
                if fields["kind"] == name
            ],
            infer_schema_length=None,
        )
        cells = quotes.join(described, on="place", maintain_order="left").rename(
            {"quote": kind.quote}
        )
        meanings = (
            described.drop("place", "heading", "unit", strict=False).rows()
            if described.width > 2
            else []
        )
        across = listed([" ".join(filter(None, row)) for row in meanings if any(row)], most=3)
        layout = f"{' and '.join(wide.keys)} down, {len(described)} across" + (
            f" ({across})" if across else ""
        )
        tables.append(TextTable(kind, cells.drop("place"), layout, notes=[] if tables else notes))
    return tables
