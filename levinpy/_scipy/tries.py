"""The tries that one integral gets, in one dimension or two, so that a program written for SciPy meets no surprise."""

from collections.abc import Callable
from typing import Any

from levinpy._arguments import Options
from levinpy._functions.callback import Sheltered
from levinpy._functions.habits import ACTS, GATHERS, manners_of
from levinpy._result import Result
from levinpy._scipy.arguments import Tolerance
from levinpy._status import Status

# Panels for a function that would notice being traced, before it is: several times what SciPy's default limit resolves.
_UNTRACED_BUDGET = 200
# Panels for getting more than was asked.
_SPARE_BUDGET = 1000

_IMPRECISE = (Status.PANEL_LIMIT, Status.ROUNDOFF, Status.PHASE_LOST)  # failures that still have an honest error
_DIVERGENT = (Status.DIVERGES_AT_A, Status.DIVERGES_AT_B, Status.DIVERGES_INSIDE)


def in_any_units(attempt: Callable[[Any, Options], Result], problem: Any, tolerance: Tolerance) -> Result:
    result = attempt(problem, tolerance.options)
    if result._status or not result.error > tolerance.wanted_share * abs(result.integral):
        return result
    # Only epsabs let it pass. In small units that would be any answer, so aim as with no tolerance.
    finer = attempt(problem, spare_options(tolerance))
    if finer.status in _DIVERGENT:
        return after(result, finer)
    if finer.status is Status.PANEL_LIMIT and abs(finer.integral - result.integral) > finer.error + result.error:
        # Either may have missed some mass, so the whole budget decides.
        return after(after(result, finer), attempt(problem, tolerance.options._replace(atol=0.0, rtol=0.0)))
    if not (finer.error < result.error and (finer.success or finer.status in _IMPRECISE)):
        return after(finer, result)
    finer._status = 0
    return after(result, finer)


def by_its_manners(
    run: Callable[[Sheltered, Options, bool], Result], f: Any, args: tuple[Any, ...], options: Options, avoids: bool
) -> Result:
    """f gets floats if its code could tell them from an array. A sum or an index is left to the usual checks.

    `avoids` is whether f is kept from the limits.
    """
    manners = manners_of(f, *args)
    sheltered = Sheltered(f, args, needs_floats=bool(manners & ~GATHERS), avoids_limits=avoids)
    if not manners & ACTS:
        return run(sheltered, options, True)
    untraced = run(sheltered, _within(options, _UNTRACED_BUDGET), False)
    may_gain = untraced._status == Status.PANEL_LIMIT or (untraced._status and untraced._findings[1])
    return after(untraced, run(sheltered, options, True)) if may_gain else untraced


def spare_options(tolerance: Tolerance) -> Options:
    return _within(tolerance.options._replace(atol=0.0, rtol=0.0), _SPARE_BUDGET)


def _within(options: Options, panels: int) -> Options:
    return options._replace(max_panels=min(options.max_panels, panels))


def after(earlier: Result, result: Result) -> Result:
    result.nfev += earlier.nfev
    return result


def as_number(result: Result) -> Result:
    """An array of one entry counts as a number."""
    if result.integral.size != 1:
        raise TypeError(f"func must return one number, not shape {result.integral.shape}; levinpy.quad takes arrays")
    numbers = result.integral, result.error, result._status, result._trouble_at
    integral, error, status, trouble_at = (it.item() for it in numbers)
    return Result(integral, error, status, trouble_at, result.nfev, result._table, None, result._findings)
