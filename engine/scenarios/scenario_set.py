"""What every scenario method produces and every pricer consumes."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from tailbook.engine.market.curves import Curves, SwapCurves
from tailbook.engine.market.factors import SPOT, FactorGroup
from tailbook.engine.market.ids import CurveId, DiscountId, IndexId, standard_index
from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.numerics.grid import Grid
from tailbook.engine.scenarios.cube_states import CubeStates

BASE = slice(0, 1)
# However large a fall, a shocked implied vol keeps this share of today's.
LEAST_SHARE_OF_VOL = 0.01
# Moves of risk factors, each [series, scenario], in terms that add up over days. A group that is
# absent does not move.
Shocks: TypeAlias = dict[FactorGroup, Floats]


@dataclass(frozen=True)
class ScenarioSet:
    """States of the market on one valuation day. The first is the unshocked one."""

    day: int
    dates: Ints  # [state]: the day whose move it repeats, or NO_DAY
    curves: dict[CurveId, Curves]
    cubes: dict[IndexId, CubeStates]
    series: dict[FactorGroup, Floats] = field(default_factory=dict)  # [series, state]
    surfaces: dict[str, Grid] = field(default_factory=dict)  # by years to expiry and moneyness
    missing: dict[FactorGroup, str] = field(default_factory=dict)  # why a market is absent
    holds_moneyness: bool = False  # an option keeps the point of its surface when the spot moves
    along_forwards: bool = False  # it was rolled here as today's forwards imply
    paths: Ints | None = None  # [state]: the simulated path that it lies on
    floored: dict[str, int] = field(default_factory=dict)  # shocked vols at their floor, by symbol

    def take(self, states: Ints | slice) -> "ScenarioSet":
        return replace(
            self,
            dates=self.dates[states],
            paths=None if self.paths is None else self.paths[states],
            curves={key: one.take(states) for key, one in self.curves.items()},
            cubes={key: one.take(states) for key, one in self.cubes.items()},
            series={group: values[:, states] for group, values in self.series.items()},
        )

    def of_currency(self, currency: str) -> "ScenarioSet":
        """With no other currency's curves and cubes, and no series."""
        return replace(
            self,
            curves={key: one for key, one in self.curves.items() if key.currency == currency},
            cubes={key: one for key, one in self.cubes.items() if key.currency == currency},
            series={},
        )

    def rolled_to(self, day: int, *, along_forwards: bool = True) -> "ScenarioSet":
        """On a later day, under the same shocks. Smiles stay as they are by time to expiry."""
        curves = {
            key: one.rolled_to(day, along_forwards=along_forwards)
            for key, one in self.curves.items()
        }
        return replace(self, day=day, curves=curves, along_forwards=along_forwards)

    def standard_index(self, currency: str) -> IndexId:
        return standard_index(self.curves, currency)

    def has_curve(self, currency: str) -> bool:
        return self.standard_index(currency) in self.curves

    def discount_id(self, currency: str) -> CurveId:
        own = DiscountId.domestic(currency)
        return own if own in self.curves else self.standard_index(currency)

    def discount_curve(self, currency: str) -> Curves:
        return self.curves[self.discount_id(currency)]

    def swap_curves(self, index: IndexId) -> SwapCurves:
        return SwapCurves(self.curves[index], self.discount_curve(index.currency))

    def price(self, route: dict[str, int]) -> Floats:
        """[state]; NaN if a price on the route is missing."""
        price = np.ones(len(self.dates))
        for symbol, power in route.items():
            quoted = self.series.get(FactorGroup(SPOT, symbol), np.full((1, 1), np.nan))[0]
            price = price * quoted if power > 0 else price / quoted
        return price

    def notices(self, method: str) -> Iterator[Notice]:
        for symbol, count in self.floored.items():
            if count:
                key, floor = f"{symbol} {method}", f"{LEAST_SHARE_OF_VOL:.0%} of today's"
                detail = (
                    f"{count:,} shocked vols would fall to zero, and are held at {floor}; "
                    'see `option_vol_shocks = "relative"` under [scenarios]'
                )
                yield Notice(self.day, "scenarios", key, "vol_floor", "warning", "bounded", detail)
        for index, cube in self.cubes.items():
            if cube.bounded:
                key = f"{index.currency} {method}"
                detail = f"in {cube.bounded:,} shocked smiles rho is held at its bound"
                yield Notice(self.day, "scenarios", key, "rho_at_bound", "info", "bounded", detail)


def scenario_count(shocks: Shocks) -> int:
    return max((moves.shape[1] for moves in shocks.values()), default=0)


def side_by_side(*parts: tuple[Shocks, int]) -> Shocks:
    """Several sets of scenarios, each with its count, as one."""
    rows = {group: len(moves) for shocks, _ in parts for group, moves in shocks.items()}
    return {
        group: np.hstack([shocks.get(group, np.zeros((size, count))) for shocks, count in parts])
        for group, size in rows.items()
    }
