"""Turns what a user's function returns into an array of doubles or complex doubles, or says what is wrong with it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

DOUBLE = np.dtype(np.float64)


def for_batch(name: str, returned: Any, size: int) -> NDArray[Any]:
    """Of shape (..., size)."""
    values = as_numbers(name, returned)
    if values.ndim == 0:
        return np.full(size, values)
    if values.shape[-1] != size:
        raise ValueError(
            f"{name} returned shape {values.shape} for {size} points; "
            f"it must return a scalar or an array whose last axis has length {size}"
        )
    return values


def as_numbers(name: str, returned: Any, broadcast: bool = True) -> NDArray[Any]:
    if type(returned) is np.ndarray and returned.dtype is DOUBLE:
        return returned
    try:
        if isinstance(returned, np.ndarray) and hasattr(returned, "mask"):
            returned = np.where(returned.mask, np.nan, np.asarray(returned))
        elif broadcast and isinstance(returned, list | tuple) and not all(map(is_scalar, returned)):
            returned = np.broadcast_arrays(*(as_numbers(name, part) for part in returned))
        values = np.asarray(returned)
    except ValueError:
        raise ValueError(f"{name} returned values of differing shapes") from None
    if values.dtype.kind == "O" and all(_is_number(item) for item in values.flat):
        values = values.astype(complex)
        values = values if values.imag.any() else values.real
    if values.dtype.kind not in "biufc":
        sample = next((item for item in values.flat if values.dtype.kind != "O" or not _is_number(item)), returned)
        raise TypeError(f"{name} must return real or complex numbers, not {type(sample).__name__}")
    return values.astype(complex if values.dtype.kind == "c" else float, copy=False)


def is_scalar(value: Any) -> bool:
    return not isinstance(value, list | tuple) and np.ndim(value) == 0


def _is_number(item: Any) -> bool:
    return hasattr(item, "__float__") or hasattr(item, "__complex__")
