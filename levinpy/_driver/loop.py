"""The loop between the kernel and the user's functions, for one integral or one batch of them."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import levinpy._kernel as _kernel
from levinpy._arguments import DEFAULT_OPTIONS, Options
from levinpy._functions.callback import is_spread
from levinpy._functions.overflow import quietly
from levinpy._functions.sampler import Sampler, TurnedComplexError
from levinpy._oscillators.algebra import COMPLEX_KINDS, KIND_EXPI, KIND_SIN, ONE, Factor, Oscillator, is_same_function
from levinpy._oscillators.special import SpecialFunction
from levinpy._result import Result
from levinpy._status import Status

Doubles = NDArray[np.float64]


class Batch(NamedTuple):
    """Jobs, each one f over one range, times members that share a job's samples and differ in scales and orders."""

    f: Callable[..., Any]
    w: Oscillator  # its scales and orders are floats, or arrays of shape (jobs, members)
    a: Doubles
    b: Doubles
    args: tuple[Any, ...]  # its arrays have an entry for each job
    members: int
    points: Doubles
    seams: Doubles  # ascending break points that need no probes
    options: Options
    components: int = 1  # of f, where that was looked up to bound the memory


class Answers(NamedTuple):
    """Each array has the axes of the integrals, and then one for the components of f."""

    integral: NDArray[Any]  # may be complex although is_real
    error: Doubles
    status: NDArray[np.int32]
    trouble_at: Doubles
    f_shape: tuple[int, ...]
    is_real: bool
    nfev: int
    table: Doubles | None = None  # the panels, if there was one integral

    @property
    def arrays(self) -> tuple[NDArray[Any], ...]:
        return self.integral, self.error, self.status, self.trouble_at

    @property
    def plain_integral(self) -> NDArray[Any]:
        """Real if f and w are."""
        return self.integral.real.copy() if self.is_real and self.integral.dtype.kind == "c" else self.integral

    def with_arrays(self, *arrays: NDArray[Any]) -> "Answers":
        return self._replace(**dict(zip(self._fields, arrays, strict=False)))  # type: ignore[arg-type]


@quietly
def integrate_single(
    f: Callable[..., Any], w: Oscillator, a: float, b: float, args: tuple[Any, ...], options: Options
) -> Result | None:
    """One integral against a lone exp, cos or sin. This is `integrate` without the cost of its arrays.

    Returns None if f turns out to be vector-valued.
    """
    _, kind, g, scale = w._factors[0][:4]
    sampler = Sampler(f, () if g is None else (g,), (), (a, b))
    while True:
        address, count = _kernel.start_single(a, b, *options, kind, g is not None, scale)
        try:
            panels = 0
            while count:
                columns = sampler.columns(_kernel.nodes(address, count), args, not panels)
                if sampler.shape or (sampler.complex_g and options.is_published):
                    return None
                count, panels = _kernel.advance(
                    address, 1, sampler.complex_f, sampler.arguments, sampler.complex_g, count, columns
                )
            integral, error, status, trouble_at, table = _kernel.finish_single(address, panels)
        except TurnedComplexError:
            continue
        finally:
            _kernel.release(address)
        if sampler.overflowed and (cliff := sampler.overflow_cliff(slice(None), 0, error)) is not None:
            error, status, trouble_at = math.inf, int(Status.NOT_FINITE), cliff
        if not (kind == KIND_EXPI or sampler.complex_f or sampler.complex_g):
            integral = integral.real
        return Result(integral, error, status, trouble_at, sampler.nfev, table, (f, w, args))


@quietly
def integrate(batch: Batch) -> Answers:
    gs: list[Callable[..., Any]] = []
    arguments = [_argument_number(factor.g, gs) for factor in batch.w._factors]
    real_gs = {number - 1 for number, factor in zip(arguments, batch.w._factors, strict=True) if factor.kind > KIND_SIN}
    sampler = Sampler(batch.f, gs, real_gs, {*batch.a.tolist(), *batch.b.tolist(), *batch.points.tolist()})
    jobs = batch.a.size
    scales = np.empty((jobs, batch.members, len(arguments)))
    addresses = np.zeros(scales.shape, np.int64)
    # The cache may drop a function while the kernel uses it; this list does not.
    functions = []
    for index, factor in enumerate(batch.w._factors):
        scales[..., index] = factor.scale
        if factor.kind > KIND_SIN:
            functions += _look_up(factor, addresses[..., index])
    spans = np.zeros(2 * jobs, np.int32)
    if batch.seams.size:
        spans[::2] = np.searchsorted(batch.seams, np.minimum(batch.a, batch.b), "left")
        spans[1::2] = np.searchsorted(batch.seams, np.maximum(batch.a, batch.b), "right")
    terms = batch.w._terms

    while True:
        address, count = _kernel.start_batch(
            *(jobs, batch.members, len(arguments), len(terms), batch.a, batch.b, *batch.options),
            *(batch.points.size, batch.points, batch.seams.size, batch.seams, spans),
            *([factor.kind for factor in batch.w._factors], arguments, scales.ravel(), addresses.ravel()),
            *(list(terms.values()), [power for powers in terms for power in powers]),
        )
        try:
            if count == 0:
                # Every range is empty, but the result still takes its shape and type from f.
                sampler.learn_shape(batch.a[:1], tuple(arg[:1] if is_spread(arg) else arg for arg in batch.args))
            first_counts = _kernel.node_counts(address, jobs)
            panels = _run(address, count, sampler, batch.args, batch.options, jobs * any(map(is_spread, batch.args)))
            answers = _answers(address, jobs, batch.members, panels, sampler, batch.w)
            return _fail_at_cliffs(answers, sampler, first_counts) if sampler.overflowed else answers
        except TurnedComplexError:
            continue
        finally:
            _kernel.release(address)


def empty_answers(call: Batch, shape: tuple[int, ...]) -> Answers:
    """For no integrals at all. f is asked for its shape and type, if there is a point to ask at."""
    f_shape: tuple[int, ...] = ()
    is_real = _has_real_form(call.w)
    limits = call.a if call.a.size else call.b
    if limits.size and not any(is_spread(arg) and arg.size == 0 for arg in call.args):
        start = limits.ravel()[:1]
        args = tuple(arg.ravel()[:1] if is_spread(arg) else arg for arg in call.args)
        sample = integrate(call._replace(w=ONE, a=start, b=start, args=args, options=DEFAULT_OPTIONS))
        f_shape, is_real = sample.f_shape, is_real and sample.is_real
    full = (*shape, math.prod(f_shape))
    return Answers(
        np.empty(full, complex), np.empty(full), np.empty(full, np.int32), np.empty(full), f_shape, is_real, 0
    )


@quietly
def count_components(call: Batch) -> int:
    """Asks f at one point. `call` holds the arguments as the user shaped them, and none is empty."""
    x = np.array([next(filter(math.isfinite, (call.a.flat[0], call.b.flat[0])), 0.0)])
    sampler = Sampler(call.f, (), (), x.tolist())
    sampler.learn_shape(x, tuple(arg.ravel()[:1] if is_spread(arg) else arg for arg in call.args))
    return sampler.components


def _has_real_form(w: Oscillator) -> bool:
    return not (
        any(factor.kind in COMPLEX_KINDS for factor in w._factors)
        or any(isinstance(coefficient, complex) for coefficient in w._terms.values())
    )


def _run(address: int, count: int, sampler: Sampler, args: tuple[Any, ...], options: Options, spread_over: int) -> int:
    """Serves the kernel's requests until it is done, and returns the first job's number of panels.

    `spread_over` is the number of jobs if there are arrays in `args`, else 0.
    """
    panels = 0
    first = True
    node_args = args
    while count:
        if spread_over:
            counts = _kernel.node_counts(address, spread_over)
            node_args = tuple(np.repeat(arg, counts) if is_spread(arg) else arg for arg in args)
        columns = sampler.columns(_kernel.nodes(address, count), node_args, first)
        if sampler.components != 1 or sampler.complex_g:
            if sampler.components == 0:
                return 0
            if options.is_published:
                raise ValueError('method="paper" needs a scalar-valued f and a real g; use method="auto"')
        count, panels = _kernel.advance(
            address, sampler.components, sampler.complex_f, sampler.arguments, sampler.complex_g, count, columns
        )
        first = False
    return panels


def _answers(address: int, jobs: int, members: int, panels: int, sampler: Sampler, w: Oscillator) -> Answers:
    integral, error, status, trouble_at = _kernel.finish_batch(address, jobs, members, sampler.components)
    is_real = _has_real_form(w) and not (sampler.complex_f or sampler.complex_g)
    table = _kernel.finish_single(address, panels)[-1] if jobs * members == 1 and sampler.components else None
    return Answers(integral, error, status, trouble_at, sampler.shape or (), is_real, sampler.nfev, table)


def _fail_at_cliffs(answers: Answers, sampler: Sampler, first_counts: NDArray[np.int32]) -> Answers:
    for job, nodes in enumerate(itertools.pairwise([0, *np.cumsum(first_counts).tolist()])):
        for component, error in enumerate(answers.error[job].min(axis=0).tolist()):
            cliff = sampler.overflow_cliff(slice(*nodes), component, error)
            if cliff is not None:
                failed = (job, slice(None), component)
                answers.error[failed], answers.trouble_at[failed] = math.inf, cliff
                answers.status[failed] = Status.NOT_FINITE
    return answers._replace(nfev=sampler.nfev)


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
