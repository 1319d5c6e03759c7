"""Bumps that the first probes miss, or touch only at their foot."""

import numpy as np
import pytest
from numpy import inf, pi
from verdicts import Spy, assert_right

import levinpy as lp


def density(x, mean, width=1.0):
    return np.exp(-(((x - mean) / width) ** 2) / 2) / (width * np.sqrt(2 * pi))


@pytest.mark.parametrize(
    ("mean", "width", "a", "b"),
    [
        (-7321.5, 1, -inf, inf),
        (9.87e5, 1, 0, inf),
        (4.4e10, 3e6, 0, inf),
        (5.3e-7, 4e-11, 0, inf),
        (-83000, 1, -inf, 12),
        (0.6180, 1e-6, 0, 1),
        (-0.271, 2e-6, -1, 1),
        (12345, 1, 0, 1e9),
    ],
)
@pytest.mark.parametrize("options", [{}, {"atol": 1e-6}])
def test_a_density_that_no_rung_meets_is_found(mean, width, a, b, options):
    result = lp.quad(lambda x: density(x, mean, width), None, a, b, **options)
    assert_right(result, 1, rtol=1e-9, atol=options.get("atol", 0))
    assert result.nfev < 70_000


@pytest.mark.parametrize("background", [0, 1])
def test_a_foot_far_below_the_tolerance_is_followed_to_its_top(background):
    for mean in np.random.default_rng(3).uniform(1000, 2500, 25):
        result = lp.quad(lambda x, m=mean: density(x, m) + background * np.exp(-x), None, 0, inf, atol=1e-5)
        assert_right(result, 1 + background, atol=1e-5)
        assert result.nfev < 3000


def test_a_far_density_under_an_oscillator():
    result = lp.quad(lambda x: density(x, 65432.0), lp.cos(scale=2), -inf, inf)
    assert_right(result, np.exp(-2) * np.cos(2 * 65432.0), rtol=1e-9)


def test_each_component_has_its_own_far_density():
    means = np.linspace(31000, 31900, 7)
    result = lp.quad(lambda x: [np.exp(-x), *(1j * density(x, mean) for mean in means)], None, 0, inf)
    assert_right(result, [1] + [1j] * 7, rtol=1e-9)


def test_a_narrow_box_is_found():
    assert_right(lp.quad(lambda x: (x > 2e5) & (x < 2.01e5), None, 0, inf), 1000)


@pytest.mark.parametrize(("a", "b", "most"), [(0, 1, 28_000), (0, inf, 33_000), (-inf, inf, 66_000)])
def test_the_search_for_nothing_is_bounded_and_stays_inside(a, b, most):
    f = Spy(lambda x: 0 * x)
    result = lp.quad(f, None, a, b)
    assert (result.integral, result.error, result.success) == (0, 0, True)
    assert result.nfev < most
    assert a <= f.points.min() <= f.points.max() <= b
