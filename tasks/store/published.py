"""Reading the published database, as an analyst does."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
from duckdb import DuckDBPyConnection as Connection

from tailbook.tasks.common.errors import InputError, TailbookError
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.store.database import CONFIG, connect, current_schema, schema_state
from tailbook.tasks.store.publish import publish_copy

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class Rows:
    columns: list[str]
    rows: list[tuple[Any, ...]]

    @classmethod
    def of(cls, frame: "pl.DataFrame") -> "Rows":
        return cls(frame.columns, frame.rows())

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def frame(self, as_text: tuple[str, ...] = ()) -> "pl.DataFrame":
        import polars as pl

        columns = {
            name: [row[place] for row in self.rows] for place, name in enumerate(self.columns)
        }
        for name in as_text:
            columns[name] = [None if value is None else str(value) for value in columns[name]]
        return pl.DataFrame(columns)


@contextmanager
def reading(workspace: Workspace) -> Iterator[Connection]:
    file = workspace.published_link.resolve()
    if not file.is_file():
        raise TailbookError(f"{workspace.published_link} is missing. `ingest` or `run` writes it.")
    with ExitStack() as stack:
        try:
            connection = duckdb.connect(file, read_only=True, config=CONFIG)
        except (duckdb.IOException, duckdb.ConnectionException):
            # Someone has it open for writing, which shuts out other readers.
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            copy = shutil.copyfile(file, scratch / "risk.duckdb")
            connection = duckdb.connect(copy, read_only=True, config=CONFIG)
        stack.enter_context(connection)
        connection.execute("SET enable_progress_bar = false")
        yield connection


@contextmanager
def current_reading(workspace: Workspace) -> Iterator[Connection]:
    """For our own queries, which need today's schema: an older workspace is migrated first."""
    with reading(workspace) as connection:
        if schema_state(connection, workspace.published_link) == current_schema():
            yield connection
            return
    from tailbook.tasks.settings import read_settings
    from tailbook.tasks.store.changes import store_business_days

    with workspace.writing("migrating"):
        with connect(workspace) as connection:
            store_business_days(connection, read_settings(workspace.settings_file).calendar_name)
        publish_copy(workspace)
    with reading(workspace) as connection:
        yield connection


def fetch(connection: Connection, query: str, parameters: object = None) -> Rows:
    result = connection.execute(query, parameters)
    return Rows([column[0] for column in result.description or ()], result.fetchall())


@contextmanager
def users_query(workspace: Workspace, query: str) -> Iterator[Connection]:
    """A connection for SQL that a user wrote, whose mistakes are theirs to mend."""
    if not query.strip(" \n\t;"):
        raise InputError("The query is empty.")
    with reading(workspace) as connection:
        try:
            yield connection
        except duckdb.Error as error:
            raise InputError(str(error)) from None


def _numbered(names: list[str]) -> list[str]:
    """A frame needs distinct names, and two joined views may both have `is_complete`."""
    distinct: list[str] = []
    for name in names:
        further = (f"{name}_{number}" for number in count(1))
        taken = {*names, *distinct}
        distinct.append(
            next(one for one in further if one not in taken) if name in distinct else name
        )
    return distinct


def query_frame(workspace: Workspace, query: str, parameters: object = None) -> "pl.DataFrame":
    import polars as pl

    with users_query(workspace, query) as connection:
        result = connection.sql(query, params=parameters)
        if result is None:
            return pl.DataFrame()
        table = result.to_arrow_table()
        return pl.DataFrame(table.rename_columns(_numbered(table.column_names)))
