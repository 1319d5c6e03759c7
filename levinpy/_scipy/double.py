"""One double integral in SciPy's terms."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from levinpy._arguments import Options
from levinpy._functions.twin import is_formula
from levinpy._quad2d import DEFAULT_MAX_CELLS, solve2d
from levinpy._result import Result
from levinpy._scipy import integrands, tries
from levinpy._scipy.arguments import Tolerance


class DoubleProblem(NamedTuple):
    f: Callable[..., Any]  # of x and y
    limits: tuple[Any, ...]  # those of x, then those of y


def solve_double(problem: DoubleProblem, tolerance: Tolerance) -> Result:
    result = tries.in_any_units(_attempt, problem, tolerance)
    if type(result.integral) is float:
        return result
    warnings.warn("the imaginary part of func is discarded; levinpy.quad2d keeps it", np.exceptions.ComplexWarning, 3)
    return tries.in_any_units(_attempt, problem._replace(f=integrands.real_part(problem.f)), tolerance)


def _attempt(problem: DoubleProblem, options: Options) -> Result:
    def run(f: Any, options: Options, trace: bool) -> Result:
        cells = min(options.max_panels, DEFAULT_MAX_CELLS)
        result = solve2d(f, None, *problem.limits, atol=options.atol, rtol=options.rtol, max_panels=cells, trace=trace)
        return tries.as_number(result) if type(result.integral) is np.ndarray else result

    if is_formula(problem.f, ()):
        return run(problem.f, options, True)
    return tries.by_its_manners(run, problem.f, (), options, avoids=False)
