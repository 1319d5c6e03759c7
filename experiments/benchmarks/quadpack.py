"""QUADPACK on its own ground, at equal tolerances, with and without the probes."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import integrate

import levinpy as lp
from experiments.benchmarks.measure import geometric_mean, in_turn, judge
from experiments.benchmarks.workloads import check, compare, jitter


def single() -> None:
    def f(x: Any) -> Any:
        return np.exp(-x / 3) / (1 + x * x)

    def ratio(k: float, b: float, probe: bool) -> float:
        ours, theirs = in_turn(
            lambda: lp.quad(f, lp.cos(scale=k), 0, b, atol=1e-12, probe=probe),
            lambda: integrate.quad(f, 0, b, weight="cos", wvar=k, epsabs=1e-12, epsrel=0),
            budget=0.05,
        )
        return ours / theirs

    for probe, at_most in (True, 2), (False, 1):
        worst = max(ratio(k, b, probe) for k in (3 * jitter(), 1e3, 1e6) for b in (5, np.inf))
        judge(f"one Fourier integral, {probe=}, the worst of six", worst, at_most=at_most)


def parameters() -> None:
    rates = np.linspace(0.5, 5, 10_000) * jitter()
    one = partial(integrate.quad, lambda x, p: math.exp(-p * x), 0, 5, weight="cos", wvar=50, epsabs=0, epsrel=1e-6)

    def loop() -> list[float]:
        return [one((rate,))[0] for rate in rates.tolist()]

    def ours(probe: bool) -> Any:
        f, w = lambda x, p: np.exp(-p * x), lp.cos(scale=50)
        return lp.quad(f, w, 0, 5, args=(rates,), rtol=1e-6, probe=probe).integral

    for probe, at_most in (True, 1), (False, 0.3):
        check(ours(probe), loop(), 1e-6)
        compare(f"10,000 values in args, {probe=} / a loop", partial(ours, probe), loop, at_most)


def evaluations() -> None:
    ratios = []
    for f, b, k in [
        (lambda x: np.exp(-x), 5, 50),
        (lambda x: 1 / (1 + x), 1, 1000),
        (lambda x: 1 / (1 + x * x), np.inf, 3),
        (lambda x: np.exp(-x), np.inf, 50),
        (np.sqrt, 1, 100),
        (lambda x: np.exp(-x * x), 3, 0),
    ]:
        ours = lp.quad(f, lp.cos(scale=k * jitter()), 0, b, rtol=1e-6, probe=False)
        tolerances = {"epsabs": 1e-6 * abs(ours.integral), "epsrel": 1e-6}
        value, _, info = integrate.quad(f, 0, b, weight="cos", wvar=k * jitter(), full_output=1, **tolerances)
        check(ours.integral, value, 2e-6)
        ratios.append(ours.nfev / info["neval"])
    judge("evaluations of f with probe=False, geometric mean of six", geometric_mean(ratios), at_most=1)


def run() -> None:
    print("levinpy over QUADPACK, at equal tolerances")
    single()
    parameters()
    evaluations()
