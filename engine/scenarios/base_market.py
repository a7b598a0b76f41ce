"""One day's market as risk factors, and the states that shocks to them lead to."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import assert_never, get_args

import numpy as np

from tailbook.engine.market.curve_history import tenor_grid
from tailbook.engine.market.curves import Curves, SwapCurves
from tailbook.engine.market.factors import (
    CURVE,
    DISCOUNT_CURVE,
    SMILE_LEVEL,
    FactorGroup,
    FactorType,
    MarketRequirements,
    Source,
    smile_groups,
)
from tailbook.engine.market.ids import CurveId, DiscountId, IndexId
from tailbook.engine.market.market import Market
from tailbook.engine.market.nodes import Nodes
from tailbook.engine.models.smile_factors import Factors
from tailbook.engine.notices import UnusableMarketError
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.numerics.grid import Grid
from tailbook.engine.scenarios.cube_states import CubeStates
from tailbook.engine.scenarios.scenario_set import LEAST_SHARE_OF_VOL, ScenarioSet, Shocks
from tailbook.engine.scenarios.smile_methods import SmileMethod
from tailbook.engine.time.dates import NO_DAY, to_date

# Scenario curves, with each node's years to expiry and its forwards.
Solved = tuple[SwapCurves, Floats, Floats]


@dataclass(frozen=True)
class ShockConvention:
    """The terms in which factors move, where their type leaves a choice."""

    smile: SmileMethod
    rate_shift: float | None = None  # if given, rates plus this move in logarithms
    relative_option_vols: bool = False
    holds_moneyness: bool = False  # for derivatives, which the kinks of a surface would spoil

    def log_shift(self, factor_type: FactorType) -> float | None:
        """A quote plus this moves in logarithms. With None, the quote moves absolutely."""
        match factor_type.shock:
            case "absolute":
                return None
            case "relative":
                return 0.0
            case "rate":
                return self.rate_shift
            case "implied_vol":
                return 0.0 if self.relative_option_vols else None
            case "smile":
                raise ValueError(f"a smile's {factor_type.name} moves by its smile method")
        assert_never(factor_type.shock)

    def moved(self, factor_type: FactorType, quotes: Floats, moves: Floats) -> Floats:
        shift = self.log_shift(factor_type)
        if shift == 0:
            return quotes * np.exp(moves)
        moved: Floats = quotes + (moves if shift is None else (quotes + shift) * np.expm1(moves))
        return moved


@dataclass(frozen=True)
class Layout:
    """The series of a group in its history, and those among them that exist on the day."""

    names: tuple[str, ...]
    grid: Grid | None
    is_live: Bools

    @property
    def live_names(self) -> list[str]:
        return list(compress(self.names, self.is_live))


def layout_of(market: Market, group: FactorGroup, row: int) -> Layout | None:
    """None where the market has no such history."""
    if group.type.source == "curve" and (curve := market.curves.get(group.id)):
        return Layout(tuple(map(str, curve.tenors)), tenor_grid(curve.tenors), curve.on_curve(row))
    if group.type.source == "cube" and (cube := market.cubes.get(group.id)):
        return Layout(tuple(cube.nodes.names), cube.nodes.grid(), cube.in_cube(row))
    if series := market.series.get(group):
        return Layout(series.names, series.grid, ~np.isnan(series.values[row]))
    return None


def quotes_of(market: Market, group: FactorGroup) -> Floats:
    """[day, series], of a curve or a series."""
    is_curve = group.type.source == "curve"
    return market.curves[group.id].par_rates if is_curve else market.series[group].values


def _in_order(requirements: MarketRequirements) -> list[FactorGroup]:
    """Curves by currency, then cubes with their shapes, then series by type."""

    def place(group: FactorGroup) -> tuple[int, str]:
        source = group.type.source
        return get_args(Source).index(source), "" if source == "series" else group.name

    return [
        one
        for group in sorted(sorted(requirements), key=place)
        for one in (smile_groups(group.id) if group.type == SMILE_LEVEL else [group])
    ]


@dataclass(frozen=True)
class BaseMarket:
    """The factors that a portfolio needs, as they stand on one day."""

    market: Market
    row: int
    factors: dict[FactorGroup, Layout]
    missing: dict[FactorGroup, str]
    # Where methods are compared, the scenario curves that any of them has solved, by their rates.
    solved: dict[tuple[IndexId, int, bytes], Solved] | None = None

    @classmethod
    def of(
        cls, market: Market, row: int, requirements: MarketRequirements, max_fill_days: int
    ) -> "BaseMarket":
        factors, missing = {}, {}
        for group in _in_order(requirements):
            layout = layout_of(market, group, row)
            if layout and layout.is_live.any():
                factors[group] = layout
            elif not group.type.is_optional:
                missing[group] = (
                    f"there are no usable {group.inputs} on {to_date(market.days[row])} "
                    f"or in the {max_fill_days} business days before. "
                    "Load them, or see `data_issues` for any that were refused"
                )
        return cls(market, row, factors, missing)

    @property
    def day(self) -> int:
        return int(self.market.days[self.row])

    def without(self, missing: dict[FactorGroup, str]) -> "BaseMarket":
        """A trade that needs one of these fails."""
        missing = self.missing | missing
        lost_currencies = {group.name for group in missing if group.type.source == "curve"}
        lost_cubes = {group.id for group in missing if group.type.source == "cube"}

        def is_lost(group: FactorGroup) -> bool:
            if group.type.source == "series":
                return group in missing
            in_lost_cube = group.type.source == "cube" and group.id in lost_cubes
            return in_lost_cube or group.name in lost_currencies

        factors = {group: one for group, one in self.factors.items() if not is_lost(group)}
        return replace(self, factors=factors, missing=missing)

    def with_nodes(self, index: IndexId, nodes: Ints) -> "BaseMarket":
        """With only these of a cube's nodes, which are numbered among its live ones."""
        layout = self.factors[FactorGroup(SMILE_LEVEL, index)]
        is_kept = np.zeros(len(layout.is_live), dtype=np.bool_)
        is_kept[np.flatnonzero(layout.is_live)[nodes]] = True
        kept = dict.fromkeys(smile_groups(index), replace(layout, is_live=is_kept))
        return replace(self, factors=self.factors | kept)

    def _moves(self, shocks: Shocks, group: FactorGroup, states: int) -> Floats:
        moves = np.zeros((self.factors[group].is_live.sum(), states))
        if group in shocks:
            moves[:, 1:] = shocks[group]
        return moves

    def _quotes(
        self, shocks: Shocks, group: FactorGroup, convention: ShockConvention, states: int
    ) -> Floats:
        """[series, state]"""
        now = quotes_of(self.market, group)[self.row, self.factors[group].is_live, None]
        return convention.moved(group.type, now, self._moves(shocks, group, states))

    def _solve(
        self, index: IndexId, shocks: Shocks, convention: ShockConvention, dates: Ints, nodes: Nodes
    ) -> Solved:
        history, solved = self.market.curves[index], {} if self.solved is None else self.solved
        discounting = FactorGroup(DISCOUNT_CURVE, DiscountId.domestic(index.currency))
        rates = [
            self._quotes(shocks, group, convention, len(dates))
            for group in (FactorGroup(CURVE, index), discounting)
            if group in self.factors
        ]
        inputs = () if self.solved is None else (nodes.periods, *rates)
        key = index, self.day, b"".join(one.tobytes() for one in inputs)
        if key not in solved:
            curves = history.swap_curves(self.row, self.market.curves.get(discounting.id), *rates)
            for state in np.flatnonzero(~curves.is_finite)[:1]:
                when = "a scenario" if dates[state] == NO_DAY else to_date(dates[state])
                raise UnusableMarketError(
                    f"no {index.currency} discount curve fits the swap rates as moved in {when}. "
                    "Check that day's quotes and the day before's."
                )
            solved[key] = curves, *nodes.forwards(curves, history.model.convention)
        return solved[key]

    def _index_states(
        self, index: IndexId, shocks: Shocks, convention: ShockConvention, dates: Ints
    ) -> tuple[SwapCurves, CubeStates]:
        history, states = self.market.cubes[index], len(dates)
        layout = self.factors.get(FactorGroup(SMILE_LEVEL, index))
        in_cube = layout.is_live if layout else np.zeros(len(history.nodes), dtype=np.bool_)
        nodes = history.nodes.only(in_cube)
        curves, expiry, forward = self._solve(index, shocks, convention, dates, nodes)
        smiles, bounded = history.smiles[self.row, in_cube, None], 0
        if layout:
            level, slope, curvature, ratio = (
                self._moves(shocks, group, states) for group in smile_groups(index)
            )
            now = convention.smile.factors(smiles, forward[:, :1], expiry[:, None])
            moved = Factors(
                now.level * np.exp(level),
                now.slope + slope,
                now.curvature * np.exp(ratio) + curvature,
            )
            smiles, is_bounded = convention.smile.smiles(moved, forward, expiry[:, None])
            bounded = int(is_bounded[:, 1:].sum())
        else:
            smiles = smiles[:, np.zeros(states, dtype=np.int64)]
        backbone = self.market.curves[index].model.backbone
        return curves, CubeStates(smiles, nodes.grid(expiry), backbone, bounded, nodes.names)

    def states(self, shocks: Shocks, convention: ShockConvention, dates: Ints) -> ScenarioSet:
        """`dates` label the scenarios. Every curve is bootstrapped afresh."""
        dates = np.append(self.day, dates).astype(np.int64)
        curves: dict[CurveId, Curves] = {}
        cubes, series, surfaces, floored, missing = {}, {}, {}, {}, dict(self.missing)
        for group, layout in self.factors.items():
            if group.type == CURVE and isinstance(index := group.id, IndexId):
                try:
                    pair, cubes[index] = self._index_states(index, shocks, convention, dates)
                except UnusableMarketError as error:
                    missing[group] = str(error).rstrip(".")
                    continue
                curves[index] = pair.forward
                if not pair.is_single:
                    curves[DiscountId.domestic(index.currency)] = pair.discount
            elif group.type.source == "series":
                series[group] = self._quotes(shocks, group, convention, len(dates))
                if group.type.shock == "implied_vol":
                    floor = LEAST_SHARE_OF_VOL * series[group][:, :1]
                    floored[group.name] = int((series[group] < floor).sum())
                    series[group] = np.maximum(series[group], floor)
                if grid := layout.grid:
                    live = layout.is_live
                    surfaces[group.name] = Grid(grid.rows[live], grid.columns[live])
        return ScenarioSet(
            self.day,
            dates,
            curves,
            cubes,
            series,
            surfaces,
            missing,
            convention.holds_moneyness,
            floored=floored,
        )

    def undated(self, shocks: Shocks, convention: ShockConvention, count: int) -> ScenarioSet:
        return self.states(shocks, convention, np.full(count, NO_DAY))
