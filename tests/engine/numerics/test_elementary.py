import math

import mpmath
import numpy as np
import pytest

from tailbook.engine.numerics.elementary import exp, exp_and_exprel, log, normal_cdf, normal_loss
from tailbook.engine.numerics.grid import Grid

RANDOM = np.random.default_rng(3)
SMALL = 10.0 ** RANDOM.uniform(-300, 0, 300) * RANDOM.choice([-1, 1], 300)


def worst_relative_error(ours, exact, points):
    with mpmath.workdps(50):
        return max(abs(ours(x) / exact(mpmath.mpf(x)) - 1) for x in points)


def test_exp_over_its_whole_range():
    points = [*RANDOM.uniform(-708, 709, 1000), *RANDOM.uniform(-2, 2, 1000), *SMALL]
    assert worst_relative_error(exp, mpmath.exp, points) < 4e-16


def test_exprel_through_zero():
    points = [*RANDOM.uniform(-3, 3, 1000), *SMALL]
    assert (
        worst_relative_error(lambda x: exp_and_exprel(x)[1], lambda x: mpmath.expm1(x) / x, points)
        < 1e-15
    )
    assert exp_and_exprel(0.0) == (1.0, 1.0)


def test_log_over_its_whole_range_and_next_to_one():
    near_one = 1 + 10.0 ** RANDOM.uniform(-15, -0.3, 1000) * RANDOM.choice([-1, 1], 1000)
    points = [*10.0 ** RANDOM.uniform(-307, 308, 1000), *near_one]
    assert worst_relative_error(log, mpmath.log, points) < 6e-16


@pytest.mark.parametrize(("low", "high", "tolerance"), [(0, 4, 5e-15), (4, 37, 1e-13)])
def test_normal_loss_into_the_far_tail(low, high, tolerance):
    # Far out, the rounding of x² alone costs x²/2 units in the last place.
    def exact(x):
        return mpmath.npdf(x) - x * mpmath.ncdf(-x)

    assert worst_relative_error(normal_loss, exact, RANDOM.uniform(low, high, 1000)) < tolerance


@pytest.mark.parametrize(("low", "high", "tolerance"), [(-4, 9, 5e-15), (-37, -4, 1e-13)])
def test_the_normal_distribution_into_the_far_tail(low, high, tolerance):
    assert (
        worst_relative_error(normal_cdf, mpmath.ncdf, RANDOM.uniform(low, high, 1000)) < tolerance
    )


def test_nan_and_infinity_are_kept():
    assert all(math.isnan(function(math.nan)) for function in (exp, log, normal_loss, normal_cdf))
    assert (exp(-math.inf), exp(math.inf)) == (0.0, math.inf)
    assert (log(0.0), log(1.0), log(math.inf)) == (-math.inf, 0.0, math.inf)
    assert math.isnan(log(-1.0))
    assert normal_loss(math.inf) == 0.0


def test_a_ragged_grid_reproduces_a_plane_inside_and_is_flat_outside():
    rows, columns = np.array([5.0, 1, 1, 1, 5]), np.array([1.0, 1, 4, 10, 10])
    blend = Grid(rows, columns).blend(np.array([2.0, 5, 9, 0]), np.array([3.0, 7, 20, 0]))
    assert blend.of(2 * rows + 3 * columns) == pytest.approx([13, 31, 40, 5])


def test_a_point_on_a_node_is_untouched_by_a_broken_neighbour():
    blend = Grid(np.array([1.0, 1, 2]), np.array([1.0, 2, 1])).blend(np.ones(1), np.ones(1))
    assert blend.of(np.array([7.0, np.nan, np.nan])) == [7.0]
