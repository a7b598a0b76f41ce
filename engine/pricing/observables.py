"""The market values that cash flows are linear in, and their table in any states."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tailbook.engine.numerics.arrays import Floats, Ints, distinct
from tailbook.engine.numerics.jit import inlined
from tailbook.engine.pricing.groups import PricingGroup
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.time.dates import DAY_BITS

_INDEX_BITS = 6
_KIND_SHIFT, _DAY_MASK = 3 * DAY_BITS + _INDEX_BITS, (1 << DAY_BITS) - 1


class Observable(IntEnum):
    """Each is the value now of something that is paid on a day."""

    DISCOUNT = 0  # one unit
    FORWARD = 1  # the interest at an index from `start` to `end`
    RECOVERY = 2  # the recovery rate, if the issuer has defaulted by then
    DELIVERY = 3  # one share
    SPOT = 4  # one share, which is held already


def key_of(kind: Ints | int, pay_day: Ints) -> Ints:
    """Observables are told apart by one number. That of a discount factor is its day."""
    keys: Ints = kind << _KIND_SHIFT | pay_day
    return keys


@inlined
def forward_key(index: int, start: int, end: int, pay_day: int) -> int:
    period = (index << DAY_BITS | start) << DAY_BITS | end
    return Observable.FORWARD.value << _KIND_SHIFT | period << DAY_BITS | pay_day


class Observables(NamedTuple):
    """Distinct, and sorted by kind. Only a forward has an index, a start and an end."""

    kind: Ints
    pay_day: Ints
    rate_index: Ints
    start: Ints
    end: Ints

    @classmethod
    def of(cls, keys: Ints) -> tuple["Observables", Ints]:
        """Also the row of each key."""
        if keys.max(initial=0) <= _DAY_MASK:
            found, rows = distinct(keys)
        else:
            is_discount, rows = keys <= _DAY_MASK, np.empty(len(keys), dtype=np.int64)
            days, rows[is_discount] = distinct(keys[is_discount])
            others, places = np.unique(keys[~is_discount], return_inverse=True)
            found, rows[~is_discount] = np.append(days, others), len(days) + places
        pay_day, end, start = (found >> place * DAY_BITS & _DAY_MASK for place in range(3))
        index = found >> 3 * DAY_BITS & (1 << _INDEX_BITS) - 1
        return cls(found >> _KIND_SHIFT, pay_day, index, start, end), rows


def observed(
    observables: Observables, group: PricingGroup, market: ScenarioSet, today: ScenarioSet
) -> Floats:
    """[row, state], in the group's currency. `market` is on the day of `today`, or a later one."""
    kind, pay_day, rate_index, start, end = observables
    edges = np.searchsorted(kind, np.arange(len(Observable) + 1)).tolist()
    _, forwards, recoveries, deliveries, spots = map(slice, edges, edges[1:])
    if spots.start:
        table = market.discount_curve(group.currency).discounts(pay_day)
    else:
        table = np.empty((len(kind), len(market.dates)))
    for place in np.unique(rate_index[forwards]).tolist():
        rows = forwards.start + np.flatnonzero(rate_index[forwards] == place)
        curves = market.swap_curves(group.instruments.indices[place].id)
        table[rows] = curves.discounted_growth(start[rows], end[rows], pay_day[rows]) - table[rows]
    if group.issuer:
        promised = slice(0, recoveries.start)
        table[promised] *= group.issuer.credit_discounts(market, pay_day[promised])[0]
        table[recoveries] *= group.issuer.credit_discounts(market, pay_day[recoveries])[1]
    if spot := group.spot:
        table[spots] = market.price(spot.route)
        if len(days := pay_day[deliveries]):
            table[deliveries] = spot.price(market, today) * spot.yield_discounts(market, days)
    return table
