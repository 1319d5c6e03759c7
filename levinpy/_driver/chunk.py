"""One unit of work: a batch for the kernel, taken apart where that bounds memory or keeps failures from spreading."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from levinpy._arguments import NO_PROBE_FLAG
from levinpy._driver import pieces
from levinpy._driver.loop import Answers, Batch, integrate
from levinpy._functions.callback import Callback, is_spread
from levinpy._oscillators.algebra import with_parameters
from levinpy._status import Status

# Panels in one kernel call: about 10 MB of them for a scalar f, and 100 MB for one with many components.
MOST_SEAMS, LEAST_SEAMS = 8192, 16
_MOST_PROFILES = 65536  # panels times components
# Jobs that run together get this many panels each, besides their knots. One that needs more runs again alone.
_SHARED_BUDGET = 1000
# The components of f share a mesh, so these failures of one may be the fault of another.
_CONTAGIOUS = (Status.PANEL_LIMIT, Status.NOT_FINITE, Status.SLOW_CONVERGENCE)


class Chunk:
    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self.size = batch.a.size * batch.members

    def __call__(self) -> Answers:
        # Done here, a real result's conversion is shared among the workers.
        answers = solve(self._batch)
        return answers._replace(integral=answers.plain_integral)


def solve(batch: Batch) -> Answers:
    options, jobs = batch.options, batch.a.size
    seams = int(seam_counts(batch.seams, batch.a, batch.b).max()) if batch.seams.size else 0
    if seams > most_seams(batch):
        return _solve_in_pieces(batch)
    budget = options.max_panels if jobs == 1 else min(options.max_panels, _SHARED_BUDGET)
    answers = integrate(batch._replace(options=options._replace(max_panels=budget + seams)))
    if not answers.status.any() or options.flags & NO_PROBE_FLAG:
        return answers

    if jobs > 1:
        suspects = _CONTAGIOUS if answers.status.shape[-1] > 1 else Status.PANEL_LIMIT
        for job in np.flatnonzero(np.isin(answers.status, suspects).any(axis=(1, 2))):
            alone = slice(job, job + 1)
            answers = overwrite(answers, alone, solve(select(batch, alone, slice(None))))
    elif answers.status.shape[-1] > 1:
        failed = np.flatnonzero(np.isin(answers.status, _CONTAGIOUS).any(axis=(0, 1)))
        for half in np.array_split(failed, 2):
            if half.size:
                again = solve(batch._replace(f=_Components(batch.f, half)))
                answers = overwrite(answers, (..., half), again)
    return answers


def most_seams(batch: Batch) -> int:
    return min(MOST_SEAMS, max(_MOST_PROFILES // max(batch.components, 1), LEAST_SEAMS))


def seam_counts(seams: NDArray[np.float64], a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.intp]:
    inside: NDArray[np.intp] = np.searchsorted(seams, np.maximum(a, b), "left")
    inside -= np.searchsorted(seams, np.minimum(a, b), "right")
    return np.maximum(inside, 0)


def select(batch: Batch, jobs: slice, members: slice) -> Batch:
    a, b = batch.a[jobs], batch.b[jobs]
    span = np.searchsorted(batch.seams, [min(a.min(), b.min()), max(a.max(), b.max())])
    return batch._replace(
        w=with_parameters(batch.w, lambda array: array[jobs, members]),
        a=a,
        b=b,
        args=tuple(arg[jobs] if is_spread(arg) else arg for arg in batch.args),
        members=len(range(batch.members)[members]),
        seams=batch.seams[span[0] : span[1]],
    )


def overwrite(answers: Answers, where: Any, better: Answers) -> Answers:
    if better.integral.dtype.kind == "c":
        answers = answers._replace(integral=answers.integral.astype(complex, copy=False))
    for old, new in zip(answers.arrays, better.arrays, strict=True):
        old[where] = new
    return answers._replace(is_real=answers.is_real and better.is_real, nfev=answers.nfev + better.nfev)


class _Components:
    """Some of the components of a vector-valued f."""

    def __init__(self, f: Callable[..., Any], chosen: NDArray[np.intp]) -> None:
        self._f = Callback("f", f)
        self._chosen = chosen

    def __call__(self, x: NDArray[np.float64], *args: Any) -> NDArray[Any]:
        return self._f.values(x, args).reshape(-1, x.size)[self._chosen]


def _solve_in_pieces(batch: Batch) -> Answers:
    """One job over a long table."""
    a, b = batch.a[0], batch.b[0]
    step = most_seams(batch)
    inner = batch.seams[(batch.seams > min(a, b)) & (batch.seams < max(a, b))][step::step]
    total: Any = 0
    error: Any = 0
    status: Any = 0
    trouble_at: Any = np.nan
    tables, is_real, nfev = [], True, 0
    for limits in pairwise([a, *(inner if a < b else inner[::-1]), b]):
        piece = batch._replace(
            a=np.array(limits[:1]), b=np.array(limits[1:]), options=pieces.for_pieces(batch.options)
        )
        part = solve(select(piece, slice(None), slice(None)))
        total = total + part.integral.astype(pieces.WIDE)
        error = error + part.error + pieces.WIDE_EPS * np.abs(total).astype(float)
        own = pieces.piece_status(part.status, batch.options)
        at_cut = np.isin(own, (Status.DIVERGES_AT_A, Status.DIVERGES_AT_B)) & ~np.isin(part.trouble_at, (a, b))
        trouble_at = np.where(status == 0, part.trouble_at, trouble_at)
        status = np.where(status == 0, np.where(at_cut, Status.DIVERGES_INSIDE, own), status)
        tables += [part.table] if part.table is not None else []
        is_real, nfev = is_real and part.is_real, nfev + part.nfev

    total = total.astype(complex)
    error = error + pieces.EPS * np.abs(total)
    status = np.where((status == 0) & pieces.misses_tolerance(total, error, batch.options), Status.ROUNDOFF, status)
    table = np.concatenate(tables if a < b else tables[::-1]) if tables else None
    return Answers(total, error, status.astype(np.int32), trouble_at, part.f_shape, is_real, nfev, table)
