"""The record of a load: its row in `loads`, the stored rows that it repeated, and its alerts."""

import getpass
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import date

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.numerics.arrays import Ints
from tailbook.tasks.common.workspace import utc_now
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.database import sql

# The date of a trade that was loaded without one, and the end of a version that nothing follows.
BEGINNING, END = date(1970, 1, 1), date(9999, 12, 31)


@dataclass(frozen=True)
class Origin:
    """What a load came from."""

    file_name: str
    options: str
    sha256: str = ""
    path: str = ""


@dataclass(frozen=True)
class Alert:
    as_of: date
    kind: str
    book: str
    detail: str


@dataclass(frozen=True)
class Effect:
    """What storing a table did."""

    new: int
    corrected: int
    notes: Sequence[str] = ()
    alerts: Sequence[Alert] = ()


def account() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def record_load(
    connection: Connection, load_id: int, origin: Origin, kind: str, rows: int, effect: Effect
) -> None:
    counts = {"rows": rows, "new": effect.new, "corrected": effect.corrected}
    about = {"load_id": load_id, "now": utc_now(), "kind": kind, "notes": "\n".join(effect.notes)}
    connection.execute(sql("record_load"), asdict(origin) | counts | about)


def record_alerts(
    connection: Connection, load_id: int, origin: Origin, effect: Effect, settings: Settings
) -> None:
    """They are sent with those of the next run."""
    for alert in effect.alerts:
        detail = f"load {load_id}, {origin.file_name}: {alert.detail}"
        is_sent = settings.notify.block is not None and alert.kind in settings.notify.on
        connection.execute(
            sql("record_load_alert"),
            [load_id, utc_now(), alert.as_of, alert.kind, alert.book, detail, is_sent],
        )


def record_repeats(connection: Connection, load_id: int, day: date | None, row_ids: Ints) -> None:
    """A load stores only what changed, yet what it repeated must outlast the withdrawal of the
    load that said it first. The gaps between the rows' numbers are mostly 1, and pack to little."""
    if len(row_ids):
        gaps = np.diff(np.sort(row_ids), prepend=0).astype("<u4")
        connection.execute(sql("record_repeats"), [load_id, day, zlib.compress(gaps.tobytes())])


def standing_repeats(
    connection: Connection, kind: str, first: date = BEGINNING, load_id: int = 0
) -> Iterator[tuple[date | None, int, bytes]]:
    """Of the loads that stand; for trades, from one load of the first date on."""
    since = {"kind": kind, "first": first, "load_id": load_id}
    yield from connection.execute(sql("standing_repeats"), since).fetchall()


def unpacked(repeats: bytes) -> Ints:
    return np.cumsum(np.frombuffer(zlib.decompress(repeats), "<u4"), dtype=np.int64)
