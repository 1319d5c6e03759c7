"""Equal oscillators take the same path through a sweep, however they are written."""

import cmath
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.special as sp
from flint import acb
from sweep_cases import Transform, algebraic_tail, damped_bessel, damped_power, exponential_steps, gaussian

import levinpy as lp

SCALES = np.geomspace(0.03, 3e4, 48) * np.resize([1, -1, 1], 48)
I = acb(0, 1)  # noqa: E741

# Each spelling, and its integral in terms of F(s), the integral against exp(i s x).
SPELLINGS = {
    "cos - i sin": (lambda k: lp.cos(scale=k) - 1j * lp.sin(scale=k), lambda F, s: F(-s)),
    "two exponentials": (lambda k: lp.expi(scale=k) - lp.expi(scale=-k), lambda F, s: F(s) - F(-s)),
    "g = -x": (lambda k: lp.expi(lambda x: -x, scale=k), lambda F, s: F(-s)),
    "g = 3 x": (lambda k: lp.sin(lambda x: 3 * x, scale=k), lambda F, s: (F(3 * s) - F(-3 * s)) / (2 * I)),
    "g = x - 2": (lambda k: lp.expi(lambda x: x - 2, scale=k), lambda F, s: F(s) * (-2 * I * s).exp()),
    "a carrier": (lambda k: lp.expi(scale=k) * lp.cos(scale=0.7), lambda F, s: (F(s + 0.7) + F(s - 0.7)) / 2),
    "a square": (lambda k: lp.cos(scale=k) ** 2, lambda F, s: (F(2 * s) + F(-2 * s) + 2 * F(0 * s)) / 4),
    "a cube": (lambda k: (2 + 1j) * lp.expi(scale=k) ** 3, lambda F, s: (2 + I) * F(3 * s)),
}
INTEGRANDS = {
    "smooth": damped_power(lp.expi, 1, 1),
    "singular": damped_power(lp.expi, -0.5, 1 + 1j),
    "jumps": exponential_steps(lp.expi, [-1, 0.3, 2], [1, -0.8], 0.1),
}


def spelled(case, name):
    w, exact = SPELLINGS[name]
    return case._replace(w=lambda scale: w(scale), exact=lambda s: exact(case.exact, s))


def assert_right(result, exact, share=1e-11):
    assert np.all(result.success)
    assert np.all(np.abs(result.integral - exact) <= result.error)
    assert np.all(result.error <= share * np.abs(exact).max())


@pytest.mark.parametrize("integrand", INTEGRANDS)
@pytest.mark.parametrize("name", SPELLINGS)
def test_each_spelling_is_right(name, integrand):
    case = spelled(INTEGRANDS[integrand], name)
    assert_right(case.solve(SCALES), case.reference(SCALES))


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_spelling_shares_its_samples(name):
    case = spelled(algebraic_tail(lp.expi, 2, 1), name)
    few, many = (case.solve(np.geomspace(1, 1e3, count)).nfev for count in (20, 2000))
    assert many == few


def test_a_sum_of_bessel_functions():
    j0, j2 = damped_bessel(0, 1, 1), damped_bessel(2, 1, 1)
    result = lp.quad(j0.f, j0.w(scale=SCALES) - 3 * j2.w(scale=SCALES), 0, np.inf)
    assert_right(result, j0.reference(SCALES) - 3 * j2.reference(SCALES))


def test_a_sum_of_frequencies_is_kept_exact():
    """Rounding k + 0.1 would move the phase at the far end by 1e-4."""
    case, k = exponential_steps(lp.expi, [1e6, 1e6 + 1], [1], 0), np.geomspace(1e2, 1e6, 40)
    result = lp.quad(case.f, lp.expi(scale=k) * lp.expi(scale=0.1), case.a, case.b)
    exact = case._replace(exact=lambda s: case.exact(s + 0.1)).reference(k)
    assert_right(result, exact)


def test_terms_that_cancel_keep_their_digits():
    k = np.geomspace(1e-8, 10, 40)
    result = lp.quad(lambda x: np.exp(-x), 1 - lp.cos(scale=k), 0, np.inf)
    np.testing.assert_allclose(result.integral, k**2 / (1 + k**2), rtol=1e-12)


def test_terms_may_diverge_one_by_one():
    k = np.geomspace(0.1, 100, 20)
    assert_right(lp.quad(lambda x: x**-2.0, lp.sin(scale=k) ** 2, 0, np.inf), np.pi / 2 * k, 1e-9)


@pytest.mark.parametrize("bend", [1e-3, 1e-9, 1e-13])
def test_a_g_that_is_nearly_a_line_is_not_taken_for_one(bend):
    k = np.geomspace(1, 1e6, 30)
    result = lp.quad(lambda x: 1 + 2 * bend * x, lp.expi(lambda x: x + bend * x * x, scale=k), 0, 1)
    exact = Transform(None, None, 0, 1, lambda s: ((I * s * (acb(1) + bend)).exp() - 1) / (I * s)).reference(k)
    assert_right(result, exact)


@pytest.mark.parametrize("case", [damped_power(lp.cos, 0.5, 1), algebraic_tail(lp.expi, 2, 1), gaussian(lp.cos, 3, 1)])
def test_a_loose_tolerance_saves_evaluations(case):
    k = np.geomspace(0.1, 3, 40)
    loose, tight = case.solve(k, atol=1e-6), case.solve(k)
    assert_right(loose, case.reference(k), 1)
    assert np.all(loose.error <= 1e-6)
    assert loose.nfev < 0.92 * tight.nfev


FOURIER = damped_power(lp.expi, 1, 1).exact
TYPED = {
    "exp": (lambda x, k: x * np.exp(-x) * np.exp(-1j * k * x), lambda s: FOURIER(-s)),
    "one exponent": (lambda x, k: x * np.exp(-x - 1j * x * k), lambda s: FOURIER(-s)),
    "a complex rate": (lambda x, k: x * np.exp(-(1 + 1j * k) * x), lambda s: FOURIER(-s)),
    "cmath": (lambda x, k: x * math.exp(-x) * cmath.exp(1j * k * x), FOURIER),
    "a period": (lambda x, k: x * np.exp(-x) * np.cos(x / k), lambda s: FOURIER(1 / s).real),
    "j0": (lambda x, k: x * np.exp(-x) * sp.j0(k * x), damped_bessel(0, 1, 1).exact),
}


@pytest.mark.parametrize("name", TYPED)
def test_a_frequency_in_args_is_a_scale(name):
    f, exact = TYPED[name]
    result = lp.quad(f, None, 0, np.inf, args=(SCALES,))
    assert_right(result, Transform(None, None, 0, np.inf, lambda s: acb(exact(s))).reference(SCALES))
    assert result.integral.dtype == np.asarray(f(1.0, 1.0)).dtype
    assert result.nfev < 100 * SCALES.size


def test_a_frequency_in_args_is_kept_exact():
    """Rounding 0.1 k would move the phase by 1e-5."""
    case, k = exponential_steps(lp.expi, [1e6, 1e6 + 1], [1], 0), np.geomspace(1e2, 1e6, 40)
    result = lp.quad(lambda x, k: np.exp(1j * x * k * 0.1), None, case.a, case.b, args=(k,))
    assert_right(result, case._replace(exact=lambda s: case.exact(s * 0.1)).reference(k))


def test_args_hold_frequencies_orders_and_rates_at_once():
    k, n, p = np.geomspace(0.1, 100, 20), np.arange(3)[:, None], np.array([1.0, 2.5])[:, None, None]
    result = lp.quad(lambda x, p, n, k, c: c * np.exp(-p * x) * sp.jv(n, k * x), None, 0, np.inf, args=(p, n, k, 2))
    root = np.hypot(p, k)
    np.testing.assert_allclose(result.integral, 2 * (k / (root + p)) ** n / root, rtol=1e-12)
    assert result.nfev < 100 * result.integral.size


def test_a_frequency_in_args_may_fail_alone():
    k = np.arange(20.0)
    with pytest.warns(lp.LevinWarning):
        result = lp.quad(lambda x, k: np.cos(k * x) / np.sqrt(x), None, 0, np.inf, args=(k,))
    assert result.success.tolist() == (k > 0).tolist()
    np.testing.assert_allclose(result.integral[1:], np.sqrt(np.pi / (2 * k[1:])), rtol=1e-11)


def test_a_frequency_in_args_that_is_not_a_number_fails_alone():
    k = np.r_[np.geomspace(1, 300, 20), np.nan]
    with pytest.warns(lp.LevinWarning):
        result = lp.quad(lambda x, k: np.cos(k * x), None, 0, 1, args=(k,))
    assert result.success.tolist() == np.isfinite(k).tolist()


def test_the_real_parts_of_an_exponent_do_not_underflow_apart():
    k = np.geomspace(1, 300, 20)
    result = lp.quad(lambda x, k: np.exp((1 + 1j * k) * x - 800), None, 0, 700, args=(k,))
    np.testing.assert_allclose(result.integral, np.exp(700j * k - 100) / (1 + 1j * k), rtol=1e-9)


def laplace(x, p):
    return np.exp(-p * x)


def test_repeated_args_cost_as_much_as_a_grid():
    k, p = np.geomspace(0.1, 1e3, 50), np.arange(1.0, 5)
    grid = lp.quad(laplace, lp.cos(scale=k), 0, np.inf, args=(p[:, None],))
    scales, rates = np.meshgrid(k, p)
    spread = lp.quad(laplace, lp.cos(scale=scales), 0, np.inf, args=(rates,))
    assert spread.nfev == grid.nfev
    np.testing.assert_array_equal(spread.integral, grid.integral)


@pytest.mark.parametrize("threads", [0, 2])
def test_jobs_may_repeat_unevenly_and_in_any_order(threads):
    random = np.random.default_rng(0)
    p, b, k = random.choice([1, 2, 2, 3.5], 90), random.choice([1.0, 4.0, 4.0], 90), random.uniform(0, 99, (2, 90))
    with ThreadPoolExecutor(2) as pool:
        result = lp.quad(laplace, lp.expi(scale=k), 0, b, args=(p,), workers=pool.map if threads else 1)
    np.testing.assert_allclose(result.integral, np.expm1((1j * k - p) * b) / (1j * k - p), rtol=1e-12)
