"""The loop between the kernel and the user's functions, for a batch of double integrals.

The batch's args begin with c and d, so that they broadcast. To the sampler y is the first of the args.
"""

import math
import threading
from typing import Any, NamedTuple

import numpy as np

import levinpy._kernel as _kernel
from levinpy._driver.batch import Answers, Batch
from levinpy._driver.loop import MOST_ANSWERS, TooWideError
from levinpy._driver.loop import _has_real_form as has_real_form
from levinpy._driver.statement import Statement, distinct_arguments, flattened, state
from levinpy._functions.overflow import quietly
from levinpy._functions.sampler import RestartError, Sampler
from levinpy._functions.spread import Args, Coordinate, is_spread, pick
from levinpy._oscillators.algebra import KIND_SIN
from levinpy._plane.limits import InnerLimits
from levinpy._status import Findings, Status, explain

# Cells for the untraced try after a failure, which must not make every failure slow.
_TRIAL_BUDGET = 2000

_PAUSED = -1
_SEEN_TO_WAVE = 2
_NO_VALUES = np.empty(1)


class _Job(NamedTuple):
    """The integrals over one region."""

    batch: Batch  # with the user's own args
    arguments: list[int]
    limits: InnerLimits
    sampler: Sampler
    stop: threading.Event | None


@quietly
def integrate(batch: Batch, stop: threading.Event | None = None) -> Answers:
    parts = [_best_of_both(_job(batch, number, stop)) for number in range(batch.a.size)]
    if len(parts) == 1:
        return parts[0]
    for part in parts:
        if part.f_shape != parts[0].f_shape:
            raise ValueError(f"f returned values of shape {parts[0].f_shape} at each point, and then {part.f_shape}")
    return _joined(parts, axis=0)._replace(nfev=sum(part.nfev for part in parts))


def _joined(parts: list[Answers], axis: int) -> Answers:
    findings = parts[0].findings
    for part in parts[1:]:
        findings = findings.joined(part.findings)
    arrays = (np.concatenate(arrays, axis) for arrays in zip(*(part.arrays for part in parts), strict=True))
    return parts[-1].with_arrays(*arrays)._replace(findings=findings)


def _job(whole: Batch, number: int, stop: threading.Event | None) -> _Job:
    batch = whole if whole.a.size == 1 else whole.select(slice(number, number + 1), slice(None))
    c, d, *rest = pick(batch.args, 0)
    args, ends = tuple(rest), (batch.a.item(), batch.b.item())
    gs, arguments = distinct_arguments(batch.w)
    real_gs = {place - 1 for place, factor in zip(arguments, batch.w._factors, strict=True) if factor.kind > KIND_SIN}
    sampler = Sampler(batch.f, gs, real_gs, ends, batch.trace, batch.whole_shapes)
    # The first job keeps its entries as arrays, by which the sampler finds out a function that wants one whole.
    batch = batch._replace(args=args if number else batch.args[2:])
    return _Job(batch, arguments, InnerLimits(c, d, args, ends), sampler, stop)


def _best_of_both(job: _Job) -> Answers:
    """Terms can fail where their sum does not. So what fails when traced is also tried as it is."""
    traced = _settled(job)
    if job.sampler.forms is None or not traced.status.any():
        return traced
    job.sampler.stop_tracing()
    options = job.batch.options
    options = options._replace(max_panels=min(options.max_panels, _TRIAL_BUDGET))
    plain = _settled(job._replace(batch=job.batch._replace(options=options)))
    better = plain.status == 0
    if better.all():
        return plain
    arrays = (np.where(better, *pair) for pair in zip(plain.arrays, traced.arrays, strict=True))
    return traced.with_arrays(*arrays)._replace(nfev=plain.nfev)


def _settled(job: _Job) -> Answers:
    """Starts again whenever the sampler has learnt more about the integrand's terms, which it can only a few times."""
    sampler = job.sampler
    while True:
        copies = sampler.components if sampler.apart else 1
        batch = job.batch.repeated(copies) if sampler.apart else job.batch
        try:
            stated = state(batch._replace(args=(0.0, *batch.args)), job.arguments, sampler)
            oscillators = [flattened(_of_copy(stated, copy), 1, batch.members) for copy in range(copies)]
        except (ValueError, ArithmeticError):
            if sampler.forms is None:
                raise
            sampler.stop_tracing()  # The product with w is too large, or the kernel lacks one of its functions.
            continue
        try:
            parts = [_run(job, stated, flat, copy) for copy, (flat, _) in enumerate(oscillators)]
        except RestartError:
            continue
        return parts[0] if copies == 1 else _joined(parts, axis=-1)


def _of_copy(stated: Statement, copy: int) -> Statement:
    """Components with oscillators of their own stand in the statement as jobs."""

    def own(value: Any) -> Any:
        return value if isinstance(value, float) or len(value) == 1 else value[copy : copy + 1]

    factors = [it._replace(scale=own(it.scale), orders=tuple(map(own, it.orders))) for it in stated.factors]
    return stated._replace(factors=factors, scale_lows=list(map(own, stated.scale_lows)))


def _run(job: _Job, stated: Statement, oscillator: tuple[Any, ...], copy: int) -> Answers:
    batch, limits = job.batch, job.limits
    corners = batch.a.item(), batch.b.item(), *limits.numbers
    sizes = batch.members, len(stated.factors), len(stated.terms)
    address, count, wants_limits = _kernel.plane_start(*sizes, corners, limits.curved, *batch.options, *oscillator)
    try:
        if count == 0:
            # The region is empty, but the result still takes its shape and type from f.
            job.sampler.learn_shape(batch.a, _with_y(limits.at(batch.a)[0], batch.args))
        return _answers(job, address, *_serve(job, address, count, wants_limits, copy))
    finally:
        _kernel.plane_release(address)


def _with_y(y: Any, args: Args) -> Args:
    return y.view(Coordinate), *(np.repeat(arg, y.size) if is_spread(arg) else arg for arg in args)


def _serve(job: _Job, address: int, count: int, wants_limits: int, copy: int) -> tuple[int, bool]:
    """Answers the kernel's requests to the end. Returns the number of cells, and whether f was seen to oscillate."""
    sampler, cells, wavy = job.sampler, 0, 0
    while count:
        if job.stop is not None and job.stop.is_set():
            raise InterruptedError("the call that this chunk belongs to has ended")
        if count < _PAUSED:
            raise MemoryError(explain(Status(-count), math.nan, math.inf))
        if wants_limits:
            x = _kernel.plane_abscissae(address, count)
            count, wants_limits = _kernel.plane_give_limits(address, *job.limits.at(x))
            count = count or _PAUSED  # one more step tells of the cells
            continue
        columns, overflows = _NO_VALUES, 0
        if count > 0:
            x, y = _kernel.plane_nodes(address, count)
            owners = None if sampler.forms is None else np.full(count, copy)
            columns, overflows = sampler.columns(x, _with_y(y, job.batch.args), owners)
            if sampler.components == 0:
                break
            if job.batch.members > 1 and job.batch.members * sampler.components > MOST_ANSWERS:
                raise TooWideError(sampler.components, sampler.nfev)
        count, wants_limits, wavy, cells = _kernel.plane_advance(address, *sampler.layout, overflows, columns)
        if wavy and sampler.shape is not None:
            sampler.note_waves(1)
    return cells, wavy == _SEEN_TO_WAVE


def _answers(job: _Job, address: int, cells: int, is_wavy: bool) -> Answers:
    sampler, members = job.sampler, job.batch.members
    arrays = _kernel.plane_finish(address, members, 1 if sampler.apart else sampler.components)
    integral, error, status, trouble_at = (array[None] for array in arrays)
    if status.any():
        for x in np.unique(trouble_at.real[status == Status.NOT_FINITE]).tolist():
            job.limits.raise_if_blamed(x)
            sampler.raise_if_blamed(x)
    if has_real_form(job.batch.w) and not sampler.is_complex:
        integral = integral.real.copy()
    table = _kernel.plane_cells(address, cells) if members == 1 else None
    findings = Findings("" if sampler.forms is None else sampler.forms.describe(), is_wavy)
    return Answers(integral, error, status, trouble_at, sampler.shape or (), sampler.nfev, table, findings)
