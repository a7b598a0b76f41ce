"""One index's smiles, day by day, all at the common beta and shift."""

from dataclasses import dataclass, fields, replace

import numpy as np

from tailbook.engine.market.curve_history import CurveHistory, jumps_on
from tailbook.engine.market.factors import BASIS_POINT
from tailbook.engine.market.gaps import fill_gaps, latest_row
from tailbook.engine.market.near_shift import without_distorting_quotes
from tailbook.engine.market.nodes import Nodes, node_forwards
from tailbook.engine.market.smile_checks import note_doubtful_smiles
from tailbook.engine.market.smile_quotes import (
    Cube,
    SuppliedSmiles,
    VolQuotes,
    atm_between_wings,
    fitted,
    rebased,
    usable_normal_vols,
)
from tailbook.engine.models.sabr import Backbone, Smiles, matching_atm
from tailbook.engine.models.smile_factors import rebase
from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class SmileHistory:
    """Arrays are [day, node]. `atm_vol` is NaN where a node is not in that day's cube.

    A node in the cube at which the expansion breaks down has a NaN alpha.
    """

    nodes: Nodes
    forward: Floats
    expiry: Floats
    atm_vol: Floats
    smiles: Smiles
    fit_error: Floats
    shape_is_observed: Bools
    is_quoted: Bools  # [day]: it has a quote of its own
    rests_on: Ints  # [day]: the earliest day whose quotes went into it
    index_jumps: Floats  # the part of a forward's change since the day before that is no move

    def rows(self, rows: slice | Bools) -> "SmileHistory":
        by_day = {field.name for field in fields(self)} - {"nodes", "index_jumps"}
        chosen = {name: getattr(self, name)[rows] for name in by_day}
        return replace(self, index_jumps=jumps_on(self.index_jumps, rows), **chosen)

    def without_jumps(self, backbone: Backbone) -> "SmileHistory":
        """Each day's normal vols around the forwards that the index of the day before would have.
        Otherwise a change of index would move alpha and the Black vols."""
        jumped = self.index_jumps != 0
        if not jumped.any():
            return self
        forward, jump = self.forward - self.index_jumps, self.index_jumps[jumped]
        at, own = (forward[jumped], self.expiry[jumped]), self.smiles[jumped]
        # A smile keeps its form if its shift rises by as much as its forward falls.
        moved, _ = rebase(own, *at, beta=backbone.beta, shift=backbone.shift + jump, to=backbone)
        is_fitted = self.shape_is_observed[jumped]
        shape = np.where(is_fitted, moved.rho, own.rho), np.where(is_fitted, moved.nu, own.nu)
        new = matching_atm(self.atm_vol[jumped], *at, *shape, backbone)
        alpha, rho, nu = np.array([self.smiles.alpha, self.smiles.rho, self.smiles.nu])
        alpha[jumped], rho[jumped], nu[jumped] = new.alpha, new.rho, new.nu
        return replace(
            self, forward=forward, smiles=Smiles(alpha, rho, nu), index_jumps=0 * self.index_jumps
        )

    def in_cube(self, row: int) -> Bools:
        return ~np.isnan(self.atm_vol[row, :])


def _note_breakdowns(cube: Cube, atm_vol: Floats, smiles: Smiles) -> None:
    backbone = cube.model.backbone
    for cell in np.flatnonzero(np.isnan(smiles.alpha) & ~np.isnan(atm_vol)):
        forward = cube.forward[cell]
        if forward + backbone.shift <= 0 < backbone.beta:
            detail = f"its forward of {forward:.4%} needs a SABR shift above {-forward:.4%}"
            cube.note(cell, "forward_below_shift", "flagged", detail)
        elif not np.isnan(forward):
            detail = f"no alpha gives its ATM vol of {atm_vol.flat[cell] / BASIS_POINT:.1f}bp"
            cube.note(cell, "smile_breakdown", "flagged", detail)


def _note_unobserved_shapes(cube: Cube, unobserved: Bools, remembered: Bools) -> None:
    model = cube.model
    for check, nodes, shape in (
        ("shape_carried", unobserved & remembered, "keep their last fitted shape"),
        (
            "default_shape",
            unobserved & ~remembered,
            f"take the default shape, rho = {model.default_rho:g} and nu = {model.default_nu:g}",
        ),
    ):
        for row in np.flatnonzero(nodes.any(axis=1)):
            names = cube.nodes.only(nodes[row]).names
            listed = ", ".join(names[:5]) + (", …" if len(names) > 5 else "")
            detail = f"{len(names)} nodes have no wing quotes and {shape}: {listed}"
            day = int(cube.days[row])
            cube.notices.append(
                Notice(day, "swaption_vols", model.currency, check, "info", "filled", detail)
            )


def _forward_jumps(
    nodes: Nodes, forward: Floats, curves: CurveHistory, discounting: CurveHistory | None
) -> Floats:
    jumps, changed = np.zeros(forward.shape), np.zeros(len(forward), dtype=np.bool_)
    for history in (curves, discounting):
        if history and history.index_jumps is not None:
            changed |= history.index_jumps.any(axis=1)
    if changed.any():
        other = discounting.without_jumps().rows(changed) if discounting else None
        before, _ = node_forwards(nodes, curves.without_jumps().rows(changed), other)
        jumps[changed] = np.nan_to_num(forward[changed] - before)
    return jumps


def smile_history(
    curves: CurveHistory,
    nodes: Nodes,
    quotes: VolQuotes,
    supplied: SuppliedSmiles,
    discounting: CurveHistory | None = None,
) -> tuple[SmileHistory, list[Notice]]:
    """Quotes come first: an ATM quote sets the level and wings the shape. Supplied parameters
    give whichever of the two is not quoted."""
    model, days = curves.model, curves.days
    forward, expiry = node_forwards(nodes, curves, discounting)
    cube = Cube(model, days, nodes, forward.ravel(), expiry.ravel())

    quotes = usable_normal_vols(cube, quotes)
    quoted_atm, supplied_rho, supplied_nu = rebased(cube, supplied)
    at_the_money = quotes.strike_offset == 0
    quoted_atm[quotes.cell[at_the_money]] = quotes.vol[at_the_money]
    log_atm = np.log(quoted_atm).reshape(forward.shape)
    filled = fill_gaps(log_atm, nodes.grid(), model.max_fill_days, curves.is_closed)
    keys = [f"{model.currency} {name}" for name in nodes.names]
    cube.notices.extend(filled.notices(days, "swaption_vols", keys))
    atm_vol = np.where(np.isnan(quoted_atm), np.exp(filled.values.ravel()), quoted_atm)
    atm_vol = atm_between_wings(cube, quotes, atm_vol)

    quotes = without_distorting_quotes(cube, quotes, atm_vol)
    rho, nu, error = fitted(cube, quotes, atm_vol)
    note_doubtful_smiles(cube, quotes, error)
    rho = np.where(np.isnan(error), supplied_rho, rho).reshape(forward.shape)
    nu = np.where(np.isnan(error), supplied_nu, nu).reshape(forward.shape)
    observed = ~np.isnan(nu)
    source = latest_row(observed)
    rho = np.where(source >= 0, np.take_along_axis(rho, source, axis=0), model.default_rho)
    nu = np.where(source >= 0, np.take_along_axis(nu, source, axis=0), model.default_nu)

    atm_vol = atm_vol.reshape(forward.shape)
    in_cube = ~np.isnan(atm_vol)
    smiles = matching_atm(atm_vol, forward, expiry, rho, nu, model.backbone)
    _note_breakdowns(cube, atm_vol, smiles)
    _note_unobserved_shapes(cube, in_cube & ~observed, source >= 0)

    reach = [
        np.where(in_cube & (rows >= 0), curves.rests_on[rows], days[:, None])
        for rows in (filled.source, source)
    ]
    is_quoted = np.zeros(len(days), dtype=np.bool_)
    is_quoted[np.append(quotes.cell, supplied.cell) // max(len(nodes), 1)] = True
    history = SmileHistory(
        nodes,
        forward,
        expiry,
        atm_vol,
        smiles,
        error.reshape(forward.shape),
        observed,
        is_quoted,
        rests_on=np.column_stack([days, *reach]).min(axis=1),
        index_jumps=_forward_jumps(nodes, forward, curves, discounting),
    )
    return history, cube.notices
