"""The operations behind the commands. Import them from `tailbook.api`."""

import datetime
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.outcome import Load, Outcome, Preview, Withdrawal
from tailbook.tasks.common.workspace import SETTINGS_FILE, Workspace

if TYPE_CHECKING:
    import polars as pl

    from tailbook.tasks.plan.request import Request

Folder: TypeAlias = str | Path
Date: TypeAlias = datetime.date | str
Time: TypeAlias = datetime.datetime | str


def as_date(given: Date) -> datetime.date:
    if isinstance(given, datetime.date):
        return datetime.date(given.year, given.month, given.day)
    try:
        return datetime.date.fromisoformat(given)
    except ValueError:
        raise InputError(f"{given!r} is not a date; write it as 2024-01-31.") from None


def init(folder: Folder, *, currency: str = "USD") -> Path:
    """Make an empty workspace with that base currency, and return its path."""
    from tailbook.tasks.store.initialise import initialise

    return initialise(folder, currency).root


def _paths(files: Folder | Iterable[Folder]) -> list[Path]:
    return [Path(files)] if isinstance(files, str | Path) else [Path(file) for file in files]


def ingest(
    files: Folder | Iterable[Folder],
    *,
    workspace: Folder = ".",
    force: bool = False,
    **options: Any,
) -> list[Load]:
    """Load all of the files, or none.

    `options` supply what the files leave out: the keys of a `[[sources]]` rule, such as `kind`,
    `unit`, `currency` and `date`. Trades hold from `date` on. With `snapshot=True` they are all
    the trades of that day, or with `book` all of that book's.
    """
    from tailbook.tasks.ingest.loads import load_files
    from tailbook.tasks.inputs.options import read_options
    from tailbook.tasks.settings import read_settings
    from tailbook.tasks.store.publish import publish_copy

    opened, given = Workspace.open(workspace), read_options(**options)
    settings = read_settings(opened.settings_file)
    with opened.writing("ingest", settings.wait.lock_seconds):
        loads = load_files(opened, _paths(files), given, settings, "load" if force else "skip")
        publish_copy(opened)
    return loads


def preview(
    files: Folder | Iterable[Folder], *, workspace: Folder = ".", **options: Any
) -> list[Preview]:
    """Read files as `ingest` would, and store nothing. It needs a workspace only for its rules."""
    from tailbook.tasks.ingest.admission import admitted_tables, today_for
    from tailbook.tasks.ingest.files import read_bytes
    from tailbook.tasks.inputs.options import options_for, read_options
    from tailbook.tasks.settings import Settings, read_settings

    given, is_absent = (
        read_options(**options),
        Path(workspace) == Path() and not Path(SETTINGS_FILE).exists(),
    )
    settings = Settings() if is_absent else read_settings(Workspace.open(workspace).settings_file)
    sources, today = settings.sources, today_for(settings)
    return [
        Preview(str(file), table.kind.name, table.rows, table.understood, table.notes)
        for file in _paths(files)
        for table in admitted_tables(
            str(file), read_bytes(file), options_for(file, sources, given), today
        )
    ]


def withdraw(load_id: int, reason: str, *, workspace: Folder = ".") -> Withdrawal:
    """Undo a load of any kind, as numbered in the view `loads`, and keep the record of both.

    The dates that rest on it become stale.
    """
    from tailbook.tasks.ingest.withdrawal import withdraw_load
    from tailbook.tasks.settings import read_settings
    from tailbook.tasks.store.publish import publish_copy

    opened = Workspace.open(workspace)
    settings = read_settings(opened.settings_file)
    with opened.writing("withdraw", settings.wait.lock_seconds):
        withdrawal = withdraw_load(opened, settings, load_id, reason)
        publish_copy(opened)
    return withdrawal


def review(
    decision: Literal["accept", "reject"],
    kind: str,
    date: Date,
    keys: str | Iterable[str],
    *,
    reason: str,
    workspace: Folder = ".",
) -> list[str]:
    """Accept or reject quotes, named as in `data_issues`; `*` in a key matches anything.

    Returns the keys that were reviewed. The dates that rest on them become stale.
    """
    from tailbook.tasks.settings import read_settings
    from tailbook.tasks.store.publish import publish_copy
    from tailbook.tasks.validate.reviews import record_review

    if decision not in ("accept", "reject"):
        raise InputError(f"The decision is {decision!r}; it must be accept or reject.")
    opened, patterns = Workspace.open(workspace), [keys] if isinstance(keys, str) else list(keys)
    settings = read_settings(opened.settings_file)
    with opened.writing(decision, settings.wait.lock_seconds):
        reviewed = record_review(opened, settings, decision, kind, as_date(date), patterns, reason)
        publish_copy(opened)
    return reviewed


def as_time(given: Time) -> datetime.datetime:
    try:
        return (
            given
            if isinstance(given, datetime.datetime)
            else datetime.datetime.fromisoformat(given)
        )
    except ValueError:
        raise InputError(
            f"{given!r} is not a time; write it as 2024-01-31T19:00 (UTC), or with an offset."
        ) from None


def optional_date(given: Date | None) -> datetime.date | None:
    return None if given is None else as_date(given)


@contextmanager
def flow_session(workspace: Folder, purpose: str, request: "Request") -> Iterator[str]:
    """Find bad usage before spending seconds on a server."""
    from tailbook.flows.session import prefect_session
    from tailbook.tasks.plan.dates import business_days
    from tailbook.tasks.settings import read_settings, with_overrides

    opened = Workspace.open(workspace)
    settings = with_overrides(read_settings(opened.settings_file), request.overrides)
    if request.first and request.last:
        business_days(settings, request.first, request.last)
    with (
        opened.writing(purpose, settings.wait.lock_seconds),
        prefect_session(opened, needs_blocks=settings.notify.block is not None),
    ):
        yield str(opened.root)


def run(
    date: Date | None = None,
    *,
    workspace: Folder = ".",
    force: bool = False,
    label: str | None = None,
    settings: dict[str, Any] | None = None,
    known_at: Time | None = None,
) -> Outcome:
    """Take in the inbox and produce one date: by default the latest that has data.

    `settings` override tailbook.toml for a `label`, as in `{"sabr.beta": 0.2}`. `known_at`
    reproduces the figures from what was loaded by then. Raises `DatesFailedError` on failure.
    """
    from tailbook.tasks.plan.request import Request

    day, moment = optional_date(date), None if known_at is None else as_time(known_at)
    request = Request(day, day, force=force, label=label, overrides=settings or {}, known_at=moment)
    with flow_session(workspace, "run", request) as folder:
        from tailbook.flows import risk

        return risk.run(folder, day, force, label, settings, moment)


def backfill(
    first: Date | None = None,
    last: Date | None = None,
    *,
    workspace: Folder = ".",
    stale: bool = False,
    force: bool = False,
    label: str | None = None,
    settings: dict[str, Any] | None = None,
    known_at: Time | None = None,
    scheduler: str | None = None,
) -> Outcome:
    """Like `run`, for every business day from `first` to `last`, or for the stale dates.

    `scheduler` is a Dask address, or "local". If some dates cannot be produced, the others are
    published and `DatesFailedError` is raised.
    """
    from tailbook.tasks.plan.request import Request

    first, last = optional_date(first), optional_date(last)
    moment = None if known_at is None else as_time(known_at)
    request = Request(
        first, last, stale, force=force, label=label, overrides=settings or {}, known_at=moment
    )
    request.require_window()
    with flow_session(workspace, "backfill", request) as folder:
        from tailbook.flows import risk

        return risk.backfill(folder, first, last, stale, force, label, settings, moment, scheduler)


def whatif(
    file: Folder,
    *,
    workspace: Folder = ".",
    expected_pnl: float | None = None,
    exact_xva: bool = False,
    **options: Any,
) -> "pl.DataFrame":
    """The latest official PV, VaR, ES and KVA of each book, before and after a file's trades.

    With `indifference.capital` set, also their indifference charge, for which `expected_pnl` is
    what they should earn in a year. Trades in a netting set get a quick allocation of XVA, and with
    `exact_xva` a simulation. Nothing is stored. `options` are those of `ingest`.
    """
    from tailbook.tasks.inputs.options import read_options
    from tailbook.tasks.whatif.compare import what_if

    return what_if(
        Workspace.open(workspace),
        Path(file),
        read_options(**options),
        expected_pnl,
        exact_xva=exact_xva,
    ).frame()


def serve(*, workspace: Folder = ".", port: int | None = None) -> None:
    """Run the workspace's schedule until interrupted."""
    from tailbook.flows.serving import serve_workspace

    serve_workspace(Workspace.open(workspace), port, lambda line: print(line, flush=True))


def demo(folder: Folder = "tailbook-demo") -> Outcome:
    """Make a workspace with generated market data and a generated book, and backfill it."""
    from tailbook.tasks.demo.workspace import demo_workspace

    workspace, first, last = demo_workspace(folder)
    return backfill(first, last, workspace=workspace.root)


def status(*, workspace: Folder = ".") -> "pl.DataFrame":
    """The last runs and their stages, missing and stale dates, the latest date's alerts and data
    issues, and where a run that is going on has got to."""
    from tailbook.tasks.queries.status import read_status

    return read_status(Workspace.open(workspace)).frame()


def diff(before: int, after: int, *, workspace: Folder = ".") -> "pl.DataFrame":
    """What differs between two runs. `before` and `after` are text, `change` a number."""
    from tailbook.tasks.queries.compare import compare_runs

    return compare_runs(Workspace.open(workspace), before, after).frame(as_text=("before", "after"))


def export(
    views: str | Iterable[str] = (),
    *,
    output: Folder,
    workspace: Folder = ".",
    format: str | None = None,
    first: Date | None = None,
    last: Date | None = None,
) -> list[Path]:
    """Write views, by default all, to a folder or a file as parquet, csv or xlsx."""
    from tailbook.tasks.queries.export import export_views

    names = [views] if isinstance(views, str) else list(views)
    window = optional_date(first), optional_date(last)
    return export_views(Workspace.open(workspace), names, Path(output), format, *window)
