"""Arrays of integrals: sorts their axes into jobs and members, and cuts the work into chunks for the workers."""

import math
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from levinpy._driver.batch import Answers, Batch
from levinpy._driver.loop import MOST_ANSWERS, TooWideError, empty_answers, integrate
from levinpy._driver.sharing import Indices, equal_jobs, with_frequencies_in_w
from levinpy._driver.workers import Workers
from levinpy._functions.callback import is_spread
from levinpy._oscillators.algebra import KIND_POLE, with_parameters
from levinpy._status import Findings

# Integrals in one chunk: enough that sampling f again costs nothing, few enough to stay in the cache.
_MOST_INTEGRALS = 65536
# Members with an order of their own, each of which holds a phase function of 50 kB.
_MOST_ORDERS = 256
# Each chunk of a cumulative integral pays for one whole integral, which costs about as much as this many limits.
_FEWEST_LIMITS = 256

Solver = Callable[..., Answers]  # of a batch and a stop signal


def named_arrays(call: Batch) -> dict[str, Any]:
    """The arguments that broadcast."""
    named = {"a": call.a, "b": call.b} | {f"args[{index}]": arg for index, arg in enumerate(call.args)}
    for number, factor in enumerate(call.w._factors, 1):
        named[f"the {'pole' if factor.kind == KIND_POLE else 'scale'} of factor {number}"] = factor.scale
        named |= {f"order {index} of factor {number}": order for index, order in enumerate(factor.orders, 1)}
    return {name: value for name, value in named.items() if is_spread(value)}


def broadcast_shape(arrays: dict[str, Any]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has shape {array.shape}" for name, array in arrays.items())
        raise ValueError(f"the arrays among the arguments do not broadcast: {shapes}") from None


def solve_arrays(call: Batch, shape: tuple[int, ...], workers: Workers, solve: Solver = integrate) -> Answers:
    """`call` holds the arguments as the user shaped them. The answers have that shape, and then the components."""
    if 0 in shape:
        return empty_answers(call, shape)
    found = with_frequencies_in_w(call) if solve is integrate else None
    if found is None:
        return _solve_as_given(call, shape, workers, solve)
    split, form = found
    try:
        answers = _solve_as_given(split, shape, workers, solve)
    except (ValueError, ArithmeticError):  # The kernel lacks one of the functions.
        return _solve_as_given(call, shape, workers, solve)
    answers = answers._replace(findings=Findings(form, poles=answers.findings.poles))
    return _with_failures_redone(answers, call, workers._replace(progress=False))


def _with_failures_redone(answers: Answers, call: Batch, workers: Workers) -> Answers:
    """The tracer can also use f's own value, and may do better than the split."""
    failed = answers.status[..., 0] != 0
    if not failed.any():
        return answers

    def chosen(array: Any) -> Any:
        return np.broadcast_to(array, failed.shape)[failed] if is_spread(array) else array

    rest = call._replace(
        w=with_parameters(call.w, chosen), a=chosen(call.a), b=chosen(call.b), args=tuple(map(chosen, call.args))
    )
    return _overwrite(answers, failed, _solve_as_given(rest, (int(failed.sum()),), workers, integrate))


def _solve_as_given(call: Batch, shape: tuple[int, ...], workers: Workers, solve: Solver) -> Answers:
    # Along an axis where only scales and orders vary, the integrals share their samples.
    job_shape = np.broadcast_shapes((1,) * len(shape), *(x.shape for x in (call.a, call.b, *call.args) if is_spread(x)))
    if call.options.is_published:
        job_shape = shape
    axes = sorted(range(len(shape)), key=lambda axis: job_shape[axis] == 1)
    jobs = math.prod(job_shape)
    members = math.prod(shape) // jobs

    def per_job(array: Any) -> Any:
        return np.broadcast_to(array, job_shape).reshape(jobs)

    batch = call._replace(
        w=with_parameters(call.w, lambda array: np.broadcast_to(array, shape).transpose(axes).reshape(jobs, members)),
        a=per_job(call.a),
        b=per_job(call.b),
        args=tuple(per_job(arg) if is_spread(arg) else arg for arg in call.args),
        members=members,
        whole_shapes=tuple(arg.shape for arg in call.args if is_spread(arg)),
    )
    fewest = _FEWEST_LIMITS if call.differs_only_in_limits and not (call.a.ndim and call.b.ndim) else 1
    size = min(_MOST_INTEGRALS, max(-(-jobs * members // workers.least_chunks), fewest))
    may_merge = jobs > 1 and solve is integrate and call.w_varies and not call.options.is_published
    groups = list(equal_jobs(batch)) if may_merge else []
    try:
        answers = _solve_chunks(batch, groups, size, workers, solve)
    except TooWideError as wide:
        components, nfev = wide.args
        answers = _solve_chunks(batch, groups, max(MOST_ANSWERS // components, 1), workers, solve)
        answers = answers._replace(nfev=answers.nfev + nfev)
    sorted_shape = [shape[axis] for axis in axes] + [answers.status.shape[-1]]
    arrays = (array.reshape(sorted_shape).transpose(*np.argsort(axes), len(shape)) for array in answers.arrays)
    return answers.with_arrays(*arrays)._replace(table=None)


class _Chunk:
    def __init__(self, batch: Batch, solve: Solver) -> None:
        self._batch, self._solve = batch, solve
        self.size = batch.a.size * batch.members

    def __call__(self, stop: threading.Event | None = None) -> Answers:
        return self._solve(self._batch, stop)


def _solve_chunks(batch: Batch, groups: list[Indices], size: int, workers: Workers, solve: Solver) -> Answers:
    """`groups` are tables of equal jobs, if they were looked for."""
    is_merged = any(jobs.shape[1] > 1 for jobs in groups)
    pieces = list(_merged_pieces(batch, groups, size) if is_merged else _pieces(batch, size))
    whole: list[Answers] = []

    def take(number: int, part: Answers) -> None:
        if len(pieces) == 1 and not is_merged:
            whole.append(part)
            return
        if not whole:
            shape = (batch.a.size, batch.members, part.status.shape[-1])
            whole.append(part.with_arrays(*(np.empty(shape, array.dtype) for array in part.arrays))._replace(nfev=0))
        whole[0] = _overwrite(whole[0], pieces[number][1], part)

    workers.run([_Chunk(piece, solve) for piece, _ in pieces], take)
    return whole[0]


def _pieces(batch: Batch, size: int) -> Iterator[tuple[Batch, Any]]:
    """Each chunk's batch, and the index of its jobs and members."""
    return ((batch.select(*place), place) for place in _places(batch, size))


def _merged_pieces(batch: Batch, groups: list[Indices], size: int) -> Iterator[tuple[Batch, Any]]:
    for jobs in groups:
        numbers = (jobs[..., None] * batch.members + np.arange(batch.members)).reshape(len(jobs), -1)
        for piece, place in _pieces(batch.merged(jobs), size):
            yield piece, np.divmod(numbers[place], batch.members)


def _overwrite(answers: Answers, where: Any, part: Answers) -> Answers:
    if part.f_shape != answers.f_shape:
        raise ValueError(f"f returned values of shape {answers.f_shape} at each point, and then {part.f_shape}")
    if part.integral.dtype.kind == "c":
        answers = answers._replace(integral=answers.integral.astype(complex, copy=False))
    for old, new in zip(answers.arrays, part.arrays, strict=True):
        old[where] = new
    return answers._replace(nfev=answers.nfev + part.nfev, findings=answers.findings.joined(part.findings))


def _places(batch: Batch, size: int) -> Iterator[tuple[slice, slice]]:
    """The jobs and members of each chunk."""
    orders = (order for factor in batch.w._factors for order in factor.orders if is_spread(order))
    if math.prod(np.unique(order).size for order in orders) > _MOST_ORDERS:
        size = min(size, _MOST_ORDERS)
    members = min(batch.members, size)
    jobs = size // members
    for job in range(0, batch.a.size, jobs):
        for member in range(0, batch.members, members):
            yield slice(job, job + jobs), slice(member, member + members)
