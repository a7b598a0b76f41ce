"""Stress tests: shocks by factor, or the moves of a past period."""

from collections.abc import Mapping

import numpy as np

from tailbook.engine.market.factors import (
    CREDIT_SPREAD,
    HAZARD_RATE,
    RECOVERY,
    SMILE_SHAPES,
    FactorGroup,
)
from tailbook.engine.scenarios.base_market import BaseMarket
from tailbook.engine.scenarios.historical import History
from tailbook.engine.scenarios.scenario_set import Shocks


def keys_of(base_market: BaseMarket, group: FactorGroup) -> list[list[str]]:
    """For each series of a group, the keys that name it, the narrowest first: a class, then a
    market, then a bucket, as in `RATES USD 10Y`."""
    of_class = base_market.market.risk_class(group).upper()
    of_market = f"{of_class} {group.name}"
    return [
        [f"{of_market} {name.removeprefix(f'{group.name} ')}".upper(), of_market, of_class]
        for name in base_market.factors[group].live_names
    ]


def factor_keys(base_market: BaseMarket) -> set[str]:
    """Every key that names some of its factors."""
    groups = base_market.factors
    return {key for group in groups for keys in keys_of(base_market, group) for key in keys}


def chosen_shocks(base_market: BaseMarket, sizes: Mapping[str, float]) -> tuple[Shocks, set[str]]:
    """The narrowest key that fits a factor counts. Rates and credit move by the size, and prices
    and vols by that share of themselves. Also returns the keys that fit nothing."""
    wanted = {key.upper(): size for key, size in sizes.items()}
    shocks, unused = {}, set(wanted)
    for group, layout in base_market.factors.items():
        if group.type in SMILE_SHAPES:
            continue
        # Where an issuer has a spread, that takes the shock to its credit.
        has_spread = (
            group.type == HAZARD_RATE
            and FactorGroup(CREDIT_SPREAD, group.id) in base_market.factors
        )
        moves = np.zeros((layout.is_live.sum(), 1))
        for series, keys in enumerate(keys_of(base_market, group)):
            named_by = keys[:1] if has_spread or group.type == RECOVERY else keys
            fitting = [key for key in named_by if key in wanted]
            moves[series] = wanted[fitting[0]] if fitting else 0.0
            unused -= set(fitting)
        is_absolute = group.type.shock in ("rate", "absolute")
        with np.errstate(divide="ignore"):
            shocks[group] = moves if is_absolute else np.log1p(moves)
    return shocks, {key for key in sizes if key.upper() in unused}


def period_moves(base_market: BaseMarket, period: History) -> Shocks:
    """[series, day]: the period's daily moves on today's tenors and nodes; NaN if it has none."""
    factors = base_market.factors
    return {group: period.on(group, layout, factors).moves.T for group, layout in factors.items()}


def period_shocks(base_market: BaseMarket, period: History) -> tuple[Shocks, list[FactorGroup]]:
    """Also returns the groups that had no move on some of its days, and stand still on those."""
    moves = period_moves(base_market, period)
    incomplete = [
        group for group in moves if np.isnan(moves[group]).any() and group.type not in SMILE_SHAPES
    ]
    return {group: np.nan_to_num(one) for group, one in moves.items()}, incomplete
