"""Oscillatory integrals at a cost that hardly grows with frequency.

`quad(f, w, a, b)` integrates f(x) w(x), where w is an oscillator such as `cos(scale=1e6)` or `besselj(0)`.
A result is right, or it says that it is not.
"""

from levinpy._families import (
    airy_ai,
    airy_bi,
    besselj,
    bessely,
    cos,
    expi,
    hankel1,
    hankel2,
    hermite_function,
    legendre_p,
    legendre_q,
    sin,
    spherical_jn,
    spherical_yn,
)
from levinpy._ode import ode_solution
from levinpy._oscillator import Oscillator
from levinpy._quad import quad
from levinpy._result import Result
from levinpy._status import LevinWarning, Status
from levinpy._tabulated import tabulated

__all__ = [
    "LevinWarning",
    "Oscillator",
    "Result",
    "Status",
    "airy_ai",
    "airy_bi",
    "besselj",
    "bessely",
    "cos",
    "expi",
    "hankel1",
    "hankel2",
    "hermite_function",
    "legendre_p",
    "legendre_q",
    "ode_solution",
    "quad",
    "sin",
    "spherical_jn",
    "spherical_yn",
    "tabulated",
]
