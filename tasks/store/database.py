"""Opening the private database, which only the holder of the writer's lock does."""

import hashlib
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
from duckdb import DuckDBPyConnection as Connection

from tailbook.tasks.common.errors import TailbookError
from tailbook.tasks.common.workspace import Workspace, utc_now

if TYPE_CHECKING:
    import polars as pl

# Without the storage version, 1.x clients cannot open the file.
CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "storage_compatibility_version": "v1.0.0",
    "autoinstall_known_extensions": False,
}
OFFICIAL = "official"
_RUN_COLUMNS = """SELECT
    run_id,  -- The run, of any label, current or replaced.
    label,  -- official, or the name of a set of figures kept beside the official ones.
    is_current,  -- True for the run whose figures stand for its date and label.
"""
_EVERY_RUN = "JOIN history.runs USING (run_id)\nWHERE status <> 'pending'\n"
# Each may use those before it.
_MACROS = ("tail_count", "value_at_risk", "expected_shortfall", "group_pnl", "group_risk")
_COMMENTED_COLUMN = re.compile(r"(\w+),?  -- (.+)$", re.MULTILINE)


@cache
def _scripts(folder: str) -> dict[str, str]:
    entries = sorted(files("tailbook.sql").joinpath(folder).iterdir(), key=lambda file: file.name)
    return {
        entry.name.removesuffix(".sql"): entry.read_text(encoding="utf-8")
        for entry in entries
        if entry.name.endswith(".sql")
    }


def sql(name: str, **identifiers: str) -> str:
    """A query from sql/queries. Only our own table and column names go into its {braces};
    whatever a user wrote is bound as a parameter."""
    return _scripts("queries")[name].format(**identifiers)


def script(folder: str, name: str) -> str:
    return _scripts(folder)[name]


def scalar(connection: Connection, query: str, parameters: object = None) -> Any:
    return connection.execute(query, parameters).fetchall()[0][0]


def frame(connection: Connection, query: str, parameters: object = None) -> "pl.DataFrame":
    rows: pl.DataFrame = connection.sql(query, params=parameters).pl()
    return rows


def insert(connection: Connection, table: str, rows: "pl.DataFrame") -> None:
    if not rows.is_empty():
        connection.register("incoming", rows)
        connection.execute(sql("insert_rows", table=table))


def quoted(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def same_key(key: Sequence[str], left: str, right: str) -> str:
    return " AND ".join(f'{left}."{name}" IS NOT DISTINCT FROM {right}."{name}"' for name in key)


def forget_runs(connection: Connection, table: str, run_ids: list[int]) -> None:
    if run_ids:
        connection.execute(sql("forget_runs", table=table), [run_ids])


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


@cache
def _views() -> dict[str, str]:
    """Each view of the official figures has a twin in `all_runs`, with those of every run."""
    official = "JOIN history.official_runs USING (run_id)\n"
    twins = {
        f"all_runs.{name}": text.replace("SELECT\n", _RUN_COLUMNS, 1).replace(official, _EVERY_RUN)
        for name, text in _scripts("views").items()
        if f"\nFROM history.{name}\n" in text and text.endswith(official)
    }
    return _scripts("views") | twins


def _create_view(connection: Connection, name: str, created: set[str]) -> None:
    """The first line of the file and the end of each column's line become their comments."""
    if name in created:
        return
    created.add(name)
    text = _views()[name]
    for other in re.findall(r"(?:FROM|JOIN) ([\w.]+)", text):
        if other in _views():
            _create_view(connection, other, created)
    connection.execute(f"CREATE OR REPLACE VIEW {name} AS\n{text}")
    summary = text.partition("\n")[0].removeprefix("-- ")
    connection.execute(f"COMMENT ON VIEW {name} IS {literal(summary)}")
    for column, comment in _COMMENTED_COLUMN.findall(text):
        connection.execute(f'COMMENT ON COLUMN {name}."{column}" IS {literal(comment)}')


def schema_state(connection: Connection, file: Path) -> tuple[int, str]:
    """The number of migrations applied, and the digest of the views and macros."""
    if not scalar(connection, sql("has_schema_version")):
        return 0, ""
    version, views = connection.execute(sql("schema_version")).fetchall()[0]
    if version > len(_scripts("migrations")):
        raise TailbookError(
            f"{file} has schema version {version}, written by a newer tailbook; this one knows "
            f"up to {len(_scripts('migrations'))}. Upgrade tailbook. Nothing was changed."
        )
    return version, views


def current_schema() -> tuple[int, str]:
    return len(_scripts("migrations")), hashlib.sha256(
        repr((_views(), _scripts("macros"))).encode()
    ).hexdigest()


def _migrate(connection: Connection, file: Path) -> None:
    version, stored_views = schema_state(connection, file)
    if (version, stored_views) == current_schema():
        return
    with transaction(connection):
        for migration in list(_scripts("migrations").values())[version:]:
            connection.execute(migration)
        created: set[str] = set()
        for name in _views():
            _create_view(connection, name, created)
        for name in _MACROS:
            connection.execute(script("macros", name))
        connection.execute(sql("create_schema_version"))
        connection.execute(sql("record_schema_version"), [*current_schema(), utc_now()])


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    connection.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):  # after a failed write there is nothing left to roll back
            connection.rollback()
        raise
    connection.commit()


def _restore_store(workspace: Workspace) -> None:
    """A published copy is the whole database, so it is also the backup."""
    unfinished = workspace.store_file.with_suffix(".part")
    shutil.copyfile(workspace.published_link, unfinished)
    workspace.store_file.with_suffix(".duckdb.wal").unlink(missing_ok=True)
    unfinished.replace(workspace.store_file)


@contextmanager
def connect(workspace: Workspace) -> Iterator[Connection]:
    """Brought up to the current schema."""
    if not workspace.store_file.exists() and workspace.published_link.exists():
        _restore_store(workspace)
    try:
        with duckdb.connect(workspace.store_file, config=CONFIG) as connection:
            connection.execute("SET enable_progress_bar = false")
            _migrate(connection, workspace.store_file)
            yield connection
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise TailbookError(
            f"The database could not be written: {error}\nThe published figures are as they were."
        ) from None
