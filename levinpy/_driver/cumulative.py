"""One fixed limit and an array of others, for the cost of one integral and one panel a point.

The integral to the furthest limit comes first; its panels show where the integrand is smooth. The limits on either
side of each panel edge are checkpoints, joined by a chain of integrals. Every other limit needs only the integral
from the checkpoint before it, which lies in the same panel.
"""

from typing import Any

import numpy as np

from levinpy._arguments import NO_POINTS, NO_PROBE_FLAG
from levinpy._driver import pieces
from levinpy._driver.broadcast import solve_jobs
from levinpy._driver.chunk import overwrite, solve
from levinpy._driver.loop import Answers, Batch, Doubles
from levinpy._driver.workers import Workers
from levinpy._status import Status

# Fewer limits are quicker on their own.
FEWEST_LIMITS = 8
# After these the panels need not resolve the integrand.
_NO_MESH = (Status.PANEL_LIMIT, Status.OUTSIDE_DOMAIN)
_MIRRORED = np.arange(len(Status), dtype=np.int32)
_MIRRORED[[Status.DIVERGES_AT_A, Status.DIVERGES_AT_B]] = Status.DIVERGES_AT_B, Status.DIVERGES_AT_A


def solve_cumulative(call: Batch, workers: Workers) -> Answers:
    """`call` has one number for one limit and an array for the other."""
    if call.a.ndim:
        mirror = solve_cumulative(call._replace(a=call.b, b=call.a), workers)
        return mirror.with_arrays(-mirror.integral, mirror.error, _MIRRORED[mirror.status], mirror.trouble_at)
    start = float(call.a)
    limits, which = np.unique(call.b, return_inverse=True)
    below = int(np.searchsorted(limits, start))
    sides = [(slice(below, None), limits[below:])] if below < limits.size else []
    sides += [(slice(below - 1, None, -1), limits[below - 1 :: -1])] if below else []

    answers = None
    for where, outwards in sides:
        side = _solve_outwards(call, start, outwards, workers)
        if answers is None:
            arrays = (np.empty((limits.size, *array.shape[1:]), array.dtype) for array in side.arrays)
            answers = side.with_arrays(*arrays)._replace(nfev=0, table=None)
        answers = overwrite(answers, where, side)
    assert answers is not None
    return answers.with_arrays(*(array[which.reshape(call.b.shape), 0] for array in answers.arrays))


def _solve_outwards(call: Batch, start: float, limits: Doubles, workers: Workers) -> Answers:
    """The limits are distinct, and in order of their distance from `start`."""
    separately = call._replace(a=np.full(limits.size, start), b=limits)
    if limits.size < FEWEST_LIMITS:
        return solve_jobs(separately, workers)
    piecewise = call._replace(options=pieces.for_pieces(call.options))
    whole = solve(piecewise._replace(a=np.array([start]), b=limits[-1:]))
    if whole.table is None or np.isin(whole.status, _NO_MESH).any():
        return solve_jobs(separately, workers)

    edges = np.r_[whole.table[:, 0], whole.table[-1, 1]]
    panel = np.searchsorted(edges[1:-1], limits)
    # No panel was sampled next to a singular or infinite end, so a piece that reaches there needs its own probes.
    unsampled = np.r_[0, np.cumsum(~np.isfinite(whole.table[:, 2]))]
    moves_on = panel[1:] != panel[:-1]
    is_checkpoint = np.r_[True, moves_on] | np.r_[moves_on, False] | ~np.isfinite(whole.table[panel, 2])
    checkpoints = np.flatnonzero(is_checkpoint)
    before = np.cumsum(is_checkpoint) - is_checkpoint  # checkpoints before each limit
    origins = np.r_[start, limits[checkpoints]][before]
    origin_panel = np.searchsorted(edges[1:-1], origins)
    needs_probes = unsampled[np.maximum(panel, origin_panel) + 1] > unsampled[np.minimum(panel, origin_panel)]
    needs_probes[0] = True

    known = piecewise._replace(a=origins, b=np.where(needs_probes, origins, limits), points=NO_POINTS, seams=edges)
    without_probes = known.options._replace(flags=known.options.flags | NO_PROBE_FLAG)
    steps = solve_jobs(known._replace(options=without_probes), workers)
    needs_probes |= pieces.piece_status(steps.status, call.options).any(axis=(1, 2))
    steps = _redo(steps, piecewise._replace(a=origins, b=limits), needs_probes, workers)

    failed = pieces.piece_status(steps.status, call.options) != 0
    with np.errstate(all="ignore"):
        sums = _running(steps.integral[checkpoints].astype(pieces.WIDE))
        errors = _running(steps.error[checkpoints] + pieces.WIDE_EPS * np.abs(sums[1:]).astype(float))
        sums = sums.astype(complex)[before]
        integral = sums + steps.integral
        error = errors[before] + steps.error + pieces.EPS * np.abs(sums) + pieces.EPS * np.abs(integral)
    failed |= ~np.isfinite(integral)
    failed |= _running(failed[checkpoints].astype(int))[before] > 0
    failed |= pieces.misses_tolerance(integral, error, call.options)

    answers = steps.with_arrays(integral, error, np.zeros_like(steps.status), steps.trouble_at)
    answers = answers._replace(is_real=steps.is_real and whole.is_real, nfev=steps.nfev + whole.nfev)
    return _redo(answers, separately, failed.any(axis=(1, 2)), workers)


def _running(terms: Any) -> Any:
    """The sums of none, one, two... of the terms."""
    return np.cumsum(np.concatenate((np.zeros_like(terms[:1]), terms)), axis=0)


def _redo(answers: Answers, batch: Batch, chosen: Any, workers: Workers) -> Answers:
    if not chosen.any():
        return answers
    again = batch._replace(a=batch.a[chosen], b=batch.b[chosen])
    return overwrite(answers, chosen, solve_jobs(again, workers._replace(progress=False)))
