"""Timing, memory and the verdict on each target."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import levinpy as lp

missed: list[str] = []


def seconds(call: Callable[[], Any], budget: float = 0.02, least_calls: int = 3) -> float:
    """The least time of the calls that fit in the budget: other work on the machine can only add to it."""
    times: list[float] = []
    end = time.perf_counter() + budget
    while len(times) < least_calls or time.perf_counter() < end:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turn(*calls: Callable[[], Any], budget: float, turns: int = 5) -> list[float]:
    """The least time of each call. They take turns, so that a slow spell of the machine falls on all alike."""
    return list(np.min([[seconds(call, budget / turns, 1) for call in calls] for _ in range(turns)], axis=0))


def repeated(call: Callable[[], Any], times: int) -> Callable[[], None]:
    """For timing equal amounts of work: the least time of a shorter call gains from the machine's fast spells."""

    def calls() -> None:
        for _ in range(times):
            call()

    return calls


def extra_megabytes(prepare: Callable[..., Callable[[], lp.Result]], *args: Any) -> float:
    """How far the call that `prepare(*args)` returns raises a new process's peak memory, less its output."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_peak_growth, prepare, args).result()


def _peak_growth(prepare: Callable[..., Callable[[], lp.Result]], args: tuple[Any, ...]) -> float:
    call = prepare(*args)
    before = _peak_bytes()
    result = call()
    return (_peak_bytes() - before - np.asarray(result.integral).nbytes - np.asarray(result.error).nbytes) / 1e6


def _peak_bytes() -> int:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, ru_maxrss starts from the parent's.
    with open("/proc/self/status") as status:
        return next(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.mean(np.log(values))))


def checked(result: lp.Result, exact: Any) -> lp.Result:
    """A time means nothing unless the answer is right."""
    if not np.all(result.success & (np.abs(result.integral - exact) <= result.error + 1e-16 * np.abs(exact))):
        raise AssertionError(f"a benchmarked result is wrong: {result}, against {exact}")
    return result


def judge(what: str, value: float, *, at_least: float | None = None, at_most: float | None = None) -> None:
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    target = f">= {at_least:g}" if at_least is not None else f"<= {at_most:g}"
    print(f"  {what:<76} {value:9.2f}  target {target:<7} {'met' if met else 'MISSED'}", flush=True)
    if not met:
        missed.append(what)
