"""The price at which a bank under a capital limit is indifferent to a deal (Brigo, Francischello
and Pallavicini, "An indifference approach to the cost of capital constraints").

Over one period the bank holds the liquid instruments that earn most while a multiple of the
standard deviation of its P&L equals its capital. Amounts are the bank's; a price is what it must be
paid today.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailbook.engine.numerics.arrays import Floats

# An instrument with less than this share of variance of its own is a mix of the others.
_LEAST_OWN_VARIANCE = 1e-10


class DealTooLargeError(ValueError):
    def __init__(self, largest: float) -> None:
        super().__init__(largest)
        self.largest = largest


class DependentInstrumentError(ValueError):
    def __init__(self, instrument: int) -> None:
        super().__init__(instrument)
        self.instrument = instrument


def root_of_independent(covariance: Floats) -> Floats:
    """Cholesky's, naming the first instrument that the earlier ones span."""
    root = np.zeros(covariance.shape)
    for at in range(len(root)):
        own = covariance[at:, at] - root[at:, :at] @ root[at, :at]
        if own[0] <= _LEAST_OWN_VARIANCE * covariance[at, at]:
            raise DependentInstrumentError(at)
        root[at:, at] = own / math.sqrt(own[0])
    return root


@dataclass(frozen=True)
class Bank:
    capital: float  # C₀
    multiplier: float  # nu
    funding_rate: float  # r + λ, simple, for the period
    covariance: Floats  # A, of the instruments
    excess_return: Floats  # μ, over their funding

    @property
    def std_dev(self) -> float:
        """Of its P&L, with the capital used up."""
        return self.capital / self.multiplier

    @property
    def growth(self) -> float:
        return 1 + self.funding_rate

    @cached_property
    def _root(self) -> Floats:
        return root_of_independent(self.covariance)

    def whitened(self, by_instrument: Floats) -> Floats:
        """For uncorrelated mixes of the instruments, each of unit variance."""
        return np.asarray(np.linalg.solve(self._root, by_instrument), dtype=np.float64)

    @property
    def sharpe_ratio(self) -> float:
        return float(np.linalg.norm(self.whitened(self.excess_return)))

    @property
    def hurdle_rate(self) -> float:
        """The RAROC of its best portfolio."""
        return self.sharpe_ratio / self.multiplier + self.funding_rate


@dataclass(frozen=True)
class Deal:
    mean: float  # E[Y], of one unit's payoff
    variance: float
    covariance: Floats  # b, with the instruments
    size: float = 1.0  # q


@dataclass(frozen=True)
class Price:
    payoff: float  # minus the expected payoff
    hedge: float  # the return given up on the hedge
    capital: float  # the return given up to make room for what cannot be hedged

    @property
    def total(self) -> float:
        return self.payoff + self.hedge + self.capital


def unhedged_variance(bank: Bank, deal: Deal) -> float:
    """σ² - bᵀA⁻¹b, of one unit."""
    own = deal.variance - float((bank.whitened(deal.covariance) ** 2).sum())
    if own < -_LEAST_OWN_VARIANCE * deal.variance:
        raise ValueError(
            f"the deal's covariances need a variance of at least {deal.variance - own:.6g}"
        )
    return max(own, 0.0)


def largest_size(bank: Bank, deal: Deal) -> float:
    own = unhedged_variance(bank, deal)
    return bank.std_dev / math.sqrt(own) if own else math.inf


def room_left(bank: Bank, deal: Deal) -> float:
    """The standard deviation that the instruments may have beside the hedged deal."""
    used = abs(deal.size) / (largest := largest_size(bank, deal))
    if used > 1:
        raise DealTooLargeError(largest)
    return bank.std_dev * math.sqrt(1 - used**2)


def whole_bank_price(bank: Bank, deal: Deal, *, small: bool = False) -> Price:
    """Proposition 3.1, and for jointly Gaussian payoffs also 4.1 and 5.2."""
    room = room_left(bank, deal)
    # standard deviation - room, without the cancellation.
    given_up = (
        deal.size**2
        * unhedged_variance(bank, deal)
        / (bank.std_dev + (bank.std_dev if small else room))
    )
    hedge = float(bank.whitened(deal.covariance) @ bank.whitened(bank.excess_return))
    parts = -deal.size * deal.mean, deal.size * hedge, bank.sharpe_ratio * given_up
    return Price(*(0.0 + part / bank.growth for part in parts))


def raroc_price(bank: Bank, deal: Deal, *, small: bool = False) -> float:
    """Section 2: the bank keeps its portfolio, hedges nothing, and asks for its RAROC on the added
    capital. The paper takes the deal to be independent of the portfolio; here it need not be."""
    best = bank.whitened(bank.excess_return) / (bank.sharpe_ratio or 1.0)
    along = deal.size * float(bank.whitened(deal.covariance) @ best)
    variance, before = deal.size**2 * deal.variance, bank.std_dev
    added = (
        along + (variance - along**2) / (2 * before)
        if small
        else math.sqrt(max(before**2 + 2 * before * along + variance, 0.0)) - before
    )
    return (bank.hurdle_rate * bank.multiplier * added - deal.size * deal.mean) / bank.growth


def return_for_hurdle(covariance: Floats, others: Floats, sharpe_ratio: float) -> float:
    """The excess return of the last instrument at which the best portfolio has this Sharpe ratio,
    or comes nearest to it."""
    root = root_of_independent(covariance)
    ratios = np.linalg.solve(root[:-1, :-1], others)
    own = math.sqrt(max(sharpe_ratio**2 - float(ratios @ ratios), 0.0))
    return float(root[-1] @ np.append(ratios, own))
