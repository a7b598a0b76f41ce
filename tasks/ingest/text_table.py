"""A table whose layout has been understood, and whose cells are still text."""

from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.inputs.kinds import Kind


class NotATableError(InputError):
    """Nothing in a sheet looks like an input. A workbook may have such sheets beside its tables."""


@dataclass(frozen=True)
class TextTable:
    """`cells` has `line`, those of the kind's columns that the file gives, and in a wide layout
    the `heading` and `unit` of the column that each quote came from."""

    kind: Kind
    cells: pl.DataFrame
    layout: str
    headings: dict[str, str] = field(default_factory=dict)  # as the file calls each column
    units: dict[str, str] = field(default_factory=dict)  # as its headings state them
    notes: list[str] = field(default_factory=list)


def listed(names: list[str], most: int = 6) -> str:
    shown = ", ".join(name[:40] for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def refuse_any(file: str | Path, rows: pl.DataFrame, is_wrong: pl.Expr, why: str | pl.Expr) -> None:
    wrong = rows.filter(is_wrong).sort("line").head(1)
    for line, reason in wrong.with_columns(why=pl.lit(why) if isinstance(why, str) else why)[
        "line", "why"
    ].rows():
        raise InputError(f"{file}, line {line}: {reason}.")
