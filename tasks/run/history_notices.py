"""What a date says of its exchange rates' routes, and of proxies and calendars that fit nothing."""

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
from tailbook.engine.notices import Notice
from tailbook.engine.scenarios.base_market import layout_of, quotes_of
from tailbook.engine.scenarios.stand_ins import key_of
from tailbook.tasks.risk.scenarios import DayBook
from tailbook.tasks.settings import Settings


def route_notices(book: DayBook) -> Iterator[Notice]:
    """For each quoted exchange rate that the book would use if it had the history."""
    market, row, groups = book.base_market.market, book.base_market.row, book.portfolio.groups
    symbols = {one.currency + market.base_currency for one in groups if one.to_base}
    symbols |= {one.spot.symbol for one in groups if one.spot and one.spot.foreign_currency}
    for symbol in sorted(symbols):
        taken = market.route(symbol, row)
        first = next(
            (one for one in market.routes(symbol) if market.has_history(one, row, 1)), taken
        )
        if first != taken:
            detail = (
                f"it is taken from {' and '.join(taken)}: the quotes of {' and '.join(first)} "
                f"do not cover the last {market.window} days"
            )
            day = book.portfolio.day
            yield Notice(day, "prices", f"fx {symbol}", "fx_route", "info", "ignored", detail)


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


def _unmatched(market: Market, row: int, settings: Settings) -> Iterator[tuple[str, str, str]]:
    quoted = _quoted_keys(market, row)
    prices = {key.market for key in quoted if key.family == SPOT.risk_class}
    for factor, like in parsed(market.proxies).items():
        upside_down = factor._replace(market=factor.market[3:] + factor.market[:3])
        if factor not in quoted and not (factor.risk_class == "fx" and upside_down in quoted):
            yield "proxies", str(factor), "no quote of the scenario window is of this factor"
        is_price = like.family == SPOT.risk_class
        routes = market.routes(like.market) if is_price else ()
        if like not in quoted and not any(route.keys() <= prices for route in routes):
            yield "proxies", str(factor), f"its proxy, {like}, has no quote in the scenario window"
    markets = {key.market for key in quoted}
    markets |= {code for one in markets if market.is_pair(one) for code in (one[:3], one[3:])}
    for name in sorted(settings.market_calendars.keys() - markets):
        yield "market_calendars", name, "no quote of the scenario window is of this market"


def setting_notices(market: Market, row: int, settings: Settings) -> Iterator[Notice]:
    if settings.proxies or settings.market_calendars:
        day = int(market.days[row])
        for section, key, why in _unmatched(market, row, settings):
            name = f"{section}.{key}"
            yield Notice(day, "settings", name, "unused_setting", "warning", "ignored", why)
