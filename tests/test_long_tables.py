"""Tables of many rows, which are merged into panels or take one FFT. The references are Gauss's rule on each row."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from scipy.interpolate import CubicSpline
from verdicts import failed_quad, quad_with_warnings

import levinpy as lp

NODES, WEIGHTS = np.polynomial.legendre.leggauss(10)


def by_gauss(f, w, edges, frequency):
    """The integrals for each row of w, and a bound on their rounding."""
    edges = np.union1d(edges, np.linspace(edges[0], edges[-1], int(frequency * np.ptp(edges) / 2) + 2))
    half = np.diff(edges)[:, None] / 2
    x = (edges[:-1, None] + half * (1 + NODES)).ravel()
    weighted, waves = f(x) * (half * WEIGHTS).ravel(), w(x)
    roundings = 10 + (frequency + 0.1 * edges.size / np.ptp(edges)) * np.abs(edges).max()
    return waves @ weighted.T, 2e-16 * roundings * (np.abs(waves) @ np.abs(weighted).T)


def assert_within_error(result, reference):
    exact, rounding = reference
    assert np.all(np.abs(result.integral - exact) <= result.error + rounding)


GRIDS = {
    "even": lambda n, rng: np.linspace(0, 1, n),
    "logarithmic": lambda n, rng: np.geomspace(1e-4, 1, n),
    "random": lambda n, rng: np.sort(rng.random(n)),
    "far from 0": lambda n, rng: np.linspace(30, 31, n),
    "across 0": lambda n, rng: np.linspace(-0.3, 0.7, n),
}
DATA = {
    "smooth": lambda u, rng: np.exp(-30 * (u - 0.4) ** 2),
    "noise": lambda u, rng: rng.normal(size=u.size),
    "faint noise": lambda u, rng: np.exp(-u) + 10 ** -rng.uniform(4, 12) * rng.normal(size=u.size),
    "one stray row": lambda u, rng: 1 + 10 ** -rng.uniform(0, 8) * (u == rng.choice(u)),
    "step": lambda u, rng: 1.0 * (u > 0.618),
    "complex": lambda u, rng: np.exp((40j - 3) * u),
    "two unequal columns": lambda u, rng: np.stack([np.exp(-u), 1e-20 * rng.normal(size=u.size)]),
}
WAVES = {
    "expi": (lambda k: 2j * lp.expi(scale=-k), lambda k, x: 2j * np.exp(-1j * k * x)),
    "sin": (lambda k: lp.sin(scale=k), lambda k, x: np.sin(k * x)),
    "sum": (lambda k: lp.cos(scale=k) - 3 * lp.sin(scale=k / 2), lambda k, x: np.cos(k * x) - 3 * np.sin(k / 2 * x)),
    "J0": (lambda k: lp.besselj(0, scale=k), lambda k, x: special.j0(k * x)),
    "product": (
        lambda k: lp.besselj(1, scale=k) * lp.cos(scale=k / 2),
        lambda k, x: special.j1(k * x) * np.cos(k / 2 * x),
    ),
    "phase": (lambda k: lp.expi(np.tanh, scale=k), lambda k, x: np.exp(1j * k * np.tanh(x))),
}


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    *(st.sampled_from(list(choices)) for choices in (GRIDS, DATA, WAVES)),
    st.sampled_from([1, 3]),
    st.floats(-1, 3.3),
    st.sampled_from([None, 1e-3, 1e-7]),
    st.integers(0, 1000),
)
def test_the_error_covers_the_integral_of_the_spline(grid, data, wave, degree, digits, rtol, seed):
    rng = np.random.default_rng(seed)
    x, k = GRIDS[grid](300, rng), 10**digits * rng.random(12)
    table = lp.tabulated(x, DATA[data](x - x[0], rng), degree=degree)
    make, values = WAVES[wave]
    result, _ = quad_with_warnings(table, make(k), x[0], x[-1], rtol=rtol)
    exact, rounding = by_gauss(table, lambda x: values(k[:, None], x), x, 2 * k.max())
    assert_within_error(result, (exact, rounding))
    assert np.all(result.error <= np.maximum((rtol or 1e-12) * np.abs(exact), 1000 * rounding))
    assert np.all(result.success | ((rtol or 0) * np.abs(exact) < 100 * rounding))


@pytest.mark.parametrize("spacing", ["even", "random"])
def test_a_spectrum_samples_each_row_once(spacing):
    rng = np.random.default_rng(0)
    x, k = 100 * GRIDS[spacing](5000, rng), rng.uniform(-200, 200, 5000)
    table = lp.tabulated(x, rng.normal(size=x.size))
    result = lp.quad(table, lp.expi(scale=k), x[0], x[-1])
    assert result.success.all()
    assert result.nfev < 9 * x.size
    exact, rounding = by_gauss(table, lambda x: np.exp(1j * k[:5, None] * x), x, 200)
    assert np.all(np.abs(result.integral[:5] - exact) <= result.error[:5] + rounding)


def test_a_tolerance_merges_smooth_rows():
    x = np.linspace(0, 30, 3000)
    result = lp.quad(lp.tabulated(x, np.exp(-x)), lp.besselj(0, scale=50), 0, 30, rtol=1e-6)
    assert result.integral == pytest.approx(1 / np.hypot(1, 50), rel=1e-6)
    assert len(result.panels) < 100


def test_merging_keeps_the_digits_of_a_very_high_frequency():
    x, k = np.linspace(0, 1, 2049), 1e9 * np.arange(1.0, 11)
    result = lp.quad(lp.tabulated(x, 1 + x), lp.expi(scale=k), 0, 1)
    exact = (2 * np.exp(1j * k) - 1) / (1j * k) + (np.exp(1j * k) - 1) / k**2
    assert np.all(np.abs(result.integral - exact) <= result.error)
    assert np.all(result.error < 1e-11 * np.abs(exact))


def test_each_job_keeps_its_own_args_scales_and_limits():
    x, k, p = np.linspace(0, 2, 400), np.arange(1.0, 25).reshape(2, 12), np.array([[1.0], [3.0]])
    y, b = np.exp(-x), np.array([[2.0], [1.5]])
    result = lp.quad(lp.tabulated(x, y), lp.cos(lambda x, p: p * x, scale=k), b, 0, args=(p,), rtol=1e-8)
    for job in 0, 1:
        edges = np.r_[x[x < b[job]], b[job]]
        exact, _ = by_gauss(CubicSpline(x, y), lambda x, job=job: np.cos(p[job] * k[job, :, None] * x), edges, 72)
        assert result.integral[job] == pytest.approx(-exact, rel=1e-8)


def test_a_singular_weight_meets_the_rows_themselves():
    x, k = np.linspace(0, 1, 500), np.linspace(1, 30, 12)
    result = lp.quad(lp.tabulated(x, x), lp.bessely(0, scale=k), 0, 1)
    assert result.integral == pytest.approx(special.y1(k) / k + 2 / (np.pi * k * k), abs=1e-13)


def test_a_weight_outside_its_domain_is_still_refused():
    x = np.linspace(-1, 1, 500)
    table = lp.tabulated(x, 1.0 * (x > 0.5), degree=1)
    result = failed_quad(table, lp.besselj(0.5, scale=np.arange(1.0, 13)), -1, 1, rtol=1e-3)
    assert np.all(result.status == lp.Status.OUTSIDE_DOMAIN)


def test_a_tolerance_below_rounding_names_a_place():
    x = np.linspace(0, 1, 500)
    table = lp.tabulated(x, np.exp(-50 * (x - 0.3) ** 2))
    result = failed_quad(table, lp.cos(scale=np.arange(100.0, 120)), 0, 1, rtol=1e-15)
    assert np.all(result.status == lp.Status.ROUNDOFF)
    assert "near x = 0.3" in result.message or "near x = 0.29" in result.message


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("w", [lp.cos, lambda scale: lp.besselj(0, scale=scale)])
def test_a_tolerance_costs_no_more_evaluations(w, noise):
    x, k = np.linspace(0, 100, 9000), np.linspace(0.1, 50, 100)
    table = lp.tabulated(x, np.exp(-x / 20) + noise * np.random.default_rng(0).normal(size=x.size))
    loose, full = (lp.quad(table, w(scale=k), 0, 100, rtol=rtol) for rtol in (1e-5, None))
    assert loose.nfev <= full.nfev < 10 * x.size
    assert loose.integral == pytest.approx(full.integral, rel=1e-5)


def test_each_worker_reads_the_rows_once():
    x, k = np.linspace(0, 1, 3000), np.arange(400.0)
    table = lp.tabulated(x, np.random.default_rng(0).normal(size=x.size))
    alone, shared = (lp.quad(table, lp.cos(scale=k), 0, 1, workers=workers) for workers in (1, 2))
    assert round(shared.nfev / alone.nfev) == 2  # A first batch gains a node if another thread has one of its size.
    assert shared.integral == pytest.approx(alone.integral, abs=1e-14)


def test_a_tabulated_phase_keeps_its_rows():
    x, k = np.linspace(0, 1, 4001), np.arange(1.0, 13)
    amplitude, phase = lp.tabulated(x, 1 + x), lp.tabulated(x, x + 0.1 * (np.arange(x.size) == 2717), degree=1)
    result = lp.quad(amplitude, lp.expi(phase, scale=k), 0, 1)
    assert result.success.all()
    assert_within_error(result, by_gauss(amplitude, lambda x: np.exp(1j * np.outer(k, phase(x))), x, 12))


def test_a_smooth_phase_lets_the_rows_merge():
    x = np.geomspace(1e-3, 3, 3000)
    result = lp.quad(lp.tabulated(x, x), lp.cos(np.square, scale=50), x[0], 3, rtol=1e-8)
    assert result.integral == pytest.approx((np.sin(450) - np.sin(5e-5)) / 100, rel=1e-8)
    assert len(result.panels) < 100
