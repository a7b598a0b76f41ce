"""Taking in the files of inbox/. They stay where they are; one already loaded is passed over."""

import os
import time
from contextlib import suppress
from pathlib import Path

from tailbook.tasks.common.errors import LateFilesError
from tailbook.tasks.common.outcome import Load
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.ingest.loads import load_files
from tailbook.tasks.inputs.options import ReadOptions, options_for
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.database import connect, sql

_UNFINISHED_SUFFIXES = (".part", ".partial", ".filepart", ".crdownload", ".tmp")
# A last line without its end may be cut in mid-number, so its file must rest this much longer.
_CUT_LINE_PATIENCE = 5
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_POLL_SECONDS = 0.2


def _inbox_files(workspace: Workspace) -> list[Path]:
    """Oldest first, so that a correction follows what it corrects."""
    found = [
        file
        for file in workspace.inbox.rglob("*")
        if file.is_file()
        and file.suffix not in _UNFINISHED_SUFFIXES
        and not any(
            part.startswith((".", "~$")) for part in file.relative_to(workspace.inbox).parts
        )
    ]
    return sorted(found, key=lambda file: (file.stat().st_mtime_ns, file))


def _signature(workspace: Workspace, settings: Settings, file: Path) -> str:
    """Changes with the file, and with the rule that applies to it."""
    rule = options_for(file, settings.sources, ReadOptions()).given
    status = file.stat()
    name = file.relative_to(workspace.inbox)
    return f"{str(name)!a} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {rule}"


def _open_for_writing() -> set[Path]:
    """Of the processes that we may see, on Linux."""
    files = set()
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            for descriptor in (process / "fd").iterdir():
                with suppress(OSError):
                    # The link's own permissions show how the file was opened.
                    if descriptor.lstat().st_mode & 0o200:
                        files.add(descriptor.readlink())
    return files


def _ends_in_mid_line(file: Path) -> bool:
    if file.suffix.lower() not in _TEXT_SUFFIXES:
        return False
    with file.open("rb") as stream:
        stream.seek(max(stream.seek(0, os.SEEK_END) - 2, 0))
        return not stream.read().rstrip(b"\0").endswith((b"\n", b"\r"))


def _wait_until_settled(files: list[Path], settle_seconds: float) -> None:
    deadline = time.monotonic() + (_CUT_LINE_PATIENCE + 1) * settle_seconds

    def is_resting(file: Path) -> bool:
        rest = settle_seconds * (_CUT_LINE_PATIENCE if _ends_in_mid_line(file) else 1)
        # A time far in the future comes from another machine's clock.
        return abs(time.time() - file.stat().st_mtime) >= rest

    while files:
        writing = _open_for_writing()
        moving = [file for file in files if file.resolve() in writing or not is_resting(file)]
        if not moving:
            return
        if time.monotonic() > deadline:
            raise LateFilesError(
                f"{moving[0]} is still being written, so nothing was loaded. "
                "Run again when the copy has finished."
            )
        time.sleep(_POLL_SECONDS)


def take_in_inbox(workspace: Workspace, settings: Settings) -> list[Load]:
    with connect(workspace) as connection:
        seen = {row[0] for row in connection.execute(sql("seen_inbox_files")).fetchall()}
    new = [
        file
        for file in _inbox_files(workspace)
        if _signature(workspace, settings, file) not in seen
    ]
    _wait_until_settled(new, settings.wait.settle_seconds)
    signatures = [_signature(workspace, settings, file) for file in new]
    loads = load_files(workspace, new, ReadOptions(), settings, repeats="skip_any")
    with connect(workspace) as connection:
        connection.execute(sql("record_inbox_files"), [signatures])
    return [load for load in loads if not load.already_loaded]
