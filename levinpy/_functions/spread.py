"""Arrays among `args`, which are spread over the nodes, and decoys that expose a function that wants one whole."""

import math
from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

Args = tuple[Any, ...]

HOW_TO_PASS_WHOLE = (
    "an array in args is broadcast, with one integral for each entry. To pass the array whole, use a closure, "
    "as in lambda x: f(x, c), or functools.partial, or make it a tuple or list, as in args=(list(c),)"
)

# Shapes to try for an array whose own shape is not known: of coefficients, of small matrices, and for any index.
SMALL_SHAPES: list[tuple[int, ...]] = [*((n,) for n in range(2, 17)), *((n, n) for n in range(2, 7))]
LARGE_SHAPES: list[tuple[int, ...]] = [(256,), (32, 32)]
ANY_SHAPE = (7,)
# Decoys lie unevenly on both sides of an entry, to move its mean and median; or on one side, to get past a guard.
DECOY_STEPS = ((1, 1, 1, -1), (-1,), (1,))


def is_spread(arg: Any) -> bool:
    """Whether an entry of `args` broadcasts. Anything but an array is passed on as it is."""
    return isinstance(arg, np.ndarray) and arg.ndim > 0


class Coordinate(np.ndarray[Any, Any]):
    """The y of a double integral, which travels as the first of the args. Functions get a plain array or a float."""

    def copy(self, order: Any = "C") -> Any:
        return np.array(self)

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return found if isinstance(found, np.ndarray) else float(found)

    def __iter__(self) -> Any:
        return iter(self.tolist())


def is_parameter_array(arg: Any) -> bool:
    """Whether it is spread, with one entry for each integral."""
    return is_spread(arg) and type(arg) is not Coordinate


def pick(args: Args, index: Any) -> Args:
    return tuple(arg[index] if is_spread(arg) else arg for arg in args)


def columns(args: Args) -> list[Iterable[Any]]:
    return [arg if is_spread(arg) else repeat(arg) for arg in args]


def fresh(arg: Any) -> Any:
    return arg.copy() if is_spread(arg) else arg


def likely_shapes(x: NDArray[np.float64], args: Args) -> list[tuple[int, ...]]:
    """Of the user's arrays, from the integrals that have nodes in this batch. Equal entries show by equal nodes."""
    changes = np.any([arg[1:] != arg[:-1] for arg in args if is_spread(arg) and arg.dtype.kind != "O"], axis=0)
    entries = max(1 + int(np.sum(changes)), int(np.sum(x == x[0])))
    if entries == 1:
        return SMALL_SHAPES
    return [(entries,), *(shape for shape in SMALL_SHAPES if len(shape) > 1 and math.prod(shape) == entries)]


def among_decoys(entries: NDArray[Any], own: Any, steps: tuple[int, ...]) -> NDArray[Any]:
    """`entries`, but a step larger or smaller except at the indices `own`."""
    signs = np.resize(steps, entries.size)
    if entries.dtype.kind in "fc":
        decoys = entries + signs * np.where(entries == 0, 1, np.abs(entries)) / 4
    elif entries.dtype.kind in "iu":
        decoys = entries + signs
    else:
        decoys = ~entries if entries.dtype.kind == "b" else entries[::-1]
    mixed: NDArray[Any] = decoys.astype(entries.dtype)
    mixed[own] = entries[own]
    return mixed


def choices_of_arrays(args: Args) -> list[list[int]]:
    """The place of each spread arg alone, and then of all."""
    spread = [place for place, arg in enumerate(args) if is_parameter_array(arg)]
    return [[place] for place in spread] + [spread] * (len(spread) > 1)


def with_whole_arrays(args: Args, chosen: list[int], node: int, shape: tuple[int, ...]) -> Iterator[Args]:
    """The node's args, with an array of this shape around each chosen entry."""
    size = math.prod(shape)
    for steps in DECOY_STEPS[:2]:
        whole = list(pick(args, node))
        for place in chosen:
            whole[place] = among_decoys(args[place][np.full(size, node)], 2 * size // 3, steps).reshape(shape)
        yield tuple(whole)
