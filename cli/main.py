"""The `tailbook` command."""

import io
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from tailbook import api
from tailbook.cli import calculators, data, validation
from tailbook.cli.options import (
    HERE,
    SOME_TRADES_FAILED,
    ForceOption,
    FormatOption,
    FromOption,
    KnownAtOption,
    LabelOption,
    SetOption,
    SettingsOption,
    ToOption,
    WorkspaceOption,
    option,
    other_settings,
)
from tailbook.cli.output import Format, print_rows, say
from tailbook.cli.summaries import print_outcome, print_status
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.queries.status import read_status
from tailbook.tasks.store.published import Rows, fetch, users_query

app = typer.Typer(
    help="Daily market risk and capital cost of a derivatives book.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"tailbook {version('tailbook')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


def _report(produce: Callable[[], api.Outcome], workspace: Path, style: Format) -> None:
    try:
        outcome = produce()
    except api.DatesFailedError as error:
        print_outcome(Workspace.open(workspace), error.outcome, style)
        raise
    print_outcome(Workspace.open(workspace), outcome, style)
    if outcome.partial:
        raise typer.Exit(SOME_TRADES_FAILED)


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("tailbook-demo"),
    style: FormatOption = Format.TABLE,
) -> None:
    """Make a workspace with generated market data and a book, run it, and print the figures."""
    say("The demo's market data and trades are generated; they are not real.\n", stderr=True)
    _report(lambda: api.demo(folder), folder, style)
    say(
        f'Try: tailbook query -w {folder} "FROM risk_measures ORDER BY as_of DESC LIMIT 10"',
        stderr=True,
    )


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    currency: Annotated[str, typer.Option(metavar="CCY", help="The base currency.")] = "USD",
) -> None:
    """Make an empty workspace, with commented settings and sample headers."""
    root = api.init(folder, currency=currency)
    say(f"Made the workspace {root}. Its samples/ folder shows the columns of each input.")
    say(f"Next: tailbook ingest -w {folder} FILE…, then tailbook run -w {folder}")


app.command()(data.ingest)
app.command()(data.withdraw)
app.command()(data.accept)
app.command()(data.reject)


@app.command()
def run(
    date: Annotated[
        str | None, typer.Option(metavar="DATE", help="By default, the latest that has data.")
    ] = None,
    force: ForceOption = False,
    label: LabelOption = None,
    settings: SettingsOption = None,
    assignments: SetOption = None,
    known_at: KnownAtOption = None,
    workspace: WorkspaceOption = HERE,
    style: FormatOption = Format.TABLE,
) -> None:
    """Take in inbox/, then produce one date."""
    produce = partial(
        api.run,
        date,
        workspace=workspace,
        force=force,
        label=label,
        settings=other_settings(settings, assignments),
        known_at=known_at,
    )
    _report(produce, workspace, style)


@app.command()
def backfill(
    first: FromOption = None,
    last: ToOption = None,
    stale: Annotated[
        bool, typer.Option("--stale", help="Only the dates whose data changed.")
    ] = False,
    force: ForceOption = False,
    label: LabelOption = None,
    settings: SettingsOption = None,
    assignments: SetOption = None,
    known_at: KnownAtOption = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, or `local`.")
    ] = None,
    workspace: WorkspaceOption = HERE,
    style: FormatOption = Format.TABLE,
) -> None:
    """Take in inbox/, then produce every business day of a window."""
    produce = partial(
        api.backfill,
        first,
        last,
        workspace=workspace,
        stale=stale,
        force=force,
        label=label,
        settings=other_settings(settings, assignments),
        known_at=known_at,
        scheduler=scheduler,
    )
    _report(produce, workspace, style)


@app.command()
def whatif(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    expected_pnl: Annotated[
        float | None, option("AMOUNT", "Of the trades over a year, for the indifference charge.")
    ] = None,
    exact_xva: Annotated[
        bool, typer.Option("--exact-xva", help="Also simulate their netting sets again.")
    ] = False,
    unit: data.UnitOption = None,
    date_order: data.DateOrderOption = None,
    decimal: data.DecimalOption = None,
    workspace: WorkspaceOption = HERE,
    style: FormatOption = Format.TABLE,
) -> None:
    """Show what proposed trades would do to the latest figures. Nothing is stored."""
    rows = api.whatif(
        file,
        workspace=workspace,
        expected_pnl=expected_pnl,
        exact_xva=exact_xva,
        unit=unit,
        date_order=date_order,
        decimal=decimal,
    )
    print_rows(Rows.of(rows), style)


app.command()(validation.study)
app.command()(validation.backtest)
app.command()(calculators.capital)
app.command()(calculators.kva)
app.command()(calculators.indifference)


@app.command()
def serve(
    port: Annotated[
        int | None, typer.Option(min=0, max=65_535, help="Of the Prefect server.")
    ] = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Run the schedule, with a Prefect server and its UI on 127.0.0.1."""
    api.serve(workspace=workspace, port=port)


@app.command()
def status(workspace: WorkspaceOption = HERE, style: FormatOption = Format.TABLE) -> None:
    """Show the last runs and their stages, missing and stale dates, alerts and open data issues."""
    rows = read_status(Workspace.open(workspace))
    if style is Format.TABLE:
        print_status(rows)
    else:
        print_rows(rows, style)


@app.command()
def diff(
    before: Annotated[int, typer.Argument(metavar="RUN")],
    after: Annotated[int, typer.Argument(metavar="RUN")],
    workspace: WorkspaceOption = HERE,
    style: FormatOption = Format.TABLE,
) -> None:
    """Show what moved between two runs, and which inputs and settings changed."""
    from tailbook.tasks.queries.compare import compare_runs

    rows = compare_runs(Workspace.open(workspace), before, after)
    if rows.rows or style is not Format.TABLE:
        print_rows(rows, style)
    else:
        say("The runs have the same figures, inputs, settings and code.")


@app.command()
def report(
    date: Annotated[str | None, option("DATE", "By default the latest that has figures.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="By default a file in reports/.")
    ] = None,
    study: Annotated[int | None, option("N", "Write the page of this study instead.")] = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Write the report of a date, as one HTML file that opens offline."""
    say(str(api.report(date, workspace=workspace, output=output, study=study)))


@app.command()
def export(
    views: Annotated[list[str] | None, typer.Argument(metavar="[VIEW]...")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A file or a folder; by default reports/export."),
    ] = None,
    file_format: Annotated[
        str | None, typer.Option("--format", help="parquet, csv or xlsx; by default the file's.")
    ] = None,
    first: FromOption = None,
    last: ToOption = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Write views, by default all, to Parquet, CSV or Excel."""
    output = output or Workspace.open(workspace).reports / "export"
    for file in api.export(
        views or (), output=output, workspace=workspace, format=file_format, first=first, last=last
    ):
        say(str(file))


@app.command()
def query(
    sql: Annotated[str, typer.Argument(metavar="SQL")],
    workspace: WorkspaceOption = HERE,
    style: FormatOption = Format.TABLE,
) -> None:
    """Run SQL on risk.duckdb, which is read-only."""
    with users_query(Workspace.open(workspace), sql) as connection:
        rows = fetch(connection, sql)
    print_rows(rows, style)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a locale may lack the letters of a book's name
        sys.stdout.reconfigure(errors="backslashreplace")
    # Typer builds every command that it knows, which takes as long as a query.
    named = [
        one
        for one in app.registered_commands
        if one.callback and [one.callback.__name__] == sys.argv[1:2]
    ]
    app.registered_commands = named or app.registered_commands
    try:
        app()
    except api.TailbookError as error:
        say(f"Error: {error}", "red", stderr=True)
        sys.exit(error.exit_status)
    except OSError as error:
        say(f"Error: {error}", "red", stderr=True)
        sys.exit(api.TailbookError.exit_status)
