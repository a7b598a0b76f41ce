"""The proxies and market calendars of the settings that match no quote."""

from collections.abc import Iterator

import numpy as np

from tailbook.engine.market.factors import (
    CURVE,
    DISCOUNT_CURVE,
    SMILE_LEVEL,
    SPOT,
    FactorGroup,
)
from tailbook.engine.market.ids import IndexId
from tailbook.engine.market.market import Market
from tailbook.engine.market.proxies import FactorKey, parsed
from tailbook.engine.notices import nearest
from tailbook.engine.scenarios.base_market import layout_of, quotes_of
from tailbook.engine.scenarios.stand_ins import key_of
from tailbook.tasks.settings import Settings


def _quoted_keys(market: Market, row: int) -> set[FactorKey]:
    """Every key that names a factor with a quote in the scenario window."""
    rows, keys = slice(max(row - market.window, 0), row + 1), set()
    groups = [
        *market.series,
        *(
            FactorGroup(CURVE if isinstance(c, IndexId) else DISCOUNT_CURVE, c)
            for c in market.curves
        ),
        *(FactorGroup(SMILE_LEVEL, cube) for cube in market.cubes),
    ]
    for group in groups:
        is_cube, layout = group.type == SMILE_LEVEL, layout_of(market, group, row)
        quotes = market.cubes[group.id].atm_vol if is_cube else quotes_of(market, group)
        for series, name in enumerate(layout.names if layout else ()):
            if not np.isnan(quotes[rows, series]).all():
                keys.update(key_of(market, group, name).wider)
    return keys


def unused_proxies(settings: Settings, market: Market, row: int) -> Iterator[tuple[str, str]]:
    """Each key, and why it has no effect."""
    if not (settings.proxies or settings.market_calendars):
        return
    quoted, unquoted = _quoted_keys(market, row), "has no quote in the scenario window"
    names = {str(key) for key in quoted}
    prices = {key.market for key in quoted if key.family == SPOT.risk_class}
    for factor, like in parsed(market.proxies).items():
        upside_down = factor._replace(market=factor.market[3:] + factor.market[:3])
        if factor not in quoted and not (factor.risk_class == "fx" and upside_down in quoted):
            yield f"proxies.{factor}", f"it {unquoted}{nearest(str(factor), names)}"
        routes = market.routes(like.market) if like.family == SPOT.risk_class else ()
        if like not in quoted and not any(route.keys() <= prices for route in routes):
            yield f"proxies.{factor}", f"its proxy, {like}, {unquoted}{nearest(str(like), names)}"
    markets = {key.market for key in quoted}
    markets |= {code for one in markets if market.is_pair(one) for code in (one[:3], one[3:])}
    for name in sorted(settings.market_calendars.keys() - markets):
        yield f"market_calendars.{name}", f"it {unquoted}{nearest(name, markets)}"
