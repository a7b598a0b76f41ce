"""The rows under a header: which of them are data."""

import re

import polars as pl

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.ingest.files import Sheet
from tailbook.tasks.inputs.dates import looks_like_date
from tailbook.tasks.inputs.spelling import period_named

# Titles stand within so many rows of the top, and footers of the end.
MARGIN_ROWS = 100
_TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|sum|average|mean|count|rows|records)\b:?\s*\d*")
_TRAILER = re.compile(_TOTAL.pattern + r"|end\b|eof\b")
_ROW_COUNT = re.compile(r"(?i)(?:count|rows|records)\b:?\s*(\d{1,9})")
_NUMBER = re.compile(r"[-+(]?[\d.,' ]*\d(e[-+]?\d+)?\)?\s?(%|bps?)?", re.IGNORECASE)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _is_footer(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    if _TOTAL.fullmatch(filled[0]):
        return len(filled) < width or not any(map(period_named, filled))
    has_data = any(
        is_number(cell) or looks_like_date(cell) or period_named(cell) for cell in filled
    )
    # A row that was cut short starts with its date or its period; a footer starts with words.
    starts_with_words = bool(re.search(r"\w\w[ :]|^[#*(]|^[\W_]+$", filled[0]))
    return (
        not has_data
        and (starts_with_words or len(filled) == 1)
        and not re.match(r"\d+[-/.]", filled[0])
    )


def body_rows(sheet: Sheet, first: int, header: list[str], notes: list[str]) -> pl.DataFrame:
    """From row `first`, without footers or repeats of the header. None may be too long."""
    rows = sheet.rows.slice(first)
    tail = rows.tail(MARGIN_ROWS).rows()
    footers = 0
    while footers < len(tail) and _is_footer(tail[-1 - footers][1], len(header)):
        footers += 1
    if footers:
        line, cells = tail[-footers]
        notes.append(f"the footer from line {line} was left out: {' '.join(cells).strip()[:60]!r}")
    rows = rows.head(len(rows) - footers)
    cells = pl.col("cells")
    rows = rows.filter(cells != pl.lit(header, pl.List(pl.String)))
    width = len(header)
    for line, row in rows.filter(cells.list.slice(width).list.join("") != "").head(1).iter_rows():
        raise wrong_width(sheet, line, len(row), width)
    return rows


def wrong_width(sheet: Sheet, line: int, cells: int, width: int) -> InputError:
    return InputError(
        f"{sheet.name}, line {line}: it has {cells} cells and the header has {width}."
    )


def require_whole_last_row(sheet: Sheet, rows: pl.DataFrame) -> None:
    """Writers that drop empty cells at the end do so throughout; one short last row was cut."""
    widths = rows["cells"].list.len().to_numpy()
    if len(widths) > 1 and widths[-1] < widths[:-1].min():
        raise wrong_width(sheet, rows["line"][-1], widths[-1], widths[:-1].min())


def require_whole_file(sheet: Sheet, lines: pl.Series) -> None:
    """Stricter than for other files, since a snapshot closes what it lacks. `lines` hold data."""
    if lines.is_empty():
        return
    ending = sheet.rows.filter(pl.col("line") >= lines[-1]).rows()
    header = sheet.rows.filter(pl.col("line") < lines[0])["cells"][-1]
    line, cells = ending[-1]
    text = " ".join(cells).strip()
    # A row that was cut in its first cells looks like a footer.
    is_cut = len(cells) < len(header) if len(ending) == 1 else not _TRAILER.match(text)
    if is_cut and sheet.ends_line is False:
        raise InputError(
            f"{sheet.name}, line {line}: the snapshot is truncated, for it stops in the middle of "
            f"this line: {text[:60]!r}. If it is whole, add the line end."
        )
    for line, cells in ending[1:]:
        stated = _ROW_COUNT.fullmatch(" ".join(cells).strip())
        if stated and int(stated[1]) != len(lines):
            raise InputError(
                f"{sheet.name}, line {line}: it counts {stated[1]} rows, and the snapshot has "
                f"{len(lines)}, so it is truncated or was changed."
            )


def cell_at(position: int) -> pl.Expr:
    return pl.col("cells").list.get(position, null_on_oob=True)
