"""Least-squares fit of rho and nu to normal vols, with the ATM vol matched exactly."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from tailbook.engine.models.sabr import (
    RHO_BOUND,
    Backbone,
    alpha_for_atm_vol,
    backbone_terms,
    strike_power,
    vol_from_terms,
)
from tailbook.engine.models.smile_factors import Factors, from_factors
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.numerics.jit import inlined, kernel

FEWEST_WINGS = 2
MAX_ITERATIONS = 100
CONVERGED_STEP = 1e-9
_DIFFERENCE_STEP = 1e-7
_FIRST_DAMPING = 1e-4
_LAST_DAMPING = 1e8

# The ATM vol, the shifted forward, its power beta, the expiry and beta.
Atm: TypeAlias = tuple[float, float, float, float, float]


@dataclass(frozen=True)
class WingQuotes:
    """Smile `i` has the quotes from `offsets[i]` to `offsets[i + 1]`, none at the money."""

    offsets: Ints
    strike_offset: Floats
    normal_vol: Floats


@inlined
def _shape(eta: float, spare: float) -> tuple[float, float]:
    """rho and nu from eta = rho nu, and from what nu² has to spare above its least value.

    Slope and curvature are nearly linear in these two, even at nu = 0, and the bound on rho is
    simply spare ≥ 0.
    """
    nu = math.sqrt((eta / RHO_BOUND) ** 2 + spare)
    return (eta / nu if spare > 0.0 else RHO_BOUND * np.sign(eta)), nu


@kernel
def _misfit(quotes: Floats, atm: Atm, eta: float, spare: float, errors: Floats) -> float:
    """Fill in each quote's error and return their sum of squares."""
    atm_vol, f, f_power, expiry, beta = atm
    rho, nu = _shape(eta, spare)
    alpha = alpha_for_atm_vol(atm_vol, f, f_power, expiry, beta, rho, nu)
    total = 0.0
    for i in range(len(quotes)):
        distance, local_vol, inverse_mean = quotes[i, 0], quotes[i, 1], quotes[i, 2]
        vol = vol_from_terms(distance, local_vol, inverse_mean, expiry, alpha, beta, rho, nu)
        errors[i] = vol - quotes[i, 3]
        total += errors[i] * errors[i]
    return total


@kernel
def _levenberg_marquardt(
    quotes: Floats, atm: Atm, eta: float, spare: float, work: Floats
) -> tuple[float, float, float]:
    errors, by_eta, by_spare = work[0], work[1], work[2]
    cost = _misfit(quotes, atm, eta, spare, errors)
    while math.isnan(cost) and abs(eta) + spare > CONVERGED_STEP:
        eta, spare = 0.5 * eta, 0.25 * spare
        cost = _misfit(quotes, atm, eta, spare, errors)
    damping = _FIRST_DAMPING
    for _ in range(MAX_ITERATIONS):
        _misfit(quotes, atm, eta + _DIFFERENCE_STEP, spare, by_eta)
        _misfit(quotes, atm, eta, spare + _DIFFERENCE_STEP, by_spare)
        ee = es = ss = pull_eta = pull_spare = 0.0
        for i in range(len(quotes)):
            e = (by_eta[i] - errors[i]) / _DIFFERENCE_STEP
            s = (by_spare[i] - errors[i]) / _DIFFERENCE_STEP
            ee, es, ss = ee + e * e, es + e * s, ss + s * s
            pull_eta, pull_spare = pull_eta - e * errors[i], pull_spare - s * errors[i]
        moved = 0.0
        while damping < _LAST_DAMPING:
            a, d = ee * (1.0 + damping), ss * (1.0 + damping)
            spare_step = max((a * pull_spare - es * pull_eta) / (a * d - es * es), -spare)
            eta_step = (pull_eta - es * spare_step) / a
            new_cost = _misfit(quotes, atm, eta + eta_step, spare + spare_step, errors)
            step = abs(eta_step) + abs(spare_step)
            if new_cost < cost:
                eta, spare, cost, moved = eta + eta_step, spare + spare_step, new_cost, step
                damping *= 0.1
                break
            if step < CONVERGED_STEP:
                break
            damping = max(10.0 * damping, _FIRST_DAMPING)
        if moved < CONVERGED_STEP:
            break
    rho, nu = _shape(eta, spare)
    return rho, nu, cost


@kernel
def _fit_all(
    offsets: Ints,
    strike_offset: Floats,
    vol: Floats,
    atm_vol: Floats,
    shifted_forward: Floats,
    expiry: Floats,
    beta: float,
    rho: Floats,
    nu: Floats,
    cost: Floats,
) -> None:
    quotes, work = np.empty((len(vol), 4)), np.empty((3, len(vol)))
    for smile in range(len(atm_vol)):
        f, first = shifted_forward[smile], offsets[smile]
        count = offsets[smile + 1] - first
        for i in range(count):
            k = f + strike_offset[first + i]
            quotes[i, 1], quotes[i, 2] = backbone_terms(f, k, strike_power(k, beta), beta)
            quotes[i, 0], quotes[i, 3] = -strike_offset[first + i], vol[first + i]
        atm = (atm_vol[smile], f, strike_power(f, beta), expiry[smile], beta)
        eta = rho[smile] * nu[smile]
        spare = max(nu[smile] ** 2 - (eta / RHO_BOUND) ** 2, 0.0)
        rho[smile], nu[smile], cost[smile] = _levenberg_marquardt(
            quotes[:count], atm, eta, spare, work
        )


def _first_guess(
    wings: WingQuotes, atm_vol: Floats, forward: Floats, at: Backbone
) -> tuple[Floats, Floats]:
    """From the parabola through the ATM vol (Le Floc'h and Kennedy, "Explicit SABR Calibration
    through Simple Expansions")."""
    x = wings.strike_offset
    y = wings.normal_vol - np.repeat(atm_vol, np.diff(wings.offsets))
    x2, x3, x4, xy, x2y = (
        np.add.reduceat(term, wings.offsets[:-1])
        for term in (x * x, x * x * x, x * x * x * x, x * y, x * x * y)
    )
    determinant = x2 * x4 - x3 * x3
    parabola = Factors(
        atm_vol, (xy * x4 - x2y * x3) / determinant, 2 * (x2y * x2 - xy * x3) / determinant
    )
    guess, _ = from_factors(parabola, forward, at)
    return guess.rho, guess.nu


def fit_shapes(
    wings: WingQuotes, atm_vol: Floats, forward: Floats, expiry: Floats, at: Backbone
) -> tuple[Floats, Floats, Floats]:
    """rho, nu and the root-mean-square error of the wings; the error is NaN where no fit exists.

    Every smile has at least `FEWEST_WINGS` distinct strikes.
    """
    if len(atm_vol) == 0:
        return np.empty(0), np.empty(0), np.empty(0)
    rho, nu = _first_guess(wings, atm_vol, forward, at)
    cost = np.empty(len(atm_vol))
    _fit_all(
        wings.offsets,
        wings.strike_offset,
        wings.normal_vol,
        atm_vol,
        forward + at.shift,
        expiry,
        float(at.beta),
        rho,
        nu,
        cost,
    )
    return rho, nu, np.sqrt(cost / np.diff(wings.offsets))
