"""One integral written in two ways: how it is typed should hardly change its cost."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special

import levinpy as lp
from experiments.benchmarks.workloads import check, compare, jitter


def hump(x: Any) -> Any:
    return x * np.exp(-x)


def as_typed() -> None:
    k = 1e5 * jitter()
    j0, j1, bessels = special.j0, special.j1, lp.besselj(0, scale=k) * lp.besselj(1, scale=2 * k)
    for name, whole, f, w, b in [
        ("a chirp", lambda x: x * np.exp(-x) * np.exp(1j * k * x * x), hump, lambda x: k * x * x, 1),
        ("math.cos", lambda x: math.cos(k * x) / (1 + x) ** 2, lambda x: 1 / (1 + x) ** 2, lp.cos(scale=k), np.inf),
        ("J0 J1", lambda x: np.exp(-x) * j0(k * x) * j1(2 * k * x), lambda x: np.exp(-x), bessels, np.inf),
    ]:
        typed, split = partial(lp.quad, whole, None, 0, b), partial(lp.quad, f, w, 0, b)
        check(typed().integral, split().integral, 1e-9)
        compare(f"{name}, as typed / split by hand", typed, split, 6)


def equal_oscillators() -> None:
    k = np.geomspace(0.1, 1e3, 1000) * jitter()

    def against(w: lp.Oscillator) -> partial[lp.Result]:
        return partial(lp.quad, hump, w, 0, np.inf)

    plain = against(lp.expi(scale=-k))
    check(plain().integral, (1 + 1j * k) ** -2, 1e-11)
    for name, ours in {
        "cos - i sin": against(lp.cos(scale=k) - 1j * lp.sin(scale=k)),
        "g = -x": against(lp.expi(lambda x: -x, scale=k)),
        "all in f, k in args": partial(lp.quad, lambda x, k: hump(x) * np.exp(-1j * k * x), None, 0, np.inf, args=(k,)),
    }.items():
        check(ours().integral, plain().integral, 1e-11)
        compare(f"{name} / expi", ours, plain, 3)
    j0 = lp.besselj(0, scale=k)
    compare("J0 + J2 / J0", against(j0 + lp.besselj(2, scale=k)), against(j0), 3)
    compare("order 100 / order 20", against(lp.spherical_jn(100, scale=k)), against(lp.spherical_jn(20, scale=k)), 4)


def equal_arrays() -> None:
    k, rates = np.geomspace(0.1, 1e3, 1000) * jitter(), np.arange(1.0, 11)
    table = lp.tabulated(k, hump(k))

    def on_table(scales: int) -> lp.Result:
        return lp.quad(table, lp.besselj(0, scale=np.arange(1, scales + 1)), k[0], k[-1])

    def decays(scales: Any, rates: Any) -> lp.Result:
        return lp.quad(lambda x, p: np.exp(-p * x), lp.cos(scale=scales), 0, np.inf, args=(rates,))

    compare("15 scales / 16, on a table", partial(on_table, 15), partial(on_table, 16), 1.3)
    flat = partial(decays, np.tile(k[::20], 10), np.repeat(rates, 50))
    compare("repeated args / a grid", flat, partial(decays, k[::20], rates[:, None]), 2)


def run() -> None:
    print("Two spellings of one integral")
    as_typed()
    equal_oscillators()
    equal_arrays()
