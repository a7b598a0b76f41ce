"""From text cells to typed values, or to an error that names the first bad cell."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from tailbook.engine.products.catalogue import names_where
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.ingest import numbers
from tailbook.tasks.ingest.corporate_actions import ratio
from tailbook.tasks.ingest.files import Sheet
from tailbook.tasks.ingest.text_table import TextTable
from tailbook.tasks.inputs.dates import FIRST_DATE, LAST_DATE, date_named, order_evidence
from tailbook.tasks.inputs.kinds import Column
from tailbook.tasks.inputs.options import ReadOptions
from tailbook.tasks.inputs.spelling import LONGEST_PERIOD_YEARS, choice_named, period_named

NUMERIC_TYPES = ("number", "offset", "rate", "ratio", "strike")
_NAME_TYPES = ("text", "code", "book", "any_book")
# Names that look alike must match from one table to another.
_NO_BREAK_SPACE = "[\u00a0\u202f]"
_DATE = f"a date such as 2024-01-31, from {FIRST_DATE.year} to {LAST_DATE.year}"
_PERIOD = f"a period such as 3M or 10Y, up to {LONGEST_PERIOD_YEARS}Y"
_EXPECTED = {
    "date": _DATE,
    "currency": "a three-letter currency code",
    "text": "given",
    "code": "given",
    "book": "a book such as rates/options (`total` is reserved, and no level may be empty)",
    "any_book": "a book such as rates/options, or `total`",
    "period": _PERIOD,
    "term": f"{_DATE}, or {_PERIOD}",
    "number": "a number",
    "offset": "a number of basis points, or ATM",
    "rate": "a number such as 0.0525, 5.25% or 85bp",
    "ratio": "new shares for one old, such as 10, 10:1 or 1-for-10",
    "strike": "a number, ATM, or an offset such as ATM+25bp",
}


@dataclass(frozen=True)
class Dialect:
    date_order: str
    decimal: str
    notes: tuple[str, ...]


def _cells_of(table: TextTable, *types: str) -> pl.Series:
    names = [c.name for c in table.kind.columns if c.type in types and c.name in table.cells]
    return pl.concat(
        [pl.Series(dtype=pl.String), *(table.cells[n].alias("") for n in names)]
    ).drop_nulls()


def _line_of(table: TextTable, cell: str) -> str:
    holds = pl.any_horizontal(pl.col(pl.String).str.ends_with(cell))
    return f"{cell!r} on line {table.cells.filter(holds)['line'][0]}"


def _date_order(sheet: Sheet, table: TextTable) -> str | None:
    found = order_evidence(_cells_of(table, "date", "term").unique(maintain_order=True))
    if "dmy" in found and "mdy" in found:
        raise InputError(
            f"{sheet.name}: {_line_of(table, found['dmy'])} has the day first, and "
            f"{_line_of(table, found['mdy'])} the month. Write the dates one way."
        )
    if set(found) == {"either"}:
        raise InputError(
            f"{sheet.name}: {_line_of(table, found['either'])} could have the day or the month "
            "first, and no other date tells. Say which with --date-order dmy or mdy."
        )
    return next((order for order in ("dmy", "mdy") if order in found), None)


def _decimal_mark(sheet: Sheet, table: TextTable) -> str:
    cells = _cells_of(table, *NUMERIC_TYPES).str.replace(r"(?i)^atm\s*", "")
    if sheet.separator != ";" and not cells.str.contains(",", literal=True).any():
        return "point"
    found = numbers.mark_evidence(cells)
    if "point" in found and "comma" in found:
        raise InputError(
            f"{sheet.name}: {_line_of(table, found['point'])} has a decimal point, and "
            f"{_line_of(table, found['comma'])} a decimal comma. Write the numbers one way."
        )
    if found and "point" not in found and "comma" not in found:
        cell = found.get("either_comma") or found["either_point"]
        raise InputError(
            f"{sheet.name}: the mark in {_line_of(table, cell)} could stand for decimals or for "
            "thousands, and no other number tells. Say which with --decimal point or comma."
        )
    return "comma" if "comma" in found else "point"


def find_dialect(sheet: Sheet, table: TextTable, options: ReadOptions) -> Dialect:
    """One for the whole table, from the cells that can be read only one way."""
    order = options.date_order or _date_order(sheet, table)
    mark = options.decimal or _decimal_mark(sheet, table)
    notes = [{"dmy": "day first", "mdy": "month first"}[order]] if order else []
    return Dialect(order or "dmy", mark, (*notes, *(["decimal commas"] if mark == "comma" else [])))


def _currency(text: str) -> str | None:
    code = unicodedata.normalize("NFKC", text).upper()
    return code if re.fullmatch("[A-Z]{3}", code) else None


def _book(text: str) -> str | None:
    levels = [level.strip() for level in text.split("/")]
    return "/".join(levels) if all(levels) and levels[0] != "total" else None


def _word_reader(column: Column, order: str) -> Callable[[str], object]:
    readers: dict[str, Callable[[str], object]] = {
        "date": lambda text: date_named(text, order),
        "currency": _currency,
        "book": _book,
        "any_book": lambda text: text if text == "total" else _book(text),
        "choice": lambda text: choice_named(text, column.choices),
        "period": period_named,
        "term": lambda text: period_named(text) or date_named(text, order, is_ahead=True),
    }
    return readers[column.type]


def _words(column: Column, text: pl.Series, order: str) -> pl.Series:
    """Each distinct cell is read once, and none after the first that cannot be."""
    read, meanings = _word_reader(column, order), {}
    for cell in text.drop_nulls().unique(maintain_order=True):
        if (meaning := read(cell)) is None:
            break
        meanings[cell] = str(meaning)
    words = (
        text.replace_strict(meanings, default=None, return_dtype=pl.String)
        if meanings
        else text.clear(len(text))
    )
    return words.str.to_date("%Y-%m-%d") if column.type == "date" else words


def is_atm_offset(text: pl.Expr) -> pl.Expr:
    return text.str.contains("(?i)^atm").fill_null(value=False)


def _numeric(column: Column, mark: str) -> pl.Expr:
    text, divisor = pl.col(column.name), pl.col(f"{column.name} divisor")
    if column.type == "number":
        return pl.when(~numbers.has_unit(text)).then(numbers.number(text, mark))
    if column.type == "ratio":
        return ratio(text, mark)
    offset = text.str.replace(r"(?i)^atmf?", "").str.replace(r"^\s*([-+\u2212])\s*", "$1")
    if column.type == "offset":
        in_bp = numbers.rate(offset, mark, divisor) * numbers.UNITS["bp"]
        return pl.when(offset == "").then(0.0).otherwise(in_bp.round(6) + 0.0)
    if column.type == "rate":
        return numbers.rate(text, mark, divisor)
    # The strike of a stock option is a price, whatever the unit of the rates beside it.
    strike_is_rate = pl.col("product").is_in(names_where(lambda one: one.strike_is_rate))
    divisor = pl.when(strike_is_rate).then(divisor).otherwise(1.0)
    return (
        pl.when(~is_atm_offset(text))
        .then(numbers.rate(text, mark, divisor))
        .when(offset == "")
        .then(0.0)
        .when(offset.str.contains(r"^[-+\u2212]") & numbers.has_unit(offset))
        .then(numbers.rate(offset, mark, divisor))
    )


def _first_fault(
    sheet: Sheet, table: TextTable, text: pl.DataFrame, typed: pl.DataFrame
) -> str | None:
    faults: list[tuple[int, int, str]] = []
    for column in table.kind.columns:
        is_bad = typed[column.name].is_null() & (text[column.name].is_not_null() | column.required)
        for row in text.filter(is_bad).head(1).iter_rows(named=True):
            cell, heading = row[column.name], table.headings.get(column.name, column.name)
            if column.name == table.kind.quote:
                heading = row.get("heading", heading)
            problem = "it is empty; it must be" if cell is None else f"{cell[:60]!r} is not"
            needed = _EXPECTED.get(column.type) or f"one of {', '.join(column.choices)}"
            where = f"{sheet.name}, line {row['line']}, column {heading}"
            faults.append((row["line"], len(faults), f"{where}: {problem} {needed}."))
    return min(faults)[2] if faults else None


def typed_rows(
    sheet: Sheet, table: TextTable, text: pl.DataFrame, dialect: Dialect
) -> pl.DataFrame:
    """`text` has every column of the kind, and the `divisor` of each that can have a unit."""
    columns = table.kind.columns
    names = pl.col([column.name for column in columns if column.type in _NAME_TYPES])
    text = text.with_columns(names.str.replace_all(_NO_BREAK_SPACE, " "))
    typed = text.with_columns(
        _words(column, text[column.name], dialect.date_order)
        for column in columns
        if column.type not in (*NUMERIC_TYPES, "text", "code")
    ).with_columns(
        *(_numeric(c, dialect.decimal).alias(c.name) for c in columns if c.type in NUMERIC_TYPES),
        *(pl.col(column.name).str.to_uppercase() for column in columns if column.type == "code"),
    )
    if fault := _first_fault(sheet, table, text, typed):
        raise InputError(fault)
    typed = typed.select("line", *(column.name for column in columns))
    if any(column.type == "strike" for column in columns):
        typed = typed.hstack(text.select(strike_from_atm=is_atm_offset(pl.col("strike"))))
    return typed
