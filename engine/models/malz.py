"""A smile as its vols at three strikes (Malz's method; Bogerd, sections 4.2.1.1 and 4.2.2.1)."""

import math

import numpy as np
from scipy.special import erf, erfinv

from tailbook.engine.models.sabr import RHO_BOUND, Backbone, Smiles, matching_atm, normal_vol
from tailbook.engine.models.sabr_fit import WingQuotes, fit_shapes
from tailbook.engine.models.smile_factors import Factors
from tailbook.engine.numerics.arrays import Bools, Floats

LOG_MONEYNESS = 0.25
STRIKE_OFFSET = 0.0025


def _strikes(forward: Floats, black_shift: float | None) -> list[tuple[Floats, Floats]]:
    """At the money, below and above: the offset, and a normal vol over a small Black one."""
    if black_shift is None:
        return [(np.full(forward.shape, side * STRIKE_OFFSET), forward) for side in (0, -1, 1)]
    f = np.where(forward + black_shift > 0, forward + black_shift, np.nan)
    wings = [(f * math.expm1(m), f * math.expm1(m) / m) for m in (-LOG_MONEYNESS, LOG_MONEYNESS)]
    return [(0 * f, f), *wings]


def to_factors(
    smiles: Smiles, forward: Floats, expiry: Floats, at: Backbone, black_shift: float | None
) -> Factors:
    """Black and normal vols are related by the formula that is exact at the money."""
    vols = []
    for offset, scale in _strikes(forward, black_shift):
        vol = normal_vol(forward, forward + offset, expiry, smiles, beta=at.beta, shift=at.shift)
        if black_shift is not None:
            vol = np.sqrt(8 / expiry) * erfinv(vol * np.sqrt(expiry / (2 * math.pi)) / scale)
        vols.append(np.where((vol > 0) & np.isfinite(vol), vol, np.nan))
    return Factors(vols[0], np.log(vols[1] / vols[0]), np.log(vols[2] / vols[0]))


def from_factors(
    factors: Factors, forward: Floats, expiry: Floats, at: Backbone, black_shift: float | None
) -> tuple[Smiles, Bools]:
    """SABR is fitted to the three vols of every smile."""
    expiry = np.broadcast_to(expiry, forward.shape)
    strikes = _strikes(forward, black_shift)
    vols = [factors.level * np.exp(ratio) for ratio in (0.0, factors.slope, factors.curvature)]
    if black_shift is not None:
        vols = [
            scale * np.sqrt(2 * math.pi / expiry) * erf(vol * np.sqrt(expiry / 8))
            for vol, (_, scale) in zip(vols, strikes, strict=True)
        ]
    wings = WingQuotes(
        2 * np.arange(forward.size + 1),
        np.stack([offset for offset, _ in strikes[1:]], axis=-1).ravel(),
        np.stack(vols[1:], axis=-1).ravel(),
    )
    rho, nu, error = (
        x.reshape(forward.shape)
        for x in fit_shapes(wings, vols[0].ravel(), forward.ravel(), expiry.flatten(), at)
    )
    smiles = matching_atm(np.where(np.isnan(error), np.nan, vols[0]), forward, expiry, rho, nu, at)
    return smiles, np.abs(rho) >= RHO_BOUND
