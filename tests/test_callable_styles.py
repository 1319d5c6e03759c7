"""Callables as scientific code has them. Whatever SciPy integrates must come out the same."""

import bisect
import cmath
import ctypes
import ctypes.util
import dataclasses
import decimal
import fractions
import functools
import math
import operator
import statistics
import types

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, interpolate, linalg, optimize, special, stats

import levinpy as lp

GRID = np.linspace(0, 3, 7)
SERIES = pd.Series(GRID**2, index=GRID)
FRAME = pd.DataFrame({"rate": [1.0, 2.0], "weight": [3, 4]})
MATRIX = np.array([[2.0, 1.0], [1.0, 3.0]])
KINKS = GRID[1:-1]

ramp = np.vectorize(lambda x: max(0, x - 1))
tent = np.vectorize(lambda x: max(0, 0.25 - abs(x - 1.25)))
falls = np.vectorize(lambda x: math.sqrt(1.5 - x) if x < 1.5 else 0 if x < 2 else (x - 2) ** 1.5)
library = types.ModuleType("library")
library.ramp = ramp


@dataclasses.dataclass(slots=True)
class Model:
    shape: object
    rate: float = 2.0

    def __call__(self, x):
        return self.damping(x) + self.shape(x)

    def damping(self, x):
        return np.exp(-self.rate * x)

    @staticmethod
    def static(x):
        return x + ramp(x)


class RemembersTheLastPoint:
    last = value = None

    def __call__(self, x):
        if x != self.last:
            self.last, self.value = x, np.sin(x)
        return self.value


class StartsFromTheLastRoot:
    root = 1.0

    def __call__(self, x):
        while abs(step := (self.root**3 + self.root - x) / (3 * self.root**2 + 1)) > 1e-15:
            self.root -= step
        return self.root


class Parabola(stats.rv_continuous):
    def _pdf(self, x):
        return x * x / 9


def logged(function):
    @functools.wraps(function)
    def wrapper(*args, **options):
        return function(*args, **options)

    return wrapper


def c_function(name):
    function = getattr(ctypes.CDLL(ctypes.util.find_library("m")), name)
    function.restype, function.argtypes = ctypes.c_double, [ctypes.c_double]
    return function


def asserts_a_float(x):
    assert type(x) is float
    return x


def refuses_arrays(x):
    if not np.isscalar(x):
        raise NotImplementedError("one at a time")
    return x * x


def series_in_place(x):
    term = total = x
    for n in range(2, 6):
        term *= x / n
        total += term
    return total


def shifted_in_place(x):
    x -= 1
    return x


def branches_on_the_first(x):
    x = np.atleast_1d(x)
    return np.squeeze(x * x if x[0] < 1 else 2 - x)


def fills_by_mask(x):
    x = np.asarray(x)
    y = np.ones_like(x)
    far = x > 1
    if far.any():
        y[far] = 1 / x[far]
    return y


def buffer_like_the_first(x):
    values = [max(0, point - 1) for point in np.atleast_1d(x)]
    return np.squeeze(np.array(values, dtype=type(values[0])))


def stops_when_any_has_converged(x):
    total, n = 0 * x, 0
    while np.min(term := x**n / math.factorial(n)) > 1e-17:
        total, n = total + term, n + 1
    return total


def leaves_out_a_point(x):
    if x < 1.5:
        y = x
    elif x > 1.5:
        y = 3 - x
    return y


def returns_nothing_at_a_point(x):
    if 0 < x < 3:
        return x


def catches_everything(x):
    try:
        return x + math.sqrt(1 / 16 - (x - 1.25) ** 2)
    except:  # noqa: E722
        return x


def catches_value_errors(x):
    try:
        return x * (2 if 2 < x < 2.5 else 1)
    except ValueError:
        return x


def counts_thresholds(x):
    first = x > 1
    second = x > 2
    return first + second


def guarded(x):
    if np.any(x <= 0):
        raise ValueError("x must be positive")
    return np.log(x)


STYLES = {
    "vectorize": ramp,
    "vectorize in a formula": lambda x: np.exp(-x) + ramp(x),
    "vectorize with a narrow part": lambda x: np.exp(-x) + tent(x),
    "vectorize that bites later": lambda x: 2 * falls(x),
    "vectorize made on the spot": lambda x: np.vectorize(lambda t: max(0, t - 1))(x) * x,
    "vectorize in an object": Model(tent),
    "vectorize in a module": lambda x: x * library.ramp(x),
    "vectorize in a partial": functools.partial(lambda shape, x: x + shape(x), tent),
    "vectorize in a dict": lambda x, shapes={"tent": tent}: x + shapes["tent"](x),
    "vectorize behind a decorator": logged(Model.static),
    "vectorize of booleans": lambda x: x * np.vectorize(lambda t: t > 1 and t)(x),
    "vectorize of a formula": lambda x, bell=np.vectorize(lambda t: math.exp(-t * t)): x * bell(x),  # noqa: B008
    "vectorize of powers of two": lambda x, step=np.vectorize(lambda t: 2 ** math.floor(1 - t)): x * step(x),  # noqa: B008
    "where on the first": lambda x: np.where(np.ravel(x)[0] < 2.5, x, 1),
    "vectorize with otypes": np.vectorize(lambda x: max(0, x - 1), otypes=[float]),
    "apply_along_axis": lambda x: np.apply_along_axis(lambda r: max(0, r[0] - 1), 0, np.array([x])),
    "frompyfunc": np.frompyfunc(math.log, 1, 1),
    "branch on the first": branches_on_the_first,
    "branch on any": lambda x: 2 - x if np.any(x > 1) else x * x,
    "branch on all, in a window": lambda x: x + 1 if np.all(abs(x - 1.25) < 0.25) else x,
    "branch on the maximum": lambda x: np.exp(-x) if np.max(x) > 2 else np.exp(-x) * (3 - x),
    "factor from all": lambda x: x * np.all([x > 1, x < 1.5]),
    "mask": fills_by_mask,
    "buffer like the first": buffer_like_the_first,
    "series that stops early": stops_when_any_has_converged,
    "series in place": series_in_place,
    "helper that works in place": lambda x: shifted_in_place(x) * x,
    "sum of comparisons": lambda x: x * ((x > 1) + (x > 2)),
    "sum of named comparisons": counts_thresholds,
    "bare except": catches_everything,
    "except ValueError": catches_value_errors,
    "is True": lambda x: x if (x > 1) is True else 0 * x,
    "isinstance": lambda x: x if isinstance(x, float) else 0 * x,
    "last point remembered": RemembersTheLastPoint(),
    "warm start": StartsFromTheLastRoot(),
    "C function": c_function("erf"),
    "asserts a float": asserts_a_float,
    "refuses arrays": refuses_arrays,
    "method of float": lambda x: operator.truediv(*x.as_integer_ratio()),
    "hex": lambda x: float.fromhex(x.hex()),
    "Fraction": lambda x: fractions.Fraction(x) ** 2,
    "Decimal": lambda x: decimal.Decimal(x).exp(),
    "mpmath": lambda x: mpmath.besselj(0, x),
    "cmath": lambda x: cmath.exp(1j * x).real,
    "statistics": statistics.NormalDist(1, 2).pdf,
    "lru_cache": functools.lru_cache(lambda x: math.sin(x)),
    "bound method": Model(None).damping,
    "partial": functools.partial(special.jv, 2),
    "frozen density": stats.gamma(3).pdf,
    "own density": Parabola(a=0, b=3).pdf,
    "kernel density": lambda x, density=stats.gaussian_kde(GRID): density(x)[0],  # noqa: B008
    "poly1d": np.poly1d([1, 2, 3]),
    "interp": lambda x: np.interp(x, GRID, GRID**2),
    "interp1d": interpolate.interp1d(GRID, GRID**2),
    "pchip": interpolate.PchipInterpolator(GRID, np.sin(GRID)),
    "grid interpolator": lambda x, on=interpolate.RegularGridInterpolator([GRID], GRID**2): on([x])[0],  # noqa: B008
    "pandas asof": lambda x: SERIES.asof(x),
    "pandas columns": lambda x: (FRAME.weight * np.exp(-FRAME.rate * x)).sum(),
    "bisect": lambda x: bisect.bisect(KINKS, x),
    "integer": lambda x: int(2 * x),
    "boolean": lambda x: 1 < x < 2,
    "0-d array": lambda x: np.array(math.cos(x)),
    "piecewise": lambda x: np.piecewise(x, [x < 1, x >= 1], [0, lambda t: t * t]),
    "determinant": lambda x: np.linalg.det(MATRIX + x * np.eye(2)),
    "eigenvalue": lambda x: np.linalg.eigvalsh([[x, 1], [1, -x]])[1],
    "matrix exponential": lambda x: linalg.expm(-x * MATRIX)[0, 1],
    "root finder": lambda x: optimize.brentq(lambda y: y**3 + y - x, -1, 2, xtol=1e-15),
    "inner quad": lambda x: integrate.quad(math.cos, 0, x)[0],
    "singular matrix at a limit": lambda x: x * np.linalg.inv([[x, 0], [0, 1]])[0, 0],
    "index past the end": lambda x: [1.0, 2.0, 4.0][int(x)],
    "array index past the end": lambda x: np.array([1.0, 2.0, 4.0])[np.floor(x).astype(int)],
    "key past the end": lambda x: {0: 1, 1: 5, 2: 2}[math.floor(x)],
    "inner singularity": lambda x: math.log(abs(x - 1)),
    "point left out": leaves_out_a_point,
    "None at the limits": returns_nothing_at_a_point,
    "guard": guarded,
    "root of a rounded difference": lambda x: math.exp(-x) * (0.3 - 0.1 * x) ** 0.5,
}


@pytest.mark.parametrize("style", STYLES)
def test_agrees_with_scipy(style):
    f = STYLES[style]
    expected, _ = integrate.quad(f, 0, 3, points=[*KINKS, 1.25], epsabs=1e-12, epsrel=1e-12, limit=200)
    result = lp.quad(f, None, 0, 3)
    assert result.success
    assert type(result.integral) is float
    assert result.integral == pytest.approx(expected, rel=1e-10)


def test_vectorize_keeps_an_imaginary_part_that_the_first_point_lacks():
    root = np.vectorize(lambda x: math.sqrt(1 - x) if x < 1 else 1j * math.sqrt(x - 1))
    assert lp.quad(lambda x: 3 * root(x), None, 0, 2).integral == pytest.approx(2 + 2j, rel=1e-11)


def test_scalar_code_may_return_an_array_of_one_in_some_branches():
    assert lp.quad(lambda x: np.array([x]) if x > 1 else 0, None, 0, 3).integral == pytest.approx(4, rel=1e-11)


def test_scalar_code_may_return_a_column():
    assert lp.quad(lambda x: np.array([x]).T, None, 0, 2).integral == pytest.approx([2], rel=1e-11)


def test_dividing_by_zero_far_out():
    result = lp.quad(lambda x: math.exp(-x) / (math.sqrt(x + 1) - math.sqrt(x)), None, 0, np.inf)
    exact = special.gamma(1.5) * (1 + math.e * special.gammaincc(1.5, 1))
    assert result.integral == pytest.approx(exact, rel=1e-11)


def test_numba_with_a_branch():
    numba = pytest.importorskip("numba")
    f = numba.njit(lambda x: x if x > 1 else 0.0)
    assert lp.quad(f, None, 0, 3).integral == pytest.approx(4, rel=1e-11)
