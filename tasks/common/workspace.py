"""A workspace folder: its paths, and the lock that gives it one writer."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from tailbook.tasks.common.errors import InputError, TailbookError

SETTINGS_FILE = "tailbook.toml"
LOCK_WAIT_SECONDS = 600.0


def utc_now() -> datetime:
    """Without a zone, as the database stores it."""
    return datetime.now(UTC).replace(tzinfo=None)


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def open(cls, folder: str | Path) -> "Workspace":
        workspace = cls(Path(folder).expanduser().resolve())
        if not workspace.settings_file.is_file():
            raise InputError(
                f"{workspace.root} is not a workspace: it has no {SETTINGS_FILE}. "
                "Name one with --workspace, or make one with `tailbook init DIR`."
            )
        return workspace

    @property
    def settings_file(self) -> Path:
        return self.root / SETTINGS_FILE

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def published_link(self) -> Path:
        return self.root / "risk.duckdb"

    @property
    def private(self) -> Path:
        return self.root / ".tailbook"

    @property
    def store_file(self) -> Path:
        return self.private / "store.duckdb"

    @property
    def published_copies(self) -> Path:
        return self.private / "published"

    @property
    def running(self) -> Path:
        return self.private / "running"

    @property
    def prefect_home(self) -> Path:
        return self.private / "prefect"

    @property
    def serving_lock(self) -> Path:
        return self.private / "serving.lock"

    @property
    def served_port(self) -> Path:
        return self.private / "serving.port"

    @contextmanager
    def writing(self, purpose: str, wait_seconds: float = LOCK_WAIT_SECONDS) -> Iterator[None]:
        """Hold the writer's lock. It is freed when its process dies, and a thread may nest it."""
        # Imported here to keep it out of the commands that only read.
        from filelock import FileLock, Timeout

        self.private.mkdir(exist_ok=True)
        lock = FileLock(self.private / "writer.lock", is_singleton=True)
        holder_file = self.private / "writer.txt"

        def holder() -> str:
            return (holder_file.read_text() if holder_file.exists() else "") or "another process"

        try:
            lock.acquire(timeout=0)
        except Timeout:
            if wait_seconds:
                print(f"Waiting for {holder()} to finish with this workspace.", file=sys.stderr)
            try:
                lock.acquire(timeout=wait_seconds)
            except Timeout:
                raise TailbookError(
                    f"{self.root} is still held by {holder()} after {wait_seconds:g} seconds. "
                    "Try again when it has finished."
                ) from None
        try:
            if lock.lock_counter == 1:
                since = f"{utc_now():%Y-%m-%d %H:%M:%S} UTC"
                holder_file.write_text(f"`{purpose}` (process {os.getpid()}, since {since})")
            yield
        finally:
            lock.release()
