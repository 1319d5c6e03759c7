"""The entry point for double integrals."""

import numbers
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from levinpy import _arguments
from levinpy._arguments import MISSING, NO_POINTS
from levinpy._driver.batch import Answers, Batch
from levinpy._driver.broadcast import broadcast_shape, named_arrays, solve_arrays
from levinpy._driver.loop import _has_real_form as has_real_form
from levinpy._driver.loop import as_result
from levinpy._driver.workers import check_workers
from levinpy._functions.spread import is_spread
from levinpy._numbers import as_flag
from levinpy._oscillators.algebra import KIND_POLE, Oscillator
from levinpy._plane.loop import integrate
from levinpy._result import Result
from levinpy._status import LevinWarning, Status

DEFAULT_MAX_CELLS = 40_000


def quad2d(
    f: Callable[..., Any] | complex,
    w: Oscillator | Callable[..., Any] | None,
    a: ArrayLike,
    b: ArrayLike,
    c: ArrayLike | Callable[..., Any],
    d: ArrayLike | Callable[..., Any] = MISSING,
    *,
    args: Any = (),
    atol: float | None = None,
    rtol: float | None = None,
    max_panels: int = DEFAULT_MAX_CELLS,
    workers: int | Callable[..., Any] = 1,
    progress: bool = False,
    trace: bool = True,
) -> Result:
    """The integral of f(x, y) w(x, y) dy dx, for x from a to b and y from c to d.

    Args:
        f: a function of (x, y), or a number. It gets two 1-D arrays of one length, and returns what `quad`'s f may.
            One that takes only scalars works too.
        w: an oscillator whose functions take (x, y), such as `cos(lambda x, y: x * y, scale=1e6)`; a function g,
            meaning exp(i g(x, y)); or None, meaning 1. A factor without a function is one of x.
        a, b: the limits of x, in either order. They may be infinite.
        c, d: the limits of y: numbers, which may be infinite, or functions of x.
        args: passed on to f, to every function inside w, and to a limit that cannot be called with x alone.
        max_panels: the most cells that one integral may use. It bounds time and memory.
        atol, rtol, workers, progress, trace: as for `quad`.

    Arrays in the limits, args, scales and orders broadcast; the result has that shape, followed by f's own.

    Returns:
        A `Result`, as from `quad`.

    Examples:
        A plane wave over the unit disc gives 2 pi J1(k) / k:

        >>> top = lambda x: np.sqrt(1 - x * x)
        >>> wave = lp.cos(lambda x, y: 0.6 * x + 0.8 * y, scale=1e4)
        >>> print(f"{lp.quad2d(1, wave, -1, 1, lambda x: -top(x), top).integral:.6e}")
        2.291761e-06
    """
    if d is MISSING:
        if isinstance(w, numbers.Real):
            raise TypeError("the oscillator w comes before the limits; with none, call quad2d(f, None, a, b, c, d)")
        raise TypeError("quad2d(f, w, a, b, c, d) is missing the limit d")
    result = solve2d(
        f, w, a, b, c, d, args=args, atol=atol, rtol=rtol, max_panels=max_panels, workers=workers, progress=progress,
        trace=trace,
    )  # fmt: skip
    if result._has_failed():
        if result.status is Status.OUTSIDE_DOMAIN:
            raise ValueError(f"{result.message} w = {w!r}")
        warnings.warn(result.message, LevinWarning, stacklevel=2)
    return result


_arguments.show_as_required(quad2d, "d")


def solve2d(
    f: Any,
    w: Any,
    a: Any,
    b: Any,
    c: Any,
    d: Any,
    *,
    args: Any = (),
    atol: float | None = None,
    rtol: float | None = None,
    max_panels: int = DEFAULT_MAX_CELLS,
    workers: int | Callable[..., Any] = 1,
    progress: bool = False,
    trace: bool = True,
) -> Result:
    """`quad2d` without the warning."""
    f, w = _check_integrand(f, w)
    if callable(a) or callable(b):
        raise TypeError("the limits a and b of x must be numbers; only c and d may be functions of x")
    a, b = np.asarray(_arguments.check_limit("a", a)), np.asarray(_arguments.check_limit("b", b))
    c, d = (it if callable(it) else _arguments.check_limit(name, it) for name, it in (("c", c), ("d", d)))
    args = args if isinstance(args, tuple) else (args,)
    options = _arguments.check_options(atol, rtol, False, "auto", max_panels, True)
    crew = check_workers(workers, progress)

    call = Batch(f, w, args, a, b, 1, NO_POINTS, NO_POINTS, options, as_flag("trace", trace))
    arrays = named_arrays(call) | {name: it for name, it in (("c", c), ("d", d)) if is_spread(it)}
    call = call._replace(args=(c, d, *args))
    shape = broadcast_shape(arrays) if arrays else ()
    if 0 in shape:
        answers = _no_answers(w, shape)
    elif arrays:
        answers = solve_arrays(call, shape, crew, integrate)
    else:
        answers = integrate(call._replace(a=a.reshape(1), b=b.reshape(1)))
    return as_result(answers, shape, (f, w, call.args))


def _check_integrand(f: Any, w: Any) -> tuple[Callable[..., Any], Oscillator]:
    if not (w is None or callable(w)):
        raise TypeError(f"w must be an oscillator, a phase function or None, not {w!r}: quad2d(f, w, a, b, c, d)")
    w = _arguments.check_w(w)
    if any(factor.kind == KIND_POLE for factor in w._factors):
        raise ValueError("quad2d takes no principal values, so w may not hold cauchy(...)")
    return _arguments.check_f(f), w


def _no_answers(w: Oscillator, shape: tuple[int, ...]) -> Answers:
    full = (*shape, 1)
    integral = np.empty(full, float if has_real_form(w) else complex)
    return Answers(integral, np.empty(full), np.empty(full, np.int32), np.empty(full), (), 0)
