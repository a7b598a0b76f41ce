"""A file that is the whole of a book on one day: whether to believe it, and what it closes."""

from collections import Counter
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.measures.hierarchy import TOTAL
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.wording import counted
from tailbook.tasks.ingest.reader import Table
from tailbook.tasks.ingest.records import Alert
from tailbook.tasks.ingest.text_table import refuse_any
from tailbook.tasks.ingest.trade_spans import is_in_book
from tailbook.tasks.inputs.options import ReadOptions
from tailbook.tasks.store.database import frame, scalar, sql


def snapshot_date(name: str, rows: pl.DataFrame, options: ReadOptions, today: date) -> date:
    """Refuses what cannot be all of one book on one day."""
    if rows.is_empty() and not options.allow_empty:
        raise InputError(
            f"{name} is a snapshot and holds no trades, so it would close them all. If the book "
            "really is empty, give --allow-empty."
        )
    day: date | None = options.date or next(iter(rows["date"].drop_nulls()), None)
    if day is None:
        raise InputError(
            f"{name} is a snapshot and has no date. Give --date, a `date` column, or {{date}} in "
            "its [[sources]] rule."
        )
    if day > today:
        raise InputError(f"{name} is a snapshot dated {day}, which is after today, {today}.")
    dated = pl.format("it is dated {}", "date").fill_null("it has no date")
    why = dated + f", and a snapshot is the book on one day, here {day}"
    refuse_any(name, rows, pl.col("date").ne_missing(day), why)
    book = options.book or TOTAL
    why = pl.format("trade {} is in {}, and the snapshot is of ", "trade_id", "book") + pl.lit(book)
    refuse_any(name, rows, ~is_in_book(book), why)
    return day


def _prefixes(book: str) -> list[str]:
    levels = book.split("/")
    return [TOTAL, *("/".join(levels[: depth + 1]) for depth in range(len(levels)))]


def _mostly_closed(by_book: pl.DataFrame, scope: str, day: date) -> list[Alert]:
    """The highest books of the snapshot that lose over half of their running trades."""
    running, closed = Counter[str](), Counter[str]()
    paths = [_prefixes(book) for book in by_book["book"]]
    paths = [path[path.index(scope) :] for path in paths]
    for path, (held, lost) in zip(paths, by_book["running", "cut_short"].rows(), strict=True):
        running.update(dict.fromkeys(path, held))
        closed.update(dict.fromkeys(path, lost))
    highest = (next((b for b in path if 2 * closed[b] > running[b]), None) for path in paths)
    return [
        Alert(
            day,
            "book_closed",
            book,
            f"the snapshot closes {closed[book]:,} of the {counted(running[book], 'trade')} of "
            f"{book}. If it is incomplete, load the whole one, or withdraw it",
        )
        for book in dict.fromkeys(filter(None, highest))
    ]


def record_snapshot(
    connection: Connection, load_id: int, name: str, table: Table, book: str, day: date, *,
    changes_last_row: bool,
) -> tuple[list[str], list[Alert]]:  # fmt: skip
    """Before its trades are stored. Returns notes and alerts on what it closes."""
    connection.register("incoming", table.rows.select("trade_id"))
    by_book = frame(connection, sql("lacking_trades"), {"day": day, "book": book})
    lacking, notes = int(by_book["lacking"].sum()), []
    # A file that was cut in its last cell shows it only by the line end that it lacks.
    if table.ends_line is False and len(table.rows) and (lacking or changes_last_row):
        if scalar(connection, sql("last_snapshot_ends_line"), [book]):
            raise InputError(
                f"{name}, line {table.rows['line'][-1]}: the snapshot looks truncated, for it "
                "lacks the line end that the one before had. If it is whole, add the line end."
            )
        notes.append("its last line has no line end; check that the file is whole")
    if lacking:
        notes.append(f"it lacks {counted(lacking, 'trade')}, closed from {day}")
    elif table.rows.is_empty():
        notes.append(f"{book} held no trades on {day}, so it closes nothing")
    connection.execute(sql("record_snapshot"), [load_id, day, book, table.ends_line])
    alerts = _mostly_closed(by_book, book, day)
    return notes + [alert.detail for alert in alerts], alerts
