"""A netting set's exposure profile and adjustments, with their sensitivities and allocations.

One date is valued at a time, so memory does not grow with paths, dates and trades together.
"""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tailbook.engine.market.factors import PERCENT
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.numerics.quasi_random import standard_error
from tailbook.engine.numerics.regression import products
from tailbook.engine.numerics.threads import ordered_map
from tailbook.engine.sensitivities.greeks import Bucket
from tailbook.engine.xva.allocation import Rule, allocation_rule
from tailbook.engine.xva.dynamics import REPLICATES, X, Y
from tailbook.engine.xva.exposure import Measure, MeasureName, measures
from tailbook.engine.xva.netting_set import NettingSet
from tailbook.engine.xva.schedule import ADJUSTMENTS, Charges, Schedule
from tailbook.engine.xva.terms import Agreement, UnusableSetError, XvaModel
from tailbook.engine.xva.valuation import Valuation, adjoint_of

# Of the sum of the legs' sizes. Trades that cancel leave this much.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class QuickAllocation:
    """The sensitivity-based allocation as weights on a trade's features, which `Remainder` has."""

    days: Ints
    last_day: int
    markets: list[str]
    weights: dict[str, Floats]  # [date, feature], by adjustment

    def of(self, new: NettingSet) -> dict[str, float] | None:
        """For all the new trades together; None if they outlive the set or bring a new factor."""
        if not len(new.flows.legs.until):
            return dict.fromkeys(self.weights, 0.0)
        gridded = new.on_grid(self.days.astype(np.float64), 0)
        markets = gridded.slopes.markets
        if new.flows.legs.until.max() > self.last_day or not set(markets) <= set(self.markets):
            return None
        places = np.array([self.markets.index(name) for name in markets], dtype=np.int64)
        columns = np.concatenate([[0, 1], 2 + places, 2 + len(self.markets) + places])
        features = np.array(
            [gridded.remainder(day).features.sum(axis=0) for day in self.days.tolist()]
        )
        return {
            name: float((weights[:, columns] * features).sum())
            for name, weights in self.weights.items()
        }


@dataclass(frozen=True)
class Explanation:
    """Each dictionary but the first is by adjustment, of those that are not nil."""

    buckets: list[Bucket]
    profile_sensitivities: dict[MeasureName, Floats]  # [date, bucket]
    sensitivities: dict[str, Floats]  # [bucket]
    euler: dict[str, Floats]  # [trade]
    by_sensitivity: dict[str, Floats]  # [trade]
    undefined: dict[str, float]  # the share of the latter that met a flat value or delta
    quick: QuickAllocation


@dataclass(frozen=True)
class Xva:
    days: Ints
    profile: dict[MeasureName, Floats]  # [date], discounted
    pfe: Floats  # [date], not discounted
    values: dict[str, float]
    standard_errors: dict[str, float]
    model_values: Floats  # [trade], today
    explanation: Explanation | None


@dataclass(frozen=True)
class _Date:
    replicates: dict[MeasureName, Floats]
    pfe: float
    sensitivities: dict[MeasureName, Floats] = field(default_factory=dict)  # [bucket]
    rules: dict[MeasureName, Rule] = field(default_factory=dict)


class Simulation:
    def __init__(self, held: NettingSet, agreement: Agreement, model: XvaModel) -> None:
        self.agreement, self.model, self.flows = agreement, model, held.flows
        self.schedule = Schedule.of(held.flows, model)
        days, terms = self.schedule.days, agreement.collateral
        lagged = np.maximum(days - (terms.lag_days if terms else 0.0), days[0])
        self.gridded = held.on_grid(np.append(days, lagged), model.paths)
        self.pricing, dynamics = self.gridded.pricing, self.gridded.pricing.dynamics
        self.times, self.lagged_times = np.searchsorted(dynamics.days, [days, lagged])
        self.paths = dynamics.paths(model.paths, model.seed)
        legs, values = Valuation(self.pricing, 0, held.flows.day, None).leg_values()
        self.model_values = np.bincount(
            held.flows.legs.trade[legs], values, len(held.flows.notional)
        ).astype(np.float64)
        self.rounding = _ROUNDING * np.abs(values).sum()

    def discounts(self, time: int) -> Floats:
        """[path]: along it, in the base currency."""
        model = self.pricing.dynamics
        states, weights = (
            time * model.count + np.array([Y, X]),
            np.array([1, -model.durations[time]]),
        )
        log = model.with_mean_one(
            self.gridded.log_discounts[time, None], states[None], weights[None]
        )
        discounts: Floats = np.exp(
            log.constant + self.paths[states[0]] + weights[1] * self.paths[states[1]]
        )
        return discounts

    def _explain(
        self,
        place: int,
        found: dict[MeasureName, Measure],
        valuations: list[Valuation],
        date: _Date,
    ) -> dict[MeasureName, Floats]:
        """Completes the date. Each measure's Euler and sensitivity-based parts[2, trade]."""
        terms, slopes, count = self.agreement.collateral, self.gridded.slopes, len(found)
        views = [one.slopes for one in found.values()]
        if self.agreement.wrong_way or (terms and terms.unsecured):
            views += [one.shares for one in found.values()]
        adjoint = adjoint_of(valuations, np.array(views) / self.paths.shape[1])
        of_threshold = np.array([one.by_threshold.mean() for one in found.values()])
        lagged = self.lagged_times[place]
        deltas = products(adjoint.assets[:count], slopes.assets) + np.outer(
            of_threshold, slopes.discounts[:, lagged]
        )
        left, by_market = (
            self.gridded.remainder(int(self.schedule.days[place])),
            slopes.by_market(deltas),
        )
        features, shares = left.features, {}
        unsecured = (
            terms.unsecured * math.exp(self.gridded.log_discounts[lagged]) if terms else math.inf
        )
        for view, (name, one) in enumerate(found.items()):
            side, ceiling = {
                "ene": (-1.0, unsecured),
                "collateral": (np.sign(left.values.sum()), math.inf),
                "initial_margin": (1.0, 0.0),
            }.get(name, (1.0, unsecured))
            rule = allocation_rule(
                left, one.values.mean(), by_market[view], self.gridded.market_vols, side, ceiling
            )
            date.sensitivities[name] = np.append(deltas[view], PERCENT * adjoint.vegas[view])
            date.rules[name] = rule
            shares[name] = np.array(
                [adjoint.trades[view - count], products(features, rule.weights[None])[:, 0]]
            )
        return shares

    def _on(self, place: int, *, explain: bool) -> tuple[_Date, dict[MeasureName, Floats]]:
        terms, day = self.agreement.collateral, int(self.schedule.days[place])
        times = [int(self.times[place]), int(self.lagged_times[place])][: 2 if terms else 1]
        valuations = [Valuation(self.pricing, time, day, self.paths) for time in times]
        values = [one.values() for one in valuations]
        if not np.isfinite(values).all():
            raise UnusableSetError("its values on the paths are too large to compute")
        threshold = (terms.unsecured if terms else 0.0) * self.discounts(times[-1])
        found = measures(self.agreement, values[0], values[-1], threshold, self.rounding)
        date = _Date(
            {name: one.values.reshape(REPLICATES, -1).mean(axis=1) for name, one in found.items()},
            float(
                np.quantile(
                    found["epe"].values / self.discounts(times[0]), self.model.pfe_confidence
                )
            ),
        )
        return date, self._explain(place, found, valuations, date) if explain else {}

    def _explanation(
        self, dates: list[_Date], charges: Charges, shares: dict[str, Floats]
    ) -> Explanation:
        slopes, schedule = self.gridded.slopes, self.schedule
        vegas = [Bucket("equity_vol", "vega", stock.symbol, "all") for stock in self.flows.stocks]
        profile = {
            name: np.array([one.sensitivities[name] for one in dates])
            for name in dates[0].sensitivities
        }
        sensitivities, undefined, quick = {}, {}, {}
        for name, (measure, weights) in charges.items():
            rules, sizes = [one.rules[measure] for one in dates], np.abs(weights)
            whole = sizes @ [abs(one.replicates[measure].mean()) for one in dates]
            sensitivities[name] = (weights[:, None] * profile[measure]).sum(axis=0)
            undefined[name] = float(sizes @ [rule.undefined for rule in rules] / (whole or 1.0))
            quick[name] = weights[:, None] * [rule.weights for rule in rules]
        return Explanation(
            [*slopes.buckets, *vegas],
            profile,
            sensitivities,
            {name: both[0] for name, both in shares.items()},
            {name: both[1] for name, both in shares.items()},
            undefined,
            QuickAllocation(schedule.days, int(schedule.edges[-1]), slopes.markets, quick),
        )

    def run(self, threads: int, *, explain: bool = True) -> Xva:
        """`explain` adds the sensitivities and the allocations."""
        days, charges = self.schedule.days, self.schedule.charges(self.agreement, self.model)
        dates, shares = [], {name: np.zeros((2, len(self.model_values))) for name in charges}
        for place, (date, by_measure) in enumerate(
            ordered_map(partial(self._on, explain=explain), range(len(days)), threads)
        ):
            dates.append(date)
            for name, (measure, weights) in charges.items():
                shares[name] += weights[place] * by_measure.get(measure, 0.0)
        replicates = {
            name: np.array([one.replicates[name] for one in dates]) for name in dates[0].replicates
        }
        totals = dict.fromkeys(ADJUSTMENTS, np.zeros(REPLICATES)) | {
            name: (weights[:, None] * replicates[measure]).sum(axis=0)
            for name, (measure, weights) in charges.items()
        }
        return Xva(
            days,
            {name: each.mean(axis=1) for name, each in replicates.items()},
            np.array([one.pfe for one in dates]),
            {name: 0.0 + float(each.mean()) for name, each in totals.items()},
            {name: float(standard_error(each)) for name, each in totals.items()},
            self.model_values,
            self._explanation(dates, charges, shares) if explain else None,
        )
