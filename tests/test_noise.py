"""Noise is measured, counted in the error and named. What only looks like noise is still resolved."""

import re

import mpmath
import numpy as np
import pytest
from numpy import cos, exp, inf, pi, sin, sqrt
from scipy import interpolate, optimize, special
from verdicts import Spy, assert_covered, assert_right, failed_quad

import levinpy as lp
from experiments.figures.references import REFERENCES
from experiments.paper_integrals import i21


def decay_wave(w, b):
    """The integral of exp(-x) exp(iwx) from 0 to b."""
    return (1 - exp(-(1 - 1j * w) * b)) / (1 - 1j * w)


def scatter(x):
    """About normal, and a function of x alone."""
    return sin(1e15 * sin(1e3 * x + 1)) + sin(1e15 * sin(777 * x + 2))


def normal(x):
    """Normal, from a hash of x."""
    bits = np.array(x, float, ndmin=1).view(np.uint64) + np.uint64(12345)
    for _ in range(3):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(6364136223846793005)
    return special.ndtri(((bits >> np.uint64(12)) + 0.5) / 2**52).reshape(np.shape(x))


def check_noisy(f, w, a, b, exact, most_error):
    """It fails soon with a true error, and the tolerance that the message names is met."""
    spy = Spy(f)
    result = failed_quad(spy, w, a, b, trace=False)
    assert np.all((result.status == lp.Status.ROUNDOFF) | result.success)
    assert "noise" in result.message
    assert_covered(result, exact)
    assert np.max(result.error) <= most_error
    assert spy.points.size <= 100_000

    atol = float(re.search(r"atol=([-+.e\d]*\d)", result.message)[1])
    spy = Spy(f)
    assert_right(lp.quad(spy, w, a, b, atol=atol, trace=False), exact, atol=atol)
    assert spy.points.size <= 20_000


# How the values are spoilt, and the most error that this excuses.
NOISES = {
    "single precision": (lambda v, x: v.astype(np.float32), 1e-6),
    "four places": (lambda v, x: np.round(v, 4), 3e-3),
    "six places": (lambda v, x: np.round(v, 6), 1e-4),
    "a rounded factor": (lambda v, x: np.round(v / (1 + x), 5) * (1 + x), 1e-3),
    "relative": (lambda v, x: v * (1 + 1e-6 * scatter(x)), 2e-5),
    "loud": (lambda v, x: v * (1 + 1e-2 * normal(x)), 0.2),
    "additive": (lambda v, x: v + 1e-5 * normal(x), 3e-3),
    "in part": (lambda v, x: v + 1e-5 * normal(x) * (x > 0.3) * (x < 0.45), 3e-5),
}
INTEGRALS = {
    "plain": (lambda x: exp(-x), None, 0, 5, decay_wave(0, 5)),
    "faded": (lambda x: exp(-x), lp.expi(scale=50), 0, 40, decay_wave(50, 40)),
    "fast": (lambda x: exp(-x), lp.expi(scale=1e6), 0, 1, decay_wave(1e6, 1)),
    "singular at 0": (lambda x: x**-0.5, None, 0, 1, 2),
    "singular at 1": (lambda x: (1 - x) ** -0.5, None, 0, 1, 2),
}
HALF_LINES = {
    "decay": (lambda x: exp(-x), lp.besselj(0, scale=3), 0, inf, 1 / sqrt(10)),
    "power": (lambda x: 1 / (1 + x * x), None, 0, inf, pi / 2),
    "singular": (lambda x: exp(-x) / sqrt(x), lp.expi(scale=100), 0, inf, sqrt(pi / (1 - 100j))),
}


@pytest.mark.parametrize("integral", INTEGRALS)
@pytest.mark.parametrize("noise", NOISES)
def test_noise_on_a_finite_range(noise, integral):
    (spoil, most_error), (f, *problem) = NOISES[noise], INTEGRALS[integral]
    check_noisy(lambda x: spoil(f(x), x), *problem, most_error)


@pytest.mark.parametrize("integral", HALF_LINES)
@pytest.mark.parametrize("noise", ["single precision", "relative", "loud", "in part"])
def test_noise_on_a_half_line(noise, integral):
    (spoil, most_error), (f, *problem) = NOISES[noise], HALF_LINES[integral]
    check_noisy(lambda x: spoil(f(x), x), *problem, most_error)


def test_rounded_values_that_fade_to_zero():
    check_noisy(lambda x: np.round(exp(-x), 6), lp.expi(scale=3), 0, inf, 1 / (1 - 3j), 1e-4)


def test_the_error_of_an_inner_solver():
    root = np.vectorize(lambda x: optimize.bisect(lambda y: y * y - x, 0, 3, xtol=1e-6))
    check_noisy(root, None, 1, 4, 14 / 3, 1e-5)


@pytest.mark.parametrize("scale", [1, 30, 1e3, 1e5])
@pytest.mark.parametrize("spoil", [lambda g: g.astype(np.float32), lambda g: g + 1e-7 * scatter(g)])
def test_noise_in_the_phase(spoil, scale):
    w = lp.expi(lambda x: spoil(x * x), scale=scale)
    check_noisy(lambda x: 2 * x, w, 0, 1, (exp(1j * scale) - 1) / (1j * scale), 1e-6 * scale)


def test_complex_single_precision():
    check_noisy(lambda x: exp((2j - 1) * x).astype(np.complex64), lp.expi(scale=7), 0, inf, 1 / (1 - 9j), 1e-6)


def test_a_noisy_component_spares_the_others():
    def f(x):
        return np.stack([exp(-x) * (1 + 1e-5 * scatter(x)), 1 + 1e-5 * cos(900 * x), exp(-x)])

    result = failed_quad(f, None, 0, 1, trace=False)
    assert list(result.success) == [False, True, True]
    assert_covered(result, [1 - exp(-1), 1 + 1e-5 * sin(900) / 900, 1 - exp(-1)])
    assert np.all(result.error < [1e-4, 1e-12, 1e-12])


@pytest.mark.parametrize("noise", ["single precision", "relative", "four places"])
def test_a_noisy_sweep(noise):
    (spoil, most_error), scales = NOISES[noise], np.geomspace(0.1, 1e6, 200)
    check_noisy(lambda x: spoil(exp(-x), x), lp.expi(scale=scales), 0, 5, decay_wave(scales, 5), most_error)


@pytest.mark.parametrize("noise", ["single precision", "relative", "four places"])
def test_noisy_cumulative_limits(noise):
    (spoil, most_error), limits = NOISES[noise], np.linspace(0.1, 5, 50)
    check_noisy(lambda x: spoil(exp(-x), x), lp.expi(scale=9), 0, limits, decay_wave(9, limits), most_error)


@pytest.mark.parametrize(("ripple", "scale"), [(1e-6, 4e3), (3e-6, 1e7), (1e-4, 1e9), (1e-4, 4e3)])
def test_the_error_covers_a_resonant_ripple_under_noise(ripple, scale):
    def f(x):
        return 1 + ripple * cos(scale * x) + 1e-6 * scatter(x)

    exact = sin(scale) / scale + ripple * (1 / 2 + sin(2 * scale) / (4 * scale))
    assert_covered(failed_quad(f, lp.cos(scale=scale), 0, 1, trace=False), exact)


def test_features_above_the_noise_are_still_found():
    def f(x):
        return 1 + (x > 0.3) + exp(-(((x - 1e-3) / 1e-4) ** 2)) + 1e-7 * scatter(x)

    check_noisy(f, None, 0, 1, 1.7 + 1e-4 * sqrt(pi), 1e-6)


def test_noise_hides_no_divergence():
    assert failed_quad(lambda x: (1 + 1e-7 * scatter(x)) / x, None, 0, 1).error == inf
    assert failed_quad(lambda x: (1 / x).astype(np.float32), None, 1, inf).error == inf


@pytest.mark.parametrize("ripple", [1e-9, 1e-5, 1e-2, 10])
@pytest.mark.parametrize("scale", [300, 3e4])
def test_a_wave_that_panels_can_resolve_is_no_noise(ripple, scale):
    result = lp.quad(lambda x: x + ripple * cos(scale * x), None, 0, 1, trace=False)
    assert_right(result, 0.5 + ripple * sin(scale) / scale, rtol=1e-9)


@pytest.mark.parametrize("steps", [30, 700, 2000])
def test_a_staircase_is_no_noise(steps):
    assert_right(lp.quad(lambda x: np.floor(steps * x) / steps, None, 0, 1), (steps - 1) / (2 * steps))


@pytest.mark.parametrize("noise", [0, 1e-4, 0.1])
def test_a_noisy_table_is_integrated_exactly(noise):
    knots = np.linspace(0, 1, 500)
    values = exp(knots) + noise * normal(knots)
    broken_line = np.sum(np.diff(knots) * (values[1:] + values[:-1]) / 2)
    assert_right(lp.quad(lambda x: np.interp(x, knots, values), None, 0, 1), broken_line)
    spline = interpolate.CubicSpline(knots, values)
    assert_right(lp.quad(lambda x: 2 * spline(x), None, 0, 1), 2 * spline.integrate(0, 1))


@pytest.mark.parametrize("k", [3e4, 1e6])
def test_a_formula_that_cancels_to_few_digits_fails(k):
    result = failed_quad(lambda x: (x - sin(x)) / x**4 * sin(k * x), None, 0, inf)
    assert result.status == lp.Status.ROUNDOFF
    assert_covered(result, pi / 12)
    result = failed_quad(lambda x: (3 * (sin(x) - x * cos(x)) / x**3) ** 2 * sin(k * x) / x, None, 0, inf)
    assert_covered(result, pi / 2)


@pytest.mark.parametrize("k", np.geomspace(1e-7, 1e-6, 7))
def test_a_wave_that_begins_where_the_tail_cancels(k):
    result = lp.quad(lambda x: np.log(1 + 1 / x**2), lp.cos(scale=k), 0, inf, rtol=1e-4)
    assert_right(result, -pi * np.expm1(-k) / k, rtol=1e-4)


@pytest.mark.parametrize("places", [5, 6, 8])
def test_a_rounded_gaussian_is_not_called_slow(places):
    check_noisy(lambda x: np.round(exp(-x * x), places), None, -inf, inf, sqrt(pi), 0.03)


def test_a_rounded_tail_needs_no_windows():
    check_noisy(lambda x: np.round(x * exp(-x * x), 5), lambda x: 300 * x * x, 0, inf, 0.5 / (1 - 300j), 1e-4)


def test_steady_noise_on_a_pole_is_no_cancellation():
    check_noisy(lambda x: (1 + 1e-7 * normal(x)) / x, lp.sin(scale=5), 0, inf, pi / 2, 1e-4)


def test_a_hash_is_not_traced_but_the_wave_beside_it_is():
    result = lp.quad(lambda x: (1 + 1e-9 * scatter(x)) * cos(1e7 * x), None, 0, 1, atol=1e-7)
    assert_right(result, sin(1e7) / 1e7, atol=1e-7)
    assert result.nfev < 20_000


def test_values_that_differ_from_call_to_call():
    rng = np.random.default_rng(0)
    check_noisy(lambda x: exp(-x) * (1 + 1e-6 * rng.standard_normal(np.shape(x))), lp.cos(), 0, inf, 0.5, 1e-4)


@pytest.mark.parametrize("jumps", [300, 3000])
def test_a_solver_that_is_smooth_between_faint_jumps(jumps):
    def f(x):
        return exp(-x) * (1 + 1e-6 * normal(np.floor(jumps * x)))

    check_noisy(f, lp.expi(scale=3), 0, 1, decay_wave(3, 1), 1e-5)


@pytest.mark.parametrize("noise", [1e-4, 1e-3])
def test_the_kinks_of_a_long_noisy_table_are_no_steps(noise):
    knots = np.linspace(0, 1, 3000)
    values = exp(knots) + noise * normal(knots)
    broken_line = np.sum(np.diff(knots) * (values[1:] + values[:-1]) / 2)
    assert_right(lp.quad(lambda x: np.interp(x, knots, values), None, 0, 1), broken_line)


def test_half_precision():
    check_noisy(lambda x: exp(-x).astype(np.float16), None, 0, 3, 1 - exp(-3), 2e-3)


@pytest.mark.parametrize("k", [1e5, 1e6, 1e9, 1e15])
@pytest.mark.parametrize("typed", [False, True])
def test_a_wave_that_turns_within_the_noise_at_a_limit_is_not_called_divergent(k, typed):
    def f(x):
        return (3 * (sin(x) - x * cos(x)) / x**3) ** 2 / x

    problem = (lambda x: f(x) * sin(k * x), None) if typed else (f, lp.sin(scale=k))
    result = failed_quad(*problem, 0, inf, atol=0.1)
    assert result.status == lp.Status.ROUNDOFF
    assert "=inf" not in result.message
    assert_covered(result, pi / 2)


def test_a_divergence_that_shows_before_the_noise_is_named():
    assert failed_quad(lambda x: (1 - cos(x)) / x**3, lp.cos(scale=5), 0, 1).status == lp.Status.DIVERGES_AT_A


@pytest.mark.parametrize("m", [100, 1000])
@pytest.mark.parametrize("kappa", [3e4, 1e5, 1e6])
def test_rounding_in_a_phase_counts_little_where_it_turns_fast(kappa, m):
    result = lp.quad(*i21(kappa, m, 0.5), atol=np.finfo(float).eps * sqrt(kappa))
    assert_right(result, complex(REFERENCES["I21"](kappa, m, 0.5)), atol=np.finfo(float).eps * sqrt(kappa))


@pytest.mark.parametrize("width", [0.12, 0.69, 4])
@pytest.mark.parametrize("k", [0, 8.5])
def test_single_precision_in_a_long_tail_is_no_wave(width, k):
    def f(x):
        return (1 / (width**2 + x * x)).astype(np.float32)

    check_noisy(f, lp.expi(scale=k), -inf, inf, pi / width * exp(-width * k), 1e-5)


def test_the_rounding_of_a_large_phase_is_no_cancellation():
    k = 2.0**33
    result = lp.quad(lambda x: (1 - cos(x)) / x, lambda x: k * x, -2, 2)
    assert result.success
    assert_covered(result, -1j * (1 - cos(2)) * cos(2 * k) / k)


@pytest.mark.parametrize("rate", [1e5, 1e7, 1e10])
@pytest.mark.parametrize("mass", [1, 1e-3])
def test_a_peak_beneath_a_cancelling_term_is_found(rate, mass):
    result = lp.quad(lambda x: (1 - np.cos(x)) / x**2 + mass * rate * np.exp(-rate * x), None, 0, 1)
    assert result.success
    assert abs(result.integral - (float(mpmath.si(1)) + np.cos(1) - 1 + mass)) <= result.error < 1e-7
