"""Counts the operations that overflow in the user's functions. The kernel needs that to tell a cliff from a jump."""

import contextvars
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Count(threading.local):
    overflows = 0


count = _Count()


def _note(kind: str, flag: int) -> None:
    count.overflows += 1


def quietly(function: _Function) -> _Function:
    """Turns NumPy's floating-point warnings off inside a function, and counts the overflows."""
    return np.errstate(all="ignore", over="call", call=_note)(function)


# NumPy keeps its error state in a context variable. Setting that to QUIET does the same, several times faster.
((numpy_errors, QUIET),) = contextvars.Context().run(quietly(contextvars.copy_context)).items()
