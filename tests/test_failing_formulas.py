"""Formulas that rounding breaks at an end, and ends whose fate the doubles cannot show."""

import mpmath
import numpy as np
import pytest
from numpy import euler_gamma, exp, inf, log, pi, sqrt
from scipy import special, stats
from verdicts import assert_covered, assert_right, failed_quad, quad_with_warnings

import levinpy as lp
from levinpy import Status


def folded(f, c):
    return lambda x: f(c + x) + f(c - x)


def assert_right_or_refused(f, a, b, exact, **options):
    result, _ = quad_with_warnings(f, None, a, b, **options)
    if result.success:
        assert_covered(result, exact)
    return result


@pytest.mark.parametrize("c", [3e-7, 0.7, 2.0, 1234.5])
@pytest.mark.parametrize("slip", [2e-17, -3e-19, 1e-21])
@pytest.mark.parametrize("options", [{}, {"rtol": 1e-5}])
def test_a_folded_pole_that_is_a_rounding_error_off(c, slip, options):
    def pole(x):
        return 1 / (x - c - slip * c)

    assert assert_right_or_refused(folded(pole, c), 0, c, 0, **options).nfev < 20_000
    assert_right_or_refused(lambda x: exp(-x) * pole(c + x) + exp(-2 * x) * pole(c - x), 0, inf, log(2), **options)


@pytest.mark.parametrize("square", [2, 0.3, 1e5 + 1])
def test_a_folded_root_gives_the_principal_value(square):
    c = sqrt(square)
    result = lp.quad(folded(lambda x: 1 / (x * x - square), c), None, 0, c / 2)
    assert_right(result, log(3 / 5) / (2 * c), rtol=1e-8)
    assert result.nfev < 3000


def test_a_folded_tangent_is_refused():
    assert failed_quad(folded(np.tan, 3 * pi / 2), None, 0, 1, rtol=1e-6).nfev < 20_000


@pytest.mark.parametrize("width", [1e-9, 1e-14, 1e-17])
def test_a_true_plateau_at_a_limit_is_no_rounding(width):
    assert_right(lp.quad(lambda x: np.where(x < width, 1 / width, exp(x)), None, 0, 1), 1 + np.e - exp(width))
    assert_right(lp.quad(lambda x: np.maximum(x, width) ** -2, None, 0, 1), 2 / width - 1)


def sommerfeld(k, r):
    """The integral of x^2 R(x) J0(r x), with R = (x - u)/(x + u) = -(x - u)^2/(i k), from those of x u and x/u."""
    with mpmath.workdps(40):
        q = mpmath.sqrt(1j * mpmath.mpf(k))

        def of_xu(s):
            return -(1 + q * s) * mpmath.exp(-q * s) / s**3

        # Multiplying by x^2 is minus the Laplacian; x^4 and x^2 give 9/r^5 and -1/r^3.
        of_x3u = -(mpmath.diff(of_xu, r, 2) + mpmath.diff(of_xu, r) / r)
        return complex(-(18 / mpmath.mpf(r) ** 5 - q**2 / mpmath.mpf(r) ** 3 - 2 * of_x3u) / q**2)


@pytest.mark.parametrize(("k", "r"), [(1e-6, 1), (3e-5, 40), (0.02, 10), (1.3, 3)])
def test_a_real_part_that_cancels_beside_a_sound_imaginary_part(k, r):
    def kernel(x):
        u = sqrt(x * x + 1j * k)
        return x * x * (x - u) / (x + u)

    result = lp.quad(kernel, lp.besselj(0, scale=r), 0, inf, rtol=1e-6)
    assert_right(result, sommerfeld(k, r), rtol=1e-6)
    assert result.nfev < 5000


def with_holes(x):
    return np.where((x > 1e8) & (np.sin(x) > 0.5), np.nan, (1 + x) ** -3)


def relative_entropy(x):
    p, q = stats.norm.pdf(x, 0, 0.37), stats.norm.pdf(x, 0, 0.185)
    return p * log(p / q)


BROKEN_FAR_OUT = {
    "logarithm of a cancellation": (lambda x: log(log(1 + 4 / x)) / (4 + x) ** 2, 0, -euler_gamma / 4),
    "inverse tangent at 1": (lambda x: np.arctanh(x / (1 + x)) / (1 + x) ** 2, 0, log(2)),
    "Gumbel": (lambda x: exp(-x) * log(-log(1 - exp(-x))), 0, -euler_gamma),
    "relative entropy": (relative_entropy, -inf, 1.5 - log(2)),
    "holes": (with_holes, 0, 0.5),
}


@pytest.mark.parametrize("name", BROKEN_FAR_OUT)
def test_a_formula_that_fails_only_where_the_integral_has_converged(name):
    f, a, exact = BROKEN_FAR_OUT[name]
    result = lp.quad(f, None, a, inf)
    assert_right(result, exact, rtol=1e-10)
    assert result.nfev < 10_000


def test_a_difference_that_is_zero_now_and_then():
    exact = mpmath.quad(lambda x: (1 + x) ** -5 * (mpmath.sqrt(x * x + 1) + x), [0, 1, 10, mpmath.inf])
    result = lp.quad(lambda x: (1 + x / 55) ** -5 / (sqrt((x / 55) ** 2 + 1) - x / 55), None, 0, inf)
    assert_right(result, 55 * float(exact), rtol=1e-10)


def test_holes_where_the_integral_has_not_converged_fail():
    result = failed_quad(lambda x: np.where(x > 1e3, np.nan, (1 + x) ** -3), None, 0, inf)
    assert result.status == Status.NOT_FINITE


CONVERGES_OUT_OF_REACH = {
    "cubed logarithm at 1": (lambda x: (1 - x) ** -0.9 * log(1 - x) ** 3, None, 0, 1),
    "logarithm at 0.3": (lambda x: (0.3 - x) ** -0.99 * log(0.3 - x) * np.cos(x), None, 0, 0.3),
    "logarithm at 0": (lambda x: x**-0.999 * log(x) ** 2, None, 0, 1),
    "logarithm at infinity": (lambda x: x**-1.001 * log(x), None, 1, inf),
    "power just short of a pole": (lambda x: x**-0.99995, None, 0, 1),
    "just faster than harmonic": (lambda x: 1 / (x * log(x) ** 1.02), None, 3, inf),
    "amplitude that turns down late": (lambda x: x**-0.001 * log(x) ** 2, lp.sin(), 2, inf),
    "amplitude that creeps down": (lambda x: 1 / log(log(x)), lp.sin(), 10, inf),
    "overflow before the peak": (lambda x: x**150 * exp(-x), None, 0, inf),
    "two powers of opposite sign": (lambda x: (1 - x) ** -0.66 - 6e-4 * (1 - x) ** -0.994, None, 0, 1),
}


@pytest.mark.parametrize("name", CONVERGES_OUT_OF_REACH)
def test_what_cannot_be_told_is_not_called_divergent(name):
    assert failed_quad(*CONVERGES_OUT_OF_REACH[name]).status in (Status.SLOW_CONVERGENCE, Status.NOT_FINITE)


@pytest.mark.parametrize(
    ("f", "w", "a", "b"),
    [
        (lambda x: log(x) / x, None, 2, inf),
        (lambda x: 1 / (x * log(x)), None, 2, inf),
        (lambda x: (1 - x) ** -1.5 * log(1 - x), None, 0, 1),
        (np.tan, None, 0, pi / 2),
        (log, lp.sin(), 2, inf),
        (lambda x: 1 + x**-0.1, lp.sin(), 2, inf),
    ],
)
def test_what_can_be_told_still_is(f, w, a, b):
    assert failed_quad(f, w, a, b).status == Status.DIVERGES_AT_B


@pytest.mark.parametrize(("p", "m", "c"), [(0.8, 2, 0.3), (0.6, 3, 7.7), (0.95, 1, 2.0)])
def test_a_power_times_logarithms_at_a_nonzero_end(p, m, c):
    result = lp.quad(lambda x: (c - x) ** -p * log(c / (c - x)) ** m, None, 0, c)
    assert_right(result, c ** (1 - p) * special.gamma(m + 1) / (1 - p) ** (m + 1), rtol=1e-7)


def test_a_second_power_that_rules_only_in_the_last_cells():
    random = np.random.default_rng(5)
    for _ in range(60):
        p, gap = random.uniform(0, 0.4), 10 ** random.uniform(-3.7, -2.7)
        weight = 10 ** random.uniform(0, 2) * 4.5e-13 ** (1 - p)
        exact = 1 / (1 - p) + weight / gap
        assert_right_or_refused(
            lambda x, p=p, g=gap, e=weight: (1 - x) ** -p + e * (1 - x) ** (g - 1), 0, 1, exact, rtol=1e-3
        )


def test_an_underflow_that_the_oscillator_makes_up_for():
    assert_right(lp.quad(lambda x: exp(-x), lp.expi(lambda x: -0.9j * x), 0, inf), 10)
    assert failed_quad(lambda x: exp(-x), lp.expi(lambda x: -0.998j * x), 0, inf).status == Status.NOT_FINITE


@pytest.mark.parametrize("p", [0.993, 0.996, 0.998])
def test_a_smooth_factor_on_a_strong_power_is_no_pole(p):
    exact = special.gamma(1 - p) * ((1.3 - 7j) ** (p - 1)).real
    assert_right(lp.quad(lambda x: x**-p * exp(-1.3 * x), lp.cos(scale=7), 0, inf), exact, rtol=1e-7)


@pytest.mark.parametrize("b", [45, 1000, 1e6])
def test_nan_on_a_finite_range_long_after_f_has_faded(b):
    entropy = lp.quad(lambda x: -stats.norm.pdf(x) * log(stats.norm.pdf(x)), None, -b, b)
    assert_right(entropy, log(2 * pi * np.e) / 2)
    assert_right(lp.quad(lambda x: exp(x) / (1 + exp(x)) ** 2, lp.cos(), -b, 20 * b), pi / np.sinh(pi))


@pytest.mark.parametrize("f", [lambda x: exp(-x) * sqrt(5 - x), lambda x: (x < 1) * sqrt(5 - x)])
def test_nan_on_a_finite_range_before_f_has_faded_fails(f):
    assert failed_quad(f, None, 0, 1000).status == Status.NOT_FINITE


def test_nan_is_no_zero_where_the_oscillator_cancels_a_pole():
    assert failed_quad(lambda x: sqrt(5 - x) / x**8, lp.besselj(10), 0, 1000).status == Status.NOT_FINITE


def test_nan_is_no_zero_where_the_oscillator_makes_up_for_the_fading():
    result = failed_quad(lambda x: exp(-x) * sqrt(300 - x), lp.expi(lambda x: -1j * x), 0, 400)
    assert result.status == Status.NOT_FINITE
    result = failed_quad(lambda x: exp(-2 / 3 * x**1.5) * sqrt(60 - x), lp.airy_bi(), 0, 80)
    assert result.status == Status.NOT_FINITE
