"""ES in closed form (Pavlou, appendices A.2 and A.3, extended).

If a portfolio on one asset only rises or only falls with it, its tail is a tail of the asset.
Averaging over exactly that mass is also right where the losses hold an atom.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri, owens_t

from tailbook.engine.kva.black_scholes.portfolio import LOSS_HORIZON_YEARS, Portfolio
from tailbook.engine.models.options import black_d1s, flat_arrays
from tailbook.engine.numerics.arrays import Floats

# Owen's formula divides by its limits, and is continuous through zero.
_NEARLY_ZERO = 1e-100
_SLOPE_ROUNDING = 1e-12


def losing_side(portfolio: Portfolio) -> int | None:
    """1 if it loses as the asset rises, -1 if as it falls; None if there is no closed form."""
    calls = portfolio.calls
    if portfolio.underlyings.shape != (1, 1) or portfolio.is_delta_hedged:
        return None
    slopes = portfolio.shares[0] + np.append(
        0.0, (calls.strike[:, None] >= calls.strike) @ calls.notional
    )
    rounding = _SLOPE_ROUNDING * np.abs(slopes).max()
    return 1 if slopes.max() <= rounding else -1 if slopes.min() >= -rounding else None


def _both_under(x: Floats, y: float, correlation: float) -> Floats:
    """P(X < x, Y < y) for standard normals (Owen, 1956)."""
    if abs(correlation) == 1:
        return ndtr(np.minimum(x, y)) if correlation > 0 else np.maximum(ndtr(x) - ndtr(-y), 0)
    x, y = np.where(x == 0, _NEARLY_ZERO, x), y or _NEARLY_ZERO
    root = math.sqrt(1 - correlation**2)
    wedges = owens_t(x, (y / x - correlation) / root) + owens_t(y, (x / y - correlation) / root)
    probability: Floats = (ndtr(x) + ndtr(y) - (x * y < 0)) / 2 - wedges
    return probability


def closed_form_es(portfolio: Portfolio, tail: float, spots: Floats, years: float) -> Floats:
    """[state], with `years` left."""
    side, rate = losing_side(portfolio), portfolio.rate
    assert side is not None
    drift, vol = portfolio.assets.drift[0], portfolio.assets.vol[0]
    horizon = min(years, LOSS_HORIZON_YEARS)
    discount, expected = math.exp(-rate * years), spots * math.exp((drift - rate) * horizon)
    cash_limit, std_dev = float(ndtri(tail)), vol * math.sqrt(years)
    share_limit, correlation = (
        cash_limit + side * vol * math.sqrt(horizon),
        side * math.sqrt(horizon / years),
    )
    in_tail = portfolio.shares[0] * expected * ndtr(share_limit) + discount * portfolio.cash * tail
    for strike, notional in zip(portfolio.calls.strike, portfolio.calls.notional, strict=True):
        d1 = black_d1s(*flat_arrays(expected, discount * strike, std_dev)[1])
        in_tail += notional * (
            expected * _both_under(d1, share_limit, correlation)
            - discount * strike * _both_under(d1 - std_dev, cash_limit, correlation)
        )
    es: Floats = portfolio.priced(spots[None], years)[0] - in_tail / tail
    return es
