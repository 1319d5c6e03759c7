"""Whole transforms in one call: sweeps, tables and threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import hankel
import mpmath as mp
import numpy as np

import levinpy as lp
from experiments.benchmarks import fourier
from experiments.benchmarks.measure import checked, extra_megabytes, in_turn, judge, repeated, seconds
from experiments.paper_integrals import i6


def spectrum(count: int) -> Callable[..., lp.Result]:
    return partial(lp.quad, fourier.f, lp.cos(scale=np.geomspace(0.1, 1e6, count)), 0, 5)


def table(rows: int) -> Callable[[], lp.Result]:
    """The spline is built inside the call, so that its time and memory count."""
    x = 5 * np.linspace(0, 1, rows) ** 1.5
    y = x**2
    return lambda: lp.quad(lp.tabulated(x, y), lp.cos(scale=1e3), 0, 5)


def exact_i6(lam: float) -> complex:
    with mp.workdps(40):
        a = mp.mpc(0, -lam)
        gaussian = mp.sqrt(mp.pi / a) * mp.erf(mp.sqrt(a))
        return complex(gaussian + (gaussian - 2 * mp.exp(-a)) / (2 * a))


def against_loops() -> None:
    omegas = np.geomspace(0.1, 1e6, 10_000)
    checked(spectrum(omegas.size)(), np.array([fourier.exact(omega, 5) for omega in omegas]))
    ours = seconds(spectrum(omegas.size), 0.2)
    theirs = seconds(lambda: [fourier.with_scipy(omega, 5.0) for omega in omegas.tolist()], 0.5)
    judge(
        f"10,000 cosine integrals: SciPy's loop {1e3 * theirs:.0f} ms / {1e3 * ours:.2f} ms", theirs / ours, at_least=30
    )

    k = np.geomspace(0.1, 1e4, 1000)
    exact = (1 + k.astype(np.longdouble) ** 2) ** -1.5
    transform = partial(lp.quad, fourier.f, lp.besselj(0, scale=k), 0, np.inf)
    rival = partial(hankel.HankelTransform(0, N=1000, h=0.003).transform, lambda x: np.exp(-x), k, ret_err=False)
    errors = [np.max(np.abs(values - exact)) for values in (checked(transform(), exact).integral, rival())]
    print(f"  Hankel transform, largest error: levinpy {errors[0]:.0e}, hankel {errors[1]:.0e}")
    ours, theirs = in_turn(transform, rival, budget=0.3)
    judge(f"1,000 Hankel integrals: hankel {1e3 * theirs:.1f} ms / {1e3 * ours:.2f} ms", theirs / ours, at_least=2)

    lams = np.geomspace(1, 1e7, 1000)
    f, g, a, b = i6(1.0)

    def chirps(scale: Any) -> lp.Result:
        return lp.quad(f, lp.expi(g, scale=scale), a, b)

    checked(chirps(lams), np.array([exact_i6(lam) for lam in lams]))
    ours, theirs = seconds(partial(chirps, lams), 0.2), seconds(lambda: [chirps(lam) for lam in lams.tolist()], 0.5)
    judge(
        f"1,000 values of I6: a loop over quad {1e3 * theirs:.0f} ms / {1e3 * ours:.1f} ms", theirs / ours, at_least=3
    )


def numpy_cosines(workers: int) -> None:
    """Work with no serial part: it shows what the machine gives two threads."""
    x = np.linspace(0, 100, 200_000)
    with ThreadPoolExecutor(workers) as pool:
        list(pool.map(lambda _: np.cos(x).sum(), range(48)))


def two_workers() -> None:
    f, g, a, b = i6(1.0)
    sweeps = {
        "100,000 values of I6": partial(lp.quad, f, lp.expi(g, scale=np.geomspace(1, 1e7, 100_000)), a, b),
        "1,000,000 cosine integrals": spectrum(1_000_000),
    }
    calls = [partial(call, workers=workers) for call in (*sweeps.values(), numpy_cosines) for workers in (1, 2)]
    *pairs, control = np.reshape(in_turn(*calls, budget=3.0, turns=10), (-1, 2))
    for name, (one, two) in zip(sweeps, pairs, strict=True):
        judge(f"{name}: one worker {1e3 * one:.0f} ms / two {1e3 * two:.0f} ms", one / two, at_least=1.6)
    print(f"  {'for comparison, NumPy alone: one thread / two':<76} {control[0] / control[1]:9.2f}")


def growth() -> None:
    with mp.workdps(40):
        checked(table(1000)(), float(25 * mp.sin(5000) / 1e3 + 10 * mp.cos(5000) / 1e6 - 2 * mp.sin(5000) / 1e9))
    for what, prepare in {"frequency": spectrum, "table row": table}.items():
        times = in_turn(repeated(prepare(100_000), 10), prepare(1_000_000), budget=1.0, turns=3)
        small, large = np.divide(times, 1_000_000)
        judge(
            f"time for each {what}: {1e6 * large:.2f} µs at 1e6 / {1e6 * small:.2f} µs at 1e5",
            large / small,
            at_most=1.5,
        )
        judge(
            f"megabytes beyond input and output, one {what} times 1e6", extra_megabytes(prepare, 1_000_000), at_most=200
        )


def run() -> None:
    print("Whole transforms, at the default accuracy")
    against_loops()
    two_workers()
    growth()
