"""Quotes whose strike lies just above minus the shift, where the model's rates end.

With a positive beta, the local vol falls to zero there, and the market's does not. Only a large nu
lifts the smile to such a quote, which bends it at every other strike while its errors stay small.
"""

import numpy as np

from tailbook.engine.market.factors import BASIS_POINT
from tailbook.engine.market.smile_quotes import Cube, VolQuotes, fitted_shapes
from tailbook.engine.models.sabr import matching_atm, normal_vol
from tailbook.engine.numerics.arrays import Bools, Floats

# The shifted strike over the shifted forward, under which a quote is tried; and the pull on the
# other strikes' vols, over which it is left out or flagged. At a beta of a half, the local vol at
# a quarter is half of that at the money.
LEFT_OUT = 0.25, 0.1 * BASIS_POINT
FLAGGED = 0.5, 0.5 * BASIS_POINT


def _fitted_vols(cube: Cube, quotes: VolQuotes, atm_vol: Floats, at: VolQuotes) -> Floats:
    rho, nu, _ = fitted_shapes(cube, quotes, atm_vol)
    backbone, forward, expiry = cube.model.backbone, cube.forward[at.cell], cube.expiry[at.cell]
    smiles = matching_atm(atm_vol[at.cell], forward, expiry, rho[at.cell], nu[at.cell], backbone)
    strike = forward + at.strike_offset
    return normal_vol(forward, strike, expiry, smiles, beta=backbone.beta, shift=backbone.shift)


def _pulls(cube: Cube, quotes: VolQuotes, atm_vol: Floats, share: float) -> tuple[Bools, Floats]:
    """[quote]: whether it is near, and the most by which its smile's near quotes move the fitted
    vol at another strike. That is infinite if they spoil the fit, and NaN if it needs them."""
    height = cube.forward[quotes.cell] + cube.model.backbone.shift
    is_near = (height + quotes.strike_offset < share * height) & (quotes.strike_offset < 0)
    is_tried, pull = np.isin(quotes.cell, quotes.cell[is_near]), np.full(len(atm_vol), np.nan)
    if is_near.any():
        others = quotes.only(is_tried & ~is_near)
        alone = _fitted_vols(cube, others, atm_vol, others)
        together = _fitted_vols(cube, quotes.only(is_tried), atm_vol, others)
        np.fmax.at(
            pull, others.cell, np.abs(np.nan_to_num(together, nan=np.inf, posinf=np.inf) - alone)
        )
    return is_near, pull[quotes.cell]


def _described(cube: Cube, quotes: VolQuotes, quote: int, pull: float) -> str:
    offset = quotes.strike_offset[quote]
    room = cube.forward[quotes.cell[quote]] + offset + cube.model.backbone.shift
    effect = (
        f"moves the fitted vol at other strikes by {pull / BASIS_POINT:.1f}bp"
        if np.isfinite(pull)
        else "decides the fit"
    )
    return (
        f"the quote at {offset / BASIS_POINT:+g}bp is only {room / BASIS_POINT:.0f}bp above the "
        f"model's lowest rate, and {effect}; raise `shift` under [sabr]"
    )


def without_distorting_quotes(cube: Cube, quotes: VolQuotes, atm_vol: Floats) -> VolQuotes:
    """A quote near the bound that agrees with the others is kept, and so is any further from it."""
    if cube.model.backbone.beta == 0:
        return quotes
    is_near, pull = _pulls(cube, quotes, atm_vol, LEFT_OUT[0])
    distorts = is_near & (pull > LEFT_OUT[1])
    for quote in np.flatnonzero(distorts).tolist():
        detail = _described(cube, quotes, quote, pull[quote])
        cube.note(quotes.cell[quote], "strike_near_shift", "ignored", detail)
    quotes = quotes.only(~distorts)
    is_near, pull = _pulls(cube, quotes, atm_vol, FLAGGED[0])
    doubtful = np.flatnonzero(is_near & ~(pull <= FLAGGED[1]))
    for quote in doubtful[np.unique(quotes.cell[doubtful], return_index=True)[1]].tolist():
        detail = _described(cube, quotes, quote, pull[quote])
        cube.note(quotes.cell[quote], "strike_near_shift", "flagged", detail)
    return quotes
