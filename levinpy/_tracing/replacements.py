"""Stand-ins for the functions that refuse arrays or strip their trace. For plain scalars each is the original."""

import builtins
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from levinpy._functions.formula import as_complex
from levinpy._functions.twin import COUNTERPARTS, Counterpart
from levinpy._tracing import array
from levinpy._tracing.array import Traced, plain
from levinpy._tracing.points import Points, current

Function = Callable[..., Any]


def _on_points(values: tuple[Any, ...]) -> bool:
    """Whether a value stands for one number at each node, which marks f as code for one x."""
    run = current.run
    if run is not None:
        for value in values:
            if isinstance(value, np.ndarray) and value.shape == (run.size,):
                run.note_pointwise()
                return True
    return False


def _elementwise(original: Function, on_arrays: Function, counts: tuple[int, ...], real: bool) -> Function:
    def stand_in(*values: Any, **options: Any) -> Any:
        if options or len(values) not in counts or not _on_points(values):
            return original(*values, **options)
        if real and any(isinstance(value, np.ndarray) and value.dtype.kind == "c" for value in values):
            raise TypeError(f"{original.__name__} needs a real number")
        return on_arrays(*map(_as_double, values))

    return stand_in


def _as_double(value: Any) -> Any:
    return value.astype(float) if isinstance(value, np.ndarray) and value.dtype.char not in "dD" else value


def _one_by_one(function: Function) -> Function:
    """For what NumPy lacks. It is slow, but lets the rest of f run on arrays."""

    def each(value: Any) -> float:
        try:
            return float(function(value))
        except (ValueError, OverflowError):
            return float(np.float64(math.inf) - math.inf)  # raises NumPy's flag, as a ufunc would

    def on_arrays(values: Any) -> Any:
        return np.array(list(map(each, values.tolist()))).view(type(values))

    return on_arrays


def _math_functions() -> dict[Any, Function]:
    lacking = [Counterpart(it, _one_by_one(it), (1,), True) for it in (math.erf, math.erfc, math.gamma, math.lgamma)]
    return {it.original: _elementwise(*it) for it in (*COUNTERPARTS, *lacking)}


def _fsum(values: Any) -> Any:
    if _on_points((values,)):
        raise TypeError("a sum over the nodes mixes them")
    values = tuple(values)
    return sum(values) if _on_points(values) else math.fsum(values)


def _number_type(original: type, on_arrays: Function, counts: tuple[int, ...]) -> type:
    """float or complex, which is also used as a dtype and in isinstance."""
    convert = _elementwise(original, on_arrays, counts, real=original is float)

    class Meta(type):
        def __call__(cls, *values: Any, **options: Any) -> Any:
            return convert(*values, **options)

        def __instancecheck__(cls, value: Any) -> bool:
            return isinstance(value, original)

        def __subclasscheck__(cls, other: type) -> bool:
            return issubclass(other, original)

        def __eq__(cls, other: object) -> bool:
            return other is cls or bool(other == original)

        def __hash__(cls) -> int:
            return hash(original)

        def __getattr__(cls, name: str) -> Any:
            return getattr(original, name)

    return Meta(original.__name__, (), {"dtype": np.dtype(original)})


def _converter(original: Function) -> Function:
    """np.array, np.asarray and the like."""

    def stand_in(*values: Any, **options: Any) -> Any:
        run = current.run
        if run is None or not 1 <= len(values) <= 2 or options.keys() - {"dtype", "copy"}:
            return original(*values, **options)
        source = values[0]
        if (stacked := array.stack(run, source)) is not None:
            source = stacked
        elif not isinstance(source, Points):
            return array.unknown(original(*values, **options))
        numbers = plain(source)
        result = original(numbers, *values[1:], **options)
        if result is numbers:
            return source
        return source.astype(result.dtype) if result.shape == source.shape else result

    return stand_in


def _maker(original: Function) -> Function:
    return lambda *values, **options: array.unknown(original(*values, **options))


def _reducer(original: Function) -> Function:
    def stand_in(values: Any, *others: Any, **options: Any) -> Any:
        stacked = array.stack(current.run, values) if current.run else None
        return original(values if stacked is None else stacked, *others, **options)

    return stand_in


def spherical(original: Function) -> Function:
    """SciPy's spherical Bessel functions, which are not ufuncs."""

    def stand_in(n: Any, z: Any, derivative: Any = False) -> Any:
        run = current.run
        traced = run and not derivative and Traced in (type(n), type(z))
        result = array.apply(run, original, (n, z)) if run and traced else None
        if result is None:
            result = original(plain(n), plain(z), derivative)
            return result.view(type(z)) if run and isinstance(z, Points) and np.ndim(result) else result
        return result

    return stand_in


def vectorized(original: Any, copy: Function) -> Function:
    """What np.vectorize made of a function for one x."""
    return lambda *values, **options: (copy if _on_points(values) else original)(*values, **options)


def untraced(original: Function) -> Function:
    """A function, such as an inner quad, in which traced values are plain arrays."""

    @functools.wraps(original)
    def stand_in(*values: Any, **options: Any) -> Any:
        outer, current.run = current.run, None
        try:
            return original(*map(plain, values), **{name: plain(value) for name, value in options.items()})
        finally:
            current.run = outer

    return stand_in


_STAND_INS: dict[Any, Function] = {
    **_math_functions(),
    math.fsum: _fsum,
    **{it: _converter(it) for it in (np.array, np.asarray, np.asanyarray, np.ascontiguousarray)},
    **{it: _maker(it) for it in (np.zeros, np.ones, np.empty, np.full)},
    np.sum: _reducer(np.sum),
    np.prod: _reducer(np.prod),
}
STAND_INS = {id(original): stand_in for original, stand_in in _STAND_INS.items()}

BUILTINS = vars(builtins) | {
    "float": _number_type(float, lambda x: x, (1,)),
    "complex": _number_type(complex, lambda re, im=None: as_complex(re) if im is None else re + 1j * im, (1, 2)),
}
