"""Reads SciPy's arguments, and refuses with SciPy's kind of error what SciPy refuses."""

import functools
import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from levinpy._arguments import DEFAULT_MAX_PANELS, Options, check_options, check_points
from levinpy._functions.compiled import as_compiled

DEFAULT_TOLERANCE = 1.49e-8
DEFAULT_LIMIT = 50
WAVES = ("cos", "sin")
LOGARITHMS = {"alg": (False, False), "alg-loga": (True, False), "alg-logb": (False, True), "alg-log": (True, True)}

_WEIGHTS = (*WAVES, *LOGARITHMS, "cauchy")
_LEAST_EPSREL = 50 * sys.float_info.epsilon
# Panels are laid where QUADPACK lays no subinterval, so a limit that sufficed there must not be taken at its word.
_PANELS_PER_SUBINTERVAL = DEFAULT_MAX_PANELS // DEFAULT_LIMIT


class Tolerance(NamedTuple):
    options: Options
    # If atol is not looser than SciPy's default, the share of an integral above which an error is worth another try.
    wanted_share: float

    def allows(self, error: float, integral: complex) -> bool:
        return error <= max(self.options.atol, self.options.rtol * abs(integral))


def as_real(name: str, value: Any) -> float:
    """An array of one entry passes, as solvers such as `fsolve` give them."""
    if isinstance(value, np.ndarray):
        if value.size != 1:
            raise ValueError(f"{name} must be one number, not of shape {value.shape}; levinpy.quad takes arrays")
        value = value.item()
    try:
        return math.ldexp(value, 0)  # Unlike float(), it takes no string.
    except TypeError:
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}") from None


def check_function(func: Any, args: tuple[Any, ...]) -> tuple[Callable[..., Any], tuple[Any, ...]]:
    """SciPy ignores the args of a compiled function that takes only x."""
    if (compiled := as_compiled(func)) is not None:
        return compiled, tuple(as_real("each of args", arg) for arg in args) if compiled.takes_args else ()
    if not callable(func):
        raise ValueError(f"invalid callable given: func is a {type(func).__name__}")
    return func, args


def check_tolerance(epsabs: Any, epsrel: Any, limit: Any) -> Tolerance:
    return _tolerance(as_real("epsabs", epsabs), as_real("epsrel", epsrel), as_real("limit", limit))


@functools.lru_cache(64)
def _tolerance(epsabs: float, epsrel: float, limit: float) -> Tolerance:
    if not (epsabs > 0 or epsrel >= _LEAST_EPSREL):
        raise ValueError("If 'epsabs'<=0, 'epsrel' must be greater than 50 times the machine epsilon.")
    if not limit >= 1:
        raise ValueError(f"Invalid 'limit' argument: it must be at least 1, but it is {limit:g}.")
    atol, rtol = (min(it, sys.float_info.max) if it > 0 else 0.0 for it in (epsabs, epsrel))
    panels = int(min(max(limit, min(_PANELS_PER_SUBINTERVAL * limit, DEFAULT_MAX_PANELS)), sys.maxsize))
    options = check_options(atol, rtol, False, "auto", panels, True)
    return Tolerance(options, max(rtol, DEFAULT_TOLERANCE) if atol <= DEFAULT_TOLERANCE else math.inf)


DEFAULTS = check_tolerance(DEFAULT_TOLERANCE, DEFAULT_TOLERANCE, DEFAULT_LIMIT)


def check_breaks(points: Any, a: float, b: float, limit: Any) -> NDArray[np.float64]:
    if math.isinf(a) or math.isinf(b):
        raise ValueError("Infinity inputs cannot be used with break points. levinpy.quad takes them on any range.")
    given = np.asarray(list(points) if isinstance(points, set | frozenset) else points, float)
    inside = check_points(given[(a < given) & (given < b)])
    if inside.size >= limit:
        raise ValueError(f"Number of break points ({inside.size}) must be less than 'limit' ({limit}).")
    return inside


def check_weight(weight: Any, a: float, b: float, epsabs: Any, maxp1: Any, limlst: Any) -> None:
    """a is below b."""
    if weight not in _WEIGHTS:
        raise ValueError(f"{weight} not a recognized weighting function: use one of {', '.join(_WEIGHTS)}.")
    is_infinite = math.isinf(a) or math.isinf(b)
    if weight not in WAVES:
        if is_infinite:
            raise ValueError(f"Cannot integrate with this weight ({weight}) over an infinite interval.")
    elif math.isinf(a) and math.isinf(b):
        raise ValueError("Cannot integrate with this weight from -Inf to +Inf. levinpy.quad can.")
    elif maxp1 < 1:
        raise ValueError(f"maxp1 must be >=1, but it is {maxp1}.")
    elif is_infinite and limlst < 3:
        raise ValueError(f"limlst must be >=3, but it is {limlst}.")
    elif is_infinite and epsabs <= 0:
        raise ValueError("A sine or cosine weight on an infinite range must have 'epsabs'>0.")


def check_exponents(wvar: Any) -> tuple[float, float]:
    try:
        alpha, beta = wvar
    except (TypeError, ValueError):
        raise TypeError(f"wvar must be the pair (alpha, beta), not {wvar!r}") from None
    alpha, beta = as_real("alpha", alpha), as_real("beta", beta)
    if alpha <= -1 or beta <= -1:
        raise ValueError(f"wvar parameters (alpha, beta) must both be above -1, but they are {(alpha, beta)}.")
    return alpha, beta
