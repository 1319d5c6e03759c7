"""The one entry point."""

from collections.abc import Callable
from types import FunctionType
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from levinpy import _arguments
from levinpy._arguments import DEFAULT_MAX_PANELS, NO_POINTS
from levinpy._driver.batch import Batch
from levinpy._driver.broadcast import broadcast_shape, named_arrays, solve_arrays
from levinpy._driver.loop import as_result, integrate, integrate_single, is_lone_wave
from levinpy._driver.workers import SERIAL, Workers, check_workers
from levinpy._functions.callback import is_spread
from levinpy._functions.tabulated import as_table
from levinpy._numbers import as_flag
from levinpy._oscillators.algebra import Oscillator
from levinpy._result import Result
from levinpy._status import Status, warn_the_caller

_LONG_TABLE = 1000  # rows, which take longer to read than a chunk takes to start


def quad(
    f: Callable[..., Any] | complex,
    w: Oscillator | Callable[..., Any] | None,
    a: ArrayLike,
    b: ArrayLike = _arguments.MISSING,
    *,
    args: Any = (),
    atol: float | None = None,
    rtol: float | None = None,
    points: ArrayLike | None = None,
    regularize: bool = False,
    method: Literal["auto", "paper", "paper-svd"] = "auto",
    max_panels: int = DEFAULT_MAX_PANELS,
    workers: int | Callable[..., Any] = 1,
    progress: bool = False,
    trace: bool = True,
    probe: bool = True,
    principal: bool = False,
) -> Result:
    """The integral of f(x) w(x) from a to b, at a cost that hardly grows with the frequency of w.

    Args:
        f: a function, a number, or `tabulated(x, y)`. A function gets a 1-D array and returns real or complex values
            of that shape, a scalar, or shape (..., n) for several integrands. One that takes only scalars works too.
        w: an oscillator, such as `cos(scale=1e6)`; a function g, meaning exp(i g(x)); or None, meaning 1.
        a, b: the limits, in either order. They may be infinite, and the integrand may be singular at them.
        args: passed on to f and to every function inside w.
        atol, rtol: success means error <= max(atol, rtol * abs(integral)). With neither, the aim is a relative
            error of 1e-12, or the floor that rounding sets if that is higher.
        points: where the integrand is singular, jumps, or has a feature too narrow to be found.
        regularize: give the Abel value where the integrand oscillates at infinity without dying away.
        method: "auto", or the published algorithm with QR ("paper") or the SVD ("paper-svd"), which can be wrong
            without notice.
        max_panels: the most panels that one integral may use.
        workers: the number of threads for a broadcast call (-1 for all cores), or a function like `map`.
        progress: show a progress bar; needs tqdm.
        trace: look inside f for oscillators, if it is seen to oscillate. False never does.
        probe: search for narrow features. False saves most evaluations of a costly f that has none.
        principal: find the simple poles of f, and take principal values there. For a known pole, see `cauchy`.

    Arrays in a, b, args, scales and orders broadcast; the result has that shape, followed by f's own.

    Returns:
        A `Result`, which unpacks as (integral, error). After a failure it holds the best value, `success` is
        False, and a `LevinWarning` says what happened.

    >>> value, error = lp.quad(lambda x: np.sin(1e6 * x) / x, None, 0, np.inf)  # as typed
    >>> round(value / np.pi, 12), error < 1e-12
    (0.5, True)
    >>> lp.quad(lambda x: np.exp(-x), lp.cos(scale=[1, 2, 3]), 0, np.inf).integral.round(12)  # split, three at once
    array([0.5, 0.2, 0.1])
    """
    if b is _arguments.MISSING:
        raise _arguments.wrong_order(w, a)
    table = None
    if type(f) is not FunctionType:
        table = as_table(f)
        f = table or _arguments.check_f(f)
    if type(w) is not Oscillator:
        w = _arguments.check_w(w)
    a = _arguments.check_limit("a", a)
    b = _arguments.check_limit("b", b)
    if not isinstance(args, tuple):
        args = (args,)
    try:
        options = _arguments.known_options(atol, rtol, regularize, method, max_panels, probe, principal)
    except TypeError:
        options = None
    options = options or _arguments.check_options(atol, rtol, regularize, method, max_panels, probe, principal)
    if method != "auto":
        w = _arguments.check_published(w, a, b)
    if trace is not True or table is not None or method != "auto":
        trace = as_flag("trace", trace) and table is None and method == "auto"
    crew = SERIAL if type(workers) is int and workers == 1 and not progress else check_workers(workers, progress)

    if (
        is_lone_wave(w)
        and type(a) is float
        and type(b) is float
        and a != b
        and points is None
        and table is None
        and not principal
        and not (args and any(map(is_spread, args)))
    ):
        result = integrate_single((f, w, args), a, b, options, trace)
    else:
        breaks = NO_POINTS if points is None else _arguments.check_points(points)
        knots = NO_POINTS if table is None else table._knots_for(a, b)
        if args and table is not None and all(factor.g is None for factor in w._factors):
            table._refuse_args()
        result = _solve(Batch(f, w, args, np.asarray(a), np.asarray(b), 1, breaks, knots, options, trace), crew)

    if result._has_failed():
        if result.status is Status.OUTSIDE_DOMAIN:
            raise ValueError(f"{result.message} w = {w!r}")
        warn_the_caller(result.message)
    return result


_arguments.show_as_required(quad, "b")


def _solve(call: Batch, crew: Workers) -> Result:
    integrand = call.f, call.w, call.args
    if arrays := named_arrays(call):
        shape = broadcast_shape(arrays)
        if call.seams.size > _LONG_TABLE and not any(map(is_spread, (call.a, call.b, *call.args))):
            crew = crew._replace(is_coarse=True)
        return as_result(solve_arrays(call, shape, crew), shape, integrand)
    return as_result(integrate(call._replace(a=call.a.reshape(1), b=call.b.reshape(1))), (), integrand)
