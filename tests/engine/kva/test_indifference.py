"""Indifference prices, against reference values and general-purpose optimisers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm, qmc

from tailbook.engine.kva.indifference import (
    Bank,
    Deal,
    raroc_price,
    return_for_hurdle,
    whole_bank_price,
)
from tailbook.engine.kva.sample_prices import Sample

BANK = Bank(10, 2.34, 0.03, np.array([[0.04, 0.01], [0.01, 0.09]]), np.array([0.03, 0.05]))
DEAL = Deal(-0.1, 0.02, np.array([-0.012, -0.006]), 5)
JOINT = np.block([[BANK.covariance, DEAL.covariance[:, None]], [DEAL.covariance, DEAL.variance]])


def test_the_raroc_price_leaves_raroc_as_it_was():
    held = np.linalg.solve(BANK.covariance, BANK.excess_return)
    held *= BANK.std_dev / np.sqrt(held @ BANK.covariance @ held)

    def raroc(size, price):
        both = np.append(held, size)
        earned = size * DEAL.mean + held @ BANK.excess_return + (10 + price) * 1.03 - 10
        return earned / (2.34 * np.sqrt(both @ JOINT @ both))

    assert raroc(5, raroc_price(BANK, DEAL)) == pytest.approx(raroc(0, 0), rel=1e-12)
    apart = replace(DEAL, covariance=np.zeros(2))
    section_2 = (0.5 + raroc(0, 0) * 2.34 * 25 * 0.02 / (2 * BANK.std_dev)) / 1.03
    assert raroc_price(BANK, apart, small=True) == pytest.approx(section_2, rel=1e-12)
    errors = [
        raroc_price(BANK, deal) - raroc_price(BANK, deal, small=True)
        for deal in (replace(DEAL, size=0.2), replace(DEAL, size=0.1))
    ]
    assert errors[0] / errors[1] == pytest.approx(8, rel=0.02)


def test_the_book_can_be_given_the_return_that_makes_a_hurdle_rate():
    book = return_for_hurdle(BANK.covariance, BANK.excess_return[:1], 2.34 * (0.118764 - 0.03))
    assert book == pytest.approx(0.05, abs=1e-6)


def sample_of(bank, deal, *, skewed, count=2**15):
    """With exactly the moments of the bank and the deal."""
    draws = norm.ppf(qmc.Sobol(3, seed=2).random(count)).T
    if skewed:
        draws[2] = -np.exp(0.5 * draws[2] - 0.4 * draws[1])
        draws[0] += 0.15 * draws[1] ** 2
    draws -= draws.mean(axis=1, keepdims=True)
    white = np.linalg.solve(np.linalg.cholesky(draws @ draws.T / count), draws)
    payoffs = np.linalg.cholesky(JOINT) @ white + np.append(bank.excess_return, deal.mean)[:, None]
    return Sample(bank, deal, payoffs[:2], payoffs[2], np.full(count, 1 / count))


def test_for_gaussian_payoffs_shareholders_and_the_median_agree_with_the_whole_bank():
    bank = replace(BANK, multiplier=1.0)  # so that it defaults one time in nine
    sample = sample_of(bank, DEAL, skewed=False)
    exact, small = (whole_bank_price(bank, DEAL, small=is_small) for is_small in (False, True))
    assert sample.shareholders_price() == pytest.approx(exact.total, abs=0.1 * exact.capital)
    assert sample.median_price() == pytest.approx(exact.total, abs=0.1 * exact.capital)
    assert sample.second_order_price() == pytest.approx(small.total, abs=0.1 * exact.capital)


def best_on_the_limit(sample, size, price, statistic, angles):
    """By trying portfolios all round the ellipse of the constraint."""
    bank, (a, b) = sample.bank, (sample.bank.covariance, sample.deal.covariance)
    centre, best = -size * np.linalg.solve(a, b), -np.inf
    spare = bank.std_dev**2 - centre @ a @ centre - 2 * size * centre @ b - size**2 * DEAL.variance
    for direction in np.column_stack([np.cos(angles), np.sin(angles)]):
        held = centre + direction * np.sqrt(spare / (direction @ a @ direction))
        equity = size * sample.payoff + held @ sample.instruments + (10 + price) * 1.03
        best = max(best, statistic(equity))
    return best


def test_the_shareholders_price_of_a_skewed_deal_against_brute_force():
    bank, deal = replace(BANK, multiplier=1.0), replace(DEAL, size=20)
    sample, angles = (
        sample_of(bank, deal, skewed=True, count=2**11),
        np.linspace(0, 2 * np.pi, 2000),
    )

    def value(size, price):
        return best_on_the_limit(sample, size, price, lambda x: np.maximum(x, 0).mean(), angles)

    without = value(0, 0)
    expected = brentq(lambda price: value(20, price) - without, 0, 5, xtol=1e-6)
    assert sample.shareholders_price() == pytest.approx(expected, abs=2e-5)
    assert abs(expected - whole_bank_price(bank, deal).total) > 0.02


def test_the_second_order_formula_has_the_slope_and_curvature_of_the_numerical_price():
    bank = replace(BANK, multiplier=1.0)
    sample = sample_of(bank, DEAL, skewed=True, count=2**19)
    up, down = (replace(sample, deal=replace(DEAL, size=size)) for size in (3, -3))
    solved = np.array([up.shareholders_price(), down.shareholders_price()])
    formula = np.array([up.second_order_price(), down.second_order_price()])
    whole = np.array([whole_bank_price(bank, one.deal).total for one in (up, down)])
    assert np.diff(formula) == pytest.approx(np.diff(solved), rel=0.005)
    assert formula.sum() == pytest.approx(solved.sum(), rel=0.05)
    assert whole.sum() != pytest.approx(solved.sum(), rel=0.2)


def test_the_median_price_of_a_skewed_deal_against_brute_force():
    deal = replace(DEAL, size=30)
    sample, angles = sample_of(BANK, deal, skewed=True), np.linspace(0, 2 * np.pi, 200)
    before, after = (best_on_the_limit(sample, size, 0, np.median, angles) for size in (0, 30))
    expected, whole = (before - after) / 1.03, whole_bank_price(BANK, deal).total
    assert abs(sample.median_price() - expected) < 0.2 * abs(whole - expected)
