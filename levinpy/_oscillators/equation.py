"""The solution of the user's own equation y'' + q(x) y = 0, as a special function."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import levinpy._kernel as _kernel
from levinpy._oscillators.special import SpecialFunction, real_array
from levinpy._status import LevinWarning

Coefficient = Callable[[NDArray[np.float64]], ArrayLike]

_NOT_FINITE = 3  # levin_not_finite

# A plain value carries no error with it, so one that is worse than this share of its size gets a warning.
_DOUBTFUL = 1e-4


class EquationSolution(SpecialFunction):
    """y on [a, b], with y = amplitude * sin(phase).

    The phase increases, and is at most pi in size at x0. Both parts are smooth, except that they may jump inside a
    barrier between two wells and beside a feature of q that reflects waves. Where y decays, the amplitude still grows:
    call the solution itself there, as the product keeps only absolute accuracy.
    """

    def __init__(self, address: int, definition: tuple[Coefficient, float, float, float, float, float]) -> None:
        super().__init__(address)
        self._definition = definition
        self.q = definition[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return solve_equation, self._definition

    def values_or_warn(self, x: ArrayLike, stacklevel: int) -> NDArray[Any]:
        values, errors = self.with_errors(x)
        doubtful = errors > _DOUBTFUL * np.abs(values)
        if doubtful.any():
            there = np.asarray(x)[doubtful]
            # Near a zero of an oscillation it is the amplitude that counts.
            lost = errors[doubtful] > _DOUBTFUL * self.amplitude(there)
            lost |= (np.asarray(self.q(there)) < 0) & (values[doubtful] != 0)
            if lost.any():
                warnings.warn(
                    f"The solution has few correct digits at {there[lost][0]}: its initial values determine it "
                    "poorly there. Give them at the end where it is smallest.",
                    LevinWarning,
                    stacklevel=stacklevel + 1,
                )
        return values

    def amplitude(self, x: ArrayLike) -> NDArray[np.float64]:
        return self._polar(x)[0]

    def phase(self, x: ArrayLike) -> NDArray[np.float64]:
        return self._polar(x)[1]

    def _polar(self, x: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        points = self._checked(x)
        if points.size == 0:
            return np.empty(points.shape), np.empty(points.shape)
        amplitude, phase = _kernel.equation_polar(self.address, points.ravel())
        return amplitude.reshape(points.shape), phase.reshape(points.shape)


def solve_equation(q: Coefficient, a: float, b: float, x0: float, y0: float, dy0: float) -> EquationSolution:
    """Solve y'' + q(x) y = 0 on [a, b] with y(x0) = y0 and y'(x0) = dy0.

    q is called a few times, each with a fresh 1-D float64 array, and returns real values of that shape or a scalar.
    """
    if not callable(q):
        raise TypeError(f"q must be callable, not {type(q).__name__}")
    a, b, x0, y0, dy0 = map(_finite_number, ("a", "b", "x0", "y0", "dy0"), (a, b, x0, y0, dy0))
    if not 0 < b - a < math.inf:
        raise ValueError(f"a must be less than b, by a finite amount, but they are {a!r} and {b!r}")
    if not a <= x0 <= b:
        raise ValueError(f"x0={x0!r} is outside the interval [{a!r}, {b!r}]")

    sampler, wanted, _ = _kernel.sampler_new(a, b, x0)
    try:
        _resolve(q, sampler, wanted)
        address, status, trouble = _kernel.equation_new(sampler, x0, y0, dy0)
    finally:
        _kernel.sampler_free(sampler)
    if status != 0:
        raise ValueError(
            f"q has too many turning points, kinks or jumps, or is too large to follow in double precision, "
            f"from x={trouble!r} on; solve on a shorter interval"
        )
    return EquationSolution(address, (q, a, b, x0, y0, dy0))


def _resolve(q: Coefficient, sampler: int, wanted: int) -> None:
    """Answer the kernel's requests for values of q until it has a series for it."""
    while wanted:
        values = real_array("q(x)", q(_kernel.sampler_nodes(sampler, wanted)))
        if values.shape not in ((), (wanted,)):
            raise ValueError(f"q must return a scalar or the shape of x, {(wanted,)}, not {values.shape}")
        wanted, status, trouble = _kernel.sampler_accept(sampler, np.broadcast_to(values, wanted))
        if status == _NOT_FINITE:
            raise ValueError(f"q is not finite at x={trouble!r}; it must be finite on all of [a, b], ends included")
        if status != 0:
            raise ValueError(
                f"q could not be resolved near x={trouble!r}: it is noisy, singular, or varies too often; "
                f"smooth it, or solve on a shorter interval"
            )


def _finite_number(name: str, value: ArrayLike) -> float:
    number = real_array(name, value)
    if number.ndim != 0 or not np.isfinite(number):
        raise ValueError(f"{name} must be one finite number, not {value!r}")
    return float(number)
