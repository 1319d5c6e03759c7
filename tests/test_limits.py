"""Calls that are too large, too long, or made in other floating-point modes."""

import ctypes
import ctypes.util
import platform
import subprocess
import sys
import threading

import mpmath
import numpy as np
import pytest
from integrals import decay, decay_wave
from verdicts import Spy, assert_right

import levinpy as lp
from levinpy import _kernel
from levinpy._oscillators.special import clear_cache

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS and /proc")

CAPPED = """
import resource, sys
import numpy as np
import levinpy as lp

rates = np.linspace(1, 2, 2500)[:, None]
lp.quad(np.exp, lp.besselj(0, scale=np.arange(20.0)), 0, 1)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + int(sys.argv[1]) * 2**20,) * 2)
try:
    print(np.all(eval(sys.argv[2]).success))
except (MemoryError, ValueError) as error:
    print("MemoryError" if isinstance(error, MemoryError) else error)
print(lp.quad(1, None, 0, 2).integral)
"""


@on_linux
@pytest.mark.parametrize(
    ("megabytes", "call", "outcome"),
    [
        (1000, "lp.quad(lambda x: np.exp(-rates[:1200] * x), None, 0, 1, points=np.linspace(0, 1, 9000))", "at most"),
        (1000, "lp.quad(lambda x: np.exp(-rates * x), lp.cos(scale=np.arange(70000.0)), 0, 1)", "MemoryError"),
        (1000, "lp.quad(np.exp, None, 0, 1, points=np.linspace(0, 1, 16_000_000))", "10,000,000 entries"),
        (300, "lp.quad(lambda x: np.exp(-rates[:300] * x), None, 0, 1, points=np.linspace(0, 1, 40))", "True"),
        (60, "lp.quad(np.exp, None, 0, 1, points=np.linspace(0, 1, 5000))", "True"),
        *(
            (megabytes, "lp.quad(1, lambda x: 1e9 * np.cos(3e5 * x), 0, 1, max_panels=10**8)", "MemoryError")
            for megabytes in (8, 30, 100)
        ),
    ],
)
def test_a_cap_on_memory_gives_a_result_or_an_error(megabytes, call, outcome):
    printed = subprocess.check_output([sys.executable, "-I", "-c", CAPPED, str(megabytes), call], text=True)
    assert outcome in printed.splitlines()[0]
    assert printed.splitlines()[1] == "2.0"


def test_the_work_is_linear_in_the_number_of_points():
    few, many = (lp.quad(decay, lp.expi(scale=9), 0, 1, points=np.linspace(0, 1, n)) for n in (300, 3000))
    assert_right(many, decay_wave(9, 0, 1))
    assert many.nfev <= 10 * few.nfev
    assert set(np.linspace(0, 1, 3000)) <= set(many.panels.ravel())


@pytest.mark.parametrize("count", [3, 300, 2000])
def test_every_point_gets_probes(count):
    points = np.linspace(0, 1, count + 2)[1:-1]
    centre = points[-2] + 3e-6
    result = lp.quad(lambda x: 1 + np.exp(-(((x - centre) / 2e-7) ** 2)), None, 0, 1, points=points)
    assert_right(result, 1 + 2e-7 * np.sqrt(np.pi))


def test_pieces_that_cancel_still_meet_the_tolerance():
    b = 2 * np.pi + 1e-4
    points = np.arange(1.5, 6, 0.01)
    result = lp.quad(lambda x: np.abs(x - 1) ** 0.5 * 1e-6 + np.cos(x), None, 0, b, points=points, rtol=1e-6)
    assert_right(result, 2e-6 / 3 * (1 + (b - 1) ** 1.5) + np.sin(b), rtol=1e-6)


def test_a_pole_at_a_cut_between_pieces_is_inside():
    points = np.arange(1, 200) / 256
    with pytest.warns(lp.LevinWarning, match="inside the range"):
        lp.quad(lambda x: (x - points[64]) ** -2, None, 0, 1, points=points)


def test_a_wide_f_at_many_scales_goes_in_smaller_chunks():
    rates, k = np.linspace(1, 2, 300), np.linspace(1, 50, 4000)
    f = Spy(lambda x: np.exp(-rates[:, None] * x))
    result = lp.quad(f, lp.expi(scale=k), 0, 1)
    assert_right(result, decay_wave(k[::397, None], 0, 1, rates), where=slice(None, None, 397))
    assert result.nfev == f.points.size


def test_long_work_in_the_kernel_is_cut_into_steps(monkeypatch):
    """Python sees Ctrl-C only between steps."""
    counts, advance = [], _kernel.advance
    monkeypatch.setattr(_kernel, "advance", lambda *given: counts.append((step := advance(*given))[0]) or step)
    x = np.linspace(0, 1, 5000)
    noise = lp.tabulated(x, np.random.default_rng(0).normal(size=x.size))
    assert lp.quad(noise, lp.besselj(0, scale=np.geomspace(1e4, 1e5, 4000)), 0, 1).success.all()
    assert counts.count(-1) >= 3


def test_an_interrupt_stops_the_other_workers():
    started, released, calls = threading.Event(), threading.Event(), []
    before = set(threading.enumerate())

    def f(x, rate):
        if rate[0] == 1:
            started.wait(30)
            raise KeyboardInterrupt
        started.set()
        released.wait(30)
        calls.append(x.size)
        return np.abs(x - 0.3) ** 0.5

    with pytest.raises(KeyboardInterrupt):
        lp.quad(f, None, 0, 1, args=(np.array([1.0, 2.0]),), workers=2)
    assert not calls, "the interrupt waited for the user's function"
    released.set()
    for thread in set(threading.enumerate()) - before:
        thread.join(30)
    assert sum(size > 20 for size in calls) == 1


@pytest.mark.skipif(platform.machine() != "x86_64" or sys.platform != "linux", reason="the modes' numbers differ")
@pytest.mark.parametrize("mode", [0x400, 0x800, 0xC00], ids=["down", "up", "towards 0"])
def test_another_rounding_mode_changes_nothing_and_is_restored(mode):
    libm = ctypes.CDLL(ctypes.util.find_library("m"))
    scales = np.geomspace(1, 1e6, 20)

    def calls():
        clear_cache()
        results = [
            lp.quad(decay, lp.cos(scale=1e9), 0, 3),
            lp.quad(decay, lp.expi(scale=scales), 0, np.inf, workers=2),
            lp.quad(decay, lp.besselj(123.5, scale=1e3), 0, np.inf),
        ]
        return [*(result.integral for result in results), lp.besselj(77.25)(500.0)]

    expected = calls()
    libm.fesetround(mode)
    try:
        found = calls()
        with pytest.raises(KeyError):
            lp.quad(lambda x: {}[0], None, 0, 1)
        assert libm.fegetround() == mode
    finally:
        libm.fesetround(0)
    np.testing.assert_equal(found, expected)
    assert lp.besselj(77.25)(500.0) == pytest.approx(float(mpmath.besselj(77.25, 500)), rel=1e-12)
