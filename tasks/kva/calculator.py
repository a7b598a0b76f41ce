"""`tailbook kva`: the KVA of a Black-Scholes portfolio in a file."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from tailbook.engine.kva.black_scholes.closed_form import losing_side
from tailbook.engine.kva.black_scholes.lattice import analytic_kva, tree_kva
from tailbook.engine.kva.black_scholes.portfolio import Portfolio
from tailbook.engine.kva.black_scholes.profile import Charge, Profile
from tailbook.engine.kva.black_scholes.simulation import REPLICATES, Simulation, simulated_kva
from tailbook.engine.numerics.threads import usable_cores
from tailbook.engine.time.dates import DAYS_PER_YEAR
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.outcome import Kva
from tailbook.tasks.kva.portfolio_file import Method, PortfolioFile, Sizes
from tailbook.tasks.kva.sweeps import swept, values_of
from tailbook.tasks.settings.reading import read_toml, validated

DEFAULT_STEPS, DEFAULT_STEPS_PER_YEAR = 30, 4
DEFAULT_PATHS, DEFAULT_NESTED_PATHS = 10_000, 1000
DEFAULT_SCENARIOS, DEFAULT_INNER_TREE_STEPS = 2048, 10_000
# A tree's error falls only as its steps rise, and they cost little.
TREE_STEPS_FACTOR = 4
# Of each of the outer paths and the inner scenarios; a few copies of either stay under 1 GB.
MOST_NUMBERS = 20_000_000
_FEWEST_IN_TAIL = 2.5


def _simulation(portfolio: Portfolio, charge: Charge, sizes: Sizes, steps: int) -> Simulation:
    assets = len(portfolio.shares)
    nested = sizes.nested_paths or DEFAULT_NESTED_PATHS if sizes.method == "regression" else 0
    most_paths = MOST_NUMBERS // (steps * (assets + 1)) - nested
    most_scenarios = MOST_NUMBERS // (REPLICATES * (assets + 1))
    paths = sizes.paths or min(DEFAULT_PATHS, max(most_paths, 200))
    scenarios = sizes.scenarios or min(
        DEFAULT_SCENARIOS * math.ceil(0.025 / charge.tail), most_scenarios
    )
    if paths > most_paths:
        raise ValueError(
            f"{paths + nested:,} paths of {steps:,} steps are too many for {assets} assets; "
            f"at most {most_paths + nested:,} fit in memory"
        )
    if scenarios > most_scenarios:
        raise ValueError(f"at most {most_scenarios:,} scenarios of {assets} assets fit in memory")
    if scenarios * charge.tail < _FEWEST_IN_TAIL:
        raise ValueError(f"{scenarios:,} scenarios are too few for a tail of {charge.tail:.2%}")
    seed = 1 if sizes.seed is None else sizes.seed
    return Simulation(steps, paths, scenarios, nested, seed, usable_cores())


def _valued(portfolio: Portfolio, charge: Charge, sizes: Sizes) -> tuple[Method, Profile]:
    has_closed_form = losing_side(portfolio) is not None
    method = sizes.method or ("analytic" if has_closed_form else "regression")
    steps = max(DEFAULT_STEPS, math.ceil(DEFAULT_STEPS_PER_YEAR * portfolio.years))
    if method == "analytic":
        if not has_closed_form:
            raise ValueError(
                "ES has a closed form only for one asset, no delta hedge, and a payoff that only "
                "rises or only falls. Choose another --method"
            )
        return method, analytic_kva(portfolio, charge, sizes.steps or steps)
    if method == "tree":
        if len(portfolio.shares) > 1:
            raise ValueError("the tree is for one asset. Choose monte_carlo or regression")
        inner_steps = sizes.scenarios or DEFAULT_INNER_TREE_STEPS
        return method, tree_kva(
            portfolio, charge, sizes.steps or TREE_STEPS_FACTOR * steps, inner_steps
        )
    chosen = sizes.model_copy(update={"method": method})
    return method, simulated_kva(
        portfolio, charge, _simulation(portfolio, charge, chosen, sizes.steps or steps)
    )


def kva_of_file(path: Path, flags: Sizes, sweep: Mapping[str, Sequence[float]] | None) -> Kva:
    """The flags, and a sweep if one is given, replace the file's."""
    file = validated(PortfolioFile, read_toml(path), path)
    sizes, charge = (
        file.model_copy(update=flags.model_dump(exclude_none=True)),
        Charge(file.hurdle_rate, 1 - file.confidence),
    )
    chosen = {
        key: values_of(given) for key, given in (file.sweep if sweep is None else sweep).items()
    }
    rows, profiles = [], []
    try:
        for point, portfolio in swept(file, chosen):
            method, found = _valued(portfolio, charge, sizes)
            today = {
                "kva": found.kva[0],
                "linear_kva": found.linear_kva[0],
                "standard_error": found.standard_error,
                "es": found.es[0],
                "pv": portfolio.value,
            }
            rows.append(point | {"method": method} | today)
            later = {"kva": found.kva, "linear_kva": found.linear_kva, "es": found.es}
            days = (found.times * DAYS_PER_YEAR).round(9)
            profiles.append(pl.DataFrame(point | {"days_ahead": days} | later))
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None
    return Kva(pl.DataFrame(rows), pl.concat(profiles))
