"""I18 to I20. h is the Hermite function of degree n, which solves h'' + (2n + 1 - x²) h = 0."""

import math
from collections.abc import Iterator
from itertools import count, islice
from typing import Any

import mpmath as mp
from flint import acb, arb, ctx

from .precision import BITS, precise

# From this degree on, the terms of the series for I19 fall below 1e-40 of the first within SERIES_TERMS.
LEAST_FOR_SERIES = 40
SERIES_TERMS = 100


def _at_zero(n: int) -> arb:
    return (arb(2) ** n * arb.pi().sqrt() / arb(n + 1).gamma()).sqrt() * (arb(1 - n) / 2).rgamma()


def _leading_coefficient(n: int) -> arb:
    """h(0) for even n, and h'(0) for odd."""
    return arb(2 * n).sqrt() * _at_zero(n - 1) if n % 2 else _at_zero(n)


def _taylor_terms(n: int) -> Iterator[tuple[int, arb]]:
    """The powers k of x in the series of h, each with its coefficient over the leading one."""
    before, now = arb(0), arb(1)
    for k in count(n % 2, 2):
        yield k, now
        before, now = now, (before - (2 * n + 1) * now) / ((k + 1) * (k + 2))


@precise
def i18(n: int) -> arb:
    return _at_zero(n - 1) / arb(2 * n).sqrt()


@precise
def i19(n: int) -> arb:
    """The real part of the Laplace transform of h at s = 1 - in."""
    s = acb(1, -n)
    if n >= LEAST_FOR_SERIES:  # Watson's lemma
        terms = (c * math.factorial(k) / s ** (k + 1) for k, c in islice(_taylor_terms(n), SERIES_TERMS))
        return _leading_coefficient(n) * sum(terms).real
    # The transform of the recurrence for h' steps up in the degree, and loses a few bits at each step.
    with ctx.workprec(BITS + 10 * n):
        before, now = acb(0), _at_zero(0) * (arb.pi() / 2).sqrt() * (s * s / 2).exp() * (s / arb(2).sqrt()).erfc()
        for k in range(n):
            before, now = now, ((arb(k) / 2).sqrt() * before + _at_zero(k) - s * now) / (arb(k + 1) / 2).sqrt()
        return now.real


def _over_half_line(n: int) -> Any:
    """The finite part of the integral of h(u)/u over (0, ∞), over the leading coefficient.

    The Mellin transform of h is a Gauss hypergeometric function, and Euler's integral for that does not oscillate.
    """
    half = n // 2
    layers = [mp.mpf(4) ** -k for k in range(math.ceil(math.log(n, 4)), 0, -1)]
    edges = [0, *layers[len(layers) // 2 :], *(1 - layer for layer in reversed(layers)), 1]
    if n % 2:
        return mp.sqrt(mp.pi / 2) * mp.quad(lambda v: (1 - 2 * v * v) ** half, edges, method="gauss-legendre")
    slope = mp.quad(lambda v: ((2 * v * v - 1) ** half - 1) / (1 - v * v), edges, method="gauss-legendre")
    return (mp.ln2 - mp.euler) / 2 + slope


@precise
def i20(n: int) -> arb:
    """The integral of h(u)/u over (1, ∞): that over (0, ∞), less that over (0, 1) from the Taylor series."""
    wavenumber = math.isqrt(2 * n + 1) + 1
    # The terms grow to exp(wavenumber), and are negligible again by the power 3 wavenumber + 100.
    with ctx.workprec(BITS + 2 * wavenumber):
        near = sum(c / k for k, c in islice(_taylor_terms(n), 3 * wavenumber // 2 + 50) if k)
    return _leading_coefficient(n) * (arb(str(_over_half_line(n))) - near)
