"""The one entry point."""

import warnings
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from levinpy import _arguments
from levinpy._arguments import DEFAULT_MAX_PANELS, DEFAULT_OPTIONS, NO_POINTS
from levinpy._callables import is_spread
from levinpy._driver import Answers, Batch, integrate, integrate_single
from levinpy._oscillator import KIND_SIN, LONE, Oscillator
from levinpy._result import Result
from levinpy._status import LevinWarning, Status


def quad(
    f: Callable[..., Any] | complex,
    w: Oscillator | Callable[..., Any] | None,
    a: ArrayLike,
    b: ArrayLike,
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

    Arrays in a, b, args, scales and orders broadcast; the result has that shape, followed by f's own.

    Returns:
        A `Result`, which unpacks as (integral, error). After a failure it holds the best value, `success` is
        False, and a `LevinWarning` says what happened.
    """
    f = _arguments.check_f(f)
    w = _arguments.check_w(w)
    a = _arguments.check_limit("a", a)
    b = _arguments.check_limit("b", b)
    if type(args) is not tuple:
        args = args if isinstance(args, tuple) else (args,)
    options = DEFAULT_OPTIONS
    if not (atol is None and rtol is None and regularize is False and method == "auto" and max_panels is DEFAULT_MAX_PANELS):
        options = _arguments.check_options(atol, rtol, regularize, method, max_panels)
        if options.is_published:
            w = _arguments.check_published(w, a, b)

    outcome: Result | Answers
    if w._terms is LONE and w._factors[0].kind <= KIND_SIN and points is None and a != b:
        outcome = integrate_single(f, w, a, b, args, options)
    else:
        outcome = integrate(Batch(f, w, np.array([a]), np.array([b]), args, 1, NO_POINTS if points is None else _arguments.check_points(points), NO_POINTS, options))
    if isinstance(outcome, Answers):
        v = outcome.integral.item()
        outcome = Result(v.real if outcome.is_real else v, outcome.error.item(), outcome.status.item(), outcome.trouble_at.item(), outcome.nfev, outcome.table, None)
    if outcome._status:
        warnings.warn(outcome.message, LevinWarning, stacklevel=2)
    return outcome
