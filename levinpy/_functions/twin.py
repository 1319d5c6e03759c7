"""The twin of a plain formula that calls `math` or `cmath`: the same code, with NumPy's functions in their place."""

import cmath
import functools
import math
import operator
from collections.abc import Callable
from types import CellType, CodeType, FunctionType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from levinpy._functions.formula import as_complex
from levinpy._functions.habits import ENTRYWISE_IDS, is_entrywise, references_in

Function = Callable[..., Any]


class Counterpart(NamedTuple):
    original: Function
    on_arrays: Function
    counts: tuple[int, ...]  # of its arguments
    real: bool


def _logarithm(value: Any, base: Any = None) -> Any:
    return np.log(value) if base is None else np.log(value) / np.log(base)


def _mapped(function: Function) -> Function:
    """For what NumPy lacks. Mostly its argument is a constant, as in the norm of a density."""

    def on_arrays(value: Any, *others: Any) -> Any:
        if type(value) is np.ndarray and value.ndim == 1 and not others:
            return np.fromiter(map(function, value.tolist()), float, value.size)
        return function(value, *others)

    return on_arrays


def _counterparts() -> list[Counterpart]:
    same = "cos sin tan cosh sinh tanh exp sqrt log10 isfinite isinf isnan"
    shared = {name: getattr(np, name) for name in same.split()}
    shared |= {"a" + name: getattr(np, "arc" + name) for name in ("cos", "sin", "tan", "cosh", "sinh", "tanh")}
    only_real = "expm1 log1p log2 exp2 cbrt floor ceil trunc"
    real = shared | {name: getattr(np, name) for name in only_real.split()}
    real |= {"fabs": np.absolute, "degrees": lambda x: x * (180 / math.pi), "radians": lambda x: x * (math.pi / 180)}
    pairs = {"pow": np.power, "atan2": np.arctan2, "hypot": np.hypot, "copysign": np.copysign, "fmod": np.fmod}

    def of_complex(function: Function) -> Function:
        return lambda *values: function(*map(as_complex, values))

    return [
        *(Counterpart(getattr(math, name), it, (1,), True) for name, it in real.items() if hasattr(math, name)),
        *(Counterpart(getattr(math, name), it, (2,), True) for name, it in pairs.items()),
        *(Counterpart(getattr(cmath, name), of_complex(it), (1,), False) for name, it in shared.items()),
        Counterpart(math.log, _logarithm, (1, 2), True),
        Counterpart(cmath.log, of_complex(_logarithm), (1, 2), False),
        Counterpart(cmath.phase, lambda z: np.arctan2(z.imag, z.real), (1,), False),
        Counterpart(cmath.rect, lambda r, angle: r * np.exp(1j * angle), (2,), True),
    ]


COUNTERPARTS = _counterparts()

# A third argument of `math.hypot` would be the output of NumPy's, and truth values add up differently in an array.
_UNLIKE = ("hypot", "isfinite", "isinf", "isnan")
_ON_ARRAYS = {id(it.original): it.on_arrays for it in COUNTERPARTS if it.original.__name__ not in _UNLIKE}
_LACKING = (math.erf, math.erfc, math.gamma, math.lgamma, math.factorial, math.comb)
_ON_ARRAYS |= {id(it): _mapped(it) for it in _LACKING}
_ALLOWED_IDS = ENTRYWISE_IDS | _ON_ARRAYS.keys()


def twin_of(function: Function) -> Function | None:
    """None unless the function is proven to be a formula of numbers, ufuncs and functions that NumPy has too."""
    if type(function) is not FunctionType or function.__defaults__ or function.__kwdefaults__:
        return _twin(function) if is_entrywise(function, _ALLOWED_IDS) else None
    last = _last_twin(function.__code__)
    try:
        targets = [reference.target_in(function) for reference in last.references]
    except (KeyError, ValueError):  # a name that is not bound yet
        return None
    twin: Function | None
    known, twin = last.made
    if twin is None or not all(map(operator.is_, targets, known)):
        twin = _twin(function) if is_entrywise(function, _ALLOWED_IDS) else None
        # What a helper function refers to could change unseen.
        if twin is not None and FunctionType not in map(type, targets):
            last.made = targets, twin
    return twin


@functools.lru_cache(256)
def _last_twin(code: CodeType) -> SimpleNamespace:
    """Loops integrate one formula again and again. Its twin serves while it refers to the very same objects."""
    return SimpleNamespace(references=references_in(code), made=((), None))


def is_formula(function: Function, args: tuple[Any, ...]) -> bool:
    """Whether the function or its twin is proven to take arrays."""
    return is_entrywise(function, _ALLOWED_IDS) and (not args or all(map(is_entrywise, args)))


def _twin(thing: Any) -> Any:
    if type(thing) is not FunctionType:
        return _ON_ARRAYS.get(id(thing), thing)
    names: dict[str, Any] = {}
    for reference in references_in(thing.__code__):
        space = names
        *path, last = reference.name, *reference.attributes
        for name in path:
            space = vars(space.setdefault(name, SimpleNamespace()))
        space[last] = _twin(reference.target_in(thing))
    cells = tuple([CellType(names.get(name)) for name in thing.__code__.co_freevars])
    defaults = thing.__defaults__ and tuple(map(_twin, thing.__defaults__))
    return FunctionType(thing.__code__, names, thing.__name__, defaults, cells)
