"""Reading the published figures. Import these from `tailbook.api`."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tailbook.api.operations import Date, Folder, optional_date
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.workspace import Workspace

if TYPE_CHECKING:
    import polars as pl


def query(
    sql: str,
    parameters: Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    workspace: Folder = ".",
) -> "pl.DataFrame":
    """Run SQL on the published database, which is read-only. `parameters` fill `?` or `$name`."""
    from tailbook.tasks.store.published import query_frame

    return query_frame(Workspace.open(workspace), sql, parameters)


def view(
    name: str, first: Date | None = None, last: Date | None = None, *, workspace: Folder = "."
) -> "pl.DataFrame":
    """The rows of a view: all of them, those of the day `first`, or those from it to `last`."""
    from tailbook.tasks.queries.export import view_frame

    return view_frame(
        Workspace.open(workspace), name, optional_date(first), optional_date(last or first)
    )


def group_risk(
    books: str | Iterable[str],
    date: Date | None = None,
    *,
    confidence: float = 0.975,
    workspace: Folder = ".",
) -> "pl.DataFrame":
    """The `var` and `es` of any books together, from their stored scenario P&L; by default on the
    latest date."""
    from tailbook.tasks.store.database import sql

    names = [books] if isinstance(books, str) else list(books)
    if not names:
        raise InputError("Name at least one book.")
    given = {"books": names, "day": optional_date(date), "confidence": confidence}
    return query(sql("group_risk"), given, workspace=workspace)


def report(
    date: Date | None = None,
    *,
    workspace: Folder = ".",
    output: Folder | None = None,
    study: int | None = None,
) -> Path:
    """Write the HTML report of a date, by default the latest, or the page of a study."""
    from tailbook.tasks.report.daily import write_report
    from tailbook.tasks.report.study import write_study_page

    opened, file = Workspace.open(workspace), None if output is None else Path(output)
    if study is None:
        return write_report(opened, optional_date(date), file)
    if date is not None:
        raise InputError("Give --date or --study, not both.")
    return write_study_page(opened, study, file)
