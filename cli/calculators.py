"""The calculators of capital and of its cost, which need no workspace."""

from pathlib import Path
from typing import Annotated

import typer

from tailbook import api
from tailbook.cli import data
from tailbook.cli.options import FormatOption, option
from tailbook.cli.output import Format, print_rows, print_table, say
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.store.published import Rows

FileArgument = Annotated[Path, typer.Argument(metavar="FILE")]


def _sweep(texts: list[str]) -> dict[str, list[float]]:
    from tailbook.tasks.kva.portfolio_file import Span
    from tailbook.tasks.kva.sweeps import values_of

    sweep = {}
    for text in texts:
        key, _, values = text.rpartition("=")
        try:
            if not key or key in sweep:
                raise ValueError
            if ":" in values:
                span = dict(zip(("from", "to", "count"), values.split(":"), strict=True))
                sweep[key] = values_of(Span.model_validate(span, strict=False))
            else:
                sweep[key] = [float(value) for value in values.split(",")]
        except ValueError:
            raise InputError(
                f"--sweep {text}: give each key once, as KEY=A,B,C or KEY=FROM:TO:COUNT with a "
                "count from 2 to 2,000, such as spot=80:120:9."
            ) from None
    return sweep


def kva(
    file: FileArgument,
    method: Annotated[
        str | None, option("NAME", "analytic, tree, monte_carlo or regression.")
    ] = None,
    profile: Annotated[
        bool, typer.Option("--profile", help="Print the expected ES and KVA over time.")
    ] = False,
    sweep: Annotated[
        list[str] | None, option("KEY=FROM:TO:COUNT", "Vary spot, day or correlation.")
    ] = None,
    steps: Annotated[int | None, option("N", "Time steps.")] = None,
    paths: Annotated[int | None, option("N", "Outer paths.")] = None,
    scenarios: Annotated[int | None, option("N", "Inner scenarios, or inner tree steps.")] = None,
    nested_paths: Annotated[int | None, option("N", "On which the regression is fitted.")] = None,
    seed: Annotated[int | None, option("N", "Of the simulation.")] = None,
    style: FormatOption = Format.TABLE,
) -> None:
    """The KVA of a Black-Scholes portfolio in a TOML file."""
    found = api.kva(
        file,
        method=method,
        steps=steps,
        paths=paths,
        scenarios=scenarios,
        nested_paths=nested_paths,
        seed=seed,
        sweep=_sweep(sweep) if sweep else None,
    )
    _print(Rows.of(found.profile if profile else found.figures), style)


def indifference(
    file: FileArgument,
    size: Annotated[float | None, option("Q", "Units of the deal, in place of the file's.")] = None,
    style: FormatOption = Format.TABLE,
) -> None:
    """The price of a deal under a capital limit, from the moments in a TOML file."""
    _print(Rows.of(api.indifference(file, size=size)), style)


def _print(rows: Rows, style: Format, least_rounded: float = 1e6) -> None:
    if style is Format.TABLE:
        print_table(
            rows,
            number=lambda value: (
                f"{value:,.2f}" if abs(value) >= least_rounded else f"{value:,.8g}"
            ),
        )
    else:
        print_rows(rows, style)


def capital(
    file: FileArgument,
    currency: Annotated[str, option("CODE", "Of reporting, and of the amounts.")] = "USD",
    currency_relief: Annotated[
        bool, typer.Option(help="Divide the weights of specified currencies by the root of two.")
    ] = True,
    rates: Annotated[str, option("METHOD", "For positions: maturity or duration.")] = "maturity",
    commodities: Annotated[
        str, option("METHOD", "For positions: simplified or ladder.")
    ] = "simplified",
    options: Annotated[
        str, option("METHOD", "For positions: delta_plus, simplified or scenario.")
    ] = "delta_plus",
    workings: Annotated[
        bool, typer.Option("--workings", help="Also print the steps, which do not add up.")
    ] = False,
    by_trade: Annotated[
        bool,
        typer.Option("--by-trade", help="Print each trade's share of the sensitivities' charge."),
    ] = False,
    date: Annotated[str | None, option("DATE", "From which an EndDate is counted.")] = None,
    date_order: data.DateOrderOption = None,
    decimal: data.DecimalOption = None,
    encoding: data.EncodingOption = None,
    sheet: data.SheetOption = None,
    style: FormatOption = Format.TABLE,
) -> None:
    """The standardised charge of a file: FRTB for CRIF sensitivities, Basel II for positions."""
    found = api.capital(
        file,
        currency=currency,
        currency_relief=currency_relief,
        rates=rates,
        commodities=commodities,
        options=options,
        date=date,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    if by_trade and found.by_trade.is_empty():
        raise InputError("--by-trade needs a file of sensitivities.")
    rows = found.workings.vstack(found.components) if workings else found.components
    _print(Rows.of(found.by_trade if by_trade else rows), style, least_rounded=0)
    for note in found.notes:
        say(f"{file}: {note}", "yellow", stderr=True)
