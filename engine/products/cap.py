"""A cap: a strip of options on the currency's index."""

import numpy as np

from tailbook.engine.instruments.instruments import Instruments, Positions
from tailbook.engine.instruments.swaps import caplets
from tailbook.engine.numerics.arrays import owners_of
from tailbook.engine.products.product import Product, ReferenceData
from tailbook.engine.products.swap import start_and_maturity
from tailbook.engine.products.trades import Trades
from tailbook.engine.time.schedules import single_periods


def resolve(trades: Trades, reference: ReferenceData) -> Instruments:
    """A cap on a term index that starts at spot leaves out its first period, already fixed."""
    convention, index = reference.convention, reference.index
    start, maturity = start_and_maturity(trades, reference)
    strip = convention.floating_legs(start, maturity, convention.caplet_months)
    keep = np.ones(len(strip.end), dtype=np.bool_)
    if not index.is_overnight:
        keep[strip.offsets[:-1][trades.start.is_absent & (strip.counts > 1)]] = False
    trade = owners_of(strip.counts)[keep]
    positions = Positions._make(column[trade] for column in trades.positions)
    periods = single_periods(strip.start[keep], strip.end[keep], index.day_count)
    return caplets(positions, periods, index)


PRODUCT = Product(
    name="cap",
    resolve=resolve,
    underlying="index",
    required=("maturity", "strike"),
    first_date="start",
    sides=("payer", "call"),
    has_options=True,
)
