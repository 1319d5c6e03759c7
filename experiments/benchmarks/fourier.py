"""One Fourier integral against QUADPACK's routines for just that."""

from functools import partial
from typing import Any

import mpmath as mp
import numpy as np
from scipy import integrate

import levinpy as lp
from experiments.benchmarks.measure import checked, in_turn, judge


def f(x: Any) -> Any:
    return x * np.exp(-x)


def exact(omega: float, b: float) -> float:
    with mp.workdps(40):
        z = mp.mpc(1, -omega)
        return float(((1 - (mp.exp(-b * z) * (1 + b * z) if b < np.inf else 0)) / z**2).real)


def with_levinpy(omega: float, b: float) -> lp.Result:
    return lp.quad(f, lp.cos(scale=omega), 0.0, b)


def with_scipy(omega: float, b: float) -> Any:
    return integrate.quad(f, 0.0, b, weight="cos", wvar=omega)


def run() -> None:
    print('x exp(-x) cos ωx from 0 to b, against quad(weight="cos"), each at its default accuracy')
    for b in (5.0, np.inf):
        for omega in (3.0, 1e3, 1e6):
            checked(with_levinpy(omega, b), exact(omega, b))
            ours, theirs = in_turn(partial(with_levinpy, omega, b), partial(with_scipy, omega, b), budget=0.1)
            judge(
                f"b = {b:g}, ω = {omega:g}: levinpy {1e6 * ours:.1f} µs / SciPy {1e6 * theirs:.1f} µs",
                ours / theirs,
                at_most=2,
            )
