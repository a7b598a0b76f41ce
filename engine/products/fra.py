"""A forward rate agreement: one period of a swap."""

from dataclasses import replace

import numpy as np

from tailbook.engine.instruments.instruments import Instruments, Settlements
from tailbook.engine.instruments.swaps import swaps
from tailbook.engine.products import swap
from tailbook.engine.products.product import ReferenceData
from tailbook.engine.products.trades import Trades
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.schedules import single_periods


def resolve(trades: Trades, reference: ReferenceData) -> Instruments:
    """A term rate is settled at the start. An overnight one is known only at the end."""
    adjust, index = calendar(reference.convention.calendar).modified_following, reference.index
    start, end = map(adjust, swap.start_and_maturity(trades, reference))
    period = single_periods(start, end, index.day_count)
    in_arrears = swaps(trades.positions, period, period, index)
    if index.is_overnight:
        return in_arrears
    return replace(in_arrears, settlements=Settlements(np.arange(len(start)), start))


PRODUCT = replace(
    swap.PRODUCT, name="fra", resolve=resolve, other_names=("forward_rate_agreement",)
)
