"""Finds where an overflow inside f turned it to 0, as in cosh(0.99 x)/cosh(x) past x = 710.

To the kernel that is a true jump to 0. Only NumPy's overflow flag tells the two apart.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

_Function = TypeVar("_Function", bound=Callable[..., Any])

_SECTIONS = 64  # a bracket of probes narrows to neighbouring doubles in nine rounds
_MOST_BRACKETS = 8
_NEGLIGIBLE = 1e-24  # of f's largest mass, as in the kernel


class _Count(threading.local):
    overflows = 0


count = _Count()


def _note(kind: str, flag: int) -> None:
    count.overflows += 1


def quietly(function: _Function) -> _Function:
    """Turns NumPy's floating-point warnings off inside a function, and counts the overflows."""
    return np.errstate(all="ignore", over="call", call=_note)(function)


def find_cliff(
    f: Callable[[NDArray[np.float64]], NDArray[Any]], x: NDArray[np.float64], values: NDArray[Any], error: float
) -> float | None:
    """An x at which f overflows to 0 from a height that matters against `error`, given f's values at the probes."""
    is_zero, weight = values == 0, np.abs(values) * np.abs(x)
    error = max(error, _NEGLIGIBLE * weight.max(initial=0, where=np.isfinite(weight)))
    matters = (weight > error) & np.isfinite(weight)
    falls, rises = np.flatnonzero(matters[:-1] & is_zero[1:]), np.flatnonzero(matters[1:] & is_zero[:-1])
    brackets = [(j, j + 1) for j in falls.tolist()] + [(j + 1, j) for j in rises.tolist()]
    for top, foot in brackets[:_MOST_BRACKETS]:
        cliff = _close_in(f, float(x[top]), float(x[foot]), error)
        if cliff is not None and _overflows(f, cliff[1]) and not _overflows(f, cliff[0]):
            return cliff[0]
    return None


def _close_in(
    f: Callable[[NDArray[np.float64]], NDArray[Any]], top: float, foot: float, error: float
) -> tuple[float, float] | None:
    """The neighbouring doubles between which f drops to 0, or None if it fades first."""
    while True:
        between = np.clip(np.linspace(top, foot, _SECTIONS + 1), min(top, foot), max(top, foot))
        heights = np.abs(f(between))
        first_zero = int(np.argmax(~(heights > 0)))
        if first_zero == 0 or heights[first_zero - 1] * abs(top) <= error:
            return None
        if (between[first_zero - 1], between[first_zero]) == (top, foot):
            return top, foot
        top, foot = float(between[first_zero - 1]), float(between[first_zero])


def _overflows(f: Callable[[NDArray[np.float64]], NDArray[Any]], x: float) -> bool:
    before = count.overflows
    f(np.array([x]))
    return count.overflows > before
