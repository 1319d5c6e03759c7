"""Oscillation that stays inside f: tails summed by smooth windows, and waves that must not pass for noise."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from verdicts import assert_covered, assert_right, failed_quad, quad_with_warnings

import levinpy as lp


def sinc(x):
    return np.sin(x) / x


TAILS = {
    "no mean": (sinc, None, np.pi / 2),
    "a mean": (lambda x: sinc(x) ** 2, None, np.pi / 2),
    "a chirp": (lambda x: np.sin(x * x), None, np.sqrt(np.pi / 8)),
    "a Bessel function": (special.j0, None, 1.0),
    "a squared Bessel function": (lambda x: special.j1(x) ** 2 / x, None, 0.5),
    "a beat": (lambda x: sinc(x) * np.cos(0.9 * x), None, np.pi / 2),
    "under a slower w": (sinc, lp.cos(scale=0.5), np.pi / 2),
    "in step with w": (sinc, lp.cos(scale=1.0), np.pi / 4),
}
WITHOUT_A_VALUE = {
    "a steady wave": np.sin,
    "a growing wave": lambda x: x * np.sin(x),
    "a rectified wave": lambda x: np.abs(np.sin(x)) / (1 + x),
    "a harmonic mean": lambda x: np.sin(x) ** 2 / x,
    "a faint harmonic mean": lambda x: sinc(x) + 1e-9 / (1 + x),
    "a mean under a logarithm": lambda x: np.sin(x) ** 2 / ((x + 2) * np.log(x + 2)),
}


@pytest.mark.parametrize("name", TAILS)
def test_a_tail_that_is_not_traced_is_summed(name):
    f, w, exact = TAILS[name]
    result = lp.quad(f, w, 0, np.inf, trace=False)
    assert_right(result, exact)
    assert result.nfev < 200_000


@pytest.mark.parametrize("name", WITHOUT_A_VALUE)
def test_a_divergent_tail_is_refused(name):
    result = failed_quad(WITHOUT_A_VALUE[name], None, 0, np.inf, trace=False)
    assert result.status in (lp.Status.DIVERGES_AT_B, lp.Status.SLOW_CONVERGENCE)


@pytest.mark.parametrize(("centre", "width"), [(300, 3), (2e3, 1), (3e3, 90), (3e4, 3e3), (1e6, 3e4)])
def test_a_hump_far_out_under_the_wave_is_counted_or_reported(centre, width):
    def f(x):
        return sinc(x) + 1e-3 * np.exp(-(((x - centre) / width) ** 2)) / width

    result, _ = quad_with_warnings(f, None, 0, np.inf, trace=False)
    assert_covered(result, np.pi / 2 + 1e-3 * np.sqrt(np.pi))


@pytest.mark.parametrize("rate", [3e3, 1e4, 1e6])
@pytest.mark.parametrize("drop", [0.1, 0.003])
def test_a_step_in_the_envelope_far_out_is_counted_or_reported(rate, drop):
    def f(x):
        return np.sin(rate * x) / x * np.where(x < 1.3, 1, 1 - drop)

    result, _ = quad_with_warnings(f, None, 0, np.inf, trace=False)
    assert_covered(result, (1 - drop) * np.pi / 2 + drop * special.sici(1.3 * rate)[0])
    assert result.success or rate > 3e3


@settings(max_examples=25, derandomize=True, deadline=None)
@given(rate=st.floats(0.05, 300), depth=st.floats(0.05, 0.7), width=st.floats(0.2, 5))
def test_poisson_kernels_under_a_lorentzian(rate, depth, width):
    def f(x):
        return (1 - depth**2) / (1 - 2 * depth * np.cos(rate * x) + depth**2) / (width**2 + x * x)

    ratio = depth * np.exp(-rate * width)
    result, _ = quad_with_warnings(f, None, 0, np.inf, rtol=1e-9)
    assert_covered(result, np.pi / (2 * width) * (1 + ratio) / (1 - ratio))
    assert result.success or rate * width > 100


AT_A_LIMIT = {
    "sin(1/x)": (lambda x: np.sin(1 / x), lambda: mp.sin(1) - mp.ci(1)),
    "sin(1/x)/x": (lambda x: np.sin(1 / x) / x, lambda: mp.pi / 2 - mp.si(1)),
    "sin(1/(1 - x))": (lambda x: np.sin(1 / (1 - x)), lambda: mp.sin(1) - mp.ci(1)),
}


@pytest.mark.parametrize("name", AT_A_LIMIT)
def test_a_wave_that_crowds_to_a_limit_is_no_noise(name):
    f, reference = AT_A_LIMIT[name]
    assert_right(lp.quad(f, None, 0, 1), float(reference()))
    hidden = failed_quad(f, None, 0, 1, trace=False, max_panels=2000)
    assert hidden.status is lp.Status.PANEL_LIMIT
    assert "stayed hidden" in hidden.message


@pytest.mark.parametrize("k", [30, 300, 1000])
def test_a_formula_that_cancels_at_0_keeps_its_digits_under_a_fast_wave(k):
    assert_right(lp.quad(lambda x: (x - np.sin(x)) / x**4 * np.sin(k * x), None, 0, np.inf), np.pi / 12, rtol=1e-7)
