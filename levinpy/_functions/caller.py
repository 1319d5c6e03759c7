"""The ways to call a user's function: on a batch, on a batch with holes, and point by point."""

import copy
import math
from collections.abc import Callable, Collection
from itertools import islice, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from levinpy._functions.holes import NEVER_HOLES, Holes
from levinpy._functions.returned import as_numbers, for_batch, is_scalar
from levinpy._functions.spread import Args, Coordinate, columns, fresh, pick

Doubles = NDArray[np.float64]

_BUFFERS = (np.ndarray, list)  # what scalar code may fill anew and return at each call
# What a float may raise and NumPy's scalar not: it has no inf for 1/0, and no attributes of an array.
_FLOAT_FAULTS = (ArithmeticError, AttributeError, IndexError, TypeError)
_REALS = frozenset({bool, int, float, np.float64})
_NUMBERS = _REALS | {complex, np.complex128}

# Sizes that a first batch must avoid. An integrand that calls quad may close over its own batch, and if the inner one
# had the same size, the two would pair up without an error. An array of one point can pass for a scalar.
open_batches: list[int] = [1]


class Caller:
    """Counts every point that it evaluates, and knows the shape of one point's value once there has been one."""

    def __init__(self, name: str, function: Callable[..., Any], special_points: Collection[float]) -> None:
        self.name = name
        self.function = function
        self.holes = Holes(name, special_points)
        self.evaluations = 0
        self.shape: tuple[int, ...] | None = None
        self.good: tuple[float, Args] | None = None  # a point that had a value, and its args
        self.takes_arrays = False
        self.needs_arrays = False  # a single point must come as an array of one
        self._is_complex = False
        self._latest_type: type | None = None  # of the value for a float

    def batch(self, x: Doubles, args: Args) -> Any:
        self.evaluations += x.size
        open_batches.append(x.size)
        try:
            return self.function(x.copy(), *map(fresh, args)) if args else self.function(x.copy())
        finally:
            open_batches.remove(x.size)

    def batch_values(self, x: Doubles, args: Args) -> NDArray[Any]:
        return for_batch(self.name, self.batch(x, args), x.size)

    def alone(self, x: Doubles, args: Args, node: int) -> NDArray[Any]:
        """The flat value at one node, given as an array of one."""
        one = slice(node, node + 1)
        return as_numbers(self.name, self.batch(x[one], args and pick(args, one))).flatten()

    def single(self, x: Doubles, args: Args, node: int) -> NDArray[Any]:
        """The flat value at one node, given in the way that `singly` gives it."""
        if self.needs_arrays:
            return self.alone(x, args, node)
        return as_numbers(self.name, self._at(x.item(node), pick(args, node))).flatten()

    def singly(self, x: Doubles, args: Args) -> NDArray[Any]:
        results, raised = self._each(x, args)
        values = self._filled(results, raised)
        if len(results) < x.size:
            self._refuse_stretches(x, args, values, raised)
        return values

    def singly_among(self, x: Doubles, args: Args, known: NDArray[Any], nodes: NDArray[np.intp]) -> NDArray[Any]:
        """The values at some nodes of a batch whose others are known."""
        results, raised_there = self._each(x[nodes], pick(args, nodes))
        values = self._filled(results, raised_there)
        if raised_there.any():
            raised = np.zeros(x.size, bool)
            raised[nodes] = raised_there
            self._refuse_stretches(x, args, known, raised)
        return values

    def around_holes(self, x: Doubles, args: Args) -> tuple[NDArray[Any], bool]:
        """For a batch that raised: halves it until the parts do not. Also says whether any single point raised."""
        parts: list[tuple[slice, NDArray[Any]]] = []
        lone: list[int] = []
        waiting = [(0, x.size)]
        while waiting:
            start, stop = waiting.pop()
            if stop - start < 2:
                lone += range(start, stop)
                continue
            part = slice(start, stop)
            if stop - start < x.size:
                with ignoring_errors():
                    returned = self.batch(x[part], pick(args, part))
                    values = for_batch(self.name, returned, stop - start)
                    if not is_scalar(returned) and values.shape[:-1] == self.shape:
                        parts.append((part, values.copy()))
                        continue
            waiting += [((start + stop) // 2, stop), (start, (start + stop) // 2)]

        results, lone_raised = self._each(x[lone], pick(args, lone))
        lone_values = self._filled(results, lone_raised)
        kind = np.result_type(lone_values, *{values.dtype for _, values in parts})
        found, raised = np.empty((*lone_values.shape[:-1], x.size), kind), np.zeros(x.size, bool)
        found[..., lone], raised[lone] = lone_values, lone_raised
        for part, values in parts:
            found[..., part] = values
        if raised.any():
            self._refuse_stretches(x, args, found, raised)
        return found, bool(raised.any())

    def takes_float(self, x: Doubles, args: Args, node: int) -> bool:
        self.evaluations += 1
        with ignoring_errors():
            self.function(x.item(node), *pick(args, node))
            return True
        return False

    def still_works(self) -> bool:
        """Whether a point that had a value has one now. If not, the error is one at every point."""
        return self.good is not None and self._works(*self.good)

    def _works(self, point: float, args: Args) -> bool:
        with ignoring_errors():
            self.single(np.array([point]), args, 0)
            return True
        return False

    def note_good(self, x: Doubles, args: Args, node: int) -> None:
        self.good = x.item(node), args and pick(args, [node])

    def _at(self, point: float, args: Any) -> Any:
        """SciPy gives a true float, so that comes first."""
        self.evaluations += 1
        try:
            result = self.function(point, *args)
        except _FLOAT_FAULTS:
            self.evaluations += 1
            with ignoring_errors():
                return self.function(np.float64(point), *args)
            raise
        self._latest_type = type(result)
        if type(result) is float:
            return result
        if result is None:  # an if and an elif that leave out the point between them
            raise TypeError(f"{self.name} must return real or complex numbers, not NoneType")
        if isinstance(result, complex) and not self._is_complex:
            # The root of a float that was rounded below 0 is complex, which would make the integral complex.
            self.evaluations += 1
            self._is_complex = True
            with ignoring_errors():
                result = self.function(np.float64(point), *args)
                self._is_complex = isinstance(result, complex)
        return result

    def _each(self, x: Doubles, args: Args) -> tuple[list[Any], NDArray[np.bool_]]:
        """The results at the points that have one, and which points raised."""
        points = x.tolist()
        results = self._while_plain(points, x, args)
        raised = np.zeros(x.size, bool)
        first: tuple[int, Exception] | None = None
        at, needs_arrays = self._at, self.needs_arrays
        rows = zip(*columns(args), strict=False) if args else repeat(())
        left = islice(enumerate(zip(points, rows, strict=False)), len(results), None) if len(results) < x.size else ()
        for node, (point, own_args) in left:
            try:
                result = self.alone(x, args, node) if needs_arrays else at(point, own_args)
            except Exception as error:
                if self.takes_arrays and not needs_arrays and isinstance(error, _FLOAT_FAULTS):
                    with ignoring_errors():  # code for arrays may take a float in one branch only
                        results.append(self.batch_values(x[[node]], pick(args, [node]))[..., 0].copy())
                        continue
                self.holes.add(point, error)
                raised[node] = True
                if first is None:
                    first = node, error
                    self._confirm(x, args, node, error)
            else:
                results.append(copy.copy(result) if isinstance(result, _BUFFERS) else result)
        if first is not None and not self.still_works():
            self.holes.pass_on(x.item(first[0]), first[1])
        return results, raised

    def _while_plain(self, points: list[float], x: Doubles, args: Args) -> list[Any]:
        """The results up to the first that needs any care, from a loop that adds almost nothing to their cost."""
        results: list[Any] = []
        plain_types = _NUMBERS if self._is_complex else _REALS
        if self.needs_arrays or self._latest_type not in plain_types:
            return results
        try:
            results.extend(map(self.function, points, *columns(args)))
        except _FLOAT_FAULTS:
            self.evaluations += 1
        except Exception as error:
            self.evaluations += 1
            if isinstance(error, NEVER_HOLES):
                self.holes.pass_on(points[len(results)], error)
            self._confirm(x, args, len(results), error)
        self.evaluations += len(results)
        if not plain_types.issuperset(map(type, results)):
            del results[[type(it) in plain_types for it in results].index(False) :]
        return results

    def _confirm(self, x: Doubles, args: Args, node: int, error: Exception) -> None:
        """An error that does not come again, or now comes everywhere, is not about the point: a timeout, say."""
        if self._works(x.item(node), pick(args, [node])) or not self.still_works():
            self.holes.pass_on(x.item(node), error)

    def _refuse_stretches(self, x: Doubles, args: Args, values: NDArray[Any], raised: NDArray[np.bool_]) -> None:
        if args and type(args[0]) is Coordinate:
            return  # in the plane a whole line may lack values, and the kernel judges that
        for node, step in self.holes.suspects(x, values, raised):
            for beside in x[node] - step, x[node] + step:
                if not self._works(float(beside), pick(args, [node])):
                    self.holes.raise_at(x.item(node))

    def _filled(self, results: list[Any], raised: NDArray[np.bool_]) -> NDArray[Any]:
        if not results:
            if self.shape is None and self.good is not None:
                self.singly(np.array(self.good[:1]), self.good[1])
            return np.full((*(self.shape or ()), raised.size), np.nan)
        found = self._stacked(results)
        if self.shape is not None and math.prod(self.shape) == math.prod(found.shape[1:]):
            found = found.reshape(len(results), *self.shape)
        self.shape = found.shape[1:]
        values = np.full((raised.size, *self.shape), np.nan, found.dtype)
        values[~raised] = found
        return np.moveaxis(values, 0, -1) if self.shape else values

    def _stacked(self, results: list[Any]) -> NDArray[Any]:
        try:
            return as_numbers(self.name, results, broadcast=False)
        except ValueError:
            # One branch returns a number, and another an array that holds one.
            flat = [as_numbers(self.name, result).ravel() for result in results]
            if any(value.size != 1 for value in flat):
                raise
        self.shape = self.shape or ()
        return np.concatenate(flat)


class ignoring_errors:
    """Around a call that only asks whether the function can take something."""

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        return isinstance(error, Exception) and not isinstance(error, NEVER_HOLES)

