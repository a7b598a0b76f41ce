"""Every product, from files to published values, beside QuantLib."""

import math
from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
import QuantLib as ql  # noqa: N813

from support.markets import TENORS
from support.peers import BOND_MARKET, PeerMarket, ql_date
from support.whole_book import (
    EURO_HOLIDAYS,
    HEADER,
    WHOLE_BOOK,
    WHOLE_SETTINGS,
    whole_market,
    whole_workspace,
)
from support.workspaces import DATES, SETTINGS, dates_of, load, make_workspace, query
from tailbook import api
from tailbook.engine.time.dates import to_day

MARKET, LAST, ACT365 = whole_market(), DATES[-1], ql.Actual365Fixed()
CENT = 0.01


def quote(table, column, day=LAST, **where):
    return MARKET[table].filter(date=day, **where)[column].to_list()


def on(text):
    return ql.Date.from_date(date.fromisoformat(text))


class Peer:
    def __init__(self):
        self.today = ql_date(to_day(LAST))
        self.usd = PeerMarket("USD", to_day(LAST), TENORS, quote("swap_rates", "rate"))
        periods = [ql.Period(str(tenor)) for tenor in TENORS]
        overnight = ql.OvernightIndex("ESTR", 0, ql.EURCurrency(), ql.TARGET(), ql.Actual360())
        self.estr = self.bootstrapped(
            ql.OISRateHelper(
                2, period, rate, overnight, telescopicValueDates=True, endOfMonth=False
            )
            for period, rate in zip(periods, quote("euro_rates", "rate", index="ESTR"), strict=True)
        )
        rules = ql.TARGET(), ql.Annual, ql.ModifiedFollowing, ql.Thirty360(ql.Thirty360.BondBasis)
        self.euribor = self.bootstrapped(
            ql.SwapRateHelper(
                rate,
                period,
                *rules,
                ql.Euribor6M(),
                ql.QuoteHandle(),
                ql.Period("0D"),
                self.estr,
                ql.nullInt(),
                ql.Pillar.MaturityDate,
            )
            if period >= ql.Period("1Y")
            else ql.DepositRateHelper(
                rate, period, 2, ql.TARGET(), ql.ModifiedFollowing, False, ql.Actual360()
            )
            for period, rate in zip(
                periods, quote("euro_rates", "rate", index="Euribor 6M"), strict=True
            )
        )
        ends = [self.today + period for period in periods]
        factors = [
            math.exp(-z * (end - self.today) / 365)
            for z, end in zip(quote("zero_rates", "zero_rate"), ends, strict=True)
        ]
        self.gbp = ql.YieldTermStructureHandle(
            ql.DiscountCurve([self.today, *ends], [1.0, *factors], ACT365)
        )
        self.price = dict(MARKET["prices"].filter(date=LAST)["symbol", "close"].rows())

    def bootstrapped(self, helpers):
        curve = ql.PiecewiseLogLinearDiscount(
            self.today, list(helpers), ACT365, ql.IterativeBootstrap(1e-14)
        )
        return ql.YieldTermStructureHandle(curve)

    def bond(self, face, start, end, coupon, frequency, calendar):
        dates = ql.Schedule(
            on(start),
            on(end),
            ql.Period(frequency),
            calendar,
            ql.Unadjusted,
            ql.Unadjusted,
            ql.DateGeneration.Backward,
            False,
        )
        return ql.FixedRateBond(
            0, face, dates, [coupon], ql.ActualActual(ql.ActualActual.ISMA), ql.Following
        )

    def european(self, symbol, carry, side, strike, expiry):
        years, moneyness = (on(expiry) - self.today) / 365, strike / self.price[symbol]
        near, far = (
            np.interp(moneyness, [0.5, 1.5], quote("option_vols", "vol", symbol=symbol, expiry=e))
            for e in ("3M", "2Y")
        )
        vol = ql.BlackConstantVol(
            self.today, ql.NullCalendar(), np.interp(years, [0.25, 2], [near, far]), ACT365
        )
        process = ql.BlackScholesMertonProcess(
            ql.makeQuoteHandle(self.price[symbol]),
            carry,
            self.usd.handle,
            ql.BlackVolTermStructureHandle(vol),
        )
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(side, strike), ql.EuropeanExercise(on(expiry))
        )
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        return option

    def forward(self, symbol, carry, strike, expiry):
        call, put = (
            self.european(symbol, carry, side, strike, expiry)
            for side in (ql.Option.Call, ql.Option.Put)
        )
        return call.NPV() - put.NPV()

    @property
    def dividends(self):
        return ql.YieldTermStructureHandle(ql.FlatForward(self.today, 0.02, ACT365))


@pytest.fixture(scope="module")
def produced(tmp_path_factory):
    folder = whole_workspace(tmp_path_factory.mktemp("whole"))
    assert not api.backfill(DATES[-4], LAST, workspace=folder).partial
    return folder


@pytest.fixture(scope="module")
def pv(produced):
    return dict(
        query(produced, f"SELECT trade_id, pv FROM valuations WHERE as_of = '{LAST}'").rows()
    )


def test_a_swap_on_euribor_is_discounted_overnight_and_converted(pv, produced):
    peer = Peer()
    fixed, floating = (
        ql.MakeSchedule(
            on("2023-09-20"),
            on("2030-09-20"),
            ql.Period(p),
            calendar=ql.TARGET(),
            convention=ql.ModifiedFollowing,
        )
        for p in ("1Y", "6M")
    )
    swap = ql.VanillaSwap(
        ql.Swap.Receiver,
        1e7,
        fixed,
        0.015,
        ql.Thirty360(ql.Thirty360.BondBasis),
        floating,
        ql.Euribor6M(peer.euribor),
        0.0,
        ql.Actual360(),
    )
    swap.setPricingEngine(ql.DiscountingSwapEngine(peer.estr))
    assert pv["euro-swap"] == pytest.approx(swap.NPV() * peer.price["EURUSD"], abs=CENT)
    curves = query(
        produced,
        f"SELECT role, maturity, discount_factor FROM curves WHERE currency = 'EUR' AND as_of = "
        f"'{LAST}'",
    )
    for role, maturity, factor in curves.rows():
        curve = {"discount": peer.estr, "projection": peer.euribor}[role]
        assert factor == pytest.approx(curve.discount(ql.Date.from_date(maturity)), abs=1e-10)
    assert len(curves) == 2 * len(TENORS)


def test_bonds(pv):
    peer = Peer()
    sterling = peer.price["EURUSD"] / peer.price["EURGBP"]
    gilt = peer.bond(2e6, "2021-10-22", "2029-10-22", 0.04, ql.Semiannual, ql.UnitedKingdom())
    gilt.setPricingEngine(ql.DiscountingBondEngine(peer.gbp))
    assert pv["gilt"] == pytest.approx(gilt.NPV() * sterling, abs=CENT)
    assert pv["foreign-stock"] == pytest.approx(-30000 * peer.price["BRIT"] * sterling, abs=CENT)

    def spread_by(spread):
        curve = ql.ZeroSpreadedTermStructure(peer.usd.handle, ql.makeQuoteHandle(spread))
        return ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve))

    corporate = peer.bond(5e6, "2022-08-10", "2027-06-29", 0.05, ql.Annual, BOND_MARKET)
    corporate.setPricingEngine(spread_by(*quote("credit_spreads", "spread")))
    assert pv["corporate"] == pytest.approx(corporate.NPV(), abs=CENT)

    (hazard,), (recovery,) = (quote("hazard_rates", name) for name in ("hazard_rate", "recovery"))
    risky = peer.bond(3e6, "2020-11-16", "2030-11-16", 0.06, ql.Annual, BOND_MARKET)
    survival = ql.FlatHazardRate(peer.today, ql.makeQuoteHandle(hazard), ACT365)
    risky.setPricingEngine(
        ql.RiskyBondEngine(ql.DefaultProbabilityTermStructureHandle(survival), 0.0, peer.usd.handle)
    )
    end = risky.cashflows()[-1].date()
    recovered = 3e6 * recovery * survival.defaultProbability(end) * peer.usd.curve.discount(end)
    assert pv["risky"] == pytest.approx(risky.NPV() + recovered, abs=CENT)


def test_equity_and_fx_forwards_and_options(pv):
    peer = Peer()
    theirs = {
        "stock": 20000 * peer.price["ACME"],
        "put": 15000 * peer.european("ACME", peer.dividends, ql.Option.Put, 95, "2024-03-15").NPV(),
        "equity-forward": -4000 * peer.forward("ACME", peer.dividends, 104, "2024-06-21"),
        "fx-forward": 3e6 * peer.forward("EURUSD", peer.estr, 1.12, "2024-01-17"),
        "fx-call": -2e6
        * peer.european("EURUSD", peer.estr, ql.Option.Call, 1.1, "2024-02-14").NPV(),
    }
    assert {name: pv[name] for name in theirs} == pytest.approx(theirs, abs=CENT)


def test_a_cap_on_stripped_vols_has_the_price_of_its_flat_vol(pv):
    peer = Peer().usd
    (vol,), spot = quote("cap_vols", "vol", tenor="3Y"), BOND_MARKET.advance(peer.today, 2, ql.Days)
    dates, price = list(peer.schedule(spot, spot + ql.Period("3Y"), 3)), 0.0
    for start, end in pairwise(dates):
        accrual, discount = (end - start) / 360, peer.curve.discount(end)
        forward = (peer.curve.discount(start) / discount - 1) / accrual
        years = (start - peer.today + (end - start) / 3) / 365
        price += ql.bachelierBlackFormula(
            ql.Option.Call, 0.03, forward, vol * years**0.5, accrual * discount
        )
    assert pv["cap"] == pytest.approx(3e7 * price, abs=CENT)


def test_an_options_greeks(produced):
    peer = Peer()
    put, spot = (
        peer.european("ACME", peer.dividends, ql.Option.Put, 95, "2024-03-15"),
        peer.price["ACME"],
    )
    ours = dict(
        query(
            produced,
            f"""SELECT risk_class || ' ' || sensitivity, sum(value) / 15000
        FROM sensitivities WHERE trade_id = 'put' AND as_of = '{LAST}' GROUP BY 1""",
        ).rows()
    )
    assert ours["equity delta"] == pytest.approx(put.delta() * spot / 100, rel=2e-3)
    assert ours["equity gamma"] == pytest.approx(put.gamma() * (spot / 100) ** 2, rel=2e-3)
    assert ours["equity_vol vega"] == pytest.approx(put.vega() / 100, rel=5e-3)


def test_par_rate_deltas_are_those_of_a_bumped_quantlib_curve(produced):
    peer, rates = Peer().usd, np.array(quote("swap_rates", "rate"))
    bond = Peer().bond(5e6, "2022-08-10", "2027-06-29", 0.05, ql.Annual, BOND_MARKET)
    curve = ql.ZeroSpreadedTermStructure(
        peer.handle, ql.makeQuoteHandle(*quote("credit_spreads", "spread"))
    )
    bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
    ours = dict(
        query(
            produced,
            f"""SELECT bucket, value FROM sensitivities WHERE as_of = '{LAST}'
        AND trade_id = 'corporate' AND risk_class = 'rates' AND sensitivity = 'delta'""",
        ).rows()
    )
    for tenor, bump in zip(TENORS, 1e-4 * np.eye(len(TENORS)), strict=True):
        peer.move_to(rates + bump)
        up = bond.NPV()
        peer.move_to(rates - bump)
        assert ours.get(str(tenor), 0) == pytest.approx((up - bond.NPV()) / 2, abs=1e-4)
    assert ours["5Y"] < -500


def test_a_foreign_stocks_scenarios_compound_its_price_and_both_exchange_rates(produced):
    closes = MARKET["prices"].pivot("symbol", index="date").fill_null(strategy="forward")
    returns = closes.select(
        "date",
        pnl=(pl.col("BRIT") * pl.col("EURUSD") / pl.col("EURGBP")).pct_change(),
        acme=pl.col("ACME").pct_change(),
    ).tail(40)
    held = dict(
        query(produced, f"SELECT trade_id, pv FROM valuations WHERE as_of = '{LAST}'").rows()
    )
    ours = query(
        produced,
        f"FROM scenario_pnl WHERE book = 'equity/cash' AND as_of = '{LAST}' ORDER BY scenario",
    )
    assert ours["scenario_date"].equals(returns["date"])
    assert ours["pnl"].to_list() == pytest.approx(
        (held["foreign-stock"] * returns["pnl"] + held["stock"] * returns["acme"]).to_list()
    )


def test_a_foreign_holiday_is_carried_and_listed(tmp_path):
    folder = whole_workspace(tmp_path)
    assert not api.run(EURO_HOLIDAYS[1], workspace=folder).partial
    carried = dates_of(
        folder,
        f"SELECT key FROM data_issues WHERE action = 'carried_forward' AND as_of = "
        f"'{EURO_HOLIDAYS[1]}'",
    )
    assert {"EURUSD", "EUR 5Y", "EUR OIS 5Y"} <= set(carried)


def test_the_explanation_of_the_pnl_holds_a_coupon_and_leaves_little_over(produced):
    explained = query(produced, "FROM pnl_explain WHERE book = 'credit' ORDER BY as_of")
    pv = query(produced, "SELECT pv FROM book_values WHERE book = 'credit' ORDER BY as_of")["pv"]
    short_coupon = 5e6 * 0.05 * (date(2023, 6, 29) - date(2022, 8, 10)).days / 365
    assert (explained["total"] - pv.diff()).to_list()[1:] == pytest.approx(
        [0, short_coupon, 0], abs=1e-6
    )
    assert explained["carry"].abs().max() < 5000
    for book, residual, size in query(
        produced,
        """SELECT book, max(abs(residual)),
        max(abs(rates) + abs(spot) + abs(vol_level)) FROM pnl_explain GROUP BY book""",
    ).rows():
        assert residual < 0.03 * size, book
    stocks = query(
        produced, "FROM pnl_explain JOIN daily_pnl USING (as_of, book) WHERE book = 'equity/cash'"
    )
    assert stocks["spot"].to_list() == pytest.approx(stocks["total"].to_list())
    assert stocks["hypothetical"].to_list() == pytest.approx(stocks["total"].to_list())


def test_coupons_expiries_and_new_trades_in_the_explanation(tmp_path):
    trades = """\
trade_id,book,product,currency,side,notional,expiry,start,maturity,strike,underlying,\
settlement,booked
paying,swap,swap,USD,payer,1e8,,2023-03-29,2023-06-29,1%,,,
caplet,cap,cap,USD,,1e8,,2023-03-29,2024-03-29,1%,,,
expiring,swaption,swaption,USD,payer,1e7,2023-06-29,,5Y,1%,,cash,
call,option,option,USD,call,1000,2023-06-29,,,50,ACME,,
bought,new,stock,USD,,1000,,,,,ACME,,2023-06-29
"""
    folder = whole_workspace(tmp_path, trades=trades)
    api.backfill(DATES[-3], LAST, workspace=folder)
    rows = query(
        folder,
        """SELECT book, max(abs(carry)) AS carry, max(abs(residual)) AS residual,
        max(abs(pv)) AS pv FROM pnl_explain JOIN book_values USING (as_of, book)
        WHERE book NOT IN ('total', 'new') GROUP BY book""",
    )
    assert len(rows) == 4
    # The swap's last night was fixed before rates fell, which a held valuation date cannot know.
    fall = quote("fixings", "rate", DATES[-3])[0] - quote("fixings", "rate", DATES[-2])[0]
    is_swap = pl.col("book") == "swap"
    assert rows.filter(is_swap)["residual"].item() == pytest.approx(fall * 1e8 / 360, rel=2e-3)
    assert (rows["carry"] < 0.005 * rows["pv"]).all()
    assert rows.filter(~is_swap, pl.col("residual") > 0.005 * pl.col("pv")).is_empty()
    new = dates_of(folder, "SELECT new_trades FROM pnl_explain WHERE book = 'new' ORDER BY as_of")
    assert new == pytest.approx([1000 * quote("prices", "close", DATES[-2], symbol="ACME")[0], 0])


def test_the_status_of_a_stock_book_has_the_issues_of_its_history(tmp_path):
    gap = MARKET["prices"]["date"].unique().sort()[-10]
    folder = make_workspace(
        tmp_path,
        SETTINGS,
        HEADER + "a,cash,stock,USD,,100,,,,,ACME,\n",
        prices=MARKET["prices"].filter((pl.col("date") != gap) | (pl.col("symbol") != "ACME")),
        swap_rates=None,
        swaption_vols=None,
        fixings=None,
    )
    api.run(workspace=folder)
    issues = api.status(workspace=folder).filter(section="issue")
    assert (
        issues.filter(pl.col("detail").str.contains("prices missing_quote"))["last"].item() == gap
    )


def test_a_stock_book_needs_no_curve_and_runs_off_for_kva(tmp_path):
    trades = HEADER + "a,cash,stock,USD,,100,,,,,ACME,\nb,cash,stock,USD,,5,,,,,NOBODY,\n"
    settings = SETTINGS.replace("step_ratio = 1.0", "step_ratio = 0.0\nrun_off_days = 140")
    folder = make_workspace(
        tmp_path,
        settings,
        trades,
        prices=MARKET["prices"],
        swap_rates=None,
        swaption_vols=None,
        fixings=None,
    )
    assert api.run(workspace=folder).partial == (LAST,)
    failure = query(folder, "FROM trade_failures WHERE left_out_of = 'all'").row(0, named=True)
    assert (failure["trade_id"], failure["reason"]) == ("b", "missing_market_data")
    assert "no usable NOBODY prices on 2023-06-30" in failure["detail"]
    worst = -query(folder, "SELECT min(pnl) FROM scenario_pnl").item()
    profile = query(folder, "FROM kva_profile WHERE book = 'total' ORDER BY date")
    end = ql.Date.from_date(LAST) + 140
    left = [
        BOND_MARKET.businessDaysBetween(ql.Date.from_date(day), end, False, True)
        for day in profile["date"]
    ]
    assert profile["capital"].to_list() == pytest.approx(worst * np.sqrt(left))
    load(
        folder, "late", MARKET["prices"].filter(symbol="BRIT").with_columns(symbol=pl.lit("NOBODY"))
    )
    assert dates_of(folder, "SELECT as_of FROM stale_dates") == [LAST]
    assert not api.backfill(stale=True, workspace=folder).partial


@pytest.mark.parametrize("is_dated", [False, True])
def test_discount_factors_give_the_figures_of_their_zero_rates(produced, tmp_path, is_dated):
    lengths = {str(tenor): f"{tenor.months}mo" for tenor in TENORS}
    end = pl.col("date").dt.offset_by(pl.col("tenor").replace(lengths))
    factors = MARKET["zero_rates"].select(
        "date",
        "currency",
        maturity=end if is_dated else "tenor",
        discount_factor=(-pl.col("zero_rate") * (end - pl.col("date")).dt.total_days() / 365).exp(),
    )
    folder = whole_workspace(tmp_path, zero_rates=None, factors=factors)
    api.run(workspace=folder)
    value = f"SELECT pv FROM valuations WHERE trade_id = 'gilt' AND as_of = '{LAST}'"
    assert query(folder, value).item() == pytest.approx(query(produced, value).item(), abs=CENT)
    risk = (
        "SELECT value FROM risk_measures "
        f"WHERE book = 'credit' AND measure = 'es' AND as_of = '{LAST}'"
    )
    assert query(folder, risk).item() == pytest.approx(
        query(produced, risk).item(), rel=1e-3 if is_dated else 1e-9
    )


def test_a_correction_makes_stale_only_the_dates_of_books_that_use_it(tmp_path):
    folder = whole_workspace(tmp_path, trades=WHOLE_BOOK.replace("SHAKY", "ACME"))
    api.backfill(DATES[-2], LAST, workspace=folder)
    load(folder, "unused", f"date,issuer,hazard_rate,recovery\n{LAST},SHAKY,4%,40%\n")
    assert dates_of(folder, "SELECT as_of FROM stale_dates") == []
    for name, text in (
        ("vol", "date,symbol,expiry,vol,moneyness\n{},ACME,2Y,0.25,50%\n"),
        ("ois", "date,currency,tenor,rate,index\n{},EUR,7Y,1.5%,ESTR\n"),
    ):
        load(folder, name, text.format(LAST))
        assert dates_of(folder, "SELECT as_of FROM stale_dates") == [LAST]
        assert api.backfill(DATES[-2], LAST, workspace=folder).produced == (LAST,)


def test_trades_that_make_no_sense_fail_by_name(tmp_path):
    bad = {
        "stock,USD,,1,,,,,,": "needs a value in the column underlying",
        "stock,USD,call,1,,,,,ACME,": "cannot have the side call",
        "option,USD,,1,1Y,,,100,ACME,": "needs a value in the column side",
        "option,USD,put,1,1Y,,,-5,ACME,": "strike is not positive",
        "option,GBP,put,1,1Y,,,20,BRIT,": "no usable BRIT option vols",
        "forward,GBP,,1,1Y,,,1.1,EURUSD,": "neither of the two in EURUSD",
        "bond,USD,,1,,,5Y,ATM,,": "needs a coupon rate",
        "bond,USD,,1,,,5Y,5,,": "Check its units",
        "bond,USD,,1,,,5Y,5%,NOBODY,": "no usable NOBODY credit spreads or hazard rates",
        "bond,SEK,,1,,,5Y,5%,,": "SEK has no conventions",
        "stock,SEK,,1,,,,,ACME,": "no usable SEKUSD prices",
        "swap,CHF,payer,1,,,5Y,1%,,": "no usable CHF swap rates",
        "swap,USD,payer,1,,,5Y,1%,,monthly": "only a bond takes a frequency",
    }
    rows = "".join(f"bad{n:02},x,{terms}\n" for n, terms in enumerate(bad))
    folder = whole_workspace(tmp_path, WHOLE_SETTINGS, WHOLE_BOOK + rows)
    assert api.run(workspace=folder).partial == (LAST,)
    found = dates_of(
        folder,
        "SELECT detail FROM trade_failures WHERE left_out_of <> 'daily_pnl' ORDER BY trade_id",
    )
    for detail, expected in zip(found, bad.values(), strict=True):
        assert expected in detail
    assert len(query(folder, "FROM valuations")) == len(WHOLE_BOOK.splitlines()) - 1
