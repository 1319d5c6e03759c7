"""Run one problem through levinpy and hold the result against the contract."""

import enum
import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import mpmath as mp
import numpy as np

import levinpy as lp

from .problem import DIGITS, Divergent, Number, Problem

_REFERENCE_ERROR = 1e-22  # as a share of the problem's size; a few closed forms drop terms below this


class Verdict(enum.Enum):
    OK = "ok"
    AT_FLOOR = "at rounding floor"
    REFUSED = "refused (allowed)"
    WRONG = "WRONG"
    DIVERGENT_ACCEPTED = "DIVERGENT ACCEPTED"
    UNDERSTATED = "understated on failure"
    TOLERANCE_BROKEN = "tolerance broken"
    WRONG_PLACE = "wrong end blamed"
    SAMPLED_OUTSIDE = "sampled outside"
    STRAY_WARNING = "stray warning"
    MISSING_WARNING = "missing warning"
    GAVE_UP = "gave up"
    RAISED = "raised"

    @property
    def is_fault(self) -> bool:
        return self not in (Verdict.OK, Verdict.AT_FLOOR, Verdict.REFUSED)


@dataclass(frozen=True)
class Outcome:
    """A measure is NaN where it has no meaning."""

    verdict: Verdict
    detail: str
    true_over_reported: float = math.nan
    reported_over_size: float = math.nan
    nfev: float = math.nan
    seconds: float = 0.0


class _SampledOutsideError(Exception):
    pass


def judge(problem: Problem) -> Outcome:
    try:
        return _judge_result(problem, *_integrate(problem))
    except _SampledOutsideError as error:
        return Outcome(Verdict.SAMPLED_OUTSIDE, str(error))
    except Exception as error:
        return Outcome(Verdict.RAISED, repr(error))


def _integrate(problem: Problem) -> tuple[Any, list[warnings.WarningMessage], float]:
    f, w, *inner = (eval(source, {"np": np, "lp": lp}) for source in (problem.f, problem.w, *problem.inner))
    if callable(f):
        f = _confined(f, min(problem.a, problem.b), max(problem.a, problem.b))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        start = time.perf_counter()
        result = (lp.quad2d if inner else lp.quad)(f, w, problem.a, problem.b, *inner, **problem.options)
        return result, caught, time.perf_counter() - start


def _confined(f: Callable[..., Any], low: float, high: float) -> Callable[..., Any]:
    def confined_f(x: Any, *y: Any) -> Any:
        if not np.all((low <= x) & (x <= high)):
            raise _SampledOutsideError(f"f was called on [{np.min(x)}, {np.max(x)}]")
        return f(x, *y)

    return confined_f


def _judge_result(problem: Problem, result: Any, caught: list[warnings.WarningMessage], seconds: float) -> Outcome:
    all_succeeded = bool(np.all(result.success))
    if problem.member is not None:
        result = _member_of(result, problem.member)
    reported, true = float(result.error), math.nan
    detail = f"{result.status.name}, integral {result.integral}, reported error {reported:.2e}"
    if isinstance(problem.exact, Divergent):
        verdict = _verdict_on_divergent(problem, problem.exact, result)
    else:
        true = max(_true_error(complex(result.integral), problem.exact, problem.size) - problem.doubt, 0.0)
        verdict = _verdict_on_value(problem, result, true)
        detail += f", true error {true:.2e}"
    if not verdict.is_fault:
        verdict = _verdict_on_warnings(all_succeeded, caught) or verdict
    detail += "".join(f"; {warning.category.__name__}: {warning.message}" for warning in caught[:2])
    return Outcome(
        verdict,
        detail,
        true_over_reported=true / reported if reported else true and true * math.inf,
        reported_over_size=reported / problem.size if result.success else math.nan,
        nfev=int(result.nfev),
        seconds=seconds,
    )


def _member_of(result: Any, index: int) -> SimpleNamespace:
    fields = {name: getattr(result, name)[index] for name in ("integral", "error", "success")}
    return SimpleNamespace(**fields, status=lp.Status(result.status[index]), nfev=result.nfev)


def _true_error(integral: complex, exact: Number, size: float) -> float:
    if not np.isfinite(integral):
        return math.inf
    with mp.workdps(DIGITS):
        return max(float(abs(integral - exact)) - _REFERENCE_ERROR * size, 0.0)


def _verdict_on_value(problem: Problem, result: Any, true_error: float) -> Verdict:
    covered = true_error <= result.error
    has_tolerance = "atol" in problem.options or "rtol" in problem.options
    allowed = max(problem.options.get("atol", 0), problem.options.get("rtol", 0) * abs(complex(result.integral)))
    if result.success:
        if not (covered and math.isfinite(result.error)):
            return Verdict.WRONG
        return Verdict.TOLERANCE_BROKEN if has_tolerance and result.error > allowed else Verdict.OK
    if not covered:
        return Verdict.UNDERSTATED
    if result.status.name == "ROUNDOFF" and has_tolerance and result.error > allowed:
        return Verdict.AT_FLOOR
    return Verdict.REFUSED if problem.may_refuse else Verdict.GAVE_UP


def _verdict_on_divergent(problem: Problem, divergent: Divergent, result: Any) -> Verdict:
    if result.success:
        return Verdict.DIVERGENT_ACCEPTED
    blamed = {"DIVERGES_AT_A": problem.a, "DIVERGES_AT_B": problem.b}.get(result.status.name)
    return Verdict.OK if blamed is None or blamed in divergent.places else Verdict.WRONG_PLACE


def _verdict_on_warnings(success: bool, caught: list[warnings.WarningMessage]) -> Verdict | None:
    """A failure comes with exactly one LevinWarning, and a success with no warning at all."""
    if success:
        return Verdict.STRAY_WARNING if caught else None
    if not any(issubclass(warning.category, lp.LevinWarning) for warning in caught):
        return Verdict.MISSING_WARNING
    return Verdict.STRAY_WARNING if len(caught) > 1 else None
