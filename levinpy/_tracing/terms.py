"""Sums of amplitudes times polynomials in the oscillators that f called."""

import itertools
import math
from typing import Any

import numpy as np

from levinpy._oscillators.algebra import COMPLEX_KINDS, HIGHEST_DEGREE, KIND_EXPI, MOST_WAVES
from levinpy._oscillators.special import KIND_HANKEL_1, KIND_HANKEL_2
from levinpy._tracing.exact import Number
from levinpy._tracing.lines import Line, is_complex

_serials = itertools.count()


class TooLargeError(Exception):
    """The terms would pass the limits on an oscillator."""


class Call:
    """One oscillator as f called it, with its whole argument `line`, and the numbers `z` and `value` that f saw."""

    __slots__ = ("is_damped", "kind", "line", "orders", "serial", "value", "z")

    def __init__(self, kind: int, orders: tuple[Number, ...], line: Line, z: Any, value: Any) -> None:
        self.kind, self.orders, self.line, self.z, self.value = kind, orders, line, z, value
        self.serial = next(_serials)
        self.is_damped = False  # it comes from an exponential that fades about as fast as it turns

    def __lt__(self, other: "Call") -> bool:
        return self.serial < other.serial


Monomial = tuple[tuple[Any, int], ...]  # sorted factors and their powers; only exp(iz) has negative ones
Polynomial = dict[Monomial, complex]
Sum = list[tuple[Any, Polynomial]]  # each polynomial with its amplitude; None is 1

UNIT: Polynomial = {(): 1.0}


def lone(call: Call, amplitude: Any = None, coefficient: complex = 1.0) -> Sum:
    return [(amplitude, {((call, 1),): coefficient})]


def without_factors(value: Any) -> Sum:
    if isinstance(value, np.ndarray):
        return [(value if value.dtype.char in "dD" else value.astype(np.result_type(value, float)), UNIT)]
    number = complex(value) if is_complex(value) else float(value)
    if not math.isfinite(abs(number)):
        return [(np.array([number]), UNIT)]
    return [(None, {(): number})] if number else []


def has_factors(terms: Sum) -> bool:
    return any(monomial for _, polynomial in terms for monomial in polynomial)


def is_damped(terms: Sum) -> bool:
    return all(call.is_damped for _, polynomial in terms for monomial in polynomial for call, _ in monomial)


def polynomial_sum(one: Polynomial, other: Polynomial) -> Polynomial:
    total = dict(one)
    for monomial, coefficient in other.items():
        total[monomial] = total.get(monomial, 0.0) + coefficient
        if not total[monomial]:
            del total[monomial]
    return total


def polynomial_product(one: Polynomial, other: Polynomial) -> Polynomial:
    if one is UNIT or other is UNIT:
        return other if one is UNIT else one
    product: Polynomial = {}
    for monomial, coefficient in one.items():
        for other_monomial, other_coefficient in other.items():
            key = _monomial_product(monomial, other_monomial)
            product[key] = product.get(key, 0.0) + coefficient * other_coefficient
        if len(product) > MOST_WAVES:
            raise TooLargeError
    return {monomial: coefficient for monomial, coefficient in product.items() if coefficient}


def _monomial_product(one: Monomial, other: Monomial) -> Monomial:
    if not (one and other):
        return one or other
    powers = dict(one)
    for factor, power in other:
        powers[factor] = powers.get(factor, 0) + power
    return tuple(sorted(item for item in powers.items() if item[1]))


def add(one: Sum, other: Sum) -> Sum:
    total = list(one)
    for amplitude, polynomial in other:
        _include(total, amplitude, polynomial)
    return _within_limits([term for term in total if not _is_nothing(*term)])


def _is_nothing(amplitude: Any, polynomial: Polynomial) -> bool:
    """True of the zeros that a sum starts from. A factor stays though its amplitude is zero: later it may not be."""
    return not polynomial or (polynomial is UNIT and amplitude is not None and not amplitude.any())


def _include(total: Sum, amplitude: Any, polynomial: Polynomial) -> None:
    for place, (known, known_polynomial) in enumerate(total):
        if known is amplitude:
            total[place] = known, polynomial_sum(known_polynomial, polynomial)
            return
    if amplitude is not None:
        for place, (known, known_polynomial) in enumerate(total):
            if known is not None and known_polynomial == polynomial:
                total[place] = known + amplitude, known_polynomial
                return
            if known is not None and len(polynomial) == 1 and known_polynomial.keys() == polynomial.keys():
                [(monomial, coefficient)] = polynomial.items()
                total[place] = known * known_polynomial[monomial] + amplitude * coefficient, {monomial: 1.0}
                return
    total.append((amplitude, polynomial))


def multiply(one: Sum, other: Sum) -> Sum:
    if len(one) * len(other) > MOST_WAVES:
        raise TooLargeError
    total: Sum = []
    for amplitude, polynomial in one:
        for other_amplitude, other_polynomial in other:
            if amplitude is None or other_amplitude is None:
                both = other_amplitude if amplitude is None else amplitude
            else:
                both = amplitude * other_amplitude
            _include(total, both, polynomial_product(polynomial, other_polynomial))
    return _within_limits([term for term in total if term[1]])


def scaled(terms: Sum, by: complex) -> Sum:
    return [(amplitude, {key: by * value for key, value in polynomial.items()}) for amplitude, polynomial in terms]


def divided(terms: Sum, by: Any) -> Sum:
    return [((1.0 if amplitude is None else amplitude) / by, polynomial) for amplitude, polynomial in terms]


def masked(terms: Sum, keep: Any) -> Sum:
    return [(np.where(keep, 1.0 if amplitude is None else amplitude, 0.0), each) for amplitude, each in terms]


def power(terms: Sum, exponent: int) -> Sum:
    """For an exponent of at least 1."""
    if exponent == 1:
        return terms
    half = power(terms, exponent // 2)
    square = multiply(half, half)
    return multiply(square, terms) if exponent % 2 else square


def inverse(terms: Sum) -> Sum | None:
    """One over an amplitude times factors exp(iz). Nothing else has an inverse of this form."""
    if len(terms) != 1 or len(terms[0][1]) != 1:
        return None
    [(amplitude, polynomial)] = terms
    [(monomial, coefficient)] = polynomial.items()
    if any(call.kind != KIND_EXPI for call, _ in monomial):
        return None
    return [(None if amplitude is None else 1 / amplitude, {tuple((c, -n) for c, n in monomial): 1 / coefficient})]


def conjugate(terms: Sum) -> Sum:
    def mirrored(call: Call, n: int) -> tuple[Call, int]:
        if call.kind in (KIND_HANKEL_1, KIND_HANKEL_2):
            kind = KIND_HANKEL_1 + KIND_HANKEL_2 - call.kind
            return Call(kind, call.orders, call.line, call.z, call.value.conjugate()), n
        return call, -n if call.kind == KIND_EXPI else n

    return [
        (
            amplitude.conjugate() if is_complex(amplitude) else amplitude,
            {tuple(sorted(itertools.starmap(mirrored, key))): value.conjugate() for key, value in polynomial.items()},
        )
        for amplitude, polynomial in terms
    ]


def _within_limits(terms: Sum) -> Sum:
    total = 0
    for _, polynomial in terms:
        for monomial in polynomial:
            waves, degree = 1, 0
            for call, n in monomial:
                if call.kind not in COMPLEX_KINDS:
                    waves *= n + 1
                degree += 0 if call.kind == KIND_EXPI else n
            total += waves
            if total > MOST_WAVES or degree > HIGHEST_DEGREE:
                raise TooLargeError
    return terms
