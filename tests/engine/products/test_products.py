from datetime import date

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from support.markets import (
    METHODS,
    NODES,
    TENORS,
    cube_of,
    curve_of,
    days_until,
    generated_history,
    history_of,
    rates_model,
    resolved,
    scenario_set,
    trades_of,
    values_of,
    vol_quotes,
)
from support.peers import PeerMarket, printed_sabr_vol, ql_date
from tailbook.engine.market.fixings import Fixings
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import to_date, to_day

VOL = 0.008
CENT = 0.01


class Flat:
    """A Bachelier market with one vol, in our engine and in QuantLib, with the same fixings."""

    def __init__(self, currency, today=date(2023, 6, 15), level=0.02, without=None):
        self.model = rates_model(currency, beta=0.0, default_nu=0.0)
        days = days_until(today, 2, self.model)
        rates = level + np.tile(np.linspace(0, 0.008, len(TENORS)), (2, 1))
        quotes = vol_quotes(np.full((2, len(NODES), 1), VOL), [0])
        self.market = scenario_set(history_of(self.model, days, rates, quotes)[0])
        self.peer = PeerMarket(currency, days[-1], TENORS, rates[-1])
        fixed = calendar(self.model.convention.fixing_calendar).between(
            days[-1] - 500, days[-1] - 1
        )
        fixed = fixed[fixed != (to_day(without) if without else 0)]
        self.fixings = Fixings(fixed, level + 0.01 * np.sin(fixed))
        self.index = ql.Sofr(self.peer.handle) if currency == "USD" else self.peer.index
        for day, rate in zip(fixed, self.fixings.rates, strict=True):
            self.index.addFixing(ql_date(day), rate)

    def book(self, *rows):
        return resolved(trades_of(*rows), self.market, self.model, self.fixings)

    def pv(self, *rows):
        book = self.book(*rows)
        assert book.failures == ()
        return values_of(book, self.market)[:, 0]


def on(text):
    return ql.Date.from_date(date.fromisoformat(text))


@pytest.mark.parametrize(("currency", "level"), [("USD", 0.045), ("EUR", -0.005)])
@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2023-06-20", "2033-06-20"),  # new
        ("2025-01-31", "2031-10-31"),  # forward, with a stub
        ("2020-11-16", "2030-11-16"),  # seasoned, and accruing over Good Friday 2023
        ("2021-06-15", "2026-06-15"),  # paying today
        ("2021-06-16", "2026-06-16"),  # paying tomorrow, with the next term rate already fixed
        ("2018-09-14", "2023-09-14"),  # in its last period
    ],
)
def test_swaps_are_quantlibs(currency, level, start, end):
    flat = Flat(currency, level=level)
    expected = flat.peer.swap(on(start), on(end), 0.015, 1e8, payer=False, index=flat.index).NPV()
    assert flat.pv(f"swap,receiver,1e8,,{start},{end},1.5%") == pytest.approx([expected], abs=CENT)


def test_thursdays_sofr_covers_good_friday_when_that_is_the_valuation_day():
    flat = Flat("USD", today=date(2023, 4, 7))
    thursday, monday, end = (to_day(date(2023, *day)) for day in [(4, 6), (4, 10), (10, 6)])
    growth = 1 + flat.fixings.on(np.array([thursday]))[0] * 4 / 360
    discounts = curve_of(flat.market).discounts(np.array([monday, end]))[:, 0]
    expected = 1e8 * (growth * discounts[0] - discounts[1])
    assert flat.pv("swap,payer,1e8,,2023-04-06,6M,0") == pytest.approx([expected], abs=CENT)


@pytest.mark.parametrize(
    ("currency", "index", "missing"),
    [("USD", "SOFR", date(2023, 4, 5)), ("EUR", "EURIBOR6M", date(2023, 3, 13))],
)
def test_a_missing_fixing_is_named_and_fails_only_its_trade(currency, index, missing):
    flat = Flat(currency, without=missing)
    book = flat.book("swap,payer,1e6,,,5Y,1%", "swap,payer,1e6,,2023-03-15,5Y,1%")
    assert [(f.trade, f.reason, f.detail) for f in book.failures] == [
        (1, "missing_fixing", f"the {index} fixing of {missing} is missing; load it into `fixings`")
    ]
    assert values_of(book, flat.market)[0, 0] > 0


@pytest.mark.parametrize("start", ["2023-12-18", "2023-06-16", "2023-06-15"])
def test_a_fra_is_quantlibs_before_its_fixing_after_it_and_once_settled(start):
    flat = Flat("EUR")
    fra = ql.ForwardRateAgreement(
        flat.index, on(start), ql.Position.Long, 0.01, 1e8, flat.peer.handle
    )
    assert flat.pv(f"fra,payer,1e8,,{start},6M,1%") == pytest.approx([fra.NPV()], abs=CENT)


@pytest.mark.parametrize(("product", "instrument"), [("cap", ql.Cap), ("floor", ql.Floor)])
@pytest.mark.parametrize("start", ["", "2022-03-15", "2024-09-16"])
def test_caps_and_floors_are_quantlibs(product, instrument, start):
    flat = Flat("EUR")
    first = on(start or "2023-06-19")
    leg = ql.IborLeg([1e8], flat.peer.schedule(first, first + ql.Period("6Y"), 6), flat.index)
    peer = instrument(leg if start else leg[1:], [0.022])
    vol = ql.QuoteHandle(ql.SimpleQuote(VOL))
    peer.setPricingEngine(ql.BachelierCapFloorEngine(flat.peer.handle, vol))
    assert flat.pv(f"{product},,1e8,,{start},6Y,2.2%") == pytest.approx([peer.NPV()], abs=CENT)


@pytest.mark.parametrize("start", [date(2023, 9, 15), date(2023, 5, 15)])
def test_a_sofr_caplet_carries_the_variance_of_an_average(start):
    flat = Flat("USD")
    first, last = ql_date(to_day(start)), ql_date(to_day(start)) + ql.Period("3M")
    swap = flat.peer.swap(first, last, 0.021, 1e8, index=flat.index)
    # A move in the short rate at time t reaches the share of the period that is still to come.
    days = np.linspace(0, last - flat.peer.today, 200_001)
    share = np.minimum((days[-1] - days) / (last - first), 1)
    deviation = VOL * np.sqrt(np.trapezoid(share**2, days) / 365)
    premium = ql.bachelierBlackFormula(ql.Option.Call, 0.021, swap.fairRate(), deviation)
    expected = premium * -swap.fixedLegBPS() * 1e4
    assert flat.pv(f"cap,,1e8,,{start},3M,2.1%") == pytest.approx([expected], abs=CENT)


@pytest.mark.parametrize(("currency", "level"), [("USD", 0.045), ("EUR", -0.005)])
@pytest.mark.parametrize("side", ["payer", "receiver"])
@pytest.mark.parametrize(("expiry", "when"), [("2Y", "2025-06-16"), ("2027-02-10", "2027-02-10")])
def test_swaptions_are_quantlibs(currency, level, side, expiry, when):
    flat = Flat(currency, level=level)
    swap, _ = flat.peer.swaption(on(when), 7, 0.0, 1e8, True, ql.SimpleQuote(VOL))
    _, peer = flat.peer.swaption(
        on(when), 7, swap.fairRate() + 0.0025, 1e8, side == "payer", ql.SimpleQuote(VOL)
    )
    assert flat.pv(f"swaption,{side},1e8,{expiry},,7Y,ATM+25bp") == pytest.approx(
        [peer.NPV()], abs=CENT
    )


def test_a_swaption_before_at_and_after_expiry():
    flat = Flat("USD")
    rows = [f"swaption,payer,1e6,2023-06-{day},2023-06-21,5Y,1%" for day in (16, 15, 14)]
    before, at, after, swap = flat.pv(*rows, "swap,payer,1e6,,2023-06-21,5Y,1%")
    assert (before, at, after) == pytest.approx((swap, swap, 0), abs=CENT)
    assert flat.pv("swaption,receiver,1e6,2023-06-15,,5Y,1%") == [0]
    assert flat.book(*rows).pricers[0].group.expired_into_swaps.tolist() == [2]


def test_an_off_node_swaption_under_sabr_is_quantlibs_in_every_scenario():
    model = rates_model("EUR")
    history = generated_history(model, count=6)
    market, rates = scenario_set(history), history.curves.par_rates
    ours = values_of(
        resolved(trades_of("swaption,payer,1e8,2026-06-15,,7Y,3.5%"), market, model), market
    )

    peer, vol = PeerMarket("EUR", market.day, TENORS, rates[-1]), ql.SimpleQuote(0.0)
    swap, swaption = peer.swaption(on("2026-06-15"), 7, 0.035, 1e8, True, vol)
    expiry, corners = (on("2026-06-15") - peer.today) / 365, [4, 5, 7, 8]  # 1Y and 5Y by 5Y and 10Y
    later = (expiry - cube_of(market).nodes.rows[4]) / (
        cube_of(market).nodes.rows[7] - cube_of(market).nodes.rows[4]
    )
    weights = np.outer([1 - later, later], [0.6, 0.4]).ravel()
    for state, move in enumerate([0, *np.diff(rates, axis=0)]):
        peer.move_to(rates[-1] + move)
        alpha, rho, nu = (
            weights @ x[corners, state] for x in vars(cube_of(market).smiles).values()
        )
        vol.setValue(printed_sabr_vol(swap.fairRate(), 0.035, expiry, alpha, 0.5, rho, nu, 0.03))
        assert ours[0, state] == pytest.approx(swaption.NPV(), abs=CENT)


@pytest.mark.parametrize("currency", ["USD", "EUR"])
@pytest.mark.parametrize("method", METHODS)
def test_parities_hold_in_every_scenario(currency, method):
    model = rates_model(currency)
    market = scenario_set(generated_history(model), method)
    months = model.convention.caplet_months
    trades = trades_of(
        "swaption,payer,1e6,2025-06-16,2025-06-18,5Y,3%",
        "swaption,receiver,-1e6,2025-06-16,2025-06-18,5Y,3%",
        "swap,receiver,1e6,,2025-06-18,5Y,3%",
        f"cap,,1e6,,2024-01-16,{2 * months}M,2%",
        f"floor,,-1e6,,2024-01-16,{2 * months}M,2%",
        f"fra,receiver,1e6,,2024-01-16,{months}M,2%",
        f"fra,receiver,1e6,,2024-{1 + months:02}-16,{months}M,2%",
        "swap,payer,1e6,,1Y,10Y,ATM",
    )
    values = values_of(resolved(trades, market, model), market)
    assert values[:3].sum(axis=0) == pytest.approx(0, abs=1e-8)
    assert values[3:7].sum(axis=0) == pytest.approx(0, abs=1e-8)
    assert values[7, 0] == pytest.approx(0, abs=1e-8)
    assert np.ptp(values, axis=1).min() > 10


def test_impossible_dates_fail_by_name():
    book = Flat("USD").book(
        "swap,payer,1e6,,2026-01-15,2025-01-15,1%", "swaption,payer,1e6,2025-01-15,2024-01-15,5Y,1%"
    )
    assert [failure.detail for failure in book.failures] == [
        "it starts on 2026-01-15 and matures on 2025-01-15, no later",
        "it starts on 2024-01-16 and expires on 2025-01-15, later",
    ]


def test_a_negative_vol_fails_its_trade_and_names_the_scenario():
    model = rates_model()
    market = scenario_set(generated_history(model))
    cube_of(market).smiles.rho[:, 9], cube_of(market).smiles.nu[:, 9] = -0.99, 3.0
    book = resolved(
        trades_of("swaption,payer,1,10Y,,5Y,ATM", "swaption,payer,1,3M,,5Y,ATM"), market, model
    )
    assert np.argwhere(np.isnan(values_of(book, market))).tolist() == [[0, 9]]
    (failure,) = book.explain(np.array([True, False]), market)
    assert failure.reason == "smile_breakdown"
    assert failure.detail.endswith(f"in the scenario of {to_date(market.dates[9])}")


def test_trades_beyond_the_curve_or_the_cube_are_flagged():
    flat = Flat("USD")
    for row, kinds in [
        ("swaption,payer,1,5Y,,10Y,ATM", []),
        ("swaption,payer,1,20Y,,20Y,ATM", ["curves", "smiles"]),
    ]:
        notices = flat.book(row).notices(flat.market)
        assert [notice.kind for notice in notices] == kinds
