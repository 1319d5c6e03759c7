"""Arrays of integrals: sorts their axes into jobs and members, and cuts the work into chunks of bounded size."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from levinpy._arguments import NO_PROBE_FLAG
from levinpy._driver.chunk import Chunk, most_seams, overwrite, seam_counts, select
from levinpy._driver.loop import Answers, Batch, Doubles, empty_answers
from levinpy._driver.workers import Workers
from levinpy._functions.callback import is_spread
from levinpy._oscillators.algebra import Oscillator, with_parameters

# A job's probes cost as much memory as this many panels.
_PROBE_PANELS = 128
# Members in one kernel call: enough that sampling f again costs nothing, few enough for Ctrl-C to act at once.
_MOST_MEMBERS = 65536
# Members with an order of their own, each of which holds a phase function of 50 kB.
_MOST_ORDERS = 256


def named_arrays(w: Oscillator, a: Doubles, b: Doubles, args: tuple[Any, ...]) -> dict[str, Any]:
    """The arguments that broadcast."""
    named = {"a": a, "b": b} | {f"args[{index}]": arg for index, arg in enumerate(args)}
    for number, factor in enumerate(w._factors, 1):
        named[f"the scale of factor {number}"] = factor.scale
        named |= {f"order {index} of factor {number}": order for index, order in enumerate(factor.orders, 1)}
    return {name: value for name, value in named.items() if is_spread(value)}


def broadcast_shape(arrays: dict[str, Any]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has shape {array.shape}" for name, array in arrays.items())
        raise ValueError(f"the arrays among the arguments do not broadcast: {shapes}") from None


def solve_arrays(call: Batch, shape: tuple[int, ...], workers: Workers) -> Answers:
    """`call` holds the arguments as the user shaped them. The answers have that shape, and then the components."""
    if 0 in shape:
        return empty_answers(call, shape)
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
    )
    answers = solve_jobs(batch, workers)
    sorted_shape = [shape[axis] for axis in axes] + [answers.status.shape[-1]]
    arrays = (array.reshape(sorted_shape).transpose(*np.argsort(axes), len(shape)) for array in answers.arrays)
    return answers.with_arrays(*arrays)._replace(table=None)


def solve_jobs(batch: Batch, workers: Workers) -> Answers:
    places = list(_places(batch, workers.least_chunks))
    results = workers.run([Chunk(select(batch, *place)) for place in places])
    answers: Answers | None = None
    for place, result in zip(places, results, strict=True):
        if len(places) == 1:
            answers = result
            continue
        if answers is None:
            shape = (batch.a.size, batch.members, result.status.shape[-1])
            answers = result.with_arrays(*(np.empty(shape, array.dtype) for array in result.arrays))._replace(nfev=0)
        if result.f_shape != answers.f_shape:
            raise ValueError(f"f returned values of shape {answers.f_shape} at each point, and then {result.f_shape}")
        answers = overwrite(answers, place, result)
    assert answers is not None
    return answers


def _places(batch: Batch, least_chunks: int) -> Iterator[tuple[slice, slice]]:
    """The jobs and members of each chunk."""
    jobs = batch.a.size
    orders = (order for factor in batch.w._factors for order in factor.orders if is_spread(order))
    own_orders = math.prod(np.unique(order).size for order in orders) > _MOST_ORDERS
    most = min(_MOST_ORDERS if own_orders else _MOST_MEMBERS, -(-jobs * batch.members // least_chunks))
    members = min(batch.members, most)
    costs = seam_counts(batch.seams, batch.a, batch.b)
    costs += 8 if batch.options.flags & NO_PROBE_FLAG else _PROBE_PANELS * (1 + min(batch.points.size, 256))
    np.cumsum(costs, out=costs)
    first = 0
    while first < jobs:
        affordable = int(np.searchsorted(costs, (costs[first - 1] if first else 0) + most_seams(batch), "right"))
        last = max(min(affordable, first + most // members), first + 1)
        for member in range(0, batch.members, members):
            yield slice(first, last), slice(member, member + members)
        first = last
