"""A table with one row for each quote or trade, under a header that names its columns."""

from dataclasses import dataclass

import polars as pl

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.ingest.body import (
    MARGIN_ROWS,
    body_rows,
    cell_at,
    require_whole_last_row,
    wrong_width,
)
from tailbook.tasks.ingest.files import Sheet
from tailbook.tasks.ingest.text_table import TextTable, listed
from tailbook.tasks.inputs.kinds import ACTIONS, KINDS, Kind
from tailbook.tasks.inputs.options import ReadOptions
from tailbook.tasks.inputs.spelling import column_named, plain, unit_named

_DIRECTIONS = ["buy", "sell", "long", "short", "bought", "sold", "b", "s"]


@dataclass(frozen=True)
class Header:
    row: int
    kind: Kind
    cells: list[str]
    positions: dict[str, list[int]]  # of the headings that could mean each column
    units: dict[str, str]
    lacking: list[str]

    @property
    def has_its_quotes(self) -> bool:
        if self.kind.name == ACTIONS:
            return not self.positions.keys().isdisjoint(["split", "dividend"])
        telling = "risk_type" if self.kind.name == "crif" else self.kind.quote or self.kind.key[0]
        return telling in self.positions

    @property
    def rank(self) -> tuple[int, int, int]:
        """The kind that explains most of the row, then lacks least, then the earliest row."""
        explained = min(len(self.positions), 2) if self.kind.is_reference else len(self.positions)
        return explained, -len(self.lacking), -self.row


def read_header(row: int, cells: list[str], kind: Kind, options: ReadOptions) -> Header:
    names = [column.name for column in kind.columns if column.takes_synonyms]
    positions: dict[str, list[int]] = {}
    other_names = {word: column.name for column in kind.columns for word in column.other_names}
    stated = {}
    for position, heading in enumerate(cells):
        name, stated[position] = column_named(heading, names) if heading else (None, None)
        if name := name or other_names.get(plain(heading)):
            positions.setdefault(name, []).append(position)
    if kind.name == "trades" and "trade_id" not in positions:
        positions.pop("date", None)  # it does not make quotes look like trades
    for name, found in positions.items():
        # A column's own name outranks a synonym.
        positions[name] = [place for place in found if plain(cells[place]) == name] or found
    units = {name: unit for name, found in positions.items() if (unit := stated[found[0]])}
    lacking = [name for name in kind.required if name not in positions | options.constants]
    return Header(row, kind, cells, positions, dict(units), lacking)


def best_header(sheet: Sheet, options: ReadOptions, only: Kind | None = None) -> Header | None:
    kinds = [only] if only else [KINDS[options.kind]] if options.kind else [*KINDS.values()]
    headers = [
        read_header(row, cells, kind, options)
        for row, cells in enumerate(sheet.rows["cells"].head(MARGIN_ROWS).to_list())
        if sum(cell[:1].isalpha() for cell in cells) >= 2
        for kind in kinds
    ]
    if len(kinds) > 1:
        # A download of prices often has splits and dividends beside closes that allow for them.
        priced = {one.row for one in headers if "close" in one.positions}
        headers = [
            one
            for one in headers
            if one.kind.name != ACTIONS or (one.has_its_quotes and one.row not in priced)
        ]
    best = max(headers, key=lambda header: header.rank, default=None)
    return best if best and len(best.positions) >= 2 else None


def single_positions(sheet: Sheet, header: Header) -> dict[str, int]:
    for name, found in header.positions.items():
        if len(found) > 1:
            both = " and ".join(repr(header.cells[place]) for place in found[:2])
            raise InputError(
                f"{sheet.name}, line {sheet.rows['line'][header.row]}: both {both} could be the "
                f"column {name}. Rename or remove one."
            )
    return {name: found[0] for name, found in header.positions.items()}


def _units_row(sheet: Sheet, header: Header, positions: dict[str, int]) -> dict[str, str] | None:
    for cells in sheet.rows["cells"].slice(header.row + 1, 1).to_list():
        units = {
            name: unit
            for name, place in positions.items()
            if place < len(cells) and (unit := unit_named(cells[place]))
        }
        if units and not any(character.isdigit() for character in "".join(cells)):
            return dict(units)
    return None


def _check_unused(sheet: Sheet, header: Header, rows: pl.DataFrame, unused: list[int]) -> None:
    for place in unused:
        cell = cell_at(place)
        filled = rows.filter(cell != "").select("line", cell)
        if filled.is_empty():
            continue
        # The first column of a file that pandas wrote has no name either.
        if place and not header.cells[place]:
            line, text = filled.row(0)
            raise InputError(f"{sheet.name}, line {line}: {text!r} stands under no heading.")
        if (
            header.kind.name in ("trades", "positions")
            and filled["cells"].str.to_lowercase().is_in(_DIRECTIONS).all()
        ):
            raise InputError(
                f"{sheet.name}: the column {header.cells[place]!r} says bought or sold, which "
                "tailbook reads from the sign of the notional or amount. Make those of sold trades "
                "negative, and remove the column."
            )


def long_table(sheet: Sheet, header: Header) -> TextTable:
    positions, notes = single_positions(sheet, header), list[str]()
    units = _units_row(sheet, header, positions)
    rows = body_rows(sheet, header.row + 1 + (units is not None), header.cells, notes)
    needed = max((at for name, at in positions.items() if name in header.kind.required), default=0)
    for line, row in rows.filter(pl.col("cells").list.len() <= needed).head(1).iter_rows():
        raise wrong_width(sheet, line, len(row), len(header.cells))
    require_whole_last_row(sheet, rows)
    unused = [place for place in range(len(header.cells)) if place not in positions.values()]
    _check_unused(sheet, header, rows, unused)
    if named := [header.cells[place] for place in unused if header.cells[place]]:
        notes.append(f"columns not used: {listed(named)}")
    headings = {name: header.cells[place] for name, place in positions.items()}
    renamed = [
        f"{heading} as {name}" for name, heading in headings.items() if plain(heading) != name
    ]
    return TextTable(
        header.kind,
        rows.select("line", **{name: cell_at(place) for name, place in positions.items()}),
        f"header on line {sheet.rows['line'][header.row]}"
        + (f" ({', '.join(renamed)})" if renamed else ""),
        headings,
        header.units | (units or {}),
        notes,
    )
