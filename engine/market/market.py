"""Every market of a workspace, on its business days."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from tailbook.engine.market.curve_history import CurveHistory
from tailbook.engine.market.curves import SwapCurves
from tailbook.engine.market.factors import (
    CURVE,
    DISCOUNT_CURVE,
    SMILE_LEVEL,
    FactorGroup,
    MarketRequirements,
    spot_groups,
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
    proxies: dict[str, str] = field(default_factory=dict)  # what each factor moves like
    window: int = 1  # the days of history that an exchange rate's route should have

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

    def is_closed(self, group: FactorGroup) -> Bools:
        """[day]: by the calendar of its own market."""
        return (self.series[group] if group in self.series else self.curves[group.id]).is_closed

    def routes(self, symbol: str) -> Iterator[dict[str, int]]:
        """Each set of prices whose product, each to its power, is this one's, by preference."""

        def legs(foreign: str, domestic: str) -> list[dict[str, int]]:
            ways = [{foreign + domestic: 1}, {domestic + foreign: -1}]
            return [{}] if foreign == domestic else ways

        if not self.is_pair(symbol):
            yield {symbol: 1}
            return
        foreign, domestic = symbol[:3], symbol[3:]
        for vehicle in (domestic, *(v for v in VEHICLE_CURRENCIES if v not in (foreign, domestic))):
            for first in legs(foreign, vehicle):
                yield from (first | second for second in legs(vehicle, domestic))

    def has_history(self, route: dict[str, int], row: int, days: int) -> bool:
        """Whether all of its prices are there on so many days, up to this one."""
        rows = slice(max(row + 1 - days, 0), row + 1)
        return all(
            group in self.series and not np.isnan(self.series[group].values[rows]).any()
            for group in spot_groups(route)
        )

    def route(self, symbol: str, row: int) -> dict[str, int]:
        """The first route that has the window's history, or else the first that is quoted."""
        for days in (self.window, 1) if self.is_pair(symbol) else ():
            for route in self.routes(symbol):
                if self.has_history(route, row, days):
                    return route
        return {symbol: 1}

    def route_to_base(self, currency: str, row: int) -> dict[str, int]:
        base = self.base_currency
        return {} if currency == base else self.route(currency + base, row)
