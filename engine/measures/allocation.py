"""Scenario P&L by book, and each trade's share of a measure (its Euler contribution)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailbook.engine.measures.hierarchy import NO_BOOK, Hierarchy
from tailbook.engine.numerics.arrays import Bools, Floats, Ints, offsets_of
from tailbook.engine.numerics.jit import kernel, lean
from tailbook.engine.pricing.portfolio import PricedPortfolio
from tailbook.engine.scenarios.scenario_set import ScenarioSet

# Up to 128 MB of trade values are kept for the contributions; a larger book revalues its tails.
MOST_KEPT_VALUES = 1 << 24


class _Tails(NamedTuple):
    """The weights that are not zero. Those of a book run from its offset to the next."""

    offsets: Ints
    measure: Ints
    state: Ints
    weight: Floats


@kernel
def add_to_leaves(values: Floats, scale: Floats, leaf: Ints, pnl: Floats) -> Bools:
    priced = np.empty(len(values), dtype=np.bool_)
    for trade in range(len(values)):
        row, total = values[trade], pnl[leaf[trade]]
        finite = True
        for state in range(len(row)):
            finite &= abs(row[state]) < np.inf
        priced[trade] = finite
        if finite:
            base, factor = row[0], scale[trade]
            for scenario in range(len(total)):
                total[scenario] += factor * (row[scenario + 1] - base)
    return priced


@lean
def _weigh(values: Floats, scale: Floats, books: Ints, tails: _Tails, out: Floats) -> None:
    """Add to `out[trade, level, measure]`."""
    for trade in range(len(values)):
        row = values[trade]
        for level in range(books.shape[1]):
            book = books[trade, level]
            if book == NO_BOOK or scale[trade] == 0.0:
                continue
            for entry in range(tails.offsets[book], tails.offsets[book + 1]):
                loss = scale[trade] * (row[0] - row[tails.state[entry]])
                out[trade, level, tails.measure[entry]] += tails.weight[entry] * loss


@dataclass(frozen=True)
class BookPnl:
    """A trade that has no price in some state is left out of all of them."""

    pv: Floats  # [trade]
    priced: Bools  # [trade]
    pnl: Floats  # [book, scenario]
    portfolio: PricedPortfolio
    market: ScenarioSet
    books: Hierarchy
    scale: Floats  # [trade]
    threads: int
    kept: list[tuple[Ints, Floats]] | None

    def values(self) -> Iterator[tuple[Ints, Floats]]:
        return iter(self.kept or self.portfolio.values(self.market, self.threads))

    def contributions(self, weights: Floats) -> Floats:
        """[trade, level, measure] from `weights[book, measure, scenario]`, positive for a loss."""
        book, measure, scenario = (np.ascontiguousarray(one) for one in np.nonzero(weights))
        states, state = np.unique(scenario + 1, return_inverse=True)
        chunks = self.kept or self.portfolio.values(
            self.market.take(np.append(0, states)), self.threads
        )
        tails = _Tails(
            offsets_of(np.bincount(book, minlength=len(weights))),
            measure,
            scenario + 1 if self.kept else state + 1,
            weights[book, measure, scenario],
        )
        shares = np.zeros((len(self.pv), self.books.lineage.shape[1], weights.shape[1]))
        scale = np.where(self.priced, self.scale, 0.0)
        for chunk, values in chunks:
            own = np.zeros((len(chunk), *shares.shape[1:]))
            _weigh(values, scale[chunk], self.books.lineage[self.books.leaf[chunk]], tails, own)
            shares[chunk] = own
        return shares


def book_pnl(
    portfolio: PricedPortfolio,
    market: ScenarioSet,
    books: Hierarchy,
    threads: int,
    scale: Floats | None = None,
) -> BookPnl:
    """Trades are summed in order, so the result does not depend on the number of threads."""
    trades, states = len(books.leaf), len(market.dates)
    scale = np.ones(trades) if scale is None else scale
    pv, priced = np.zeros(trades), np.ones(trades, dtype=np.bool_)
    by_leaf = np.zeros((len(books.lineage), states - 1))
    kept: list[tuple[Ints, Floats]] | None = [] if trades * states <= MOST_KEPT_VALUES else None
    for chunk, values in portfolio.values(market, threads):
        pv[chunk] = values[:, 0]
        priced[chunk] = add_to_leaves(values, scale[chunk], books.leaf[chunk], by_leaf)
        if kept is not None:
            kept.append((chunk, values))
    pnl = books.roll_up(by_leaf)
    return BookPnl(pv, priced, pnl, portfolio, market, books, scale, threads, kept)
