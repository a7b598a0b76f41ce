"""Recognising the swap that a desk has booked for an exercised swaption."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from tailbook.engine.instruments.instruments import Instruments
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.products.trades import Trades
from tailbook.engine.time.dates import NO_DAY


@dataclass(frozen=True)
class BookedSwaps:
    """Versions of trades that may be the swap of an exercised option. Those that have since been
    amended or closed are among them, or the option would come back to life."""

    trades: Trades
    names: NDArray[np.object_]
    book: Ints
    first_day: Ints  # of the trade, in any version; NO_DAY if it is not known
    held_until: Ints

    def __len__(self) -> int:
        return len(self.names)

    def of_group(self, pricing_group: int) -> "BookedSwaps":
        rows = np.flatnonzero(self.trades.pricing_group == pricing_group)
        return BookedSwaps(*(getattr(self, one.name)[rows] for one in fields(self)))


def _terms(instruments: Instruments, one: int, book: Ints) -> tuple[float, ...]:
    positions, legs = instruments.positions, instruments.legs[0]
    start = instruments.underlying.coupons.start[legs.coupons[legs.of_instrument[one]]]
    size, strike = positions.notional[one] * positions.sign[one], positions.strike[one]
    return book[positions.trade[one]], size, strike, start, instruments.maturity[one]


def deliveries(
    instruments: Instruments,
    book: Ints,
    swaps: BookedSwaps,
    resolved: Instruments,
    options: Ints,
) -> Iterator[tuple[int, str]]:
    """Each option whose swap was booked, with that trade. One that was there before the expiry is
    a position of its own. `resolved` are the instruments of `swaps`."""
    alike, taken = defaultdict(list), set()
    for one in np.flatnonzero(resolved.expiry == NO_DAY).tolist():
        alike[_terms(resolved, one, swaps.book)].append(resolved.positions.trade[one])
    for option in options.tolist():
        expiry = instruments.expiry[option]
        for swap in alike[_terms(instruments, option, book)]:
            is_new = swaps.first_day[swap] == NO_DAY or swaps.first_day[swap] >= expiry
            if is_new and swaps.held_until[swap] > expiry and swaps.names[swap] not in taken:
                taken.add(swaps.names[swap])
                yield option, swaps.names[swap]
                break
