"""Shifted SABR in the form of Obłój, "Fine-tune your smile" (Bogerd, Theorems 2.27 and 2.28).

With f = F + shift and k = K + shift, the normal vol is

    alpha · (f - k) / D · z / x(z) · (1 + I₁ T),    D = ∫ u^-beta du from k to f,  z = nu D / alpha.

Each ratio is arranged so that it needs no series and no cut-off at the money. The result is NaN
where f or k is not positive, except at beta = 0, where the shift plays no part.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailbook.engine.models.options import flat_arrays
from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.numerics.elementary import exp_and_exprel, log
from tailbook.engine.numerics.jit import inlined, kernel, lean

# x(z) is singular at |rho| = 1.
RHO_BOUND = 0.999
_ALPHA_STEPS = 30
_ALPHA_TOLERANCE = 1e-15


@dataclass(frozen=True)
class Backbone:
    """The two parameters that are chosen, not fitted."""

    beta: float
    shift: float


@dataclass(frozen=True)
class Smiles:
    """The fitted parameters, in arrays of any one shape."""

    alpha: Floats
    rho: Floats
    nu: Floats

    def __getitem__(self, index: Any) -> "Smiles":
        parameters = (self.alpha, self.rho, self.nu)
        return Smiles(*(np.ascontiguousarray(array[index]) for array in parameters))


@inlined
def _log_mean(ratio: float, log_ratio: float) -> float:
    """(y - 1) / log y; the rounding of y cancels between the two."""
    return 1.0 if ratio == 1.0 else (ratio - 1.0) / log_ratio


@inlined
def backbone_terms(f: float, k: float, k_power: float, beta: float) -> tuple[float, float]:
    """(f - k) / D and (f k)^((beta - 1) / 2), given k_power = k^beta."""
    ratio = f / k
    log_ratio = log(ratio)
    growth, exprel = exp_and_exprel(0.5 * (1.0 - beta) * log_ratio)
    local_vol = k_power * _log_mean(ratio, log_ratio) / (0.5 * exprel * (growth + 1.0))
    inverse_mean = k_power / (k * growth)
    is_normal = beta == 0.0
    return (1.0 if is_normal else local_vol), (0.0 if is_normal else inverse_mean)


@inlined
def strike_power(k: float, beta: float) -> float:
    return k**beta if k > 0.0 else math.nan


@inlined
def square_root_terms(f: float, root_k: float) -> tuple[float, float]:
    """`backbone_terms` at a beta of one half, where they need no logarithm."""
    root_f = math.sqrt(f)
    return 0.5 * (root_f + root_k), 1.0 / math.sqrt(root_f * root_k)


@inlined
def x_terms(z: float, rho: float) -> tuple[float, float]:
    """The argument of the logarithm that is x(z), and the root within it."""
    gap = z - rho
    root = math.sqrt(gap * gap + (1.0 - rho) * (1.0 + rho))
    # It has two forms; each side uses the one that does not cancel.
    far = root + abs(gap)
    return (far if gap >= 0.0 else 1.0 + rho) / (1.0 - rho if gap >= 0.0 else far), root


@inlined
def z_over_x(argument: float, root: float) -> float:
    """From `x_terms`. Near z = 0 the argument's rounding cancels between it and its logarithm."""
    ratio = (root + 1.0) * (argument - 1.0) / ((argument + 1.0) * log(argument))
    return 0.5 * (root + 1.0) if argument == 1.0 else ratio


@inlined
def _time_slope(level: float, beta: float, rho: float, nu: float) -> float:
    """I₁, where `level` is alpha (f k)^((beta - 1) / 2)."""
    backbone = beta * level * ((beta - 2.0) * level + 6.0 * rho * nu)
    return (backbone + (2.0 - 3.0 * rho * rho) * nu * nu) * (1.0 / 24.0)


@inlined
def time_factor(level: float, expiry: float, beta: float, rho: float, nu: float) -> float:
    return 1.0 + _time_slope(level, beta, rho, nu) * expiry


@inlined
def vol_from_terms(
    distance: float,
    local_vol: float,
    inverse_mean: float,
    expiry: float,
    alpha: float,
    beta: float,
    rho: float,
    nu: float,
) -> float:
    """The normal vol, from F - K and the two `backbone_terms`."""
    leading = alpha * local_vol
    argument, root = x_terms(nu * distance / leading, rho)
    return (
        leading
        * time_factor(alpha * inverse_mean, expiry, beta, rho, nu)
        * z_over_x(argument, root)
    )


@lean
def _backbones(
    distance: Floats, k: float, beta: float, local_vol: Floats, inverse_mean: Floats
) -> None:
    if beta == 0.5:
        root_k = math.sqrt(k) if k > 0.0 else math.nan
        for s in range(len(distance)):
            local_vol[s], inverse_mean[s] = square_root_terms(k + distance[s], root_k)
    else:
        k_power = strike_power(k, beta)
        for s in range(len(distance)):
            local_vol[s], inverse_mean[s] = backbone_terms(k + distance[s], k, k_power, beta)


@lean
def std_devs_in_passes(work: Floats, k: float, expiry: float, beta: float, out: Floats) -> None:
    """`vol_from_terms` times √T for each state, or NaN where that is not positive.

    The rows of `work` are F - K, two spare ones, alpha, rho and nu; only the first is kept. The
    passes are short enough for the processor to overlap their iterations.
    """
    distance, local_vol, inverse_mean = work[0], work[1], work[2]
    alpha, rho, nu, root_expiry = work[3], work[4], work[5], math.sqrt(expiry)
    _backbones(distance, k, beta, local_vol, inverse_mean)
    for s in range(len(out)):
        leading = alpha[s] * local_vol[s]
        level = alpha[s] * inverse_mean[s]
        out[s] = leading * time_factor(level, expiry, beta, rho[s], nu[s]) * root_expiry
        local_vol[s] = nu[s] * distance[s] / leading
    z, argument, root = local_vol, work[2], work[3]
    for s in range(len(out)):
        argument[s], root[s] = x_terms(z[s], rho[s])
    for s in range(len(out)):
        std_dev = out[s] * z_over_x(argument[s], root[s])
        out[s] = std_dev if std_dev > 0.0 else math.nan


@inlined
def alpha_for_atm_vol(
    vol: float, f: float, f_power: float, expiry: float, beta: float, rho: float, nu: float
) -> float:
    """The smallest alpha that gives this ATM normal vol, or NaN if none does."""
    scale = 0.0 if beta == 0.0 else 1.0 / f
    linear = time_factor(0.0, expiry, beta, rho, nu)
    square = 0.25 * beta * rho * nu * scale * expiry
    cube = beta * (beta - 2.0) / 24.0 * scale * scale * expiry
    level = vol / linear
    for _ in range(_ALPHA_STEPS):
        slope = linear + level * (2.0 * square + 3.0 * cube * level)
        if not (slope > 0.0 and level > 0.0):
            break
        step = (level * (linear + level * (square + cube * level)) - vol) / slope
        level -= step
        if abs(step) * slope <= _ALPHA_TOLERANCE * vol:
            return level if beta == 0.0 else level / f_power
    return math.nan


@kernel
def _normal_vols(
    f: Floats, k: Floats, expiry: Floats, alpha: Floats, beta: Floats, rho: Floats, nu: Floats
) -> Floats:
    vols = np.empty(len(f))
    for i in range(len(f)):
        local_vol, inverse_mean = backbone_terms(f[i], k[i], strike_power(k[i], beta[i]), beta[i])
        vols[i] = vol_from_terms(
            f[i] - k[i], local_vol, inverse_mean, expiry[i], alpha[i], beta[i], rho[i], nu[i]
        )
    return vols


@kernel
def _alphas(vol: Floats, f: Floats, expiry: Floats, rho: Floats, nu: Floats, beta: float) -> Floats:
    alphas = np.empty(len(f))
    for i in range(len(f)):
        f_power = strike_power(f[i], beta)
        alphas[i] = alpha_for_atm_vol(vol[i], f[i], f_power, expiry[i], beta, rho[i], nu[i])
    return alphas


def normal_vol(
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    smiles: Smiles,
    *,
    beta: ArrayLike,
    shift: ArrayLike,
) -> Floats:
    """Bogerd 2.46. It turns negative where the expansion breaks down."""
    f, k = np.add(forward, shift), np.add(strike, shift)
    shape, arrays = flat_arrays(f, k, expiry, smiles.alpha, beta, smiles.rho, smiles.nu)
    return _normal_vols(*arrays).reshape(shape)


def black_vol(
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    smiles: Smiles,
    *,
    beta: float,
    shift: float,
    black_shift: float,
) -> Floats:
    """The Black vol at any other shift: Bogerd 2.47, with the first term of I₁ corrected."""
    at_expiry = normal_vol(forward, strike, 0.0, smiles, beta=beta, shift=shift)
    time_factor = normal_vol(forward, strike, expiry, smiles, beta=beta, shift=shift) / at_expiry
    f, k = np.add(forward, black_shift), np.add(strike, black_shift)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(k > 0, f / k, np.nan)
        log_mean = k * np.where(ratio == 1, 1.0, (ratio - 1) / np.log(ratio))
        variance = smiles.alpha**2 * (np.add(forward, shift) * np.add(strike, shift)) ** beta
        vol: Floats = at_expiry / log_mean * (time_factor + variance / (24 * f * k) * expiry)
    return vol


def matching_atm(
    vol: ArrayLike, forward: ArrayLike, expiry: ArrayLike, rho: Floats, nu: Floats, at: Backbone
) -> Smiles:
    """The smiles of this shape whose ATM normal vol is `vol`."""
    shape, arrays = flat_arrays(vol, np.add(forward, at.shift), expiry, rho, nu)
    vols, f, years, rhos, nus = arrays
    return Smiles(_alphas(vols, f, years, rhos, nus, float(at.beta)).reshape(shape), rho, nu)
