"""Calls nest, run side by side in threads, and let the user's exceptions through."""

import _thread
import linecache
import math
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from integrals import KINK_AREA, chirp, decay, decay_wave, i22, kink
from scipy import integrate, special
from verdicts import Spy, assert_right

import levinpy as lp

EXP_OF_PRODUCT = special.expi(1) - np.euler_gamma  # exp(xy) over the unit square


@pytest.mark.parametrize(
    ("inner", "exact"),
    [
        pytest.param(lambda x: lp.quad(np.exp, None, 0, float(x)), math.e - 2, id="scalar limit"),
        pytest.param(lambda x: lp.quad(np.exp, None, 0, x), math.e - 2, id="limit"),
        pytest.param(lambda x: lp.quad(1, lp.cos(scale=x), 0, 1), special.sici(1)[0], id="scale"),
        pytest.param(lambda x: lp.quad(lambda y, x: np.exp(x * y), None, 0, 1, args=(x,)), EXP_OF_PRODUCT, id="args"),
        pytest.param(lambda x: lp.quad(lambda y: np.exp(x * y), None, 0, 1), EXP_OF_PRODUCT, id="f closes over x"),
        pytest.param(lambda x: lp.quad(1, lp.cos(lambda y: x * y), 0, 1), special.sici(1)[0], id="g closes over x"),
        pytest.param(lambda x: lp.quad(lambda y: x * y, None, 0, x), 1 / 8, id="closure and limit"),
        pytest.param(lambda x: lp.quad(lambda y: x, lp.cos(scale=x), 0, 1), 1 - math.cos(1), id="closure and scale"),
    ],
)
def test_double_integral(inner, exact):
    assert_right(lp.quad(lambda x: inner(x).integral, None, 0, 1), exact)


def test_an_inner_batch_never_pairs_up_with_a_later_outer_batch_of_its_size():
    def f(x):
        if len(outer.batches) == 1 or x.size == 1:
            return kink(x)
        # Evaluating an oscillator is the one way to choose the size of the inner batch.
        with pytest.raises(ValueError, match=r"^g returned shape"):
            lp.cos(lambda y: x * y)(np.ones(x.size))
        return kink(x)

    outer = Spy(f)
    assert_right(lp.quad(outer, None, 0, 1), KINK_AREA)
    assert sum(batch.size > 1 for batch in outer.batches) > 1


def test_a_phase_may_be_an_integral():
    assert_right(lp.quad(1, lambda x: lp.quad(lambda y: 200 * y, None, 0, x).integral, 0, 1), chirp(100, 0, 1))


def test_nesting_with_scipy_either_way():
    assert_right(lp.quad(lambda x: integrate.quad(math.exp, 0, x)[0], None, 0, 1), math.e - 2)
    assert integrate.quad(lambda x: lp.quad(np.exp, None, 0, x).integral, 0, 1)[0] == pytest.approx(math.e - 2, 1e-13)


@pytest.fixture
def frequent_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.usefixtures("frequent_switches")
def test_threads_do_not_disturb_each_other():
    def check(k):
        assert_right(lp.quad(decay, lp.besselj(k % 7 + 0.125), 0, np.inf), (2**0.5 - 1) ** (k % 7 + 0.125) / 2**0.5)
        return lp.quad(decay, lambda x: k * x, 0, 1)

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(check, range(200)))
    for result, exact in zip(results, decay_wave(range(200), 0, 1), strict=True):
        assert_right(result, exact)


def test_other_threads_run_while_the_kernel_works():
    ticks, ticks_in_kernel, stop = [0], [0], threading.Event()

    def tick():
        while not stop.wait(1e-4):
            ticks[0] += 1

    def count_ticks(frame, event, _):
        # With switching off, the other thread can run between two lines only if the first gave up the GIL.
        if last["in_kernel"]:
            ticks_in_kernel[0] += ticks[0] - last["ticks"]
        line = linecache.getline(frame.f_code.co_filename, frame.f_lineno)
        last.update(in_kernel=event == "line" and "_kernel.advance" in line, ticks=ticks[0])
        return count_ticks

    last, interval, tracer = {"in_kernel": False}, sys.getswitchinterval(), sys.gettrace()
    ticker = threading.Thread(target=tick)
    ticker.start()
    sys.setswitchinterval(100)
    sys.settrace(count_ticks)
    try:
        lp.quad(*i22(1e7, 500), -1, 1)
    finally:
        sys.settrace(tracer)
        sys.setswitchinterval(interval)
        stop.set()
        ticker.join()
    assert ticks_in_kernel[0] > 0


class OwnError(Exception):
    pass


@pytest.mark.parametrize("error", [OwnError, KeyboardInterrupt, SystemExit, ValueError, TypeError, ZeroDivisionError])
@pytest.mark.parametrize("from_batch", [1, 2])
@pytest.mark.parametrize("culprit", ["f", "g"])
@pytest.mark.parametrize("b", [1, [1, 2]], ids=["single", "broadcast"])
def test_the_users_exception_passes_through_and_leaves_no_trace(error, from_batch, culprit, b):
    raised = error("my own")

    def function(x):
        if len(spy.batches) >= from_batch:
            raise raised
        return kink(x)

    spy, settings = Spy(function), np.geterr()
    with pytest.raises(error) as caught:
        lp.quad(*((spy, np.square) if culprit == "f" else (kink, spy)), 0, b)
    assert caught.value is raised
    assert np.geterr() == settings
    assert_right(lp.quad(kink, None, 0, 1), KINK_AREA)


def test_an_exception_of_scalar_code_inside_the_range_passes_through():
    with pytest.raises(ValueError, match=r"math domain|expected a"):
        lp.quad(lambda x: math.sqrt(0.5 - x), None, 0, 1)


def test_an_exception_passes_through_nested_calls():
    def innermost(y):
        raise OwnError

    with pytest.raises(OwnError):
        lp.quad(lambda x: lp.quad(innermost, lp.cos(), 0, x).integral, None, 0, 1)


def test_ctrl_c_stops_a_long_call_at_the_next_round():
    def noise(x):
        if len(spy.batches) == 3:
            _thread.interrupt_main()
        return np.sin(1e9 * x)

    spy = Spy(noise)
    with pytest.raises(KeyboardInterrupt):
        lp.quad(spy, None, 0, 1)
    assert len(spy.batches) == 3
