"""Lognormal assets, and European claims on them that share one maturity."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailbook.engine.kva.black_scholes.basket import Basket
from tailbook.engine.kva.black_scholes.payoffs import CallPayoffs, Calls, payoffs
from tailbook.engine.models.options import black_call
from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.numerics.jit import kernel

LOSS_HORIZON_YEARS = 1.0
_BUMP = 1e-4  # in standard deviations


@dataclass(frozen=True)
class Assets:
    spot: Floats
    drift: Floats  # in the real world
    vol: Floats
    correlation: Floats

    @property
    def covariance(self) -> Floats:
        return self.correlation * np.outer(self.vol, self.vol)

    def growth(self, years: float, shocks: Floats, scale: float = 1.0) -> Floats:
        """[asset, ...]: over `years`, with `scale` · `shocks` as the log returns' noise."""
        trend = (self.drift - self.vol**2 / 2) * years
        returns = scale * shocks
        returns += trend.reshape(-1, *[1] * (shocks.ndim - 1))
        return np.exp(returns, out=returns)


@kernel
def _add_calls(
    spots: Floats, strike: float, std_dev: float, notional: float, value: Floats, delta: Floats
) -> None:
    """The strike is discounted."""
    for state in range(len(spots)):
        price, share = black_call(spots[state], strike, std_dev)
        value[state] += notional * price
        delta[state] += notional * share


@dataclass(frozen=True)
class Portfolio:
    """Puts are held as calls, shares and cash, by parity."""

    assets: Assets
    rate: float
    years: float  # to maturity
    shares: Floats  # [asset]
    cash: float  # paid at maturity
    calls: Calls
    underlyings: Floats  # [underlying, asset]: each asset alone, then the baskets
    is_delta_hedged: bool

    @classmethod
    def empty(
        cls, assets: Assets, rate: float, years: float, *, is_delta_hedged: bool = False
    ) -> "Portfolio":
        count, nothing = len(assets.spot), np.empty(0)
        calls = Calls(nothing.astype(np.int64), nothing, nothing)
        return cls(assets, rate, years, np.zeros(count), 0.0, calls, np.eye(count), is_delta_hedged)

    def with_forward(self, weights: Floats, strike: float, notional: float) -> "Portfolio":
        return replace(
            self, shares=self.shares + notional * weights, cash=self.cash - notional * strike
        )

    def with_option(
        self, weights: Floats, strike: float, notional: float, *, is_put: bool = False
    ) -> "Portfolio":
        if np.count_nonzero(weights) == 1 and (amount := float(weights.sum())) != 1:
            return self.with_option(
                weights / amount, strike / amount, notional * amount, is_put=is_put
            )
        underlyings = self.underlyings
        if not (underlyings == weights).all(axis=1).any():
            underlyings = np.vstack([underlyings, weights])
        calls = Calls(
            np.append(self.calls.underlying, (underlyings == weights).all(axis=1).argmax()),
            np.append(self.calls.strike, strike),
            np.append(self.calls.notional, notional),
        )
        held = replace(self, calls=calls, underlyings=underlyings)
        return held.with_forward(weights, strike, -notional) if is_put else held

    @cached_property
    def terms(self) -> CallPayoffs:
        return CallPayoffs.of(self.calls, self.underlyings)

    @cached_property
    def _baskets(self) -> list[Basket]:
        assets = self.assets
        return [
            Basket.of(weights, assets.spot, assets.covariance, self.years)
            for weights in self.underlyings[len(assets.spot) :]
        ]

    def priced(self, spots: Floats, years: float) -> tuple[Floats, Floats]:
        """Values[state] and deltas[asset, state] at `spots[asset, state]`, before maturity."""
        discount, root_years = math.exp(-self.rate * years), math.sqrt(years)
        values = np.einsum("a,as->s", self.shares, spots) + discount * self.cash
        deltas = np.repeat(self.shares[:, None], spots.shape[1], axis=1)
        for on, strike, notional in zip(*self.calls, strict=True):
            if on < len(spots):
                std_dev = self.assets.vol[on] * root_years
                _add_calls(spots[on], discount * strike, std_dev, notional, values, deltas[on])
            else:
                value, delta = self._baskets[on - len(spots)].call(spots, discount * strike, years)
                values += notional * value
                deltas += notional * delta
        return values, deltas

    def values(self, spots: Floats, years: float) -> Floats:
        """[state], also at maturity."""
        if years > 0:
            return self.priced(spots, years)[0]
        return payoffs(spots, self.shares, self.terms) + self.cash

    @property
    def value(self) -> float:
        return float(self.priced(self.assets.spot[:, None], self.years)[0][0])

    def vega(self, asset: int) -> float:
        """From the gammas, as T Sᵢ Σⱼ rhoᵢⱼ volⱼ Sⱼ Γᵢⱼ. Bumping a vol would change a basket's
        quadrature, and with it its error."""
        assets, step = self.assets, _BUMP * math.sqrt(self.years)
        moves = np.outer(assets.correlation[asset] * assets.vol, [step, -step])
        up, down = self.priced(assets.spot[:, None] * (1 + moves), self.years)[1][asset]
        return float(self.years * assets.spot[asset] * (up - down) / (2 * step))

    def vega_hedged(self, of: int, using: int) -> "Portfolio":
        """With at-the-money calls on one asset that offset today's vega to another, or the same
        (Pavlou 4.12 and 4.18)."""
        weights, strike = self.underlyings[using], float(self.assets.spot[using])
        call = Portfolio.empty(self.assets, self.rate, self.years).with_option(weights, strike, 1.0)
        return self.with_option(weights, strike, -self.vega(of) / call.vega(using))
