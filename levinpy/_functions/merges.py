"""Finds the sampled functions that are exact multiples of one another, so that their phases can cancel."""

import math
from typing import Any

import numpy as np

_RATIO_DIGITS = 14  # the quotient of two samples is rounded to these, to find the constant that f has

Merges = tuple[tuple[int, float], ...]  # each function as a multiple of an earlier one, or as 1.0 times itself


def still_hold(merges: Merges, functions: list[Any]) -> bool:
    return all(_is_multiple(functions[j], functions[i], ratio) for j, (i, ratio) in enumerate(merges))


def _is_multiple(one: Any, other: Any, ratio: float) -> bool:
    if one is other:
        return True
    other = other if ratio == 1 else ratio * other
    return bool(one.tobytes() == other.tobytes() or np.array_equal(one, other, equal_nan=True))


def find_merges(functions: list[Any], earlier: Merges | None) -> Merges:
    """The first function is x. Functions that once differed stay apart, however alike they are in this batch."""
    found = [(0, 1.0)]
    if len(functions) == 1:
        return tuple(found)
    x = functions[0]
    # Any two functions are proportional at one node, so the ratio at one must be the same at another.
    some = [0, x.size // 3, x.size // 2, x.size - 1] if x[0] != x[-1] or x.min() < x.max() else []
    samples = [[function.item(node) for node in some] for function in functions]
    for j in range(1, len(functions)):
        for i in range(j):
            if found[i][0] == i and (earlier is None or earlier[i][0] == earlier[j][0]):
                ratio = _ratio(samples[j], samples[i])
                if ratio and _is_multiple(functions[j], functions[i], ratio):
                    found.append((i, ratio))
                    break
        else:
            found.append((j, 1.0))
    return tuple(found)


def _ratio(one: list[float], other: list[float]) -> float | None:
    ratios = [a / b for a, b in zip(one, other, strict=True) if b and 0 < abs(a / b) < math.inf]
    if not ratios:
        return 1.0
    if not math.isclose(min(ratios), max(ratios)):
        return None
    return float(f"{ratios[0]:.{_RATIO_DIGITS}g}")
