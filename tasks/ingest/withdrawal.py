"""Undoing a load. The workspace is then as if it had never come, and the record of both stays."""

import json

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.outcome import Withdrawal
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.ingest.loads import last_load_id
from tailbook.tasks.ingest.records import (
    Effect,
    Origin,
    account,
    record_load,
    standing_repeats,
    unpacked,
)
from tailbook.tasks.ingest.text_table import listed
from tailbook.tasks.ingest.trade_spans import renew_spans
from tailbook.tasks.inputs.kinds import KINDS, Kind
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.changes import record_changes, store_business_days
from tailbook.tasks.store.database import connect, quoted, scalar, sql, transaction


def _standing_load(connection: Connection, load_id: int) -> tuple[str, str]:
    """Its kind and its file."""
    if not 0 < load_id <= last_load_id(connection):
        raise InputError(f"There is no load {load_id}. The view `loads` lists them.")
    kind, file_name, when = connection.execute(sql("load_to_withdraw"), [load_id]).fetchall()[0]
    if kind == "withdrawal":
        raise InputError(f"Load {load_id} is a withdrawal. To undo it, load the file again.")
    if when:
        raise InputError(f"Load {load_id}, {file_name}, was withdrawn already, at {when} UTC.")
    return kind, file_name


def _withdraw_rows(connection: Connection, load_id: int, kind: Kind, settings: Settings) -> None:
    """A row stays for as long as some load that stands has said it."""
    is_repeated = np.zeros(scalar(connection, sql("count_input_rows", table=kind.name)), bool)
    for _, _, repeats in standing_repeats(connection, kind.name):
        is_repeated[unpacked(repeats)] = True
    connection.register("incoming", pl.DataFrame({"row_id": np.flatnonzero(is_repeated)}))
    connection.execute(sql("withdraw_rows", table=kind.name), [load_id])
    staged = sql("stage_withdrawn_rows", table=kind.name, key=quoted(kind.key))
    connection.execute(staged, {"load_id": load_id})
    record_changes(connection, load_id, kind, settings)


def _notes(connection: Connection, withdrawn_id: int, kind: str) -> list[str]:
    files = connection.execute(sql("unrecorded_repeats"), [kind, withdrawn_id]).fetchall()
    note = (
        f"an earlier release loaded {listed([name for (name,) in files])} without recording the "
        "rows that were known already; if the withdrawn load had any, ingest again with --force"
    )
    return [note] if files else []


def undo(connection: Connection, settings: Settings, withdrawn_id: int, reason: str) -> Withdrawal:
    """A withdrawal is a load of its own, so it has a time, and makes dates stale."""
    kind, file_name = _standing_load(connection, withdrawn_id)
    load_id = last_load_id(connection) + 1
    ids = {"load_id": load_id, "withdrawn_id": withdrawn_id}
    why = {"reason": reason.strip(), "account": account(), "kind": kind}
    connection.execute(sql("record_withdrawal"), ids | why)
    if kind == "reviews":
        connection.execute(sql("withdraw_reviews"), ids)
        connection.execute(sql("repeat_changes"), ids)
    elif kind != "trades":
        _withdraw_rows(connection, load_id, KINDS[kind], settings)
    elif first := scalar(connection, sql("first_date_of_trade_load"), [withdrawn_id]):
        renew_spans(connection, load_id, first, is_withdrawal=True)
    notes = _notes(connection, withdrawn_id, kind)
    origin = Origin("withdraw", json.dumps({"load_id": withdrawn_id, "reason": why["reason"]}))
    record_load(connection, load_id, origin, "withdrawal", 0, Effect(0, 0, notes))
    stale = connection.execute(sql("list_stale_dates")).fetchall()
    return Withdrawal(withdrawn_id, file_name, kind, tuple(day for (day,) in stale), tuple(notes))


def withdraw_load(
    workspace: Workspace, settings: Settings, load_id: int, reason: str
) -> Withdrawal:
    if not reason.strip():
        raise InputError("Give a --reason; it is kept with the withdrawal.")
    with connect(workspace) as connection, transaction(connection):
        store_business_days(connection, settings.calendar_name)
        return undo(connection, settings, load_id, reason)
