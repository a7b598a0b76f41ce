"""A day's plan: the observables that a group needs, and its instruments' weights on them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailbook.engine.numerics.arrays import Floats, Ints, offsets_of
from tailbook.engine.pricing.accrued import Accrued
from tailbook.engine.pricing.groups import NOT_AN_OPTION, PricingGroup
from tailbook.engine.pricing.observables import Observables
from tailbook.engine.pricing.weights import FOREVER, Selection, Weights, weights_of
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.time.dates import NO_DAY


class Payoffs(NamedTuple):
    """The instruments as a kernel reads them, in trade order."""

    offsets: Ints  # [trade + 1]
    weights: Weights
    notional: Floats  # this and the rest are [instrument, ...]
    sign: Floats
    strike: Floats
    expiry_years: Floats  # NOT_AN_OPTION for one that is held outright
    nodes: Ints  # of the cube, between which its smile lies
    node_weights: Floats


@dataclass(frozen=True)
class PricingPlan:
    day: int
    instruments: Ints  # their numbers in the group
    trade: Ints
    observables: Observables
    payoffs: Payoffs
    accrued: Accrued
    settled_on: Ints  # the day of an early settlement whose rate has fixed, or NO_DAY


def _early_settlements(group: PricingGroup, held: Ints, known: Accrued) -> tuple[Ints, Floats]:
    """Once its rate has fixed: the day of each, and the growth by which it is discounted."""
    instruments = group.instruments
    settled_on, growth = np.full(len(held), NO_DAY), np.ones(len(held))
    if len(instruments.settlements.day):
        early = np.flatnonzero(instruments.settlement_day[held] != NO_DAY)
        leg = instruments.legs[0].of_instrument[held[early]]
        is_due = known.offsets[leg] < known.offsets[leg + 1]
        early, row = early[is_due], known.offsets[leg[is_due]]
        has_fixed = known.until[row] == instruments.underlying.coupons.end[known.coupon[row]]
        settled_on[early[has_fixed]] = instruments.settlement_day[held[early[has_fixed]]]
        growth[early[has_fixed]] = known.growth[row[has_fixed]]
    return settled_on, growth


def pricing_plan(
    group: PricingGroup,
    market: ScenarioSet,
    held: Ints,
    known: Accrued,
    strike: Floats,
    *,
    exercised: Floats | None = None,
    until: int = FOREVER,
) -> PricingPlan:
    """For the cash flows of `held` after the market's day. Past its day of exercise, an instrument
    is held outright, in the share `exercised[instrument]`."""
    instruments, day = group.instruments, market.day
    positions, (settled_on, growth) = instruments.positions, _early_settlements(group, held, known)
    is_discounted_on = [one.id == market.discount_id(group.currency) for one in instruments.indices]
    chosen = Selection(held, settled_on, day, until, np.array(is_discounted_on, np.bool_), False)
    observables, weights = weights_of(instruments, known, chosen)
    notional, expiry_years = positions.notional[held] / growth, group.expiry_years(held, day)
    if exercised is not None:
        is_over = group.awaits_exercise[held] & (instruments.expiry[held] < day)
        notional[is_over] *= exercised[held[is_over]]
        expiry_years[is_over] = NOT_AN_OPTION
    nodes, node_weights = np.zeros((len(held), 4), dtype=np.int64), np.zeros((len(held), 4))
    if instruments.indices and len(options := np.flatnonzero(expiry_years > 0)):
        cube = market.cubes[instruments.indices[0].id]
        blend = cube.blend(expiry_years[options], instruments.tenor_years[held[options]])
        nodes[options], node_weights[options] = blend.points, blend.weights
    trade = positions.trade[held]
    payoffs = Payoffs(
        offsets=offsets_of(np.bincount(trade, minlength=len(group.members))),
        weights=weights,
        notional=notional,
        sign=positions.sign[held],
        strike=strike[held],
        expiry_years=expiry_years,
        nodes=nodes,
        node_weights=node_weights,
    )
    return PricingPlan(day, held, trade, observables, payoffs, known, settled_on)
