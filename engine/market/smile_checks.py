"""Doubts about a smile as a whole. Its quotes are used, and flagged."""

import numpy as np

from tailbook.engine.market.factors import BASIS_POINT
from tailbook.engine.market.smile_quotes import Cube, VolQuotes
from tailbook.engine.models.options import bachelier
from tailbook.engine.numerics.arrays import Floats, Ints

# Rounding a vol to a hundredth of a basis point must not pass for an arbitrage.
BUTTERFLY_TOLERANCE = 0.05 * BASIS_POINT


def _middles(quotes: VolQuotes) -> tuple[Ints, Floats]:
    """The quotes that have a strike on each side, and the weight of the higher in a line."""
    middle = np.flatnonzero(quotes.cell[:-2] == quotes.cell[2:]) + 1
    offset = quotes.strike_offset
    return middle, (offset[middle] - offset[middle - 1]) / (offset[middle + 1] - offset[middle - 1])


def _above_line(values: Floats, middle: Ints, share: Floats) -> Floats:
    above: Floats = values[middle] - (1 - share) * values[middle - 1] - share * values[middle + 1]
    return above


def note_doubtful_smiles(cube: Cube, quotes: VolQuotes, fit_error: Floats) -> None:
    """`quotes` are normal vols."""
    limit = cube.model.max_smile_error
    for cell in np.flatnonzero(fit_error > limit):
        detail = f"SABR misses its wings by {fit_error[cell] / BASIS_POINT:.1f}bp"
        cube.note(cell, "fit_error", "flagged", detail)

    middle, share = _middles(quotes)
    offset = quotes.strike_offset
    # A smile bends, so the line through its neighbours is a fair guide only over a short span.
    span = offset[middle + 1] - offset[middle - 1]
    kink = _above_line(quotes.vol, middle, share)
    is_off = (offset[middle] == 0) & (np.abs(kink) > limit * np.maximum(span / 0.01, 1) ** 2)
    for quote, gap in zip(middle[is_off], kink[is_off], strict=True):
        detail = f"its ATM vol lies {gap / BASIS_POINT:+.1f}bp off the nearest strikes"
        cube.note(quotes.cell[quote], "atm_off_smile", "flagged", detail)

    expiry = cube.expiry[quotes.cell]
    bulge = _above_line(bachelier(0.0, offset, expiry, quotes.vol), middle, share)
    breaches = middle[bulge > BUTTERFLY_TOLERANCE * np.sqrt(expiry[middle])]
    for quote in breaches[np.unique(quotes.cell[breaches], return_index=True)[1]]:
        detail = f"the butterfly around {offset[quote] / BASIS_POINT:+g}bp has a negative price"
        cube.note(quotes.cell[quote], "butterfly_arbitrage", "flagged", detail)
