"""10,000 distinct dated swaptions under 250 scenarios on one core, beside QuantLib.

Both sides bootstrap each scenario's curve from the same par rates, interpolate the same SABR
nodes and price by Bachelier's formula. QuantLib is timed on a sample of trades in two ways, with
its instruments and with its bare formulas. Its bootstraps are counted once for the whole book, as
they would be; building its trades is not counted at all, while our time includes the schedules. It
has no Obłój form, so that formula runs in Python.
"""

import platform
import time
from functools import partial

import numba
import numpy as np
import QuantLib as ql  # noqa: N813
from llvmlite.binding import get_host_cpu_name
from measuring import peak_gigabytes, result, side_by_side
from plain_loop import plain_values

from support.markets import (
    TENORS,
    cube_of,
    generated_history,
    rates_model,
    resolved,
    scenario_set,
    trades_of,
    values_of,
)
from support.peers import PeerMarket, printed_sabr_vol, ql_date
from tailbook.engine.numerics.threads import ordered_map
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import to_date

TRADES, SCENARIOS, SAMPLE, NOTIONAL = 10_000, 250, 200, 1e6
MODEL = rates_model("EUR")


def random_terms(today):
    random = np.random.default_rng(0)
    expiries = calendar("TARGET").between(today + 30, today + 3650)
    return [
        (
            int(random.choice(expiries)),
            int(random.integers(1, 21)),
            round(random.uniform(0.01, 0.05), 6),
            bool(random.integers(2)),
        )
        for _ in range(TRADES)
    ]


def prepared(history, trades):
    market = scenario_set(history)
    return resolved(trades, market, MODEL), market


def ours(history, trades, threads=1):
    """Every trade's value in every scenario, handed over a chunk at a time as in a run."""
    portfolio, market = prepared(history, trades)
    for _ in portfolio.values(market, threads):
        pass


@numba.njit(nogil=True)
def pure_compute(_):
    """It keeps the vector units busy, and needs no memory."""
    x = np.linspace(0.0, 1.0, 256)
    for _ in range(20_000):
        for s in range(len(x)):
            x[s] = 1.0 / (1.0 + x[s] * (0.5 + x[s] * (0.25 + x[s] * 0.125)))
    return x


def compare_loops(history, trades, values):
    plain, mine = side_by_side(
        [lambda: plain_values(*prepared(history, trades)), lambda: ours(history, trades)]
    )
    gap = np.abs(plain_values(*prepared(history, trades)) - values).max() / NOTIONAL
    detail = (
        f"{mine * 1e3:.0f} ms against {plain * 1e3:.0f} ms; values differ by {gap:.0e} of notional"
    )
    result("Times as fast as a plain numba loop", plain / mine, at_least=3, detail=detail)
    assert gap < 1e-8


def compare_threads(history, trades, market, values):
    book = resolved(trades, market, MODEL)
    assert np.array_equal(values_of(book, market, threads=2), values)
    works = (
        lambda threads: ours(history, trades, threads),
        lambda threads: sum(1 for _ in book.values(market, threads)),
        lambda threads: list(ordered_map(pure_compute, range(8), threads)),
    )
    seconds = side_by_side([partial(work, threads) for work in works for threads in (1, 2)], 15)
    whole, kernel, pure = np.divide(seconds[::2], seconds[1::2])
    detail = f"The revaluation alone gains {kernel:.2f}, and a pure compute loop {pure:.2f}"
    result("Two threads, times as fast as one", whole, at_least=min(1.7, pure), detail=detail)


class Peer:
    def __init__(self, history, market, terms):
        rates = history.curves.par_rates
        self.states = [rates[-1] + move for move in (0, *np.diff(rates, axis=0))]
        self.market, self.terms = PeerMarket("EUR", market.day, TENORS, rates[-1]), terms
        self.years = [(expiry - market.day) / 365 for expiry, *_ in terms]
        blend = cube_of(market).nodes.blend(
            np.array(self.years), np.array([float(t[1]) for t in terms])
        )
        self.smiles = np.stack(
            [blend.of(x) for x in vars(cube_of(market).smiles).values()], 2
        ).tolist()
        self.vols = [ql.SimpleQuote(0.0) for _ in terms]
        self.trades = [
            self.market.swaption(ql_date(expiry), tenor, strike, NOTIONAL, payer, vol)
            for (expiry, tenor, strike, payer), vol in zip(terms, self.vols, strict=True)
        ]
        self.legs = [
            (
                swap.startDate(),
                [(c.date(), ql.as_coupon(c).accrualPeriod()) for c in swap.fixedLeg()],
            )
            for swap, _ in self.trades
        ]

    def vol(self, trade, state, forward):
        alpha, rho, nu = self.smiles[trade][state]
        return printed_sabr_vol(
            forward, self.terms[trade][2], self.years[trade], alpha, 0.5, rho, nu, 0.03
        )

    def with_instruments(self, trade, state):
        swap, swaption = self.trades[trade]
        self.vols[trade].setValue(self.vol(trade, state, swap.fairRate()))
        return swaption.NPV()

    def with_formulas(self, trade, state):
        (start, coupons), discount = self.legs[trade], self.market.curve.discount
        annuity = sum(accrual * discount(day) for day, accrual in coupons)
        forward = (discount(start) - discount(coupons[-1][0])) / annuity
        _, _, strike, payer = self.terms[trade]
        deviation = self.vol(trade, state, forward) * self.years[trade] ** 0.5
        side = ql.Option.Call if payer else ql.Option.Put
        return NOTIONAL * ql.bachelierBlackFormula(side, strike, forward, deviation, annuity)

    def timed(self, price):
        """Its values, and the seconds that the whole book would take."""
        values, curves, pricing = np.empty((len(self.terms), len(self.states))), 0.0, 0.0
        for state, rates in enumerate(self.states):
            started = time.perf_counter()
            self.market.move_to(rates)
            self.market.curve.discount(1.0)
            built = time.perf_counter()
            values[:, state] = [price(trade, state) for trade in range(len(self.terms))]
            curves, pricing = curves + built - started, pricing + time.perf_counter() - built
        return values, curves + pricing * TRADES / len(self.terms)


def generated_book():
    history = generated_history(MODEL, count=SCENARIOS + 1)
    terms = random_terms(int(history.days[-1]))
    assert len(set(terms)) == TRADES
    sides = {True: "payer", False: "receiver"}
    rows = (
        f"swaption,{sides[payer]},{NOTIONAL},{to_date(expiry)},,{tenor}Y,{strike}"
        for expiry, tenor, strike, payer in terms
    )
    return history, terms, trades_of(*rows)


def quantlib_seconds():
    """For all the trades, the faster way."""
    history, terms, _ = generated_book()
    peer = Peer(history, scenario_set(history), terms[:SAMPLE])
    return min(peer.timed(price)[1] for price in (peer.with_instruments, peer.with_formulas))


def main():
    history, terms, trades = generated_book()
    market = scenario_set(history)
    values = values_of(resolved(trades, market, MODEL), market)
    print(f"{get_host_cpu_name()}, Python {platform.python_version()}, QuantLib {ql.__version__}")
    peer, mine, theirs, gap = Peer(history, market, terms[:SAMPLE]), [], [], 0.0
    for price in (peer.with_instruments, peer.with_formulas) * 3:
        found, seconds = peer.timed(price)
        theirs.append(seconds)
        mine += side_by_side([lambda: ours(history, trades)])
        gap = max(gap, np.abs(np.diff(found - values[:SAMPLE])).max() / NOTIONAL)
    seconds, by_way = np.median(mine), np.median(np.reshape(theirs, (-1, 2)), axis=0)
    instruments, formulas, rate = TRADES * SCENARIOS / np.append(by_way, seconds)
    detail = (
        f"{rate:,.0f} revaluations a second against {instruments:,.0f} by instruments and "
        f"{formulas:,.0f} by formulas; P&L differs by {gap:.0e} of notional; "
        f"{peak_gigabytes():.2f} GB"
    )
    result(
        "Revaluation, times QuantLib's rate", by_way.min() / seconds, at_least=2000, detail=detail
    )
    assert gap < 1e-8
    compare_loops(history, trades, values)
    compare_threads(history, trades, market, values)


if __name__ == "__main__":
    main()
