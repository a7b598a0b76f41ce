"""A price's history with its splits and dividends, and with the round jumps that none explains."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from tailbook.engine.market.factors import SPOT, FactorGroup
from tailbook.engine.market.price_adjustments import (
    CorporateAction,
    PriceAdjustments,
    RoundJump,
    Steps,
)
from tailbook.engine.market.series_history import SeriesHistory
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.time.dates import to_day
from tailbook.tasks.inputs.kinds import ACTIONS
from tailbook.tasks.validate.quotes import Quotes

_MARKS = ("symbol", "date", "close", "jump_ratio", "jump_is_undone", "is_new_level")


def _actions(rows: pl.DataFrame, days: Ints) -> Iterator[CorporateAction]:
    for date, split, dividend in rows.sort("date")["date", "split", "dividend"].rows():
        day = to_day(date)
        in_force = int(days[np.searchsorted(days, day)]) if day >= days[0] else day
        yield CorporateAction(in_force, split or 1.0, dividend or 0.0)


def _with_actions(
    history: SeriesHistory, actions: tuple[CorporateAction, ...], days: Ints
) -> SeriesHistory:
    """A price that is carried over an ex-date goes ex too."""
    values, steps = history.values.copy(), []
    recent = [action for action in actions if action.day > days[0]]
    for action in recent:
        is_carried = (days[:, None] >= action.day) & (history.rests_on < action.day)
        values[is_carried] = action.ex_price(values[is_carried])
    values[values <= 0] = np.nan
    for day in sorted({action.day for action in recent}):
        price = worth = values[np.searchsorted(days, day)]
        for action in reversed([one for one in recent if one.day == day]):
            worth = action.cum_price(worth)
        if not np.isnan(price[0]):
            steps.append((day, math.log(worth[0] / price[0])))
    return replace(history, values=values, adjustments=PriceAdjustments(actions, tuple(steps)))


def _jumps(
    history: SeriesHistory, quotes: pl.DataFrame, days: Ints
) -> tuple[tuple[RoundJump, ...], Steps]:
    """On the day of a jump the scenario has no move. While the new level is quarantined, the
    scenarios take the moves between its quotes; when it comes into use, they do not catch up."""
    prices = history.values[:, 0]
    moves = history.adjustments.in_scenarios(np.diff(np.log(history.values), axis=0), days)[:, 0]
    jumps, steps = [], []
    waiting: RoundJump | None = None
    # Since the last quote that was used: the size of the jump, and the moves that were shown.
    removed = shown = 0.0
    for quote in quotes.sort("date").iter_rows(named=True):
        day = to_day(quote["date"])
        if not (row := int(np.searchsorted(days, day))):
            continue
        move = moves[row - 1] if quote["is_used"] else math.log(quote["close"] / prices[row])
        if math.isnan(move):
            waiting, removed, shown = None, 0.0, 0.0
            continue
        if quote["jump_is_undone"] and waiting:
            waiting, removed = None, 0.0
        elif quote["jump_ratio"] or quote["jump_is_undone"]:
            waiting, removed = RoundJump(day, day, math.exp(move - shown)), move - shown
        if quote["is_used"]:
            jumps += [replace(waiting, used_from=day)] if waiting else []
            step, waiting, removed, shown = -removed - shown, None, 0.0, 0.0
        else:
            step, shown = move - removed - shown, move - removed
        steps += [(day, float(step))] if step else []
    return tuple(jumps), tuple(steps)


def adjusted_prices(
    series: dict[FactorGroup, SeriesHistory], quotes: Quotes, days: Ints
) -> dict[FactorGroup, SeriesHistory]:
    series = dict(series)
    for rows in quotes.tables[ACTIONS].partition_by("symbol"):
        if (group := FactorGroup(SPOT, rows["symbol"][0])) in series:
            series[group] = _with_actions(series[group], tuple(_actions(rows, days)), days)
    used, refused = quotes.tables["prices"], quotes.quarantined["prices"]
    if "jump_ratio" not in used:  # there are no prices
        return series
    marked = pl.concat(
        [
            used.select(*_MARKS, is_used=True),
            refused.filter("is_new_level").select(*_MARKS, is_used=False),
        ]
    )
    has_jump = (pl.col("jump_ratio").is_not_null() | pl.col("jump_is_undone")).any().over("symbol")
    for rows in marked.filter(has_jump).partition_by("symbol"):
        if history := series.get(group := FactorGroup(SPOT, rows["symbol"][0])):
            jumps, steps = _jumps(history, rows, days)
            adjustments = replace(history.adjustments, jumps=jumps, jump_steps=steps)
            series[group] = replace(history, adjustments=adjustments)
    return series
