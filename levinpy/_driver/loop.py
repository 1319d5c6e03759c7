"""The loop between the kernel and the user's functions, for one integral or one batch of them."""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import levinpy._kernel as _kernel
from levinpy._arguments import DEFAULT_OPTIONS, MOST_POINTS, Options
from levinpy._driver.batch import Answers, Batch
from levinpy._functions.callback import is_spread
from levinpy._functions.overflow import quietly
from levinpy._functions.sampler import Sampler
from levinpy._oscillators.algebra import COMPLEX_KINDS, KIND_EXPI, KIND_SIN, ONE, Factor, Oscillator, is_same_function
from levinpy._oscillators.special import SpecialFunction
from levinpy._result import Result
from levinpy._status import Status, explain

# Integrals times components in one kernel call: about 100 MB.
MOST_ANSWERS = 2**20

_PAUSED = -1
_NO_VALUES = np.empty(1)


class TooWideError(Exception):
    """f has too many components for a batch of this size. The arguments are their number and the evaluations spent."""


@quietly
def integrate_single(
    integrand: tuple[Callable[..., Any], Oscillator, tuple[Any, ...]], a: float, b: float, options: Options
) -> Result:
    """One integral against a lone exp, cos or sin. This is `integrate` without the cost of its arrays."""
    f, w, args = integrand
    _, kind, g, scale = w._factors[0][:4]
    sampler = Sampler(f, () if g is None else (g,), (), (a, b))
    address, count = _kernel.start_single(a, b, *options, kind, g is not None, scale)
    try:
        panels = _serve(address, count, sampler, args, options)
        if sampler.shape:
            return as_result(_answers(address, 1, 1, panels, sampler, w), (), integrand)
        integral, error, status, trouble_at, table = _kernel.finish_single(address, panels)
    finally:
        _kernel.release(address)
    if status == Status.NOT_FINITE:
        sampler.raise_if_blamed(trouble_at)
    if not (kind == KIND_EXPI or sampler.complex_f or sampler.complex_g):
        integral = integral.real
    return Result(integral, error, status, trouble_at, sampler.nfev, table, integrand)


def as_result(answers: Answers, shape: tuple[int, ...], integrand: Any) -> Result:
    shape += answers.f_shape
    integral, error, status, trouble_at = (array.reshape(shape) if shape else array.item() for array in answers.arrays)
    return Result(integral, error, status, trouble_at, answers.nfev, answers.table, integrand)


@quietly
def integrate(batch: Batch, stop: threading.Event | None = None) -> Answers:
    gs: list[Callable[..., Any]] = []
    arguments = [_argument_number(factor.g, gs) for factor in batch.w._factors]
    real_gs = {number - 1 for number, factor in zip(arguments, batch.w._factors, strict=True) if factor.kind > KIND_SIN}
    sampler = Sampler(batch.f, gs, real_gs, {*batch.a.tolist(), *batch.b.tolist(), *batch.points.tolist()})
    jobs = batch.a.size
    owners = 1 if jobs == 1 or batch.differs_only_in_limits else jobs
    scales = np.empty((owners, batch.members, len(arguments)))
    addresses = np.zeros(scales.shape, np.int64)
    # The cache may drop a function while the kernel uses it; this list does not.
    functions = []
    for index, factor in enumerate(batch.w._factors):
        scales[..., index] = factor.scale
        if factor.kind > KIND_SIN:
            functions += _look_up(factor, addresses[..., index])
    terms = batch.w._terms

    address, count = _kernel.start_batch(
        *(jobs, owners, batch.members, len(arguments), len(terms), batch.a, batch.b, *batch.options),
        *(batch.points.size, batch.points, batch.seams.size, batch.seams),
        *([factor.kind for factor in batch.w._factors], arguments, scales.ravel(), addresses.ravel()),
        *(list(terms.values()), [power for powers in terms for power in powers]),
        *(0, (), (), ()),
    )
    try:
        if count == 0:
            # Every range is empty, but the result still takes its shape and type from f.
            sampler.learn_shape(batch.a[:1], tuple(arg[:1] if is_spread(arg) else arg for arg in batch.args))
        panels = _serve(address, count, sampler, batch.args, batch.options, jobs * batch.members, stop)
        return _answers(address, jobs, batch.members, panels, sampler, batch.w)
    finally:
        _kernel.release(address)


def _serve(
    address: int,
    count: int,
    sampler: Sampler,
    args: tuple[Any, ...],
    options: Options,
    integrals: int = 1,
    stop: threading.Event | None = None,
) -> int:
    """Answers the kernel's requests until it is done, and returns the number of panels."""
    panels = 0
    node_args = args
    spread = args and any(map(is_spread, args))
    while count:
        if stop is not None and stop.is_set():
            raise InterruptedError("the call that this chunk belongs to has ended")
        if count > 0:
            if spread:
                owners = _kernel.owners(address, count)
                node_args = tuple(arg[owners] if is_spread(arg) else arg for arg in args)
            columns, overflows = sampler.columns(_kernel.nodes(address, count), node_args)
            if sampler.components != 1 or sampler.complex_g:
                if sampler.components == 0:
                    return 0
                _check_layout(sampler, options, integrals)
        elif count == _PAUSED:
            columns, overflows = _NO_VALUES, 0
        else:
            raise _refusal(Status(-count), sampler)
        count, panels, _ = _kernel.advance(
            *(address, sampler.components, sampler.complex_f, sampler.arguments, sampler.complex_g),
            *(1, 0, overflows, columns),
        )
    return panels


def _check_layout(sampler: Sampler, options: Options, integrals: int) -> None:
    if options.is_published:
        raise ValueError('method="paper" needs a scalar-valued f and a real g; use method="auto"')
    if integrals > 1 and integrals * sampler.components > MOST_ANSWERS:
        raise TooWideError(sampler.components, sampler.nfev)


def _refusal(status: Status, sampler: Sampler) -> Exception:
    if status is Status.OUT_OF_MEMORY:
        return MemoryError(explain(status, math.nan, math.inf))
    # Everything else that the kernel could refuse was checked before.
    return ValueError(
        f"the number of points times the {sampler.components:,} components of f may be at most {MOST_POINTS:,}; "
        "integrate fewer components at a time"
    )


def _answers(address: int, jobs: int, members: int, panels: int, sampler: Sampler, w: Oscillator) -> Answers:
    integral, error, status, trouble_at = _kernel.finish_batch(address, jobs, members, sampler.components)
    if status.any():
        for x in np.unique(trouble_at[status == Status.NOT_FINITE]).tolist():
            sampler.raise_if_blamed(x)
    if _has_real_form(w) and not (sampler.complex_f or sampler.complex_g):
        integral = integral.real.copy()
    table = _kernel.finish_single(address, panels)[-1] if jobs * members == 1 and sampler.components else None
    return Answers(integral, error, status, trouble_at, sampler.shape or (), sampler.nfev, table)


def empty_answers(call: Batch, shape: tuple[int, ...]) -> Answers:
    """For no integrals at all. f is asked for its shape and type, if there is a point to ask at."""
    f_shape: tuple[int, ...] = ()
    is_real = _has_real_form(call.w)
    limits = call.a if call.a.size else call.b
    if limits.size and not any(is_spread(arg) and arg.size == 0 for arg in call.args):
        start = limits.ravel()[:1]
        args = tuple(arg.ravel()[:1] if is_spread(arg) else arg for arg in call.args)
        sample = integrate(call._replace(w=ONE, a=start, b=start, args=args, options=DEFAULT_OPTIONS))
        f_shape, is_real = sample.f_shape, is_real and sample.integral.dtype.kind != "c"
    full = (*shape, math.prod(f_shape))
    integral = np.empty(full, float if is_real else complex)
    return Answers(integral, np.empty(full), np.empty(full, np.int32), np.empty(full), f_shape, 0)


def _has_real_form(w: Oscillator) -> bool:
    return not (
        any(factor.kind in COMPLEX_KINDS for factor in w._factors)
        or any(isinstance(coefficient, complex) for coefficient in w._terms.values())
    )


def _argument_number(g: Callable[..., Any] | None, gs: list[Callable[..., Any]]) -> int:
    """0 for x itself, else the place of g in `gs`, from 1. Factors with one g share its samples and its phase."""
    if g is None:
        return 0
    for number, known in enumerate(gs, 1):
        if is_same_function(g, known):
            return number
    gs.append(g)
    return len(gs)


def _look_up(factor: Factor, addresses: NDArray[np.int64]) -> list[SpecialFunction]:
    """Fills in the address of the factor's function for each job and member."""
    if all(isinstance(order, float) for order in factor.orders):
        function = factor.function(factor.orders)  # type: ignore[arg-type]
        addresses[...] = function.address
        return [function]
    functions, which = factor.functions(addresses.shape)
    addresses[...] = np.array([function.address for function in functions])[which]
    return functions
