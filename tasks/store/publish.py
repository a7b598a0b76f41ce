"""Publishing: a read-only copy of the private database, and a link that is swapped in one step.

DuckDB lets a reader block a writer, so analysts never open the file that runs write to. Each copy
has a name of its own, so that a write-ahead log left beside one cannot be replayed into the next.
"""

import os
import shutil
import uuid
from pathlib import Path

from tailbook.tasks.common.errors import TailbookError
from tailbook.tasks.common.workspace import Workspace, utc_now
from tailbook.tasks.store.database import connect


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def publish_copy(workspace: Workspace) -> None:
    with connect(workspace) as connection:
        connection.execute("CHECKPOINT")
    folder, link = workspace.published_copies, workspace.published_link
    folder.mkdir(exist_ok=True)
    # A reader keeps a deleted file open. The one being replaced stays for those just opening it.
    for old in folder.iterdir():
        if old != link.resolve():
            old.unlink()
    copy = folder / f"risk_{utc_now():%Y%m%dT%H%M%S}_{uuid.uuid4().hex[:8]}.duckdb"
    try:
        shutil.copyfile(workspace.store_file, copy)
        _flush(copy)
    except OSError as error:
        copy.unlink(missing_ok=True)
        raise TailbookError(
            f"{copy} could not be written: {error.strerror}. The published figures are as they "
            "were; what is new is kept, and the next run publishes it."
        ) from None
    copy.chmod(0o444)
    new_link = folder / "next-link"
    new_link.symlink_to(copy.relative_to(workspace.root))
    _flush(folder)
    new_link.replace(link)
    _flush(workspace.root)
