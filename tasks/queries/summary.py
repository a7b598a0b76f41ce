"""What there is to say at the end of a run, read from the published database."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from tailbook.tasks.common.outcome import Outcome
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.store.database import sql
from tailbook.tasks.store.published import Rows, fetch, reading


@dataclass(frozen=True)
class Summary:
    as_of: date
    run_id: int
    method: str
    # These three end in the column is_complete.
    figures: Rows  # one row a book
    xva: Rows  # the netting sets with the largest CVA
    capital: Rows  # one row a book, and a column a regime
    backtests: Rows
    alerts: Rows
    issues: Rows
    failures: Rows
    failed_stages: Rows
    unused_settings: Rows  # the keys that match nothing on the last date


def _by_book(rows: Rows) -> Rows:
    books: dict[str, dict[str, Any]] = {}
    for row in rows.records():
        figures = books.setdefault(row["book"], {key: row[key] for key in ("book", "trades", "pv")})
        last = {name: figures.pop(name, row[name]) for name in ("kva", "is_complete")}
        figures[f"{row['measure']}_{row['confidence'] * 100:g}"] = row["value"]
        figures |= last
    return Rows(list(books["total"]), [tuple(figures.values()) for figures in books.values()])


def _by_regime(rows: Rows) -> Rows:
    totals = {(book, regime): value for book, regime, value, _ in rows.rows}
    lacking = {book for book, _, _, is_complete in rows.rows if not is_complete}
    books, regimes = (list(dict.fromkeys(key[part] for key in totals)) for part in (0, 1))
    return Rows(
        ["book", *regimes, "is_complete"],
        [(b, *(totals.get((b, r)) for r in regimes), b not in lacking) for b in books],
    )


def summarise(workspace: Workspace, outcome: Outcome) -> Summary:
    """The figures of the last date, and the alerts, issues and failures of them all."""
    label, first, last = outcome.label, outcome.dates[0], outcome.dates[-1]
    day, window = {"label": label, "as_of": last}, {"label": label, "first": first, "last": last}
    with reading(workspace) as connection:
        figures = fetch(connection, sql("summary_figures"), day)
        return Summary(
            as_of=last,
            run_id=figures.records()[0]["run_id"],
            alerts=fetch(connection, sql("summary_alerts"), window),
            method=figures.records()[0]["method"],
            figures=_by_book(figures),
            xva=fetch(connection, sql("summary_xva"), day),
            capital=_by_regime(fetch(connection, sql("summary_capital"), day)),
            backtests=fetch(connection, sql("summary_backtests"), day),
            issues=fetch(
                connection, sql("summary_issues"), window | {"data_from": outcome.data_from}
            ),
            failures=fetch(connection, sql("summary_failures"), window),
            failed_stages=fetch(connection, sql("failed_stages"), window),
            unused_settings=fetch(connection, sql("summary_unused_settings"), day),
        )
