"""The smiles of one index in a scenario set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailbook.engine.market.nodes import CAPLET_ROWS
from tailbook.engine.models.sabr import Backbone, Smiles
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.numerics.grid import Blend, Grid


@dataclass(frozen=True)
class CubeStates:
    smiles: Smiles  # [node, state]
    nodes: Grid  # by years to expiry and tenor
    backbone: Backbone
    bounded: int = 0  # how many shocked smiles had their rho held at its bound
    names: Sequence[str] = ()  # [node]

    def take(self, states: Ints | slice) -> "CubeStates":
        return replace(self, smiles=self.smiles[:, states])

    def blend(self, expiry_years: Floats, tenor_years: Floats) -> Blend:
        """A tenor of zero is a caplet's: it takes the stripped caplet smiles if there are any, and
        else those of the shortest tenor. A swaption has only swaptions' to take, or none."""
        rows = self.nodes.rows
        caplets, swaptions = rows[rows >= CAPLET_ROWS], rows[rows < CAPLET_ROWS]
        if not len(caplets):
            return self.nodes.blend(expiry_years, tenor_years)
        as_caplet = np.maximum(expiry_years + CAPLET_ROWS, caplets.min())
        as_swaption = np.minimum(expiry_years, swaptions.max(initial=0.0))
        blend = self.nodes.blend(np.where(tenor_years == 0, as_caplet, as_swaption), tenor_years)
        if not len(swaptions):
            blend.weights[tenor_years > 0] = np.nan
        return blend
