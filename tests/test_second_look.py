"""What meets the tolerance on a first mesh and is still wrong: missed pulses, faint poles, faint divergences."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy import cos, exp, inf, pi, sin
from scipy.special import dawsn

import levinpy as lp


def assert_right(result, exact):
    assert result.success
    assert abs(result.integral - exact) <= result.error


def pulses(t, duty, start=0.37):
    return 1.0 * ((t - start) % 1 < duty)


@pytest.mark.parametrize("options", [{}, {"rtol": 1e-4}])
@pytest.mark.parametrize(("periods", "duty"), [(5, 0.014), (10, 0.01), (20, 0.05), (50, 0.03), (50, 0.1)])
@pytest.mark.parametrize("level", [0, 1])
def test_every_pulse_of_a_train_is_found(level, periods, duty, options):
    assert_right(lp.quad(lambda t: level + pulses(t, duty), None, 0, periods, **options), periods * (level + duty))


def test_every_pulse_is_found_for_many_frequencies():
    k, starts = np.linspace(0.1, 5, 30), 0.37 + np.arange(20)[:, None]
    result = lp.quad(lambda t: pulses(t, 0.03), lp.cos(scale=k), 0, 20, atol=1e-10)
    exact = (sin(k * (starts + 0.03)) - sin(k * starts)).sum(axis=0) / k
    assert result.success.all()
    assert np.abs(result.integral - exact).max() <= 1e-10


def test_a_lone_narrow_pulse_costs_little_more_than_a_wide_one():
    narrow, wide = (lp.quad(lambda t, d=d: 1.0 * (abs(t - 0.3) < d), None, 0, 1) for d in (0.005, 0.1))
    assert_right(narrow, 0.01)
    assert narrow.nfev < 2 * wide.nfev


def test_every_crest_of_a_clipped_wave_is_found():
    crest = 2 * (mp.sqrt(1 - mp.mpf(0.99) ** 2) - 0.99 * mp.acos(0.99))
    result = lp.quad(lambda t: np.maximum(sin(t) - 0.99, 0), None, 0, 100 * pi, rtol=1e-10)
    assert_right(result, 50 * float(crest))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("rate", "duty"), [(0.7, 0.023), (0.3, 0.008)])
def test_pulses_go_on_past_the_last_that_a_probe_met(rate, duty, sign):
    exact = exp(-0.37 * rate) * math.expm1(-rate * duty) / math.expm1(-rate) / rate
    limits = sorted([0, sign * inf])
    assert_right(lp.quad(lambda t: exp(-rate * abs(t)) * pulses(abs(t), duty), None, *limits, rtol=1e-10), exact)


@pytest.mark.parametrize("options", [{}, {"rtol": 1e-6}])
@pytest.mark.parametrize("w", [None, lp.cos(scale=30)])
@pytest.mark.parametrize("pole", [5.8, 6, -6.5])
def test_a_pole_far_out_in_a_gaussian_is_refused(pole, w, options):
    with pytest.warns(lp.LevinWarning):
        result = lp.quad(lambda x: exp(-x * x) / (x - pole), w, -inf, inf, **options)
    assert result.status == lp.Status.DIVERGES_INSIDE


def test_a_faint_pole_keeps_its_principal_value():
    result = lp.quad(lambda x: exp(-x * x) / (x - 6), None, -inf, inf, principal=True)
    assert_right(result, -2 * math.sqrt(pi) * dawsn(6))


def test_a_faint_pole_that_w_cancels_is_harmless():
    exact = mp.quad(lambda x: mp.exp(-x * x) * mp.sinc(x - 6), [-9, -3, 0, 3, 9])
    assert_right(lp.quad(lambda x: exp(-x * x) / (x - 6), lp.sin(lambda x: x - 6), -inf, inf), float(exact))


def test_a_faint_zero_costs_nothing():
    with_zero, without = (lp.quad(lambda x, c=c: exp(-x * x) * (x - c), None, -inf, inf) for c in (6, 60))
    assert_right(with_zero, -6 * math.sqrt(pi))
    assert with_zero.nfev <= without.nfev


@pytest.mark.parametrize(("ripple", "atol"), [(1e-5, 1e-3), (1e-7, 1e-5), (1e-9, 1e-8)])
def test_a_tolerance_does_not_excuse_a_ripple_that_resonates(ripple, atol):
    with pytest.warns(lp.LevinWarning):
        result = lp.quad(lambda x: (1 + ripple * cos(x)) / (1 + x), lp.cos(), 0, inf, atol=atol)
    assert result.status == lp.Status.DIVERGES_AT_B


def test_a_ripple_that_does_not_resonate_converges():
    def transform(k):
        return -mp.ci(k) * mp.cos(k) + (mp.pi / 2 - mp.si(k)) * mp.sin(k)

    result = lp.quad(lambda x: (1 + 1e-7 * cos(3 * x)) / (1 + x), lp.cos(), 0, inf, atol=1e-5)
    assert_right(result, float(transform(1) + 5e-8 * (transform(2) + transform(4))))


@pytest.mark.parametrize("options", [{}, {"rtol": 1.49e-8}])
@pytest.mark.parametrize(("shift", "power"), [(2.1e-7, 0.112), (5e-8, 0.5), (1e-6, 0.3)])
def test_a_root_just_beyond_a_short_range_far_from_zero(shift, power, options):
    a, b = 39539934.38892006, 39539934.49648789
    exact = ((b - a + shift) ** (power + 1) - shift ** (power + 1)) / (power + 1)
    result = lp.quad(lambda x: (b - x + shift) ** power, None, a, b, **options)
    assert result.status in (lp.Status.SUCCESS, lp.Status.ROUNDOFF)
    assert abs(result.integral - exact) <= result.error < 1e-8
