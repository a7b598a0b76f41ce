"""KVA on a regulatory charge, computed afresh on the book as it ages along today's forwards."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from tailbook.engine.capital.charge import Charge, Regime
from tailbook.engine.capital.inputs import CapitalInputs
from tailbook.engine.capital.programme import Programme, Revalued
from tailbook.engine.capital.regimes import frtb_standardised
from tailbook.engine.kva.aged_book import Kva, KvaModel, cost_of_capital, grid_days
from tailbook.engine.kva.capital_paths import PathCapital, Profiles, profiles
from tailbook.engine.notices import Failure, UnusableMarketError
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.time.dates import to_date

Charging = Callable[[CapitalInputs], dict[str, Charge]]


def ageing(
    programme: Programme, regime: Regime, model: KvaModel
) -> tuple[Ints, Iterator[Revalued]]:
    """The grid, and the book on each of its days but the last."""
    if regime in programme.refused:
        raise UnusableMarketError(
            f"KVA rests on {regime}, which has no figure: {programme.refused[regime]}."
        )
    context, today = programme.valuation, programme.official.day
    last_day = int(context.portfolio.last_day[context.scale > 0].max(initial=today))
    days = grid_days(today, last_day, model.step_ratio)
    return days, (programme.revalued(day, [regime]) for day in days[:-1].tolist())


def regulatory_profiles(
    days: Ints,
    inputs: Sequence[CapitalInputs],
    books: Sequence[str],
    charges: Charging,
    model: KvaModel,
) -> Profiles:
    """`inputs` are those of each day but the last. A book that they lack holds no capital."""
    dates = []
    for day, then in zip(days.tolist(), inputs, strict=False):
        found = charges(then)
        for charge in (one for one in found.values() if not one.is_known):
            raise UnusableMarketError(
                f"KVA has no capital on {to_date(day)}: {charge.doubts['no_figure']}."
            )
        capital = np.array([[found[book].total if book in found else 0.0] for book in books])
        dates.append(PathCapital(capital, np.zeros(capital.shape), np.ones(len(books))))
    return profiles(cost_of_capital(days[: len(dates) + 1], model), dates, len(books))


def regulatory_kva(
    programme: Programme, regime: Regime, charges: Charging, model: KvaModel
) -> tuple[Kva, list[CapitalInputs]]:
    """Only the FRTB's standardised charge is allocated to trades."""
    (days, aged), books = ageing(programme, regime, model), programme.context.books
    lineage, weights = books.lineage[books.leaf], cost_of_capital(days, model).linear_weights()
    inputs, shares = [], np.zeros(lineage.shape)
    failures: dict[int, Failure] = {}
    for found, day, weight in zip(aged, days.tolist(), weights, strict=False):
        inputs.append(found.inputs)
        for _, failure in found.failures:
            detail = f"aged to {to_date(day)}, {failure.detail}; its capital is short at such dates"
            failures.setdefault(failure.trade, replace(failure, detail=detail))
        if regime == "frtb_sa":
            shares += weight * frtb_standardised(found.inputs, programme.model).shares(
                found.by_trade, lineage
            )
    means = regulatory_profiles(days, inputs, books.names, charges, model)
    allocated = shares if regime == "frtb_sa" else None
    return Kva(days, [], means, allocated, list(failures.values()), 0), inputs
