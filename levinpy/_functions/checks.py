"""Compares a batch with single calls, and finds out whether a function treats arrays in `args` entry by entry."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from levinpy._functions import spread
from levinpy._functions.caller import Caller, Doubles, ignoring_errors
from levinpy._functions.returned import as_numbers
from levinpy._functions.spread import Args, is_spread, pick

# Values this close differ only by the order of a sum, or by the length of a series that has converged.
_OWN_SHARE = 1e-12  # of the value itself
_TYPICAL_SHARE = 1e-13  # of the batch's median, for a value that has cancelled

# Where true nodes stand in a batch of decoys: not first, last or in the middle, where an index would find them.
_DECOY_BATCH, _TRUE_PLACES = 13, [4, 7, 9]
_SMALL_BATCH = 2048  # its distances from all the places fit in a cache
_RAGGED = "setting an array element with a sequence"


def telling_nodes(x: Doubles, values: NDArray[Any] | None, count: int) -> list[int]:
    """The middle, both extremes and the peak, and `count` more that are evenly spaced both in rank and in x."""
    nodes = [x.size // 2, int(x.argmin()), int(x.argmax())]
    if values is not None:
        sizes = np.abs(values).reshape(-1, x.size)
        nodes.append(int(np.where(sizes < math.inf, sizes, 0).argmax()) % x.size)
    if count:
        shares = (np.arange(count // 2) + 0.382) / (count // 2)  # off the round numbers, where branches meet
        nodes += (shares * x.size).astype(int).tolist()
        low, high = x[nodes[1]], x[nodes[2]]
        places = low * (1 - shares) + high * shares
        for some in (places,) if x.size <= _SMALL_BATCH else places[:, None]:
            nodes += np.abs(x - some[:, None]).argmin(axis=1).tolist()
    return list(dict.fromkeys(nodes))


def differs(
    single: Callable[[int], NDArray[Any]], values: NDArray[Any], nodes: list[int], noise: float = 0.0
) -> bool | None:
    """Whether single calls contradict the batch. None if they cannot tell: all of them raise, or they are random.

    `noise` is the share of the peak by which they may differ.
    """
    rows = values.reshape(-1, values.shape[-1])
    answered = raised = False
    floor = None
    for node in nodes:
        found, expected = None, rows[:, node]
        with ignoring_errors():
            found = single(node)
        if found is None:
            raised = raised or bool(np.isfinite(expected).any())
            continue
        answered = True
        if found.tolist() == expected.tolist():
            continue
        if found.size not in (1, expected.size):
            return found.size % rows.shape[1] == 0 or None  # the batch was paired with an array of its own length
        if floor is None:
            sizes = np.where(np.isfinite(rows), np.abs(rows), 0)
            floor = _TYPICAL_SHARE * np.median(sizes, axis=1) + noise * sizes.max(axis=1)
        if not _close(found, expected, floor).all():
            with ignoring_errors():
                return np.array_equal(found, single(node), equal_nan=True) or None
            return None
    return raised if answered else None


def unconfirmed(caller: Caller, x: Doubles, args: Args, values: NDArray[Any], nodes: list[int]) -> list[int]:
    """The nodes that `differs` must still look at. A bare loop over floats confirms most of them far sooner."""
    if caller.needs_arrays or values.ndim > 1:
        return nodes
    with ignoring_errors():
        caller.evaluations += len(nodes)
        found = np.array(list(map(caller.function, x[nodes].tolist(), *spread.columns(pick(args, nodes)))))
        expected = values[nodes]
        if found.shape == expected.shape and found.dtype == expected.dtype:
            return [node for node, agrees in zip(nodes, _close(found, expected).tolist(), strict=True) if not agrees]
    return nodes


def ignores_other_entries(caller: Caller, x: Doubles, args: Args, values: NDArray[Any]) -> bool:
    """Whether nodes keep their values in a batch whose other nodes have other entries in `args`."""
    nodes = np.resize(_loud_nodes(x, values), _DECOY_BATCH)
    expected = values[..., nodes[_TRUE_PLACES]]
    for steps in spread.DECOY_STEPS:
        own_args = pick(args, nodes)
        decoys = tuple(spread.among_decoys(arg, _TRUE_PLACES, steps) if is_spread(arg) else arg for arg in own_args)
        with ignoring_errors():
            return bool(_close(caller.batch_values(x[nodes], decoys)[..., _TRUE_PLACES], expected).all())
    return False


def refuse_whole_arrays(
    caller: Caller, x: Doubles, args: Args, values: NDArray[Any] | None, shapes: list[tuple[int, ...]]
) -> None:
    """Raises if the function, at one x, takes an array in place of an entry and then does not give that entry's value.

    `values` only helps to choose the points.
    """
    for node in _loud_nodes(x, values):
        own = None
        with ignoring_errors():
            own = caller.single(x, args, node)
            if not (np.isfinite(own).all() and np.array_equal(own, caller.single(x, args, node))):
                continue
        # If an entry is refused, any array that is taken instead gives the function away.
        for shape in shapes if own is not None else shapes + spread.SMALL_SHAPES + spread.LARGE_SHAPES:
            stacks_entries = own is not None  # as norm([c, d]) does, which takes arrays only all together
            for chosen in spread.choices_of_arrays(args):
                if len(chosen) > 1 and stacks_entries:
                    continue
                for whole in spread.with_whole_arrays(args, chosen, node, shape):
                    found, is_ragged = _value_with_arrays(caller, x, node, whole)
                    stacks_entries = stacks_entries and is_ragged
                    if found is not None and (own is None or not all(_close(found, it).any() for it in own[:8])):
                        places = " and ".join(f"args[{place}]" for place in chosen)
                        fault = f"{caller.name} does not treat {places} entry by entry"
                        raise ValueError(f"{fault}, but {spread.HOW_TO_PASS_WHOLE}")


def _value_with_arrays(caller: Caller, x: Doubles, node: int, whole: Args) -> tuple[NDArray[Any] | None, bool]:
    """None if the function raises; and whether it did so by putting an array where NumPy wants one number."""
    caller.evaluations += 1
    with ignoring_errors():
        try:
            point = x[[node]] if caller.needs_arrays else x[node]
            return as_numbers(caller.name, caller.function(point, *whole)).ravel(), False
        except ValueError as error:
            return None, str(error).startswith(_RAGGED)
    return None, False


def _loud_nodes(x: Doubles, values: NDArray[Any] | None) -> list[int]:
    """Three nodes at which the entries are likely to matter."""
    nodes = telling_nodes(x, values, 2)
    return (nodes[:2:-1] + nodes[:3])[:3]


def _close(found: Any, expected: Any, floor: Any = 0.0) -> NDArray[np.bool_]:
    with np.errstate(all="ignore"):
        near = np.abs(found - expected) <= _OWN_SHARE * np.minimum(np.abs(found), np.abs(expected)) + floor
    close: NDArray[np.bool_] = near | ~(np.isfinite(found) | np.isfinite(expected))
    return close
