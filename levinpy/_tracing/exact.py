"""Multipliers that keep their rounding error, and may differ between integrals or components.

A number is (high, low, recipe), and stands for (high + low) times the recipe's value; None stands for 1. A recipe is
a tuple that says how to compute a value from `args`. So it is hashable, means the same in every batch, and has a value
at the nodes that took another branch too.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Recipe = tuple[Any, ...]
Number = tuple[float, float, Recipe | None]
Pair = tuple[Any, Any]  # high and low: floats or arrays

ONE: Number = (1.0, 0.0, None)
ZERO: Number = (0.0, 0.0, None)

_SPLITTER = 2.0**27 + 1  # cuts a double into halves whose products are exact
_NOISE = 1e-30  # a low part below this share of the high one is the rounding of the pairs themselves


def _sum(a: Pair, b: Pair) -> Pair:
    high = a[0] + b[0]
    from_b = high - a[0]
    return _tidy(high, (a[0] - (high - from_b)) + (b[0] - from_b) + (a[1] + b[1]))


def product(a: Pair, b: Pair) -> Pair:
    high = a[0] * b[0]
    a_top, b_top = _SPLITTER * a[0], _SPLITTER * b[0]
    a_top, b_top = a_top - (a_top - a[0]), b_top - (b_top - b[0])
    a_rest, b_rest = a[0] - a_top, b[0] - b_top
    error = (a_top * b_top - high) + a_top * b_rest + a_rest * b_top + a_rest * b_rest
    return _tidy(high, error + (a[0] * b[1] + a[1] * b[0]))


def pair_reciprocal(a: Pair) -> Pair:
    high = 1 / a[0]
    near_one = product(a, (high, 0.0))
    return _tidy(high, ((1 - near_one[0]) - near_one[1]) * high)


def _tidy(high: Any, low: Any) -> Pair:
    if type(low) is float:
        low = low if math.isfinite(low) else 0.0
        total = high + low
        low -= total - high
        return total, low if abs(low) > _NOISE * abs(total) else 0.0
    low = np.where(np.isfinite(low), low, 0.0)
    total = high + low
    low = low - (total - high)
    return total, np.where(abs(low) > _NOISE * abs(total), low, 0.0)


def times(a: Number, b: Number) -> Number:
    if a == ONE:
        return b
    if b == ONE:
        return a
    recipe = ("product", a[2], b[2]) if a[2] and b[2] else a[2] or b[2]
    return (*product(a[:2], b[:2]), recipe)


def plus(a: Number, b: Number) -> Number:
    return (*_sum(a[:2], b[:2]), a[2]) if a[2] == b[2] else (1.0, 0.0, ("sum", a, b))


def negated(a: Number) -> Number:
    return -a[0], 0.0 - a[1], a[2]


def reciprocal(a: Number) -> Number:
    return (*pair_reciprocal(a[:2]), a[2] and ("reciprocal", a[2])) if a[0] else (math.inf, 0.0, None)


def column(array: NDArray[Any]) -> Recipe:
    return "column", array.shape, array.dtype, array.tobytes()


def rounded(number: Number, args: tuple[Any, ...]) -> Any:
    """The number in doubles, to within a few roundings."""
    if number[2] is None:
        return number[0]
    return number[0] * np.asarray(_follow(number[2], args), float)


def precise(number: Number, args: tuple[Any, ...]) -> Pair:
    high, low, recipe = number
    if recipe is None:
        return high, low
    if recipe[0] == "sum":
        value = _sum(precise(recipe[1], args), precise(recipe[2], args))
    elif recipe[0] == "product":
        value = product(precise((1.0, 0.0, recipe[1]), args), precise((1.0, 0.0, recipe[2]), args))
    elif recipe[0] == "reciprocal":
        value = pair_reciprocal(precise((1.0, 0.0, recipe[1]), args))
    else:
        doubles = np.asarray(_follow(recipe, args), float)
        value = doubles, np.zeros(doubles.shape)
    return (high * value[0], high * value[1]) if abs(high) == 1 and not low else product((high, low), value)


def _follow(recipe: Recipe, args: tuple[Any, ...]) -> Any:
    match recipe:
        case "arg", place:
            return args[place]
        case "scalar", value:
            return value
        case "column", shape, dtype, raw:
            return np.ndarray(shape, dtype, raw)
        case "sum", a, b:
            return rounded(a, args) + rounded(b, args)
        case "product", a, b:
            return np.multiply(_follow(a, args), _follow(b, args), dtype=float)
        case "reciprocal", a:
            return np.divide(1.0, _follow(a, args), dtype=float)
    return recipe[1](*(_follow(operand, args) for operand in recipe[2:]))
