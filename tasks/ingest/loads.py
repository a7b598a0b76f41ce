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
from tailbook.tasks.common.frames import day_numbers
from tailbook.tasks.common.outcome import Load
from tailbook.tasks.common.progress import progress
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.ingest import crif
from tailbook.tasks.ingest.admission import admitted_tables, today_for
from tailbook.tasks.ingest.files import read_bytes
from tailbook.tasks.ingest.reader import Table
from tailbook.tasks.ingest.records import Effect, Origin, record_alerts, record_load, record_repeats
from tailbook.tasks.ingest.trade_loads import TradeLoader
from tailbook.tasks.inputs.kinds import CURVE_KINDS
from tailbook.tasks.inputs.options import ReadOptions, options_for
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.changes import record_changes, store_business_days
from tailbook.tasks.store.database import connect, frame, quoted, same_key, scalar, sql, transaction

# What to do with a file whose hash is known: `skip` it if its options are the same, `skip_any`
# also if it now has none or was withdrawn, as the inbox does, or `load` it.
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
    withdrawn = frame(connection, sql("withdrawn_crif", key=quoted(table.kind.key)))
    if count := withdrawn["was_counted"].sum():
        notes.append(f"{count:,} earlier sensitivities of these trades were withdrawn")
    rows = pl.concat([rows, withdrawn.drop("was_counted")], how="vertical_relaxed")
    return replace(table, rows=rows, notes=(*table.notes, *notes))


def _append(
    connection: Connection, load_id: int, table: Table, rows: pl.DataFrame, settings: Settings
) -> Effect:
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
    appending = sql("append_changed_rows", table=table.kind.name, source="changed_rows")
    connection.execute(appending, [load_id])
    repeated = frame(connection, sql("repeated_rows")).to_series()
    record_repeats(connection, load_id, None, day_numbers(repeated))
    record_changes(connection, load_id, table.kind, settings)
    return Effect(*connection.execute(sql("count_changed_rows")).fetchall()[0])


def _origin(workspace: Workspace, file: Path, content: bytes, options: ReadOptions) -> Origin:
    # The inbox must know an empty snapshot again after it was allowed by hand.
    chosen = {
        name: str(value)
        for name, value in options.given.items()
        if value is not False and name != "allow_empty"
    }
    given, path = json.dumps(chosen, sort_keys=True), file.parent.resolve() / file.name
    if path.is_relative_to(workspace.root):  # which may be moved
        path = path.relative_to(workspace.root)
    return Origin(file.name, given, hashlib.sha256(content).hexdigest(), ascii(path.as_posix()))


def _passed_over(connection: Connection, file: Path, kind: str, load_id: int, rows: int) -> Load:
    later = connection.execute(sql("later_corrections"), [kind, load_id]).fetchall()
    notes = [
        f"this is load {load_id} again, and changes nothing. If it should override a later load, "
        f"such as {other}, withdraw that one or give --force"
        for (other,) in later[:1]
    ]
    return Load(str(file), kind, rows, 0, 0, True, tuple(notes), load_id)


def _load(
    connection: Connection,
    workspace: Workspace,
    file: Path,
    options: ReadOptions,
    settings: Settings,
    repeats: Repeats,
) -> list[Load]:
    content, options = read_bytes(file), options_for(file, settings.sources, options)
    origin, today = _origin(workspace, file, content, options), today_for(settings)
    # A file that was loaded by hand, with options, must not be loaded again without them.
    same_options = origin.options if options.given or repeats == "skip" else None
    identity = {"sha256": origin.sha256, "options": same_options, "path": origin.path}
    earlier = (
        [] if repeats == "load" else connection.execute(sql("earlier_load"), identity).fetchall()
    )
    loads = {
        kind: _passed_over(connection, file, kind, load_id, rows)
        for kind, load_id, rows, is_withdrawn in earlier
        if not is_withdrawn or repeats == "skip_any"
    }
    if earlier and len(loads) == len(earlier):
        return list(loads.values())
    trades = TradeLoader(connection, settings, today, is_attended=repeats != "skip_any")
    for table in admitted_tables(str(file), content, options, today):
        load_id, kind, rows = last_load_id(connection) + 1, table.kind.name, len(table.rows)
        if kind in loads:
            continue
        if kind == "crif":
            table = _as_stored_crif(connection, file, table, settings)
        if kind == "trades":
            effect = trades.load(load_id, str(file), table, options)
        else:
            stored = _without_default_index(file, table, settings)
            effect = _append(connection, load_id, table, stored, settings)
        notes = (*table.notes, *effect.notes)
        record_load(connection, load_id, origin, kind, rows, replace(effect, notes=notes))
        record_alerts(connection, load_id, origin, effect, settings)
        loads[kind] = Load(
            str(file), kind, rows, effect.new, effect.corrected, notes=notes, load_id=load_id
        )
    return list(loads.values())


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
            loads += _load(connection, workspace, file, options, settings, repeats)
            advance(1)
    return loads
