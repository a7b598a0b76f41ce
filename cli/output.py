"""Printing tables for people, for spreadsheets and for programs."""

import csv
import json
import math
import sys
from collections.abc import Callable, Mapping
from decimal import Decimal
from enum import StrEnum
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tailbook.tasks.common.spreadsheets import as_inert_text
from tailbook.tasks.store.published import Rows

MOST_TABLE_ROWS = 1000
# Wide enough that a table sent to a file or a pipe is never cut.
_UNLIMITED_WIDTH = 10_000
_CONTROL_CHARACTERS = {code: "�" for code in (*range(32), *range(127, 160)) if code != ord("\n")}


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def _console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    return Console(stderr=stderr, width=None if stream.isatty() else _UNLIMITED_WIDTH)


def plain(text: str, style: str = "") -> Text:
    """Users' text stays text: no markup, and no escape codes for the terminal."""
    return Text(text.translate(_CONTROL_CHARACTERS), style=style)


def say(text: str = "", style: str = "", *, stderr: bool = False) -> None:
    _console(stderr).print(plain(text, style), soft_wrap=True)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1000 else f"{value:.6g}"
    return "" if value is None else str(value)


def print_table(
    rows: Rows,
    title: str | None = None,
    *,
    headings: Mapping[str, str] | None = None,
    number: Callable[[Any], str] = _cell,
) -> None:
    if title:
        say(title, "bold")
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    shown = rows.rows[:MOST_TABLE_ROWS]
    for position, name in enumerate(rows.columns):
        is_numeric = any(_is_number(row[position]) for row in shown)
        heading = plain((headings or {}).get(name, name))
        table.add_column(heading, justify="right" if is_numeric else "left", overflow="fold")
    for row in shown:
        table.add_row(*(plain(number(v) if _is_number(v) else _cell(v)) for v in row))
    _console().print(table)
    if len(shown) < len(rows.rows):
        say(f"{len(shown):,} of {len(rows.rows):,} rows; --format csv prints all.", "dim")


def _for_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def print_rows(rows: Rows, style: Format, title: str | None = None) -> None:
    if style is Format.JSON:
        print(json.dumps(_for_json(rows.records()), indent=2))
    elif style is Format.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        for row in (rows.columns, *rows.rows):
            writer.writerow(as_inert_text(v) if isinstance(v, str) else v for v in row)
    else:
        print_table(rows, title)
