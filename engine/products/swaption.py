"""A European swaption, settled physically or in cash."""

import numpy as np

from tailbook.engine.instruments.instruments import Instruments
from tailbook.engine.instruments.swaps import swaptions
from tailbook.engine.products.product import Product, ReferenceData
from tailbook.engine.products.swap import start_after
from tailbook.engine.products.trades import Trades
from tailbook.engine.time.calendars import calendar


def resolve(trades: Trades, reference: ReferenceData) -> Instruments:
    convention = reference.convention
    unadjusted = trades.expiry.counted_from(np.full(len(trades), reference.day))
    expiry = calendar(convention.calendar).modified_following(unadjusted)
    start = start_after(trades, expiry, convention)
    legs = convention.both_legs(start, trades.maturity.counted_from(start))
    return swaptions(
        trades.positions, *legs, reference.index, expiry=expiry, is_physical=trades.is_physical
    )


PRODUCT = Product(
    name="swaption",
    resolve=resolve,
    underlying="index",
    required=("side", "expiry", "maturity", "strike"),
    first_date="expiry",
    # A call on a rate is a payer, but a "call" swaption is a receiver to a bond desk.
    sides=("payer", "receiver"),
    has_options=True,
    other_names=("european_swaption",),
)
