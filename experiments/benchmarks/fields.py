"""Each field's usual transform, against the special tool that the field has for it."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import libdlf
import mcfit
import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline
from scipy.signal import czt

import levinpy as lp
from experiments.benchmarks.workloads import check, compare, gauss, jitter


def power_spectrum(k: Any, knee: float) -> Any:
    q = k / knee
    wiggles = 1 + 0.05 * np.sin(105 * k) * np.exp(-((k / 0.15) ** 2))
    return k**2.96 * wiggles * (np.log1p(2.34 * q) / q) ** 2 / np.sqrt(1 + 3.89 * q + (16.1 * q) ** 2 + (6.71 * q) ** 4)


def correlation_function() -> None:
    k, r = np.geomspace(1e-5, 1e2, 1000), np.geomspace(1, 200, 500)
    y = power_spectrum(k, 0.2 * jitter()) * np.exp(-((0.1 * k) ** 2))
    x, w = gauss(np.r_[k[k < 2], np.arange(2, 100.01, 0.04)])

    def fftlog() -> Any:
        radii, xi = mcfit.P2xi(k, lowring=True)(y / k**2, extrap=False)
        return CubicSpline(np.log(radii), xi)(np.log(r))

    def ours(f: Callable[[Any], Any] | None = None) -> Any:
        return lp.quad(f or lp.tabulated(k, y), lp.spherical_jn(0, scale=r), k[0], k[-1], rtol=1e-6).integral

    check(ours()[::50], np.sinc(np.outer(r[::50], x) / np.pi) @ (w * CubicSpline(k, y)(x)), 1e-6)
    compare("a correlation function from a table / mcfit", ours, fftlog, 6)
    table = lp.tabulated(k, y / k**2)
    compare("the table inside a formula / alone", partial(ours, lambda q: q * q * table(q)), ours, 2)


def angular_spectrum() -> None:
    spectrum = partial(power_spectrum, knee=0.2 * jitter())
    k, near = np.geomspace(1e-4, 1, 1000), np.linspace(1000, 3000, 200) * jitter()
    pair = lp.spherical_jn(50, scale=near) * lp.spherical_jn(50, scale=near + 30)

    def ours(f: Callable[[Any], Any]) -> Any:
        return lp.quad(f, pair, k[0], k[-1], rtol=1e-5).integral

    table = lp.tabulated(k, spectrum(k), loglog=True)
    check(ours(table), ours(spectrum), 1e-4)
    compare("two Bessel functions, table / formula", partial(ours, table), partial(ours, spectrum), 3)


def layered_earth() -> None:
    conductivity, thickness = 4e-7 * np.pi * jitter() / np.array([100, 10, 300, 3, 1000]), [20, 30, 100, 50]
    r, omega = np.geomspace(10, 5000, 100), 2 * np.pi * np.geomspace(0.1, 1e4, 30)[:, None]
    base, weights, _ = libdlf.hankel.key_201_2009()

    def stable(k: Any, omega: Any) -> Any:
        reflection, below, lower = 0, np.sqrt(k * k + 1j * omega * conductivity[-1]), conductivity[-1]
        for s, h in zip([*conductivity[-2::-1], 0], [*thickness[::-1], 0], strict=True):
            u = np.sqrt(k * k + 1j * omega * s)
            step = 1j * omega * (s - lower) / (u + below) ** 2
            reflection, below, lower = (step + reflection) / (1 + step * reflection) * np.exp(-2 * u * h), u, s
        return reflection * k * k * np.exp(-30 * k)

    def textbook(k: Any, omega: Any) -> Any:
        y = np.sqrt(k * k + 1j * omega * conductivity[-1])
        for s, h in zip(conductivity[-2::-1], thickness[::-1], strict=True):
            u = np.sqrt(k * k + 1j * omega * s)
            y = u * (y + u * np.tanh(u * h)) / (u + y * np.tanh(u * h))
        return (k - y) / (k + y) * k * k * np.exp(-30 * k)

    def lagged_filter() -> Any:
        step = np.log(base[1] / base[0])
        n = int(np.log(r[-1] / r[0]) / step) + 2
        radii = r[-1] * np.exp(-step * np.arange(n))
        samples = stable(base[0] / r[-1] * np.exp(step * np.arange(200 + n)), omega)
        values = np.lib.stride_tricks.sliding_window_view(samples, 201, axis=1) @ weights / radii
        return CubicSpline(np.log(radii[::-1]), values[:, ::-1], axis=1)(np.log(r))

    def ours(kernel: Callable[[Any, Any], Any]) -> Any:
        return lp.quad(kernel, lp.besselj(0, scale=r), 0, np.inf, args=(omega,), rtol=1e-5).integral

    x, w = gauss(np.r_[0, np.geomspace(1e-7, 1e-3, 30), np.arange(2e-3, 1.2, 1e-3)])
    reference = (stable(x, omega) * w) @ special.j0(np.outer(x, r))
    check(ours(textbook), reference, 1e-5)
    compare("a layered earth, textbook kernel / stable one", partial(ours, textbook), partial(ours, stable), 3)
    planned = partial(lp.plan(lp.besselj(0, scale=r), 0, np.inf, rtol=1e-5), stable, args=(omega,))
    check(planned().integral, reference, 1e-5)
    compare("a layered earth, plan / lagged digital filter", planned, lagged_filter, 2)


def heston(u: Any, t: Any, volatility: float) -> Any:
    b = 1.5 + 0.7 * volatility * (0.5 + 1j * u)
    d = np.sqrt(b * b + volatility**2 * (u * u + 0.25))
    g, e = (b - d) / (b + d), np.exp(-d * t)
    exponent = 0.06 * ((b - d) * t - 2 * np.log((1 - g * e) / (1 - g))) + 0.04 * (b - d) * (1 - e) / (1 - g * e)
    return np.exp(exponent / volatility**2) / (u * u + 0.25)


def calibration() -> None:
    strikes, maturity, middle = np.linspace(-0.4, 0.4, 50), np.geomspace(0.25, 5, 10)[:, None], 0.5 * jitter()
    volatilities = (middle + 0.02 * math.sin(step) for step in itertools.count())
    plan = lp.plan(lp.expi(scale=strikes), 0, np.inf, atol=1e-8)
    x, w = gauss(np.r_[0, np.geomspace(0.1, 20, 12), np.arange(30, 2000, 10)])
    for volatility in (0.5, 0.2, 0.9):
        reference = (heston(x, maturity, volatility) * w) @ np.exp(1j * np.outer(x, strikes))
        check(plan(heston, args=(maturity, volatility)).integral, reference, 1e-8)
    x, w = special.roots_laguerre(128)
    matrix = (w * np.exp(x))[:, None] * np.exp(1j * np.outer(x, strikes))
    compare(
        "a Heston calibration, plan / 128-point Laguerre",
        lambda: plan(heston, args=(maturity, next(volatilities))),
        lambda: heston(x, maturity, next(volatilities)) @ matrix,
        3,
    )


def noisy_spectrum() -> None:
    t, omega = np.linspace(0, 100, 10_000), np.linspace(0, 100 * jitter(), 10_000)
    y = np.exp(-0.05 * t) * np.cos(5 * t) + 0.01 * np.random.default_rng(0).normal(size=t.size)
    x, w = gauss(t, 6)

    def ours(rtol: float | None = None) -> Any:
        return lp.quad(lp.tabulated(t, y), lp.expi(scale=-omega), 0, 100, rtol=rtol).integral

    check(ours()[::499], np.exp(-1j * np.outer(omega[::499], x)) @ (w * CubicSpline(t, y)(x)), 1e-10)
    compare("10,000 rows and frequencies / chirp-z", ours, lambda: czt(y, t.size, np.exp(-1j * omega[1] * t[1])), 8)
    compare("the same with rtol=1e-6 / without", partial(ours, 1e-6), ours, 1.3)


def fresnel_pattern(top: int, at_most: float) -> None:
    u = np.linspace(0, top * jitter(), 100)
    x, w = gauss(np.linspace(0, 1, top // 60 + 2), 64)

    def matrix_product() -> Any:
        return (np.exp(0.5j * np.outer(u, x * x)) * (x * w)) @ special.j0(np.outer(x, u))

    def ours() -> Any:
        return lp.quad(lambda x: x, lp.expi(np.square, scale=u[:, None] / 2) * lp.besselj(0, scale=u), 0, 1).integral

    check(ours(), matrix_product(), 1e-11)
    compare(f"a Fresnel pattern to {top} / Gauss matrix product", ours, matrix_product, at_most)


def run() -> None:
    print("Each field's transform: levinpy's time over the other's")
    for workload in correlation_function, angular_spectrum, layered_earth, calibration, noisy_spectrum:
        workload()
    for top, at_most in (50, 8), (1000, 3), (20_000, 1):
        fresnel_pattern(top, at_most)
