"""Plain formulas: those written with `math` run on arrays, and a single product is split once."""

import cmath
import math

import mpmath as mp
import numpy as np
import pytest
import scipy.special as sp
from numpy import inf, pi
from verdicts import assert_right, failed_quad

import levinpy as lp
from levinpy._functions.twin import twin_of
from levinpy._tracing import split_product

RATE = 0.5


def envelope(x, rate=RATE):
    return math.exp(-rate * x)


TWINS = {
    "a helper with a default": lambda x: envelope(x) * math.sqrt(1 + x),
    "a logarithm with a base": lambda x: math.log(2 + x, 3) + math.atan2(x, 2),
    "the cut of a complex root": lambda x: cmath.sqrt(-1 - x) + cmath.log(-x - 1),
    "functions that NumPy lacks": lambda x: math.erfc(x) * math.gamma(2.5) * math.comb(9, 4) / math.factorial(30),
    "polar form": lambda x: cmath.rect(x, cmath.phase(x + 1j)),
}


@pytest.mark.parametrize("name", TWINS)
def test_a_twin_gives_the_values_of_single_calls(name):
    x = np.linspace(0, 3, 11)
    np.testing.assert_allclose(twin_of(TWINS[name])(x), [TWINS[name](it) for it in x.tolist()], rtol=1e-15)


@pytest.mark.parametrize("f", [lambda x: math.sin(x) if x > 1 else 0, lambda x: math.hypot(x, 1, 2), math.fsum])
def test_what_numpy_would_read_differently_has_no_twin(f):
    assert twin_of(f) is None


def test_a_twin_follows_a_global_that_changes(monkeypatch):
    for rate in 0.5, 2.0:
        monkeypatch.setitem(globals(), "RATE", rate)
        assert_right(lp.quad(lambda x: math.exp(-RATE * x), None, 0, inf), 1 / rate)


def test_a_twin_follows_its_closure_and_its_helpers(monkeypatch):
    def made_of(function, sign):
        return lambda x: function(x) * math.copysign(1, sign)

    def helper(x):
        return RATE * x

    calls = (math.exp, 0.0, 1), (math.exp, -0.0, 1), (math.cos, 1, 1), (helper, 1, 2), (helper, 1, 3)
    for function, sign, rate in calls:
        monkeypatch.setitem(globals(), "RATE", rate)
        f = made_of(function, sign)
        assert twin_of(f)(np.ones(1))[0] == pytest.approx(f(1.0), rel=1e-15)


def test_the_errors_of_math_still_pass_through():
    with pytest.raises(ValueError, match=r"math domain|nonnegative"):
        lp.quad(lambda x: math.sqrt(1 - x), None, 0, 2)
    with pytest.raises(TypeError):
        lp.quad(lambda x: math.exp(1j * x), None, 0, 2)


K = 12345.0
PRODUCTS = {
    "a quotient": (lambda x: -np.sin(K * x) / x, 0, inf, -pi / 2),
    "a power": (lambda x: (math.sin(K * x) / x) ** 2, 0, inf, K * pi / 2),
    "a decaying complex exponential": (lambda x: cmath.exp((1j * K - 2) * x), 0, inf, 1 / (2 - 1j * K)),
    "a chirp with no amplitude": (lambda x: np.cos(x * x * K / 2), -inf, inf, math.sqrt(pi / K)),
    "an argument that is a reciprocal": (lambda x: np.sin(K / x) / x, 0, inf, pi / 2),
    "a negative scale": (lambda x: sp.jv(3, -K * x) / x, 0, inf, -1 / 3),
    "two factors": (lambda x: sp.j0(K * x) * sp.j1(2 * K * x), 0, inf, 1 / (2 * K)),
}


@pytest.mark.parametrize("name", PRODUCTS)
def test_a_product_is_split_once(name):
    f, a, b, exact = PRODUCTS[name]
    assert split_product(twin_of(f), ()) is not None
    result = lp.quad(f, None, a, b)
    assert_right(result, exact)
    assert "a(x)" in result.message
    assert result.nfev < 12_000


def test_a_product_beside_a_sweep_and_with_args():
    s = np.array([1.0, 50.0, K])
    result = lp.quad(lambda x, k: np.exp(-x) * np.cos(k * x), lp.cos(scale=s), 0, inf, args=(K,))
    assert_right(result, (1 / (1 + (K + s) ** 2) + 1 / (1 + (K - s) ** 2)) / 2, rtol=1e-9)


def test_a_scale_that_would_be_rounded_is_left_to_the_tracer():
    def f(x):
        return np.cos(1e9 * x / 7)

    assert split_product(f, ()) is None
    with mp.workdps(30):
        assert_right(lp.quad(f, None, 0, 1), float(mp.sin(mp.mpf(1e9) / 7) * 7 / 1e9))


def test_a_divergent_product_is_refused():
    assert not failed_quad(lambda x: np.sin(K * x) ** 2 / (1 + x), None, 0, inf).success
