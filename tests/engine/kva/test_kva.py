from datetime import date

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from scipy.integrate import solve_ivp

from support.markets import (
    NODES,
    TENORS,
    context_of,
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
from support.peers import PeerMarket, ql_date
from tailbook.engine.kva.aged_book import KvaModel, book_kva
from tailbook.engine.kva.cost_of_capital import CostOfCapital
from tailbook.engine.measures.hierarchy import Hierarchy
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import to_day


@pytest.mark.parametrize(("rate", "hurdle"), [(0.06, 0.1), (-0.01, 0.1), (-0.0999, 0.1)])
def test_constant_capital_has_pavlous_closed_form(rate, hurdle):
    times = np.array([0, 0.01, 0.4, 3, 7.0])
    cost, capital = CostOfCapital(times, -rate * times, hurdle), np.full((5, 1), 50.0)
    expected = hurdle * 50 * -np.expm1(-(rate + hurdle) * (7 - times)) / (rate + hurdle)
    assert cost.profile(capital, linear=True)[:, 0] == pytest.approx(expected, rel=1e-12)
    assert cost.profile(capital, linear=False)[:, 0] == pytest.approx(expected, rel=1e-12)
    assert cost.linear_weights().sum() * 50 == pytest.approx(expected[0], rel=1e-12)


@pytest.mark.parametrize(("linear", "tolerance"), [(True, 1e-8), (False, 1e-4)])
def test_capital_that_peaks_late_against_an_ode_solver(linear, tolerance):
    times, capital = np.arange(11.0), np.array([1, 1, 2, 3, 5, 20, 80, 100, 90, 40, 0.0])
    cost = CostOfCapital(times, -0.03 * times, 0.15)

    def slope(time, kva):
        held = np.interp(time, times, capital)
        return (0.03 + 0.15) * kva - 0.15 * (held if linear else np.maximum(held, kva))

    solved = solve_ivp(
        slope, (10, 0), [0.0], t_eval=times[::-1], rtol=1e-11, atol=1e-12, max_step=0.01
    )
    ours = cost.profile(capital[:, None], linear=linear)[:, 0]
    assert ours == pytest.approx(solved.y[0, ::-1], rel=tolerance)
    if not linear:
        assert ours[0] > 1.3 * cost.linear_weights() @ capital


def market_of(currency, **changes):
    model = rates_model(currency, **changes)
    return model, scenario_set(generated_history(model, count=81))


def aged_values(book, market, day):
    then = market.rolled_to(day)
    return values_of(book.aged(then), then)


def kva_of(model, *rows, step_ratio=0.2, leaves=None):
    books = Hierarchy.of(["a", "b"], np.array(leaves or [0] * len(rows)))
    history = generated_history(model, count=81)
    context, states = context_of(history, trades_of(*rows), books)
    settings = KvaModel(
        0.1, 0.975, step_ratio, calendar(model.convention.calendar), history.curves.bootstrap(80)
    )
    return book_kva(context, states, None, settings)


@pytest.mark.parametrize("currency", ["USD", "EUR"])
@pytest.mark.parametrize("when", [date(2024, 1, 10), date(2024, 9, 13), date(2024, 11, 30)])
def test_until_it_pays_an_aged_swap_is_worth_its_forward_value(currency, when):
    model, market = market_of(currency)
    book = resolved(trades_of("swap,payer,1e8,,2024-09-16,5Y,1%"), market, model)
    discount = curve_of(market).discounts(np.array([to_day(when)]))[0, 0]
    forward_value = values_of(book, market)[0, 0] / discount
    assert aged_values(book, market, to_day(when))[0, 0] == pytest.approx(forward_value, abs=0.01)


def test_a_term_rate_carries_no_risk_once_the_path_has_fixed_it():
    model, market = market_of("EUR")
    book = resolved(trades_of("swap,payer,1e8,,2025-03-17,6M,ATM"), market, model)
    before, after = (aged_values(book, market, to_day(date(2025, 3, day))) for day in (12, 13))
    assert np.ptp(after) < 1e-6 * np.ptp(before)


@pytest.mark.parametrize("side", ["payer", "receiver"])
def test_a_physical_swaption_lives_on_as_its_swap_and_a_cash_one_ends(side):
    """QuantLib's digital option gives the probability of exercise, and its swap the
    forward value of what is then held."""
    model = rates_model("EUR", beta=0.0, default_nu=0.0)
    days, vol = days_until(date(2023, 6, 15), 2, model), 0.008
    rates = 0.02 + np.tile(np.linspace(0, 0.008, len(TENORS)), (2, 1))
    quotes = vol_quotes(np.full((2, len(NODES), 1), vol), [0])
    market = scenario_set(history_of(model, days, rates, quotes)[0])
    terms = f"swaption,{side},1e6,2024-06-17,,5Y,2.8%"
    book = resolved(trades_of(f"{terms},physical", f"{terms},cash"), market, model)
    later = to_day(date(2024, 6, 18))  # after expiry, and before the swap starts
    physical, cash = aged_values(book, market, later)[:, 0]

    peer, expiry = PeerMarket("EUR", days[-1], TENORS, rates[-1]), ql.Date(17, 6, 2024)
    swap, _ = peer.swaption(expiry, 5, 0.028, 1e6, side == "payer", ql.SimpleQuote(vol))
    probability = ql.bachelierBlackFormulaAssetItmProbability(
        ql.Option.Call if side == "payer" else ql.Option.Put,
        0.028,
        swap.fairRate(),
        vol * np.sqrt((expiry - peer.today) / 365),
    )
    forward_value = swap.NPV() / peer.curve.discount(ql_date(later))
    assert 0.1 < probability < 0.9
    assert physical == pytest.approx(probability * forward_value, abs=0.01)
    assert cash == 0


def test_capital_is_the_es_of_trades_each_scaled_by_its_remaining_life():
    model, market = market_of("USD")
    rows = ("swap,payer,1e7,,2023-06-20,2023-12-20,2%", "swap,receiver,1e6,,,5Y,2%")
    values = values_of(resolved(trades_of(*rows), market, model), market)
    remaining = np.busday_count(
        "2023-06-16",
        "2023-12-21",
        holidays=["2023-06-19", "2023-07-04", "2023-09-04", "2023-10-09", "2023-11-23"],
    )
    pnl = np.sqrt([remaining, 250]) @ (values[:, 1:] - values[:, :1])
    kva = kva_of(model, *rows)
    assert kva.profiles.capital[0, 0] == pytest.approx(-np.sort(pnl)[:2].mean(), rel=1e-12)
    assert kva.profiles.capital[-1, 0] == kva.profiles.value[-1, 0] == 0


ROWS = ("swaption,payer,-1e7,2Y,,5Y,ATM", "cap,,1e7,,,4Y,3%", "swap,receiver,4e6,,,10Y,ATM")


@pytest.mark.parametrize("currency", ["USD", "EUR"])
def test_contributions_add_up_and_a_book_ignores_its_neighbours(currency):
    model = rates_model(currency)
    kva = kva_of(model, *ROWS, leaves=[0, 0, 1])
    shares = kva.contributions
    assert [shares[:, 0].sum(), shares[:2, 1].sum(), shares[2, 1]] == pytest.approx(
        kva.profiles.linear_value[0], rel=1e-11
    )
    assert (kva.profiles.value >= kva.profiles.linear_value - 1e-6).all()
    assert kva_of(model, *ROWS[:2]).profiles.value[0, 1] == pytest.approx(
        kva.profiles.value[0, 1], rel=1e-12
    )


@pytest.mark.parametrize("currency", ["USD", "EUR"])
def test_the_default_grid_is_within_two_percent_of_a_weekly_one(currency):
    model = rates_model(currency)
    coarse, weekly = (kva_of(model, *ROWS, step_ratio=r, leaves=[0, 0, 1]) for r in (0.2, 0))
    assert coarse.profiles.value[0] == pytest.approx(weekly.profiles.value[0], rel=0.02)
