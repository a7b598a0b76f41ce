"""Bogerd's study on real USD data, from the command to stored tables, beside QuantLib.

QuantLib is timed on the scenarios of one day. It bootstraps each scenario's curve once
for all six methods, and is handed its vols: the smiles' moves and the backtests cost it nothing.
"""

import tempfile
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import QuantLib as ql  # noqa: N813
from measuring import command, result, shared_folder, side_by_side

from support.markets import METHODS
from support.peers import PeerMarket
from tailbook import api
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import Period, to_date, to_day

DAYS, SCENARIOS, LAST = 1000, 250, date(2024, 12, 31)


def peer_seconds(folder, trades):
    """For the whole study, the faster way. Its curve of the last day must equal ours."""
    curve = api.query(f"FROM curves WHERE as_of = '{LAST}' ORDER BY maturity", workspace=folder)
    rates = curve["par_rate"].to_numpy()
    market = PeerMarket("USD", to_day(LAST), list(map(Period.parse, curve["tenor"])), rates)
    book = []
    for expiry, tenor in trades["expiry", "maturity"].rows():
        day, vol = (
            market.calendar.advance(market.today, ql.Period(expiry), ql.ModifiedFollowing),
            ql.SimpleQuote(0.01),
        )
        swap, swaption = market.swaption(day, int(tenor[:-1]), 0.04, 1e6, True, vol)
        coupons = [(c.date(), ql.as_coupon(c).accrualPeriod()) for c in swap.fixedLeg()]
        book.append((vol, swaption, swap.startDate(), coupons, (day - market.today) / 365))

    def with_instruments(vols):
        for vol, swaption, *_ in book:
            for value in vols:
                vol.setValue(value)
                swaption.NPV()

    def with_formulas(vols):
        for _, _, start, coupons, years in book:
            annuity = sum(accrual * market.curve.discount(day) for day, accrual in coupons)
            forward = (
                market.curve.discount(start) - market.curve.discount(coupons[-1][0])
            ) / annuity
            for vol in vols:
                ql.bachelierBlackFormula(ql.Option.Call, 0.04, forward, vol * years**0.5, annuity)

    def one_day(price):
        random = np.random.default_rng(1)
        for _ in range(SCENARIOS):
            market.move_to(rates + random.normal(0, 5e-4) + random.normal(0, 2e-5, len(rates)))
            price(random.uniform(0.009, 0.011, len(METHODS)).tolist())

    seconds = side_by_side([partial(one_day, way) for way in (with_instruments, with_formulas)])
    market.move_to(rates)
    factors = [market.curve.discount(ql.Date.from_date(day)) for day in curve["maturity"]]
    assert np.allclose(factors, curve["discount_factor"], rtol=0, atol=1e-10)
    return min(seconds) * DAYS


def main():
    if (shared := shared_folder()) is None:
        print("The study needs the real market data; set TAILBOOK_SHARED to its folder.")
        return
    trades = pl.read_csv(shared / "reference/trades_48_swaptions.csv").filter(book="long")
    first = to_date(int(calendar("US_SIFMA").advance(to_day(LAST), 1 - DAYS)))
    with tempfile.TemporaryDirectory() as name:
        folder = api.init(Path(name))
        trades.write_csv(folder / "trades.csv")
        data = [
            "swap_rates_usd_sofr.csv",
            "swaption_vols_usd_atm.csv.gz",
            "swaption_vols_usd_cube.csv.gz",
        ]
        api.ingest(
            [*(shared / "data" / file for file in data), folder / "trades.csv"], workspace=folder
        )
        command("run", "--date", LAST, "-w", folder)
        grid = ["--black-shifts=3%", "--betas=0.5", "--sabr-shifts=3%", "--methods"]
        window = ["--from", first, "--to", LAST]
        seconds, memory = command("study", *window, *grid, ",".join(METHODS), "-w", folder)
        theirs = peer_seconds(folder, trades)
    detail = f"{seconds:.0f} s against {theirs:,.0f} s; {memory:.2f} GB"
    result(
        "Bogerd's study, times as fast as QuantLib", theirs / seconds, at_least=200, detail=detail
    )


if __name__ == "__main__":
    main()
