"""Shares of a stock, or units of a currency."""

import numpy as np

from tailbook.engine.instruments.cash_flows import CashFlows, Shares
from tailbook.engine.instruments.instruments import Instruments
from tailbook.engine.products.product import Product, ReferenceData
from tailbook.engine.products.trades import Trades
from tailbook.engine.time.dates import NO_DAY


def resolve(trades: Trades, reference: ReferenceData) -> Instruments:
    positions = trades.positions._replace(strike=np.zeros(len(trades)))
    return Instruments(positions, CashFlows(shares=Shares.of(np.full(len(trades), NO_DAY))))


PRODUCT = Product(
    name="stock",
    resolve=resolve,
    underlying="spot",
    required=("underlying",),
    first_date=None,
    other_names=("equity", "share"),
)
