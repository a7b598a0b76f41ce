"""A netting set on every path at one time: its value, and the adjoint of weighted means of it.

The value is a sum of legs, each in proportion to its asset's price today. So the mean of a leg is
both its part of its trade's mean and the derivative by the logarithm of that price.
"""

from dataclasses import dataclass

import numpy as np

from tailbook.engine.numerics.arrays import Bools, Floats, Ints, distinct, offsets_of, ranges
from tailbook.engine.xva.assets import NO_OPTION, Asset, Claim
from tailbook.engine.xva.dynamics import F, Linear, X, Y
from tailbook.engine.xva.kernels import Batch, Probability, means_of, sums_by, values_of
from tailbook.engine.xva.nodes import Nodes
from tailbook.engine.xva.pricing import Pricing

ON_PATHS = -1


@dataclass(frozen=True)
class Adjoint:
    """Each [view, ...]."""

    trades: Floats
    assets: Floats  # by the logarithm of each one's price today
    vegas: Floats  # by each stock's implied vols


def _in_one_state(linear: Linear, state: int) -> Linear:
    weight = (linear.weight * (linear.state == state)).sum(axis=1, keepdims=True)
    return Linear(linear.constant, np.zeros(weight.shape, dtype=np.int64), weight)


class _Group:
    """Legs that are valued on the same states. Those that are certain are summed by asset."""

    def __init__(
        self, pricing: Pricing, time: int, legs: Ints, paths: Floats, currency: int
    ) -> None:
        flows, model = pricing.flows, pricing.dynamics
        self.pricing, self.legs = pricing, legs
        self.assets, self.asset = distinct(flows.legs.asset[legs])
        self.amount = flows.legs.amount[legs] * flows.notional[flows.legs.trade[legs]]
        self.certain = int(np.searchsorted(flows.legs.option[legs], NO_OPTION, side="right"))
        self.held, self.place_of_certain = distinct(self.asset[: self.certain])
        self.options, self.place = distinct(flows.legs.option[legs[self.certain :]])
        self.limits, logs = pricing.limits(self.options, time), pricing.logs(self.assets, time)
        tangents = pricing.tangents(self.assets, logs)
        self.tangent_drift = model.covariances(tangents, logs)
        # The last claim holds what is certain.
        limit, self.states, self.nodes = self.limits.limit, paths, None
        if currency != ON_PATHS:
            x, y, f = time * model.count + 3 * currency + np.array([X, Y, F])
            self.nodes = Nodes(paths[x], np.exp(paths[y] + paths[f]))
            logs, limit, self.states = (
                _in_one_state(logs, x),
                _in_one_state(limit, x),
                self.nodes.states,
            )
        counts = np.append(np.bincount(self.place, minlength=len(self.options)), len(self.held))
        shifts = pricing.shifts(legs[self.certain :], self.place, self.limits)
        self.batch = Batch(
            logs,
            tangents.state.ravel(),
            offsets_of(counts),
            np.append(self.limits.probability, Probability.CERTAIN.value),
            limit,
            np.append(self.asset[self.certain :], self.held),
            np.append(self.amount[self.certain :], np.ones(len(self.held))),
            np.append(shifts, np.zeros(len(self.held))),
        )

    def values(self) -> Floats:
        held = np.bincount(self.place_of_certain, self.amount[: self.certain], len(self.held))
        batch = self.batch._replace(amount=np.append(self.amount[self.certain :], held))
        values = values_of(batch, self.states)
        return self.nodes.read(values) if self.nodes else values

    def _by_leg(self, means: Floats) -> Floats:
        """[view, leg], from the batch's."""
        optional = len(self.legs) - self.certain
        certain = means[:, optional + self.place_of_certain] * self.amount[: self.certain]
        return np.hstack([certain, means[:, :optional]])

    def leg_values(self) -> Floats:
        """On a single path."""
        return self._by_leg(means_of(self.batch, self.states, np.ones((1, 1))).legs).ravel()

    def add_adjoint(self, weights: Floats, out: Adjoint) -> None:
        pricing, flows, count = self.pricing, self.pricing.flows, len(self.assets)
        means = means_of(
            self.batch, self.states, self.nodes.weights_for(weights) if self.nodes else weights
        )
        legs, edges = (
            self._by_leg(means.legs),
            means.edges[:, :-1] * flows.options.side[self.options],
        )
        out.trades[:] += sums_by(flows.legs.trade[self.legs], legs, len(flows.notional))
        by_asset = sums_by(self.asset, legs, count)
        out.assets[:, self.assets] += by_asset
        if (is_over := self.limits.probability == Probability.SHARED).any():
            # Past expiry the curve also moves the boundary of exercise, through paid legs too.
            counts = np.diff(pricing.first_leg, append=len(flows.legs.asset))[self.options[is_over]]
            every = ranges(pricing.first_leg[self.options[is_over]], counts)
            moved = np.repeat((edges / self.limits.std_dev)[:, is_over], counts, axis=1)
            moved *= pricing.boundary_slope[every]
            out.assets[:] -= sums_by(flows.legs.asset[every], moved, len(flows.assets.kind))
        if len(shares := np.flatnonzero(flows.assets.kind[self.assets] == Asset.SHARE)):
            vegas = (
                sums_by(self.asset, self._by_leg(means.tangents), count)
                - self.tangent_drift * by_asset
            )
            vegas += sums_by(
                self.batch.asset[self.batch.offsets[: len(self.options)]],
                edges * self.limits.vega,
                count,
            )
            out.vegas[:, flows.assets.market[self.assets[shares]]] += vegas[:, shares]


def _where_valued(pricing: Pricing, time: int, legs: Ints) -> Ints:
    """[leg]: the currency on whose state x alone it depends, or ON_PATHS."""
    flows, options = pricing.flows, pricing.flows.options
    needs_paths: Bools = (flows.assets.kind == Asset.SHARE) | pricing.is_fixed(
        np.arange(len(pricing.currency)), time
    )
    is_over = (options.kind == Claim.SWAPTION) & (options.expiry < pricing.dynamics.days[time])
    of_options = (
        is_over
        | (options.kind == Claim.EXCHANGE)
        | needs_paths[flows.legs.asset[pricing.first_leg]]
    )
    asset = flows.legs.asset[legs]
    on_paths = needs_paths[asset] | np.append(of_options, False)[flows.legs.option[legs]]
    return np.where(on_paths, ON_PATHS, pricing.currency[asset])


class Valuation:
    """Of the legs that are still to come after `day`, at a time no later. Today needs no paths."""

    def __init__(self, pricing: Pricing, time: int, day: int, paths: Floats | None) -> None:
        self.pricing, self.paths = pricing, 1 if paths is None else paths.shape[1]
        legs, self.is_today = np.flatnonzero(pricing.flows.legs.until > day), time == 0
        if paths is None or self.is_today:
            self.groups = [
                _Group(pricing, 0, legs, np.zeros((pricing.dynamics.count, 1)), ON_PATHS)
            ]
        else:
            where = _where_valued(pricing, time, legs)
            self.groups = [
                _Group(pricing, time, legs[where == one], paths, one)
                for one in distinct(where)[0].tolist()
            ]

    def values(self) -> Floats:
        """[path], discounted along it."""
        return sum((group.values() for group in self.groups), np.zeros(self.paths))

    def leg_values(self) -> tuple[Ints, Floats]:
        """Today's."""
        (group,) = self.groups
        return group.legs, group.leg_values()


def adjoint_of(valuations: list[Valuation], weights: Floats) -> Adjoint:
    """Of the sums of their values under `weights[view, valuation, path]`."""
    flows = valuations[0].pricing.flows
    sizes = len(flows.notional), len(flows.assets.kind), len(flows.stocks)
    out = Adjoint(*(np.zeros((len(weights), size)) for size in sizes))
    for place, valuation in enumerate(valuations):
        own = (
            weights[:, place].sum(axis=1, keepdims=True)
            if valuation.is_today
            else weights[:, place].copy()
        )
        for group in valuation.groups:
            group.add_adjoint(own, out)
    return out
