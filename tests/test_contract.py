"""A result is right: tolerances, the rounding floor, freedom of scale, and the features that must be found."""

import pickle

import mpmath
import numpy as np
import pytest
from integrals import I22_VALUE, KINK_AREA, chirp, decay, decay_wave, i22, kink
from verdicts import Spy, assert_covered, assert_right, failed_quad

import levinpy as lp


def test_the_result_unpacks_and_has_its_fields():
    f = Spy(kink)
    result = lp.quad(f, None, 0, 1)
    assert tuple(result) == (result[0], result[1]) == (result.integral, result.error)
    assert (type(result.integral), type(result.error), type(result.nfev)) == (float, float, int)
    assert result.success is True
    assert result.status is lp.Status.SUCCESS
    assert "converged" in result.message
    assert result.nfev == f.points.size
    assert repr(result.integral) in repr(result)


def test_the_result_pickles_although_f_does_not():
    result = lp.quad(lambda x: kink(x), None, 0, 1)
    copy = pickle.loads(pickle.dumps(result))
    assert_right(copy, KINK_AREA)
    assert np.array_equal(copy.panels, result.panels)


@pytest.mark.parametrize(("a", "b"), [(-1, 2), (2, -1), (0, np.inf), (-np.inf, np.inf)])
def test_the_panels_tile_the_range(a, b):
    left, right = lp.quad(lambda x: np.exp(-np.abs(x)), lambda x: 1e4 * x**2, a, b, points=[0.625]).panels.T
    assert (left[0], right[-1]) == (min(a, b), max(a, b))
    assert np.array_equal(left[1:], right[:-1])
    assert np.all(left < right)
    assert 0.625 in left


@pytest.mark.parametrize(
    ("f", "w", "kind"),
    [
        *[(decay, w, float) for w in (None, lp.cos(), lp.sin(np.square), lp.besselj(1), 2 * lp.cos() - lp.airy_ai())],
        *[(decay, w, complex) for w in (lp.expi(), np.square, lp.hankel1(0), 1j * lp.cos(), lp.cos(lambda x: 1j * x))],
        (lambda x: x + 0j, lp.cos(), complex),
        (1j, None, complex),
    ],
)
@pytest.mark.parametrize("b", [1, 2], ids=["empty", "proper"])
def test_the_integral_is_real_when_f_and_w_are(f, w, kind, b):
    assert type(lp.quad(f, w, 1, b).integral) is kind


@pytest.mark.parametrize("tolerance", [1e-3, 1e-7, 1e-11])
@pytest.mark.parametrize("name", ["atol", "rtol"])
@pytest.mark.parametrize("size", [1e-3, 1])
def test_success_means_that_the_one_tolerance_given_is_met(name, tolerance, size):
    result = lp.quad(lambda x: size * kink(x), None, 0, 1, **{name: tolerance})
    assert_right(result, size * KINK_AREA, **{"rtol": 0, name: tolerance})


@pytest.mark.parametrize("tolerances", [{"atol": 1e-30, "rtol": 1e-6}, {"atol": 1e-6, "rtol": 1e-30}], ids=str)
def test_the_looser_of_two_tolerances_counts(tolerances):
    assert_right(lp.quad(kink, None, 0, 1, **tolerances), KINK_AREA, **tolerances)


@pytest.mark.parametrize("tolerances", [{}, {"atol": 0}, {"atol": 0, "rtol": 0}], ids=str)
def test_the_default_aim_is_twelve_digits(tolerances):
    assert_right(lp.quad(kink, None, 0, 1, **tolerances), KINK_AREA, rtol=1e-12)


@pytest.mark.parametrize(
    ("f", "w"), [(0, lp.cos()), (np.sin, None), (np.cos, lp.sin(scale=1e6)), (decay, lp.sin(scale=0))]
)
def test_an_integral_of_exactly_zero_succeeds(f, w):
    assert_right(lp.quad(f, w, -1, 1), 0, atol=1e-14)


def test_the_default_settles_for_the_rounding_floor():
    result = lp.quad(lambda x: np.exp(-(x**2)), lp.cos(scale=12), -np.inf, np.inf)
    assert_right(result, np.sqrt(np.pi) * np.exp(-36), atol=1e-13)


def test_the_error_includes_rounding_in_g():
    assert_right(lp.quad(1, lambda x: 1e9 + x, 0, 1), np.exp(1e9j) * (np.exp(1j) - 1) / 1j, rtol=1e-5)


def test_the_error_includes_rounding_in_the_nodes():
    assert_right(lp.quad(lambda x: np.exp(1e9 - x), None, 1e9, 1e9 + 1), 1 - np.exp(-1), rtol=1e-5)


def test_the_error_includes_cancellation_in_f():
    assert_right(lp.quad(lambda x: (1e6 + decay(x)) - 1e6, None, 0, 1, rtol=1e-7), 1 - np.exp(-1), rtol=1e-7)


@pytest.mark.parametrize("g", [lambda x: 1e18 + x, lambda x: 1e18 * x], ids=["offset", "slope"])
def test_a_phase_without_correct_digits_fails(g):
    assert failed_quad(np.cos, g, 1, 2).status is lp.Status.PHASE_LOST


def test_a_phase_may_lose_its_digits_where_it_does_not_matter():
    assert_right(lp.quad(lambda x: np.exp(-(x**2)), lambda x: x**2, 0, 1e10), np.sqrt(np.pi / (1 - 1j)) / 2)


SCALABLE = {
    "stationary point": (np.ones_like, lambda g: lp.expi(lambda x: 1e4 * g(x) ** 2), -1, 2, chirp(1e4, -1, 2)),
    "kink": (kink, lambda g: None, 0, 1, KINK_AREA),
    "singular end": (lambda x: x**-0.5, lambda g: None, 0, 1, 2),
    "half line": (decay, lambda g: lp.expi(g, scale=3), 0, np.inf, decay_wave(3)),
    "algebraic tail": (lambda x: 1 / (1 + x**2), lambda g: None, -np.inf, np.inf, np.pi),
    "Bessel": (decay, lambda g: lp.besselj(0, g, scale=3), 0, np.inf, 10**-0.5),
}


@pytest.mark.parametrize("name", SCALABLE)
@pytest.mark.parametrize(("height", "width"), [(1e-150, 1), (1e150, 1), (1, 1e-18), (1, 1e18), (1e-150, 1e-18)])
def test_scaling_f_or_x_costs_no_accuracy(name, height, width):
    f, w, a, b, exact = SCALABLE[name]
    result = lp.quad(lambda x: height * f(x / width), w(lambda x: x / width), a * width, b * width)
    assert_right(result, height * width * exact)


@pytest.mark.parametrize("name", SCALABLE)
def test_scaling_f_by_a_power_of_two_changes_no_digit(name):
    f, w, a, b, _ = SCALABLE[name]
    plain = lp.quad(f, w(np.positive), a, b)
    assert lp.quad(lambda x: 2.0**-500 * f(x), w(np.positive), a, b).integral == 2.0**-500 * plain.integral


@pytest.mark.parametrize("name", SCALABLE)
def test_scaling_x_by_a_power_of_two_changes_no_digit(name):
    f, w, a, b, _ = SCALABLE[name]
    plain, unit = lp.quad(f, w(np.positive), a, b), 2.0**-60
    scaled = lp.quad(lambda x: f(x / unit), w(lambda x: x / unit), a * unit, b * unit)
    assert scaled.integral / unit == pytest.approx(plain.integral, rel=1e-14, abs=0)


@pytest.mark.parametrize("centre", [-0.97, -0.5, 0, 1e-3, 0.3, 0.999])
def test_a_stationary_point_is_found_anywhere(centre):
    assert_right(lp.quad(1, lambda x: 1e8 * (x - centre) ** 2, -1, 1), chirp(1e8, -1, 1, centre), rtol=1e-9)


def test_many_stationary_points_are_found():
    assert_right(lp.quad(*i22(1e7, 20), -1, 1), I22_VALUE, rtol=1e-7)


@pytest.mark.parametrize("k", [0, 10, 1e4, 1e7])
def test_a_jump_in_f_is_found(k):
    result = lp.quad(lambda x: decay(x) * (x > 0.3), lp.expi(scale=k), -1, 1)
    assert_right(result, decay_wave(k, 0.3, 1), atol=1e-13)


def test_a_kink_in_g_is_found():
    with mpmath.workdps(30):
        exact = sum((mpmath.expj(1e6 * side) - 1) / 1e6j for side in (mpmath.mpf(0.3), 1 - mpmath.mpf(0.3)))
    assert_right(lp.quad(1, lp.expi(kink, scale=1e6), 0, 1), complex(exact), atol=1e-13)


def test_a_jump_in_g_is_found():
    exact = decay_wave(1e5, 0, 0.3) + np.exp(2j) * decay_wave(1e5, 0.3, 1)
    assert_right(lp.quad(decay, lambda x: 1e5 * x + 2 * (x > 0.3), 0, 1), exact, atol=1e-13)


@pytest.mark.parametrize(("a", "b", "origin"), [(0, 1, 0), (0, 1, 1), (-1, 1, 0), (5, 7, 5)])
@pytest.mark.parametrize("k", [0, 1e5])
def test_a_box_as_wide_as_three_percent_of_its_distance_is_found(a, b, origin, k):
    for distance in np.geomspace(0.021, 0.48, 25) * (-1 if origin == b else 1):
        left, right = sorted(origin + distance * np.array([0.985, 1.015]))
        result = lp.quad(lambda x, p, q: decay(x) * ((p < x) & (x < q)), lp.expi(scale=k), a, b, args=(left, right))
        assert_covered(result, decay_wave(k, left, right))
        assert result.success


@pytest.mark.parametrize("b", [1e7, np.inf])
def test_a_smooth_bump_as_wide_as_three_percent_of_its_distance_is_found(b):
    for centre in np.geomspace(1e-3, 1e6, 40):
        result = lp.quad(lambda x, c: np.exp(-(((x - c) / (0.015 * c)) ** 2)), None, 0, b, args=centre)
        assert_right(result, np.sqrt(np.pi) * 0.015 * centre)
