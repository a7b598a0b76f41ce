"""Stripping caplet vols from the flat vols of caps."""

from dataclasses import dataclass

import numpy as np

from tailbook.engine.market.curves import SwapCurves
from tailbook.engine.market.model import RatesModel
from tailbook.engine.market.nodes import CAPLET, Nodes
from tailbook.engine.models.options import bachelier, black
from tailbook.engine.models.sabr import Smiles, matching_atm, normal_vol
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.numerics.grid import linear
from tailbook.engine.time.dates import DAYS_PER_YEAR, Period, add_months
from tailbook.engine.time.schedules import Schedules

MAX_NEWTON_STEPS = 25
_BUMP = 1e-6
_RELATIVE_TOLERANCE = 1e-10


@dataclass(frozen=True)
class CapQuotes:
    """One day's. A NaN strike is at the money, and a NaN shift means a normal vol."""

    months: Ints
    strike: Floats
    vol: Floats
    black_shift: Floats


def caplet_node(months: int, model: RatesModel) -> tuple[Period, Period]:
    """A cap fixes the node at which its last caplet starts."""
    return Period(months - model.convention.caplet_months), CAPLET


def stripped_vols(quotes: CapQuotes, curves: SwapCurves, model: RatesModel) -> tuple[Ints, Floats]:
    """The tenors in months, and the ATM normal vols at their nodes with which our own pricer
    returns each cap's price. Of a tenor's strikes the one nearest the money is used, and the
    smile has the default shape. From the first cap that no vol fits, they are NaN."""
    c, at, day = model.convention, model.backbone, curves.forward.day
    spot = np.full(len(quotes.months), c.spot(day))
    strips = c.floating_legs(spot, add_months(spot, quotes.months), c.caplet_months)
    caplets = Schedules(np.arange(len(strips.end) + 1), strips.start, strips.end, strips.accrual)
    forward = curves.swap_rates(caplets, caplets)[:, 0]
    annuity = strips.accrual * curves.discount.discounts(strips.end)[:, 0]
    if not c.overnight:
        annuity[strips.offsets[:-1]] = 0.0
    years = model.index.variance_days(strips.start, strips.end, day) / DAYS_PER_YEAR

    def by_cap(values: Floats) -> Floats:
        return np.add.reduceat((annuity * values.T).T, strips.offsets[:-1])

    def by_caplet(values: Floats) -> Floats:
        return np.repeat(values, strips.counts)

    atm = by_cap(forward) / by_cap(np.ones(len(forward)))
    strikes = np.where(np.isnan(quotes.strike), atm, quotes.strike)
    strike, vol, shift = by_caplet(strikes), by_caplet(quotes.vol), by_caplet(quotes.black_shift)
    flat = np.where(
        np.isnan(shift),
        bachelier(forward, strike, years, vol),
        black(forward, strike, years, vol, shift=shift),
    )
    nearest_first = np.lexsort((np.abs(strikes - atm), quotes.months))
    months, first = np.unique(quotes.months[nearest_first], return_index=True)
    chosen = nearest_first[first]
    target = by_cap(flat)[chosen]

    nodes = Nodes.of(tuple(caplet_node(int(count), model) for count in months))
    node_years, node_forward = nodes.forwards(curves, c)
    blend = linear(node_years, years)
    weights = blend.of(np.eye(len(months)))
    rho, nu = np.full(len(months), model.default_rho), np.full(len(months), model.default_nu)

    def premiums(alpha: Floats) -> Floats:
        smiles = Smiles(alpha, rho[:1], nu[:1])
        return bachelier(
            forward, strike, years, normal_vol(forward, strike, years, smiles, **vars(at))
        )

    as_normal = np.where(np.isnan(quotes.black_shift), 1.0, atm + quotes.black_shift) * quotes.vol
    alpha = matching_atm(as_normal[chosen], node_forward[:, 0], node_years, rho, nu, at).alpha
    for _ in range(MAX_NEWTON_STEPS):
        each = blend.of(alpha)
        price = premiums(each)
        error = by_cap(price)[chosen] - target
        slopes = by_cap(
            weights * ((premiums(each * (1 + _BUMP)) - price) / (each * _BUMP))[:, None]
        )[chosen]
        if not np.any(np.abs(error) > _RELATIVE_TOLERANCE * target):
            break
        # A cap depends on later nodes only as far as its last caplet lies past its own.
        step = np.zeros(len(months))
        with np.errstate(divide="ignore", invalid="ignore"):
            for node in range(len(months)):
                step[node] = (error[node] - slopes[node, :node] @ step[:node]) / slopes[
                    node, node:
                ].sum()
        alpha = np.clip(alpha - np.nan_to_num(step), alpha / 2, alpha * 2)
    fits = np.logical_and.accumulate(np.abs(error) <= 1e3 * _RELATIVE_TOLERANCE * target)
    vols = normal_vol(
        node_forward[:, 0], node_forward[:, 0], node_years, Smiles(alpha, rho, nu), **vars(at)
    )
    return months, np.where(fits, vols, np.nan)
