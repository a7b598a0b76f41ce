"""Where the flow runs that are going on have got to, which the published database cannot show.

Each appends a line to a file of its own as it moves on, and holds a lock on that file. The lock
ends with the process, so a file without one was left by a run that was killed.
"""

import fcntl
import json
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from tailbook.tasks.common.workspace import Workspace, utc_now


@dataclass(frozen=True)
class Position:
    flow_run: str
    process: int
    stage: str
    since: str  # in UTC
    first: str | None  # the dates in hand, if it is working on some and not on all
    last: str | None


def _read(file: Path) -> tuple[Position, bool] | None:
    """Its last whole line, and whether its run is alive. None if it has only just begun or gone."""
    try:
        with file.open("rb") as stream:
            position = Position(**json.loads(stream.read().split(b"\n")[-2]))
            try:
                fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return position, True
            # A run that has just ended deleted its file before it let go of the lock.
            return (position, False) if file.exists() else None
    except (OSError, ValueError, TypeError, IndexError):
        return None


def positions(workspace: Workspace) -> dict[Path, tuple[Position, bool]]:
    return {file: found for file in workspace.running.glob("*.jsonl") if (found := _read(file))}


@contextmanager
def showing_position(
    workspace: Workspace, flow_run: str
) -> Iterator[Callable[[str, str | None, str | None], None]]:
    """Yields a function of the stage and its dates. A disk that refuses must not stop the run."""
    file, stream = workspace.running / f"{uuid.uuid4().hex}.jsonl", None

    def show(stage: str, first: str | None, last: str | None) -> None:
        since = f"{utc_now():%Y-%m-%d %H:%M:%S}"
        line = json.dumps(asdict(Position(flow_run, os.getpid(), stage, since, first, last)))
        if stream:
            with suppress(OSError):
                stream.write(f"{line}\n".encode())

    def remove() -> None:
        with suppress(OSError):
            file.unlink()

    with ExitStack() as stack:
        with suppress(OSError):
            workspace.running.mkdir(parents=True, exist_ok=True)
            for left, (_, is_alive) in positions(workspace).items():
                if not is_alive:
                    left.unlink(missing_ok=True)
            stream = stack.enter_context(file.open("ab", buffering=0))
            fcntl.flock(stream, fcntl.LOCK_EX)
        # An interrupted run records no failure, so its file stays to say where it was.
        try:
            yield show
        except Exception:
            remove()
            raise
        remove()
