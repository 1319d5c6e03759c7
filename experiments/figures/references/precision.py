"""Runs a formula in extended precision."""

import functools
from collections.abc import Callable
from typing import Any

import flint
import mpmath as mp

# A phase of 2e11 takes 38 of these, and the logarithm of Γ(1e7) takes 28.
BITS = 128


def precise(formula: Callable[..., Any]) -> Callable[..., complex]:
    """The formula with mpmath and Arb set to BITS, and its value rounded to a double."""

    @functools.wraps(formula)
    def rounded(*args: float, **kwargs: float) -> complex:
        with mp.workprec(BITS), flint.ctx.workprec(BITS):
            return complex(formula(*args, **kwargs))

    return rounded
