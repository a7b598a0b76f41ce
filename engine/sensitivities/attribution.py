"""Where a book's risk comes from: its risk classes, the books under it, and its trades."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailbook.engine.measures.allocation import BookPnl
from tailbook.engine.measures.assessment import Reading
from tailbook.engine.measures.estimators import weighted_loss
from tailbook.engine.measures.hierarchy import parent_of
from tailbook.engine.measures.valuation_context import ValuationContext
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.scenarios.scenario_set import Shocks

CROSS = "cross"


@dataclass(frozen=True)
class Share:
    """Arrays are [book, measure]."""

    books: Ints
    parts: list[str]
    contribution: Floats
    stand_alone: Floats
    incremental: Floats  # the figure, less what it would be without the part


class Attribution:
    def __init__(self, pnl: Floats, reading: Reading) -> None:
        self.pnl, self.reading = pnl, reading
        self.weights = reading.weights(pnl)
        self.values = weighted_loss(pnl, self.weights)

    def _share(self, books: Ints, parts: list[str], pnl: Floats) -> Share:
        without = self.reading.figures(self.pnl[books] - pnl)
        contribution = weighted_loss(pnl, self.weights[books])
        return Share(
            books, parts, contribution, self.reading.figures(pnl), self.values[books] - without
        )

    def by_trade(self, result: BookPnl, names: list[str]) -> Iterator[Share]:
        """Each trade's share of the total."""
        for trades, values in result.values():
            kept = (result.scale > 0)[trades] & result.priced[trades]
            if kept.any():
                parts = [names[trade] for trade in trades[kept]]
                yield self._share(
                    np.zeros(len(parts), np.int64), parts, (values[:, 1:] - values[:, :1])[kept]
                )

    def by_book(self, names: tuple[str, ...]) -> Share:
        """Each book's share of the one above it."""
        number = {name: place for place, name in enumerate(names)}
        parents = np.array([number[parent_of(name)] for name in names[1:]], dtype=np.int64)
        return self._share(parents, list(names[1:]), self.pnl[1:])

    def by_class(self, context: ValuationContext, shocks: Shocks) -> Iterator[Share]:
        """Each class moves alone; `cross` is what they add by moving together."""
        books = np.arange(len(self.pnl))
        classes = {group: context.base_market.market.risk_class(group) for group in shocks}
        rest = self.pnl
        for name in sorted(set(classes.values())):
            alone = {group: moves for group, moves in shocks.items() if classes[group] == name}
            pnl = (
                self.pnl
                if len(alone) == len(shocks)
                else context.under(alone, self.pnl.shape[1]).pnl
            )
            rest = rest - pnl
            yield self._share(books, [name] * len(books), pnl)
        if len(set(classes.values())) > 1:
            yield self._share(books, [CROSS] * len(books), rest)
