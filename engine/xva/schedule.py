"""The dates of an exposure profile, and what each adjustment charges on each."""

from dataclasses import dataclass

import numpy as np

from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.time.dates import DAYS_PER_YEAR
from tailbook.engine.xva.assets import Flows
from tailbook.engine.xva.exposure import MeasureName
from tailbook.engine.xva.terms import Agreement, XvaModel

ADJUSTMENTS = ("cva", "dva", "fca", "fba", "mva", "colva")
# Each adjustment that is not nil, as its measure and the weight[date] on that.
Charges = dict[str, tuple[MeasureName, Floats]]
# Exposure starts as the root of time, so early steps are shorter.
_WIDENING = 1.5


@dataclass(frozen=True)
class Schedule:
    """Each interval is charged at the exposure of its middle. Other dates have no interval."""

    days: Ints  # today first
    edges: Ints
    middles: Ints  # [interval]: its place among the days

    @classmethod
    def of(cls, flows: Flows, model: XvaModel) -> "Schedule":
        """Exposure jumps at payments and expiries, so intervals end there if they are few."""
        today, legs = flows.day, flows.legs
        span = legs.until.max() - today
        edges = today + np.round(span * np.linspace(0, 1, model.steps + 1) ** _WIDENING).astype(
            np.int64
        )
        last_days = np.full(len(flows.notional), today)
        np.maximum.at(last_days, legs.trade, legs.until)
        for events in (np.union1d(legs.until, flows.options.expiry), np.unique(last_days)):
            if len(events) <= 2 * model.steps:
                edges = np.append(edges, events)
                break
        edges = np.unique(edges)
        middles = (edges[:-1] + edges[1:]) // 2
        days = np.union1d(
            middles, [today, *(day for day in model.extra_days if today < day < edges[-1])]
        )
        return cls(days, edges, np.searchsorted(days, middles))

    def charges(self, agreement: Agreement, model: XvaModel) -> Charges:
        years = (self.edges - self.edges[0]) / DAYS_PER_YEAR
        middle, theirs, ours = (years[:-1] + years[1:]) / 2, agreement.credit, model.own_credit
        both_survive, terms = theirs.survival(middle) * ours.survival(middle), agreement.collateral
        funding = np.diff(model.funding_spread.integral(years)) * both_survive
        losses = [
            -np.diff(first.survival(years))
            * (1 - first.recovery)
            * other.survival(middle) ** model.first_to_default
            for first, other in ((theirs, ours), (ours, theirs))
        ]
        by_interval: Charges = {
            "cva": ("at_default" if agreement.wrong_way else "epe", losses[0]),
            "dva": ("ene", -losses[1]),
            "fca": ("epe", funding),
            "fba": ("ene", -funding),
            "mva": ("initial_margin", funding * bool(terms and terms.has_initial_margin)),
            "colva": ("collateral", np.diff(years) * both_survive * (terms.spread if terms else 0)),
        }
        return {
            name: (measure, np.bincount(self.middles, weights, len(self.days)).astype(np.float64))
            for name, (measure, weights) in by_interval.items()
            if weights.any()
        }
