"""Every market of a workspace, on its business days."""

from dataclasses import dataclass, field, replace

import numpy as np

from tailbook.engine.market.curve_history import CurveHistory
from tailbook.engine.market.curves import SwapCurves
from tailbook.engine.market.factors import (
    CURVE,
    DISCOUNT_CURVE,
    SMILE_LEVEL,
    SPOT,
    FactorGroup,
    MarketRequirements,
)
from tailbook.engine.market.ids import DiscountId, IndexId, MarketId, standard_index
from tailbook.engine.market.series_history import SeriesHistory
from tailbook.engine.market.smile_history import SmileHistory
from tailbook.engine.numerics.arrays import Bools, Ints

# A cross rate is formed through one of these.
VEHICLE_CURRENCIES = ("USD", "EUR")


@dataclass(frozen=True)
class Market:
    base_currency: str
    days: Ints
    curves: dict[MarketId, CurveHistory]
    cubes: dict[MarketId, SmileHistory]  # one for each index that has a curve; it may be empty
    series: dict[FactorGroup, SeriesHistory] = field(default_factory=dict)
    currencies: frozenset[str] = frozenset()  # every code that can stand in a pair

    def row_of(self, day: int) -> int:
        return int(np.searchsorted(self.days, day))

    def rows(self, rows: slice | Bools) -> "Market":
        return replace(
            self,
            days=self.days[rows],
            curves={key: history.rows(rows) for key, history in self.curves.items()},
            cubes={key: history.rows(rows) for key, history in self.cubes.items()},
            series={group: history.rows(rows) for group, history in self.series.items()},
        )

    def between(self, first_day: int, last_day: int) -> "Market":
        return self.rows(slice(self.row_of(first_day), self.row_of(last_day + 1)))

    @property
    def indices(self) -> list[IndexId]:
        return [key for key in self.curves if isinstance(key, IndexId)]

    @property
    def base_index(self) -> IndexId:
        return self.standard_index(self.base_currency)

    def standard_index(self, currency: str) -> IndexId:
        return standard_index(self.curves, currency)

    def discount_history(self, currency: str) -> CurveHistory | None:
        return self.curves.get(DiscountId.domestic(currency))

    def swap_curves(self, index: IndexId, row: int) -> SwapCurves:
        return self.curves[index].swap_curves(row, self.discount_history(index.currency))

    def rates_factors(self, currency: str, *, with_smiles: bool = False) -> MarketRequirements:
        """The curves that discounting in a currency rests on, and its standard index's smiles."""
        index, discounting = self.standard_index(currency), DiscountId.domestic(currency)
        curves = [FactorGroup(CURVE, index), FactorGroup(DISCOUNT_CURVE, discounting)]
        return frozenset(curves + [FactorGroup(SMILE_LEVEL, index)] * with_smiles)

    def is_wholly_carried(self, index: IndexId, *, with_smiles: bool) -> Bools:
        """[day]: its whole curve, or its whole cube, is a copy of an earlier day's."""
        curve, cube = self.curves[index], self.cubes[index]
        has_cube = ~np.isnan(cube.atm_vol).all(axis=1) & with_smiles
        carried: Bools = (curve.exists & ~curve.is_quoted) | (has_cube & ~cube.is_quoted)
        return carried

    def is_pair(self, symbol: str) -> bool:
        return symbol[:3] in self.currencies and symbol[3:] in self.currencies

    def risk_class(self, group: FactorGroup) -> str:
        declared = group.type.risk_class
        return declared.replace("equity", "fx") if self.is_pair(group.name) else declared

    def has(self, group: FactorGroup, row: int) -> bool:
        return group in self.series and not np.isnan(self.series[group].values[row]).all()

    def route(self, symbol: str, row: int) -> dict[str, int]:
        """The quoted prices whose product, each to its power, is this one's."""

        def leg(foreign: str, domestic: str) -> dict[str, int] | None:
            for pair, power in ((foreign + domestic, 1), (domestic + foreign, -1)):
                if self.has(FactorGroup(SPOT, pair), row):
                    return {pair: power}
            return {} if foreign == domestic else None

        if self.is_pair(symbol):
            for vehicle in (symbol[3:], *VEHICLE_CURRENCIES):
                first, second = leg(symbol[:3], vehicle), leg(vehicle, symbol[3:])
                if first is not None and second is not None:
                    return first | second
        return {symbol: 1}

    def route_to_base(self, currency: str, row: int) -> dict[str, int]:
        base = self.base_currency
        return {} if currency == base else self.route(currency + base, row)
