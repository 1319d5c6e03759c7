"""Integrands made from the user's function. The tracer looks through this file, as through the user's own code."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

Function = Callable[..., Any]


def with_args(f: Function, args: tuple[Any, ...]) -> Function:
    return (lambda x: f(x, *args)) if args else f


def with_x_first(f: Function, args: tuple[Any, ...]) -> Function:
    return (lambda x, y: f(y, x, *args)) if args else (lambda x, y: f(y, x))


def real_part(f: Function) -> Function:
    return lambda *point: np.real(f(*point))


def imaginary_part(f: Function) -> Function:
    return lambda x: np.imag(f(x))


def with_powers(f: Function, a: float, b: float, alpha: float, beta: float, logarithms: tuple[bool, bool]) -> Function:
    """f (x - a)^alpha (b - x)^beta, times the logarithm of either distance. Each is a plain formula if f is."""

    def powers(x: Any) -> Any:
        return f(x) * (x - a) ** alpha * (b - x) ** beta

    at_a: Function = (lambda x: powers(x) * np.log(x - a)) if logarithms[0] else powers
    return (lambda x: at_a(x) * np.log(b - x)) if logarithms[1] else at_a


def half_with_powers(
    f: Function, near: float, far: float, own: float, other: float, logarithms: tuple[bool, ...]
) -> Function:
    """The same on the half of the range at `near`, whose exponent is `own`, as a function of u from 0 to 1.

    The distance from `near` is h u^p. It is not rounded as x is, and p takes a negative exponent away.
    """
    length, direction = abs(far - near), math.copysign(1.0, far - near)
    h = length / 2
    p, left_over = (1 / (1 + own), 0.0) if own < 0 else (1.0, own)

    def of_u(u: Any) -> Any:
        distance = h * u**p
        value = f(near + direction * distance) * p * h ** (1 + own) * u**left_over * (length - distance) ** other
        if logarithms[0]:
            value = value * (math.log(h) + p * np.log(u))
        return value * (math.log(length) + np.log1p(-distance / length)) if logarithms[1] else value

    return of_u
