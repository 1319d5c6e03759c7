"""Identities that any integral obeys must hold within the reported errors."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from verdicts import REFERENCE_ROUNDING

import levinpy as lp

quick = settings(max_examples=60, derandomize=True, database=None, deadline=None)

limits = st.integers(-3000, 3000).map(lambda n: n / 1000)
factors = st.integers(-64, 64).map(lambda n: n / 8)
frequencies = st.builds(
    lambda sign, power: sign * 10 ** (power / 10), st.sampled_from([-1, 0, 1]), st.integers(-30, 70)
)
phases = st.one_of(st.sampled_from([None, np.exp, np.sin]), limits.map(lambda c: lambda x: (x - c) ** 2))
amplitudes = st.builds(
    lambda shape, c: lambda x: shape(x - c),
    st.sampled_from([np.cos, np.abs, np.sign, lambda x: 1 / (x + 0.1j), lambda x: np.exp(-4 * x**2)]),
    limits,
)
families = st.sampled_from([lp.expi, lp.cos, lp.sin, lambda g, scale: lp.besselj(2, g, scale=scale)])
oscillators = st.builds(lambda make, g, k: make(g, scale=k), families, phases, frequencies)


def assert_sum_vanishes(*terms):
    """Each term is a coefficient and a result."""
    total = sum(c * result.integral for c, result in terms)
    errors = sum(abs(c) * (result.error + REFERENCE_ROUNDING * abs(result.integral)) for c, result in terms)
    assert abs(total) <= errors < 1e-6


@quick
@given(amplitudes, amplitudes, factors, oscillators, limits, limits)
def test_linearity_in_f(u, v, c, w, a, b):
    both = lp.quad(lambda x: u(x) + 1j * c * v(x), w, a, b)
    assert_sum_vanishes((1, lp.quad(u, w, a, b)), (1j * c, lp.quad(v, w, a, b)), (-1, both))


@quick
@given(amplitudes, oscillators, oscillators, factors, limits, limits)
def test_linearity_in_w(f, u, v, c, a, b):
    assert_sum_vanishes((1, lp.quad(f, u, a, b)), (c, lp.quad(f, v, a, b)), (-1, lp.quad(f, u + c * v, a, b)))


@quick
@given(amplitudes, oscillators, limits, limits, limits)
def test_additivity(f, w, a, b, c):
    assert_sum_vanishes((1, lp.quad(f, w, a, b)), (1, lp.quad(f, w, b, c)), (-1, lp.quad(f, w, a, c)))


@quick
@given(amplitudes, oscillators, limits, limits)
def test_reversal(f, w, a, b):
    assert_sum_vanishes((1, lp.quad(f, w, a, b)), (1, lp.quad(f, w, b, a)))


@quick
@given(amplitudes, phases, frequencies, limits, limits)
def test_conjugation(f, g, k, a, b):
    result = lp.quad(f, lp.expi(g, scale=k), a, b)
    mirror = lp.quad(lambda x: np.conj(f(x)), lp.expi(g, scale=-k), a, b)
    assert abs(np.conj(result.integral) - mirror.integral) <= result.error + mirror.error < 1e-6


@quick
@given(amplitudes, phases, frequencies, limits, limits)
def test_eulers_formula(f, g, k, a, b):
    cos, sin, expi = (lp.quad(f, make(g, scale=k), a, b) for make in (lp.cos, lp.sin, lp.expi))
    assert_sum_vanishes((1, cos), (1j, sin), (-1, expi))


@quick
@given(amplitudes, families, phases, st.lists(frequencies, min_size=1, max_size=5), limits, limits)
def test_a_sweep_agrees_with_a_loop(f, make, g, scales, a, b):
    for k, integral, error in zip(scales, *lp.quad(f, make(g, scale=scales), a, b), strict=True):
        single = lp.quad(f, make(g, scale=k), a, b)
        assert abs(integral - single.integral) <= error + single.error < 1e-6


@quick
@given(amplitudes, oscillators, limits, st.lists(limits, min_size=10, max_size=14, unique=True))
def test_a_cumulative_integral_agrees_with_a_loop(f, w, a, ends):
    for b, integral, error in zip(ends, *lp.quad(f, w, a, ends), strict=True):
        single = lp.quad(f, w, a, b)
        assert abs(integral - single.integral) <= error + single.error < 1e-6
