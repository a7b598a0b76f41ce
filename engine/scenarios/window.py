"""Which past days make the scenarios."""

from dataclasses import dataclass

import numpy as np

from tailbook.engine.market.factors import CURVE, SMILE_LEVEL, FactorGroup, MarketRequirements
from tailbook.engine.market.market import Market
from tailbook.engine.numerics.arrays import Bools, Ints


@dataclass(frozen=True)
class Window:
    """The latest `size` moves between sampled days.

    On a day that lacks its whole curve or cube, a scenario would pair one market's move with a
    standstill of the other. With `spans_missing_days` the day is not sampled, and the next
    scenario moves both across it.
    """

    size: int
    spans_missing_days: bool

    def for_horizon(self, days: int) -> "Window":
        """The daily moves behind `size` overlapping sums of so many."""
        return Window(self.size + days - 1, self.spans_missing_days)

    def is_sampled(self, market: Market, requirements: MarketRequirements) -> Bools:
        """Other currencies have holidays of their own, so only the base currency's gaps count."""
        index = market.base_index
        if not (self.spans_missing_days and FactorGroup(CURVE, index) in requirements):
            return np.ones(len(market.days), dtype=np.bool_)
        with_smiles = FactorGroup(SMILE_LEVEL, index) in requirements
        return ~market.is_wholly_carried(index, with_smiles=with_smiles)

    def moves(self, sampled_days: Ints, day: int) -> slice:
        """Move i leads from sampled day i to the next. Lacking days make the start negative."""
        last = int(np.searchsorted(sampled_days, day, side="right")) - 1
        return slice(last - self.size, last)
