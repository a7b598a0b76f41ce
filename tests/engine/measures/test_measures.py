import numpy as np
import pytest

from support.markets import (
    context_of,
    generated_history,
    rates_model,
    trades_of,
)
from tailbook.engine.measures import allocation
from tailbook.engine.measures.estimators import Measure, scenario_weights, weighted_loss
from tailbook.engine.measures.hierarchy import NO_BOOK, Hierarchy
from tailbook.engine.pricing import pricer


def measure_of(losses, *arguments):
    pnl = -np.random.default_rng(0).permutation(np.asarray(losses, float))[None]
    return weighted_loss(pnl, scenario_weights(pnl, (Measure(*arguments),)))[0, 0]


def test_losses_from_1_to_250():
    assert measure_of(range(1, 251), "var", 0.99, "order_statistic") == 249
    assert measure_of(range(1, 251), "var", 0.99, "interpolated") == pytest.approx(248.5)
    assert measure_of(range(1, 251), "es", 0.975) == pytest.approx(247.5)


def test_roncallis_example():
    losses = [84.34, 51.46, 43.31, 40.75, 35.91, 35.42, *[0] * 244]
    assert measure_of(losses, "var", 0.99, "interpolated") == pytest.approx(47.39, abs=0.0051)
    assert measure_of(losses, "es", 0.99, "interpolated") == pytest.approx(67.90, abs=0.005)
    assert measure_of(losses, "es", 0.975, "interpolated") == pytest.approx(48.53, abs=0.005)


@pytest.mark.parametrize("estimator", ["order_statistic", "interpolated"])
def test_the_size_of_the_tail_survives_rounding(estimator):
    assert measure_of(range(1, 101), "var", 0.9, estimator) == 91


@pytest.fixture(scope="module")
def desk():
    model, random = rates_model(), np.random.default_rng(4)
    rows = [
        f"swaption,{random.choice(['payer', 'receiver'])},{random.normal() * 1e6},"
        f"{random.integers(1, 100)}M,,{random.integers(1, 11)}Y,{random.uniform(0.01, 0.04)}"
        for _ in range(60)
    ]
    books = Hierarchy.of(["a", "a/x", "a/y/deep", "b"], random.integers(0, 4, 61))
    trades = trades_of(*rows, "swaption,payer,1e6,1Y,,1Y,-4%")
    context, states = context_of(generated_history(model, count=101), trades, books)
    return context.portfolio, states, books


MEASURES = (Measure("var", 0.975), Measure("var", 0.975, "interpolated"), Measure("es", 0.95))


def allocate(desk, threads=1, scale=None):
    book, market, books = desk
    result = allocation.book_pnl(book, market, books, threads, scale)
    weights = scenario_weights(result.pnl, MEASURES)
    return result, weighted_loss(result.pnl, weights), result.contributions(weights)


def test_every_level_sums_its_trades_and_leaves_out_the_unpriced(desk):
    book, market, books = desk
    result, figures, shares = allocate(desk)
    values, lineage = next(book.values(market, 1))[1], books.lineage[books.leaf]
    assert books.names == ("total", "a", "a/x", "a/y", "a/y/deep", "b")
    assert np.flatnonzero(~result.priced).tolist() == [60]
    for number in range(len(books.names)):
        members = values[(lineage == number).any(axis=1) & result.priced]
        pnl = (members[:, 1:] - members[:, :1]).sum(axis=0)
        assert result.pnl[number] == pytest.approx(pnl, abs=1e-8)
        assert figures[number, 2] == pytest.approx(-np.sort(pnl)[:5].mean())
        assert shares[lineage == number].sum(axis=0) == pytest.approx(figures[number], rel=1e-12)
    assert not shares[lineage == NO_BOOK].any()


def test_a_contribution_is_the_derivative_in_the_trades_size(desk):
    _, figures, shares = allocate(desk)
    scale = np.ones(61)
    scale[7] += 1e-6
    assert (allocate(desk, scale=scale)[1] - figures)[0] / 1e-6 == pytest.approx(
        shares[7, 0], rel=1e-5
    )


def test_threads_chunks_and_a_second_pass_change_no_bit(desk, monkeypatch):
    _, figures, shares = allocate(desk)
    monkeypatch.setattr(pricer, "VALUES_PER_CHUNK", 500)
    monkeypatch.setattr(allocation, "MOST_KEPT_VALUES", 0)
    result, chunked_figures, chunked_shares = allocate(desk, threads=3)
    assert result.kept is None
    assert np.array_equal(figures, chunked_figures)
    assert np.array_equal(shares, chunked_shares)
