"""Sensitivities by trade and bucket, from bumps that are one more scenario set."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tailbook.engine.market.factors import SMILE_LEVEL, SMILE_SHAPES, FactorGroup
from tailbook.engine.measures.valuation_context import ValuationContext
from tailbook.engine.models.sabr import matching_atm
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.scenarios.base_market import BaseMarket, ShockConvention
from tailbook.engine.scenarios.scenario_set import Shocks, side_by_side

# Rounding in a bootstrap must not fill the table with buckets to which a trade is not exposed.
SMALLEST_SHOWN = 1e-6


@dataclass(frozen=True)
class Bucket:
    risk_class: str
    sensitivity: str
    factor: str
    bucket: str


@dataclass(frozen=True)
class _Bumps:
    """Each column of `shocks` is a bucket. For a gamma it is also bumped down."""

    group: FactorGroup
    buckets: list[str]
    shocks: Floats

    @property
    def has_gamma(self) -> bool:
        return len(self.group.type.sensitivities) > 1

    def scenarios(self) -> tuple[Shocks, int]:
        is_relative = self.group.type.shock == "relative"
        down = np.log1p(-np.expm1(self.shocks)) if is_relative else -self.shocks
        both = np.hstack([self.shocks, down]) if self.has_gamma else self.shocks
        return {self.group: both}, both.shape[1]


def _alpha_bumps(base_market: BaseMarket, group: FactorGroup) -> Floats:
    """[node]: the move in the logarithm of alpha that bumps the ATM normal vol."""
    market, row = base_market.market, base_market.row
    now, backbone = (
        market.cubes[group.id].rows(slice(row, row + 1)),
        market.curves[group.id].model.backbone,
    )
    up = matching_atm(
        now.atm_vol + group.type.bump,
        now.forward,
        now.expiry,
        now.smiles.rho,
        now.smiles.nu,
        backbone,
    )
    return np.log(up.alpha / now.smiles.alpha)[0, base_market.factors[group].is_live]


def _bumps(base_market: BaseMarket) -> Iterator[_Bumps]:
    for group, layout in base_market.factors.items():
        names, size = layout.live_names, group.type.bump
        if not group.type.sensitivities:
            continue
        if group.type == SMILE_LEVEL:
            yield _Bumps(group, names, np.diag(_alpha_bumps(base_market, group)))
        elif group.type in SMILE_SHAPES:
            yield _Bumps(group, ["all"], np.full((len(names), 1), size))
        else:
            points = [name.removeprefix(f"{group.name} ") for name in names]
            move = np.log1p(size) if group.type.shock == "relative" else size
            yield _Bumps(
                group, points if layout.grid else [group.type.name], move * np.eye(len(names))
            )


def theta(context: ValuationContext, next_day: int) -> tuple[Floats, Floats]:
    """[trade]: the gain by the next business day if no quote moves, and the payments within it."""
    now = context.base_market.undated({}, context.shock_convention, 0)
    then = now.rolled_to(next_day, along_forwards=False)
    value, aged = (
        context.on(now).pv,
        replace(context, portfolio=context.portfolio.aged(then)).on(then).pv,
    )
    # What expires today is settled at its payoff.
    paid = np.where(
        context.portfolio.last_day > now.day, context.portfolio.paid(now, next_day), value
    )
    is_known = (context.scale > 0) & np.isfinite(aged + value)
    return np.where(is_known, aged + paid - value, 0.0), np.where(is_known, paid, 0.0)


def sensitivities(
    context: ValuationContext, thetas: Floats
) -> tuple[list[Bucket], Ints, Ints, Floats]:
    """The buckets, and the trade, bucket and value of each entry that is not zero.

    Rates are bumped with SABR's parameters held, and spots with each option's vol.
    """
    market, bumps = context.base_market.market, list(_bumps(context.base_market))
    parts = [one.scenarios() for one in bumps]
    shock_convention = ShockConvention(
        replace(context.shock_convention.smile, parameterisation="sabr"), holds_moneyness=True
    )
    states = context.base_market.undated(
        side_by_side(*parts), shock_convention, sum(count for _, count in parts)
    )
    buckets = [
        Bucket(market.risk_class(one.group), name, one.group.label, bucket)
        for one in bumps
        for name in one.group.type.sensitivities
        for bucket in one.buckets
    ]
    found = [(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0))]
    for trades, values in context.portfolio.values(states, context.threads):
        changes, start = (values[:, 1:] - values[:, :1]) * context.scale[trades, None], 0
        for one, (_, count) in zip(bumps, parts, strict=True):
            if one.has_gamma:
                up, down = np.hsplit(changes[:, start : start + count], 2)
                changes[:, start : start + count] = np.hstack([(up - down) / 2, up + down])
            start += count
        changes = np.column_stack([changes, thetas[trades]])
        rows, columns = np.nonzero(np.abs(changes) > SMALLEST_SHOWN)
        found.append((trades[rows], columns, changes[rows, columns]))
    trade, bucket, value = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
    return [*buckets, Bucket("time", "theta", "time", "1D")], trade, bucket, value
