"""Where the knots of the tables that a function calls lie in its own x. They only save the search for them."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from levinpy._functions.tabulated import Doubles, TableCall

# Points lie on a line if they stray from it by less than this share of their span.
_STRAIGHT = 1e-10
_FEWEST_POINTS = 8  # fewer may agree by chance
_MOST_ARGUMENTS = 8  # of one table in one call of the function
# A knot closer than this share of its row to a limit or a point stands for it, and would leave a sliver beside it.
_SLIVER = 1e-6

Scale = tuple[Callable[[Any], Any], Callable[[Any], Any]]  # a function and its inverse
_SCALES: tuple[Scale, ...] = (np.positive, np.positive), (np.log, np.exp)


def knots_of(calls: list[TableCall], x: Doubles) -> list[Doubles]:
    """Ascending lists, from the calls that a function made when it was given x."""
    found = []
    for knots in {id(knots): knots for knots, _ in calls}.values():
        arguments = [argument for own, argument in calls if own is knots]
        whole = [argument for argument in arguments if argument.shape == x.shape]
        others = [argument for argument in whole if not np.array_equal(argument, x)]
        if len(others) < len(whole) or (not whole and _are_among(arguments, x)):
            found.append(knots)
        # Each side of 0 by itself, for the sake of |x| and x**2.
        for argument, sign in itertools.product(others[:_MOST_ARGUMENTS], (-1, 1)):
            side = sign * x > 0
            distances = _mapped(knots, sign * x[side], argument[side])
            found += [np.unique(sign * distances)] if distances.size else []
    return found


def _are_among(arguments: list[Doubles], x: Doubles) -> bool:
    """As from code for one x, or under a mask."""
    values = np.unique(np.concatenate(arguments, axis=None))
    return bool(np.isin(values, x).sum() >= max(_FEWEST_POINTS, values.size / 2))


def _mapped(knots: Doubles, x: Doubles, argument: Doubles) -> Doubles:
    """The x >= 0 at which the argument meets the knots, if it is like a x + b, a log x + b, b x**a or b exp(a x)."""
    _, first, counts = np.unique(argument, return_index=True, return_counts=True)
    # The extremes may have been clipped, and a common value may stand in for x beyond the table.
    inner = first[1:-1][counts[1:-1] <= 2]
    if inner.size >= _FEWEST_POINTS:
        for (of_argument, _), (of_x, to_x) in itertools.product(_SCALES, _SCALES):
            s, t = of_x(x[inner]), of_argument(argument[inner])
            # Measured from the point nearest to 0, small knots keep their digits.
            near = np.abs(s).argmin()
            far = np.abs(s - s[near]).argmax()
            slope = (t[far] - t[near]) / (s[far] - s[near])
            if np.abs(t - t[near] - slope * (s - s[near])).max() < _STRAIGHT * np.ptp(t) < np.inf:
                places: Doubles = to_x(s[near] + (of_argument(knots) - t[near]) / slope)
                return places[(places >= 0) & (places < np.inf)]
    return np.empty(0)


def as_seams(lists: list[Doubles], breaks: Doubles) -> Doubles:
    """One ascending list. `breaks` are the limits and points."""
    seams = np.empty(0)
    for knots in lists:
        taken = np.union1d(seams, np.r_[-np.inf, 0, breaks, np.inf])
        after = np.searchsorted(taken, knots)
        distance = np.minimum(taken[after] - knots, knots - taken[after - 1])
        width = np.gradient(knots) if knots.size > 1 else np.abs(knots)
        seams = np.union1d(seams, knots[(distance == 0) | (distance > _SLIVER * width)])
    return seams
