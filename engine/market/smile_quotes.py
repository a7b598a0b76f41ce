"""What each day's vol quotes and supplied parameters say about a smile, in common terms."""

from dataclasses import dataclass, field
from typing import SupportsInt

import numpy as np

from tailbook.engine.market.factors import BASIS_POINT
from tailbook.engine.market.model import RatesModel
from tailbook.engine.market.nodes import Nodes, node_name
from tailbook.engine.models.options import normal_from_black_vol
from tailbook.engine.models.sabr import RHO_BOUND, Smiles, normal_vol
from tailbook.engine.models.sabr_fit import FEWEST_WINGS, WingQuotes, fit_shapes
from tailbook.engine.models.smile_factors import rebase
from tailbook.engine.notices import Action, Notice
from tailbook.engine.numerics.arrays import Bools, Floats, Ints, offsets_of

# Under this a smile is flat, and its rho means nothing.
NEGLIGIBLE_NU = 1e-6


@dataclass(frozen=True)
class VolQuotes:
    """Sorted by cell, then strike. A cell is `day row * number of nodes + node`."""

    cell: Ints
    strike_offset: Floats
    vol: Floats
    black_shift: Floats  # NaN for a normal vol

    def only(self, keep: Bools) -> "VolQuotes":
        return VolQuotes(
            self.cell[keep], self.strike_offset[keep], self.vol[keep], self.black_shift[keep]
        )


@dataclass(frozen=True)
class SuppliedSmiles:
    cell: Ints
    smiles: Smiles
    beta: Floats
    shift: Floats


@dataclass(frozen=True)
class Cube:
    """Days and nodes, flattened into cells, and what there is to say of them."""

    model: RatesModel
    days: Ints
    nodes: Nodes
    forward: Floats  # [cell]
    expiry: Floats  # [cell]
    notices: list[Notice] = field(default_factory=list)

    def note(
        self,
        cell: SupportsInt,
        check: str,
        action: Action,
        detail: str,
        kind: str = "swaption_vols",
    ) -> None:
        row, node = divmod(int(cell), len(self.nodes))
        key = f"{self.model.currency} {node_name(*self.nodes.pairs[node])}"
        self.notices.append(
            Notice(int(self.days[row]), kind, key, check, "warning", action, detail)
        )


def usable_normal_vols(cube: Cube, quotes: VolQuotes) -> VolQuotes:
    """Convert Black quotes at equal price, and leave out those that the model cannot reach."""
    forward = cube.forward[quotes.cell]
    strike = forward + quotes.strike_offset
    vol = quotes.vol.copy()
    is_black = ~np.isnan(quotes.black_shift)
    if is_black.any():
        vol[is_black] = normal_from_black_vol(
            vol[is_black],
            forward[is_black],
            strike[is_black],
            cube.expiry[quotes.cell[is_black]],
            quotes.black_shift[is_black],
        )
    backbone = cube.model.backbone
    below_shift = (strike + backbone.shift <= 0) & (backbone.beta > 0) & (quotes.strike_offset != 0)
    for quote in np.flatnonzero((np.isnan(vol) | below_shift) & ~np.isnan(forward)):
        where = (
            f"the quote at {quotes.strike_offset[quote] / BASIS_POINT:+g}bp "
            f"(forward {forward[quote]:.4%}, strike {strike[quote]:.4%})"
        )
        if below_shift[quote]:
            detail = f"{where} is under the SABR shift of {backbone.shift:.2%}"
            cube.note(quotes.cell[quote], "strike_below_shift", "ignored", detail)
        else:
            detail = f"{where} has no Black price at its shift of {quotes.black_shift[quote]:.2%}"
            cube.note(quotes.cell[quote], "no_black_price", "ignored", detail)
    keep = ~(np.isnan(vol) | below_shift | np.isnan(forward))
    return VolQuotes(
        quotes.cell[keep], quotes.strike_offset[keep], vol[keep], np.full(keep.sum(), np.nan)
    )


def rebased(cube: Cube, supplied: SuppliedSmiles) -> tuple[Floats, Floats, Floats]:
    """[cell]: the ATM normal vol, rho and nu of supplied smiles, at the common beta and shift."""
    atm_vol, rho, nu = np.full((3, len(cube.forward)), np.nan)
    if len(supplied.cell) == 0:
        return atm_vol, rho, nu
    forward, expiry = cube.forward[supplied.cell], cube.expiry[supplied.cell]
    beta, shift = supplied.beta, supplied.shift
    common, bounded = rebase(
        supplied.smiles, forward, expiry, beta=beta, shift=shift, to=cube.model.backbone
    )
    vol = normal_vol(forward, forward, expiry, supplied.smiles, beta=beta, shift=shift)
    for smile in np.flatnonzero(~(vol > 0) & ~np.isnan(forward)):
        detail = (
            f"the parameters give no positive ATM vol at a forward of {forward[smile]:.4%} "
            f"and their shift of {shift[smile]:.2%}"
        )
        cube.note(supplied.cell[smile], "smile_breakdown", "ignored", detail, "sabr_params")
    for cell in supplied.cell[bounded]:
        detail = f"at the common beta and shift, rho is held at ±{RHO_BOUND}; the slope is kept"
        cube.note(cell, "rho_at_bound", "bounded", detail, "sabr_params")
    for panel, values in ((atm_vol, vol), (rho, common.rho), (nu, common.nu)):
        panel[supplied.cell[vol > 0]] = values[vol > 0]
    return atm_vol, rho, nu


def atm_between_wings(cube: Cube, quotes: VolQuotes, atm_vol: Floats) -> Floats:
    """Where there is no ATM vol but a wing on each side, the straight line between those two."""
    offset, cell = quotes.strike_offset, quotes.cell
    straddles = (cell[:-1] == cell[1:]) & (offset[:-1] < 0) & (offset[1:] > 0)
    below = np.flatnonzero(straddles & np.isnan(atm_vol[cell[:-1]]))
    share = offset[below] / (offset[below] - offset[below + 1])
    completed = atm_vol.copy()
    completed[cell[below]] = (1 - share) * quotes.vol[below] + share * quotes.vol[below + 1]
    for one in cell[below]:
        cube.note(one, "missing_atm", "filled", "the ATM vol is interpolated between the wings")
    return completed


def _wing_counts(quotes: VolQuotes, atm_vol: Floats) -> tuple[Ints, Bools]:
    """[cell]: how many wings a smile has, and whether it can be fitted."""
    counts = np.bincount(quotes.cell[quotes.strike_offset != 0], minlength=len(atm_vol))
    return counts, (counts >= FEWEST_WINGS) & ~np.isnan(atm_vol)


def fitted_shapes(cube: Cube, quotes: VolQuotes, atm_vol: Floats) -> tuple[Floats, Floats, Floats]:
    """[cell]: rho, nu and the fit error of each smile that has enough wings."""
    counts, can_fit = _wing_counts(quotes, atm_vol)
    used = (quotes.strike_offset != 0) & can_fit[quotes.cell]
    wings = WingQuotes(offsets_of(counts[can_fit]), quotes.strike_offset[used], quotes.vol[used])
    rho, nu, error = np.full((3, len(atm_vol)), np.nan)
    rho[can_fit], nu[can_fit], error[can_fit] = fit_shapes(
        wings, atm_vol[can_fit], cube.forward[can_fit], cube.expiry[can_fit], cube.model.backbone
    )
    failed = np.isnan(error)
    rho[failed] = nu[failed] = np.nan
    return rho, nu, error


def fitted(cube: Cube, quotes: VolQuotes, atm_vol: Floats) -> tuple[Floats, Floats, Floats]:
    """The same, with a note for each fit that fails or is held at a bound."""
    counts, can_fit = _wing_counts(quotes, atm_vol)
    rho, nu, error = fitted_shapes(cube, quotes, atm_vol)
    for cell in np.flatnonzero((counts > 0) & np.isnan(error)):
        detail = (
            "SABR has no fit to these quotes"
            if can_fit[cell]
            else f"a fit needs an ATM vol and {FEWEST_WINGS} other strikes"
        )
        cube.note(cell, "smile_not_fitted", "ignored", f"{detail}; the wings are not used")
    for cell in np.flatnonzero((np.abs(rho) >= RHO_BOUND) & (nu > NEGLIGIBLE_NU)):
        detail = (
            f"the skew is steeper than SABR can fit: rho is held at {rho[cell]:+g}, "
            f"with an error of {error[cell] / BASIS_POINT:.1f}bp"
        )
        cube.note(cell, "rho_at_bound", "bounded", detail)
    return rho, nu, error
