"""The one reader: any input file into typed tables, or refused whole."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath

import polars as pl

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.ingest import numbers, ore
from tailbook.tasks.ingest.body import require_whole_file
from tailbook.tasks.ingest.cells import NUMERIC_TYPES, Dialect, find_dialect, typed_rows
from tailbook.tasks.ingest.corporate_actions import checked_actions
from tailbook.tasks.ingest.files import Sheet, read_sheets
from tailbook.tasks.ingest.long_layout import best_header, long_table
from tailbook.tasks.ingest.text_files import GUESSED_ENCODING
from tailbook.tasks.ingest.text_table import NotATableError, TextTable, listed
from tailbook.tasks.ingest.units import check_units, with_divisors
from tailbook.tasks.ingest.wide_layout import find_wide, wide_tables
from tailbook.tasks.inputs.kinds import ACTIONS, Kind
from tailbook.tasks.inputs.options import ReadOptions, option_for
from tailbook.tasks.inputs.series_names import CURRENCIES
from tailbook.tasks.inputs.spelling import MISSING

# Western text seldom has three accented letters in a row; another alphabet read as it does.
_GARBLED = r"[^\x00-\x7f]{3}"
_ZERO_RATES = re.compile(r"zero[\W_]*(rate|curve|coupon)|zeros", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    kind: Kind
    rows: pl.DataFrame  # `line`, then the kind's columns
    understood: tuple[str, ...]  # how it was read, sheet by sheet
    notes: tuple[str, ...]  # what its owner should know
    ends_line: bool | None = None  # of text: whether its last line has its end


def _layouts(sheet: Sheet, options: ReadOptions) -> list[TextTable]:
    if sheet.rows.is_empty():
        raise NotATableError(f"{sheet.name} is empty.")
    if sheet.form == ore.FORM:
        tables = ore.ore_tables(sheet.name, sheet.rows)
        return [table for table in tables if options.kind in (None, table.kind.name)] or tables
    header = best_header(sheet, options)
    # A date and one more known heading may also be a provider's download of one series.
    if header and header.has_its_quotes and (not header.lacking or len(header.positions) > 2):
        return [long_table(sheet, header)]
    if wide := find_wide(sheet):
        is_anonymous = len(wide.above) == 1 and header and header.has_its_quotes
        if not is_anonymous:
            return wide_tables(sheet, wide, options)
    if header:
        return [long_table(sheet, header)]
    raise NotATableError(
        f"{sheet.name}: no header names the columns of an input table, and no dates or expiries "
        f"run down its side. It starts with {listed(sheet.rows['cells'][0].to_list())}. "
        "`tailbook init` writes sample headers."
    )


def _implied(sheet: Sheet, table: TextTable, options: ReadOptions) -> dict[str, str]:
    """Values for absent columns that the sheet leaves in no doubt."""
    implied = {}
    if sheet.title.upper() in CURRENCIES:
        implied["currency"] = sheet.title
    if "bp" in (options.unit, table.units.get("vol")):
        implied["vol_type"] = "normal"
    absent = {c.name for c in table.kind.columns} - {*table.cells.columns, *options.constants}
    return {name: value for name, value in implied.items() if name in absent}


def _without_missing(table: TextTable) -> tuple[TextTable, list[str]]:
    """An id or a symbol may well be NA; in other columns that means nothing is there."""
    cells = table.cells.with_columns(
        pl.when(
            pl.col(column.name) != ""
            if column.required and column.type in ("text", "code", "book", "any_book")
            else ~pl.col(column.name).str.contains(MISSING)
            & pl.col(column.name).str.to_uppercase().ne_missing(column.means_empty)
        ).then(column.name)
        for column in table.kind.columns
        if column.name in table.cells
    )
    quote, notes = table.kind.quote, []
    if quote in cells.columns and (missing := cells[quote].null_count()):
        notes.append(f"{missing:,} of {len(cells):,} quotes are empty or marked as missing")
        cells = cells.drop_nulls(quote)
    return replace(table, cells=cells), notes


def _completed(
    sheet: Sheet, table: TextTable, constants: dict[str, str], dialect: Dialect
) -> pl.DataFrame:
    kind, present = table.kind, table.cells.columns
    lacking = [name for name in kind.required if name not in (*present, *constants)]
    if lacking:
        ways = [way for way in map(option_for, lacking) if way]
        mend = f"Give {', '.join(ways)}; or" if len(ways) == len(lacking) else "Add it, or"
        raise InputError(
            f"{sheet.name}: read as {kind.name} ({table.layout}), it lacks the column "
            f"{', '.join(lacking)}. {mend} name another table with --kind."
        )

    def column(name: str, cell_type: str, default: str | None) -> pl.Expr:
        value = constants.get(name, default)
        if value and cell_type in NUMERIC_TYPES:
            # An option's number has its own spelling, not the file's.
            value += "bp" if cell_type == "offset" else ""
            value = numbers.with_own_unit(value).replace(
                ".", "," if dialect.decimal == "comma" else "."
            )
        constant = pl.lit(value, pl.String)
        return (pl.coalesce(name, constant) if name in present else constant).alias(name)

    return table.cells.with_columns(column(one.name, one.type, one.default) for one in kind.columns)


def _check_guessed_encoding(sheet: Sheet, table: TextTable, options: ReadOptions) -> list[str]:
    if sheet.encoding != GUESSED_ENCODING or options.encoding:
        return []
    text = table.cells.select(
        "line", text=pl.concat_str(pl.col(pl.String), separator=" ", ignore_nulls=True)
    )
    for line in text.filter(pl.col("text").str.contains(_GARBLED))["line"].head(1):
        raise InputError(
            f"{sheet.name}, line {line}: this is neither UTF-8 nor Western text. Name its "
            "--encoding, such as cp1251, gbk or shift_jis."
        )
    return ["it is not UTF-8, and was read as Windows-1252; --encoding names another code page"]


def _typed(sheet: Sheet, table: TextTable, options: ReadOptions) -> Table:
    table, notes = _without_missing(table)
    notes += _check_guessed_encoding(sheet, table, options)
    implied = _implied(sheet, table, options)
    dialect = find_dialect(sheet, table, options)
    text = _completed(sheet, table, implied | options.constants, dialect)
    text = with_divisors(sheet, table, text, options)
    rows = typed_rows(sheet, table, text, dialect)
    rows = checked_actions(sheet.name, rows) if table.kind.name == ACTIONS else rows
    notes += check_units(sheet, table, text, rows, options)
    divisor = f"{table.kind.quote} divisor"
    units = [
        unit for unit, size in numbers.UNITS.items() if divisor in text and size in text[divisor]
    ]
    understood = [
        sheet.form,
        table.layout,
        *dialect.notes,
        *(f"bare numbers as {unit}" for unit in units),
        *(
            f"{name} {value}"
            for name, value in (implied | options.constants).items()
            if name in rows
        ),
    ]
    return Table(
        table.kind, rows, ("; ".join(understood),), (*table.notes, *notes), sheet.ends_line
    )


def _one_row_per_key(name: str, table: Table, keep: str | None) -> Table:
    key = table.kind.key
    if table.kind.adds_up or table.rows.n_unique(key) == len(table.rows):
        return table
    rows = table.rows.unique(
        pl.exclude("line"), keep="last" if keep == "last" else "first", maintain_order=True
    )
    clashes = rows.filter(pl.len().over(key) > 1)
    if not clashes.is_empty() and keep is None:
        pair = clashes.join(
            clashes.head(1), on=key, how="semi", nulls_equal=True, maintain_order="left"
        )
        which = " ".join(str(part) for part in pair.select(key).row(0) if part is not None)
        raise InputError(
            f"{name}, lines {pair['line'][0]} and {pair['line'][1]}: two different rows for "
            f"{which}. Remove one, or choose with --duplicates first or last."
        )
    rows = rows.unique(key, keep="last" if keep == "last" else "first", maintain_order=True)
    note = f"rows that repeat a key were left out: {len(table.rows) - len(rows):,}"
    return replace(table, rows=rows, notes=(*table.notes, note))


def read_tables(name: str, content: bytes, options: ReadOptions) -> list[Table]:
    """One table for each kind that the file holds."""
    by_kind: dict[str, list[Table]] = {}
    passed_over: list[tuple[str, NotATableError]] = []
    for sheet in read_sheets(name, content, options):
        try:
            layouts = _layouts(sheet, options)
        except NotATableError as error:
            passed_over.append((sheet.title, error))
            continue
        for layout in layouts:
            if options.snapshot and layout.kind.name == "trades":
                require_whole_file(sheet, layout.cells["line"])
            by_kind.setdefault(layout.kind.name, []).append(_typed(sheet, layout, options))
    if "swap_rates" in by_kind and not options.kind and _ZERO_RATES.search(PurePath(name).name):
        raise InputError(
            f"{name}: its name says zero rates, and its columns could be par swap rates. "
            "Say which with --kind zero_rates or swap_rates."
        )
    if not by_kind:
        raise passed_over[0][1] if passed_over else InputError(f"{name} has no sheet.")
    skipped = [f"sheets that hold no table: {listed([title for title, _ in passed_over])}"]
    tables: list[Table] = []
    for parts in by_kind.values():
        table = Table(
            parts[0].kind,
            pl.concat(part.rows for part in parts),
            tuple(line for part in parts for line in part.understood),
            (
                *(note for part in parts for note in part.notes),
                *(skipped if passed_over and not tables else ()),
            ),
            parts[-1].ends_line,
        )
        tables.append(_one_row_per_key(name, table, options.duplicates))
    return tables


def read_table(
    name: str, content: bytes, options: ReadOptions, kind: Kind, needed: tuple[str, ...]
) -> tuple[Table, dict[str, str]]:
    """The one table of a calculator's file, and the heading of each column that it has."""
    sheets = [sheet for sheet in read_sheets(name, content, options) if not sheet.rows.is_empty()]
    if not sheets:
        raise InputError(f"{name} is empty.")
    headers = [(sheet, best_header(sheet, options, kind)) for sheet in sheets]
    whole = [(s, h) for s, h in headers if h and h.positions.keys() >= set(needed)]
    if len(whole) > 1:
        titles = listed([sheet.title for sheet, _ in whole])
        raise InputError(f"{name} has several such tables: {titles}. Choose one with --sheet.")
    if not whole:
        sheet, header = headers[0]
        cells = header.cells if header else sheet.rows["cells"][0].to_list()
        lacking = [column for column in needed if not header or column not in header.positions]
        raise NotATableError(
            f"{sheet.name} lacks the column {', '.join(lacking)}; its header is {listed(cells)}."
        )
    sheet, header = whole[0]
    layout = long_table(sheet, header)
    return _one_row_per_key(
        name, _typed(sheet, layout, options), options.duplicates
    ), layout.headings
