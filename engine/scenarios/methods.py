"""Scenario methods: a choice of smile factors, and what is done to the history of moves.

A name is words joined by `+`, such as `sabr_level+ewma`. Add a method here.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.scenarios import simulation, volatility
from tailbook.engine.scenarios.scenario_set import Shocks
from tailbook.engine.scenarios.smile_methods import SMILE_METHODS
from tailbook.engine.time.dates import NO_DAY

DEFAULT_SMILES = "black_smile"
FILTERS = ("ewma", "garch")
DISTRIBUTIONS = ("gaussian", "student", "skew_normal", "skew_t")
# A method takes at most one word of each group.
_GROUPS = (
    (*SMILE_METHODS, "historical"),
    ("relative",),
    ("pca",),
    FILTERS,
    ("age_weighted", *DISTRIBUTIONS),
    ("overlapping", *DISTRIBUTIONS),
)


@dataclass(frozen=True)
class MethodParameters:
    age_decay: float
    ewma_decay: float
    components: int
    draws: int
    degrees: float
    seed: int
    filter_limit: float


@dataclass(frozen=True)
class Sample:
    shocks: Shocks
    dates: Ints  # [scenario]
    probabilities: Floats | None  # None where they are equal
    bounded: int = 0  # how many moves the filter held back

    def notices(self, day: int, method: str) -> Iterator[Notice]:
        if self.bounded:
            detail = f"{self.bounded:,} moves would be scaled past `filter_limit`, and stop there"
            yield Notice(day, "scenarios", method, "filter_limit", "info", "bounded", detail)


def each_series(shocks: Shocks, change: Callable[[Floats], Floats]) -> Shocks:
    """Apply a function of [series, scenario] to all groups together."""
    if not shocks:
        return {}
    ends = np.cumsum([len(moves) for moves in shocks.values()])
    return dict(
        zip(shocks, np.split(change(np.vstack(list(shocks.values()))), ends[:-1]), strict=True)
    )


def overlapping(daily: Shocks, days: int) -> Shocks:
    return each_series(daily, lambda moves: sliding_window_view(moves, days, axis=1).sum(axis=2))


@dataclass(frozen=True)
class Method:
    name: str
    words: frozenset[str]

    @classmethod
    def named(cls, name: str) -> "Method":
        words = name.split("+")
        known = list(dict.fromkeys(word for group in _GROUPS for word in group))
        for word in words:
            if word not in known:
                raise ValueError(f"{word!r} is not one of {', '.join(known)}")
        for group in _GROUPS:
            if len(clash := [word for word in words if word in group]) > 1:
                raise ValueError(f"in {name!r}, {' and '.join(clash)} exclude each other")
        return cls(name, frozenset(words))

    @property
    def smiles(self) -> str:
        return next((word for word in SMILE_METHODS if word in self.words), DEFAULT_SMILES)

    @property
    def is_simulated(self) -> bool:
        return not self.words.isdisjoint(DISTRIBUTIONS)

    @property
    def is_skewed(self) -> bool:
        return not self.words.isdisjoint(("skew_normal", "skew_t"))

    def _simulated(self, moves: Floats, day: int, chosen: MethodParameters) -> Floats:
        degrees = None if self.words.isdisjoint(("student", "skew_t")) else chosen.degrees
        delta = simulation.skew_direction(moves) if self.is_skewed else np.zeros(moves.shape[1])
        random = np.random.default_rng([chosen.seed, day])
        draws = simulation.standardised_draws(random, delta, degrees, chosen.draws)
        # Not BLAS, whose rounding depends on its threads.
        simulated: Floats = np.einsum("sd,dn->sn", simulation.loadings(moves), draws)
        return simulated

    def sample(
        self, daily: Shocks, dates: Ints, day: int, chosen: MethodParameters, horizon: int = 1
    ) -> Sample:
        """From daily moves, oldest first. A longer horizon takes overlapping sums of them."""
        shocks = daily
        if "pca" in self.words:
            shocks = {
                group: simulation.principal_part(moves, chosen.components)
                if group.type.source == "curve"
                else moves
                for group, moves in shocks.items()
            }
        bounded = 0
        if shocks and not self.words.isdisjoint(FILTERS):
            moves, decay = np.vstack(list(shocks.values())), chosen.ewma_decay
            alpha, beta = (
                volatility.fit_garch(moves) if "garch" in self.words else (1 - decay, decay)
            )
            filtered, bounded = volatility.rescaled(moves, alpha, beta, chosen.filter_limit)
            shocks = each_series(shocks, lambda _: filtered)
        if self.is_simulated:
            simulated = each_series(shocks, lambda moves: self._simulated(moves, day, chosen))
            return Sample(simulated, np.full(chosen.draws, NO_DAY), None, bounded)
        if horizon > 1:
            shocks = overlapping(shocks, horizon)
        dates = dates[horizon - 1 :]
        if "age_weighted" not in self.words:
            return Sample(shocks, dates, None, bounded)
        # Boudoukh, Richardson and Whitelaw, "The Best of Both Worlds".
        weights = chosen.age_decay ** np.arange(len(dates) - 1, -1, -1.0)
        return Sample(shocks, dates, weights / weights.sum(), bounded)
