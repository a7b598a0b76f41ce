"""Writing views to Parquet, CSV or Excel."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection as Connection
from duckdb import DuckDBPyRelation as Relation

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.spreadsheets import FORMULA_STARTS
from tailbook.tasks.common.whole_files import whole_or_not_at_all
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.store.database import literal, sql
from tailbook.tasks.store.published import current_reading, reading

FORMATS = ("parquet", "csv", "xlsx")
MOST_SHEET_ROWS = 1_048_575
LONGEST_SHEET_TEXT = 32_767


def _with_inert_text(rows: Relation) -> Relation:
    starts = ", ".join(map(literal, FORMULA_STARTS))
    columns = [
        f"""IF(left("{name}", 1) IN ({starts}), '''' || "{name}", "{name}") AS "{name}" """
        if str(kind) == "VARCHAR"
        else f'"{name}"'
        for name, kind in zip(rows.columns, rows.types, strict=True)
    ]
    return rows.project(", ".join(columns))


def _write_workbook(file: Path, views: dict[str, Relation]) -> None:
    import xlsxwriter

    for name, rows in views.items():
        if len(rows) > MOST_SHEET_ROWS:
            raise InputError(
                f"{name} has {len(rows):,} rows, and a sheet holds {MOST_SHEET_ROWS:,}. "
                "Narrow it with --from and --to, or use --format parquet."
            )
    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd"}
    with whole_or_not_at_all(file) as unfinished, xlsxwriter.Workbook(unfinished, options) as book:
        heading = book.add_format({"bold": True})
        moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        for name, rows in views.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, len(rows.columns) - 1, 18)
            sheet.write_row(0, 0, rows.columns, heading)
            styles = [moment if str(kind) == "TIMESTAMP" else None for kind in rows.types]
            for line, row in enumerate(rows.fetchall(), start=1):
                for column, value in enumerate(row):
                    if not isinstance(value, str):
                        sheet.write(line, column, value, styles[column])
                    elif len(value) <= LONGEST_SHEET_TEXT:
                        # `write` would make formulas and links of some text.
                        sheet.write_string(line, column, value)
                    else:
                        raise InputError(f"{name}, row {line}: a text is too long for a cell.")


def _format_of(output: Path, asked: str | None) -> tuple[str, bool]:
    """The format, and whether `output` names a file and not a folder."""
    suffix = output.suffix.lower().removeprefix(".")
    if asked not in (None, *FORMATS):
        raise InputError(f"--format is {asked!r}; it must be one of {', '.join(FORMATS)}.")
    if suffix in FORMATS and asked not in (None, suffix):
        raise InputError(f"--format is {asked}, but {output.name} is named as {suffix}.")
    return (suffix, True) if suffix in FORMATS else (asked or "parquet", False)


def _views(
    connection: Connection, names: Sequence[str], first: date | None, last: date | None
) -> dict[str, Relation]:
    is_dated = dict(connection.execute(sql("published_views")).fetchall())
    for unknown in (name for name in names if name not in is_dated):
        raise InputError(f"There is no view {unknown!r}. There are {', '.join(is_dated)}.")
    in_window = f"as_of BETWEEN DATE '{first or date.min}' AND DATE '{last or date.max}'"
    return {
        name: connection.sql(
            sql("export_view", view=name, in_window=in_window if is_dated[name] else "true")
        )
        for name in names or is_dated
    }


def view_frame(
    workspace: Workspace, name: str, first: date | None, last: date | None
) -> pl.DataFrame:
    with current_reading(workspace) as connection:
        return pl.DataFrame(_views(connection, [name], first, last)[name].to_arrow_table())


def export_views(
    workspace: Workspace,
    names: Sequence[str],
    output: Path,
    file_format: str | None,
    first: date | None,
    last: date | None,
) -> list[Path]:
    """With no names, every view. All come from one published state."""
    file_format, is_file = _format_of(output, file_format)
    with reading(workspace) as connection:
        views = _views(connection, names, first, last)
        if file_format == "xlsx":
            workbook = output if is_file else output / "risk.xlsx"
            _write_workbook(workbook, views)
            return [workbook]
        if is_file and len(views) > 1:
            raise InputError(f"{output.name} can hold one view. Name one, or give a folder.")
        files = [output if is_file else output / f"{name}.{file_format}" for name in views]
        for file, rows in zip(files, views.values(), strict=True):
            with whole_or_not_at_all(file) as unfinished:
                if file_format == "csv":
                    _with_inert_text(rows).to_csv(str(unfinished.absolute()), header=True)
                else:
                    rows.to_parquet(str(unfinished.absolute()))
        return files
