"""Runs code that was written for one x on a batch: a truth test with mixed answers splits the batch."""

import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from levinpy._functions.caller import open_batches
from levinpy._functions.spread import pick
from levinpy._tracing.state import State

_Result = TypeVar("_Result")
Index = NDArray[np.intp] | None  # some of a batch's nodes; None is all

MOST_RUNS = 64  # of f for one batch, which allows 32 paths through it

# A shorter batch is padded: one node passes for a scalar, and a few pair up with a list of constants.
_SHORTEST_BATCH = 37

COPY_MARK = "__levinpy_copy__"  # in the globals of a copied function


class Again(BaseException):
    """Ends a run that must be repeated. It is no Exception, so that f's own handlers let it pass."""


class Habits:
    """What the runs of one f have shown."""

    def __init__(self, pointwise: bool, traced: bool = True, least_scale: float = 0.0) -> None:
        self.least_scale = least_scale
        self.traced = traced
        self.pointwise = pointwise  # f treats x as one number
        self.lengths: set[int] = set()  # of its constant arrays, which a batch must not have


class Run:
    """One call of f."""

    __slots__ = ("args", "habits", "mixed", "size", "spoilt", "updated", "x")

    def __init__(self, habits: Habits, size: int, args: tuple[Any, ...]) -> None:
        self.habits, self.size, self.args = habits, size, args
        self.mixed: NDArray[np.bool_] | None = None  # the answers to the truth test that ended it
        self.spoilt = self.updated = False
        self.x: Any = None  # the node that stands for x, in a traced run

    def note_pointwise(self) -> None:
        """For one number, `y += 1` leaves the other names of y alone. A run that updated an array did not."""
        if not self.habits.pointwise:
            self.habits.pointwise = True
            if self.updated:
                self.spoilt = True
                raise Again


class _Current(threading.local):
    run: Run | None = None


current = _Current()


def _augmented(name: str) -> Callable[[Any, Any], Any]:
    in_place = getattr(np.ndarray, f"__i{name}__")
    anew = getattr(np.ndarray, f"__{name}__")

    def method(self: Any, other: Any) -> Any:
        if (run := current.run) is not None:
            if run.habits.pointwise and self.shape == (run.size,) and is_copy(sys._getframe(1)):
                return anew(self, other)
            run.updated = True
        return in_place(self, other)

    return method


def is_copy(frame: Any) -> bool:
    """Libraries, and all other code that was not copied, get the behaviour of a plain array."""
    return COPY_MARK in frame.f_globals


class Points(np.ndarray[Any, Any]):
    """An array that stands for one number at each node. Outside a run it is a plain array."""

    def __bool__(self) -> bool:
        run, plain = current.run, self.view(np.ndarray)
        if run is None or self.shape != (run.size,) or not is_copy(sys._getframe(1)):
            return bool(plain)
        run.note_pointwise()
        count = np.count_nonzero(plain)
        if 0 < count < run.size:
            if run.mixed is None:
                run.mixed = plain.astype(bool)
            raise Again
        return bool(count)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.view(np.ndarray).__reduce_ex__(protocol)


for _name in "add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "and", "or", "xor":
    setattr(Points, f"__i{_name}__", _augmented(_name))


def run_in_parts(
    call: Callable[[Run, NDArray[np.float64]], _Result],
    habits: Habits,
    state: State,
    x: NDArray[np.float64],
    args: tuple[Any, ...],
) -> Iterator[tuple[Index, _Result]]:
    """Each set of nodes that takes one path through f, and its result. A set may name a node several times."""
    waiting: list[Index] = [None]
    for _ in range(MOST_RUNS):
        index = waiting.pop()
        count = x.size if index is None else index.size
        size = max(count, _SHORTEST_BATCH)
        while size in habits.lengths or size in open_batches:
            size += 1
        if size != count:
            longer = np.minimum(np.arange(size), count - 1)
            index = longer if index is None else index[longer]
        run = Run(habits, size, args if index is None else pick(args, index))
        outer, current.run = current.run, run
        open_batches.append(size)
        state.save()
        try:
            result = call(run, x if index is None else x[index])
        except Again:
            if run.mixed is None and not run.spoilt:
                raise
        finally:
            current.run = outer
            open_batches.remove(size)
            if habits.pointwise:
                state.undo_arrays(size)
        if run.spoilt:
            waiting.append(index)
        elif run.mixed is not None:
            index = np.arange(size) if index is None else index
            waiting += [np.unique(index[~run.mixed]), np.unique(index[run.mixed])]
        else:
            yield index, result
        if not waiting:
            return
    raise TypeError("f takes too many different paths to be run on arrays")


def gathered(parts: list[tuple[Index, Any]], size: int, fill: Any = 0.0) -> NDArray[Any]:
    """The parts' values at their nodes, along the last axis."""
    if len(parts) == 1 and parts[0][0] is None and parts[0][1].shape[-1] == size:
        return parts[0][1]  # type: ignore[no-any-return]
    shape = np.broadcast_shapes(*(values.shape[:-1] for _, values in parts))
    whole = np.full((*shape, size), fill, np.result_type(float, *(values for _, values in parts)))
    for index, values in parts:
        whole[..., slice(None) if index is None else index] = values
    return whole


def as_values(returned: Any, size: int) -> NDArray[Any]:
    """What f returned, as doubles or complex doubles whose last axis runs over the nodes."""
    if isinstance(returned, list | tuple):
        return np.stack(np.broadcast_arrays(*(as_values(row, size) for row in returned)))
    values = np.asarray(returned)
    if values.dtype.kind not in "biufc" or hasattr(returned, "mask") or values.shape[-1:] not in ((), (size,)):
        raise TypeError("f did not return a number for each node")
    values = values.astype(complex if values.dtype.kind == "c" else float, copy=False)
    return values if values.ndim else np.full(size, values)
