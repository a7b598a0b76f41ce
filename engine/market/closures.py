"""The days on which each market is shut. They are no gap in its quotes."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache

import holidays
import numpy as np

from tailbook.engine.numerics.arrays import Bools, Ints
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import to_date, to_day


@cache
def _public_holidays(country: str, year: int) -> tuple[int, ...]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of years for which a lunar holiday is not known
        try:
            return tuple(map(to_day, holidays.country_holidays(country, years=year)))
        except NotImplementedError:
            return ()


@dataclass(frozen=True)
class Closures:
    """A market is a currency, which stands for its curves and its cube, or a symbol."""

    calendars: Mapping[str, str] = field(default_factory=dict)  # by market, where one is set
    currencies: frozenset[str] = frozenset()
    traded_in: Mapping[str, frozenset[str]] = field(default_factory=dict)  # by symbol

    def _followed(self, market: str) -> frozenset[str]:
        """The markets with a calendar of their own, whose holidays are all this one's."""
        if market in self.calendars or market in self.currencies:
            return frozenset([market])
        pair = frozenset([market[:3], market[3:]])
        return pair if pair <= self.currencies else self.traded_in.get(market, frozenset())

    def is_closed(self, market: str, days: Ints) -> Bools:
        is_closed = np.zeros(len(days), dtype=np.bool_)
        for one in self._followed(market) if len(days) else ():
            if one in self.calendars:
                is_closed |= ~calendar(self.calendars[one]).is_open[days]
            else:  # a currency's code starts with its country's
                years = range(to_date(days[0]).year, to_date(days[-1]).year + 1)
                is_closed |= np.isin(days, [d for y in years for d in _public_holidays(one[:2], y)])
        return is_closed

    def reach(self, markets: Iterable[str], days: Ints, open_days: int) -> int:
        """The latest of `days` from which each market is open on so many, or else the first."""
        rows = [len(days) - open_days]
        for market in {self._followed(one): one for one in markets}.values():
            is_open = np.flatnonzero(~self.is_closed(market, days))
            rows.append(is_open[-open_days] if len(is_open) >= open_days else 0)
        return int(days[max(min(rows), 0)])
