"""One portfolio at many spots, days or correlations."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import permutations, product

import numpy as np

from tailbook.engine.kva.black_scholes.portfolio import Portfolio
from tailbook.engine.time.dates import DAYS_PER_YEAR
from tailbook.tasks.kva.portfolio_file import PortfolioFile, Span, checked_correlation

MOST_POINTS = 2000
Point = dict[str, float]


def values_of(given: Sequence[float] | Span) -> list[float]:
    if isinstance(given, Span):
        return [
            float(f"{one:.12g}")
            for one in np.linspace(given.first, given.last, given.count).round(12)
        ]
    return [float(one) for one in given]


def _places(names: list[str]) -> dict[str, tuple[int, ...]]:
    """Each key, and the assets that it names."""
    keys: dict[str, tuple[int, ...]] = {"day": ()}
    keys |= {f"spot.{name}": (place,) for place, name in enumerate(names)}
    if len(names) == 1:
        return keys | {"spot": (0,)}
    for count in range(3):
        for chosen in permutations(range(len(names)), count):
            keys[".".join(["correlation", *(names[place] for place in chosen)])] = chosen
    return keys


def _at(
    file: PortfolioFile, point: Point, places: Mapping[str, tuple[int, ...]]
) -> Callable[[], Portfolio]:
    """Checks the point. Forwards and the vega hedge stay as struck at the file's spots on day 0."""
    correlation, spot = file.correlations(), np.array([asset.spot for asset in file.assets])
    for key, value in point.items():
        if key.startswith("correlation"):
            named = [slice(at, at + 1) for at in places[key]]
            rows, columns = named + [slice(None)] * (2 - len(named))
            correlation[rows, columns] = correlation[columns, rows] = value
            np.fill_diagonal(correlation, 1.0)
        elif key.startswith("spot"):
            if not 1e-9 <= value <= 1e15:
                raise ValueError("a spot must be positive, from 1e-9 to 1e15")
            spot[places[key]] = value
    checked_correlation(correlation, file.names)
    days_left = file.maturity_days - point.get("day", 0)
    if not 0.01 <= days_left <= file.maturity_days:
        raise ValueError(f"a day must be from 0 to before the maturity, {file.maturity_days:g}")

    def portfolio() -> Portfolio:
        struck = file.portfolio(correlation)
        return replace(
            struck, assets=replace(struck.assets, spot=spot), years=days_left / DAYS_PER_YEAR
        )

    return portfolio


def swept(
    file: PortfolioFile, sweep: Mapping[str, Sequence[float]]
) -> Iterator[tuple[Point, Portfolio]]:
    """Every combination of the values. All are checked before the first is given."""
    places = _places(file.names) if sweep else {}
    for key in sweep:
        if key not in places:
            known = (
                "spot"
                if len(file.names) == 1
                else ("spot.ASSET, correlation, correlation.ASSET, correlation.ASSET.ASSET")
            )
            raise ValueError(f"cannot sweep {key!r}; the keys are day, {known}")
    if not 0 < (count := math.prod(map(len, sweep.values()))) <= MOST_POINTS:
        raise ValueError(f"the sweep has {count:,} points, and must have 1 to {MOST_POINTS:,}")
    makers = []
    for values in product(*sweep.values()):
        point = dict(zip(sweep, values, strict=True))
        try:
            makers.append((point, _at(file, point, places)))
        except ValueError as error:
            where = ", ".join(f"{key} = {value:g}" for key, value in point.items())
            raise ValueError(f"in the sweep at {where}, {error}") from None
    return ((point, make()) for point, make in makers)
