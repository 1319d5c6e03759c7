"""Calls the user's f or g on a batch of nodes, whether it takes arrays or only scalars, and checks what comes back."""

import contextlib
import copy
import math
import re
from collections.abc import Callable, Collection, Iterable
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

_DOUBLE = np.dtype(np.float64)
_BUFFERS = (np.ndarray, list)  # what scalar code may fill anew and return at each call

# How NumPy words the ValueError or AttributeError of scalar code that is given an array. Any other is the user's own.
_ARRAY_REFUSAL = re.compile("truth value|sequence|broadcast|shape|dimension|scalar|size 1|too deep|mismatch|ndarray")

# Points at which a seeming constant is checked: all the probes of one integral, so that no feature slips between.
_CONSTANT_CHECKS = 2048

# A value that moves by this share of the peak when its point is taken alone depends on the other points.
_MIXED_SHARE = 1e-6

# Sizes that a first batch must avoid. An integrand that calls quad may close over its own batch, and if the inner one
# had the same size, the two would pair up without an error. An array of one point can pass for a scalar.
_open_batches: list[int] = [1]


class Callback:
    __slots__ = ("_function", "_name", "_scalar_shape", "_special_points", "_way", "spot_checks")

    def __init__(self, name: str, function: Callable[..., Any], special_points: Collection[float] = ()) -> None:
        """At `special_points`, the limits and the like, scalar code may raise as math.log(0) does."""
        self._name = name
        self._function = function
        self._way: Callable[[Callback, NDArray[np.float64], tuple[Any, ...]], NDArray[Any]] = Callback._first_values
        self._special_points = special_points
        self._scalar_shape: tuple[int, ...] | None = None  # of what scalar code returns, once it has
        self.spot_checks = 0  # points evaluated a second time

    def values(self, x: NDArray[np.float64], args: tuple[Any, ...]) -> NDArray[Any]:
        """Doubles or complex doubles of shape (..., x.size). Arrays among `args` have an entry for each node."""
        return self._way(self, x, args)

    def _first_values(self, x: NDArray[np.float64], args: tuple[Any, ...]) -> NDArray[Any]:
        size = x.size
        if size in _open_batches and size > 0:
            longer = np.minimum(np.arange(size + 1), size - 1)
            return self._first_values(x[longer], _pick(args, longer))[..., :size]

        _open_batches.append(size)
        try:
            returned = self._function(x.copy(), *map(_fresh, args)) if args else self._function(x.copy())
        except (TypeError, ValueError, AttributeError) as refusal:
            if not (isinstance(refusal, TypeError) or _ARRAY_REFUSAL.search(str(refusal))):
                raise
        else:
            # The checks call the function again, and it may reuse its buffer.
            if type(returned) is np.ndarray and returned.shape == x.shape and returned.dtype is _DOUBLE:
                return self._settle_on_arrays(returned.copy(), x, args)
            values = self._shaped(returned, size).copy()
            if not _is_scalar(returned):
                if self._has_own_axes(values, x, args):
                    return self._settle_on_arrays(values, x, args)
            elif self._is_constant(values, x, args):
                self._way = Callback._array_values
                return values
        finally:
            _open_batches.remove(size)
        self._way = Callback._scalar_values
        return self._scalar_values(x, args)

    def _settle_on_arrays(self, values: NDArray[Any], x: NDArray[np.float64], args: tuple[Any, ...]) -> NDArray[Any]:
        """Code for one x such as `x * np.sum([x, x**2])` takes an array too, and mixes its points."""
        self._way = Callback._array_values
        if values.size == 0:
            return values
        middle = x.size // 2
        try:
            alone = self._spot_check(x, args, middle)
            if values.ndim == 1 and type(alone) is np.ndarray:
                value = values.item(middle)
                if alone.item() == value and 0 < abs(value) < math.inf:
                    return values
            if not self._mixes_points(values, x, args, middle, alone):
                return values
        except (IndexError, TypeError, ValueError):
            return values  # Code that needs several points was not written for one x.
        self._way = Callback._lone_values
        return self._lone_values(x, args)

    def _mixes_points(
        self, values: NDArray[Any], x: NDArray[np.float64], args: tuple[Any, ...], checked: int, returned: Any
    ) -> bool:
        """`returned` is the spot check that was already made, at the index `checked`."""

        def alone(index: int) -> NDArray[Any]:
            return self._shaped(self._spot_check(x, args, index), 1).flatten()

        rows = values.reshape(-1, x.size)
        sizes = np.abs(rows)
        sizes[~(sizes < math.inf)] = 0
        peaks = sizes.max(axis=1)
        highest = int(sizes[peaks.argmax()].argmax())
        for index, found in (checked, self._shaped(returned, 1).flatten()), (highest, alone(highest)):
            if np.any(np.abs(found - rows[:, index]) > _MIXED_SHARE * peaks):
                # A random function disagrees with itself too.
                return np.array_equal(found, alone(index), equal_nan=True)
        return False

    def _spot_check(self, x: NDArray[np.float64], args: tuple[Any, ...], index: int) -> Any:
        self.spot_checks += 1
        if not args:
            return self._function(x[index : index + 1].copy())
        return self._function(x[[index]], *_pick(args, [index]))

    def _lone_values(self, x: NDArray[np.float64], args: tuple[Any, ...]) -> NDArray[Any]:
        ones = (slice(index, index + 1) for index in range(x.size))
        return np.concatenate([self._array_values(x[one], _pick(args, one)).copy() for one in ones], axis=-1)

    def _is_constant(self, values: NDArray[Any], x: NDArray[np.float64], args: tuple[Any, ...]) -> bool:
        """A scalar for a whole batch is a constant, or a sum or a maximum that was meant for one x."""
        some = slice(None, None, 1 + x.size // _CONSTANT_CHECKS)
        points, own_args = x[some], _pick(args, some)
        # A true constant is common, and a bare loop over plain floats confirms it several times sooner.
        with contextlib.suppress(ArithmeticError, AttributeError, IndexError, TypeError, ValueError):
            if list(map(self._function, points.tolist(), *_columns(own_args))).count(values.item(0)) == points.size:
                return True
        try:
            singly = self._scalar_values(points, own_args)
        except (TypeError, IndexError):
            raise ValueError(
                f"{self._name} returned one number for {x.size} points and takes no single point; "
                "it must return a value for each point"
            ) from None
        return np.array_equal(singly, values[some], equal_nan=True)

    def _has_own_axes(self, values: NDArray[Any], x: NDArray[np.float64], args: tuple[Any, ...]) -> bool:
        """An axis as long as the batch holds components, or comes from code for one x that paired all with all."""
        if x.size not in values.shape[:-1] or x.size == 0:
            return True
        few = np.zeros(3 if x.size == 2 else 2, int)
        return self._array_values(x[few], _pick(args, few)).shape[:-1] == values.shape[:-1]

    def _array_values(self, x: NDArray[np.float64], args: tuple[Any, ...]) -> NDArray[Any]:
        _open_batches.append(x.size)
        try:
            returned = self._function(x.copy(), *map(_fresh, args)) if args else self._function(x.copy())
        finally:
            _open_batches.remove(x.size)
        if type(returned) is np.ndarray and returned.shape == x.shape and returned.dtype is _DOUBLE:
            return returned
        return self._shaped(returned, x.size)

    def _scalar_values(self, x: NDArray[np.float64], args: tuple[Any, ...]) -> NDArray[Any]:
        results: list[Any] = []
        defined = np.ones(x.size, bool)
        undefined = None
        for index, row in enumerate(zip(x, *_columns(args), strict=False)):
            try:
                result = self._function(*row)
            except (ArithmeticError, ValueError) as error:
                # Where NumPy would return inf or NaN, the math module raises.
                if not _is_undefined_value(error, x[index], self._special_points):
                    raise
                undefined, defined[index] = error, False
            else:
                results.append(copy.copy(result) if isinstance(result, _BUFFERS) else result)
        if undefined is not None and not results:
            if self._scalar_shape is None:
                raise undefined
            return np.full((*self._scalar_shape, x.size), np.nan)
        found = self._as_numbers(results, broadcast=False)
        self._scalar_shape = found.shape[1:]
        values = np.full((x.size, *found.shape[1:]), np.nan, found.dtype)
        values[defined] = found
        return np.moveaxis(values, 0, -1)

    def _shaped(self, returned: Any, size: int) -> NDArray[Any]:
        values = self._as_numbers(returned)
        if values.ndim == 0:
            return np.full(size, values)
        if values.shape[-1] != size:
            raise ValueError(
                f"{self._name} returned shape {values.shape} for {size} points; "
                f"it must return a scalar or an array whose last axis has length {size}"
            )
        return values

    def _as_numbers(self, returned: Any, broadcast: bool = True) -> NDArray[Any]:
        try:
            if isinstance(returned, np.ndarray) and hasattr(returned, "mask"):
                returned = np.where(returned.mask, np.nan, np.asarray(returned))
            elif broadcast and isinstance(returned, list | tuple) and not all(map(_is_scalar, returned)):
                returned = np.broadcast_arrays(*map(self._as_numbers, returned))
            values = np.asarray(returned)
        except ValueError:
            raise ValueError(f"{self._name} returned values of differing shapes") from None
        if values.dtype.kind == "O" and all(_is_number(item) for item in values.flat):
            values = values.astype(complex)
            values = values if values.imag.any() else values.real
        if values.dtype.kind not in "biufc":
            sample = values.flat[0] if values.size else returned
            raise TypeError(f"{self._name} must return real or complex numbers, not {type(sample).__name__}")
        return values.astype(complex if values.dtype.kind == "c" else float, copy=False)


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, list | tuple) and np.ndim(value) == 0


def _is_number(item: Any) -> bool:
    return hasattr(item, "__float__") or hasattr(item, "__complex__")


def _is_undefined_value(error: Exception, point: float, special_points: Collection[float]) -> bool:
    if type(error) is OverflowError or point in special_points:
        return True
    # Very near such a point a formula cancels or underflows to 0, and dividing by that or taking its logarithm raises.
    is_maths = type(error) is ZeroDivisionError or bool(re.match("math domain|expected a", str(error)))
    return is_maths and (abs(point) < 1e-7 or any(abs(point - near) < 1e-4 * abs(near) for near in special_points))


def is_spread(arg: Any) -> bool:
    """Whether an entry of `args` broadcasts. Anything but an array is passed on as it is."""
    return isinstance(arg, np.ndarray) and arg.ndim > 0


def _pick(args: tuple[Any, ...], index: Any) -> tuple[Any, ...]:
    return tuple(arg[index] if is_spread(arg) else arg for arg in args)


def _columns(args: tuple[Any, ...]) -> list[Iterable[Any]]:
    return [arg if is_spread(arg) else repeat(arg) for arg in args]


def _fresh(arg: Any) -> Any:
    return arg.copy() if is_spread(arg) else arg
