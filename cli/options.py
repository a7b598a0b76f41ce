"""Options that several commands share."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from tailbook.cli.output import Format
from tailbook.tasks.common.errors import InputError

SOME_TRADES_FAILED = 3
HERE = Path()
WorkspaceOption = Annotated[
    Path, typer.Option("--workspace", "-w", metavar="DIR", help="The workspace folder.")
]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the table.")]
ForceOption = Annotated[bool, typer.Option("--force", help="Also recompute unchanged dates.")]
LabelOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Keep the figures beside the official ones.")
]
SettingsOption = Annotated[
    Path | None,
    typer.Option("--settings", metavar="FILE", help="For a label: a TOML file of other settings."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="For a label: one setting, as sabr.beta=0.2."),
]
KnownAtOption = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Use only what was loaded by then (UTC, or with an offset)."),
]
FromOption = Annotated[str | None, typer.Option("--from", metavar="DATE", help="The first date.")]
ToOption = Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last date.")]


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def other_settings(file: Path | None, assignments: list[str] | None) -> dict[str, Any]:
    from tailbook.tasks.settings import merged
    from tailbook.tasks.settings.reading import read_toml

    overrides = read_toml(file) if file else {}
    for assignment in assignments or []:
        key, is_set, text = assignment.partition("=")
        if not is_set:
            raise InputError(f"--set {assignment}: write it as KEY=VALUE, such as sabr.beta=0.2.")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text  # the shell has taken the quotes
        overrides = merged(overrides, {key.strip(): value})
    return overrides
