"""The user's own equation as an oscillator."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from integrals import decay, decay_wave
from verdicts import Spy, assert_covered, assert_right, quad_with_warnings

import levinpy as lp

AI_AT_0, AI_SLOPE_AT_0 = float(mpmath.airyai(0)), float(mpmath.airyai(0, 1))


def sine(k, *g, **options):
    """sin(kz) on (0, 2)."""
    return lp.ode_solution(lambda z: k**2, 0, 2, 0, k, *g, **options)


def test_values_amplitude_and_phase():
    y, x = sine(100), np.linspace(0, 2, 6).reshape(2, 3)
    assert isinstance(y, lp.Oscillator)
    np.testing.assert_allclose(y(x), np.sin(100 * x), atol=1e-12, strict=True)
    np.testing.assert_allclose(y.amplitude(x), np.ones_like(x), rtol=1e-12, strict=True)
    np.testing.assert_allclose(y.phase(x), 100 * x, atol=1e-12, strict=True)


@pytest.mark.parametrize("k", [1, 1e3, 1e6])
def test_integral(k):
    assert_right(lp.quad(decay, sine(k), 0, 2), decay_wave(k, 0, 2).imag, atol=1e-12)


def test_initial_values_inside_and_a_turning_point():
    y = lp.ode_solution(np.negative, -50, 1, AI_AT_0, AI_SLOPE_AT_0, x0=0)
    with mpmath.workdps(30):
        exact = float(mpmath.airyai(1, 1) - mpmath.airyai(-50, 1))
    result = lp.quad(lambda x: x, y, -50, 1)
    assert_covered(result, exact)
    assert result.success
    assert result.integral == pytest.approx(exact, rel=1e-12)


def test_two_turning_points():
    y = lp.ode_solution(lambda x: 1 - x**2, -2, 2, 1, 0, x0=0)
    assert_right(lp.quad(1, y**2, -2, 2), math.sqrt(math.pi) * math.erf(2))


def test_composition_and_products():
    w = sine(50, lambda x: x / 2, scale=4) * lp.cos(scale=100)
    assert_right(lp.quad(decay, w, 0, 1), decay_wave(200, 0, 1).imag / 2, atol=1e-12)


def test_two_equations_stay_distinct():
    assert (sine(3) * sine(4))(1) == pytest.approx(math.sin(3) * math.sin(4), rel=1e-12)


def test_a_sweep_over_scale():
    scale = np.array([0.25, 1, 2])
    assert_right(lp.quad(decay, sine(64, scale=scale), 0, 1), decay_wave(64 * scale, 0, 1).imag, atol=1e-12)


def test_q_that_takes_only_scalars():
    y = lp.ode_solution(lambda x: math.pow(x, -2) * 100.25, 1, 9, 0, 10)
    assert y(4) == pytest.approx(2 * math.sin(10 * math.log(4)), rel=1e-12)


def test_q_is_sampled_only_inside_the_interval():
    q = Spy(lambda x: 1e4 * x)
    lp.ode_solution(q, 0.1, 0.7, 1, 0)
    assert 0.1 <= q.points.min() <= q.points.max() <= 0.7


def test_pickling_keeps_the_amplitude_and_phase():
    y = pickle.loads(pickle.dumps(lp.ode_solution(np.ones_like, 0, 9, 0, 2)))
    assert (y(1), y.amplitude(1), y.phase(1)) == pytest.approx((2 * math.sin(1), 2, 1), rel=1e-12)


@pytest.mark.parametrize("combine", [lambda y: y, lambda y: 2 * y * lp.cos()], ids=["alone", "in a product"])
def test_a_poorly_determined_value_warns(combine):
    y = lp.ode_solution(np.negative, 0, 20, AI_AT_0, AI_SLOPE_AT_0)
    with pytest.warns(lp.LevinWarning, match="few correct digits at 19") as caught:
        combine(y)([1, 19])
    assert [warning.filename for warning in caught] == [__file__]


def test_the_error_includes_that_of_a_poorly_determined_solution():
    result, _ = quad_with_warnings(1, lp.ode_solution(np.negative, 0, 20, AI_AT_0, AI_SLOPE_AT_0), 0, 20)
    assert_covered(result, 1 / 3)


def test_leaving_the_interval_is_an_error():
    with pytest.raises(ValueError, match="domain"):
        sine(1)(2.5)
    with pytest.raises(ValueError, match="domain"):
        lp.quad(1, sine(1), 0, 3)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("q", 4.0, TypeError),
        ("q", lambda x: 1j * x, TypeError),
        ("q", lambda x: 1 / x, ValueError),
        ("q", lambda x: x[1:], ValueError),
        ("a", 1, ValueError),
        ("b", np.inf, ValueError),
        ("x0", 2, ValueError),
        ("y0", np.nan, ValueError),
        ("dy0", 1j, TypeError),
        ("g", 3, TypeError),
    ],
)
def test_an_invalid_argument_is_named(name, value, error):
    with pytest.raises(error, match=rf"^{name}\b"):
        lp.ode_solution(**{"q": np.exp, "a": 0, "b": 1, "y0": 0, "dy0": 1} | {name: value})
