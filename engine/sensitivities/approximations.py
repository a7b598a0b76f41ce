"""The method of sensitivities and the hybrid method (Roncalli, section 2.2.5.2).

Derivatives are taken along each scenario, so the second order holds every cross gamma.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from tailbook.engine.measures.valuation_context import ValuationContext
from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.scenarios.scenario_set import Shocks

Approximation = Literal["delta", "delta_gamma", "delta_gamma_theta_vega", "hybrid"]
_STEP = 0.01


def _expansion(context: ValuationContext, shocks: Shocks, count: int) -> tuple[Floats, Floats]:
    """[book, scenario]: the terms of first and of second order. Spots expand in simple returns."""
    up, down = (
        context.under(
            {
                group: np.log1p(step * np.expm1(moves))
                if group.type.shock == "relative"
                else step * moves
                for group, moves in shocks.items()
            },
            count,
        ).pnl
        for step in (_STEP, -_STEP)
    )
    return (up - down) / (2 * _STEP), (up + down) / (2 * _STEP**2)


def approximate_pnl(
    context: ValuationContext, shocks: Shocks, full: Floats, theta: Floats, revalued: int
) -> dict[Approximation, Floats]:
    """`theta` is by book. The hybrid has the full P&L in each book's `revalued` worst scenarios."""
    context = replace(
        context, shock_convention=replace(context.shock_convention, holds_moneyness=True)
    )
    is_vol = {group: group.type.risk_class.endswith("_vol") for group in shocks}
    delta, gamma = _expansion(
        context, {b: moves for b, moves in shocks.items() if not is_vol[b]}, full.shape[1]
    )
    vega, _ = _expansion(
        context, {b: moves for b, moves in shocks.items() if is_vol[b]}, full.shape[1]
    )
    greeks = delta + gamma + vega + theta[:, None]
    is_worst = np.argsort(np.argsort(greeks, axis=1, kind="stable"), axis=1) < revalued
    return {
        "delta": delta,
        "delta_gamma": delta + gamma,
        "delta_gamma_theta_vega": greeks,
        "hybrid": np.where(is_worst, full, greeks - theta[:, None]),
    }
