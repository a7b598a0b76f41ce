"""Charges as rows, and the stored inputs from which an internal model is charged again."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
import polars as pl

from tailbook.engine.capital.charge import Charge
from tailbook.engine.capital.inputs import CapitalInputs
from tailbook.engine.capital.internal.factor_sets import SetName
from tailbook.engine.capital.internal.shortfall import PERIODS
from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Floats
from tailbook.tasks.capital.exposures import exposure_rows, exposures_of
from tailbook.tasks.common.frames import NamedRows, day_numbers

STORED_EXPOSURES = ("sensitivities", "supplied", "jumps")
_PNL = {"book": pl.String, "period": pl.String, "risk_class": pl.String, "horizon": pl.Int64}


def value_rows(by_book: Mapping[str, Mapping[str, float]], column: str) -> pl.DataFrame:
    rows = [(book, name, float(x)) for book, one in by_book.items() for name, x in one.items()]
    return pl.DataFrame(
        rows, {"book": pl.String, column: pl.String, "value": pl.Float64}, orient="row"
    )


def charge_rows(regime: str, charges: Mapping[str, Charge]) -> Iterator[NamedRows]:
    known = {book: one for book, one in charges.items() if one.is_known}
    components = {book: one.components | {"total": one.total} for book, one in known.items()}
    workings = {book: one.workings for book, one in known.items()}
    yield "capital", value_rows(components, "component").with_columns(regime=pl.lit(regime))
    yield "capital_workings", value_rows(workings, "item").with_columns(regime=pl.lit(regime))


def doubt_notices(day: int, kind: str, key: str, doubts: Mapping[str, str]) -> list[Notice]:
    return [
        Notice(
            day, kind, key, check, "error" if check == "no_figure" else "warning", "flagged", why
        )
        for check, why in doubts.items()
    ]


def _pnl_rows(inputs: CapitalInputs, horizons: list[int]) -> pl.DataFrame:
    """A vector is left out if it is zero, or equals that of the next horizon."""
    rows, longer = [], dict(pairwise(horizons))
    for name, pnl in inputs.pnl.items():
        if name.period in PERIODS or name.factor:
            after = name._replace(horizon=longer.get(name.horizon, 0))
            implied = 0.0 if name.factor else inputs.pnl.get(after, 0.0)
            for leaf in np.flatnonzero((pnl != implied).any(axis=1)):
                rows.append((inputs.leaves[leaf], *name, pnl[leaf].tolist()))
    return pl.DataFrame(
        rows, _PNL | {"factor": pl.String, "pnl": pl.List(pl.Float64)}, orient="row"
    )


def input_rows(inputs: CapitalInputs, horizons: list[int]) -> Iterator[NamedRows]:
    for source in STORED_EXPOSURES:
        rows = exposure_rows(getattr(inputs, source), inputs.leaves)
        yield "capital_exposures", rows.with_columns(source=pl.lit(source))
    yield "capital_pnl", _pnl_rows(inputs, horizons)


def stored_inputs(
    leaves: tuple[str, ...], exposures: pl.DataFrame, pnl: pl.DataFrame, horizons: list[int]
) -> CapitalInputs:
    vectors: dict[SetName, Floats] = {}
    for book, *key, values in pnl.sort("horizon", descending=True)[*_PNL, "factor", "pnl"].rows():
        name = SetName(*key)
        for horizon in [name.horizon] if name.factor else horizons:
            if horizon <= name.horizon:
                empty = np.zeros((len(leaves), len(values)))
                vectors.setdefault(name._replace(horizon=horizon), empty)[leaves.index(book)] = (
                    values
                )
    sensitivities, supplied, jumps = (
        exposures_of(rows, day_numbers(rows["book"].cast(pl.Enum(leaves)).to_physical())).netted()
        for rows in (exposures.filter(source=source) for source in STORED_EXPOSURES)
    )
    return CapitalInputs(leaves, sensitivities, supplied, jumps, pnl=vectors)
