"""Gives a function arrays where that is seen to give what single calls give, and else floats."""

import functools
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from levinpy._functions import checks, spread
from levinpy._functions.caller import Caller, Doubles, ignoring_errors, open_batches
from levinpy._functions.habits import (
    DIFFERS_FOR_FLOATS,
    GATHERS,
    NESTS,
    SWALLOWS,
    TYPES_BY_FIRST,
    VOTES,
    habits_of,
    is_entrywise,
)
from levinpy._functions.holes import NEVER_HOLES, add_note
from levinpy._functions.returned import DOUBLE, for_batch, is_scalar
from levinpy._functions.spread import Args, columns, is_spread, pick

Shapes = Sequence[tuple[int, ...]]
# How NumPy words the error of scalar code that is given an array.
_ARRAY_REFUSAL = re.compile("truth value|sequence|broadcast|shape|dimension|scalar|size 1|too deep|mismatch|ndarray")
# Points at which a batch that was treated as one is checked: all the probes of an integral, so no feature slips by.
_DENSE_CHECKS = 2048
_SPARSE_CHECKS = 8  # beyond the extremes and the peak, in a first batch
_FLOAT_CHECKS = 32
_SEARCHED_POINTS = 32  # if all of these raise, the error is one at every point
_ARRAY_NOISE = 1e-6  # of the peak: by this much a solver that takes no float may depend on its batch
_COPY_REPAYS = 100  # nodes that pay for making a copy of scalar code
_TELLING_BATCH = 8  # a smaller batch does not count as a first one


class CheckedFunction:
    """A function that is not known to treat its points one by one."""

    def __init__(
        self, caller: Caller, args: Args, whole_shapes: Shapes, may_copy: bool, is_single: bool = False
    ) -> None:
        self.caller = caller
        self.habits = DIFFERS_FOR_FLOATS if is_single else habits_of(caller.function, *args)
        self._has_spread = bool(args) and any(map(spread.is_parameter_array, args))
        self._whole_shapes = list(whole_shapes)
        self._is_single = is_single  # called point by point
        self._is_new = True  # no telling batch has passed yet
        self._can_check = True
        self._may_copy = may_copy
        self._copy: Callable[..., Any] | None = None
        self._dense_left = _DENSE_CHECKS
        self._nodes = self._skipped = 0

    @property
    def spot_checks(self) -> int:
        return max(self.caller.evaluations - self._nodes, 0) - self._skipped

    def skip(self, nodes: int) -> None:
        """Nodes that were counted, and not evaluated."""
        self._skipped += nodes

    def values(self, x: Doubles, args: Args) -> NDArray[Any]:
        self._nodes += x.size
        if x.size == 0:
            return np.empty((*(self.caller.shape or ()), 0))
        values = None if self._is_single else self._from_batch(x, args)
        if values is None:
            values = self.singly(x, args)
        if self._is_new and x.size >= _TELLING_BATCH:
            self._is_new = False
        if self.caller.holes.errors:
            self.caller.holes.note_values(x, values)
        return values

    def _from_batch(self, x: Doubles, args: Args) -> NDArray[Any] | None:
        """None if the batch cannot be had, or not trusted."""
        caller, size = self.caller, x.size
        if size == 1 or (self._is_new and size in open_batches):
            longer = np.minimum(np.arange(size + 1), size - 1)
            padded = self._from_batch(x[longer], pick(args, longer))
            return None if padded is None else padded[..., :size]
        if self.habits & TYPES_BY_FIRST or (self._is_new and self.habits & NESTS and self._pairs_points(x, args)):
            return None

        try:
            returned = caller.batch(x, args)
        except NEVER_HOLES:
            raise
        except Exception as error:
            refusal = error
        else:
            # The checks call the function again, and it may reuse its buffer.
            if type(returned) is np.ndarray and returned.dtype is DOUBLE and returned.shape == x.shape:
                return self._checked(returned.copy(), x, args)
            return self._checked_unusual(returned, x, args)
        values = self._around_holes(x, args, refusal)
        return None if values is None else self._checked(values, x, args)

    def _checked_unusual(self, returned: Any, x: Doubles, args: Args) -> NDArray[Any] | None:
        caller = self.caller
        try:
            values = for_batch(caller.name, returned, x.size).copy()
        except (TypeError, ValueError):
            if self._is_scalar_code(x, args, returned):
                return None
            raise
        if is_scalar(returned):
            return values if self._is_constant(values, x, args) else None
        if self._is_new and x.size in values.shape[:-1] and self._pairs_points(x, args):
            return None
        return self._checked(values, x, args)

    def _is_scalar_code(self, x: Doubles, args: Args, returned: Any) -> bool:
        """Whether a result of the wrong form comes from code for one x, such as np.array([x]).T."""
        with ignoring_errors():
            return self.caller.single(x, args, x.size // 2).size == 1
        if self._has_spread:
            self._refuse_whole_arrays(x, args, None)
        return False

    def _pairs_points(self, x: Doubles, args: Args) -> bool:
        """Whether each point meets every other, as when an inner integral has x both in its f and in a limit."""
        shapes = []
        with ignoring_errors():
            for size in [size for size in range(2, 4 + len(open_batches)) if size not in open_batches][:2]:
                few = np.full(size, x.size // 2)
                shapes.append(self.caller.batch_values(x[few], pick(args, few)).shape[:-1])
                if size not in shapes[0] and len(shapes) == 1:
                    return False
        return len(set(shapes)) > 1

    def _checked(self, values: NDArray[Any], x: Doubles, args: Args) -> NDArray[Any] | None:
        """Code for one x such as `x * np.sum([x, x**2])` takes an array too, and mixes its points."""
        caller = self.caller
        caller.takes_arrays = True
        if caller.good is None:
            caller.note_good(x, args, x.size // 2)
        if values.size and (self._is_new or self.habits):
            if self._is_new and self._has_spread and not checks.ignores_other_entries(caller, x, args, values):
                self._choose_single_form(x, args)
                self._refuse_whole_arrays(x, args, values)
            if self._can_check and self._differs(values, x, args):
                caller.shape = values.shape[:-1]
                return None
        caller.shape = values.shape[:-1]
        return values

    def _differs(self, values: NDArray[Any], x: Doubles, args: Args) -> bool:
        caller, middle = self.caller, x.size // 2
        if self.habits & GATHERS or (self._is_new and not 0 < abs(values.item(middle)) < np.inf):
            nodes = checks.telling_nodes(x, values, _SPARSE_CHECKS if self._is_new and self.habits else 0)
        elif self._is_new:
            nodes = [middle]
        else:
            nodes = []
        dense = list(range(x.size)[self._dense_part(x.size)]) if self.habits & (VOTES | SWALLOWS) else []
        if self.habits & VOTES:
            nodes += dense
        alone = functools.partial(caller.alone, x, args)
        verdict = checks.differs(alone, values, nodes) if nodes else False
        if verdict and not caller.takes_float(x, args, middle):
            verdict = checks.differs(alone, values, nodes, _ARRAY_NOISE)
        self._can_check = verdict is not None or x.size < _TELLING_BATCH
        if not verdict and (self.habits & SWALLOWS or (self._is_new and self.habits & DIFFERS_FOR_FLOATS)):
            nodes = dense if self.habits & SWALLOWS else checks.telling_nodes(x, values, _FLOAT_CHECKS)
            nodes = checks.unconfirmed(caller, x, args, values, nodes)
            verdict = checks.differs(functools.partial(caller.single, x, args), values, nodes)
        return bool(verdict)

    def _dense_part(self, size: int) -> slice:
        if self._dense_left <= 0:
            return slice(size // 2, size // 2 + 1)
        self._dense_left -= size
        return slice(None, None, 1 + size // _DENSE_CHECKS)

    def _is_constant(self, values: NDArray[Any], x: Doubles, args: Args) -> bool:
        """A scalar for a whole batch is a constant, or a sum or a maximum that was meant for one x."""
        caller = self.caller
        some = self._dense_part(x.size) if self.habits or self._is_new else slice(1)
        points = x[some].tolist()
        # A true constant is common, and a bare loop over plain floats confirms it soonest.
        with ignoring_errors():
            if list(map(caller.function, points, *columns(pick(args, some)))).count(values.item(0)) == len(points):
                caller.shape = ()
                caller.note_good(x, args, 0)
                return not self._has_spread or not self._is_new or checks.ignores_other_entries(caller, x, args, values)
        try:
            self._find_good_point(x, args)
        except (TypeError, IndexError):
            raise ValueError(
                f"{caller.name} returned one number for {x.size} points and takes no single point; "
                "it must return a value for each point"
            ) from None
        return False

    def _around_holes(self, x: Doubles, args: Args, error: Exception) -> NDArray[Any] | None:
        """For a batch that raised. None if it did so for being an array."""
        caller = self.caller
        is_refusal = isinstance(error, TypeError) or bool(_ARRAY_REFUSAL.search(str(error)))
        self._choose_single_form(x, args)
        try:
            self._find_good_point(x, args)
        except Exception as single_error:
            # Code for arrays may stumble over a single point, and the batch's error is then the one that matters.
            if is_refusal or type(single_error) is type(error) or spread.HOW_TO_PASS_WHOLE in str(single_error):
                raise
            raise error from None
        if caller.shape is None and not is_refusal:
            assert caller.good is not None
            point, own_args = caller.good
            copies = np.zeros(_TELLING_BATCH - 1, int)
            with ignoring_errors():
                caller.shape = caller.batch_values(np.full(copies.size, point), pick(own_args, copies)).shape[:-1]
        if caller.shape is None or (is_refusal and self._is_new):
            return None
        values, has_holes = caller.around_holes(x, args)
        if has_holes:
            return values
        comes_again = True
        with ignoring_errors():
            caller.batch(x, args)
            comes_again = False
        if not comes_again:
            raise error
        return values

    def singly(self, x: Doubles, args: Args) -> NDArray[Any]:
        caller = self.caller
        is_first = not self._is_single
        if is_first:
            function: Any = caller.function
            is_bare = type(function) is np.vectorize and function.otypes is None and function.signature is None
            if is_bare and are_entrywise(args):
                caller.function = function.pyfunc
            self._choose_single_form(x, args)
        if is_first or caller.good is None:
            self._find_good_point(x, args)
        if self._has_spread and (is_first or self._is_new):
            self._refuse_whole_arrays(x, args, None)
        self._is_single = True
        values = self._from_copy(x, args, is_first) if x.size >= _COPY_REPAYS or self._copy else None
        return caller.singly(x, args) if values is None else values

    def _from_copy(self, x: Doubles, args: Args, is_first: bool) -> NDArray[Any] | None:
        """Runs code that calls `math` on the whole array, as a copy that calls NumPy. None if that does not work.

        Only a few points are compared with the original, so code with any habit that could mix points is left alone.
        """
        caller = self.caller
        if is_first and self._may_copy and not caller.needs_arrays and not self.habits:
            from levinpy._tracing import on_arrays

            self._copy = on_arrays(caller.function)
        copy, self._copy = self._copy, None
        if copy is None:
            return None
        values = None
        with ignoring_errors():
            values = np.array(copy(x, *args))
        if values is None:
            return None
        caller.evaluations += x.size
        finite = np.isfinite(values).reshape(-1, x.size).all(axis=0)
        nodes = [node for node in checks.telling_nodes(x, values, _SPARSE_CHECKS * is_first) if finite[node]]
        if checks.differs(functools.partial(caller.single, x, args), values, nodes) is not False:
            return None
        self._copy, caller.shape = copy, values.shape[:-1]
        if not finite.all():
            # Where NumPy gives NaN, `math` raises, and that exception may have to pass through.
            lost = np.flatnonzero(~finite)
            again = caller.singly_among(x, args, values, lost)
            values = values.astype(np.result_type(values, again), copy=False)
            values[..., lost] = again
        return values

    def _choose_single_form(self, x: Doubles, args: Args) -> None:
        """A float, unless only an array of one point will do."""
        caller = self.caller
        points, own_args = (x, args) if caller.good is None else (np.array(caller.good[:1]), caller.good[1])
        for node in checks.telling_nodes(points, None, _SPARSE_CHECKS):
            for caller.needs_arrays in False, True:
                with ignoring_errors():
                    caller.single(points, own_args, node)
                    caller.note_good(points, own_args, node)
                    return
        caller.needs_arrays = caller.takes_arrays

    def _find_good_point(self, x: Doubles, args: Args) -> None:
        """Raises an error that comes at every point."""
        caller = self.caller
        if caller.good is not None and caller.still_works():
            return
        errors = []
        for node in checks.telling_nodes(x, None, _SEARCHED_POINTS):
            try:
                caller.single(x, args, node)
            except NEVER_HOLES:
                raise
            except Exception as error:
                errors.append(error)
            else:
                caller.note_good(x, args, node)
                return
        if self._has_spread and not isinstance(errors[0], ArithmeticError):
            self._refuse_whole_arrays(x, args, None)
            add_note(errors[0], f"Mind that {spread.HOW_TO_PASS_WHOLE}")
        # A small batch may lie wholly at a limit.
        for point in caller.holes.inner_points():
            with ignoring_errors():
                caller.single(np.array([point]), args, 0)
                caller.note_good(np.array([point]), args, 0)
                return
        caller.holes.pass_on(x.item(x.size // 2), errors[0])

    def _refuse_whole_arrays(self, x: Doubles, args: Args, values: NDArray[Any] | None) -> None:
        shapes = self._whole_shapes
        if not shapes and x.size >= _TELLING_BATCH:
            shapes = spread.likely_shapes(x, args)
        checks.refuse_whole_arrays(self.caller, x, args, values, [spread.ANY_SHAPE, *shapes])


def are_entrywise(args: Args) -> bool:
    return all(is_spread(arg) or is_entrywise(arg) for arg in args)
