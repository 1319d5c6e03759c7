"""Compiled callbacks: right in each signature, called with no Python in between, and with their exceptions kept."""

import ctypes
import ctypes.util
import math
import pickle
import signal
import sys
import time

import numpy as np
import pytest
from scipy import LowLevelCallable
from scipy.special import cython_special

import levinpy as lp
from levinpy import integrate

numba = pytest.importorskip("numba")

DOUBLE, INT, DATA = ctypes.c_double, ctypes.c_int, ctypes.c_void_p
ROW = ctypes.POINTER(DOUBLE)


def from_libm(name):
    function = getattr(ctypes.CDLL(ctypes.util.find_library("m")), name)
    function.restype, function.argtypes = DOUBLE, [DOUBLE]
    return function


def callback(*argtypes):
    return ctypes.CFUNCTYPE(DOUBLE, *argtypes)


def python_calls(call):
    events = []
    sys.setprofile(lambda frame, event, arg: events.append(event))
    try:
        result = call()
    finally:
        sys.setprofile(None)
    return result, events.count("call") + events.count("c_call")


@pytest.fixture(scope="module")
def decay():
    return numba.cfunc("float64(float64)")(lambda x: math.exp(-x))


@pytest.fixture(scope="module")
def damped():
    return numba.cfunc("float64(intc, CPointer(float64))")(lambda n, xx: xx[2] * math.exp(-xx[1] * xx[0]) + (n - 3))


@pytest.mark.parametrize("wrap", [lambda it: it, lambda it: it.ctypes, lambda it: LowLevelCallable(it.ctypes)])
def test_as_f_and_as_g(decay, wrap):
    f = wrap(decay)
    assert lp.quad(f, lp.cos(scale=1e4), 0, np.inf).integral == pytest.approx(1 / (1 + 1e8), rel=1e-10)
    exact = (math.sin(1e5) - math.sin(1e5 / math.e)) / 1e5
    assert lp.quad(f, lp.cos(f, scale=1e5), 0, 1).integral == pytest.approx(exact, abs=1e-14)
    assert lp.quad(f, f, 0, np.inf).integral == pytest.approx((np.exp(1j) - 1) / 1j, abs=1e-13)
    assert integrate.quad(f, 0, 1, weight="alg", wvar=(1, 0))[0] == pytest.approx(1 - 2 / math.e, abs=1e-13)


def test_python_is_not_entered_for_each_point(decay, monkeypatch):
    class Watched(callback(DOUBLE)):
        _flags_, _restype_, _argtypes_ = callback(DOUBLE)._flags_, DOUBLE, (DOUBLE,)

        def __call__(self, x):
            raise AssertionError("called from Python")

    for f in decay, Watched(decay.address), LowLevelCallable(decay.ctypes):
        result, calls = python_calls(lambda f=f: lp.quad(f, None, 0, 30, points=np.arange(30)))
        assert result.integral == pytest.approx(-math.expm1(-30), abs=1e-13)
        assert calls < result.nfev / 20
        (y, _, info), calls = python_calls(lambda f=f: integrate.quad(f, 0, 30, points=range(30), full_output=1))
        assert y == pytest.approx(-math.expm1(-30), abs=1e-13)
        assert calls < info["neval"] / 20


def test_args_reach_the_row_and_broadcast(damped):
    rates = np.array([1.0, 2.0, 4.0])
    assert lp.quad(damped, None, 0, np.inf, args=(rates, 3)).integral == pytest.approx(3 / rates, rel=1e-12)
    assert integrate.quad(LowLevelCallable(damped.ctypes), 0, np.inf, (2, 3))[0] == pytest.approx(1.5, rel=1e-9)


def test_user_data():
    rate = DOUBLE(3.0)
    data = ctypes.cast(ctypes.pointer(rate), DATA)
    alone = callback(DOUBLE, DATA)(lambda x, it: x * ctypes.cast(it, ROW)[0])
    in_row = callback(INT, ROW, DATA)(lambda n, xx, it: xx[0] * xx[n - 1] * ctypes.cast(it, ROW)[0])
    assert lp.quad(LowLevelCallable(alone, data), None, 0, 2).integral == pytest.approx(6, rel=1e-14)
    assert lp.quad(LowLevelCallable(in_row, data), None, 0, 2, args=(5,)).integral == pytest.approx(30, rel=1e-14)


def test_a_function_may_write_to_its_row():
    def spoils(n, xx):
        value, xx[0], xx[1] = xx[0] * xx[1], math.nan, math.nan
        return value

    assert lp.quad(callback(INT, ROW)(spoils), None, 0, 2, args=(5,)).integral == pytest.approx(10, rel=1e-14)


def test_from_cython():
    ellipe = LowLevelCallable.from_cython(cython_special, "ellipe", signature="double (double)")
    assert lp.quad(ellipe, None, 0, 1).integral == pytest.approx(4 / 3, rel=1e-12)


def test_bad_functions_and_args_are_refused(damped):
    with pytest.raises(ValueError, match="signatures"):
        lp.quad(LowLevelCallable(callback(DOUBLE, DOUBLE)(math.hypot)), None, 0, 1)
    with pytest.raises(ValueError, match="null pointer"):
        lp.quad(callback(DOUBLE)(), None, 0, 1)
    with pytest.raises(TypeError, match="takes only x"):
        lp.quad(from_libm("sin"), None, 0, 1, args=(2.0,))
    for arg in "2", 1j, None, [1.0, 2.0]:
        with pytest.raises(TypeError, match="real number"):
            lp.quad(damped, None, 0, 1, args=(arg, 1.0))
    assert integrate.quad(from_libm("sin"), 0, math.pi, args=(2.0,))[0] == pytest.approx(2)  # as in SciPy


def test_other_signatures_are_called_from_python():
    assert lp.quad(callback(DOUBLE, DOUBLE)(math.pow), None, 0, 1, args=(2.0,)).integral == pytest.approx(1 / 3)


def test_an_exception_at_a_point_is_a_hole(capfd):
    hook = sys.unraisablehook
    f = numba.cfunc("float64(float64)")(lambda x: (1 - math.exp(-x * x)) / (x * x))
    assert lp.quad(f, None, 0, np.inf, rtol=1e-9).integral == pytest.approx(math.sqrt(math.pi), rel=1e-9)
    assert integrate.quad(f, 0, np.inf)[0] == pytest.approx(math.sqrt(math.pi), rel=1e-8)
    assert sys.unraisablehook is hook
    assert capfd.readouterr().err == ""


def test_an_exception_over_a_stretch_passes_through():
    with pytest.raises(ValueError, match=r"math domain|expected a"):
        lp.quad(callback(DOUBLE)(math.sqrt), None, -1, 1)


@pytest.mark.parametrize("compiler", ["cfunc", "njit"])
def test_what_numba_compiled_is_traced(compiler):
    f = getattr(numba, compiler)("float64(float64)")(lambda x: math.exp(-x) * math.cos(1e7 * x))
    result = lp.quad(f, None, 0, np.inf)
    assert result.integral == pytest.approx(1 / (1 + 1e14), abs=1e-20)
    assert result.nfev < 20_000


def test_tracing_keeps_to_the_constants_that_numba_froze():
    frequency = 3e3
    f = numba.njit("float64(float64)")(lambda x: math.cos(frequency * x))
    frequency = 4e3
    assert integrate.quad(f, 0, 1)[0] == pytest.approx(math.sin(3e3) / 3e3, abs=1e-13)


def test_ctrl_c_ends_a_slow_batch():
    calls = []

    def slow(x):
        calls.append(x)
        if len(calls) == 3:
            signal.raise_signal(signal.SIGINT)
        time.sleep(0.01)
        return x

    with pytest.raises(KeyboardInterrupt):
        lp.quad(callback(DOUBLE)(slow), None, 0, 1)
    assert len(calls) < 40


def test_no_address_is_sent_to_another_process():
    def remote_map(call, chunks):
        return map(call, pickle.loads(pickle.dumps(chunks)))

    with pytest.raises((ValueError, TypeError, AttributeError, pickle.PicklingError), match="pickle"):
        lp.quad(from_libm("sin"), None, 0, np.arange(1.0, 4.0), workers=remote_map)
