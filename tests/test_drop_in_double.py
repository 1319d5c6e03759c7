"""`levinpy.integrate.dblquad` keeps SciPy's conventions."""

import ctypes
import math
from math import cos, exp, inf, pi, sqrt

import numpy as np
import pytest
from scipy import LowLevelCallable, special, stats

from levinpy.integrate import IntegrationWarning, dblquad


def assert_right(returned, exact):
    y, error = returned
    assert type(y) is type(error) is float
    assert abs(y - exact) <= error + 4e-16 * abs(exact)
    assert error <= 1.49e-8 * max(1, abs(exact))


def top(x):
    return sqrt(1 - x * x)


@pytest.mark.parametrize(
    ("f", "limits", "exact"),
    [
        (lambda y, x: x * y**2, (0, 2, 0, 1), 2 / 3),
        (lambda y, x: x * y**2, (2, 0, 0, 1), -2 / 3),
        (lambda y, x: x * y**2, (0, 2, lambda x: 1, lambda x: 0), -2 / 3),
        (lambda y, x: 1, (0, pi / 4, math.sin, math.cos), sqrt(2) - 1),
        (lambda y, x: y, (0, 2, 0, lambda x: x if x < 1 else 1), 2 / 3),
        (lambda y, x: cos(3e3 * x + 4e3 * y), (-1, 1, lambda x: -top(x), top), 2 * pi * special.jv(1, 5e3) / 5e3),
        (lambda y, x: 1.0 if x * x + y * y < 1 else 0.0, (0, 1, 0, 1), pi / 4),
        (lambda y, x: exp(-x - y), (0, inf, lambda x: x, inf), 0.5),
        (lambda y, x: exp(-x - y), (0, 1e9, 0, lambda x: x), 0.5),
        (lambda y, x: stats.norm.pdf(x, 30) * stats.norm.pdf(y, -20), (-inf, inf, -inf, inf), 1),
        (lambda y, x: 1 / math.hypot(x, y), (0, 1, 0, 1), 2 * math.asinh(1)),
        (lambda y, x: np.sum(np.array([x, y]) ** 2), (0, 1, 0, 1), 2 / 3),
        (lambda y, x: np.array([x * y]), (0, 1, 0, 1), 0.25),
    ],
)
def test_old_code_gets_right(f, limits, exact):
    assert_right(dblquad(f, *limits), exact)


def test_args_are_unpacked_and_each_is_passed_whole():
    assert_right(dblquad(lambda y, x, c, p: np.polyval(c, y) * x**p, 0, 1, 0, lambda x: 1, [np.ones(2), 2]), 0.5)


def test_a_function_that_keeps_a_record_sees_floats():
    seen = set()

    def f(y, x):
        seen.update((type(x), type(y)))
        return exp(x - 2 * y)

    assert_right(dblquad(f, 0, 1, 0, 1), math.expm1(1) * -math.expm1(-2) / 2)
    assert seen == {float}


def test_compiled_code_gets_y_x_and_the_args():
    kind = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
    f = LowLevelCallable(kind(lambda n, xx: xx[0] ** 2 * xx[1] * xx[n - 1]))
    assert_right(dblquad(f, 0, 2, 0, 1, (3,)), 2)


def test_small_units():
    y, error = dblquad(lambda y, x: 1e-20 * exp(-50 * (x * x + y * y)), -2, 2, -2, 2)
    assert abs(y - 1e-20 * pi / 50) <= error <= 1.49e-8 * y


@pytest.mark.parametrize(
    ("f", "b", "words"), [(lambda y, x: 1 / (x * x + y * y), 1, "divergent"), (math.hypot, math.nan, "NaN")]
)
def test_a_failure_warns_once(f, b, words):
    with pytest.warns(IntegrationWarning, match=words) as caught:
        dblquad(f, 0, b, 0, 1)
    assert [it.filename for it in caught] == [__file__]


def test_a_complex_value_loses_its_imaginary_part_with_a_warning():
    with pytest.warns(np.exceptions.ComplexWarning):
        assert_right(dblquad(lambda y, x: np.exp(1j * x), 0, 1, 0, 1), math.sin(1))


@pytest.mark.parametrize(
    ("arguments", "kind"),
    [
        ((3, 0, 1, 0, 1), ValueError),
        ((math.hypot, 0, 1, "0", 1), TypeError),
        ((math.hypot, 0, 1, 0, 1, 2.0), TypeError),
        ((math.hypot, 0, 1, 0, 1, (), 0, 0), ValueError),
        ((lambda x: x, 0, 1, 0, 1), TypeError),
        ((lambda y, x: [x, y], 0, 1, 0, 1), TypeError),
        ((lambda y, x: math.log(-x - y), 0, 1, 0, 1), ValueError),
        ((math.hypot, 0, 2, 0, top), ValueError),
    ],
)
def test_bad_input(arguments, kind):
    with pytest.raises(kind):
        dblquad(*arguments)
