"""Loading input files into the store, append-only."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.market.conventions import SwapConvention
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.outcome import Load
from tailbook.tasks.common.progress import progress
from tailbook.tasks.common.workspace import Workspace, utc_now
from tailbook.tasks.ingest import crif
from tailbook.tasks.ingest.files import read_bytes
from tailbook.tasks.ingest.reader import Table, read_tables
from tailbook.tasks.inputs.kinds import CURVE_KINDS
from tailbook.tasks.inputs.options import ReadOptions, options_for
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.changes import record_changes, store_business_days
from tailbook.tasks.store.database import connect, frame, quoted, same_key, scalar, sql, transaction

# What to do with a file whose hash is known: `skip` it if its options are the same, `skip_any`
# also if it now has none, or `load` it.
Repeats = Literal["skip", "skip_any", "load"]


def last_load_id(connection: Connection) -> int:
    return int(scalar(connection, sql("last_load_id")))


def _is_standard_index(name: str, currency: str, convention: SwapConvention) -> bool:
    family = "OIS" if convention.overnight else re.sub(r"\d+M$", "", convention.index)
    spelt = re.sub(r"[\W_]", "", name)
    return any(spelt in (one, currency + one) for one in (convention.index, family))


def _without_default_index(file: Path, table: Table, settings: Settings) -> pl.DataFrame:
    """A currency's standard index is stored as null, so that it is one series, named or not."""
    if table.kind.name not in CURVE_KINDS:
        return table.rows
    known = settings.conventions
    stored = {
        f"{code} {name}": None
        if _is_standard_index(name, code, known[code])
        else known[code].other_index_named(name, code)
        for code, name in table.rows["currency", "index"].drop_nulls().unique().rows()
        if code in known
    }
    key = pl.format("{} {}", "currency", "index")
    index = key.replace_strict(stored, default=pl.col("index"), return_dtype=pl.String)
    rows = table.rows.with_columns(index=index) if stored else table.rows
    for line in rows.filter(pl.len().over(table.kind.key) > 1)["line"].tail(1):
        raise InputError(
            f"{file}, line {line}: it repeats a quote under another name of its index."
        )
    return rows


def _as_stored_crif(connection: Connection, file: Path, table: Table, settings: Settings) -> Table:
    rows, notes = crif.checked(str(file), table.rows, settings.base_currency)
    connection.register("incoming", rows)
    withdrawn = frame(connection, sql("withdrawn_crif"))
    if len(withdrawn):
        notes.append(f"{len(withdrawn):,} earlier sensitivities of these trades were withdrawn")
    rows = pl.concat([rows, withdrawn], how="vertical_relaxed")
    return replace(table, rows=rows, notes=(*table.notes, *notes))


def _append(
    connection: Connection, load_id: int, table: Table, rows: pl.DataFrame, settings: Settings
) -> tuple[int, int]:
    key = table.kind.key
    values = [name for name in rows.columns if name != "line" and name not in key]
    connection.register("incoming", rows)
    connection.execute(
        sql(
            "stage_changed_rows",
            table=table.kind.name,
            key=quoted(key),
            in_range="date IN (SELECT date FROM incoming)" if "date" in key else "true",
            same_key=same_key(key, "known", "incoming"),
            differs=" OR ".join(f'known."{n}" IS DISTINCT FROM incoming."{n}"' for n in values),
        )
    )
    connection.execute(sql("append_changed_rows", table=table.kind.name), [load_id])
    record_changes(connection, load_id, table.kind, values, settings)
    new, corrected = connection.execute(sql("count_changed_rows")).fetchall()[0]
    return new, corrected


def _load(
    connection: Connection, file: Path, options: ReadOptions, settings: Settings, repeats: Repeats
) -> list[Load]:
    content, options = read_bytes(file), options_for(file, settings.sources, options)
    digest = hashlib.sha256(content).hexdigest()
    given = json.dumps({name: str(value) for name, value in options.given.items()}, sort_keys=True)
    # A file that was loaded by hand, with options, must not be loaded again without them.
    identity = {"sha256": digest, "options": given if options.given or repeats == "skip" else None}
    earlier = connection.execute(sql("earlier_load"), identity).fetchall()
    if earlier and repeats != "load":
        return [Load(str(file), kind, rows, 0, 0, already_loaded=True) for kind, rows in earlier]
    loads = []
    for table in read_tables(str(file), content, options):
        load_id, kind, rows = last_load_id(connection) + 1, table.kind.name, len(table.rows)
        if kind == "crif":
            table = _as_stored_crif(connection, file, table, settings)
        new, corrected = _append(
            connection, load_id, table, _without_default_index(file, table, settings), settings
        )
        connection.execute(
            sql("record_load"),
            [load_id, utc_now(), file.name, digest, given, kind, rows, new, corrected],
        )
        loads.append(Load(str(file), kind, rows, new, corrected, notes=table.notes))
    return loads


def load_files(
    workspace: Workspace,
    files: Sequence[Path],
    options: ReadOptions,
    settings: Settings,
    repeats: Repeats = "skip",
) -> list[Load]:
    """All of the files or none. Of two that disagree, the later one counts."""
    loads = []
    with (
        connect(workspace) as connection,
        transaction(connection),
        progress("Loading files", len(files)) as advance,
    ):
        store_business_days(connection, settings.calendar_name)
        for file in files:
            loads += _load(connection, file, options, settings, repeats)
            advance(1)
    return loads
