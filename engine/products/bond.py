"""A fixed-coupon bond (Roncalli, Examples 15 and 17). Its value includes accrued interest."""

import numpy as np

from tailbook.engine.instruments.cash_flows import CashFlows, Coupons, Payments
from tailbook.engine.instruments.instruments import Instruments
from tailbook.engine.notices import Failure
from tailbook.engine.numerics.arrays import offsets_of, owners_of
from tailbook.engine.products.product import Product, ReferenceData
from tailbook.engine.products.trades import Trades
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import MONTH_OF_DAY, add_months
from tailbook.engine.time.schedules import Schedules

_INVALID = "a bond needs a coupon rate as its strike, and to mature after it starts"


def resolve(trades: Trades, reference: ReferenceData) -> Instruments:
    """Coupons roll back from maturity, each for its share of a year, paid on the following
    business day. A short first one is for its share of the days (ACT/ACT ICMA). After a default,
    the recovery is paid at maturity."""
    day, count = reference.day, len(trades)
    start = trades.start.counted_from(np.full(count, day))
    maturity, months = trades.maturity.counted_from(start), trades.coupon_months
    # A dated bond with no start has been paying for ever; a year back holds all that is unpaid.
    start = np.where(
        trades.start.is_absent & trades.maturity.is_date, np.minimum(day, maturity) - 366, start
    )
    counts = np.maximum(MONTH_OF_DAY[maturity] - MONTH_OF_DAY[start], 0) // months + 1
    offsets, bond = offsets_of(counts), owners_of(counts)
    before_end = (offsets[bond + 1] - 1 - np.arange(len(bond))) * months[bond]
    due = add_months(maturity[bond], -before_end)
    since = add_months(maturity[bond], -before_end - months[bond])
    share = np.clip((due - np.maximum(since, start[bond])) / (due - since), 0, 1)
    periods = Schedules(offsets, since, due, months[bond] / 12 * share)
    following = calendar(reference.convention.calendar).following
    coupons = Coupons.of(periods, rate=trades.strike)._replace(pay_day=following(due))
    principal = Payments(
        instrument=np.repeat(np.arange(count), 2),
        pay_day=np.repeat(following(maturity), 2),
        amount=np.ones(2 * count),
        is_recovery=np.tile([False, True], count),
    )
    invalid = np.flatnonzero((maturity <= start) | trades.strike_is_offset).tolist()
    return Instruments(
        trades.positions,
        CashFlows(coupons, principal),
        failures=tuple(Failure(trade, "invalid_trade", _INVALID) for trade in invalid),
    )


PRODUCT = Product(
    name="bond",
    resolve=resolve,
    underlying="issuer",
    required=("maturity", "strike"),
    first_date="start",
    takes_frequency=True,
)
