"""A floor: a cap's options, on the other side."""

from dataclasses import replace

from tailbook.engine.instruments.instruments import Instruments
from tailbook.engine.products import cap
from tailbook.engine.products.product import ReferenceData
from tailbook.engine.products.trades import RECEIVER, Trades


def resolve(trades: Trades, reference: ReferenceData) -> Instruments:
    return cap.resolve(trades.on_side(RECEIVER), reference)


PRODUCT = replace(cap.PRODUCT, name="floor", resolve=resolve, sides=("receiver", "put"))
