"""The user's own equation y'' + q(x) y = 0 as an oscillator."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from levinpy._functions.callback import Callback
from levinpy._oscillators.algebra import LONE, Oscillator, argument_of
from levinpy._oscillators.equation import EquationSolution, solve_equation
from levinpy._oscillators.families import Argument, make_factor
from levinpy._oscillators.special import KIND_EQUATION


class OdeSolution(Oscillator):
    """An oscillator that is amplitude(x) * sin(phase(x)).

    Both parts are smooth where q is. Where the solution decays the amplitude still grows, so call the oscillator
    itself there.
    """

    __slots__ = ()

    def amplitude(self, x: ArrayLike, *args: Any) -> Any:
        return self._solution.amplitude(argument_of(self._factors[0], x, args))[()]

    def phase(self, x: ArrayLike, *args: Any) -> Any:
        return self._solution.phase(argument_of(self._factors[0], x, args))[()]

    @property
    def _solution(self) -> EquationSolution:
        solution = self._factors[0].solution
        assert solution is not None
        return solution


class _Coefficient:
    """q as a function of arrays, whether or not the user's takes them."""

    def __init__(self, q: Callable[..., Any]) -> None:
        self._q = q

    def __call__(self, x: NDArray[np.float64]) -> Any:
        with np.errstate(all="ignore"):
            return Callback("q", self._q).values(x, ())


def ode_solution(
    q: Callable[..., Any],
    a: float,
    b: float,
    y0: float,
    dy0: float,
    g: Argument = None,
    *,
    x0: float | None = None,
    scale: ArrayLike = 1.0,
) -> OdeSolution:
    """The solution y(z) of y'' + q(z) y = 0 on a <= z <= b, with y(x0) = y0 and y'(x0) = dy0; x0 defaults to a.

    The cost hardly grows with the size of q, which must be real and finite on [a, b], and may change sign.
    The oscillator has the methods `amplitude` and `phase`.

    >>> y = lp.ode_solution(lambda x: 1e6, 0, np.pi, y0=0, dy0=1e3)  # sin 1000x
    >>> round(lp.quad(1, y**2, 0, np.pi).integral / np.pi, 9)
    0.5
    """
    if not callable(q):
        raise TypeError(f"q must be a function of x, not {q!r}")
    factor = make_factor("ode_solution", KIND_EQUATION, g, scale)
    solution = solve_equation(_Coefficient(q), a, b, a if x0 is None else x0, y0, dy0)
    return OdeSolution((factor._replace(solution=solution),), LONE)
