"""An analyst's word on a quote, which outranks the statistical checks."""

import json
from collections.abc import Sequence
from datetime import date
from fnmatch import fnmatchcase
from typing import Literal

import polars as pl

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.ingest.loads import last_load_id
from tailbook.tasks.ingest.records import Effect, Origin, account, record_load
from tailbook.tasks.ingest.text_table import listed
from tailbook.tasks.inputs.kinds import KINDS
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.changes import record_changes, store_business_days
from tailbook.tasks.store.database import connect, sql, transaction
from tailbook.tasks.validate.known import MARKET_KINDS, known_quotes


def record_review(
    workspace: Workspace,
    settings: Settings,
    decision: Literal["accept", "reject"],
    kind: str,
    day: date,
    patterns: Sequence[str],
    reason: str,
) -> list[str]:
    """A review is a load of its own, so it has a time, and makes dates stale. It holds for the
    quote as it now stands, until that is corrected or reviewed again. Returns the keys."""
    if kind not in MARKET_KINDS:
        raise InputError(f"{kind!r} is not one of {', '.join(MARKET_KINDS)}.")
    if not reason.strip():
        raise InputError("Give a --reason; it is kept with the decision.")
    with connect(workspace) as connection, transaction(connection):
        load_id = last_load_id(connection) + 1
        quotes = known_quotes(connection, kind, day, day, load_id)
        keys, chosen = sorted(quotes["key"]), set[str]()
        for pattern in patterns:
            wanted = " ".join(pattern.upper().split())
            found = {
                key for key in keys if key.upper() == wanted or fnmatchcase(key.upper(), wanted)
            }
            if not found:
                there = f"It has {listed(keys)}." if keys else "It has none."
                raise InputError(f"No quote of {kind} on {day} has the key {pattern!r}. {there}")
            chosen |= found
        connection.register("changed_rows", quotes.filter(pl.col("key").is_in(list(chosen))))
        about = json.dumps({"kind": kind, "date": str(day)})
        store_business_days(connection, settings.calendar_name)
        origin, count = Origin(decision, about), len(chosen)
        record_load(connection, load_id, origin, "reviews", count, Effect(count, 0))
        connection.execute(
            sql("record_reviews"), [load_id, kind, decision, reason.strip(), account()]
        )
        record_changes(connection, load_id, KINDS[kind], settings)
    return sorted(chosen)
