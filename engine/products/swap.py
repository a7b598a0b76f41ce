"""A fixed leg against the currency's index, and the dates that other products share with it."""

import numpy as np

from tailbook.engine.instruments.instruments import Instruments
from tailbook.engine.instruments.swaps import swaps
from tailbook.engine.market.conventions import SwapConvention
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.products.product import Product, ReferenceData
from tailbook.engine.products.trades import Trades
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import NO_DAY


def start_after(trades: Trades, struck: Ints, convention: SwapConvention) -> Ints:
    """A start in tenors counts from spot. A written date anchors the roll, holiday or not."""
    start = trades.start.counted_from(convention.spot(struck))
    adjusted = calendar(convention.calendar).modified_following(start)
    return np.where(trades.start.is_date, start, adjusted)


def start_and_maturity(trades: Trades, reference: ReferenceData) -> tuple[Ints, Ints]:
    """A dated trade with no start was struck when it was booked, and any other today."""
    is_dated = trades.maturity.is_date & trades.start.is_absent & (trades.booked != NO_DAY)
    struck = np.where(is_dated, trades.booked, reference.day)
    start = start_after(trades, struck, reference.convention)
    return start, trades.maturity.counted_from(start)


def resolve(trades: Trades, reference: ReferenceData) -> Instruments:
    legs = reference.convention.both_legs(*start_and_maturity(trades, reference))
    return swaps(trades.positions, *legs, reference.index)


PRODUCT = Product(
    name="swap",
    resolve=resolve,
    underlying="index",
    required=("side", "maturity", "strike"),
    first_date="start",
    sides=("payer", "receiver"),
    other_names=("irs", "ois", "interest_rate_swap", "ir_swap"),
)
