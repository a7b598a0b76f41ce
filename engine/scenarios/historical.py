"""Past moves of the risk factors (Bogerd 3.6, 3.7)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailbook.engine.market.factors import CURVE, SMILE_LEVEL, FactorGroup
from tailbook.engine.market.gaps import borrow_moves
from tailbook.engine.market.ids import MarketId
from tailbook.engine.market.market import Market
from tailbook.engine.notices import Action, Notice
from tailbook.engine.numerics.arrays import Bools, Floats
from tailbook.engine.scenarios.base_market import BaseMarket, ShockConvention, layout_of, quotes_of
from tailbook.engine.scenarios.scenario_set import Shocks
from tailbook.engine.scenarios.smile_methods import LARGEST_GAMMA_RATIO, SmileMoves
from tailbook.engine.time.dates import to_date


@dataclass(frozen=True)
class GroupMoves:
    """[move, series]; NaN on a day when no series of the group has a move."""

    moves: Floats
    is_borrowed: Bools


def _logarithm(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, np.nan))


class History:
    """The moves of a market, in some terms. Move i leads from its day i to the next."""

    def __init__(self, market: Market, shock_convention: ShockConvention) -> None:
        self.market, self.shock_convention = market, shock_convention
        self._groups: dict[FactorGroup, GroupMoves] = {}
        self._smiles: dict[MarketId, SmileMoves] = {}

    def smile_moves(self, cube: MarketId) -> SmileMoves:
        if cube not in self._smiles:
            self._smiles[cube] = self.shock_convention.smile.moves(self.market.cubes[cube])
        return self._smiles[cube]

    def _levels(self, group: FactorGroup) -> Floats:
        quotes, shift = quotes_of(self.market, group), self.shock_convention.log_shift(group.type)
        return quotes if shift is None else _logarithm(quotes + shift)

    def of(self, group: FactorGroup) -> GroupMoves:
        if group not in self._groups:
            if group.type.source == "cube":
                moves = getattr(self.smile_moves(group.id), group.type.name)
            else:
                moves = np.diff(self._levels(group), axis=0)
            if series := self.market.series.get(group):
                moves = series.adjustments.in_scenarios(moves, self.market.days)
            layout = layout_of(self.market, group, 0)
            complete = borrow_moves(moves, layout.grid) if layout and layout.grid else moves
            self._groups[group] = GroupMoves(complete, np.isnan(moves))
        return self._groups[group]

    def shocks(self, base_market: BaseMarket, moves: slice) -> tuple[BaseMarket, Shocks]:
        """For today's factors, less those whose history is too short."""
        days = self.market.days[moves.start : moves.stop + 1]
        shocks, short = {}, {}
        for group, layout in base_market.factors.items():
            chosen = self.of(group).moves[moves].compress(layout.is_live, axis=1).T
            lacking = np.flatnonzero(np.isnan(chosen).any(axis=0))
            if len(lacking):
                relative = (
                    group.type.shock == "rate" and self.shock_convention.rate_shift is not None
                )
                short[group] = (
                    f"{len(days) - 1} scenarios need {group.inputs} from {to_date(days[0])} "
                    f"on, but {len(lacking)} of the daily moves cannot be formed, the last on "
                    f"{to_date(days[lacking[-1] + 1])}. Load the missing history, "
                    f"{'raise `rate_shift`, ' * relative}or shorten `window` under [scenarios]"
                )
            shocks[group] = chosen
        base_market = base_market.without(short)
        return base_market, {group: shocks[group] for group in base_market.factors}

    def _day_notices(self, base_market: BaseMarket, moves: slice) -> Iterator[Notice]:
        market, days = base_market.market, self.market.days[moves.start : moves.stop + 1]
        index, rows = market.base_index, np.searchsorted(market.days, days)
        if FactorGroup(CURVE, index) not in base_market.factors:
            return
        is_still = market.is_wholly_carried(
            index, with_smiles=FactorGroup(SMILE_LEVEL, index) in base_market.factors
        )
        for move in np.flatnonzero((np.diff(rows) > 1) | is_still[rows[1:]]):
            length = rows[move + 1] - rows[move]
            check, detail = (
                (
                    "spans_gap",
                    f"this scenario spans {length} business days, from {to_date(days[move])}: "
                    "a whole curve or cube is missing in between",
                )
                if length > 1
                else ("still_market", "a whole curve or cube is missing that day, and stands still")
            )
            yield Notice(
                base_market.day,
                "scenarios",
                f"{index.currency} {to_date(days[move + 1])}",
                check,
                "warning",
                "flagged",
                detail,
            )

    def notices(self, base_market: BaseMarket, moves: slice, method: str) -> Iterator[Notice]:
        """What was filled in, or held back, to form these moves."""
        yield from self._day_notices(base_market, moves)
        for group, layout in base_market.factors.items():
            findings: list[tuple[str, Action, Bools, str]] = [
                (
                    "borrowed_move",
                    "filled",
                    self.of(group).is_borrowed,
                    "the point was not quoted, and takes its neighbours' move",
                )
            ]
            if group.type == SMILE_LEVEL:
                smiles = self.smile_moves(group.id)
                guard = f"gamma changed over {LARGEST_GAMMA_RATIO:g}-fold, so it moves absolutely"
                findings += [
                    (
                        "no_shape_shock",
                        "flagged",
                        smiles.shape_is_missing,
                        "wings were not quoted on both days, so only the level moves",
                    ),
                    ("gamma_guard", "bounded", smiles.gamma_is_guarded, guard),
                ]
            key = f"{group.name} {method}" if group.type == SMILE_LEVEL else str(group)
            for check, action, everywhere, consequence in findings:
                flags = everywhere[moves][:, layout.is_live]
                if flags.any():
                    detail = f"in {flags.sum():,} of {flags.size:,} cases {consequence}"
                    yield Notice(base_market.day, "scenarios", key, check, "info", action, detail)
