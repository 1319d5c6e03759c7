"""SciPy's `quad` and `dblquad`, computed by levinpy. A program adopts them by changing its import."""

import math
import warnings
from typing import Any

from scipy.integrate import IntegrationWarning

from levinpy._oscillators import families
from levinpy._scipy import arguments, integrands, report
from levinpy._scipy.arguments import DEFAULT_LIMIT, DEFAULT_TOLERANCE, as_real
from levinpy._scipy.double import DoubleProblem, solve_double
from levinpy._scipy.single import Powers, Problem, solve_complex, solve_real

__all__ = ["IntegrationWarning", "dblquad", "quad"]


def quad(
    func: Any,
    a: Any,
    b: Any,
    args: Any = (),
    full_output: int = 0,
    epsabs: float = DEFAULT_TOLERANCE,
    epsrel: float = DEFAULT_TOLERANCE,
    limit: int = DEFAULT_LIMIT,
    points: Any = None,
    weight: str | None = None,
    wvar: Any = None,
    wopts: Any = None,
    maxp1: int = 50,
    limlst: int = 50,
    complex_func: bool = False,
) -> Any:
    """The integral of func(x, *args) from a to b, called as `scipy.integrate.quad` is. Oscillators in func are found.

    Args:
        func: a function of one float, or compiled code: a `LowLevelCallable`, a ctypes function or a Numba cfunc.
        a, b: the limits, in either order. They may be infinite.
        args: passed on to func as they are; arrays do not broadcast.
        full_output: also return `infodict`, and after a failure the message, in the place of the warning.
        epsabs, epsrel: success means abserr <= max(epsabs, epsrel * abs(y)).
        limit: sets the budget: 2,000 panels for each subinterval up to 100,000, and never fewer than `limit`.
        points: where the integrand is singular, jumps, or has a feature too narrow to be found.
        weight, wvar: "cos" or "sin" of wvar * x; "cauchy", the principal value with 1/(x - wvar); "alg", which is
            (x - a)**alpha * (b - x)**beta for wvar = (alpha, beta); or that times log(x - a) ("alg-loga"),
            log(b - x) ("alg-logb") or both ("alg-log").
        wopts, maxp1, limlst: size QUADPACK's work arrays, and have no effect here.
        complex_func: func is complex. y and abserr are then complex, with the numbers of each part.

    Returns:
        (y, abserr), where abserr bounds the error. A failure gives an `IntegrationWarning`. `infodict` holds "neval",
        the number of points at which func was evaluated, and "last", the number of panels.

    >>> import math
    >>> from levinpy.integrate import quad
    >>> y, abserr = quad(lambda x: math.sin(1e6 * x) / x, 0, math.inf)
    >>> round(y / math.pi, 10)
    0.5
    """
    a, b = a if type(a) is float else as_real("a", a), b if type(b) is float else as_real("b", b)
    if a == b:
        return report.empty_range(full_output, complex_func)
    sign = 1.0
    if b < a:
        sign, a, b = -1.0, b, a
    func, args = arguments.check_function(func, args if isinstance(args, tuple) else (args,))
    is_default = epsabs is epsrel is DEFAULT_TOLERANCE and limit is DEFAULT_LIMIT
    tolerance = arguments.DEFAULTS if is_default else arguments.check_tolerance(epsabs, epsrel, limit)
    problem: Problem | None = Problem(func, args, a, b)
    is_fourier = False
    if weight is not None:
        if points is not None:
            warnings.warn("Break points cannot be specified with a weight; they are ignored.", IntegrationWarning, 2)
        arguments.check_weight(weight, a, b, epsabs, maxp1, limlst)
        problem = _weighted(Problem(func, args, a, b), weight, wvar)
        is_fourier = math.isinf(a) or math.isinf(b)
        if is_fourier and epsabs < DEFAULT_TOLERANCE:  # QUADPACK reads no epsrel here, so it may not have been set.
            tolerance = arguments.check_tolerance(epsabs, 0.0, limit)
    elif points is not None:
        problem = Problem(func, args, a, b, points=arguments.check_breaks(points, a, b, limit))

    if problem is None or not a < b:
        parts = (report.not_a_number(),) * (2 if complex_func else 1)
    elif complex_func:
        parts = solve_complex(problem, tolerance)
    else:
        result = solve_real(problem, tolerance)
        if not (result._status or full_output):
            return sign * result.integral, result.error
        parts = (result,)
    return report.returned(parts, sign, full_output, is_fourier)


def dblquad(
    func: Any,
    a: Any,
    b: Any,
    gfun: Any,
    hfun: Any,
    args: Any = (),
    epsabs: float = DEFAULT_TOLERANCE,
    epsrel: float = DEFAULT_TOLERANCE,
) -> tuple[float, float]:
    """The integral of func(y, x, *args) dy dx, called as `scipy.integrate.dblquad` is. Oscillators in func are found.

    Args:
        func: a function of two floats, y first, or compiled code of the signature (int n, double *xx).
        a, b: the limits of x, in either order. They may be infinite.
        gfun, hfun: the limits of y: numbers, or functions of x.
        args: passed on to func as they are.
        epsabs, epsrel: success means abserr <= max(epsabs, epsrel * abs(integral)), for the whole integral.

    Returns:
        (integral, abserr), where abserr bounds the error. A failure gives an `IntegrationWarning`.

    >>> import math
    >>> from levinpy.integrate import dblquad
    >>> y, abserr = dblquad(lambda y, x: math.cos(1e4 * (x - y)), 0, 1, 0, lambda x: x)
    >>> round(y * 1e8 / (1 - math.cos(1e4)), 6)
    1.0
    """
    a, b, args = as_real("a", a), as_real("b", b), tuple(args)
    c, d = (it if callable(it) else as_real(name, it) for name, it in (("gfun", gfun), ("hfun", hfun)))
    if a == b or c == d:
        return 0.0, 0.0
    f = integrands.with_x_first(*arguments.check_function(func, args))
    tolerance = arguments.check_tolerance(epsabs, epsrel, DEFAULT_LIMIT)
    has_nan = any(it != it for it in (a, b, c, d))
    result = report.not_a_number() if has_nan else solve_double(DoubleProblem(f, (a, b, c, d)), tolerance)
    integral, error = report.returned((result,), 1.0, False, False)
    return integral, error


def _weighted(problem: Problem, weight: str, wvar: Any) -> Problem | None:
    """None if the weight is not a number."""
    if weight in arguments.LOGARITHMS:
        alpha, beta = arguments.check_exponents(wvar)
        powers = Powers(alpha, beta, arguments.LOGARITHMS[weight])
        return problem._replace(powers=powers) if math.isfinite(alpha + beta) else None
    wvar = as_real("wvar", wvar)
    if not math.isfinite(wvar):
        return None
    if weight in arguments.WAVES:
        return problem._replace(w=(families.cos if weight == "cos" else families.sin)(scale=wvar))
    if wvar in (problem.a, problem.b):
        raise ValueError(f"Parameter 'wvar' must not equal a limit, where there is no principal value: it is {wvar}.")
    return problem._replace(w=families.cauchy(wvar))
