"""ES by revaluation under inner scenarios, which all states of a replicate share."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from tailbook.engine.kva.black_scholes.payoffs import BLOCK, Blocks, payoff_tail_means
from tailbook.engine.kva.black_scholes.portfolio import LOSS_HORIZON_YEARS, Portfolio
from tailbook.engine.kva.black_scholes.tails import tail_means
from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.numerics.quasi_random import even_normals

# Importance sampling. Both tails are widened, since the losing one changes with the state: the
# first factor by this, and all the others together by as much.
WIDENING = 1.5
_VALUES_PER_CHUNK = 1 << 16
# Binomial nodes further out than this have no weight in double precision.
_FAR_STD_DEVS = 12


@dataclass(frozen=True)
class InnerScenarios:
    shocks: Floats  # [asset, replicate, scenario]: the random part of a year's log returns
    probability: Floats  # [replicate, scenario]

    @classmethod
    def _in_blocks(cls, shocks: Floats, probability: Floats) -> "InnerScenarios":
        spare = (0, -probability.shape[1] % BLOCK)
        return cls(
            np.pad(shocks, [(0, 0), (0, 0), spare], "edge"), np.pad(probability, [(0, 0), spare])
        )

    @classmethod
    def sampled(
        cls, root: Floats, random: np.random.Generator, replicates: int, count: int
    ) -> "InnerScenarios":
        """`root[asset, factor]` is that of the covariance."""
        factors = root.shape[1]
        normals = even_normals(random, factors, replicates, count)
        width = np.append(WIDENING, np.full(factors - 1, WIDENING ** (1 / max(factors - 1, 1))))
        density = np.einsum("f,frs->rs", (1 - width**2) / 2, normals**2)
        shocks = np.einsum("af,frs->ars", root * width, normals)
        # Strips by the first asset, sorted by the last, make compact blocks.
        strip = BLOCK * math.ceil(math.sqrt(count / BLOCK))
        ranks = shocks[0].argsort(axis=1).argsort(axis=1)
        order = (ranks // strip * 2 * np.ptp(shocks[-1]) + shocks[-1]).argsort(axis=1)
        return cls._in_blocks(
            np.take_along_axis(shocks, order[None], axis=2),
            np.take_along_axis(np.exp(density), order, axis=1) * width.prod() / count,
        )

    @classmethod
    def binomial(cls, vol: float, steps: int) -> "InnerScenarios":
        """The leaves of a tree (Pavlou 2.17 to 2.22), weighed in logarithms against overflow."""
        every = np.arange(steps + 1)
        ups = every[abs(2 * every - steps) < _FAR_STD_DEVS * math.sqrt(steps)]
        moves = (2 * ups - steps) / math.sqrt(steps)
        ways = -gammaln(ups + 1) - gammaln(steps - ups + 1)
        weights = np.exp(ways - ways.max())
        return cls._in_blocks(vol * moves[None, None], weights[None] / weights.sum())

    @cached_property
    def _blocks(self) -> Blocks:
        """With shocks in the place of growth."""
        shocks = self.shocks.reshape(*self.shocks.shape[:2], -1, BLOCK)
        probability = self.probability.reshape(shocks.shape[1:])
        reach = np.stack([shocks.min(axis=3), shocks.max(axis=3)], axis=2)
        return Blocks(shocks, reach, probability, probability.sum(axis=2))

    def _at_maturity(
        self, portfolio: Portfolio, tail: float, spots: Floats, hedge: Floats, years: float
    ) -> Floats:
        growth, reach = (
            portfolio.assets.growth(years, one, math.sqrt(years)) for one in self._blocks[:2]
        )
        blocks = self._blocks._replace(growth=growth, reach=reach)
        shares = hedge + portfolio.shares[:, None, None]
        return payoff_tail_means(spots, shares, portfolio.terms, blocks, tail) - portfolio.cash

    def _in_a_year(
        self, portfolio: Portfolio, tail: float, spots: Floats, hedge: Floats, years: float
    ) -> Floats:
        growth = portfolio.assets.growth(LOSS_HORIZON_YEARS, self.shocks)
        size, means = max(_VALUES_PER_CHUNK // growth.shape[2], 1), np.empty(spots.shape[1:])
        for replicate, probability in enumerate(self.probability):
            for first in range(0, spots.shape[2], size):
                chunk = slice(first, first + size)
                later = spots[:, replicate, chunk, None] * growth[:, replicate, None]
                values = portfolio.values(later.reshape(len(later), -1), years - LOSS_HORIZON_YEARS)
                values = values.reshape(later.shape[1:])
                if portfolio.is_delta_hedged:
                    values += (hedge[:, replicate, chunk, None] * later).sum(axis=0)
                means[replicate, chunk] = tail_means(-values, probability, tail)
        return means

    def es(self, portfolio: Portfolio, tail: float, spots: Floats, years: float) -> Floats:
        """[replicate, state] from `spots[asset, replicate, state]`, with `years` left.

        A delta hedge is set now and held over the horizon (Pavlou 4.10).
        """
        spots = np.ascontiguousarray(spots)
        values, deltas = portfolio.priced(spots.reshape(len(spots), -1), years)
        hedge = (-deltas if portfolio.is_delta_hedged else 0 * deltas).reshape(spots.shape)
        worst = self._in_a_year if years > LOSS_HORIZON_YEARS else self._at_maturity
        discount = math.exp(-portfolio.rate * min(years, LOSS_HORIZON_YEARS))
        now = values.reshape(spots.shape[1:]) + (hedge * spots).sum(axis=0)
        es: Floats = now + discount * worst(portfolio, tail, spots, hedge, years)
        return es
