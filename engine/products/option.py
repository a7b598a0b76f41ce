"""A European option on a stock or a currency pair."""

from dataclasses import replace

import numpy as np

from tailbook.engine.instruments.instruments import Instruments, Options
from tailbook.engine.products import forward
from tailbook.engine.products.product import Product, ReferenceData
from tailbook.engine.products.trades import Trades


def resolve(trades: Trades, reference: ReferenceData) -> Instruments:
    forwards = forward.resolve(trades, reference)
    return replace(forwards, options=Options(np.arange(len(trades)), forwards.maturity))


PRODUCT = Product(
    name="option",
    resolve=resolve,
    underlying="spot",
    required=("side", *forward.PRODUCT.required),
    first_date="expiry",
    sides=("call", "put"),
    has_options=True,
)
