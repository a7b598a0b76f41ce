from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.markets import TENORS, par_rate_paths, periods
from support.peers import PeerMarket, ql_date
from tailbook.engine.market.bootstrap import curve_instruments, quoted_legs
from tailbook.engine.market.conventions import BUILT_IN
from tailbook.engine.market.curves import SwapCurves
from tailbook.engine.time.dates import to_day

TODAY = to_day(date(2023, 6, 15))


@pytest.mark.parametrize(("currency", "level"), [("USD", 0.045), ("EUR", 0.02), ("EUR", -0.012)])
def test_discount_factors_are_quantlibs_in_every_scenario(currency, level):
    rates = par_rate_paths(np.random.default_rng(0), 4, level)
    curves = curve_instruments(TODAY, TENORS, BUILT_IN[currency], "log_linear").bootstrap(rates.T)
    days = np.arange(TODAY, TODAY + 45 * 365, 97)  # well past the last pillar
    peer = PeerMarket(currency, TODAY, TENORS, rates[0])
    for scenario, ours in enumerate(curves.discounts(days).T):
        peer.move_to(rates[scenario])
        assert ours == pytest.approx([peer.curve.discount(ql_date(d)) for d in days], abs=1e-11)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    currency=st.sampled_from(list(BUILT_IN)),
    interpolation=st.sampled_from(["log_linear", "linear_par"]),
    day=st.integers(TODAY - 4000, TODAY + 4000),
    level=st.floats(-0.02, 0.08),
    chosen=st.sets(st.sampled_from(periods("1W 1M 3M 9M 1Y 18M 2Y 5Y 12Y 30Y")), min_size=1),
)
def test_every_quote_reprices(currency, interpolation, day, level, chosen):
    tenors, convention = tuple(sorted(chosen, key=lambda tenor: tenor.years)), BUILT_IN[currency]
    rates = par_rate_paths(np.random.default_rng(day), 3, level, tenors).T
    curves = curve_instruments(day, tenors, convention, interpolation).bootstrap(rates)
    assert SwapCurves(curves, curves).swap_rates(
        quoted_legs(day, tenors, convention)
    ) == pytest.approx(rates, abs=1e-10)


def test_linear_par_is_bogerds_recursion():
    convention, quoted, rates = BUILT_IN["GBP"], periods("1Y 3Y 6Y"), np.array([0.01, 0.02, 0.026])
    curves = curve_instruments(TODAY, quoted, convention, "linear_par").bootstrap(rates[:, None])
    leg, annuity, expected = quoted_legs(TODAY, periods("6Y"), convention), 0.0, []
    for year, accrual in enumerate(leg.accrual, start=1):
        rate = np.interp(year, [1, 3, 6], rates)
        expected.append((1 - rate * annuity) / (1 + accrual * rate))
        annuity += accrual * expected[-1]
    assert curves.discounts(leg.end)[:, 0] == pytest.approx(expected, abs=1e-14)


def test_a_scenario_without_a_solution_is_nan_and_leaves_the_others_alone():
    instruments = curve_instruments(TODAY, periods("10Y 30Y"), BUILT_IN["USD"], "log_linear")
    curves = instruments.bootstrap(np.array([[0.01, 0.01], [0.02, 0.45]]))
    alone = instruments.bootstrap(np.array([[0.01], [0.02]]))
    assert not np.isfinite(curves.log_discount[-1, 1])
    assert np.array_equal(curves.log_discount[:, :1], alone.log_discount)
