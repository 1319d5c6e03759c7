"""Asking for less never costs more: in evaluations, and in members that a sweep hands to the general path."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from verdicts import assert_right, quad_with_warnings

import levinpy as lp

AMPLITUDES = [
    lambda x: np.exp(-x),
    np.sqrt,
    lambda x: 1 / (1 + 50 * (x - 0.7) ** 2),
    lambda x: np.abs(x - 0.4321),
    lambda x: np.log(x) * np.cos(3 * x),
    lambda x: (x > 0.77) + x,
    lambda x: np.exp(-((x - 1) ** 2) * 30) + 1j * x,
]
WEIGHTS = [
    lp.cos,
    lp.expi,
    lambda scale: lp.besselj(0, scale=scale),
    lambda scale: lp.sin(np.square, scale=scale),
]


@st.composite
def calls(draw):
    f, make = draw(st.sampled_from(AMPLITUDES)), draw(st.sampled_from(WEIGHTS))
    k, b = 10 ** draw(st.floats(-1, 5)), draw(st.floats(1, 4))
    kind = draw(st.sampled_from(["single", "swept", "cumulative", "table", "swept table", "cumulative table"]))
    if "table" in kind:
        x = np.linspace(0, b, draw(st.sampled_from([30, 400, 9000])))
        f = lp.tabulated(x, f(x + 0.01))
    if "swept" in kind:
        k = k * np.geomspace(0.01, 1, 20)
    return f, make(scale=k), 0, np.linspace(0.01, 1, 50) * b if "cumulative" in kind else b


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(calls(), st.sampled_from(["atol", "rtol"]), st.floats(2, 7), st.floats(1, 3))
def test_a_looser_tolerance_costs_no_more(call, name, digits, further):
    full = lp.quad(*call)
    size = np.abs(full.integral).max() if name == "atol" else 1
    loose, tight = (quad_with_warnings(*call, **{name: size * 10.0**-d})[0] for d in (digits, digits + further))
    assert np.all(np.abs(loose.integral - full.integral) <= loose.error + full.error)
    assert loose.nfev <= tight.nfev
    # An integral that cancels to its rounding floor makes any relative tolerance a demand for more.
    if np.all(tight.success):
        assert tight.nfev <= full.nfev


def test_a_cumulative_integral_saves_by_a_loose_tolerance():
    call = np.sqrt, lp.cos(scale=40), 0, np.linspace(0, 3, 200)
    assert lp.quad(*call, atol=1e-3).nfev < 0.9 * lp.quad(*call).nfev


@pytest.mark.parametrize("tolerance", [{"rtol": 1e-5}, {"atol": 1e-7}], ids=str)
def test_a_tolerance_keeps_a_long_table_in_the_sweep(tolerance):
    x, k = np.linspace(0, 1, 9000), np.geomspace(1, 1e3, 500)
    result = lp.quad(lp.tabulated(x, x), lp.expi(scale=k), 0, 1, **tolerance)
    assert_right(result, (np.exp(1j * k) * (1 - 1j * k) - 1) / k**2, rtol=1e-5)
    # The general path has other rounding, so equal bits show that no member took it.
    assert np.array_equal(result.integral, lp.quad(lp.tabulated(x, x), lp.expi(scale=k), 0, 1).integral)
