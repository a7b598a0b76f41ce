"""Capital and its cost from a file, with no workspace. Import them from `tailbook.api`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tailbook.api.operations import Folder
from tailbook.tasks.common.outcome import Capital, Kva

if TYPE_CHECKING:
    import polars as pl


def kva(
    file: Folder,
    *,
    method: str | None = None,
    steps: int | None = None,
    paths: int | None = None,
    scenarios: int | None = None,
    nested_paths: int | None = None,
    seed: int | None = None,
    sweep: Mapping[str, Sequence[float]] | None = None,
) -> Kva:
    """The KVA of the Black-Scholes portfolio in a TOML file. Arguments replace the file's keys."""
    from tailbook.tasks.inputs.options import checked_options
    from tailbook.tasks.kva.calculator import kva_of_file
    from tailbook.tasks.kva.portfolio_file import Sizes

    given = {
        "method": method,
        "steps": steps,
        "paths": paths,
        "scenarios": scenarios,
        "nested_paths": nested_paths,
        "seed": seed,
    }
    return kva_of_file(Path(file), checked_options(Sizes, given), sweep)


def indifference(file: Folder, *, size: float | None = None) -> "pl.DataFrame":
    """The indifference prices of a deal, from the moments in a TOML file."""
    from tailbook.tasks.kva.deal_file import prices_of_file

    return prices_of_file(Path(file), size)


def capital(
    file: Folder,
    *,
    currency: str = "USD",
    currency_relief: bool = True,
    rates: str = "maturity",
    commodities: str = "simplified",
    options: str = "delta_plus",
    **reading: Any,
) -> Capital:
    """The FRTB's standardised charge of a CRIF file, or that of Basel II for a file of positions.

    `reading` takes the options of `ingest`.
    """
    from tailbook.tasks.capital.calculator import CapitalOptions, capital_of_file
    from tailbook.tasks.inputs.options import checked_options, read_options

    given = {
        "currency": currency,
        "currency_relief": currency_relief,
        "rates": rates,
        "commodities": commodities,
        "options": options,
    }
    return capital_of_file(
        Path(file), checked_options(CapitalOptions, given), read_options(**reading)
    )
