"""A table keeps its knots inside a formula. The references are Gauss's rule between the knots."""

import math

import numpy as np
import pytest
from scipy import interpolate
from test_long_tables import assert_within_error, by_gauss

import levinpy as lp

K = np.linspace(1, 40, 12)


def noisy(x, degree=3):
    return lp.tabulated(x, np.random.default_rng(1).normal(size=x.size), degree=degree)


def check(result, f, edges, k=K):
    assert np.all(result.success)
    exact, rounding = by_gauss(f, lambda x: np.cos(np.multiply.outer(k, x)), edges, 8 * np.max(k))
    assert_within_error(result, (exact, 10 * rounding))
    assert np.all(result.error < 1e-10)


ARGUMENTS = {
    "x": (lambda x: x, lambda u: u),
    "scaled": (lambda x: x / 0.67, lambda u: u * 0.67),
    "falling": (lambda x: 3 - x, lambda u: 3 - u),
    "logarithm": (np.log10, lambda u: 10**u),
    "power": (lambda x: 2 / np.sqrt(x), lambda u: 4 / u**2),
    "exponential": (lambda x: 10**x, np.log10),
}


@pytest.mark.parametrize("degree", [1, 3])
@pytest.mark.parametrize("k", [7.0, K])
@pytest.mark.parametrize("name", ARGUMENTS)
def test_knots_follow_the_argument(name, k, degree):
    argument, inverse = ARGUMENTS[name]
    u = np.linspace(argument(0.5), argument(2.0), 400)
    table = noisy(u, degree)

    def f(x):
        return x * x * table(argument(x))

    result = lp.quad(f, lp.cos(scale=k), 0.5, 2)
    check(result, f, np.sort(inverse(u)), k)
    assert result.nfev < 50 * u.size


def test_one_stray_row_is_found():
    x = np.linspace(0, 1, 20_001)
    table = lp.tabulated(x, 1.0 * (np.arange(x.size) == 12_345), degree=1)
    result = lp.quad(lambda x: 1 + x * table(x), None, 0, 1)
    assert result.integral == pytest.approx(1 + x[12_345] / 20_000, rel=1e-13)


def test_an_even_extension_and_a_second_table():
    x, other = np.linspace(0, 1, 150), np.linspace(-1, 1, 211)
    half, whole = noisy(x), noisy(other, 1)

    def f(x):
        return half(np.abs(x)) * whole(x)

    result = lp.quad(f, lp.cos(scale=K), -1, 1)
    check(result, f, np.unique(np.r_[x, -x, other]))
    assert result.nfev < 25_000


def test_scalar_code():
    x = np.linspace(0, 1, 200)
    table = noisy(x, 1)
    result = lp.quad(lambda x: math.exp(-x) * float(table(x)) if x < 2 else 0.0, lp.cos(scale=K), 0, 1, trace=False)
    check(result, lambda x: np.exp(-x) * table(x), x)
    assert result.nfev < 50 * x.size


def test_a_tail_beyond_the_table():
    x = np.linspace(0, 2, 300)
    table = noisy(x)
    result = lp.quad(lambda x: np.where(x < 2, table(np.minimum(x, 2)), np.exp(-x)), lp.cos(scale=K), 0, np.inf)
    exact, _ = by_gauss(table, lambda x: np.cos(np.outer(K, x)), x, 80)
    assert result.integral == pytest.approx(exact + (np.exp(2 * (1j * K - 1)) / (1 - 1j * K)).real, abs=1e-13)
    assert result.nfev < 50 * x.size


def test_a_knot_beside_a_singular_limit_leaves_no_sliver():
    x = np.linspace(0, 1, 11)
    table = lp.tabulated(x, x)
    assert x[3] != 0.3
    result = lp.quad(lambda x: table(x) / np.sqrt(x - 0.3), None, 0.3, 1)
    assert result.integral == pytest.approx(math.sqrt(0.7) * (0.6 + 1.4 / 3), rel=1e-10)


@pytest.mark.parametrize("moves_knots", [False, True])
def test_each_entry_of_args_gets_its_own_knots(moves_knots):
    x, p = np.linspace(0, 3, 600), np.array([1.0, 1.7, 2.9])
    table = noisy(x, 1)

    def f(x, p):
        return table(p * x) if moves_knots else p * table(x)

    result = lp.quad(f, lp.cos(scale=5), 0, 1, args=(p,))
    for found, own in zip(result.integral, p, strict=True):
        knots = x / own if moves_knots else x
        exact, _ = by_gauss(lambda x, own=own: f(x, own), lambda x: np.cos(5 * x), np.r_[knots[knots < 1], 1], 5)
        assert found == pytest.approx(exact, abs=1e-13)
    assert result.nfev < 50 * x.size * p.size


def test_an_oscillator_typed_beside_a_table():
    x = np.linspace(0, 1, 200)
    table = noisy(x)
    result = lp.quad(lambda x: table(x) * np.cos(1e5 * x), None, 0, 1)
    assert result.integral == pytest.approx(table._spline(x[-1]) * np.sin(1e5) / 1e5, abs=3e-7)
    assert result.integral == pytest.approx(lp.quad(table, lp.cos(scale=1e5), 0, 1).integral, rel=1e-9)
    assert result.nfev < 100 * x.size


def test_an_inner_integral_keeps_its_table_to_itself():
    x = np.linspace(0, 1, 500)
    table = lp.tabulated(x, x)
    result = lp.quad(lambda y: y * lp.quad(lambda x: x * table(x), None, 0, 1).integral, None, 0, 1)
    assert result.integral == pytest.approx(1 / 6)
    assert len(result.panels) < 5


@pytest.mark.parametrize("k", [7.0, K])
@pytest.mark.parametrize(("rows", "noise"), [(2000, 2e-6), (12_000, 2e-4)])
def test_rows_that_look_like_noise_are_integrated_exactly(rows, noise, k):
    x = np.linspace(0, 10, rows)
    y = np.exp(-x) + noise * np.random.default_rng(3).normal(size=rows)

    def f(at):
        return np.interp(at, x, y)

    check(lp.quad(f, lp.cos(scale=k), 0, 10), f, x, k)


@pytest.mark.parametrize("kind", ["CubicSpline", "make_interp_spline", "interp1d", "interp"])
def test_a_rough_spline_of_scipy_or_numpy(kind):
    x, y = np.linspace(0, 2, 2000), np.random.default_rng(2).normal(size=2000)
    spline = (lambda at: np.interp(at, x, y)) if kind == "interp" else getattr(interpolate, kind)(x, y)

    def f(x):
        return x * spline(2 * x)

    result = lp.quad(f, lp.cos(scale=K), 0, 1)
    check(result, f, x / 2)
    assert result.nfev < 30 * x.size
