"""What moved between two runs, and which inputs, settings and code differed."""

import json
from collections.abc import Iterator
from typing import Any

from duckdb import DuckDBPyConnection as Connection

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.inputs.kinds import KINDS, Kind
from tailbook.tasks.store.database import quoted, same_key, sql
from tailbook.tasks.store.published import Rows, current_reading, fetch

COLUMNS = ["section", "item", "before", "after", "change"]
Row = tuple[str, str, Any, Any, float | None]
_BOOKKEEPING = ("load_id", "line", "row_id", "withdrawn_by", "held_from", "held_until", "run")


def _run(connection: Connection, run_id: int) -> dict[str, Any]:
    found = fetch(connection, sql("diff_run"), [run_id]).records()
    if not found:
        raise InputError(f"There is no run {run_id}. The view `runs` lists them.")
    if found[0]["status"] == "failed":
        raise InputError(f"Run {run_id} failed, and has no figures to compare.")
    return found[0]


def _row(section: str, item: str, before: Any, after: Any) -> Row:
    are_numbers = isinstance(before, float) and isinstance(after, float)
    return section, item, before, after, after - before if are_numbers else None


def _flattened(settings: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= (
            _flattened(value, f"{prefix}{key}.")
            if isinstance(value, dict)
            else {prefix + key: value}
        )
    return flat


def _differences(
    section: str, prefix: str, before: dict[str, Any], after: dict[str, Any]
) -> list[Row]:
    return [
        _row(section, prefix + name, before.get(name), after.get(name))
        for name in before | after
        if before.get(name) != after.get(name)
    ]


def _changed_rows(kind: Kind, item: str, versions: list[dict[str, Any] | None]) -> list[Row]:
    before, after = (
        {n: v for n, v in (row or {}).items() if n not in (*kind.key, *_BOOKKEEPING)}
        for row in versions
    )
    if before and after:
        return _differences("input", f"{kind.name} {item} ", before, after)
    telling = kind.quote or ("notional" if kind.name == "trades" else "hazard_rate")
    return [_row("input", f"{kind.name} {item}", before.get(telling), after.get(telling))]


def _trades(connection: Connection, runs: list[dict[str, Any]]) -> list[Row]:
    """The versions of each run's own date. Two runs of one date may also differ in the book of the
    day before, which makes their P&L."""
    before, after = runs
    known = {
        "before_load": before["last_load_id"],
        "after_load": after["last_load_id"],
        "first": min(run["previous_date"] for run in runs),
        "last": max(run["as_of"] for run in runs),
    }
    found: dict[str, list[Row]] = {}
    for day in ("as_of", "previous_date") if before["as_of"] == after["as_of"] else ("as_of",):
        days = {"before_day": before[day], "after_day": after[day]}
        for trade_id, *versions in connection.execute(sql("diff_trades"), known | days).fetchall():
            item = trade_id if day == "as_of" else f"{trade_id} on {before[day]}"
            found[trade_id] = found.get(trade_id) or _changed_rows(KINDS["trades"], item, versions)
    return [row for rows in found.values() for row in rows]


def _inputs(connection: Connection, ids: dict[str, int]) -> Iterator[Row]:
    for kind in (kind for kind in KINDS.values() if kind.name != "trades"):
        is_used = (
            f'rows."{kind.series}" = coalesce(used.series, rows."{kind.series}") '
            "AND rows.date BETWEEN used.first_date AND used.last_date"
            if kind.series
            else "true"
        )
        query = sql(
            "diff_inputs",
            table=kind.name,
            key=quoted(kind.key),
            same_key=same_key(kind.key, "rows", "touched"),
            is_used=is_used,
        )
        for item, *versions in connection.execute(query, ids).fetchall():
            if any(versions):  # it may have come and been withdrawn between the two
                yield from _changed_rows(kind, item, versions)


def compare_runs(workspace: Workspace, before: int, after: int) -> Rows:
    """Sections: run, setting, input and figure. Only what differs is listed."""
    ids = {"before": before, "after": after}
    with current_reading(workspace) as connection:
        runs = [_run(connection, before), _run(connection, after)]
        headers = ({name: run[name] for name in ("as_of", "label", "code_version")} for run in runs)
        settings = (_flattened(json.loads(run["settings"])) for run in runs)
        figures = connection.execute(sql("diff_figures"), ids).fetchall()
        ids_and_loads = ids | {
            "before_load": runs[0]["last_load_id"],
            "after_load": runs[1]["last_load_id"],
        }
        reviews = connection.execute(sql("diff_reviews"), ids_and_loads).fetchall()
        rows = [
            *_differences("run", "", *headers),
            *_differences("setting", "", *settings),
            *_inputs(connection, ids_and_loads),
            *_trades(connection, runs),
            *(_row("input", *review) for review in reviews),
            *(_row("figure", *figure) for figure in figures),
        ]
    return Rows(COLUMNS, list(rows))
