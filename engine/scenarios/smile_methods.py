"""The choices of smile risk factors (Bogerd, section 4.2)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tailbook.engine.market.smile_history import SmileHistory
from tailbook.engine.models import malz
from tailbook.engine.models.sabr import Backbone, Smiles, matching_atm
from tailbook.engine.models.smile_factors import (
    Factors,
    eta_gamma,
    from_eta_gamma,
    from_factors,
    to_factors,
)
from tailbook.engine.numerics.arrays import Bools, Floats

# gamma nears zero as |rho| nears 1, and its ratios then explode (Bogerd, section 5.3.3). A day on
# which it more than doubles or halves gives its absolute change instead.
LARGEST_GAMMA_RATIO = 2.0

Parameterisation = Literal["black", "bachelier", "sabr", "malz_black", "malz_bachelier"]
# Each method's terms, and whether it shocks the shape.
SMILE_METHODS: dict[str, tuple[Parameterisation, bool]] = {
    "black_level": ("black", False),
    "black_smile": ("black", True),
    "bachelier_level": ("bachelier", False),
    "bachelier_smile": ("bachelier", True),
    "sabr_level": ("sabr", False),
    "sabr_smile": ("sabr", True),
    "malz_black": ("malz_black", True),
    "malz_bachelier": ("malz_bachelier", True),
}


@dataclass(frozen=True)
class SmileMoves:
    """All [day, node]. `level` and `curvature_ratio` are logarithms of ratios; `level` is NaN
    where a node has no move."""

    level: Floats
    slope: Floats
    curvature: Floats
    curvature_ratio: Floats
    shape_is_missing: Bools
    gamma_is_guarded: Bools


@dataclass(frozen=True)
class SmileMethod:
    """In SABR's terms alpha, eta and gamma stand for level, slope and curvature. In Malz's, the
    ATM vol does, and the logarithms of the lower and the upper wing's ratio to it."""

    parameterisation: Parameterisation
    shocks_shape: bool
    backbone: Backbone
    black_shift: float

    @property
    def _black_shift(self) -> float | None:
        return self.black_shift if self.parameterisation.endswith("black") else None

    def factors(self, smiles: Smiles, forward: Floats, expiry: Floats) -> Factors:
        if self.parameterisation == "sabr":
            return Factors(smiles.alpha, *eta_gamma(smiles))
        at = self.backbone
        if self.parameterisation.startswith("malz"):
            return malz.to_factors(smiles, forward, expiry, at, self._black_shift)
        return to_factors(smiles, forward, at.beta, at.shift, self._black_shift)

    def smiles(self, factors: Factors, forward: Floats, expiry: Floats) -> tuple[Smiles, Bools]:
        """Also says where rho had to be held at its bound."""
        if self.parameterisation == "sabr":
            gamma = factors.curvature
            return from_eta_gamma(factors.level, factors.slope, gamma * np.abs(gamma))
        if self.parameterisation.startswith("malz"):
            return malz.from_factors(factors, forward, expiry, self.backbone, self._black_shift)
        return from_factors(factors, forward, self.backbone, self._black_shift)

    def moves(self, history: SmileHistory) -> SmileMoves:
        """Row i is the move from day i to day i + 1."""
        earlier, later = history.rows(slice(None, -1)), history.rows(slice(1, None))
        later = later.without_jumps(self.backbone)
        before = self.factors(earlier.smiles, earlier.forward, earlier.expiry)
        after = self.factors(later.smiles, later.forward, later.expiry)
        comparable = earlier.shape_is_observed & later.shape_is_observed
        comparable &= ~np.isnan(after.level / before.level + after.slope - before.slope)
        # alpha depends on the shape, so a first fitted shape must not pass for a move in level.
        shape = earlier.smiles
        held = matching_atm(
            later.atm_vol, later.forward, later.expiry, shape.rho, shape.nu, self.backbone
        )
        level = np.where(
            comparable, after.level, self.factors(held, later.forward, later.expiry).level
        )
        log_ratio = np.log(level / before.level)

        shocked = comparable & self.shocks_shape
        curvature_ratio = np.ones_like(level)
        relative = np.zeros_like(shocked)
        if self.parameterisation == "sabr":
            smaller = np.minimum(before.curvature, after.curvature)
            larger = np.maximum(before.curvature, after.curvature)
            relative = shocked & (larger <= LARGEST_GAMMA_RATIO * smaller)
            np.divide(
                after.curvature,
                before.curvature,
                out=curvature_ratio,
                where=relative & (larger > 0),
            )
        return SmileMoves(
            level=log_ratio,
            slope=np.where(shocked, after.slope - before.slope, 0.0),
            curvature=np.where(shocked & ~relative, after.curvature - before.curvature, 0.0),
            curvature_ratio=np.log(curvature_ratio),
            shape_is_missing=~comparable & self.shocks_shape,
            gamma_is_guarded=shocked & ~relative & (self.parameterisation == "sabr"),
        )


def smile_method(name: str, backbone: Backbone, black_shift: float) -> SmileMethod:
    return SmileMethod(*SMILE_METHODS[name], backbone, black_shift)
