"""The commands that validate a model: backtest and study."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tailbook import api
from tailbook.cli import data
from tailbook.cli.options import (
    HERE,
    SOME_TRADES_FAILED,
    FormatOption,
    WorkspaceOption,
    option,
    other_settings,
)
from tailbook.cli.output import Format, print_rows, print_table, say
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.store.published import Rows


def backtest(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    confidence: Annotated[float | None, option("LEVEL", "Of the VaR, such as 0.99.")] = None,
    es_confidence: Annotated[
        float | None, option("LEVEL", "Of the ES; by default the VaR's.")
    ] = None,
    window: Annotated[int | None, option("DAYS", "If the model ranks that many past days.")] = None,
    estimator: Annotated[
        str, option("NAME", "How it reads them; as in tailbook.toml.")
    ] = "order_statistic",
    losses: Annotated[bool, typer.Option("--losses", help="pnl is positive for a loss.")] = False,
    significance: Annotated[float, option("P", "A p-value up to this rejects.")] = 0.05,
    min_observations: Annotated[int, option("DAYS", "With fewer, nothing is tested.")] = 30,
    simulations: Annotated[int | None, option("N", "Behind each finite-sample p-value.")] = None,
    seed: Annotated[int, option("N", "Of the simulations.")] = 1,
    date_order: data.DateOrderOption = None,
    decimal: data.DecimalOption = None,
    encoding: data.EncodingOption = None,
    sheet: data.SheetOption = None,
    duplicates: data.DuplicatesOption = None,
    style: FormatOption = Format.TABLE,
) -> None:
    """Test any model, from a file of date, pnl, var and optionally es and tail_probability."""
    found = api.backtest(
        file,
        confidence=confidence,
        es_confidence=es_confidence,
        window=window,
        estimator=estimator,
        losses=losses,
        significance=significance,
        min_observations=min_observations,
        simulations=simulations,
        seed=seed,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        duplicates=duplicates,
    )
    if style is Format.TABLE:
        for tests in found.tests.partition_by("book"):
            shown = tests.drop("as_of", "book", "method", "pnl_type")
            title = f"{file.name}: {tests['book'][0]}, to {tests['as_of'][0]}"
            print_table(Rows.of(shown), title, number=lambda value: f"{value:.5g}")
    else:
        print_rows(Rows.of(found.tests), style)
    for note in found.notes:
        say(f"{file}: {note}.", "yellow", stderr=True)


def _words(given: list[str] | None) -> list[str] | None:
    return [word.strip() for text in given for word in text.split(",")] if given else None


def _numbers(flag: str, given: list[str] | None) -> list[float] | None:
    try:
        numbers = [float(w[:-1] + "e-2" if w.endswith("%") else w) for w in _words(given) or ()]
    except ValueError:
        raise InputError(f"{flag} takes numbers with commas between, such as 0.01,2%.") from None
    return numbers or None


def _list(name: str, text: str) -> Any:
    return option("A,B", text, f"--{name}s", f"--{name}")


def study(
    first: Annotated[str, option("DATE", "The day of the first forecast.", "--from")],
    last: Annotated[str, option("DATE", "The day of the last P&L.", "--to")],
    methods: Annotated[
        list[str] | None, _list("method", "By default Bogerd's six, ewma, garch and age_weighted.")
    ] = None,
    black_shifts: Annotated[list[str] | None, _list("black-shift", "By default 1%,2%,3%.")] = None,
    betas: Annotated[list[str] | None, _list("beta", "By default 0.2,0.5,0.8.")] = None,
    sabr_shifts: Annotated[list[str] | None, _list("sabr-shift", "By default 1%,2%,3%.")] = None,
    ewma_decays: Annotated[list[str] | None, _list("ewma-decay", "By default the setting.")] = None,
    age_decays: Annotated[list[str] | None, _list("age-decay", "By default the setting.")] = None,
    book: Annotated[str | None, option("BOOK", "By default total.", "--book")] = None,
    split: Annotated[
        str | None, option("DATE", "Choose on the days up to this; judge on the rest.")
    ] = None,
    settings: Annotated[Path | None, option("FILE", "A TOML file of other settings.")] = None,
    assignments: Annotated[
        list[str] | None, option("KEY=VALUE", "One other setting.", "--set")
    ] = None,
    workspace: WorkspaceOption = HERE,
    style: FormatOption = Format.TABLE,
) -> None:
    """Backtest and rank a grid of methods over a window, for the long and the short book."""
    from tailbook.cli.study_tables import print_omissions, print_study

    found = api.study(
        first,
        last,
        workspace=workspace,
        methods=_words(methods),
        black_shifts=_numbers("--black-shifts", black_shifts),
        betas=_numbers("--betas", betas),
        sabr_shifts=_numbers("--sabr-shifts", sabr_shifts),
        ewma_decays=_numbers("--ewma-decays", ewma_decays),
        age_decays=_numbers("--age-decays", age_decays),
        book=book,
        split=split,
        settings=other_settings(settings, assignments),
    )
    if style is Format.TABLE:
        print_study(found)
    else:
        ranking = found.ranking.join(found.variants, "variant", maintain_order="left")
        print_rows(Rows.of(ranking), style)
    print_omissions(found, stderr=style is not Format.TABLE)
    if found.report:
        say(f"Its page: {found.report}", stderr=style is not Format.TABLE)
    if found.left_out:
        raise typer.Exit(SOME_TRADES_FAILED)
