"""Business days, as look-up tables over the `holidays` package."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

import holidays
import numpy as np
from dateutil.easter import easter

from tailbook.engine.numerics.arrays import Bools, Ints
from tailbook.engine.time.dates import MONTH_OF_DAY, to_day

# The holiday rules end here; later years have weekends only.
_YEARS = range(1970, 2101)
_THURSDAY = 3


def _market(code: str) -> Iterable[date]:
    return holidays.financial_holidays(code, years=_YEARS)


def _sofr() -> Iterable[date]:
    # The bond market opens on a Good Friday that brings the jobs report, but SOFR is not fixed.
    return [*_market("XSIF"), *(easter(year) - timedelta(days=2) for year in _YEARS)]


def _zurich() -> Iterable[date]:
    # Banks settle on the two December eves on which the exchange is shut.
    return [day for day in _market("XSWX") if (day.month, day.day) not in {(12, 24), (12, 31)}]


_NAMED: dict[str, Callable[[], Iterable[date]]] = {
    "US_SIFMA": lambda: _market("XSIF"),
    "US_SOFR": _sofr,
    "NYSE": lambda: _market("XNYS"),
    "TARGET": lambda: _market("XECB"),
    "LONDON": lambda: holidays.country_holidays("GB", subdiv="ENG", years=_YEARS),
    "ZURICH": _zurich,
    "TOKYO": lambda: holidays.country_holidays("JP", years=_YEARS, categories=("public", "bank")),
    "WEEKDAYS": list,
}


@dataclass(frozen=True)
class Calendar:
    is_open: Bools  # [day]
    open_days: Ints
    open_before: Ints  # [day]: how many business days precede it

    def following(self, days: Ints | int) -> Ints:
        return self.open_days[self.open_before[days]]

    def preceding(self, days: Ints | int) -> Ints:
        return self.open_days[self.open_before[days + 1] - 1]

    def modified_following(self, days: Ints) -> Ints:
        later = self.following(days)
        return np.where(MONTH_OF_DAY[later] == MONTH_OF_DAY[days], later, self.preceding(days))

    def advance(self, days: Ints | int, business_days: int) -> Ints:
        """So many business days later, or earlier; zero gives the following business day."""
        if business_days > 0:
            return self.open_days[self.open_before[days + 1] - 1 + business_days]
        return self.open_days[np.maximum(self.open_before[days] + business_days, 0)]

    def count(self, after: Ints | int, until: Ints | int) -> Ints:
        """Business days later than `after`, up to and including `until`."""
        return self.open_before[until + 1] - self.open_before[after + 1]

    def between(self, first: int, last: int) -> Ints:
        return self.open_days[self.open_before[first] : self.open_before[last + 1]]


def _holidays(name: str) -> Iterable[date]:
    if name in _NAMED:
        return _NAMED[name]()
    if name in holidays.list_supported_financial():
        return _market(name)
    if name in holidays.list_supported_countries():
        return holidays.country_holidays(name, years=_YEARS)
    raise ValueError(
        f"unknown calendar {name!r}: use {', '.join(_NAMED)}, "
        "a country code such as SE or a market code such as XTSE"
    )


@cache
def calendar(name: str) -> Calendar:
    """A named calendar; `A+B` is open when both are."""
    is_open = (np.arange(len(MONTH_OF_DAY)) + _THURSDAY) % 7 < 5
    for part in name.split("+"):
        is_open[[day for day in map(to_day, _holidays(part.strip())) if day >= 0]] = False
    return Calendar(is_open, np.flatnonzero(is_open), np.cumsum(is_open) - is_open)
