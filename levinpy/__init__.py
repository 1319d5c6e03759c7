"""Oscillatory integrals at a cost that hardly grows with frequency.

`quad(f, w, a, b)` integrates f(x) w(x), where w is an oscillator such as `cos(scale=1e6)` or `besselj(0)`.
With w = None, it finds the oscillators in f itself. A result is right, or it says that it is not.

The examples assume `import numpy as np, levinpy as lp`.
"""

from levinpy._functions.tabulated import tabulated
from levinpy._oscillators.algebra import Oscillator
from levinpy._oscillators.families import (
    airy_ai,
    airy_bi,
    besselj,
    bessely,
    cauchy,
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
from levinpy._oscillators.ode import ode_solution
from levinpy._plan import plan
from levinpy._quad import quad
from levinpy._quad2d import quad2d
from levinpy._result import Result
from levinpy._status import LevinWarning, Status
from levinpy._stored import keep_former_names as _keep_former_names

_keep_former_names()

__all__ = [
    "LevinWarning",
    "Oscillator",
    "Result",
    "Status",
    "airy_ai",
    "airy_bi",
    "besselj",
    "bessely",
    "cauchy",
    "cos",
    "expi",
    "hankel1",
    "hankel2",
    "hermite_function",
    "legendre_p",
    "legendre_q",
    "ode_solution",
    "plan",
    "quad",
    "quad2d",
    "sin",
    "spherical_jn",
    "spherical_yn",
    "tabulated",
]
