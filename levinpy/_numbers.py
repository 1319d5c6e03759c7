"""Turns what users pass for a number or an array of numbers into doubles, or names what is wrong with it."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = float | NDArray[np.float64]


def as_reals(name: str, value: Any) -> Reals:
    """A float, or a private read-only array with at least one axis."""
    if type(value) is float:
        return value
    if type(value) is int or isinstance(value, float | numbers.Real):
        try:
            return float(value)
        except OverflowError:
            raise ValueError(f"{name} is too large for a double") from None
    if isinstance(value, np.ndarray) and hasattr(value, "mask"):
        value = np.where(value.mask, np.nan, np.asarray(value))
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO" or (array.dtype.kind == "O" and not _all_convertible(array)):
            raise TypeError
        array = array.astype(np.float64)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a real number or an array of them, not {_short(value)}") from None
    if array.ndim == 0:
        return float(array)
    array.flags.writeable = False
    return array


def as_finite(name: str, value: Any) -> Reals:
    reals = as_reals(name, value)
    if not (math.isfinite(reals) if isinstance(reals, float) else np.isfinite(reals).all()):
        raise ValueError(f"{name} must be finite, but {first_fault(reals, ~np.isfinite(reals))}")
    return reals


def first_fault(values: Reals, faulty: Any) -> str:
    """Names the first faulty entry, to end a sentence."""
    if isinstance(values, float):
        return f"it is {values}"
    index = tuple(int(i) for i in np.argwhere(faulty)[0])
    return f"its entry {index[0] if len(index) == 1 else index} is {values[index]}"


def as_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def as_double(number: Any) -> complex:
    """A float for a real number, else a complex. Arithmetic on NumPy's narrow types would wrap around or round."""
    return float(number) if isinstance(number, numbers.Real) else complex(number)


def _all_convertible(array: NDArray[Any]) -> bool:
    return all(hasattr(item, "__float__") and not np.iscomplexobj(item) for item in array.flat)


def _short(value: Any) -> str:
    text = repr(value)
    if len(text) <= 60:
        return text
    return f"an array of {value.dtype}" if hasattr(value, "dtype") else f"a {type(value).__name__}"
