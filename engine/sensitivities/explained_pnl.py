"""Yesterday's book on today's quotes, with the valuation day held: whole, and part by part."""

from dataclasses import dataclass

import numpy as np

from tailbook.engine.market.factors import SMILE_LEVEL, SMILE_SHAPES, FactorGroup, smile_groups
from tailbook.engine.models.smile_factors import eta_gamma
from tailbook.engine.numerics.arrays import Bools, Floats
from tailbook.engine.scenarios.base_market import BaseMarket
from tailbook.engine.scenarios.historical import History
from tailbook.engine.scenarios.scenario_set import ScenarioSet, Shocks, side_by_side

# The scenarios of `next_day`, in order. `vols` is level and shape together.
STEPS = ("all", "rates", "vol_level", "vols", "spot", "credit")


def _observed_smile_moves(yesterday: BaseMarket, level: FactorGroup) -> Shocks:
    """To the very smiles of the next day. A node that has left the cube by then keeps its smile."""
    history, row = yesterday.market.cubes[level.id], yesterday.row
    nodes = yesterday.factors[level].is_live
    backbone = yesterday.market.curves[level.id].model.backbone
    before = history.smiles[row, nodes]
    after = history.rows(slice(row + 1, row + 2)).without_jumps(backbone).smiles[0, nodes]
    stays = history.in_cube(row + 1)[nodes]
    moves = (np.log(after.alpha / before.alpha), *np.subtract(eta_gamma(after), eta_gamma(before)))
    return {
        group: np.where(stays, move, 0.0)[:, None]
        for group, move in zip(smile_groups(level.id), moves, strict=False)
    }


def next_day(yesterday: BaseMarket, daily: History) -> ScenarioSet:
    """`daily` has every business day, in SABR's terms and with absolute moves."""
    row = yesterday.row
    yesterday, moves = daily.shocks(yesterday, slice(row, row + 1))
    steps: dict[str, Shocks] = {step: {} for step in STEPS}
    for group, scenario in moves.items():
        if group.type in SMILE_SHAPES:
            continue  # their observed moves come with the level's
        series, days = yesterday.market.series.get(group), yesterday.market.days[row : row + 2]
        move = series.adjustments.with_jumps(scenario, days) if series else scenario
        steps[group.type.pnl_column][group] = move
        if group.type.pnl_column == "vol_level":
            is_cube = group.type == SMILE_LEVEL
            steps["vols"] |= _observed_smile_moves(yesterday, group) if is_cube else {group: move}
    steps["all"] = steps["rates"] | steps["vols"] | steps["spot"] | steps["credit"]
    dates = np.full(len(STEPS), yesterday.market.days[row + 1])
    return yesterday.states(
        side_by_side(*((steps[step], 1) for step in STEPS)), daily.shock_convention, dates
    )


@dataclass(frozen=True)
class Overnight:
    """What became of each of yesterday's trades. One that was not priced has zeros."""

    value: Floats
    moves: Floats  # [trade, step]
    theta: Floats
    paid: Floats

    def parts(self, stays: Bools) -> dict[str, Floats]:
        """All that does not need today's values. A trade that does not stay leaves at the value
        that it has come to."""
        step = dict(zip(STEPS, self.moves.T, strict=True))
        return {
            "carry": self.theta,
            "rates": step["rates"],
            "vol_level": step["vol_level"],
            "smile_shape": step["vols"] - step["vol_level"],
            "spot": step["spot"],
            "credit": step["credit"],
            "new_trades": np.where(stays, 0.0, self.paid - self.value - self.theta - step["all"]),
            "total": self.paid - self.value,
        }
