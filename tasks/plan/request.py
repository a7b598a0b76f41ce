"""What a user can ask of a run, and the settings that it then runs with."""

import json
import re
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any

from duckdb import DuckDBPyConnection as Connection

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.settings import Settings, with_overrides
from tailbook.tasks.store.database import OFFICIAL, scalar, sql

_LABEL = re.compile(r"[^\x00-\x1f]{1,100}")


@dataclass(frozen=True)
class Request:
    """With no dates and no `stale`, the latest date that has data."""

    first: date | None = None
    last: date | None = None
    stale: bool = False
    catch_up: bool = False  # `first`, if given, and the recent dates before `last` with no figures
    force: bool = False
    label: str | None = None
    overrides: dict[str, Any] = field(default_factory=dict)
    known_at: datetime | None = None

    def __post_init__(self) -> None:
        if self.label is not None and not _LABEL.fullmatch(self.label):
            raise InputError("--label must be one line of 1 to 100 characters.")
        if self.name == OFFICIAL and (self.overrides or self.known_at):
            raise InputError(
                "Other settings, or data as known earlier, cannot make official figures. "
                "Give them a name of their own with --label."
            )
        if self.stale and self.known_at:
            raise InputError("--stale and --known-at exclude each other: the past does not change.")

    def require_window(self) -> None:
        if not (self.stale or (self.first and self.last)):
            raise InputError("A backfill needs --from and --to, or --stale.")

    @property
    def cut_off(self) -> datetime | None:
        """`known_at` as the database stores it. A time without a zone is UTC."""
        if self.known_at is None or self.known_at.tzinfo is None:
            return self.known_at
        return self.known_at.astimezone(UTC).replace(tzinfo=None)

    @property
    def name(self) -> str:
        if self.cut_off:
            return self.label or f"known at {self.cut_off.isoformat()}"
        return self.label or OFFICIAL


def settings_for(connection: Connection, request: Request, current: Settings) -> Settings:
    """A reproduction takes the settings of its time, and a label those it was last run with."""
    stored = None
    if request.cut_off:
        then = {"as_of": request.last, "known_at": request.cut_off}
        stored = scalar(connection, sql("settings_as_published"), then)
    elif request.name != OFFICIAL:
        stored, known_at = connection.execute(sql("settings_of_label"), [request.name]).fetchall()[
            0
        ]
        if known_at:
            raise InputError(
                f"The label {request.name!r} holds figures as known at {known_at}. "
                "Use it with --known-at, or choose another."
            )
        stored = None if request.overrides else stored
    if stored:
        current = current.with_figure_settings(json.loads(stored))
    return with_overrides(current, request.overrides) if request.overrides else current
