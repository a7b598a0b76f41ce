"""Which moves count as round jumps, and that a verdict needs only the last few days."""

import numpy as np
import pytest

from tailbook.engine.quality.round_jumps import round_jumps, round_ratio


def jumps_of(prices):
    return round_jumps(np.log(prices), np.zeros(prices.shape, dtype=bool), np.log(3), 6)


@pytest.mark.parametrize(
    ("move", "ratio"),
    [(0.67, 2 / 3), (0.52, 1 / 2), (0.095, 1 / 10), (103, 100), (0.7, None), (0.58, None)],
)
def test_a_days_return_may_come_on_top_of_the_ratio(move, ratio):
    assert round_ratio(np.log(move)) == pytest.approx(ratio)


@pytest.mark.parametrize("spike", [1.43, 3.29, 37.0])
def test_the_way_back_from_a_spike_is_no_jump(spike):
    prices = np.full((12, 1), 100.0)
    prices[6], prices[7:] = 100 * spike, 100 * spike / round(spike * 2) * 2
    assert np.isnan(jumps_of(prices).ratio[7:]).all()


def test_a_split_on_the_day_after_a_bad_quote_is_found():
    prices = np.array([100, 101, 100, 99, 100, 1760, 50, 51.0])[:, None]
    assert jumps_of(prices).ratio[6, 0] == 0.5


def test_a_verdict_depends_neither_on_later_days_nor_on_old_ones():
    random = np.random.default_rng(5)
    shape, events = (120, 200), [1, 0.5, 0.1, 100, 1.5, 0.28]
    odds = [0.97, *[0.006] * 5]
    lasting, passing = (random.choice(events, shape, p=odds) for _ in range(2))
    prices = (
        np.exp(random.normal(0, 0.01, shape).cumsum(axis=0)) * lasting.cumprod(axis=0) * passing
    )
    whole, part = jumps_of(prices), jumps_of(prices[20:100])
    assert (~np.isnan(whole.ratio)).sum() > 500
    for name in ("ratio", "is_undone", "is_new_level"):
        np.testing.assert_array_equal(getattr(part, name)[40:], getattr(whole, name)[60:100])
