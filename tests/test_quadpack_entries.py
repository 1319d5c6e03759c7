"""The Fortran entries with QUADPACK's argument lists give what `levinpy.integrate.quad` gives."""

import ctypes
import math
import os
from ctypes import byref, c_double, c_int
from pathlib import Path

import pytest

from levinpy.integrate import quad

LIBRARY = Path(os.environ.get("LEVIN_PREFIX", "")) / "lib" / "liblevin.so"
# So tight that the drop-in does not try again for more digits, as it does where only epsabs lets a result pass.
TOLERANCE = 1e-10

pytestmark = pytest.mark.skipif(not LIBRARY.exists(), reason="run `make test-python`")


def from_fortran(name, f, *inputs):
    """The integral, its error, NEVAL and IER."""
    outputs = [c_double(), c_double(), c_int(), c_int()]
    sizes = {"dqawo": (100, 1, 225, 0), "dqawf": (3, 0, 103, 1, 231)}.get(name, (50, 200, 0))
    numbers = [*(c_int(it) if type(it) is int else c_double(it) for it in inputs), *outputs, *map(c_int, sizes)]
    callback = ctypes.CFUNCTYPE(c_double, ctypes.POINTER(c_double))(lambda x: f(x[0]))
    ctypes.CDLL(LIBRARY)[f"levin_{name}_"](callback, *map(byref, numbers), (c_int * 103)(), (c_double * 231)())
    return [it.value for it in outputs]


@pytest.mark.parametrize(
    ("name", "inputs", "limits", "weight"),
    [
        ("dqags", (0.0, 3.0, TOLERANCE, 0.0), (0, 3), {}),
        ("dqagi", (0.0, 1, TOLERANCE, 0.0), (0, math.inf), {}),
        ("dqawo", (0.0, 3.0, 1e4, 2, TOLERANCE, 0.0), (0, 3), {"weight": "sin", "wvar": 1e4}),
        ("dqawf", (0.0, 7.0, 1, TOLERANCE), (0, math.inf), {"weight": "cos", "wvar": 7}),
        ("dqawc", (0.0, 3.0, 2.0, TOLERANCE, 0.0), (0, 3), {"weight": "cauchy", "wvar": 2}),
    ],
)
@pytest.mark.parametrize("power", [0, -0.5, -2.5])
def test_same_value_and_verdict(name, inputs, limits, weight, power):
    calls = []

    def f(x):
        calls.append(x)  # This keeps Python from running f on arrays, where NumPy rounds it differently.
        return math.exp(-x) * x**power if x > 1e-100 or power > -1 else math.inf

    integral, error, _, ier = from_fortran(name, f, *inputs)
    y, abserr, _, *failure = quad(f, *limits, full_output=1, epsabs=TOLERANCE, epsrel=0, **weight)
    assert bool(ier) == bool(failure) == (power < -2)
    if not ier:
        assert (integral, error) == (y, abserr)
