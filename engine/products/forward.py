"""A forward on a stock or a currency pair: a delivery against a payment of the strike."""

import numpy as np

from tailbook.engine.instruments.cash_flows import CashFlows, Payments, Shares
from tailbook.engine.instruments.instruments import Instruments
from tailbook.engine.products.product import Product, ReferenceData
from tailbook.engine.products.trades import Trades
from tailbook.engine.time.calendars import calendar


def resolve(trades: Trades, reference: ReferenceData) -> Instruments:
    today = np.full(len(trades), reference.day)
    expiry, maturity = trades.expiry.counted_from(today), trades.maturity.counted_from(today)
    unadjusted = np.where(trades.expiry.is_absent, maturity, expiry)
    day = calendar(reference.convention.calendar).following(unadjusted)
    return Instruments(
        trades.positions,
        underlying=CashFlows(shares=Shares.of(day)),
        annuity=CashFlows(payments=Payments.of(day)),
    )


PRODUCT = Product(
    name="forward",
    resolve=resolve,
    underlying="spot",
    required=(("expiry", "maturity"), "strike", "underlying"),
    first_date="expiry",
    other_names=("fwd",),
)
