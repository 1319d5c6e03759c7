"""Whether the terms add up to f's value. The oscillators' values are those that f computed, so none is made twice."""

from typing import Any

import numpy as np

from levinpy._oscillators.algebra import KIND_SIN
from levinpy._tracing.terms import Sum

_ROUNDING = 1e-13  # of the terms' sizes: some hundred operations
_ARGUMENT_ROUNDING = 8 * float(np.finfo(float).eps)  # of an argument that two libraries computed
_UNDERFLOW = 1e-290  # smaller products have lost digits
_FEW_NODES, _FEW_SHARE = 2, 0.01  # at so many, f's guards may give a value where its formula has none


def adds_up(terms: Sum, own: Any, plain: Any) -> bool:
    """`own` is the value in the traced run. `plain` is the trusted one, or `own` again."""
    if plain.shape != own.shape:
        return False
    pieces = _pieces(terms)
    total = sum(pieces[1:], pieces[0]) if pieces else 0.0
    if isinstance(total, np.ndarray) and total.dtype == plain.dtype and total.tobytes() == plain.tobytes():
        return True  # as is usual for one term
    error = abs(total - plain)
    suspect = ~(error <= _ROUNDING * abs(plain))
    if not suspect.any():
        return True

    # Where f or a term has no finite value there is nothing to compare, and the kernel sees that for itself.
    suspect &= np.isfinite(plain)
    if plain is not own and np.count_nonzero(suspect & ~np.isfinite(own)) > _FEW_NODES + _FEW_SHARE * own.size:
        return False
    if not suspect.any():
        return True
    if not np.isfinite(error[suspect]).all():
        error = abs(sum(_pieces(terms, absent_is_zero=True)) - plain)
        suspect &= np.isfinite(error) | (abs(own - plain) > _ROUNDING * abs(plain))
    size, spread = _sizes(terms, plain is not own)
    return not (suspect & ~(np.isfinite(error) & ~(error > _ROUNDING * size + spread + _UNDERFLOW))).any()


def _pieces(terms: Sum, absent_is_zero: bool = False) -> list[Any]:
    pieces = []
    for amplitude, polynomial in terms:
        total: Any = None
        for monomial, coefficient in polynomial.items():
            product: Any = None if coefficient == 1 and monomial else coefficient
            for call, n in monomial:
                value = call.value if n > 0 else call.value.conjugate()
                value = value if abs(n) == 1 else value ** abs(n)
                product = value if product is None else product * value
            total = product if total is None else total + product
        if amplitude is not None:
            total = np.where(amplitude == 0, 0.0, amplitude * total) if absent_is_zero else amplitude * total
        pieces.append(total)
    return pieces


def _sizes(terms: Sum, with_arguments: bool) -> tuple[Any, Any]:
    """The sum of the terms' sizes, and how far the rounding of their arguments can move it."""
    size: Any = 0.0
    spread: Any = 0.0
    for amplitude, polynomial in terms:
        heights: Any = 0.0
        slopes: Any = 0.0
        for monomial, coefficient in polynomial.items():
            height: Any = abs(coefficient)
            for call, n in monomial:
                if call.kind > KIND_SIN:
                    height = height * abs(call.value) ** n
            heights = heights + height
            if with_arguments:
                envelope, turns = abs(coefficient), 0.0
                for call, n in monomial:
                    turns = turns + abs(n) * abs(call.z)
                    if call.kind > KIND_SIN:  # near a zero of its own, no function's envelope falls more slowly
                        envelope = envelope * np.maximum(abs(call.value), (1 + abs(call.z)) ** -0.25) ** n
                slopes = slopes + envelope * turns
        weight = 1.0 if amplitude is None else abs(amplitude)
        size = size + np.where(weight == 0, 0.0, weight * heights)
        if with_arguments:
            spread = spread + np.where(weight == 0, 0.0, weight * slopes)
    return size, _ARGUMENT_ROUNDING * spread
