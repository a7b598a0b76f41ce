"""The forward curve of an index, given the curve that discounts its swaps."""

import numpy as np

from tailbook.engine.market.curves import Curves
from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.time.schedules import Schedules

# From a first guess within a few basis points, Newton's method is at rounding level in four.
NEWTON_STEPS = 6
_LARGEST_ERROR = 1e-12


def forward_curve(
    discounting: Curves, rates: Floats, fixed: Schedules, floating: Schedules
) -> Curves:
    """Solve rate · annuity = Σ (Q(start) / Q(end) - 1) · P(end) for Q, one swap at a time."""
    pillars = np.append(discounting.day, fixed.last_end)
    log_index = np.zeros((len(pillars), rates.shape[1]))
    coupons = fixed.accrual[:, None] * discounting.discounts(fixed.end)
    fixed_values = rates * np.add.reduceat(coupons, fixed.offsets[:-1])
    paid = discounting.discounts(floating.end)
    for swap in range(len(rates)):
        periods = slice(floating.offsets[swap], floating.offsets[swap + 1])
        edges = np.append(floating.start[periods][0], floating.end[periods])
        known = pillars[: swap + 2]
        reach = np.diff(np.clip((edges - known[-2]) / (known[-1] - known[-2]), 0, None))[:, None]
        log_index[swap + 1] = log_index[swap] - rates[swap] * (known[-1] - known[-2]) / 365
        for _ in range(NEWTON_STEPS):
            logs = Curves(known, log_index[: swap + 2]).log_discounts(edges)
            growth = np.expm1(-np.diff(logs, axis=0))
            error = np.cumsum(growth * paid[periods], axis=0)[-1] - fixed_values[swap]
            log_index[swap + 1] += (
                error / np.cumsum((growth + 1) * paid[periods] * reach, axis=0)[-1]
            )
        log_index[swap + 1, ~(np.abs(error) < _LARGEST_ERROR)] = np.nan
    return Curves(pillars, log_index)
