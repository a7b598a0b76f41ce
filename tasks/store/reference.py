"""The manual's list of views, from the comments in a database. `make docs` runs this."""

import sys
import tempfile
from itertools import groupby
from pathlib import Path

from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.store.database import connect, sql

MARKER = "<!-- `make docs` writes all that follows, from the comments in sql/views. -->\n"


def views_text() -> str:
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(Path(folder))
        workspace.private.mkdir()
        with connect(workspace) as connection:
            rows = connection.execute(sql("commented_columns")).fetchall()
    views = [
        (name, about, list(columns))
        for (name, about), columns in groupby(rows, key=lambda row: row[:2])
    ]
    lines = ["", "## Views", "", " · ".join(f"[{name}](#{name})" for name, *_ in views)]
    for name, about, columns in views:
        lines += ["", f"### {name}", "", about, "", "| Column | Type | Meaning |", "|---|---|---|"]
        lines += [
            f"| `{column}` | {kind.lower()} | {meaning} |" for *_, column, kind, meaning in columns
        ]
    return "\n".join(lines) + "\n"


def renewed(page: str) -> str:
    return page.partition(MARKER)[0] + MARKER + views_text()


if __name__ == "__main__":
    file = Path(sys.argv[1])
    file.write_text(renewed(file.read_text(encoding="utf-8")), encoding="utf-8")
