"""Independent implementations: QuantLib's curves and instruments, and SABR as it is printed."""

import math

import QuantLib as ql  # noqa: N813

from tailbook.engine.time.dates import to_date

BOND_MARKET = ql.UnitedStates(ql.UnitedStates.GovernmentBond)


def ql_date(day):
    return ql.Date.from_date(to_date(day))


class PeerMarket:
    """USD SOFR or EUR 6M Euribor swaps on a log-linear curve that follows its quotes."""

    def __init__(self, currency, day, tenors, rates):
        self.today = ql.Settings.instance().evaluationDate = ql_date(day)
        ql.IndexManager.instance().clearHistories()
        self.currency = currency
        self.calendar = BOND_MARKET if currency == "USD" else ql.TARGET()
        self.fixed_day_count = (
            ql.Actual360() if currency == "USD" else ql.Thirty360(ql.Thirty360.BondBasis)
        )
        self.quotes = [ql.SimpleQuote(float(rate)) for rate in rates]
        helpers = [self._helper(t, quote) for t, quote in zip(tenors, self.quotes, strict=True)]
        self.curve = ql.PiecewiseLogLinearDiscount(
            self.today, helpers, ql.Actual365Fixed(), ql.IterativeBootstrap(1e-14)
        )
        self.curve.enableExtrapolation()
        self.handle = ql.YieldTermStructureHandle(self.curve)
        self.index = self._index(self.handle)

    def _index(self, *curve):
        if self.currency == "EUR":
            return ql.Euribor6M(*curve)
        return ql.OvernightIndex("SOFR", 0, ql.USDCurrency(), BOND_MARKET, ql.Actual360(), *curve)

    def _helper(self, tenor, quote):
        period, rate = ql.Period(str(tenor)), ql.QuoteHandle(quote)
        if self.currency == "USD":
            return ql.OISRateHelper(
                2, period, rate, self._index(), telescopicValueDates=True, endOfMonth=False
            )
        if tenor.years < 1:
            return ql.DepositRateHelper(
                rate, period, 2, self.calendar, ql.ModifiedFollowing, False, ql.Actual360()
            )
        return ql.SwapRateHelper(
            rate,
            period,
            self.calendar,
            ql.Annual,
            ql.ModifiedFollowing,
            self.fixed_day_count,
            self._index(),
        )

    def move_to(self, rates):
        for quote, rate in zip(self.quotes, rates, strict=True):
            quote.setValue(float(rate))

    def schedule(self, start, end, months):
        following = ql.ModifiedFollowing
        return ql.Schedule(
            start, end, ql.Period(months, ql.Months), self.calendar, following, following,
            ql.DateGeneration.Backward, False,
        )  # fmt: skip

    def swap(self, start, end, strike, notional, payer=True, index=None):
        side, index = ql.Swap.Payer if payer else ql.Swap.Receiver, index or self.index
        annual = self.schedule(start, end, 12)
        if self.currency == "USD":
            swap = ql.OvernightIndexedSwap(
                side,
                notional,
                annual,
                strike,
                ql.Actual360(),
                index,
                0.0,
                0,
                ql.Following,
                self.calendar,
                start > self.today,
            )
        else:
            swap = ql.VanillaSwap(
                side, notional, annual, strike, self.fixed_day_count,
                self.schedule(start, end, 6), index, 0.0, ql.Actual360(),
            )  # fmt: skip
        swap.setPricingEngine(ql.DiscountingSwapEngine(self.handle))
        return swap

    def swaption(self, expiry, years, strike, notional, payer, vol):
        """`vol` is a quote of the normal vol."""
        start = self.calendar.advance(expiry, 2, ql.Days)
        swap = self.swap(start, start + ql.Period(years, ql.Years), strike, notional, payer)
        swaption = ql.Swaption(swap, ql.EuropeanExercise(expiry))
        engine = ql.BachelierSwaptionEngine(self.handle, ql.QuoteHandle(vol), ql.Actual365Fixed())
        swaption.setPricingEngine(engine)
        return swap, swaption


def printed_sabr_vol(
    forward, strike, expiry, alpha, beta, rho, nu, shift, black_shift=None, m=math
):
    """Bogerd 2.46, or 2.47 as corrected, term by term. `m` is math or mpmath. Not for K = F."""
    f, k = forward + shift, strike + shift
    integral = m.log(f / k) if beta == 1 else (f ** (1 - beta) - k ** (1 - beta)) / (1 - beta)
    z = nu / alpha * integral
    x = m.log((m.sqrt(1 - 2 * rho * z + z * z) + z - rho) / (1 - rho))
    mean = (f * k) ** ((1 - beta) / 2)
    i1 = (
        beta * (beta - 2) / 24 * alpha**2 / mean**2
        + beta * alpha * rho * nu / (4 * mean)
        + (2 - 3 * rho**2) / 24 * nu**2
    )
    if black_shift is None:
        return nu * (forward - strike) / x * (1 + i1 * expiry)
    fb, kb = forward + black_shift, strike + black_shift
    i1 += alpha**2 * (f * k) ** beta / (24 * fb * kb)
    return nu * m.log(fb / kb) / x * (1 + i1 * expiry)
