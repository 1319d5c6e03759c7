"""Splits a plain formula that is one product, an amplitude times oscillators, into the f and w that a user would give.

The formula is proven to have no state and no branch, so the split holds at every x and is made once. Whatever needs
more care, such as a sum, a shifted argument or a function with a restricted domain, is left to the tracer.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from levinpy._functions.formula import Formula, X, as_complex
from levinpy._functions.spread import is_spread
from levinpy._oscillators import special
from levinpy._oscillators.algebra import KIND_COS, KIND_EXPI, KIND_SIN, LONE, Factor, Oscillator
from levinpy._tracing import exact, form
from levinpy._tracing.rules import starts_factor
from levinpy._tracing.wording import NAMES, describe

_KINDS = {"exp": KIND_EXPI, "cos": KIND_COS, "sin": KIND_SIN} | dict.fromkeys(("j0", "j1", "jv"), special.KIND_BESSEL_J)
_FIXED_ORDERS = {"j0": 0.0, "j1": 1.0}
# Taken out of a product, a scale beyond this or its reciprocal could make the rest overflow.
_LARGEST_SCALE = 1e50
_UNIT = 1.0  # the amplitude of an oscillator, which is known by its identity


class Product(NamedTuple):
    amplitude: Formula
    w: Oscillator

    def describe(self) -> str:
        gs = [it.g for it in self.w._factors if it.g is not None]
        numbers = {id(g): number for number, g in enumerate(gs, 1)}
        factors = [
            form.Factor(it.kind, tuple(map(_shown, it.orders)), numbers.get(id(it.g), 0), _shown(it.scale), 0.0)
            for it in self.w._factors
        ]
        [powers] = self.w._terms
        return describe(form.Form(tuple(factors), (form.Term(0, powers, 1.0),), (False,), len(gs)))


def _shown(value: Any) -> Any:
    return form.Varying(exact.ONE) if is_spread(value) else value


class _NoProductError(Exception):
    pass


def split_product(formula: Callable[..., Any], args: tuple[Any, ...]) -> Product | None:
    """`formula` is proven to be one, and the args are numbers, or arrays of them, which stay arrays in the product."""
    factors: list[Oscillator] = []
    try:
        amplitude = _amplitude(formula(X, *args), factors, 1)
        if not factors:
            return None
        w = math.prod(factors[1:], start=factors[0])
    except (_NoProductError, TypeError, ValueError, ArithmeticError):
        return None
    return Product(amplitude if type(amplitude) is Formula else Formula(_constant, X, amplitude), w)


def _constant(x: Any, value: Any) -> Any:
    return np.full(x.shape, value)


def _amplitude(node: Any, factors: list[Oscillator], power: int) -> Any:
    """The node without its oscillators, which join `factors` to that power."""
    if not _has_waves(node):
        return node
    operation, first, last = node.operation, node.operands[0], node.operands[-1]
    if operation is np.multiply:
        one, other = _amplitude(first, factors, power), _amplitude(last, factors, power)
        return other if one is _UNIT else one if other is _UNIT else one * other
    if operation is np.divide and not _has_waves(last):
        return _amplitude(first, factors, power) / last
    if operation is np.negative:
        return -_amplitude(first, factors, power)
    if operation is np.power and type(last) in (int, float) and last >= 1 and last % 1 == 0:
        return _amplitude(first, factors, power * int(last)) ** last
    if operation is np.exp and first.operation in (np.add, np.subtract):
        return _amplitude_of_exponential(first, factors, power)
    if any(map(_has_waves, node.operands)):
        raise _NoProductError
    factor, amplitude = _factor(operation.__name__, first, last)
    w = Oscillator((factor,), LONE)
    factors.append(w if power == 1 else w**power)
    return amplitude


def _amplitude_of_exponential(exponent: Formula, factors: list[Oscillator], power: int) -> Any:
    """For a real term beside a complex one. The real parts stay in one exponent: apart, either might underflow."""
    one, other = exponent.operands
    real, wave = sorted((one, other if exponent.operation is np.add else -other), key=_is_complex)
    if _is_complex(real) or _has_waves(real) or not (_is_complex(wave) and type(wave) is Formula):
        raise _NoProductError
    rest = _amplitude(Formula(np.exp, wave), factors, power)
    if rest is not _UNIT:
        real = real + rest.operands[0]
    return Formula(np.exp, real)


def _has_waves(node: Any) -> bool:
    if type(node) is not Formula or node is X:
        return False
    if node.operation is np.exp or node.operation is np.power:
        return _is_complex(node) or any(map(_has_waves, node.operands))
    return starts_factor(node.operation) or any(map(_has_waves, node.operands))


def _is_complex(node: Any) -> bool:
    if type(node) is not Formula:
        return isinstance(node, complex) or (type(node) is np.ndarray and node.dtype.kind == "c")
    return node.operation is as_complex or any(map(_is_complex, node.operands))


def _factor(name: str, order: Any, argument: Any) -> tuple[Factor, Any]:
    """The oscillator in a call, and what is left of the call's value."""
    if name not in _KINDS:
        raise _NoProductError
    kind = _KINDS[name]
    orders = (_FIXED_ORDERS[name],) if name in _FIXED_ORDERS else (_as_reals(order),) if name == "jv" else ()
    multipliers: list[tuple[Any, int]] = []
    g = _without_numbers(argument, multipliers, 1)
    has_parts = g.operation in (np.add, np.subtract)  # one of which the tracer may keep exact
    is_restricted = any(np.any((it % 1 != 0) | (abs(it) > special.MAX_ORDER)) for it in orders)
    leaves_the_axis = _is_complex(g) or (kind != KIND_EXPI and _is_complex(argument))
    if has_parts or is_restricted or leaves_the_axis:
        raise _NoProductError

    varies = any(is_spread(number) for number, _ in multipliers)
    rate, frequency, low = (_many_scales if varies else _one_scale)(multipliers, kind == KIND_EXPI, g is X)
    factor = Factor(NAMES[kind], kind, None if g is X else g, frequency, orders, scale_low=low)
    return factor, _UNIT if rate is None else np.exp(rate * g)


def _as_reals(value: Any) -> Any:
    return value.astype(float, casting="same_kind") if is_spread(value) else float(value)


def _one_scale(multipliers: list[tuple[Any, int]], is_exponent: bool, must_be_exact: bool) -> tuple[Any, Any, Any]:
    """The rate of growth or None, the frequency, and what rounding took from that."""
    scale = complex(math.prod([number**power for number, power in multipliers]))
    rate, frequency = (scale.real, scale.imag) if is_exponent else (scale.imag, scale.real)
    is_moderate = 1 / _LARGEST_SCALE < abs(frequency) < _LARGEST_SCALE
    if not is_moderate or (must_be_exact and not _is_exact(multipliers)):
        raise _NoProductError
    return rate or None, frequency, 0.0


def _many_scales(multipliers: list[tuple[Any, int]], is_exponent: bool, _: bool) -> tuple[Any, Any, Any]:
    """The same for arrays, whose products are kept as pairs of doubles. One multiplier may lie off the axes."""
    size: exact.Pair = (np.ones(1), np.zeros(1))
    direction: Any = 1 + 0j
    for number, power in multipliers:
        value = np.asarray(number, complex)
        if value.real.any() and value.imag.any():
            if power < 0 or np.ndim(direction):
                raise _NoProductError
            direction = direction * np.atleast_1d(value)
            continue
        direction = direction * (1j**power if value.imag.any() else 1)
        part = value.real + value.imag, np.zeros(value.shape)
        size = exact.product(size, part if power > 0 else exact.pair_reciprocal(part))
    rate = size[0] * direction.real if is_exponent else 0.0
    high, low = exact.product(size, (direction.imag if is_exponent else direction.real, 0.0))
    if not np.all((abs(high) < _LARGEST_SCALE) & ((abs(high) > 1 / _LARGEST_SCALE) | (high == 0))):
        raise _NoProductError
    return rate if np.any(rate) else None, high, low if low.any() else 0.0


def _without_numbers(node: Any, multipliers: list[tuple[complex, int]], power: int) -> Any:
    """The node without its constant factors, which join `multipliers` with that power. None stands for 1."""
    if type(node) is not Formula:
        multipliers.append((node, power))
        return None
    if node.operation is as_complex or node.operation is np.negative:
        multipliers += [(-1, 1)] * (node.operation is np.negative)
        return _without_numbers(node.operands[0], multipliers, power)
    if node.operation is not np.multiply and node.operation is not np.divide:
        return node
    one = _without_numbers(node.operands[0], multipliers, power)
    other = _without_numbers(node.operands[1], multipliers, power if node.operation is np.multiply else -power)
    if other is None or (one is None and node.operation is np.multiply):
        return other if one is None else one
    return Formula(node.operation, 1.0 if one is None else one, other)


def _is_exact(multipliers: list[tuple[complex, int]]) -> bool:
    """Whether all but one multiplier, and every divisor, only move the binary point or turn by a right angle."""
    others = [power for it, power in multipliers if (it.real and it.imag) or math.frexp(abs(it))[0] != 0.5]
    return others in ([], [1])
