"""Storing a table of trades: the date of each row, and the rows that are not stored already."""

from dataclasses import dataclass
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.measures.hierarchy import TOTAL
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import to_date, to_day
from tailbook.tasks.common.frames import day_numbers
from tailbook.tasks.common.wording import counted
from tailbook.tasks.ingest.reader import Table
from tailbook.tasks.ingest.records import BEGINNING, Alert, Effect, record_repeats
from tailbook.tasks.ingest.snapshots import record_snapshot, snapshot_date
from tailbook.tasks.ingest.trade_spans import is_in_book, renew_spans
from tailbook.tasks.inputs.options import ReadOptions
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.database import frame, same_key, scalar, sql

_DATE, _IS_NEW = pl.col("date"), pl.col("is_new")


def _with_implied_dates(
    connection: Connection, rows: pl.DataFrame, known: pl.DataFrame, settings: Settings, today: date
) -> pl.DataFrame:
    """In a book that is kept by dates, a file without any is news, and no correction of the past.
    A booking or an unwind says its own date, unless the snapshots since then say otherwise."""
    dated = frame(connection, sql("dated_books"), {"today": today})
    days = list(dated["date"].drop_nulls())
    if published := scalar(connection, sql("last_official_date")):
        days.append(to_date(int(calendar(settings.calendar_name).following(to_day(published) + 1))))
    else:  # it may be the opening book, which has come after its first amendments
        dated = dated.filter("is_snapshot")
    if dated.is_empty():
        return rows
    day = max(days)

    def concerns(is_book: pl.Expr) -> pl.Expr:
        return is_book | pl.col("trade_id").is_in(known.filter(is_book)["trade_id"].implode())

    by_snapshots = pl.any_horizontal(False, *map(is_in_book, dated.filter("is_snapshot")["book"]))
    return rows.with_columns(
        date=pl.when(concerns(by_snapshots))
        .then(day)
        .when(concerns(pl.col("book").is_in(dated["book"].implode())))
        .then(pl.min_horizontal(pl.lit(day), "closed", pl.when(_IS_NEW).then("booked")))
    )


def _matched(connection: Connection, rows: pl.DataFrame, terms: list[str]) -> pl.DataFrame:
    """With the `row_id` of the stored row that each repeats, and whether that `is_in_force`."""
    rows = rows.with_columns(_DATE.fill_null(BEGINNING)).with_row_index("place")
    connection.register("incoming", rows)
    found = frame(connection, sql("match_trades", same_terms=same_key(terms, "known", "incoming")))
    return rows.join(found, "place", "left", maintain_order="left").with_columns(
        pl.col("is_in_force").fill_null(value=False)
    )


def _store(connection: Connection, load_id: int, rows: pl.DataFrame, terms: list[str]) -> None:
    own = rows.filter(pl.col("row_id").is_null())
    dated = pl.when(_DATE > BEGINNING).then(_DATE)
    connection.register("incoming", own.select("line", *terms, "is_new", dated))
    connection.execute(sql("append_changed_rows", table="trades", source="incoming"), [load_id])
    for (day,), repeated in rows.select("date", "row_id").drop_nulls().group_by("date"):
        record_repeats(connection, load_id, day, day_numbers(repeated["row_id"]))
    connection.register("incoming", rows.select("date", "book"))
    connection.execute(sql("record_dated_books"), [load_id])


def _notes_on_dates(changed: pl.DataFrame, today: date) -> list[str]:
    """Where a row's date may not do what its owner expects."""
    cases = {
        "of new trades that were booked before their date": _IS_NEW & (pl.col("booked") < _DATE),
        "that were closed before their date": ~_IS_NEW & (pl.col("closed") < _DATE),
        "that are dated after today": today < _DATE,
    }
    return [
        f"rows {what}: {len(found):,}, such as {found['trade_id'][0]}, which changes no day before "
        f"{found['date'][0]}"
        for what, is_case in cases.items()
        if len(found := changed.filter(is_case))
    ]


def _restatement(connection: Connection, load_id: int) -> list[Alert]:
    days, first, last = connection.execute(sql("restated_dates"), [load_id]).fetchall()[0]
    detail = (
        f"its trades have no date, so it restates {counted(days, 'published day')}, {first} to "
        f"{last}. If they changed only later, run `tailbook withdraw {load_id}` and load it with "
        "--date, or give it a [[sources]] rule with {date}"
    )
    return [Alert(last, "days_restated", TOTAL, detail)] if days else []


@dataclass(frozen=True)
class TradeLoader:
    connection: Connection
    settings: Settings
    today: date
    is_attended: bool  # someone sees the notes

    def _dated(self, rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
        """Also with whether each trade `is_new`."""
        self.connection.register("incoming", rows.select("trade_id"))
        known = frame(self.connection, sql("known_trade_books"))
        rows = rows.with_columns(is_new=~pl.col("trade_id").is_in(known["trade_id"].implode()))
        if rows["date"].is_not_null().any():
            return rows
        rows = _with_implied_dates(self.connection, rows, known, self.settings, self.today)
        if len(days := rows["date"].drop_nulls().sort()):
            since = days[0] if days[0] == days[-1] else f"{days[0]} to {days[-1]}"
            notes.append(
                f"it has no date and its book is kept by dates, so {counted(len(days), 'row')} "
                f"will hold from {since}; --date names another day"
            )
        return rows

    def load(self, load_id: int, name: str, table: Table, options: ReadOptions) -> Effect:
        connection, notes, alerts = self.connection, list[str](), list[Alert]()
        day = snapshot_date(name, table.rows, options, self.today) if options.snapshot else None
        if table.rows.is_empty() and not day:
            return Effect(0, 0)
        terms = [column for column in table.rows.columns if column not in ("line", "date")]
        rows = _matched(connection, self._dated(table.rows, notes), terms)
        changed = rows.filter(~pl.col("is_in_force"))
        if day:
            is_changed = not rows["is_in_force"].tail(1).all()
            notes, alerts = record_snapshot(
                connection, load_id, name, table, options.book or TOTAL, day,
                changes_last_row=is_changed,
            )  # fmt: skip
        _store(connection, load_id, rows, terms)
        first = day or rows.select(_DATE.min()).item()
        renew_spans(connection, load_id, first, is_withdrawal=False)
        if changed["date"].eq(BEGINNING).any():
            restated = _restatement(connection, load_id)
            notes += [alert.detail for alert in restated]
            alerts += [] if self.is_attended else restated
        new = changed.filter(_IS_NEW)["trade_id"].n_unique()
        return Effect(new, len(changed) - new, notes + _notes_on_dates(changed, self.today), alerts)
