"""Instruments that no product writes yet, but that the pricer and XVA must already carry."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from support.markets import generated_history, rates_model, resolved, scenario_set, trades_of
from support.peers import ql_date
from tailbook.engine.instruments.cash_flows import CashFlows, Coupons, Payments
from tailbook.engine.instruments.instruments import Instruments, Positions, joined
from tailbook.engine.market.bootstrap import zero_curves
from tailbook.engine.market.conventions import BUILT_IN
from tailbook.engine.market.fixings import Fixings
from tailbook.engine.market.ids import DiscountId
from tailbook.engine.models.sabr import Backbone, Smiles
from tailbook.engine.numerics.grid import Grid
from tailbook.engine.pricing.groups import PricingGroup
from tailbook.engine.pricing.pricer import Pricer
from tailbook.engine.scenarios.cube_states import CubeStates
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import Period, to_day
from tailbook.engine.xva.assets import Flows

TODAY, START, END = (to_day(date(*day)) for day in [(2023, 6, 15), (2022, 3, 17), (2027, 3, 17)])
NOTIONAL, FIXING, FEE = 1e8, 0.031, -0.002
CONVENTIONS = {
    months: replace(BUILT_IN["EUR"], index=f"EURIBOR{months}M", float_months=months)
    for months in (6, 3)
}
INDICES = {months: one.rate_index("EUR") for months, one in CONVENTIONS.items()}
ZERO_RATES = {INDICES[6].id: 0.03, INDICES[3].id: 0.027, DiscountId.domestic("EUR"): 0.024}
PAST = calendar("TARGET").between(START - 10, TODAY - 1)


def market(*, has_discount_curve):
    curves = {
        key: zero_curves(TODAY, (Period(120),), np.array([[rate]]))
        for key, rate in ZERO_RATES.items()
        if has_discount_curve or not isinstance(key, DiscountId)
    }
    empty = CubeStates(Smiles(*np.empty((3, 0, 1))), Grid(*np.empty((2, 0))), Backbone(0, 0))
    return ScenarioSet(
        TODAY, np.array([TODAY]), curves, {one.id: empty for one in INDICES.values()}
    )


def floating(months, sign, *, spread, gearing, lag, step):
    """One leg, whose notional halves after `step` coupons."""
    periods = CONVENTIONS[months].floating_legs(np.array([START]), np.array([END]))
    coupons = Coupons(
        instrument=np.zeros(2, int),
        rate_index=np.zeros(2, int),
        notional=np.array([1.0, 0.5]),
        rate=np.full(2, spread),
        gearing=np.full(2, gearing),
        counts=np.array([step, len(periods.end) - step]),
        start=periods.start,
        end=periods.end,
        pay_day=calendar("TARGET").advance(periods.end, lag),
        accrual=periods.accrual,
    )
    fee = Payments.of(np.array([TODAY + 30]))._replace(amount=np.array([FEE]))
    one = np.ones(1)
    position = Positions(np.zeros(1, int), NOTIONAL * one, sign * one, 0 * one, one == 0)
    return Instruments(position, CashFlows(coupons, fee), indices=(INDICES[months],))


def quantlib_value(months, sign, discount_rate, *, spread, gearing, lag, step):
    def flat(rate):
        return ql.YieldTermStructureHandle(
            ql.FlatForward(ql_date(TODAY), rate, ql.Actual365Fixed())
        )

    ql.Settings.instance().evaluationDate = ql_date(TODAY)
    ql.IndexManager.instance().clearHistories()
    tenor, adjust = ql.Period(months, ql.Months), ql.ModifiedFollowing
    index = ql.Euribor(tenor, flat(ZERO_RATES[INDICES[months].id]))
    index.addFixings([ql_date(day) for day in PAST], [FIXING] * len(PAST))
    dates = ql.Schedule(
        ql_date(START), ql_date(END), tenor, ql.TARGET(), adjust, adjust,
        ql.DateGeneration.Backward, False,
    )  # fmt: skip
    leg = ql.IborLeg(
        [NOTIONAL] * step + [NOTIONAL / 2], dates, index, gearings=[gearing], spreads=[spread],
        paymentCalendar=ql.TARGET(), paymentLag=lag,
    )  # fmt: skip
    fee = ql.SimpleCashFlow(FEE * NOTIONAL, ql_date(TODAY + 30))
    return sign * ql.CashFlows.npv([*leg, fee], flat(discount_rate), False)


@pytest.mark.parametrize("has_discount_curve", [True, False])
@pytest.mark.parametrize(
    "terms",
    [
        {"spread": 0.0, "gearing": 1.0, "lag": 0, "step": 1},
        {"spread": 0.0015, "gearing": 1.0, "lag": 0, "step": 6},
        {"spread": -0.004, "gearing": 1.7, "lag": 2, "step": 4},
    ],
)
def test_a_basis_swap_with_spread_gearing_lag_fee_and_step_is_quantlibs(terms, has_discount_curve):
    today, sides = market(has_discount_curve=has_discount_curve), [(6, 1.0), (3, -1.0)]
    both = joined(floating(months, sign, **terms) for months, sign in sides)
    fixings = {one.id.name: Fixings(PAST, np.full(len(PAST), FIXING)) for one in INDICES.values()}
    pricer = Pricer.of(PricingGroup(TODAY, "EUR", np.zeros(1, int), both, fixings, {}), today)
    discount_rate = ZERO_RATES[today.discount_id("EUR")]
    expected = [quantlib_value(*side, discount_rate, **terms) for side in sides]
    assert pricer.instrument_values() == pytest.approx(expected, abs=0.01)

    flows = Flows.of([pricer], np.ones(1), TODAY, "EUR")
    prices = np.exp(flows.log_prices(today, [np.ones(1)]))[flows.legs.asset, 0]
    assert flows.legs.amount @ prices == pytest.approx(sum(expected), abs=0.01)


@pytest.mark.parametrize("currency", ["USD", "EUR"])
def test_a_plain_floating_leg_telescopes_to_two_terms(currency):
    model = rates_model(currency)
    states = scenario_set(generated_history(model, count=3))
    (pricer,) = resolved(trades_of("swap,payer,1,,1Y,30Y,2%"), states, model).pricers
    weights = pricer.plan.payoffs.weights
    assert np.diff(weights.offsets).tolist() == [2, 30]
    assert weights.weight[:2].tolist() == [1, -1]
