"""Bachelier and (shifted) Black prices, and their implied vols.

Prices are undiscounted. `sign` is +1 for a call or payer, -1 for a put or receiver; `expiry` is
in years. Where a formula has no value (a forward or strike under the shift, a price outside its
bounds), the result is NaN, and the caller says why.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.numerics.elementary import (
    gaussian,
    log,
    loss_over_gaussian,
    normal_cdf,
    normal_loss,
)
from tailbook.engine.numerics.jit import inlined, kernel, lean

# Implied standard deviations (vol · √expiry) are sought between these bounds.
SMALLEST_STD_DEV = 1e-12
LARGEST_STD_DEV = 1e12


def flat_arrays(*values: ArrayLike) -> tuple[tuple[int, ...], list[Floats]]:
    """Broadcast arguments for a kernel: their common shape, and each as a flat array."""
    arrays = np.broadcast_arrays(*values)
    return arrays[0].shape, [np.array(array, dtype=np.float64).ravel() for array in arrays]


@inlined
def bachelier_value(moneyness: float, std_dev: float) -> float:
    """E[max(moneyness + std_dev · Z, 0)] (Bogerd 2.33); NaN for a negative std_dev."""
    time_value = std_dev * normal_loss(abs(moneyness) / std_dev)
    time_value = 0.0 if std_dev == 0.0 else time_value
    time_value = math.nan if std_dev < 0.0 else time_value
    return (0.0 if moneyness < 0.0 else moneyness) + time_value


@lean
def bachelier_in_passes(work: Floats, sign: float, std_dev: Floats) -> None:
    """`bachelier_value` for each state, in place of F - K in the first row of `work`."""
    distance, size, density = work[0], work[1], work[2]
    for s in range(len(distance)):
        size[s] = ratio = abs(distance[s]) / std_dev[s]
        density[s] = std_dev[s] * gaussian(ratio)
    for s in range(len(distance)):
        time_value = density[s] * loss_over_gaussian(size[s])
        distance[s] = max(sign * distance[s], 0.0) + time_value


@kernel
def _bachelier_values(moneyness: Floats, std_dev: Floats, out: Floats) -> None:
    for option in range(len(out)):
        out[option] = bachelier_value(moneyness[option], std_dev[option])


def bachelier(
    forward: ArrayLike, strike: ArrayLike, expiry: ArrayLike, vol: ArrayLike, sign: ArrayLike = 1
) -> Floats:
    shape, (moneyness, std_dev) = flat_arrays(
        np.multiply(sign, np.subtract(forward, strike)), np.multiply(vol, np.sqrt(expiry))
    )
    out = np.empty(len(moneyness))
    _bachelier_values(moneyness, std_dev, out)
    return out.reshape(shape)


def bachelier_exercise_probability(moneyness: Floats, std_dev: Floats) -> Floats:
    """Φ(±(F - K) / (vol √T)), under the measure of the annuity."""
    probability: Floats = ndtr(moneyness / np.where(std_dev == 0, 1.0, std_dev))
    return np.where(std_dev == 0, moneyness > 0, probability)


@inlined
def black_d1(forward: float, strike: float, std_dev: float) -> float:
    return log(forward / strike) / std_dev + std_dev / 2


@inlined
def black_call(forward: float, strike: float, std_dev: float) -> tuple[float, float]:
    """Its price and its delta (Bogerd 2.30)."""
    d1 = black_d1(forward, strike, std_dev)
    delta = normal_cdf(d1)
    return forward * delta - strike * normal_cdf(d1 - std_dev), delta


@kernel
def black_d1s(forward: Floats, strike: Floats, std_dev: Floats) -> Floats:
    out = np.empty(len(forward))
    for i in range(len(out)):
        out[i] = black_d1(forward[i], strike[i], std_dev[i])
    return out


@kernel
def _black_values(f: Floats, k: Floats, std_dev: Floats, sign: Floats, out: Floats) -> None:
    """The time value is that of the option out of the money, which loses no digits."""
    for i in range(len(out)):
        low, high = min(f[i], k[i]), max(f[i], k[i])
        time_value = 0.0 if std_dev[i] == 0.0 else black_call(low, high, std_dev[i])[0]
        is_defined = f[i] > 0.0 and k[i] > 0.0 and std_dev[i] >= 0.0
        out[i] = max(sign[i] * (f[i] - k[i]), 0.0) + time_value if is_defined else math.nan


def black(
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    vol: ArrayLike,
    sign: ArrayLike = 1,
    *,
    shift: ArrayLike = 0.0,
) -> Floats:
    """Bogerd 2.30 and 2.31."""
    shape, (f, k, std_dev, side) = flat_arrays(
        np.add(forward, shift), np.add(strike, shift), np.multiply(vol, np.sqrt(expiry)), sign
    )
    out = np.empty(len(f))
    _black_values(f, k, std_dev, side, out)
    return out.reshape(shape)


def _implied_vol(
    model: Callable[..., Floats],
    price: ArrayLike,
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    sign: ArrayLike,
) -> Floats:
    # Imported here: it is slow to load, and most markets are quoted in normal vols.
    from scipy.optimize.elementwise import find_root

    shape, (value, f, k, years, side) = flat_arrays(price, forward, strike, expiry, sign)
    time_value = value - np.maximum(side * (f - k), 0.0)

    def excess(log_std_dev: Floats, f: Floats, k: Floats, target: Floats) -> Floats:
        trial = model(f, k, 1.0, np.exp(log_std_dev), np.where(k >= f, 1, -1))
        # Relative, so that the far wings are solved as closely as the money.
        return (trial - target) / (trial + target)

    bounds = (math.log(SMALLEST_STD_DEV), math.log(LARGEST_STD_DEV))
    with np.errstate(divide="ignore", invalid="ignore"):
        root = find_root(excess, bounds, args=(f, k, np.where(time_value > 0, time_value, np.nan)))
        vol = np.where(root.success, np.exp(root.x), np.nan) / np.sqrt(years)
    return np.where(years > 0, np.where(time_value == 0, 0.0, vol), np.nan).reshape(shape)


def implied_normal_vol(
    price: ArrayLike, forward: ArrayLike, strike: ArrayLike, expiry: ArrayLike, sign: ArrayLike = 1
) -> Floats:
    return _implied_vol(bachelier, price, forward, strike, expiry, sign)


def implied_black_vol(
    price: ArrayLike,
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    sign: ArrayLike = 1,
    *,
    shift: ArrayLike = 0.0,
) -> Floats:
    return _implied_vol(black, price, np.add(forward, shift), np.add(strike, shift), expiry, sign)


def normal_from_black_vol(
    vol: Floats, forward: Floats, strike: Floats, expiry: Floats, shift: Floats
) -> Floats:
    """The normal vol that gives the same price, found through the out-of-the-money option."""
    sign = np.where(strike >= forward, 1, -1)
    price = black(forward, strike, expiry, vol, sign, shift=shift)
    return implied_normal_vol(np.where(price > 0, price, np.nan), forward, strike, expiry, sign)
