"""Transforms with closed forms, evaluated in Arb, for the tests of sweeps over `scale`."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb, ctx

import levinpy as lp

CYLINDERS = {
    lp.besselj: lambda z, nu: z.bessel_j(nu),
    lp.bessely: lambda z, nu: z.bessel_y(nu),
    lp.hankel1: lambda z, nu: z.bessel_j(nu) + 1j * z.bessel_y(nu),
    lp.hankel2: lambda z, nu: z.bessel_j(nu) - 1j * z.bessel_y(nu),
}


class Transform(NamedTuple):
    f: Callable[..., Any]
    w: Callable[..., Any]  # takes scale=
    a: float
    b: float
    exact: Callable[[acb], acb]  # of the scale

    def solve(self, scales, **options):
        return lp.quad(self.f, self.w(scale=scales), self.a, self.b, **options)

    def reference(self, scales):
        return np.array([self._rounded(scale) for scale in scales])

    def _rounded(self, scale):
        for bits in (200, 800, 3200):
            with ctx.workprec(bits):
                value = self.exact(acb(scale))
                if value.rel_accuracy_bits() > 60 or value.rad() < 1e-300:
                    return complex(value)
        raise ArithmeticError(f"no reference value at scale {scale}")


def trigonometric(w, f, a, b, fourier):
    """`fourier` is the integral against exp(i scale x)."""
    exact = {
        lp.expi: fourier,
        lp.cos: lambda s: (fourier(s) + fourier(-s)) / 2,
        lp.sin: lambda s: (fourier(s) - fourier(-s)) / 2j,
    }
    return Transform(f, w, a, b, exact[w])


def damped_power(w, power, decay):
    def fourier(s):
        return (acb(power) + 1).gamma() / (decay - 1j * s) ** (acb(power) + 1)

    return trigonometric(w, lambda x: x**power * np.exp(-decay * x), 0, np.inf, fourier)


def exponential_steps(w, edges, heights, growth):
    def f(x):
        return np.asarray(heights)[np.searchsorted(edges[1:-1], x)] * np.exp(growth * x)

    def fourier(s):
        rate = growth + 1j * s
        pieces = zip(heights, pairwise(edges), strict=True)
        return sum(height * ((rate * b).exp() - (rate * a).exp()) for height, (a, b) in pieces) / rate

    return trigonometric(w, f, edges[0], edges[-1], fourier)


def gaussian(w, centre, width):
    def fourier(s):
        return arb.pi().sqrt() * width * (1j * s * centre - (s * width) ** 2 / 4).exp()

    return trigonometric(w, lambda x: np.exp(-(((x - centre) / width) ** 2)), -np.inf, np.inf, fourier)


def lorentzian(w, centre, width):
    def fourier(s):
        return arb.pi() / width * (1j * s * centre - abs(s) * width).exp()

    return trigonometric(w, lambda x: 1 / ((x - centre) ** 2 + width**2), -np.inf, np.inf, fourier)


def algebraic_tail(w, power, start):
    def fourier(s):
        return (-1j * s * start).expint(power) * acb(start) ** (1 - acb(power))

    return trigonometric(w, lambda x: x**-power, start, np.inf, fourier)


def broken_line(w, x, y):
    def fourier(s):
        turns = [(1j * s * knot).exp() for knot in x]
        slopes = [(acb(y[n + 1]) - y[n]) / (acb(x[n + 1]) - x[n]) for n in range(len(x) - 1)]
        kinks = sum(slope * (right - left) for slope, (left, right) in zip(slopes, pairwise(turns), strict=True))
        return (y[-1] * turns[-1] - y[0] * turns[0]) / (1j * s) + kinks / s**2

    return trigonometric(w, lp.tabulated(x, y, degree=1), x[0], x[-1], fourier)


def damped_bessel(order, power, decay, spherical=False):
    """DLMF 10.22.49."""

    def exact(s):
        nu, mu = acb(order) + spherical / 2, acb(power) + 1 - spherical / 2
        series = (-((s / decay) ** 2)).hypgeom_2f1((mu + nu) / 2, (mu + nu + 1) / 2, nu + 1, regularized=True)
        value = (abs(s) / 2) ** nu * (mu + nu).gamma() / acb(decay) ** (mu + nu) * series
        value *= (arb.pi() / (2 * abs(s))).sqrt() if spherical else 1
        return value if s.real > 0 else value * (-1) ** int(order)

    w = partial(lp.spherical_jn if spherical else lp.besselj, order)
    return Transform(lambda x: x**power * np.exp(-decay * x), w, 0, np.inf, exact)


def bessel_power(order, power):
    """DLMF 10.22.43."""

    def exact(s):
        nu, mu = acb(order), acb(power)
        return 2**mu * ((nu + mu + 1) / 2).gamma() * ((nu - mu + 1) / 2).rgamma() / s ** (mu + 1)

    return Transform(lambda x: x**power, partial(lp.besselj, order), 0, np.inf, exact)


def ring(kind, order, a, b):
    """DLMF 10.22.1. The order plus 1 must be exact."""

    def exact(s):
        nu = acb(order) + 1
        outer, inner = (acb(x) ** nu * CYLINDERS[kind](s * x, nu) if x else 0 for x in (b, a))
        return (outer - inner) / s

    return Transform(lambda x: x ** (order + 1), partial(kind, order), a, b, exact)


def two_sided_bessel(order, left, right):
    """exp(left x) for x < 0 and 2 exp(-right x) for x > 0, against J of a whole order."""

    def exact(s):
        return 2 * damped_bessel(order, 0, right).exact(s) + damped_bessel(order, 0, left).exact(-s)

    def f(x):
        return np.where(x < 0, np.exp(-left * abs(x)), 2 * np.exp(-right * abs(x)))

    return Transform(f, partial(lp.besselj, order), -np.inf, np.inf, exact)
