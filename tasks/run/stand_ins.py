"""The proxies and other routes that a date's figures rest on, and the rows that say so."""

from collections.abc import Iterable, Iterator, Mapping

from tailbook.engine.market.factors import SMILE_SHAPES, SPOT, FactorGroup
from tailbook.engine.market.market import Market
from tailbook.engine.notices import Notice
from tailbook.engine.scenarios.base_market import BaseMarket, ShockConvention, layout_of
from tailbook.engine.scenarios.historical import History
from tailbook.engine.scenarios.stand_ins import GroupMoves, key_of
from tailbook.tasks.risk.scenarios import DayBook

# A market's name, one of its groups, and the rows that are read. The name is empty for the
# latest days, that of its test for a past period, and None for the internal models' history.
Use = tuple[str | None, FactorGroup, slice]


class StandInUses:
    def __init__(self, markets: Mapping[str | None, Market], convention: ShockConvention) -> None:
        self._market = markets[""]
        self._histories = {name: History(one, convention) for name, one in markets.items()}

    def _found(self, uses: Iterable[Use], row: int) -> Iterator[tuple[Use, slice, GroupMoves]]:
        market = self._market
        for name, group, rows in uses:
            is_pair = group.type == SPOT and market.is_pair(group.name)
            if rows.stop - rows.start < 2 or group.type in SMILE_SHAPES:
                continue
            # What has left the market today may still be in yesterday's book.
            for day in (row, row - 1) if is_pair or market.proxies else ():
                if (layout := layout_of(market, group, day)) and layout.is_live.any():
                    found = self._histories[name].on(group, layout)
                    yield (name, group, rows), slice(rows.start, rows.stop - 1), found
                    break

    def sources(self, uses: Iterable[Use], row: int) -> Iterator[Use]:
        """Whatever stands in for these, or would if it had the history."""
        for (name, _, rows), moves, found in self._found(uses, row):
            for one in found.stand_ins:
                if one.is_wanted[moves].any():
                    yield from ((name, source, rows) for source in one.groups)

    def notices(self, uses: Iterable[Use], today: BaseMarket) -> Iterator[Notice]:
        """Those of the scenarios come with the scenarios."""
        for (name, group, rows), moves, found in self._found(uses, today.row):
            if name is None:
                where = "the internal models' history of stress"
            elif name:
                where = f"the stress test {name}"
            elif rows.start == today.row - 1:
                where = "the hypothetical P&L"
            elif group not in today.factors:
                where = "XVA's history"
            else:
                continue
            key = key_of(self._market, group)
            yield from found.notices(today.day, key, moves, slice(None), where)


def is_young(market: Market, pair: str, row: int) -> bool:
    """Whether it is quoted, but not over the whole scenario window."""
    route = {pair: 1}
    return market.has_history(route, row, 1) and not market.has_history(route, row, market.window)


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
