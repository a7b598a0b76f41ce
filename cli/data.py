"""The commands that change what a workspace knows: ingest, withdraw, accept and reject."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tailbook import api
from tailbook.cli.options import HERE, FormatOption, WorkspaceOption, option
from tailbook.cli.output import Format, say
from tailbook.cli.summaries import print_loads, print_previews
from tailbook.tasks.common.wording import counted

UnitOption = Annotated[str | None, option("decimal|percent|bp", "Of bare rates and vols.")]
DateOrderOption = Annotated[str | None, option("dmy|mdy", "Of dates such as 01/02/2024.")]
DecimalOption = Annotated[str | None, option("point|comma", "The decimal mark.")]
EncodingOption = Annotated[str | None, option("NAME", "A code page, such as cp1251.")]
SheetOption = Annotated[str | None, option("NAME", "Read only this sheet of a workbook.")]
DuplicatesOption = Annotated[str | None, option("first|last", "Which of two rows to keep.")]


def ingest(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how they read; store nothing.")
    ] = False,
    kind: Annotated[
        str | None, option("KIND", "The table, if its columns do not say.", "--kind")
    ] = None,
    unit: UnitOption = None,
    currency: Annotated[str | None, option("CCY", "For a file that does not give it.")] = None,
    date: Annotated[str | None, option("YYYY-MM-DD", "Likewise; trades hold from it.")] = None,
    index: Annotated[str | None, option("NAME", "Likewise.")] = None,
    symbol: Annotated[str | None, option("NAME", "Likewise.")] = None,
    tenor: Annotated[str | None, option("PERIOD", "Likewise.")] = None,
    strike_offset: Annotated[
        float | None, option("BP", "Likewise; 0 for ATM.", "--strike-offset", "--strike-offset-bp")
    ] = None,
    vol_type: Annotated[str | None, option("TYPE", "Likewise.")] = None,
    shift: Annotated[str | None, option("RATE", "Likewise, as 0.03 or 3%.")] = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    duplicates: DuplicatesOption = None,
    snapshot: Annotated[
        bool, typer.Option("--snapshot", help="These are all the trades; the others close.")
    ] = False,
    book: Annotated[str | None, option("PATH", "The snapshot is all of this book only.")] = None,
    allow_empty: Annotated[
        bool, typer.Option("--allow-empty", help="The snapshot may hold no trades.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Load a file that was loaded before.")
    ] = False,
    workspace: WorkspaceOption = HERE,
    style: FormatOption = Format.TABLE,
) -> None:
    """Load CSV, Excel, Parquet or ORE files: all of them, or none."""
    options: dict[str, Any] = {
        "kind": kind,
        "unit": unit,
        "currency": currency,
        "date": date,
        "index": index,
        "symbol": symbol,
        "tenor": tenor,
        "strike_offset_bp": strike_offset,
        "vol_type": vol_type,
        "shift": shift,
        "date_order": date_order,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "duplicates": duplicates,
        # A flag that is not given leaves the choice to a rule.
        "snapshot": snapshot or None,
        "book": book,
        "allow_empty": allow_empty or None,
    }
    if dry_run:
        print_previews(api.preview(files, workspace=workspace, **options), style)
    else:
        print_loads(api.ingest(files, workspace=workspace, force=force, **options), style)


KindArgument = Annotated[str, typer.Argument(metavar="KIND", help="The input table.")]
DateArgument = Annotated[str, typer.Argument(metavar="DATE", help="The date of the quote.")]
KeysArgument = Annotated[
    list[str], typer.Argument(metavar="KEY...", help="As in data_issues; * matches anything.")
]
ReasonOption = Annotated[str, typer.Option(metavar="TEXT", help="Kept with the decision.")]


def withdraw(
    load_id: Annotated[int, typer.Argument(metavar="LOAD_ID", help="As in the view `loads`.")],
    reason: ReasonOption,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Undo a load, and keep the record of both."""
    done = api.withdraw(load_id, reason, workspace=workspace)
    stale = f"{counted(len(done.stale), 'stale date')}: `tailbook backfill --stale` renews them."
    say(f"Withdrew load {load_id}, {done.kind} from {done.file}.")
    say(stale if done.stale else "No date is stale.")
    for note in done.notes:
        say(f"Note: {note}", "yellow")


def _say_reviewed(verb: str, keys: list[str]) -> None:
    say(f"{verb} {counted(len(keys), 'quote')}. `tailbook backfill --stale` renews the figures.")


def accept(
    kind: KindArgument,
    date: DateArgument,
    keys: KeysArgument,
    reason: ReasonOption,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Use a quote that the checks quarantined or flagged."""
    _say_reviewed(
        "Accepted", api.review("accept", kind, date, keys, reason=reason, workspace=workspace)
    )


def reject(
    kind: KindArgument,
    date: DateArgument,
    keys: KeysArgument,
    reason: ReasonOption,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Quarantine a quote that the checks let through."""
    _say_reviewed(
        "Rejected", api.review("reject", kind, date, keys, reason=reason, workspace=workspace)
    )
