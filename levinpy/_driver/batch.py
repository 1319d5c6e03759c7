"""What goes to the kernel in one piece, and what comes back."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from levinpy._arguments import Options
from levinpy._functions.callback import is_spread
from levinpy._oscillators.algebra import Oscillator, with_parameters
from levinpy._status import NO_FINDINGS, Findings

Doubles = NDArray[np.float64]


class Batch(NamedTuple):
    """Jobs, each one f over one range, times members that share a job's samples and differ in scales and orders."""

    f: Callable[..., Any]
    w: Oscillator  # its scales and orders are floats, or arrays of shape (jobs, members)
    args: tuple[Any, ...]  # its arrays have an entry for each job
    a: Doubles
    b: Doubles
    members: int
    points: Doubles  # ascending
    seams: Doubles  # ascending
    options: Options
    trace: bool
    whole_shapes: tuple[tuple[int, ...], ...] = ()  # of the arrays in args, as the user gave them

    @property
    def w_varies(self) -> bool:
        return any(is_spread(value) for factor in self.w._factors for value in factor.parameters)

    @property
    def differs_only_in_limits(self) -> bool:
        return not (any(map(is_spread, self.args)) or self.w_varies)

    def repeated(self, copies: int) -> "Batch":
        """With each job so many times in a row."""
        return self._replace(
            w=with_parameters(self.w, lambda array: np.repeat(array, copies, axis=0)),
            args=tuple(np.repeat(arg, copies) if is_spread(arg) else arg for arg in self.args),
            a=np.repeat(self.a, copies),
            b=np.repeat(self.b, copies),
        )

    def merged(self, jobs: NDArray[np.intp]) -> "Batch":
        """With one job for each row of equal jobs, which has all their members."""
        first = jobs[:, 0]
        return self._replace(
            w=with_parameters(self.w, lambda array: array[jobs].reshape(len(jobs), -1)),
            args=tuple(arg[first] if is_spread(arg) else arg for arg in self.args),
            a=self.a[first],
            b=self.b[first],
            members=self.members * jobs.shape[1],
        )

    def select(self, jobs: slice, members: slice) -> "Batch":
        a, b = self.a[jobs], self.b[jobs]
        seams = self.seams
        if seams.size:
            seams = seams[slice(*np.searchsorted(seams, [min(a.min(), b.min()), max(a.max(), b.max())]))]
        return self._replace(
            w=with_parameters(self.w, lambda array: array[jobs, members]),
            args=tuple(arg[jobs] if is_spread(arg) else arg for arg in self.args),
            a=a,
            b=b,
            members=len(range(self.members)[members]),
            seams=seams,
        )


class Answers(NamedTuple):
    """Each array has the axes of the integrals, and then one for the components of f."""

    integral: NDArray[Any]
    error: Doubles
    status: NDArray[np.int32]
    trouble_at: Doubles
    f_shape: tuple[int, ...]
    nfev: int
    table: Doubles | None = None  # the panels, if there was one integral
    findings: Findings = NO_FINDINGS

    @property
    def arrays(self) -> tuple[NDArray[Any], ...]:
        return self.integral, self.error, self.status, self.trouble_at

    def with_arrays(self, *arrays: NDArray[Any]) -> "Answers":
        return self._replace(**dict(zip(self._fields, arrays, strict=False)))  # type: ignore[arg-type]
