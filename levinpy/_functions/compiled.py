"""Functions that are machine code: from ctypes, Numba's cfunc, or SciPy's LowLevelCallable."""

import ctypes
import sys
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

import levinpy._kernel as _kernel

# Whether a function takes x and the args as one array, and whether it takes user data.
_SIGNATURES = {
    "double (double)": (False, False),
    "double (double, void *)": (False, True),
    "double (int, double *)": (True, False),
    "double (int, double *, void *)": (True, True),
}
_TAKES_ROW: dict[tuple[type, ...], bool] = {
    (ctypes.c_double,): False,
    (ctypes.c_int, ctypes.POINTER(ctypes.c_double)): True,
    (ctypes.c_int, ctypes.c_double): True,  # SciPy's former way to declare the one above
}

# Prototypes of our own, since the attributes of `pythonapi`'s are shared with every other package.
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_capsule_context = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)(("PyCapsule_GetContext", ctypes.pythonapi))
_C_FUNCTION: Any = ctypes.CFUNCTYPE(None).__base__


class Compiled:
    """Takes arrays, and makes one call from Python for all their entries."""

    __slots__ = ("_address", "_data", "_takes_data", "source", "takes_args")

    def __init__(self, source: Any, address: int | None, takes_args: bool, takes_data: bool, data: int) -> None:
        if not address:
            raise ValueError("the compiled function is a null pointer")
        self.source = source  # which owns the code and the data
        self.takes_args = takes_args
        self._address, self._takes_data, self._data = address, takes_data, data

    def __call__(self, x: Any, *args: Any) -> Any:
        rows = self._rows(x, args)
        values = np.empty(rows.shape[:-1])
        flat_rows, flat_values, done = rows.reshape(-1), values.reshape(-1), 0
        how = self._address, self.takes_args, self._takes_data, self._data, rows.shape[-1]
        with _unraisable as errors:
            while done < values.size and not errors:
                done = _kernel.call_compiled(*how, done + 1, values.size, flat_rows, flat_values)
        if errors:
            raise errors[0]
        return values if values.ndim else values.item()

    def _rows(self, x: Any, args: tuple[Any, ...]) -> NDArray[np.float64]:
        if args and not self.takes_args:
            raise TypeError("args were given, but the compiled function takes only x; it needs (int n, double *xx)")
        columns = [np.asarray(it) for it in (x, *args)]
        for column in columns:
            if column.dtype.kind not in "biufO" or column.shape not in ((), columns[0].shape):
                raise TypeError("each of the args of a compiled function must be one real number")
        rows = np.empty((*columns[0].shape, len(columns)))
        for place, column in enumerate(columns):
            rows[..., place] = float(column.item()) if column.ndim == 0 else column
        return rows

    def __reduce__(self) -> tuple[Any, ...]:
        # An address means nothing in another process.
        return as_compiled, (self.source,)


def as_compiled(function: Any) -> Compiled | None:
    """None for anything else, and for compiled code of another signature that Python can call."""
    if type(function) is Compiled:
        return function
    # Nobody holds one of these without having imported its package, which is slow to load.
    if isinstance(function, tuple) and "scipy" in sys.modules:
        return _low_level(function) if isinstance(function, sys.modules["scipy"].LowLevelCallable) else None
    pointer = function.ctypes if is_from_numba(function, ("CFunc",)) else function
    if not isinstance(pointer, _C_FUNCTION) or pointer.restype is not ctypes.c_double:
        return None
    takes_row = _TAKES_ROW.get(tuple(pointer.argtypes or ()))
    if takes_row is None or pointer.errcheck is not None:
        return None
    return Compiled(function, ctypes.cast(pointer, ctypes.c_void_p).value, takes_row, False, 0)


def is_from_numba(function: Any, kinds: tuple[str, ...] = ("CFunc", "CPUDispatcher")) -> bool:
    """Whether `cfunc` or `jit` made it."""
    return type(function).__name__ in kinds and type(function).__module__.startswith("numba.")


def _low_level(function: Any) -> Compiled:
    signature = function.signature
    if signature not in _SIGNATURES:
        raise ValueError(f"a LowLevelCallable must have one of the signatures {list(_SIGNATURES)}, not {signature!r}")
    capsule = tuple.__getitem__(function, 0)
    address = _capsule_pointer(capsule, signature.encode())
    return Compiled(function, address, *_SIGNATURES[signature], _capsule_context(capsule) or 0)


class _Unraisable:
    """Collects the exceptions of callbacks, which cannot cross C: Python would print them, and go on with any value."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open: dict[int, list[list[BaseException]]] = {}  # for each thread, and each of its nested calls
        self._former = sys.unraisablehook

    def __enter__(self) -> list[BaseException]:
        errors: list[BaseException] = []
        with self._lock:
            if sys.unraisablehook != self._hook and not self._open:
                self._former, sys.unraisablehook = sys.unraisablehook, self._hook
            self._open.setdefault(threading.get_ident(), []).append(errors)
        return errors

    def __exit__(self, *_: object) -> None:
        thread = threading.get_ident()
        with self._lock:
            self._open[thread].pop()
            if not self._open[thread]:
                del self._open[thread]
            if sys.unraisablehook == self._hook and not self._open:
                sys.unraisablehook = self._former

    def _hook(self, event: Any) -> None:
        calls = self._open.get(threading.get_ident())
        # Numba and Cython give a name as the object. What a finalizer raises meanwhile is none of ours.
        if calls and event.exc_value and (isinstance(event.object, str) or "callback" in (event.err_msg or "")):
            calls[-1].append(event.exc_value)
        else:
            self._former(event)


_unraisable = _Unraisable()
