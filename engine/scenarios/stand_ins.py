"""The moves of a risk factor on days when it has none: by another route, or of its proxy."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tailbook.engine.market.factors import (
    CREDIT_SPREAD,
    CREDIT_TYPES,
    CURVE,
    DISCOUNT_CURVE,
    HAZARD_RATE,
    RECOVERY,
    SMILE_LEVEL,
    SMILE_SHAPES,
    SPOT,
    FactorGroup,
)
from tailbook.engine.market.gaps import borrow_moves
from tailbook.engine.market.ids import DiscountId
from tailbook.engine.market.market import Market
from tailbook.engine.market.proxies import DISCOUNTING, FactorKey, Proxies
from tailbook.engine.notices import Notice, Severity
from tailbook.engine.numerics.arrays import Bools, Floats
from tailbook.engine.numerics.grid import Grid
from tailbook.engine.scenarios.base_market import Layout, layout_of

# A spread is a hazard rate times this, at the market's standard recovery of 40%.
LOSS_GIVEN_DEFAULT = 0.6
Check = Literal["fx_route", "proxy"]
# Groups whose moves, each times its weight, add up to a move.
Mix = dict[FactorGroup, float]


@dataclass(frozen=True)
class StandIn:
    """One source of moves. Its arrays are [move, series]."""

    check: Check
    name: str
    groups: tuple[FactorGroup, ...]
    is_wanted: Bools
    is_used: Bools


@dataclass(frozen=True)
class GroupMoves:
    """[move, series]; NaN on a day when no series of the group has a move."""

    moves: Floats
    is_borrowed: Bools  # the series has no move of its own
    stand_ins: tuple[StandIn, ...] = ()

    def notices(
        self, day: int, key: FactorKey, moves: slice, series: Bools | slice, where: str
    ) -> Iterator[Notice]:
        counts: dict[tuple[Check, str], int] = defaultdict(int)
        for one in self.stand_ins:
            counts[one.check, one.name] += int(one.is_used[moves][:, series].any(axis=1).sum())
        for (check, name), count in counts.items():
            if count:
                severity: Severity = "warning" if check == "proxy" else "info"
                detail = f"in {where} it lacks {count:,} of its moves, and takes those of {name}"
                yield Notice(day, "scenarios", str(key), check, severity, "filled", detail)


def key_of(market: Market, group: FactorGroup, series: str = "") -> FactorKey:
    """The narrowest key of a group, or of one of its series."""
    point = "" if series == group.name else series.removeprefix(f"{group.name} ").upper()
    bucket = f"{DISCOUNTING} {point}".strip() if group.type == DISCOUNT_CURVE else point
    return FactorKey(market.risk_class(group), group.name, bucket)


def has_one_credit_quote(group: FactorGroup, beside: Container[FactorGroup]) -> bool:
    """False for an issuer that is priced from both a spread and a hazard rate."""
    return not all(FactorGroup(one, group.id) in beside for one in (CREDIT_SPREAD, HAZARD_RATE))


@dataclass(frozen=True)
class StandIns:
    market: Market
    proxies: Proxies
    own: Callable[[FactorGroup], GroupMoves]  # the moves that a group has by its own quotes

    def _routes(self, symbol: str) -> Iterator[tuple[str, Mix]]:
        for route in self.market.routes(symbol):
            mix: Mix = {FactorGroup(SPOT, name): power for name, power in route.items()}
            yield " and ".join(route), mix

    def _mixes(self, group: FactorGroup, like: FactorKey, *, is_alone: bool) -> list[Mix]:
        """What `like` may mean for this group, by preference."""
        if group.type == SPOT:
            return [mix for _, mix in self._routes(like.market)]
        if group.type in CREDIT_TYPES:
            # A spread and a hazard rate serve for each other, but one move must not count twice.
            ratio = {CREDIT_SPREAD: LOSS_GIVEN_DEFAULT, HAZARD_RATE: 1 / LOSS_GIVEN_DEFAULT}
            weight = ratio.get(group.type, 0.0) * is_alone
            others = (one for one in CREDIT_TYPES if one not in (group.type, RECOVERY))
            same: Mix = {FactorGroup(group.type, like.market): 1.0}
            return [same, *({FactorGroup(one, like.market): weight} for one in others)]
        if group.type.source == "series":
            return [{FactorGroup(group.type, like.market): 1.0}]
        index = self.market.standard_index(like.market)
        if group.type.source == "cube":
            return [{FactorGroup(group.type, index): 1.0}]
        curve: Mix = {FactorGroup(CURVE, index): 1.0}
        discounting: Mix = {FactorGroup(DISCOUNT_CURVE, DiscountId.domestic(like.market)): 1.0}
        if like.bucket.startswith(DISCOUNTING):
            return [discounting]
        return [discounting, curve] if group.type == DISCOUNT_CURVE and not like.bucket else [curve]

    def _moves_at(self, source: FactorGroup, bucket: str, layout: Layout) -> Floats:
        """[move, series of `layout`], from the points of `source` that have moves of their own."""
        theirs = layout_of(self.market, source, 0)
        shape = len(self.market.days) - 1, len(layout.names)
        if not (theirs and theirs.names):
            return np.full(shape, np.nan)
        leading = FactorGroup(SMILE_LEVEL, source.id) if source.type in SMILE_SHAPES else source
        moves = np.where(self.own(leading).is_borrowed, np.nan, self.own(source).moves)
        if bucket not in ("", DISCOUNTING):
            is_named = [key_of(self.market, source, name).bucket == bucket for name in theirs.names]
            moves = moves[:, is_named] if any(is_named) else np.full(shape, np.nan)
        elif theirs.grid and layout.grid:
            both = Grid(
                np.append(theirs.grid.rows, layout.grid.rows),
                np.append(theirs.grid.columns, layout.grid.columns),
            )
            wide = np.hstack([moves, np.full(shape, np.nan)])
            moves = borrow_moves(wide, both)[:, len(theirs.names) :]
        return np.broadcast_to(moves, shape)

    def _proxy_of(self, key: FactorKey) -> tuple[FactorKey, int] | None:
        """The key of the proxy that applies, and its sign: a pair may be named upside down."""
        choices = [(one, 1) for one in key.wider]
        if key.risk_class == "fx":
            choices.insert(1, (key._replace(market=key.market[3:] + key.market[:3]), -1))
        return next((choice for choice in choices if choice[0] in self.proxies), None)

    def _chain(self, factor: FactorKey, sign: int) -> Iterator[tuple[FactorKey, int]]:
        """A proxy, then its own proxy, and so on."""
        seen = set()
        found: tuple[FactorKey, int] | None = (factor, 1)
        while found and found[0] not in seen:
            seen.add(found[0])
            like, sign = self.proxies[found[0]], sign * found[1]
            yield like, sign
            found = self._proxy_of(like)

    def completed(
        self,
        group: FactorGroup,
        layout: Layout,
        own: Callable[[FactorGroup], GroupMoves],
        *,
        is_alone: bool,
    ) -> GroupMoves:
        """`own` has the points of `layout`; for `is_alone`, see `has_one_credit_quote`."""
        market, found = self.market, own(group)
        is_pair = group.type == SPOT and market.is_pair(group.name)
        leading = own(FactorGroup(SMILE_LEVEL, group.id)) if group.type in SMILE_SHAPES else found
        if not ((is_pair or self.proxies) and leading.is_borrowed.any()):
            return found
        moves, stand_ins = found.moves.copy(order="K"), []

        def fill(
            check: Check, name: str, mix: Mix, bucket: str, sign: int, is_wanted: Bools
        ) -> Bools:
            """Returns what is still wanted."""
            if not is_wanted.any():
                return is_wanted
            parts = (weight * self._moves_at(one, bucket, layout) for one, weight in mix.items())
            theirs = sign * sum(parts, np.zeros(moves.shape))
            is_used = is_wanted & ~np.isnan(theirs)
            moves[is_used] = theirs[is_used]
            stand_ins.append(StandIn(check, name, tuple(mix), is_wanted, is_used))
            return is_wanted & ~is_used

        is_lacking = np.isnan(leading.moves)
        for name, mix in self._routes(group.name) if is_pair else ():
            if group not in mix:
                is_lacking = fill("fx_route", name, mix, "", 1, is_lacking)
        by_proxy: dict[tuple[FactorKey, int], list[int]] = defaultdict(list)
        for series, name in enumerate(layout.names):
            if chosen := self._proxy_of(key_of(market, group, name)):
                by_proxy[chosen].append(series)
        for (factor, sign), columns in by_proxy.items():
            # A proxy for one point comes before its neighbours.
            is_point = factor.bucket not in ("", DISCOUNTING)
            is_wanted = np.zeros_like(is_lacking)
            is_wanted[:, columns] = (leading.is_borrowed if is_point else is_lacking)[:, columns]
            for like, like_sign in self._chain(factor, sign):
                for mix in self._mixes(group, like, is_alone=is_alone):
                    is_wanted = fill("proxy", str(like), mix, like.bucket, like_sign, is_wanted)
        is_borrowed = found.is_borrowed.copy()
        for one in stand_ins:
            is_borrowed &= ~one.is_used
        return GroupMoves(moves, is_borrowed, tuple(stand_ins))
