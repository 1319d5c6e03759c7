"""Finds the integrals of a broadcast call that can share their samples of f, however the call was spelled."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from levinpy._driver.batch import Batch
from levinpy._driver.formulas import formula_for
from levinpy._functions.formula import with_arrays_as_args
from levinpy._functions.overflow import quietly
from levinpy._functions.spread import is_spread
from levinpy._oscillators.algebra import Oscillator

Indices = NDArray[np.intp]

# Taking f apart must divide the number of different integrands by this much, or the tracer does as well.
_LEAST_SHARING = 8


def equal_jobs(batch: Batch) -> Iterator[Indices]:
    """Tables of all the job numbers. The jobs in one row have the same limits and args."""
    numbers = _numbered(batch, batch.a.shape)
    counts = np.bincount(numbers)
    order = np.argsort(numbers, kind="stable")
    for count in np.unique(counts).tolist():
        yield order[counts[numbers[order]] == count].reshape(-1, count)


def _numbered(call: Batch, shape: tuple[int, ...]) -> Indices:
    """A number from 0 for each entry of the limits and args. Entries with the same bits have the same number."""
    arrays = [it for it in (call.a, call.b, *call.args) if is_spread(it)]
    size = math.prod(shape)
    if not all(map(_holds_numbers, arrays)):
        return np.arange(size)
    if not arrays:
        return np.zeros(size, np.intp)
    rows = np.hstack([np.broadcast_to(it, shape).flatten().view(np.uint8).reshape(size, -1) for it in arrays])
    return np.unique(rows.view(f"V{rows.shape[1]}").ravel(), return_inverse=True)[1]


def _holds_numbers(array: Any) -> bool:
    return type(array) is np.ndarray and array.dtype.kind in "biufc"


def _different_jobs(call: Batch) -> int:
    shape = np.broadcast_shapes(*(it.shape for it in (call.a, call.b, *call.args) if is_spread(it)))
    return int(_numbered(call, shape).max()) + 1


@quietly
def with_frequencies_in_w(call: Batch) -> tuple[Batch, str] | None:
    """The call as if the user had split f, and that form in words; if arrays in args are f's frequencies or orders."""
    arrays = [arg for arg in call.args if is_spread(arg)]
    if not (call.trace and arrays and all(map(_holds_numbers, arrays))) or any(it.g for it in call.w._factors):
        return None
    formula = formula_for(call.f, None, tuple(arg for arg in call.args if not is_spread(arg)), True)
    if formula is None or math.prod(np.broadcast_shapes(*(it.shape for it in arrays))) < _LEAST_SHARING:
        return None
    from levinpy._tracing import split_product

    product = split_product(formula, call.args)
    if product is None:
        return None
    args: list[Any] = []
    try:
        amplitude = with_arrays_as_args(product.amplitude, args)
        factors = tuple(it._replace(g=with_arrays_as_args(it.g, args)) for it in product.w._factors)
        split = call._replace(f=amplitude, w=Oscillator(factors, product.w._terms) * call.w, args=tuple(args))
    except (TypeError, ValueError):  # The formula or the product with w has grown too large.
        return None
    pays = _LEAST_SHARING * _different_jobs(split) <= _different_jobs(call)
    return (split._replace(trace=False), product.describe()) if pays else None
