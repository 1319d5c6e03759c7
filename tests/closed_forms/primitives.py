"""Elementary integrals in mpmath, from which the families assemble their exact values."""

from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp

from .problem import Number


class Substitution(NamedTuple):
    """A smooth function on [-3, 7], with its derivative, for integrands g′(x) h(g(x))."""

    source: str
    derivative: str
    value: Callable[[Number], Number]


SUBSTITUTIONS = (
    Substitution("np.arctan(x)", "1/(1 + x*x)", mp.atan),
    Substitution("np.exp(x/2)", "np.exp(x/2)/2", lambda x: mp.exp(x / 2)),
    Substitution("np.log(x + 3.125)", "1/(x + 3.125)", lambda x: mp.log(x + 3.125)),
    Substitution("np.sqrt(x + 3.125)", "0.5/np.sqrt(x + 3.125)", lambda x: mp.sqrt(x + 3.125)),
    Substitution("np.tanh(x)", "1/np.cosh(x)**2", mp.tanh),
    Substitution("np.sin(3*x)", "3*np.cos(3*x)", lambda x: mp.sin(3 * x)),
    Substitution("np.sqrt(1 + x*x)", "x/np.sqrt(1 + x*x)", lambda x: mp.sqrt(1 + x * x)),
    Substitution("np.exp(-x*x)", "-2*x*np.exp(-x*x)", lambda x: mp.exp(-x * x)),
    Substitution("(x + np.sin(x))", "(1 + np.cos(x))", lambda x: x + mp.sin(x)),
)


def exponential(z: Number, a: Number, b: Number) -> Number:
    """∫ exp(zt) from a to b."""
    return mp.exp(z * a) * mp.expm1(z * (b - a)) / z if z else mp.mpf(b - a)


def power_head(p: Number, z: Number, length: Number) -> Number:
    """∫ t^p exp(zt) from 0 to `length`, continued analytically below p = -1."""
    if mp.isinf(length):
        return mp.gamma(p + 1) * mp.power(-z, -p - 1)
    return mp.power(length, p + 1) / (p + 1) * mp.hyp1f1(p + 1, p + 2, z * length) if length else mp.mpf(0)


def power_tail(p: Number, z: Number, start: Number) -> Number:
    """∫ t^p exp(zt) from `start` > 0 to ∞."""
    return mp.power(start, p + 1) * (mp.expint(-p, -z * start) if z else -1 / mp.mpf(p + 1))


def gaussian(q: Number, z: Number, a: Number, b: Number) -> Number:
    """∫ exp(-qt² + zt) from a to b, for Re q ≥ 0."""
    if not q:
        return exponential(z, a, b)
    root = mp.sqrt(q)
    centre = z / (2 * root)
    # Reflect so that the two values of erfc are not both next to 2.
    side = -1 if mp.isfinite(b) and mp.re(root * b - centre) < 0 else 1

    def tail(t: Number) -> Number:
        return mp.erfc(side * t if mp.isinf(t) else side * (root * t - centre))

    return side * mp.sqrt(mp.pi) / (2 * root) * mp.exp(centre**2) * (tail(a) - tail(b))


def pole(c: Number, k: Number, a: Number, b: Number) -> Number:
    """∫ exp(ikt)/(t - c) from a to b, for c off the path."""
    if not k:
        return mp.log((b - c) / (a - c))
    at_a, at_b = (0 if mp.isinf(t) else mp.e1(-1j * k * (t - c)) for t in (a, b))
    # An end that lies on the branch cut of E₁ counts as above it.
    a_is_above, b_is_above = (k * (t - mp.re(c)) <= 0 for t in (a, b))
    crosses_branch_cut = k * mp.im(c) > 0 and a_is_above != b_is_above
    return mp.exp(1j * k * c) * (at_a - at_b + (2j * mp.pi * mp.sign(k) if crosses_branch_cut else 0))


def lorentzian(c: Number, width: Number, k: Number, a: Number, b: Number) -> Number:
    """∫ exp(ikt)/(1 + ((t - c)/width)²) from a to b."""
    if not k:
        return width * (mp.atan((b - c) / width) - mp.atan((a - c) / width))
    return width * (pole(c + 1j * width, k, a, b) - pole(c - 1j * width, k, a, b)) / 2j


def entire_exponential_integral(z: Number) -> Number:
    """∫ (exp(zt) - 1)/t from 0 to 1."""
    return -(mp.e1(-z) + mp.log(-z) + mp.euler) if z else mp.mpf(0)


def cubic_phase(q: Number, k: Number, slope: Number) -> Number:
    """∫ exp(-qt² + ik(t³/3 + slope·t)) over the whole line, for real q ≥ 0."""
    if not k:
        return mp.sqrt(mp.pi / q)
    root = mp.cbrt(abs(k))
    damping, shift = q / root**2, slope * root**2
    return 2 * mp.pi / root * mp.exp(damping * (2 * damping**2 / 3 + shift)) * mp.airyai(shift + damping**2)
