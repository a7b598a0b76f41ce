"""A netting set's assets and options at a time of the grid, as formulas in the states."""

from typing import NamedTuple

import numpy as np

from tailbook.engine.models.hull_white import SMALLEST_STD_DEV, PayerSwaps
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.xva.assets import Asset, Claim, Flows
from tailbook.engine.xva.dynamics import Dynamics, F, Linear, X, Y
from tailbook.engine.xva.kernels import NO_TANGENT, Probability

# Exercise is never sharper than this share of the state's standard deviation, or a derivative
# through it would rest on a path or two. It lowers a swaption's later value by at most 0.05%.
_LEAST_SMOOTHING = 0.03


class Limits(NamedTuple):
    """Of options at one time: a leg is paid with the probability Φ(limit + shift)."""

    probability: Ints
    limit: Linear
    std_dev: Floats  # by which the limit was divided
    vega: Floats  # of an exchange: the derivative of that standard deviation by its stock's vols


class Pricing:
    def __init__(self, flows: Flows, dynamics: Dynamics, log_prices: Floats) -> None:
        self.flows, self.dynamics, self.log_prices = flows, dynamics, log_prices
        assets, legs, options = flows.assets, flows.legs, flows.options
        self.currency = flows.currency_of_asset
        self.start_duration, self.end_duration = (
            dynamics.duration(days) for days in (assets.start, assets.end)
        )
        self.first_leg = np.searchsorted(legs.option, np.arange(len(options.kind)))
        self.option_currency = self.currency[legs.asset[self.first_leg]]
        x = 3 * self.option_currency + X
        # ζ at expiry for a swaption, and else the variance of the legs' log ratio by then.
        self.variance, self.variance_vega = dynamics.at(options.expiry, x, x), np.zeros(len(x))
        self.boundary, self.boundary_slope = np.zeros(len(x)), np.zeros(len(legs.asset))
        self._set_swaptions(np.flatnonzero(options.kind == Claim.SWAPTION))
        caplets = np.flatnonzero(options.kind == Claim.CAPLET)
        period = legs.asset[self.first_leg[caplets]]
        self.variance[caplets] *= (self.end_duration[period] - self.start_duration[period]) ** 2
        exchanges = np.flatnonzero(options.kind == Claim.EXCHANGE)
        step, share = dynamics.between(options.expiry[exchanges])
        before, after = (np.array(self._ratio(exchanges, time)[1:]) for time in (step, step + 1))
        self.variance[exchanges], self.variance_vega[exchanges] = before + share * (after - before)

    def _set_swaptions(self, swaptions: Ints) -> None:
        legs, side = self.flows.legs, self.flows.options.side
        ours = np.flatnonzero(np.isin(legs.option, swaptions))
        asset, option = legs.asset[ours], legs.option[ours]
        values = side[option] * legs.amount[ours] * np.exp(self.log_prices[asset])
        swaps = PayerSwaps(np.searchsorted(swaptions, option), values, self.start_duration[asset])
        self.boundary[swaptions] = swaps.boundaries(self.variance[swaptions])
        self.boundary_slope[ours] = swaps.boundary_slopes(
            self.variance[swaptions], self.boundary[swaptions]
        )

    def is_fixed(self, assets: Ints, time: int | Ints) -> Bools:
        """Whether each is a period that has begun, and so depends on an earlier state."""
        kind = self.flows.assets.kind[assets]
        is_period = (kind != Asset.BOND) & (kind != Asset.SHARE)
        has_begun: Bools = is_period & (self.flows.assets.start[assets] < self.dynamics.days[time])
        return has_begun

    def logs(self, assets: Ints, time: int | Ints) -> Linear:
        """Of their discounted prices. States between the grid's times are interpolated."""
        model, flows, currency = self.dynamics, self.flows, self.currency[assets]
        kind, own = flows.assets.kind[assets], 3 * currency
        state = (time * model.count + own)[:, None] + np.array([F, Y, X, X, X])
        weight = np.zeros(state.shape)
        weight[:, :2], weight[:, 2] = 1.0, -self.start_duration[assets]
        shares = np.flatnonzero(kind == Asset.SHARE)
        state[shares, 1] += (
            3 * model.currencies + 2 * flows.assets.market[assets[shares]] - own[shares] - Y
        )
        weight[shares, 2] = 0.0
        fixed = np.flatnonzero(self.is_fixed(assets, time))
        if len(fixed):
            step, share = model.between(flows.assets.start[assets[fixed]])
            past = (step * model.count + own[fixed])[:, None] + np.array([0, model.count])
            ends = np.column_stack([1 - share, share])
            start, end = (
                self.start_duration[assets[fixed], None],
                self.end_duration[assets[fixed], None],
            )
            # A term rate is fixed by x at its start. An overnight one undoes the discounting since.
            is_term = (kind[fixed] == Asset.TERM_PERIOD)[:, None]
            state[fixed, 3:] = past + X
            state[fixed, 1:3] = np.where(is_term, state[fixed, 1:3], past + Y)
            then = model.durations[step[:, None] + np.arange(2)]
            weight[fixed, 3:] = ends * np.where(is_term, end - start, -then)
            weight[fixed, 1:3] = np.where(is_term, np.hstack([np.ones(end.shape), -end]), ends)
        return model.with_mean_one(self.log_prices[assets], state, weight)

    def tangents(self, assets: Ints, logs: Linear) -> Linear:
        """The state that is each share's derivative by its vols; other assets have no weight."""
        is_share = self.flows.assets.kind[assets] == Asset.SHARE
        state = np.where(is_share, logs.state[:, 1] + 1, NO_TANGENT)
        return Linear(np.zeros(len(assets)), state[:, None], 1.0 * is_share[:, None])

    def _ratio(self, options: Ints, time: int | Ints) -> tuple[Linear, Floats, Floats]:
        """The log of the first leg over the second, its variance, and the vega of that."""
        legs, first = self.flows.legs, self.first_leg[options]
        received = self.logs(legs.asset[first], time)
        ratio = received.minus(self.logs(legs.asset[first + 1], time))
        ratio.constant[:] += np.log(-legs.amount[first] / legs.amount[first + 1])
        vega = 2 * self.dynamics.covariances(self.tangents(legs.asset[first], received), ratio)
        return ratio, self.dynamics.covariances(ratio, ratio), vega

    def limits(self, options: Ints, time: int) -> Limits:
        model, terms = self.dynamics, self.flows.options
        count, is_swaption = len(options), terms.kind[options] == Claim.SWAPTION
        limit = Linear(
            np.zeros(count), np.zeros((count, 10), dtype=np.int64), np.zeros((count, 10))
        )
        probability, left, vega = (
            np.full(count, Probability.OWN.value),
            np.zeros(count),
            np.zeros(count),
        )
        if not is_swaption.all():
            exchanges = options[~is_swaption]
            ratio, variance, so_far = self._ratio(exchanges, time)
            for whole, part in zip(limit, ratio, strict=True):
                whole[~is_swaption] = part
            left[~is_swaption] = self.variance[exchanges] - variance
            vega[~is_swaption] = self.variance_vega[exchanges] - so_far
        if is_swaption.any():
            ours = options[is_swaption]
            x, expiry, now = (
                3 * self.option_currency[ours] + X,
                terms.expiry[ours],
                model.days[time],
            )
            # After expiry it depends on x at expiry, given the grid's times around that.
            is_over, (step, share) = expiry < now, model.between(expiry)
            step, share, seen = (
                np.where(is_over, step, time),
                share * is_over,
                np.minimum(expiry, now),
            )
            bridged = (
                share
                * (1 - share)
                * (model.table[np.minimum(step + 1, time), x, x] - model.table[step, x, x])
            )
            smoothed = np.maximum(bridged, _LEAST_SMOOTHING**2 * self.variance[ours])
            left[is_swaption] = np.where(
                is_over, smoothed, self.variance[ours] - model.table[time, x, x]
            )
            drift = model.at(seen, x, x - X + Y) + model.at(seen, x, x - X + F)
            limit.constant[is_swaption] = -drift - self.boundary[ours]
            limit.state[is_swaption, :2] = (step * model.count + x)[:, None] + np.outer(
                is_over, [0, model.count]
            )
            limit.weight[is_swaption, :2] = np.column_stack([1 - share, share])
            probability[is_swaption] = np.where(
                is_over, Probability.SHARED.value, Probability.OWN.value
            )
        std_dev = np.maximum(np.sqrt(np.maximum(left, 0)), SMALLEST_STD_DEV)
        scale = terms.side[options] / std_dev
        scaled = Linear(scale * limit.constant, limit.state, scale[:, None] * limit.weight)
        return Limits(probability, scaled, std_dev, np.where(left > 0, vega / (2 * std_dev), 0.0))

    def shifts(self, legs: Ints, place: Ints, limits: Limits) -> Floats:
        """[leg]: each leg's own measure moves the limit of its option, which is at `place`."""
        option, asset = self.flows.legs.option[legs], self.flows.legs.asset[legs]
        terms = self.flows.options
        per_std_dev = np.where(
            terms.kind[option] == Claim.SWAPTION,
            -self.start_duration[asset],
            np.where(legs == self.first_leg[option], 0.5, -0.5),
        )
        is_own = limits.probability[place] == Probability.OWN
        shifts: Floats = terms.side[option] * per_std_dev * limits.std_dev[place] * is_own
        return shifts
