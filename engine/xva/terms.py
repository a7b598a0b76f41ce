"""What is agreed with a counterparty, and what the bank's own credit and funding cost."""

from dataclasses import dataclass

import numpy as np

from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.time.dates import BUSINESS_DAYS_PER_YEAR, DAYS_PER_YEAR


@dataclass(frozen=True)
class TermRates:
    """Each rate holds up to its time in years, and the last one for ever."""

    years: tuple[float, ...]
    rates: tuple[float, ...]

    @classmethod
    def flat(cls, rate: float) -> "TermRates":
        return cls((1.0,), (rate,))

    def integral(self, years: Floats) -> Floats:
        knots = np.array([0.0, *self.years[:-1], np.inf])
        spent = np.clip(years[:, None] - knots[:-1], 0, np.diff(knots))
        integral: Floats = (spent * self.rates).sum(axis=1)
        return integral


@dataclass(frozen=True)
class Credit:
    hazard: TermRates
    recovery: float

    def survival(self, years: Floats) -> Floats:
        return np.exp(-self.hazard.integral(years))


@dataclass(frozen=True)
class Collateral:
    """The same for both sides. Amounts are in the base currency, and days are business days."""

    threshold: float = 0.0
    minimum_transfer: float = 0.0
    mpor_days: float = 10
    margin_frequency_days: float = 1
    has_initial_margin: bool = False
    spread: float = 0.0  # paid on collateral, over the curve

    @property
    def unsecured(self) -> float:
        """A call is made only past both, so the minimum transfer counts as threshold."""
        return self.threshold + self.minimum_transfer

    @property
    def lag_days(self) -> float:
        """Calendar days since the value that the collateral covers. On average a default comes
        half way between two calls."""
        business_days = self.mpor_days + (self.margin_frequency_days - 1) / 2
        return business_days * DAYS_PER_YEAR / BUSINESS_DAYS_PER_YEAR


@dataclass(frozen=True)
class Agreement:
    counterparty: str
    credit: Credit
    collateral: Collateral | None = None
    wrong_way: float = 0.0  # the rise in the log hazard rate for each standard deviation


@dataclass(frozen=True)
class XvaModel:
    own_credit: Credit
    funding_spread: TermRates
    paths: int = 8192
    steps: int = 50
    seed: int = 1
    pfe_confidence: float = 0.95
    first_to_default: bool = False
    extra_days: tuple[int, ...] = ()


class UnusableSetError(Exception):
    """A netting set cannot be simulated."""
