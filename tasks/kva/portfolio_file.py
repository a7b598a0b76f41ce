"""The TOML file of `tailbook kva`. docs/kva.md describes each key."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tailbook.engine.kva.black_scholes.portfolio import Assets, Portfolio
from tailbook.engine.numerics.arrays import Bools, Floats
from tailbook.engine.time.dates import DAYS_PER_YEAR
from tailbook.tasks.settings.sections import Confidence, Section

Method = Literal["analytic", "tree", "monte_carlo", "regression"]
Price = Annotated[float, Field(ge=1e-9, le=1e15)]
Name = Annotated[str, Field(min_length=1, max_length=100)]
# Past this vol · √years, a mean rests on paths too rare to be drawn.
LARGEST_STD_DEV = 3.0
_EIGENVALUE_ROUNDING = 1e-10
# Pavlou 4.1 to 4.3: the shares held, and the options at rising strikes.
STRATEGIES = {
    "collar": (1, [("put", 1), ("call", -1)]),
    "fence": (1, [("put", -1), ("put", 1), ("call", -1)]),
    "butterfly": (0, [("call", 1), ("call", -2), ("call", 1)]),
}
_TERMS = {
    "stock": {"underlying"},
    "forward": {"underlying"},
    "option": {"underlying", "side", "strike"},
    "basket_option": {"weights", "side", "strike"},
} | {name: {"underlying", "strikes"} for name in STRATEGIES}


class Asset(Section):
    name: Name
    spot: Price
    drift: float = Field(ge=-1, le=1)
    vol: float = Field(ge=1e-6, le=3)


class Position(Section):
    product: Literal["stock", "forward", "option", "basket_option", "collar", "fence", "butterfly"]
    notional: float = Field(ge=-1e15, le=1e15)
    underlying: Name | None = None
    weights: Annotated[dict[Name, Price], Field(min_length=1)] | None = None
    side: Literal["call", "put"] | None = None
    strike: Price | None = None
    strikes: list[Price] | None = None

    @model_validator(mode="after")
    def _has_its_terms(self) -> Self:
        given, needed = self.model_fields_set - {"product", "notional"}, _TERMS[self.product]
        if lacking := sorted(needed - given):
            raise ValueError(f"this {self.product} needs `{'` and `'.join(lacking)}`")
        if spare := sorted(given - needed - ({"strike"} if self.product == "forward" else set())):
            raise ValueError(f"this {self.product} takes no `{spare[0]}`")
        if self.strikes is not None:
            count = len(STRATEGIES[self.product][1])
            if len(self.strikes) != count or (np.diff(self.strikes) <= 0).any():
                raise ValueError(f"a {self.product} needs {count} rising `strikes`")
            middle = (self.strikes[0] + self.strikes[-1]) / 2
            if self.product == "butterfly" and not math.isclose(self.strikes[1], middle):
                raise ValueError(f"the middle strike of this butterfly must be {middle:g}")
        return self

    @property
    def amounts(self) -> dict[str, float]:
        return self.weights or {str(self.underlying): 1.0}

    def added_to(self, held: Portfolio, weights: Floats) -> Portfolio:
        if self.product in ("stock", "forward"):
            fair = float(weights @ held.assets.spot) * math.exp(held.rate * held.years)
            strike = 0.0 if self.product == "stock" else self.strike or fair
            return held.with_forward(weights, strike, self.notional)
        shares, options = STRATEGIES.get(self.product, (0, [(str(self.side), 1)]))
        held = held.with_forward(weights, 0.0, shares * self.notional)
        for (side, count), strike in zip(options, self.strikes or [self.strike or 0], strict=True):
            held = held.with_option(weights, strike, count * self.notional, is_put=side == "put")
        return held


class Hedge(Section):
    delta: bool = False
    vega_of: Name | None = None
    vega_with: Name | None = None

    @model_validator(mode="after")
    def _vega_is_named(self) -> Self:
        if self.vega_with and not self.vega_of:
            raise ValueError("`vega_with` needs `vega_of`, the asset whose vega it hedges")
        return self


class Sizes(Section):
    """What the command's flags can change. One that is absent has its default."""

    method: Method | None = None
    steps: int | None = Field(None, ge=10, le=2000)
    paths: int | None = Field(None, ge=200, le=1_000_000)
    scenarios: int | None = Field(None, ge=100, le=1_000_000)
    nested_paths: int | None = Field(None, ge=80, le=100_000)
    seed: int | None = Field(None, ge=0, lt=2**63)


class Span(Section):
    first: float = Field(alias="from")
    last: float = Field(alias="to")
    count: int = Field(ge=2, le=2000)


def checked_correlation(matrix: Floats, names: list[str]) -> Floats:
    def first(faults: Bools, problem: str) -> None:
        for row, column in np.argwhere(faults)[:1]:
            raise ValueError(
                f"the correlation of {names[row]} with {names[column]} is "
                f"{matrix[row, column]:g}, {problem}"
            )

    first(np.diag(np.diag(matrix) != 1), "and must be 1")
    first(np.abs(matrix) > 1, "and must lie from -1 to 1")
    first(matrix != matrix.T, "but another the other way round")
    if (least := np.linalg.eigvalsh(matrix)[0]) < -_EIGENVALUE_ROUNDING:
        raise ValueError(
            f"no assets can have these correlations together: the matrix has the eigenvalue "
            f"{least:.3g}, and must be positive semi-definite"
        )
    return matrix


class PortfolioFile(Sizes):
    rate: float = Field(ge=-0.2, le=1)
    hurdle_rate: float = Field(ge=0, le=1)
    maturity_days: float = Field(ge=0.01, le=50 * DAYS_PER_YEAR)
    confidence: Annotated[Confidence, Field(le=0.999)] = 0.975
    assets: list[Asset] = Field(min_length=1, max_length=500)
    correlation: float | list[list[float]] | None = None
    positions: list[Position] = Field(min_length=1, max_length=10_000)
    hedge: Hedge = Hedge()
    sweep: dict[str, Annotated[list[float], Field(min_length=1)] | Span] = Field(
        default_factory=dict
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = self.names
        for place, asset in enumerate(self.assets):
            if asset.name in names[:place]:
                raise ValueError(f"two assets are named {asset.name!r}")
            if (stdev := asset.vol * math.sqrt(self.years)) > LARGEST_STD_DEV:
                raise ValueError(
                    f"the vol of {asset.name} times the root of the years is {stdev:.3g}; "
                    f"the limit is {LARGEST_STD_DEV:g}"
                )
        uses = [
            (f"position {n}", name)
            for n, one in enumerate(self.positions, 1)
            for name in one.amounts
        ]
        uses += [("the hedge", name) for name in (self.hedge.vega_of, self.hedge.vega_with) if name]
        for place_used, name in uses:
            if name not in names:
                raise ValueError(f"{place_used} is on {name!r}; the assets are {', '.join(names)}")
        checked_correlation(self.correlations(), names)
        return self

    @property
    def names(self) -> list[str]:
        return [asset.name for asset in self.assets]

    @property
    def years(self) -> float:
        return self.maturity_days / DAYS_PER_YEAR

    def correlations(self) -> Floats:
        count, given = len(self.assets), self.correlation
        if isinstance(given, list):
            if [len(row) for row in given] != [count] * count:
                raise ValueError(
                    f"`correlation` must be {count} rows of {count}, one for each asset"
                )
            return np.array(given, dtype=np.float64)
        if given is None and count > 1:
            raise ValueError(
                "several assets need `correlation`, above the first [[assets]]: "
                "one number for every pair, or the rows of a matrix"
            )
        return np.where(np.eye(count) == 1, 1.0, given or 0.0)

    def portfolio(self, correlation: Floats) -> Portfolio:
        """With its forwards and its vega hedge struck today."""
        spot, drift, vol = np.array(
            [(one.spot, one.drift, one.vol) for one in self.assets]
        ).T.copy()
        held, names = (
            Portfolio.empty(
                Assets(spot, drift, vol, correlation),
                self.rate,
                self.years,
                is_delta_hedged=self.hedge.delta,
            ),
            self.names,
        )
        for position in self.positions:
            amounts = position.amounts
            held = position.added_to(held, np.array([amounts.get(name, 0.0) for name in names]))
        if of := self.hedge.vega_of:
            return held.vega_hedged(names.index(of), names.index(self.hedge.vega_with or of))
        return held
