"""Checks the arguments of `quad`."""

import functools
import inspect
import math
import numbers
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import levinpy._kernel as _kernel
from levinpy._functions.compiled import as_compiled
from levinpy._numbers import Reals, as_double, as_flag, as_reals, first_fault
from levinpy._oscillators.algebra import KIND_SIN, ONE, Oscillator
from levinpy._oscillators.families import cos, expi

DEFAULT_MAX_PANELS = 100_000
MOST_POINTS: int = _kernel.size_limits()[0]
NO_POINTS = np.empty(0)
# The default of an argument that is required, so that leaving it out can get a better message than Python's.
MISSING: Any = object()

# The layout of `flags` in levin_flat_integration.
_METHOD_FLAGS = {"auto": 0, "paper": 1 << 8, "paper-svd": 2 << 8}
_REGULARIZE_FLAG = 1 << 0
_NO_PROBE_FLAG = 1 << 1
_PRINCIPAL_FLAG = 1 << 2
_LARGEST_INTEGER = 2**31 - 1


class Options(NamedTuple):
    atol: float
    rtol: float
    max_panels: int
    flags: int

    @property
    def is_published(self) -> bool:
        return self.flags >= _METHOD_FLAGS["paper"]


DEFAULT_OPTIONS = Options(0.0, 0.0, DEFAULT_MAX_PANELS, 0)


class Constant:
    """A number in the place of f. Unlike a lambda, it pickles."""

    def __init__(self, value: complex) -> None:
        self._value = value

    def __call__(self, x: NDArray[np.float64], *args: Any) -> NDArray[Any]:
        return np.full(x.shape, self._value)


def check_f(f: Any) -> Callable[..., Any]:
    f = as_compiled(f) or f
    if callable(f):
        return f  # type: ignore[no-any-return]
    if isinstance(f, np.ndarray | np.bool_) and f.ndim == 0:
        f = f.item()
    if not isinstance(f, numbers.Complex):
        raise TypeError(f"f must be a function or a number, not a {type(f).__name__}; for samples use tabulated(x, y)")
    return Constant(as_double(f))


def show_as_required(function: Callable[..., Any], name: str) -> None:
    signature = inspect.signature(function)
    shown = (it.replace(default=it.empty) if it.name == name else it for it in signature.parameters.values())
    function.__signature__ = signature.replace(parameters=list(shown))  # type: ignore[attr-defined]


def wrong_order(second: Any, third: Any) -> TypeError:
    """For a call with three arguments in all, as SciPy's quad takes them."""
    if second is None or callable(second):
        return TypeError("quad(f, w, a, b) is missing the limit b")
    limits = ", ".join(str(it) if isinstance(it, numbers.Real) else name for it, name in ((second, "a"), (third, "b")))
    return TypeError(
        f"the oscillator w comes before the limits; with none, call quad(f, None, {limits.replace('inf', 'np.inf')})"
    )


def check_w(w: Any) -> Oscillator:
    if isinstance(w, Oscillator):
        return w
    if w is None:
        return ONE
    if getattr(w, "__module__", None) == expi.__module__:
        raise TypeError(f"w must be an oscillator: call the function, as in {w.__name__}(...)")
    if not (callable(w) or as_compiled(w)):
        raise TypeError(
            f"w must be an oscillator, a phase function or None, not {w!r}; the order is quad(f, w, a, b), "
            "as in quad(f, None, a, b, args=...)"
        )
    return expi(w)


def check_limit(name: str, limit: Any) -> Reals:
    if type(limit) is float and limit == limit:
        return limit
    if type(limit) is int and abs(limit) < _LARGEST_INTEGER:
        return float(limit)
    reals = as_reals(name, limit)
    if math.isnan(reals) if isinstance(reals, float) else np.isnan(reals).any():
        raise ValueError(f"the limit {name} must not be NaN, but {first_fault(reals, np.isnan(reals))}")
    return reals


def check_points(points: Any) -> NDArray[np.float64]:
    reals = np.ravel(as_reals("points", list(points) if isinstance(points, set | frozenset) else points))
    if reals.size > MOST_POINTS:
        raise ValueError(f"points may have {MOST_POINTS:,} entries, not {reals.size:,}; for data use tabulated(x, y)")
    if np.isnan(reals).any():
        raise ValueError(f"points must not be NaN, but {first_fault(reals, np.isnan(reals))}")
    return np.unique(reals)


def check_options(
    atol: Any, rtol: Any, regularize: Any, method: Any, max_panels: Any, probe: Any, principal: Any = False
) -> Options:
    if not isinstance(method, str) or method not in _METHOD_FLAGS:
        raise ValueError(f"method must be one of {', '.join(map(repr, _METHOD_FLAGS))}, not {method!r}")
    if as_flag("principal", principal) and method != "auto":
        raise ValueError('principal=True needs method="auto"')
    return Options(
        _check_tolerance("atol", atol),
        _check_tolerance("rtol", rtol),
        _check_max_panels(max_panels),
        _METHOD_FLAGS[method]
        | (_REGULARIZE_FLAG if as_flag("regularize", regularize) else 0)
        | (0 if as_flag("probe", probe) else _NO_PROBE_FLAG)
        | (_PRINCIPAL_FLAG if principal else 0),
    )


# A loop over `quad` passes the same options again and again. This raises TypeError for what cannot be hashed.
known_options = functools.lru_cache(64, typed=True)(check_options)


def _check_tolerance(name: str, tolerance: Any) -> float:
    value = 0.0 if tolerance is None else as_reals(name, tolerance)
    if not isinstance(value, float):
        raise TypeError(f"{name} must be one number, not an array")
    if not 0 <= value < np.inf:
        raise ValueError(f"{name} must be finite and not negative, but it is {value}")
    return value


def _check_max_panels(max_panels: Any) -> int:
    is_whole_float = isinstance(max_panels, float) and max_panels.is_integer()
    try:
        count = int(max_panels) if is_whole_float else operator.index(max_panels)
    except TypeError:
        raise TypeError(f"max_panels must be a whole number, not {max_panels!r}") from None
    if count < 1:
        raise ValueError(f"max_panels must be at least 1, but it is {count}")
    return min(count, _LARGEST_INTEGER // 2)


def check_published(w: Oscillator, a: Reals, b: Reals) -> Oscillator:
    """The published algorithm takes one exp, cos or sin on a finite range. Returns w in that form."""
    if w is ONE:
        w = cos(scale=0.0)
    if list(w._terms) != [(1,)] or w._factors[0].kind > KIND_SIN:
        raise ValueError('method="paper" needs w to be a single expi, cos or sin; use method="auto"')
    if not (np.isfinite(a).all() and np.isfinite(b).all()):
        raise ValueError('method="paper" needs finite limits a and b; use method="auto"')
    return w
