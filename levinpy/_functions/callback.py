"""Calls the user's f or g on a batch of nodes, by the quickest route that is safe for it."""

import itertools
import math
from collections.abc import Callable, Collection
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from levinpy._functions import spread
from levinpy._functions.caller import Caller, Doubles, ignoring_errors
from levinpy._functions.checked import CheckedFunction, Shapes, are_entrywise
from levinpy._functions.compiled import as_compiled
from levinpy._functions.habits import (
    is_entrywise,
)
from levinpy._functions.holes import NEVER_HOLES
from levinpy._functions.returned import DOUBLE, for_batch
from levinpy._functions.spread import Args, fresh, is_spread
from levinpy._functions.twin import twin_of

__all__ = ["Callback", "Sheltered", "is_spread"]

_NARROWEST_GAP = 2.0**12  # in doubles; in a narrower one, inner nodes round onto the ends
_VOID_SHARE = 0.01  # of the first points in the plane; more than this lie on no mere edge


class Sheltered(NamedTuple):
    """Marks a function written for QUADPACK."""

    function: Callable[..., Any]
    args: Args  # those that it gets whole
    needs_floats: bool  # an array is not even tried
    avoids_limits: bool  # It may hang or abort there, so it counts as NaN. QUADPACK folds the whole line at 0.

    def __call__(self, *values: Any) -> Any:
        return self.function(*values)


class Callback:
    __slots__ = ("_avoided", "_function", "_general", "_may_copy", "_name", "_special_points", "_twin", "_whole_shapes")

    def __init__(
        self,
        name: str,
        function: Callable[..., Any] | Sheltered,
        special_points: Collection[float] = (),
        whole_shapes: Shapes = (),
        may_copy: bool = False,
    ) -> None:
        """An integration gives its limits and break points as `special_points`; a point that raises is then NaN.

        `whole_shapes` are those of the arrays in args as the user gave them; else they are guessed from the batches.
        `may_copy` lets scalar code run on arrays, as a copy in which NumPy stands for `math`.
        """
        self._name = name
        self._may_copy = may_copy
        self._special_points = special_points
        self._whole_shapes = whole_shapes
        self._general: CheckedFunction | None = None
        self._avoided: Doubles | None = None
        if isinstance(function, Sheltered):
            function, args, needs_floats, avoids_limits = function
            self._avoided = _avoidable(special_points) if avoids_limits else None
            caller = Caller(name, function, special_points)
            self._general = CheckedFunction(caller, args, (), may_copy and not needs_floats, needs_floats)
        self._function = function if type(function) is FunctionType else as_compiled(function) or function
        self._twin: Callable[..., Any] | None = None

    def values(self, x: Doubles, args: Args) -> NDArray[Any]:
        """Doubles or complex doubles of shape (..., x.size). Arrays among `args` have an entry for each node."""
        if self._general is not None:
            return self._general.values(x, args) if self._avoided is None else self._sheltered_values(x, args)
        function = self._function
        if self._twin is None and is_entrywise(function) and (not args or are_entrywise(args)):
            try:
                returned = function(x.copy(), *map(fresh, args)) if args else function(x.copy())
            except NEVER_HOLES:
                raise
            except Exception:
                pass  # The general way finds out at which points.
            else:
                if type(returned) is np.ndarray and returned.dtype is DOUBLE and returned.shape == x.shape:
                    return returned
                return for_batch(self._name, returned, x.size)
        elif self._may_copy and (values := self._from_twin(x, args)) is not None:
            return values
        caller = Caller(self._name, function, self._special_points)
        self._general = CheckedFunction(caller, args, self._whole_shapes, self._may_copy)
        return self._general.values(x, args)

    def _sheltered_values(self, x: Doubles, args: Args) -> NDArray[Any]:
        assert self._general is not None and self._avoided is not None
        is_free = self._avoided[self._avoided[:-1].searchsorted(x)] != x
        if is_free.all():
            return self._general.values(x, args)
        found = self._general.values(x[is_free], args)
        values = np.full((*found.shape[:-1], x.size), np.nan, found.dtype)
        values[..., is_free] = found
        self._general.skip(x.size - found.shape[-1])
        return values

    def _from_twin(self, x: Doubles, args: Args) -> NDArray[Any] | None:
        """None also where `math` may raise an exception that matters, which is anywhere but at a limit or 0."""
        is_first = self._twin is None
        if is_first and are_entrywise(args):
            self._twin = twin_of(self._function)
        if self._twin is None:
            return None
        with ignoring_errors():
            values = for_batch(self._name, self._twin(x.copy(), *map(fresh, args)), x.size)
            finite = np.isfinite(values)
            if not (finite.all() or self._may_lack_values(x, args, ~finite, is_first)):
                return None
            if is_first:  # `math` refuses a complex number, and NumPy does not
                node = int(finite.argmax())
                self._function(x.item(node), *[arg.item(node) if is_spread(arg) else arg for arg in args])
            return values
        return None

    def _may_lack_values(self, x: Doubles, args: Args, lost: NDArray[np.bool_], is_first: bool) -> bool:
        if args and type(args[0]) is spread.Coordinate:
            # A search along a singular edge loses all its points, but never comes first.
            return not is_first or bool(lost.mean() < _VOID_SHARE)
        return all(it == 0 or it in self._special_points for it in x[lost].tolist())

    def go_on_with(self, twin: Callable[..., Any]) -> None:
        """For a twin that has passed its first batch."""
        self._twin = twin

    @property
    def formula(self) -> Callable[..., Any] | None:
        """The function or its twin, if it is a plain formula."""
        return (self._twin or self._function) if self._general is None else None

    @property
    def is_plain_formula(self) -> bool:
        """Whether every batch so far is known to have been computed entry by entry, into a new array."""
        return self._general is None

    @property
    def has_habits(self) -> bool:
        """Whether its code shows a way in which a later batch could differ from single calls."""
        return self._general is not None and bool(self._general.habits)

    @property
    def spot_checks(self) -> int:
        """Evaluations beyond one for each node."""
        return (self._twin is not None) + (0 if self._general is None else self._general.spot_checks)

    def raise_if_blamed(self, x: float) -> None:
        """After a failure for a NaN at x: raises the function's own exception, if that is what the NaN stood for."""
        if self._general is not None:
            self._general.caller.holes.raise_if_blamed(x)


def _avoidable(special_points: Collection[float]) -> Doubles | None:
    """Those with room around them, ascending."""
    points = sorted(set(special_points))
    if points == [-math.inf, math.inf]:
        points.insert(1, 0.0)
    crowded = {
        point
        for pair in itertools.pairwise(points)
        for point in pair
        if pair[1] - pair[0] < _NARROWEST_GAP * math.ulp(min(map(abs, pair)))
    }
    return np.array([it for it in points if it not in crowded]) if len(crowded) < len(points) else None
