"""Points at which a function raised. Each counts as NaN, until the integral turns out to need it."""

import math
import re
from collections.abc import Collection, Iterator
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

# These are about the machine and not about the point.
NEVER_HOLES = (MemoryError, OSError)

_REACH = 256.0  # into an infinite side; beyond it a formula may well break down
_MARGIN = 1e-4  # around a special point, where a formula cancels and the probes are dense enough to judge
_STRETCH = 1e-6  # no rounding error makes a hole this wide
_FADED = 1e-10  # of the largest mass
_NEAR_ZERO = 1e-7  # below this x*x is lost beside 1
_MOST_SUSPECTS = 16  # in one batch
_MOST_KEPT = 4096  # exceptions, each of which holds its frames


class Holes:
    __slots__ = ("_lost", "_name", "_peak", "_special_points", "errors")

    def __init__(self, name: str, special_points: Collection[float]) -> None:
        self._name = name
        self._special_points = special_points
        self.errors: dict[float, Exception] = {}
        self._lost: list[NDArray[np.float64]] = []  # where the value was not finite, holes included
        self._peak = 0.0

    def add(self, point: float, error: Exception) -> None:
        """Raises the error if it can be no hole. Outside an integration, few can."""
        is_lost_value = type(error) is OverflowError or (abs(point) < _NEAR_ZERO and _is_maths(error))
        if isinstance(error, NEVER_HOLES) or not (self._special_points or is_lost_value):
            self.pass_on(point, error)
        if len(self.errors) >= _MOST_KEPT:
            error.__traceback__ = error.__context__ = None
        self.errors[point] = error

    def note_values(self, x: NDArray[np.float64], values: NDArray[Any]) -> None:
        self._lost.append(x[~np.isfinite(values).reshape(-1, x.size).all(axis=0)])

    def raise_if_blamed(self, point: float) -> None:
        """The kernel names a panel's middle or edge, so the nearest lost value is the cause, if it is near at all."""
        if not self.errors or math.isnan(point):
            return
        lost = np.unique(np.concatenate([*self._lost, list(self.errors)]))
        nearest = lost[np.argsort(np.abs(lost - point) if math.isfinite(point) else -lost * np.sign(point))[:4]]
        hole = float(nearest[0])
        if hole in self.errors and abs(hole - point) <= max(abs(point) / 2, np.ptp(nearest)):
            self.raise_at(hole)

    def raise_at(self, hole: float) -> None:
        """An overflow stays a failed result, as it is in NumPy code."""
        if type(self.errors[hole]) is not OverflowError:
            self.pass_on(hole, self.errors[hole])

    def pass_on(self, point: float, error: Exception) -> NoReturn:
        add_note(error, f"{self._name} raised this at x = {point!r}")
        raise error

    def suspects(
        self, x: NDArray[np.float64], values: NDArray[Any], raised: NDArray[np.bool_]
    ) -> Iterator[tuple[int, float]]:
        """Holes that are a bug if the function also raises a step away, as pairs of node and step.

        The kernel forgives a lone NaN, and NaN far out beside zeros, which it takes for underflow.
        """
        if not self._special_points:
            return
        anchors = np.array(sorted(filter(math.isfinite, self._special_points)) or [0.0])
        above = np.searchsorted(anchors, x).clip(max=anchors.size - 1)
        distances = np.minimum(np.abs(x - anchors[above]), np.abs(x - anchors[(above - 1).clip(min=0)]))
        masses = np.abs(values).reshape(-1, x.size).max(axis=0, initial=0) * distances
        defined, heard = np.flatnonzero(masses < math.inf), np.flatnonzero((masses > 0) & (masses < math.inf))
        self._peak = max(self._peak, masses[heard].max(initial=0))

        low, high = self._window()
        scales = np.minimum(high - low, np.maximum(np.abs(x), 1))
        nodes = np.flatnonzero(raised & (distances > _MARGIN * scales))
        for node in nodes[:: 1 + nodes.size // _MOST_SUSPECTS].tolist() if defined.size else ():
            point, gaps = x.item(node), np.abs(x - x[node])
            is_maths = _is_maths(self.errors[point])
            if heard.size:
                has_faded = masses[heard[gaps[heard].argmin()]] < _FADED * self._peak
            else:
                has_faded = is_maths or self._peak > 0
            is_beside_zeros = masses[defined[gaps[defined].argmin()]] == 0
            if not has_faded and (low <= point <= high or (is_beside_zeros and not is_maths)):
                yield node, _STRETCH * scales.item(node)

    def inner_points(self) -> list[float]:
        """Some points of the range, if there is only one range."""
        if len(set(self._special_points)) != 2:
            return []
        low, high = self._window()
        return [low + (high - low) * share for share in (0.382, 0.618, 0.382 / _REACH, 1 - 0.382 / _REACH)]

    def _window(self) -> tuple[float, float]:
        finite = [point for point in self._special_points if math.isfinite(point)] or [0.0]
        return (
            min(finite) - _REACH * (-math.inf in self._special_points),
            max(finite) + _REACH * (math.inf in self._special_points),
        )


def add_note(error: Exception, note: str) -> None:
    """What `error.add_note` does from Python 3.11 on."""
    notes = vars(error).setdefault("__notes__", [])
    if note not in notes:
        notes.append(note)


def _is_maths(error: Exception) -> bool:
    """Where NumPy would return inf or NaN, the math module raises."""
    return isinstance(error, ArithmeticError) or bool(re.match("math domain|expected a", str(error)))
