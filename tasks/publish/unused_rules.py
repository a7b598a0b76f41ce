"""The limits and source rules that match nothing. They change no figure, so an unchanged date
has them checked afresh."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.notices import nearest
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.inputs.options import path_pattern
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.database import insert, sql


def _unused_sources(
    connection: Connection, workspace: Workspace, settings: Settings
) -> Iterator[str]:
    """Of a file that is not in inbox/, only the name is known, and not the folder."""
    inbox = [file for file in workspace.inbox.rglob("*") if file.is_file()]
    loaded = connection.execute(sql("loaded_file_names")).fetchall()
    elsewhere = {Path(name).name for (name,) in loaded} - {file.name for file in inbox}
    for rule in settings.sources:
        whole, last = path_pattern(rule.path), path_pattern(rule.path.rpartition("/")[2])
        paths = (file.absolute().as_posix() for file in inbox)
        if not (any(map(whole.search, paths)) or any(map(last.search, elsewhere))):
            yield rule.path


def flag_unused_rules(
    connection: Connection, workspace: Workspace, settings: Settings, run_ids: list[int]
) -> None:
    """After the limits of these runs have been checked."""
    checks = {"run_ids": run_ids, "checks": ["unknown_book", "unused_source"]}
    connection.execute(sql("forget_settings_issues"), checks)
    limits = connection.execute(sql("limits_without_books"), [run_ids]).fetchall()
    found = [
        (
            run_id,
            f"limits.{book}",
            "unknown_book",
            f"no such book holds a trade{nearest(book, books)}",
        )
        for run_id, book, books in limits
    ]
    for path in _unused_sources(connection, workspace, settings) if settings.sources else ():
        detail = "no file in inbox/, and none that was loaded, has such a path"
        found += [(run_id, f"sources.{path}", "unused_source", detail) for run_id in run_ids]
    rows = pl.DataFrame(found, ["run_id", "key", "check_name", "detail"], orient="row")
    alike = {"kind": pl.lit("settings"), "severity": pl.lit("warning"), "action": pl.lit("ignored")}
    if found:
        insert(connection, "run_issues", rows.with_columns(**alike))
