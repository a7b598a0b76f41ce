"""The joint risk-neutral model of rates, exchange rates and stocks on a grid of days.

Every asset, in the base currency and discounted along the path, is its price today times
exp(G - Var G / 2), where G is linear in a few Gaussian states. So each is a martingale exactly,
and no drift is discretised. A currency has x = ∫ alpha dW, y = ∫ H alpha dW and f for its exchange
rate; a stock has s, and the derivative of s by its implied vols.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailbook.engine.models.hull_white import HullWhite
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.numerics.jit import kernel
from tailbook.engine.numerics.quasi_random import brownian_bridge, even_normals, root_of
from tailbook.engine.numerics.regression import combined
from tailbook.engine.time.dates import DAYS_PER_YEAR

REPLICATES = 16
X, Y, F = range(3)
_VOL_BUMP = 1e-6


@dataclass(frozen=True)
class SpotVols:
    """At-the-money Black vols by expiry; or with no expiries, the spot's own vol."""

    years: Floats
    vols: Floats


@dataclass(frozen=True)
class Factors:
    """Their drivers are each currency's rates, each one's price in the first, then each stock."""

    rates: list[HullWhite]
    spots: list[SpotVols]
    stock_currency: Ints
    correlation: Floats


class Linear(NamedTuple):
    """Rows of constant + Σ weight · state, where a state is numbered through all times."""

    constant: Floats
    state: Ints  # [row, term]
    weight: Floats

    def rows(self, rows: Ints | Bools) -> "Linear":
        return Linear(self.constant[rows], self.state[rows], self.weight[rows])

    def minus(self, other: "Linear") -> "Linear":
        return Linear(
            self.constant - other.constant,
            np.hstack([self.state, other.state]),
            np.hstack([self.weight, -other.weight]),
        )


@kernel
def _covariances(table: Floats, left: Linear, right: Linear) -> Floats:
    out, count = np.zeros(len(left.state)), table.shape[1]
    for row in range(len(out)):
        for i in range(left.state.shape[1]):
            if left.weight[row, i] != 0.0:
                time, one = divmod(left.state[row, i], count)
                for j in range(right.state.shape[1]):
                    if right.weight[row, j] != 0.0:
                        other_time, other = divmod(right.state[row, j], count)
                        out[row] += (
                            left.weight[row, i]
                            * right.weight[row, j]
                            * table[min(time, other_time), one, other]
                        )
    return out


class Dynamics:
    def __init__(self, factors: Factors, today: int, days: Floats) -> None:
        """`days` start today, and need not be whole."""
        self.factors, self.today, self.days = factors, today, days
        self.years, self.currencies = self.years_to(days), len(factors.rates)
        stocks = np.arange(2 * self.currencies, len(factors.correlation))
        own = np.arange(self.currencies)
        self.driver = np.concatenate(
            [np.column_stack([own, own, own + self.currencies]).ravel(), np.repeat(stocks, 2)]
        )
        self.count = len(self.driver)
        self.durations = duration = self.duration(days)
        # [state, step]: the standard deviation of its change, signed.
        self.loadings = np.zeros((self.count, len(days) - 1))
        for currency, one in enumerate(factors.rates):
            change = np.sqrt(np.maximum(np.diff(one.variance_at(self.years)), 0))
            self.loadings[3 * currency + X] = change
            self.loadings[3 * currency + Y] = change * (duration[1:] + duration[:-1]) / 2
        self.unfitted: list[int] = []  # spots whose implied variance the rates alone exceed
        for spot in range(1, len(factors.spots)):
            self._fit(spot)

    def years_to(self, days: Floats | Ints) -> Floats:
        years: Floats = (days - self.today) / DAYS_PER_YEAR
        return years

    def state_of_spot(self, spot: int) -> int:
        return 3 * spot + F if spot < self.currencies else self.currencies + 2 * spot

    def _spot_loadings(self, spot: int, bump: float) -> tuple[Floats, bool]:
        """So that the forward, which moves with the rates too, has the implied variance."""
        quoted, steps = self.factors.spots[spot], np.diff(self.years)
        if not len(quoted.years):
            return (quoted.vols[0] + bump) * np.sqrt(steps), True
        wanted = (np.interp(self.years[1:], quoted.years, quoted.vols) + bump) ** 2 * self.years[1:]
        is_stock = spot >= self.currencies
        curves = [self.factors.stock_currency[spot - self.currencies]] if is_stock else [0, spot]
        states = [3 * currency + part for currency in curves for part in (X, Y)]
        weights = np.array(
            [
                sign * part
                for sign, currency in zip((1, -1), curves, strict=False)
                for part in (self.durations[1:], -np.ones(len(steps)))
            ]
        )
        loadings, drivers = self.loadings[states], self.driver[states]
        correlation = self.factors.correlation
        spread = np.einsum(
            "ik,jk,ij->kij", loadings, loadings, correlation[np.ix_(drivers, drivers)]
        )
        wanted -= np.einsum("ik,kij,jk->k", weights, spread.cumsum(axis=0), weights)
        shared = loadings * correlation[drivers, self.driver[self.state_of_spot(spot)], None]
        own, so_far, variance, fits = np.zeros(len(steps)), np.zeros(len(states)), 0.0, True
        for step in range(len(steps)):
            if step and self.years[step] >= quoted.years[-1]:
                own[step] = own[step - 1] * math.sqrt(steps[step] / steps[step - 1])
                continue
            half_slope = weights[:, step] @ shared[:, step]
            lacking = wanted[step] - variance - 2 * weights[:, step] @ so_far
            fits &= bool(lacking >= 0)
            own[step] = math.sqrt(half_slope**2 + lacking) - half_slope if lacking >= 0 else 0.0
            variance, so_far = variance + own[step] ** 2, so_far + own[step] * shared[:, step]
        return own, fits

    def _fit(self, spot: int) -> None:
        state = self.state_of_spot(spot)
        self.loadings[state], fits = self._spot_loadings(spot, 0.0)
        self.unfitted += [] if fits else [spot]
        if spot >= self.currencies:
            bumped = self._spot_loadings(spot, _VOL_BUMP)[0]
            self.loadings[state + 1] = (bumped - self.loadings[state]) / _VOL_BUMP

    @cached_property
    def table(self) -> Floats:
        """[time, state, state]: their covariance."""
        table = np.zeros((len(self.days), self.count, self.count))
        np.einsum("ik,jk->kij", self.loadings, self.loadings, out=table[1:])
        table *= self.factors.correlation[np.ix_(self.driver, self.driver)]
        return np.cumsum(table, axis=0, out=table)

    def covariances(self, left: Linear, right: Linear) -> Floats:
        return _covariances(self.table, left, right)

    def with_mean_one(self, log_price: Floats, state: Ints, weight: Floats) -> Linear:
        noise = Linear(log_price, state, weight)
        return Linear(log_price - self.covariances(noise, noise) / 2, state, weight)

    def between(self, days: Floats | Ints) -> tuple[Ints, Floats]:
        """The step of each day, and how far along it lies; a day of the grid ends its step."""
        step = np.clip(np.searchsorted(self.days, days) - 1, 0, len(self.days) - 2)
        return step, (days - self.days[step]) / (self.days[step + 1] - self.days[step])

    def at(self, days: Floats | Ints, one: Ints, other: Ints) -> Floats:
        """The covariance of two states on each day."""
        step, share = self.between(days)
        covariance: Floats = (1 - share) * self.table[step, one, other] + share * self.table[
            step + 1, one, other
        ]
        return covariance

    def duration(self, days: Floats | Ints) -> Floats:
        """H of each day. All currencies share one mean reversion."""
        return self.factors.rates[0].duration(self.years_to(days))

    def paths(self, count: int, seed: int) -> Floats:
        """[time · state, path], in `REPLICATES` independent runs of paths."""
        size, steps = -(-count // REPLICATES), len(self.days) - 1
        states = np.zeros((steps + 1, self.count, REPLICATES, size))
        moving = np.unique(self.driver[self.loadings.any(axis=1)])
        if len(moving):
            factors = root_of(self.factors.correlation[np.ix_(moving, moving)])
            root = np.zeros((len(self.factors.correlation), factors.shape[1]))
            root[moving] = factors
            random, scale = (
                np.random.default_rng(seed),
                self.loadings / np.sqrt(np.diff(self.years)),
            )
            for replicate in range(REPLICATES):
                normals = even_normals(random, steps * root.shape[1], 1, size)
                changes = np.diff(
                    brownian_bridge(self.years, normals.reshape(steps, -1, size)), axis=0
                )
                _accumulate(root, self.driver, scale, changes, states[:, :, replicate])
        return states.reshape(-1, REPLICATES * size)


@kernel
def _accumulate(root: Floats, driver: Ints, scale: Floats, changes: Floats, states: Floats) -> None:
    for step in range(len(changes)):
        moves = combined(root, changes[step])
        for state in range(len(driver)):
            size, move = scale[state, step], moves[driver[state]]
            for path in range(len(move)):
                states[step + 1, state, path] = states[step, state, path] + size * move[path]
