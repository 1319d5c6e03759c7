"""Integrals with closed forms, evaluated in Arb, whose oscillators have one scale along each of two axes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb
from sweep_cases import Transform

import levinpy as lp

UNIT = acb(0, 1)


class Grid(NamedTuple):
    f: Callable[..., Any]
    w: Callable[..., Any]  # of the two scales
    a: float
    b: float
    exact: Callable[[acb, acb], acb]

    def solve(self, rows, columns, **options):
        return lp.quad(self.f, self.w(rows[:, None], columns), self.a, self.b, **options)

    def reference(self, rows, columns):
        return np.array([Transform(*self[:4], lambda v, u=u: self.exact(acb(u), v)).reference(columns) for u in rows])


def gaussian_beam(order, decay):
    """DLMF 10.22.51."""

    def exact(u, v):
        q = decay - UNIT * u
        return v**order / (2 * q) ** (order + 1) * (-(v**2) / (4 * q)).exp()

    def w(u, v):
        return lp.expi(np.square, scale=u) * lp.besselj(order, scale=v)

    return Grid(lambda x: x ** (order + 1) * np.exp(-decay * x * x), w, 0, np.inf, exact)


def two_bessels(order, decay):
    """DLMF 10.22.67."""

    def exact(u, v):
        return (-(u**2 + v**2) / (4 * decay)).exp() * (u * v / (2 * decay)).bessel_i(order) / (2 * decay)

    def w(u, v):
        return lp.besselj(order, scale=u) * lp.besselj(order, scale=v)

    return Grid(lambda x: x * np.exp(-decay * x * x), w, 0, np.inf, exact)


def damped_wave(kind, decay):
    """DLMF 10.22.49, with a complex rate of decay."""

    def laplace(u, v):
        return 1 / ((decay - UNIT * (u + v)).sqrt() * (decay - UNIT * (u - v)).sqrt())

    exact = {
        lp.expi: laplace,
        lp.cos: lambda u, v: (laplace(u, v) + laplace(-u, v)) / 2,
        lp.sin: lambda u, v: (laplace(u, v) - laplace(-u, v)) / (2 * UNIT),
    }

    def w(u, v):
        return kind(scale=u) * lp.besselj(0, scale=v)

    return Grid(lambda x: np.exp(-decay * x), w, 0, np.inf, exact[kind])


def slit(edges, heights, centre=0.0):
    """Steps times exp(i (u (x - centre)**2 + v x)), for u other than 0."""

    def exact(u, v):
        root, shift = (-UNIT * u).sqrt(), v / (2 * u)
        values = [(root * (shift + edge - centre)).erf() for edge in edges]
        total = sum(h * (b - a) for h, a, b in zip(heights, values, values[1:], strict=False))
        return total * arb.pi().sqrt() / (2 * root) * (UNIT * v * (centre - shift / 2)).exp()

    def w(u, v):
        return lp.expi(lambda x: (x - centre) ** 2, scale=u) * lp.expi(scale=v)

    return Grid(lambda x: np.asarray(heights)[np.searchsorted(edges[1:-1], x)], w, edges[0], edges[-1], exact)


def root_phase(decay):
    """Both f and g are singular at 0. With x = s**2 it is a Gaussian integral over a half line."""

    def exact(u, v):
        root = (decay - UNIT * v).sqrt()
        return arb.pi().sqrt() / root * (-(u**2) / (4 * root**2)).exp() * (-UNIT * u / (2 * root)).erfc()

    def w(u, v):
        return lp.expi(np.sqrt, scale=u) * lp.expi(scale=v)

    return Grid(lambda x: np.exp(-decay * x) / np.sqrt(x), w, 0, np.inf, exact)
