"""A smile as its level, slope and curvature at the money, and back (Bogerd, section 4.2).

Normal vols are differentiated in K - F, Black vols in shifted log-moneyness, both at zero expiry.
"""

from dataclasses import dataclass

import numpy as np

from tailbook.engine.models.sabr import RHO_BOUND, Backbone, Smiles, matching_atm, normal_vol
from tailbook.engine.numerics.arrays import Bools, Floats

_LEAST_GAMMA_PER_ETA = np.sqrt(1 - RHO_BOUND**2) / RHO_BOUND
# A shortfall in gamma² under this is rounding, not a smile that SABR cannot take.
_ROUNDING_IN_GAMMA_SQUARED = 1e-12


@dataclass(frozen=True)
class Factors:
    level: Floats
    slope: Floats
    curvature: Floats


def eta_gamma(smiles: Smiles) -> tuple[Floats, Floats]:
    """Bogerd 4.9: the parts of nu that move with the forward and apart from it."""
    return smiles.rho * smiles.nu, smiles.nu * np.sqrt(1 - smiles.rho**2)


def from_eta_gamma(alpha: Floats, eta: Floats, gamma_squared: Floats) -> tuple[Smiles, Bools]:
    """Bogerd 4.10, and where rho had to be held at its bound. The slope is always kept."""
    least = (eta * _LEAST_GAMMA_PER_ETA) ** 2
    nu = np.sqrt(eta**2 + np.maximum(gamma_squared, least))
    rho = eta / np.where(nu == 0, 1.0, nu)
    return Smiles(alpha, rho, nu), gamma_squared < least - _ROUNDING_IN_GAMMA_SQUARED


def _coordinates(
    forward: Floats, beta: Floats | float, shift: Floats | float, black_shift: float | None
) -> tuple[Floats, Floats, Floats]:
    """What alpha gives in level, and what the backbone adds to slope and curvature, per level."""
    f = forward + shift
    f = np.where(np.equal(beta, 0), 1.0, np.where(f > 0, f, np.nan))
    if black_shift is None:
        return f**beta, beta / f, beta * (beta - 2) / f**2
    black_forward = np.where(forward + black_shift > 0, forward + black_shift, np.nan)
    ratio = black_forward / f
    return f**beta / black_forward, beta * ratio - 1, beta * (beta - 2) * ratio**2 + 1


def to_factors(
    smiles: Smiles,
    forward: Floats,
    beta: Floats | float,
    shift: Floats | float,
    black_shift: float | None = None,
) -> Factors:
    """Bogerd 4.7, or 4.3 (corrected) when a Black shift is given."""
    scale, tilt, bend = _coordinates(forward, beta, shift, black_shift)
    level = smiles.alpha * scale
    return Factors(
        level,
        (level * tilt + smiles.rho * smiles.nu) / 2,
        (level * bend + (2 - 3 * smiles.rho**2) * smiles.nu**2 / level) / 6,
    )


def from_factors(
    factors: Factors, forward: Floats, at: Backbone, black_shift: float | None = None
) -> tuple[Smiles, Bools]:
    """Bogerd 4.8, or 4.4 for any Black shift; also where rho had to be held at its bound."""
    scale, tilt, bend = _coordinates(forward, at.beta, at.shift, black_shift)
    level = factors.level
    eta = 2 * factors.slope - level * tilt
    gamma_squared = (level * (6 * factors.curvature - level * bend) + eta**2) / 2
    return from_eta_gamma(level / scale, eta, gamma_squared)


def rebase(
    smiles: Smiles,
    forward: Floats,
    expiry: Floats,
    *,
    beta: Floats | float,
    shift: Floats | float,
    to: Backbone,
) -> tuple[Smiles, Bools]:
    """The same smiles at another beta and shift, and where rho had to be held at its bound.

    Slope and curvature carry over in closed form. That ignores the expiry, so alpha is then
    solved again to keep the ATM vol.
    """
    shaped, bounded = from_factors(to_factors(smiles, forward, beta, shift), forward, to)
    atm_vol = normal_vol(forward, forward, expiry, smiles, beta=beta, shift=shift)
    return matching_atm(atm_vol, forward, expiry, shaped.rho, shaped.nu, to), bounded
