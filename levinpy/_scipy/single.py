"""One integral in SciPy's terms: its weight, its tolerance, and a function that expects to be given floats."""

import math
import warnings
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from levinpy._arguments import NO_POINTS, Options
from levinpy._driver.batch import Batch
from levinpy._driver.loop import as_result, integrate, integrate_single, is_lone_wave
from levinpy._functions.spread import is_spread
from levinpy._functions.tabulated import as_table
from levinpy._functions.twin import is_formula
from levinpy._oscillators.algebra import ONE, Oscillator
from levinpy._result import Result
from levinpy._scipy import integrands, tries
from levinpy._scipy.arguments import Tolerance
from levinpy._status import Status


class Powers(NamedTuple):
    """The weight (x - a)^alpha (b - x)^beta, and whether the logarithm of each distance joins it."""

    alpha: float
    beta: float
    logarithms: tuple[bool, bool]


class Problem(NamedTuple):
    f: Callable[..., Any]
    args: tuple[Any, ...]
    a: float
    b: float  # above a
    w: Oscillator = ONE
    points: NDArray[np.float64] = NO_POINTS
    powers: Powers | None = None

    def of(self, make: Callable[..., Callable[..., Any]], *details: Any) -> "Problem":
        """With an integrand that is made from f."""
        return self._replace(f=make(integrands.with_args(self.f, self.args), *details), args=())


def solve_real(problem: Problem, tolerance: Tolerance) -> Result:
    result = _solve(problem, tolerance)
    if type(result.integral) is float:
        return result
    # SciPy refuses Python's complex numbers, and warns of NumPy's.
    if not isinstance(problem.f(_inner_point(problem.a, problem.b), *problem.args), np.generic | np.ndarray):
        raise TypeError("func must return a real number, not complex; for a complex one pass complex_func=True")
    warnings.warn("the imaginary part of func is discarded; pass complex_func=True", np.exceptions.ComplexWarning, 3)
    return _part(problem, tolerance, result, integrands.real_part, result.integral.real)


def _inner_point(a: float, b: float) -> float:
    if math.isinf(b):
        return 1.0 if math.isinf(a) else a + max(abs(a) / 2, 1.0)
    return b - max(abs(b) / 2, 1.0) if math.isinf(a) else a / 2 + b / 2


def solve_complex(problem: Problem, tolerance: Tolerance) -> tuple[Result, Result]:
    whole = _solve(problem, tolerance)
    real = _part(problem, tolerance, whole, integrands.real_part, whole.integral.real)
    if type(whole.integral) is float:
        return real, Result(0.0, 0.0, 0, math.nan, 0, None, None)
    return real, _part(problem, tolerance, whole, integrands.imaginary_part, whole.integral.imag)


def _part(problem: Problem, tolerance: Tolerance, whole: Result, take: Callable[..., Any], value: float) -> Result:
    """Each part has its own tolerance and its own verdict. Mostly the complex integral serves for both."""
    if type(whole.integral) is float:
        return whole
    if whole.success and tolerance.allows(whole.error, value):
        return Result(value, whole.error, 0, math.nan, whole.nfev, whole._table, None)
    return tries.after(whole, _solve(problem.of(take), tolerance))


def _solve(problem: Problem, tolerance: Tolerance) -> Result:
    if problem.powers is not None:
        return _with_powers(problem._replace(powers=None), problem.powers, tolerance)
    return tries.in_any_units(_attempt, problem, tolerance)


def _with_powers(problem: Problem, powers: Powers, tolerance: Tolerance) -> Result:
    direct = _solve(problem.of(integrands.with_powers, problem.a, problem.b, *powers), tolerance)
    if direct.status not in (Status.ROUNDOFF, Status.SLOW_CONVERGENCE):
        return direct
    # With an exponent near -1, much of the integral lies between a limit and the next double.
    alpha, beta, logarithms = powers
    ends = (problem.a, problem.b, alpha, beta, logarithms), (problem.b, problem.a, beta, alpha, logarithms[::-1])
    options = tries.spare_options(tolerance)
    one, other = (_attempt(problem.of(integrands.half_with_powers, *it)._replace(a=0.0, b=1.0), options) for it in ends)
    integral, error = one.integral + other.integral, one.error + other.error
    direct.nfev += one.nfev + other.nfev
    agrees = abs(integral - direct.integral) <= error + direct.error
    if not (one.success and other.success and agrees and tolerance.allows(error, integral)):
        return direct
    return Result(integral, error, 0, math.nan, direct.nfev, np.concatenate((one.panels, other.panels)), None)  # type: ignore[arg-type]


def _attempt(problem: Problem, options: Options) -> Result:
    f, args = problem[:2]
    if args and any(map(is_spread, args)):
        f, args = integrands.with_args(f, args), ()
    if is_formula(f, args) or (not args and as_table(f) is not None):
        return _integrate(f, args, problem, options, True)
    return tries.by_its_manners(lambda it, *how: _integrate(it, args, problem, *how), f, args, options, avoids=True)


def _integrate(f: Any, args: tuple[Any, ...], problem: Problem, options: Options, trace: bool) -> Result:
    _, _, a, b, w, points, _ = problem
    table = None if args or type(f) is FunctionType else as_table(f)
    if table is None and points is NO_POINTS and is_lone_wave(w):
        result = integrate_single((f, w, args), a, b, options, trace)
    else:
        knots = NO_POINTS if table is None else table._knots_for(a, b)
        trace = trace and table is None
        batch = Batch(table or f, w, args, np.array([a]), np.array([b]), 1, points, knots, options, trace)
        result = as_result(integrate(batch), (), None)
    return tries.as_number(result) if type(result.integral) is np.ndarray else result
