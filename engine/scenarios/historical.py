"""Past moves of the risk factors (Bogerd 3.6, 3.7)."""

from collections.abc import Container, Iterator

import numpy as np

from tailbook.engine.market.factors import CURVE, SMILE_LEVEL, SMILE_SHAPES, FactorGroup
from tailbook.engine.market.gaps import borrow_moves
from tailbook.engine.market.ids import MarketId
from tailbook.engine.market.market import Market
from tailbook.engine.market.proxies import parsed
from tailbook.engine.notices import Action, Notice
from tailbook.engine.numerics.arrays import Bools, Floats
from tailbook.engine.numerics.grid import Grid
from tailbook.engine.scenarios.base_market import (
    BaseMarket,
    Layout,
    ShockConvention,
    layout_of,
    quotes_of,
)
from tailbook.engine.scenarios.scenario_set import Shocks
from tailbook.engine.scenarios.smile_methods import LARGEST_GAMMA_RATIO, SmileMoves
from tailbook.engine.scenarios.stand_ins import GroupMoves, StandIns, has_one_credit_quote, key_of
from tailbook.engine.time.dates import to_date

_SERIES_NAMED = 5


def _logarithm(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, np.nan))


class History:
    """The moves of a market, in some terms. Move i leads from its day i to the next."""

    def __init__(self, market: Market, shock_convention: ShockConvention) -> None:
        self.market, self.shock_convention = market, shock_convention
        self._own: dict[FactorGroup, GroupMoves] = {}
        self._groups: dict[tuple[FactorGroup, bool], GroupMoves] = {}
        self._proxies = parsed(market.proxies)
        self._smiles: dict[MarketId, SmileMoves] = {}

    @property
    def _stand_ins(self) -> StandIns:
        return StandIns(self.market, self._proxies, self.own)

    def smile_moves(self, cube: MarketId) -> SmileMoves:
        if cube not in self._smiles:
            self._smiles[cube] = self.shock_convention.smile.moves(self.market.cubes[cube])
        return self._smiles[cube]

    def _changes(self, group: FactorGroup) -> Floats:
        quotes, shift = quotes_of(self.market, group), self.shock_convention.log_shift(group.type)
        curve = self.market.curves.get(group.id)
        jumps = 0.0 if curve is None or curve.index_jumps is None else curve.index_jumps[1:]
        if shift is None:
            return np.diff(quotes, axis=0) - jumps
        return _logarithm(quotes[1:] - jumps + shift) - _logarithm(quotes[:-1] + shift)

    def own(self, group: FactorGroup) -> GroupMoves:
        """By its own quotes alone."""
        if group not in self._own:
            if group.type.source == "cube":
                moves = getattr(self.smile_moves(group.id), group.type.name)
            else:
                moves = self._changes(group)
            if series := self.market.series.get(group):
                moves = series.adjustments.in_scenarios(moves, self.market.days)
            layout = layout_of(self.market, group, 0)
            complete = borrow_moves(moves, layout.grid) if layout and layout.grid else moves
            self._own[group] = GroupMoves(complete, np.isnan(moves))
        return self._own[group]

    def of(self, group: FactorGroup, beside: Container[FactorGroup] = ()) -> GroupMoves:
        """With stand-ins where it has no history. `beside` are the groups that move with it."""
        key = group, has_one_credit_quote(group, beside)
        if key not in self._groups:
            layout = layout_of(self.market, group, 0)
            if layout is None:
                raise KeyError(group)
            self._groups[key] = self._stand_ins.completed(group, layout, self.own, is_alone=key[1])
        return self._groups[key]

    def on(
        self, group: FactorGroup, today: Layout, beside: Container[FactorGroup] = ()
    ) -> GroupMoves:
        """The same on the live points of another day's layout, which this market may not know."""
        live, grid = today.is_live, today.grid
        grid = Grid(grid.rows[live], grid.columns[live]) if grid else None
        points = Layout(tuple(today.live_names), grid, live[live])

        def own(one: FactorGroup) -> GroupMoves:
            then = layout_of(self.market, one, 0)
            is_borrowed = np.ones((len(self.market.days) - 1, len(points.names)), dtype=np.bool_)
            if not (then and then.names):
                return GroupMoves(np.full(is_borrowed.shape[::-1], np.nan).T, is_borrowed)
            found, place = self.own(one), {name: i for i, name in enumerate(then.names)}
            if not (then.grid and grid):
                return found
            known = [i for i, name in enumerate(points.names) if name in place]
            is_borrowed[:, known] = found.is_borrowed[:, [place[points.names[i]] for i in known]]
            blended = then.grid.blend(grid.rows, grid.columns).of(found.moves.T)
            return GroupMoves(blended.T, is_borrowed)

        is_alone = has_one_credit_quote(group, beside)
        return self._stand_ins.completed(group, points, own, is_alone=is_alone)

    def _why_short(self, base_market: BaseMarket, group: FactorGroup, moves: slice) -> str:
        days, layout = self.market.days[moves.start : moves.stop + 1], base_market.factors[group]
        found = self.of(group, base_market.factors)
        is_lacking = np.isnan(found.moves[moves][:, layout.is_live])
        lacking = np.flatnonzero(is_lacking.any(axis=1))
        names = np.array(layout.live_names)[is_lacking.any(axis=0)].tolist()
        named = ", ".join(names[:_SERIES_NAMED])
        if len(names) > _SERIES_NAMED:
            named += f" and {len(names) - _SERIES_NAMED} more"
        relative = group.type.shock == "rate" and self.shock_convention.rate_shift is not None
        tried = dict.fromkeys(one.name for one in found.stand_ins if one.check == "proxy")
        proxy = (
            f"choose a proxy that has it, which {' and '.join(tried)} cannot give"
            if tried
            else f'give "{key_of(self.market, group)}" a proxy under [[proxies]]'
        )
        return (
            f"{len(days) - 1} scenarios need {group.inputs} from {to_date(days[0])} on, but "
            f"{len(lacking)} of the daily moves cannot be formed, the last on "
            f"{to_date(days[lacking[-1] + 1])}, for {named}. Load the missing history, {proxy}, "
            f"{'raise `rate_shift`, ' * relative}or shorten `window` under [scenarios]"
        )

    def shocks(self, base_market: BaseMarket, moves: slice) -> tuple[BaseMarket, Shocks]:
        """For today's factors, less those whose history is too short."""
        shocks, short = {}, {}
        for group, layout in base_market.factors.items():
            found = self.of(group, base_market.factors)
            shocks[group] = found.moves[moves].compress(layout.is_live, axis=1).T
            if np.isnan(shocks[group]).any():
                short[group] = self._why_short(base_market, group, moves)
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
            missed = slice(rows[move] + 1, rows[move + 1] + (length == 1))
            is_holiday = market.curves[index].is_closed[missed].all()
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
                "info" if is_holiday else "warning",
                "flagged",
                detail,
            )

    def notices(self, base_market: BaseMarket, moves: slice, method: str) -> Iterator[Notice]:
        """What was filled in, or held back, to form these moves."""
        yield from self._day_notices(base_market, moves)
        for group, layout in base_market.factors.items():
            found = self.of(group, base_market.factors)
            if group.type not in SMILE_SHAPES:
                factor = key_of(self.market, group)
                yield from found.notices(
                    base_market.day, factor, moves, layout.is_live, "the scenarios"
                )
            findings: list[tuple[str, Action, Bools, str]] = [
                (
                    "borrowed_move",
                    "filled",
                    found.is_borrowed,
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
