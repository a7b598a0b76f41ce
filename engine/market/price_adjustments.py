"""What separates the return on a stock from the change in its quoted price."""

from dataclasses import dataclass

import numpy as np

from tailbook.engine.numerics.arrays import Floats, Ints

# A day, and what is added to the change in the log price on that day.
Steps = tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class CorporateAction:
    day: int  # the ex-date, or the business day after it
    split: float = 1.0  # new shares for one old
    dividend: float = 0.0  # for each new share

    def ex_price(self, price: Floats) -> Floats:
        """The price after it of a share that is worth what it was."""
        return price / self.split - self.dividend

    def cum_price(self, price: Floats) -> Floats:
        """What one old share is worth at a price after it."""
        return (price + self.dividend) * self.split


@dataclass(frozen=True)
class RoundJump:
    """A jump by a round ratio that no action explains, and whose new level is in use."""

    day: int
    used_from: int  # later than `day` if the new level was quarantined at first
    ratio: float  # of the new level to the old


@dataclass(frozen=True)
class PriceAdjustments:
    """Each entry is dated, so that a move does not depend on where a history starts."""

    actions: tuple[CorporateAction, ...] = ()  # in order, and of any age
    action_steps: Steps = ()
    jumps: tuple[RoundJump, ...] = ()
    jump_steps: Steps = ()  # they apply to scenarios, and not to the P&L

    def actions_on(self, day: int) -> list[CorporateAction]:
        return [action for action in self.actions if action.day == day]

    def of_day(self, day: int) -> tuple[object, ...]:
        """All that bears on the move to this day."""
        steps = (step for step in self.action_steps + self.jump_steps if step[0] == day)
        return *self.actions_on(day), *steps, *(one for one in self.jumps if one.used_from == day)

    def in_scenarios(self, moves: Floats, days: Ints) -> Floats:
        """Log returns [move, series] between `days`, from the changes in the log price."""
        return _with_steps(moves, days, self.action_steps + self.jump_steps, 1.0)

    def with_jumps(self, moves: Floats, days: Ints) -> Floats:
        """Undoes the part of `in_scenarios` that takes out the round jumps."""
        return _with_steps(moves, days, self.jump_steps, -1.0)


def _with_steps(moves: Floats, days: Ints, steps: Steps, sign: float) -> Floats:
    if not steps:
        return moves
    on, sizes = map(np.array, zip(*steps, strict=True))
    move = np.searchsorted(days, on) - 1
    is_inside = (move >= 0) & (move < len(moves))
    moves = moves.copy()
    np.add.at(moves, move[is_inside], sign * sizes[is_inside, None])
    return moves
