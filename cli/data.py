"""The commands that change what a workspace knows: ingest, accept and reject."""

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
    date: Annotated[str | None, option("YYYY-MM-DD", "Likewise.")] = None,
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
