"""Finite-sample p-values: each statistic's place among those of simulated histories."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from tailbook.engine.backtests import nulls
from tailbook.engine.backtests.nulls import Null
from tailbook.engine.backtests.samples import Outcome, Samples, Side
from tailbook.engine.measures.estimators import Measure
from tailbook.engine.numerics.arrays import Bools, Floats, Ints

# Statistics this close, relatively, are the same but for rounding.
TIE = 1e-9
# Where the shape of the P&L is unknown, so many times as many histories are simulated, of all
# shapes, and a sample is placed among the share of them that look most like it.
_MORE_HISTORIES = 4
_NEAREST_SHARE = 1 / 8
_LIKENESS = "likeness"

Tests = Callable[[Samples], dict[str, Outcome]]
# Some samples, and the simulated statistics of each test that they are placed among.
Comparison = tuple[Bools, dict[str, Floats]]


def tie_breaking_draws(pnl: Floats, seed: int) -> Floats:
    """A uniform draw for each of `pnl[sample, day]`, which it alone decides; zeros do not count.
    The mix is SplitMix64's."""
    state = (pnl + 0.0).view(np.uint64).sum(axis=1) + np.uint64(seed)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray((state >> np.uint64(11)) / 2.0**53)


def monte_carlo_p_value(statistic: Floats, draws: Floats, side: Side, tie_breaks: Floats) -> Floats:
    """The rank of each statistic among the draws, with ties broken by a seeded random draw.
    Draws that lack a statistic are left out, since the sample has one."""
    draws, margin = np.sort(draws[~np.isnan(draws)]), TIE * np.abs(statistic)
    lower = np.searchsorted(draws, statistic - margin)
    tied = np.searchsorted(draws, statistic + margin, side="right") - lower
    lower = lower + np.floor(tie_breaks * (tied + 1))
    low, high = (lower + 1) / (len(draws) + 1), (len(draws) + 1 - lower) / (len(draws) + 1)
    sides = {"low": low, "high": high, "both": np.minimum(2 * np.minimum(low, high), 1.0)}
    return np.where(np.isnan(statistic), np.nan, sides[side])


@dataclass(frozen=True)
class Simulation:
    samples: Samples
    measure: Measure
    null: Null
    count: int
    seed: int

    def _draws(
        self, tests: Tests, chosen: Bools, shapes: Floats, *, var_moves: bool = False
    ) -> Iterator[Comparison]:
        """For each length among the chosen samples."""
        lengths = np.unique(self.samples.days[chosen]).tolist()
        draws: dict[int, dict[str, list[Floats]]] = {days: defaultdict(list) for days in lengths}
        for histories in nulls.simulated(
            self.null, self.measure, shapes, max(lengths), self.seed, var_moves=var_moves
        ):
            for days in lengths:
                for test, outcome in tests(histories.first(days)).items():
                    draws[days][test].append(outcome.statistic)
        for days, parts in draws.items():
            joined = {test: np.concatenate(statistics) for test, statistics in parts.items()}
            yield chosen & (self.samples.days == days), joined

    def of_any_shape(self, tests: Tests, is_tested: Bools) -> Iterator[Comparison]:
        """For tests of ranks. Only a regression on the VaR sees more, and needs it to move."""
        moves = self.samples.var_moves & (self.measure.name == "var" and not self.null.window)
        shapes = np.full(self.count, nulls.NORMAL_SHAPE)
        for var_moves in np.unique(moves[is_tested]).tolist():
            yield from self._draws(
                tests, is_tested & (moves == var_moves), shapes, var_moves=var_moves
            )

    def of_like_shape(self, tests: Tests, is_tested: Bools) -> Iterator[Comparison]:
        """For tests of sizes. A true forecast tells its shape by how its VaR stands to its ES."""
        if self.null.window:
            yield from self._of_like_windows(tests, is_tested)
            return
        shapes = nulls.shapes_of(self.samples.var_share, self.measure.tail)
        for shape in np.unique(shapes[is_tested]):
            yield from self._draws(tests, is_tested & (shapes == shape), np.full(self.count, shape))

    def _of_like_windows(self, tests: Tests, is_tested: Bools) -> Iterator[Comparison]:
        """A window's ratio is noisy, and raised by the very losses that are tested. Taking it for
        the true shape would excuse them."""
        if not is_tested.any():
            return
        count = _MORE_HISTORIES * self.count
        nearest = int(count * _NEAREST_SHARE)
        step = max(nearest // 10, 1)

        def with_likeness(histories: Samples) -> dict[str, Outcome]:
            return tests(histories) | {_LIKENESS: Outcome(histories.var_share, None)}

        for chosen, draws in self._draws(with_likeness, is_tested, nulls.all_shapes(count)):
            likeness = draws.pop(_LIKENESS)
            order = np.argsort(likeness, kind="stable")
            place: Ints = np.searchsorted(likeness[order], self.samples.var_share)
            starts = np.clip((place - nearest // 2 + step // 2) // step * step, 0, count - nearest)
            for start in np.unique(starts[chosen]):
                alike = order[start : start + nearest]
                yield chosen & (starts == start), {test: one[alike] for test, one in draws.items()}


def finite_p_values(
    outcomes: dict[str, Outcome], comparisons: Iterator[Comparison], tie_breaks: Floats
) -> dict[str, Floats]:
    """NaN for a sample that is in no comparison, or has no statistic."""
    finite = {test: np.full(len(tie_breaks), np.nan) for test in outcomes}
    for is_chosen, draws in comparisons:
        chosen = np.flatnonzero(is_chosen)
        for test, outcome in outcomes.items():
            finite[test][chosen] = monte_carlo_p_value(
                outcome.statistic[chosen], draws[test], outcome.side, tie_breaks[chosen]
            )
    return finite
