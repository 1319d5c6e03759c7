"""`levinpy.integrate.quad` keeps SciPy's conventions, and gets right what a program for SciPy asks."""

import cmath
import inspect
import math
import warnings
from math import cos, exp, inf, log, pi, sin, sqrt

import mpmath
import numpy as np
import pytest
import scipy.integrate
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import interpolate, special, stats

from levinpy import integrate
from levinpy.integrate import IntegrationWarning, quad

pytestmark = pytest.mark.filterwarnings("error")


def assert_right(returned, exact, tolerance=1.49e-8):
    y, error = returned
    assert type(y) is type(error) is float
    assert abs(y - exact) <= error + 2e-16 * abs(exact)
    assert error <= tolerance * max(1, abs(exact))


@pytest.mark.parametrize("name", ["quad", "dblquad"])
def test_signature(name):
    ours, theirs = (inspect.signature(getattr(it, name)).parameters.values() for it in (integrate, scipy.integrate))
    assert [(it.name, it.kind, it.default) for it in ours] == [(it.name, it.kind, it.default) for it in theirs]


class Damped:
    def __init__(self, rate):
        self.rate = rate

    def value(self, x):
        return exp(-self.rate * x) * cos(1e5 * x)


def branching(x):
    if x < 1:
        return sin(1e5 * x)
    return 0.0


@pytest.mark.parametrize(
    ("f", "a", "b", "exact"),
    [
        (lambda x: sin(1e6 * x) / x, 0, inf, pi / 2),
        (lambda x: np.cos(x * x), 0, inf, sqrt(pi / 8)),
        (special.j0, 0, inf, 1),
        (Damped(2).value, 0, inf, 2 / (4 + 1e10)),
        (branching, 0, 2, (1 - cos(1e5)) / 1e5),
        (lambda x: exp(-x * x), -inf, 38, sqrt(pi)),
        (stats.norm(300, 5).pdf, -inf, inf, 1),
        (lambda x: x**3 / (exp(x) - 1), 0, inf, pi**4 / 15),
        (lambda x: exp(-x), 0, 1e6, 1),
        (lambda x: max(x, 1 - x), 0, 1, 0.75),
        (lambda x: 1 if x <= 0 else 0, -1, 10_000, 1),
        (math.log, 1, 0, 1),
        (math.floor, 0, 5.5, 12.5),
        (lambda x: np.linalg.norm([x, x]), 0, 2, sqrt(8)),
        (lambda x: np.max([np.max(x), 1]), 0, 2, 2.5),
        (lambda x: x * stats.norm.pdf(x, 5), -inf, inf, 5),
        (lambda x: 3, 0, 2, 6),
        (lambda x: np.array([x]), 0, 2, 2),
        (lambda x: math.erf(x), 0, 1, math.erf(1) + math.expm1(-1) / sqrt(pi)),
        (interpolate.interp1d(np.arange(500), np.arange(500) % 2), 0, 498, 249),
    ],
)
def test_old_code_gets_right(f, a, b, exact):
    assert_right(quad(f, a, b), exact)


@pytest.mark.parametrize("unit", [1e-12, 1e-30])
def test_the_default_epsabs_does_not_pass_any_value_in_small_units(unit):
    y, error = quad(lambda x: unit * sqrt(abs(x - 0.3)), 0, 1)
    assert abs(y - unit * (0.3**1.5 + 0.7**1.5) / 1.5) <= error <= 1.49e-8 * y


def test_args_are_passed_whole():
    coefficients, seen = np.array([3.0, 2.0, 1.0]), []
    assert_right(quad(lambda x, c: np.polyval(c, x), 0, 1, coefficients), 3)
    assert_right(quad(lambda x, c: c[0] * x + c[1], 0, 1, [2, 5]), 6)
    assert_right(quad(lambda x, c, d: np.sum(c * x) + d["e"], 0, 1, (coefficients, {"e": 1})), 4)
    quad(lambda x, c: seen.append(c) or x, 0, 1, (coefficients,))
    assert all(it is coefficients for it in seen)


def test_a_function_that_keeps_a_record_sees_each_float_once_and_no_limit():
    seen = []

    def f(x):
        seen.append(x)
        return exp(x)

    y, _, info = quad(f, 0, 2, points=[1], full_output=1)
    assert y == pytest.approx(math.expm1(2), rel=1e-12)
    assert {type(x) for x in seen} == {float}
    assert all(0 < x < 2 and x != 1 for x in seen)
    assert info == {"neval": len(seen), "last": 2}


def test_the_whole_line_is_not_evaluated_at_0():
    seen = []
    assert_right(quad(lambda x: seen.append(x) or exp(-abs(x)), -inf, inf), 2)
    assert 0 not in seen


def test_a_counting_function_is_still_traced():
    calls = 0

    def wave(x):
        return sin(1e7 * x)

    def f(x):
        nonlocal calls
        calls += 1
        return exp(x)

    counts = [0]

    def counted(x):
        counts[0] += 1
        return wave(x) * x

    assert quad(f, 0, 1, full_output=1)[2]["neval"] == calls
    assert_right(quad(counted, 0, 1), (sin(1e7) - 1e7 * cos(1e7)) / 1e14)


@pytest.mark.parametrize("doubles", [1, 3, 100, 5000])
def test_a_range_of_a_few_doubles(doubles):
    width = doubles * math.ulp(1.0)
    assert quad(lambda x: max(x, 0), 1, 1 + width)[0] == pytest.approx(width, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("weight", "wvar", "a", "b", "exact"),
    [
        ("cos", 1e9, 0, inf, 1 / (1 + 1e18)),
        ("sin", -3, 0, inf, -0.3),
        ("sin", 3, inf, 0, -0.3),
        ("sin", 3, -inf, 0, -0.3),
        ("cos", 0, -inf, 0, 1),
        ("cos", 50, 0, 2, ((1 - cmath.exp(-2 + 100j)) / (1 - 50j)).real),
        ("cauchy", 1, 0, 3, (special.expi(-2) - special.expi(1)) / math.e),
        ("cauchy", -1, 3, 0, -(special.expi(-4) - special.expi(-1)) * math.e),
    ],
)
@pytest.mark.parametrize("f", [lambda x: exp(-abs(x)), lambda x: exp(-x if x > 0 else x)])
def test_waves_and_poles(f, weight, wvar, a, b, exact):
    assert_right(quad(f, a, b, weight=weight, wvar=wvar), exact)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from(["alg", "alg-loga", "alg-logb", "alg-log"]),
    st.floats(-0.99, 3),
    st.floats(-0.99, 3),
    st.sampled_from([(0, 1), (-1, 1), (2, 7.5), (-100, -99)]),
)
def test_algebraic_weights(weight, alpha, beta, limits):
    a, b = limits

    def moment(p, q):
        return mpmath.mpf(b - a) ** (p + q + 1) * mpmath.beta(p + 1, q + 1)

    with mpmath.workdps(30):
        orders = int(weight in ("alg-loga", "alg-log")), int(weight in ("alg-logb", "alg-log"))
        exact = mpmath.diff(lambda p, q: moment(p, q) + moment(p + 1, q), (alpha, beta), orders)
    assert_right(quad(lambda x: 1 + (x - a), a, b, weight=weight, wvar=(alpha, beta)), float(exact))


def test_complex_func():
    y, error = quad(lambda x: cmath.exp(1e6j * x), 1, 0, complex_func=True)
    miss = y - (1 - cmath.exp(1e6j)) / 1e6j
    assert abs(miss.real) <= error.real < 1e-14
    assert abs(miss.imag) <= error.imag < 1e-14
    y, error = quad(lambda x: complex(1e9, sqrt(abs(x))), -1, 2, complex_func=True, epsabs=0, epsrel=1e-10)
    assert abs(y.imag - (1 + 2**1.5) / 1.5) <= error.imag <= 1e-10 * y.imag
    y, _, details = quad(lambda x: 1 / x + 1j * x, 0, 1, complex_func=True, full_output=1)
    assert y.imag == pytest.approx(0.5)
    assert len(details["imag"]) == 1
    assert "divergent" in details["real"][1]


def test_a_complex_value_without_complex_func():
    with pytest.raises(TypeError, match="complex_func"):
        quad(lambda x: cmath.exp(1j * x), 0, 1)
    with pytest.warns(np.exceptions.ComplexWarning):
        assert_right(quad(lambda x: np.exp(1j * x), 0, 1), sin(1))


@pytest.mark.parametrize(
    ("f", "b", "options", "words"),
    [
        (lambda x: 1 / x, 1, {}, "divergent near x = 0"),
        (lambda x: 1 / (x - 0.3), 1, {}, "divergent near x = 0.3"),
        (math.sin, inf, {}, "divergent"),
        (lambda x: np.sqrt(0.5 - x), 1, {}, "NaN"),
        (math.exp, 1, {"epsabs": 1e-30, "epsrel": 0}, "roundoff"),
        (math.exp, math.nan, {}, "NaN"),
    ],
)
def test_a_failure_warns_or_gives_its_message(f, b, options, words):
    with pytest.warns(IntegrationWarning, match=words) as caught:
        assert len(quad(f, 0, b, **options)) == 2
    assert [it.filename for it in caught] == [__file__]
    _, _, info, message = quad(f, 0, b, full_output=1, **options)
    assert words in message
    assert info.keys() == {"neval", "last"}


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ((3, 0, 1), {}),
        ((exp, "0", 1), {}),
        ((exp, 0, 1j), {}),
        ((exp, 0, np.array([1.0, 2.0])), {}),
        ((exp, 0, 1, (2,)), {}),
        ((lambda x: [x, x], 0, 1), {}),
        ((lambda x: None, 0, 1), {}),
        ((log, -1, 1), {}),
        ((lambda x: {}[x], 0, 1), {}),
        ((exp, 0, 1), {"epsabs": 0, "epsrel": 1e-16}),
        ((exp, 0, 1), {"limit": 0}),
        ((exp, 0, 1), {"limit": 2, "points": [0.2, 0.4, 0.6]}),
        ((exp, -inf, 1), {"points": [0]}),
        ((exp, 0, 1), {"weight": "tan"}),
        ((exp, 0, 1), {"weight": "cos"}),
        ((exp, 0, 1), {"weight": "cos", "wvar": 1, "maxp1": 0}),
        ((exp, -inf, inf), {"weight": "cos", "wvar": 1}),
        ((exp, -inf, 0), {"weight": "cos", "wvar": 1, "limlst": 2}),
        ((exp, -inf, 0), {"weight": "cos", "wvar": 1, "epsabs": 0}),
        ((exp, -inf, 0), {"weight": "cauchy", "wvar": -1}),
        ((exp, 0, 1), {"weight": "cauchy", "wvar": 1}),
        ((exp, 0, 1), {"weight": "alg", "wvar": (-1, 0)}),
        ((exp, 0, 1), {"weight": "alg", "wvar": 1}),
    ],
)
def test_errors_are_of_scipys_kind(arguments, options):
    with warnings.catch_warnings(), pytest.raises(Exception) as theirs:
        warnings.simplefilter("ignore")
        scipy.integrate.quad(*arguments, **options)
    with pytest.raises(theirs.type):
        quad(*arguments, **options)


def test_points_are_ignored_beside_a_weight():
    with pytest.warns(IntegrationWarning, match="Break points"):
        assert_right(quad(lambda x: 1, 0, 1, points=[0.5], weight="cos", wvar=1), sin(1))


def test_an_empty_range_calls_nothing():
    assert quad(None, inf, inf) == (0.0, 0.0)
    assert quad(None, 1, 1, full_output=1) == (0.0, 0.0, {"neval": 0, "last": 0})


def test_nested_integrals():
    assert_right(quad(lambda x: quad(lambda y: exp(x * y), 0, 1)[0], 0, 1), special.expi(1) - np.euler_gamma)
    assert_right(quad(lambda x: scipy.integrate.quad(sin, 0, x)[0], 0, pi), pi)
