"""Working out, from all the loads that stand, on which days each stored row is its trade's version.

A load makes a statement for each of its dates: these trades have these rows from this day on, and,
if it is a snapshot, the book has no others. Statements apply in the order of their dates, and those
of one date in the order of their loads.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cache

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.measures.hierarchy import TOTAL
from tailbook.engine.numerics.arrays import Bools, Ints
from tailbook.engine.time.dates import to_day
from tailbook.tasks.common.frames import day_numbers
from tailbook.tasks.ingest.records import BEGINNING, END, standing_repeats, unpacked
from tailbook.tasks.store.database import frame, sql

_ABSENT = -1
_SPAN = {"row_id": pl.Int64, "valid_from": pl.Date, "valid_until": pl.Date}


@dataclass
class _Statement:
    own: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # the rows that it stored
    repeats: bytes | None = None
    whole_book: str | None = None

    def rows(self) -> Ints:
        return np.concatenate([self.own, unpacked(self.repeats)]) if self.repeats else self.own


def is_in_book(book: str) -> pl.Expr:
    """Whether a row's book is this one or lies under it."""
    is_under = (pl.col("book") + "/").str.starts_with(f"{book}/")
    return pl.col("book").is_not_null() if book == TOTAL else is_under


def _statements(
    connection: Connection, stored: pl.DataFrame, first: date, load_id: int
) -> dict[date, list[_Statement]]:
    """In order, from one load of the first date on."""
    found: dict[tuple[date, int], _Statement] = defaultdict(_Statement)
    is_due = (pl.col("date") > first) | (pl.col("date") == first) & (pl.col("load_id") >= load_id)
    own = stored.with_row_index("row_id").filter("stands", is_due).group_by("date", "load_id")
    for (day, load), rows in own:
        found[day, load].own = day_numbers(rows["row_id"])
    for day, load, repeats in standing_repeats(connection, "trades", first, load_id):
        found[day or BEGINNING, load].repeats = repeats
    since = {"first": first, "load_id": load_id}
    for day, load, book in connection.execute(sql("standing_snapshots"), since).fetchall():
        found[day, load].whole_book = book
    by_date: dict[date, list[_Statement]] = {first: []}
    for day, load in sorted(found):
        by_date.setdefault(day, []).append(found[day, load])
    return by_date


def _spans(rows: Ints, since: Ints, until: date) -> pl.DataFrame:
    is_there = rows != _ABSENT
    columns = (rows[is_there], since[is_there], np.full(is_there.sum(), to_day(until)))
    return pl.DataFrame(dict(zip(_SPAN, columns, strict=True))).cast(pl.Schema(_SPAN))


def _replayed(
    stored: pl.DataFrame,
    old: pl.DataFrame,
    statements: dict[date, list[_Statement]],
    is_latest: bool,
) -> Iterator[pl.DataFrame]:
    """The spans that reach the first date of the statements. `is_latest`: what else was said of
    that date is in the `old` spans, and is not among the statements."""
    trade_of, first = day_numbers(stored["trade"]), min(statements)

    @cache
    def in_book(book: str) -> Bools:
        """By row. The last place stands for an absent trade."""
        return np.append(stored.select(is_in_book(book)).to_series().to_numpy(), False)

    def by_trade(spans: pl.DataFrame, column: str) -> Ints:
        values = np.full(len(stored), _ABSENT)
        values[trade_of[day_numbers(spans["row_id"])]] = day_numbers(spans[column])
        return values

    before = old.filter(pl.col("valid_from") < first)
    held, since = by_trade(before, "row_id"), by_trade(before, "valid_from")
    on_first = old.filter(pl.col("valid_from") <= first, pl.col("valid_until") > first)
    said = by_trade(on_first if is_latest else before, "row_id")
    for day, of_day in statements.items():
        for statement in of_day:
            if statement.whole_book:
                said[in_book(statement.whole_book)[said]] = _ABSENT
            rows = statement.rows()
            said[trade_of[rows]] = rows
        changed = np.flatnonzero(said != held)
        yield _spans(held[changed], since[changed], day)
        held[changed], since[changed] = said[changed], to_day(day)
    yield _spans(held, since, END)


def renew_spans(connection: Connection, load_id: int, first: date, *, is_withdrawal: bool) -> None:
    """After a load, or the withdrawal of one, whose earliest date is `first`. Only the spans that
    change are written, and the days on which holdings change are recorded."""
    stored = frame(connection, sql("stored_trade_rows"))
    old = frame(connection, sql("open_trade_spans"), [first])
    statements = _statements(connection, stored, first, 0 if is_withdrawal else load_id)
    new = pl.concat(_replayed(stored, old, statements, is_latest=not is_withdrawal))
    for query, these, others in (("retire", old, new), ("record", new, old)):
        connection.register("incoming", these.join(others, list(_SPAN), "anti").sort("row_id"))
        connection.execute(sql(f"{query}_trade_spans"), [load_id])
    connection.execute(sql("record_trade_changes"), {"load_id": load_id})
