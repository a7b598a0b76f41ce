"""The history of each counterparty's hazard curve."""

import polars as pl

from tailbook.engine.time.dates import to_day
from tailbook.engine.xva.terms import TermRates
from tailbook.tasks.settings.xva import term_rates

# By counterparty and day.
HazardCurves = dict[str, dict[int, TermRates]]


def hazard_curves_of(rows: pl.DataFrame) -> HazardCurves:
    curves: HazardCurves = {}
    for (name, date), quotes in (
        rows.sort("counterparty", "date").partition_by("counterparty", "date", as_dict=True).items()
    ):
        curves.setdefault(name, {})[to_day(date)] = term_rates(
            dict(quotes["tenor", "hazard_rate"].rows())
        )
    return curves
