"""I5 to I8 in each decade of λ, against the published algorithm and SciPy; I22 as its stationary points multiply."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import integrate

import levinpy as lp
from experiments import fortran_timings
from experiments.benchmarks.measure import extra_megabytes, geometric_mean, in_turn, judge, repeated
from experiments.fortran_timings import Task
from experiments.paper_integrals import TABLE_INTEGRALS, Arguments, i22

ATOL = 1e-12
DECADES = 7
PER_DECADE = 5


def with_levinpy(integral: Arguments) -> lp.Result:
    return lp.quad(*integral, atol=ATOL)


def with_scipy(integral: Arguments) -> Any:
    """With its default 50 panels, SciPy gives up early from λ = 1e2 or 1e3 on; the time is that of giving up."""
    f, g, a, b = integral
    return integrate.quad(lambda x: f(x) * np.exp(1j * g(x)), a, b, epsabs=ATOL, epsrel=0, complex_func=True)


def times_at(number: int, lams: Any) -> list[list[float]]:
    """For each λ: auto and paper from Fortran, auto from Python, and SciPy."""
    native = list(fortran_timings.run(Task(method, number, lam) for lam in lams for method in ("auto", "paper")))
    rows = []
    for lam, auto, paper in zip(lams, native[::2], native[1::2], strict=True):
        integral = TABLE_INTEGRALS[number](lam)
        result = with_levinpy(integral)
        if auto.status or not result.success or abs(result.integral - paper.integral) > 100 * ATOL:
            raise AssertionError(f"I{number} at λ = {lam}: {result}, {auto} and {paper} disagree")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", integrate.IntegrationWarning)
            rivals = in_turn(partial(with_levinpy, integral), partial(with_scipy, integral), budget=0.01)
        rows.append([auto.seconds, paper.seconds, *rivals])
    return rows


def i22_call(m: int) -> Callable[[], lp.Result]:
    return partial(lp.quad, *i22(1e7, m))


def run() -> None:
    print(f"I5-I8 at atol = {ATOL:g}: microseconds, the geometric mean over {PER_DECADE} values of λ in each decade")
    print("                    auto    paper   Python    SciPy  paper/auto  paper/Python  SciPy/Python")
    table, at_one, growth = [], [], []
    for number in TABLE_INTEGRALS:
        for decade in range(DECADES):
            rows = times_at(number, 10 ** (decade + np.arange(PER_DECADE) / PER_DECADE))
            auto, paper, python, scipy = means = [1e6 * geometric_mean(column) for column in zip(*rows, strict=True)]
            table.append(means)
            print(
                f"  I{number} 1e{decade}-1e{decade + 1}   {auto:9.1f}{paper:9.1f}{python:9.1f}{scipy:9.1f}"
                f"{paper / auto:12.1f}{paper / python:14.1f}{scipy / python:14.1f}",
                flush=True,
            )
        one, low, high = times_at(number, [1.0, 1e3, 1e7])
        at_one.append(one[3] / one[2])
        growth.append(max(high[0] / low[0], high[2] / low[2]))
    auto, paper, python, scipy = np.transpose(table)
    judge("paper / auto, both from Fortran (geometric mean)", geometric_mean(paper / auto), at_least=10)
    judge("paper from Fortran / auto from Python (geometric mean)", geometric_mean(paper / python), at_least=4)
    judge("SciPy / auto from Python, in the worst decade", min(scipy / python), at_least=1)
    judge("SciPy / auto from Python at λ = 1 itself, for the worst integral", min(at_one), at_least=1)
    judge("time at λ = 1e7 / time at λ = 1e3, for the worst integral and language", max(growth), at_most=3)

    print("I22 at λ = 1e7, from Python")
    costs = {}
    sizes = (10, 100, 1000)
    batches = (repeated(i22_call(m), sizes[-1] // m) for m in sizes)
    for m, time in zip(sizes, in_turn(*batches, budget=1.0, turns=10), strict=True):
        result = i22_call(m)()
        assert result.success and result.panels is not None
        costs[m] = time / (sizes[-1] // m), extra_megabytes(i22_call, m)
        print(f"  m = {m:<5}{len(result.panels):7} panels{1e3 * costs[m][0]:9.2f} ms{costs[m][1]:8.1f} MB")
    judge("time for each stationary point, m = 1000 / m = 100", costs[1000][0] / costs[100][0] / 10, at_most=1.5)
    judge("memory for each stationary point, m = 1000 / m = 100", costs[1000][1] / costs[100][1] / 10, at_most=1.5)
