"""The loop between the kernel and the user's functions, for one integral or one batch of them."""

import math
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

import levinpy._kernel as _kernel
from levinpy._arguments import DEFAULT_OPTIONS, MOST_POINTS, NO_POINTS, Options
from levinpy._driver.batch import Answers, Batch
from levinpy._driver.formulas import formula_for, serve_formulas
from levinpy._driver.statement import distinct_arguments, start, state
from levinpy._driver.tables import KnotsError, TableSampler, with_knots
from levinpy._functions.overflow import QUIET, numpy_errors, quietly
from levinpy._functions.sampler import ProductError, RestartError, Sampler
from levinpy._functions.spread import is_spread, pick
from levinpy._functions.tabulated import Table
from levinpy._oscillators.algebra import COMPLEX_KINDS, KIND_EXPI, KIND_SIN, LONE, ONE, Oscillator
from levinpy._result import Result
from levinpy._status import Findings, Poles, Status, explain

if TYPE_CHECKING:
    from levinpy._tracing import Product

Integrand = tuple[Callable[..., Any], Oscillator, tuple[Any, ...]]  # f, w and args

# Integrals times components in one kernel call: about 100 MB.
MOST_ANSWERS = 2**20

# Panels for one of several tries, which must not make every failure slow.
_TRIAL_BUDGET = 1000

_DIVERGENT = (Status.DIVERGES_AT_A, Status.DIVERGES_AT_B, Status.DIVERGES_INSIDE)

_PAUSED = -1
_NO_FACTOR = (None, -1, None, 0.0)
_NO_VALUES = np.empty(1)


class TooWideError(Exception):
    """f has too many components for a batch of this size. The arguments are their number and the evaluations spent."""


def is_lone_wave(w: Oscillator) -> bool:
    """Whether `integrate_single` takes this oscillator."""
    return w is ONE or (w._terms is LONE and w._factors[0].kind <= KIND_SIN and type(w._factors[0].scale) is float)


def integrate_single(integrand: Integrand, a: float, b: float, options: Options, trace: bool) -> Result:
    """One integral against 1, or a lone exp, cos or sin. This is `integrate` without the cost of its arrays."""
    f, w, args = integrand
    _, kind, g, scale = w._factors[0][:4] if w._factors else _NO_FACTOR
    address, count = _kernel.start_single(a, b, *options, kind, g is not None, scale)
    token = None
    try:
        token = numpy_errors.set(QUIET)
        formula = formula_for(f, g, args, trace)
        count, panels, nfev, is_complex, wavy, first = serve_formulas(address, count, f, formula, g, args, (a, b))
        if not (count or wavy):
            integral, error, status, trouble_at, table = _kernel.finish_single(address, panels)
            integral = integral if is_complex or kind == KIND_EXPI else integral.real
            return Result(integral, error, status, trouble_at, nfev, table, integrand)
        sampler = TableSampler(f, () if g is None else (g,), (), (a, b), trace)
        if not options.is_published:
            sampler.listen(1, trace)
        if formula is not None and first is not None:
            sampler.resume(first, nfev, formula)
        try:
            if wavy:
                sampler.note_waves(1)
            panels = _serve(address, count, sampler, args, options) if count else panels
            return _single_result(address, panels, sampler, integrand, kind)
        except ProductError as found:
            product = found.product
        except RestartError:
            product = None
        spent, address = address, 0
        _kernel.release(spent)
        return _traced_single(integrand, a, b, options, sampler, product)
    except KnotsError as error:
        batch = Batch(f, w, args, np.array([a]), np.array([b]), 1, NO_POINTS, NO_POINTS, options, trace)
        return as_result(with_knots(batch, error, integrate, None), (), integrand)
    finally:
        _kernel.release(address)
        if token is not None:
            numpy_errors.reset(token)


def _single_result(address: int, panels: int, sampler: TableSampler, integrand: Integrand, kind: int) -> Result:
    if sampler.shape:
        return as_result(_answers(address, 1, 1, panels, sampler, integrand[1]), (), integrand)
    integral, error, status, trouble_at, table = _kernel.finish_single(address, panels)
    if not (kind == KIND_EXPI or sampler.is_complex):
        integral = integral.real
    if not status:
        return Result(integral, error, status, trouble_at, sampler.nfev, table, integrand)
    if status == Status.NOT_FINITE:
        sampler.raise_if_blamed(trouble_at)
    elif status == Status.ROUNDOFF:
        sampler.note_roundoff(error, abs(integral))
    return Result(integral, error, status, trouble_at, sampler.nfev, table, integrand, _findings(sampler))


def _traced_single(
    integrand: Integrand, a: float, b: float, options: Options, sampler: TableSampler, product: "Product | None"
) -> Result:
    """Starts again, now that the sampler has found oscillators in f."""
    f, w, args = integrand
    if product is not None and w is ONE and is_lone_wave(product.w):
        result = integrate_single((product.amplitude, product.w, ()), a, b, _on_trial(options), False)
        if not result._has_failed():
            result.nfev += sampler.nfev
            result._problem, result._findings = integrand, Findings(product.describe())
            return result
        sampler.count(result.nfev)
        product = None
    batch = Batch(f, w, args, np.array([a]), np.array([b]), 1, NO_POINTS, NO_POINTS, options, True)
    answers = None if product is None else _as_product(batch, product, sampler, None)
    return as_result(answers or _best_of_both(batch, distinct_arguments(w)[1], sampler, None), (), integrand)


def as_result(answers: Answers, shape: tuple[int, ...], integrand: Any) -> Result:
    shape += answers.f_shape
    integral, error, status, trouble_at = (array.reshape(shape) if shape else array.item() for array in answers.arrays)
    return Result(integral, error, status, trouble_at, answers.nfev, answers.table, integrand, answers.findings)


@quietly
def integrate(batch: Batch, stop: threading.Event | None = None, has_knots: bool = False) -> Answers:
    """`has_knots` if those of the tables that f calls are among the seams already."""
    gs, arguments = distinct_arguments(batch.w)
    real_gs = {number - 1 for number, factor in zip(arguments, batch.w._factors, strict=True) if factor.kind > KIND_SIN}
    special_points = {*batch.a.tolist(), *batch.b.tolist(), *batch.points.tolist()}
    sampler = TableSampler(batch.f, gs, real_gs, special_points, batch.trace, batch.whole_shapes)
    if not (has_knots or isinstance(batch.f, Table) or batch.options.is_published):
        sampler.listen(1 if batch.differs_only_in_limits else batch.a.size, batch.trace)
    try:
        return _split_or_whole(batch, arguments, sampler, stop)
    except KnotsError as found:
        return with_knots(batch, found, integrate, stop)


def _split_or_whole(batch: Batch, arguments: list[int], sampler: TableSampler, stop: threading.Event | None) -> Answers:
    try:
        return _best_of_both(batch, arguments, sampler, stop)
    except ProductError as found:
        product = found.product
    return _as_product(batch, product, sampler, stop) or _best_of_both(batch, arguments, sampler, stop)


def _as_product(batch: Batch, product: "Product", sampler: Sampler, stop: threading.Event | None) -> Answers | None:
    """As if the user had split f. None after a failure: the tracer can also use f's own value, and may do better."""
    try:
        split = batch._replace(f=product.amplitude, w=product.w * batch.w, trace=False)
        answers = integrate(split._replace(options=_on_trial(batch.options)), stop)
    except (ValueError, ArithmeticError):  # The product with w is too large, or the kernel lacks one of its functions.
        return None
    sampler.count(answers.nfev)
    findings = Findings(product.describe(), poles=answers.findings.poles)
    return None if answers.status.any() else answers._replace(nfev=sampler.nfev, findings=findings)


def _on_trial(options: Options) -> Options:
    return Options(options.atol, options.rtol, min(options.max_panels, _TRIAL_BUDGET), options.flags)


def _best_of_both(batch: Batch, arguments: list[int], sampler: TableSampler, stop: threading.Event | None) -> Answers:
    """Terms can fail where their sum does not, as by overflowing. So what fails when traced is also tried as it is."""
    sampler.skips_damped = True
    traced = _integrate(batch, arguments, sampler, stop)
    if traced.status.any() and sampler.stop_waiting():
        traced = _integrate(batch, arguments, sampler, stop)
    if sampler.forms is None or not traced.status.any():
        return traced
    # A factor that tracing found outside its domain says nothing about f.
    is_void = traced.status == Status.OUTSIDE_DOMAIN
    if not is_void.any():
        batch = batch._replace(options=_on_trial(batch.options))
    sampler.stop_tracing()
    plain = _integrate(batch, arguments, sampler, stop)
    better = (plain.status == 0) & (traced.status != 0)
    overrules_divergence = better & np.isin(traced.status, _DIVERGENT)
    if overrules_divergence.any() and (batch.options.atol or batch.options.rtol):
        # A tolerance can hide the faint term that diverges, so only a success without one counts against it.
        no_tolerance = batch.options._replace(atol=0.0, rtol=0.0)
        strict = _integrate(batch._replace(options=no_tolerance), arguments, sampler, stop)
        better &= ~overrules_divergence | (strict.status == 0)
        plain = plain._replace(nfev=strict.nfev)
    better |= is_void
    arrays = (np.where(better, *pair) for pair in zip(plain.arrays, traced.arrays, strict=True))
    findings = plain.findings if better.all() else traced.findings.joined(Findings(poles=plain.findings.poles))
    return (plain if better.all() else traced).with_arrays(*arrays)._replace(nfev=plain.nfev, findings=findings)


def _integrate(whole: Batch, arguments: list[int], sampler: TableSampler, stop: threading.Event | None) -> Answers:
    """Starts again whenever the sampler has learnt more about the integrand's terms, which it can only a few times."""
    while True:
        batch = whole.repeated(sampler.components) if sampler.apart else whole
        jobs = batch.a.size
        owners = 1 if jobs == 1 or (batch.differs_only_in_limits and not sampler.apart) else jobs
        try:
            address, count, _kept = start(batch, state(batch, arguments, sampler), owners)
        except (ValueError, ArithmeticError):
            if sampler.forms is None:
                raise
            sampler.stop_tracing()  # The product with w is too large, or the kernel lacks one of its functions.
            continue
        try:
            if count == 0:
                # Every range is empty, but the result still takes its shape and type from f.
                sampler.learn_shape(batch.a[:1], pick(batch.args, slice(1)))
            panels = _serve(address, count, sampler, batch.args, batch.options, (whole.a.size, batch.members), stop)
            return _answers(address, jobs, batch.members, panels, sampler, batch.w)
        except RestartError:
            continue
        finally:
            _kernel.release(address)


def _serve(
    address: int,
    count: int,
    sampler: TableSampler,
    args: tuple[Any, ...],
    options: Options,
    sizes: tuple[int, int] = (1, 1),
    stop: threading.Event | None = None,
) -> int:
    """Answers the kernel's requests to the end, and returns the number of panels. `sizes` are jobs and members."""
    panels = 0
    node_args, owners = args, None
    by_owner = sampler.apart or (args and any(map(is_spread, args)))
    while count:
        if stop is not None and stop.is_set():
            raise InterruptedError("the call that this chunk belongs to has ended")
        if count > 0:
            if by_owner:
                owners = _kernel.owners(address, count)
                node_args = pick(args, owners)
            columns, overflows = sampler.columns(_kernel.nodes(address, count), node_args, owners)
            if sampler.components != 1 or sampler.is_complex:
                if sampler.components == 0:
                    return 0
                _check_layout(sampler, options, sizes[0] * sizes[1])
        elif count == _PAUSED:
            columns, overflows = _NO_VALUES, 0
        else:
            raise _refusal(Status(-count), sampler)
        count, panels, wavy = _kernel.advance(address, *sampler.layout, overflows, columns)
        if wavy:
            sampler.note_waves(sizes[0])
    return panels


def _check_layout(sampler: TableSampler, options: Options, integrals: int) -> None:
    if options.is_published and (sampler.components != 1 or sampler.layout.complex_g):
        raise ValueError('method="paper" needs a scalar-valued f and a real g; use method="auto"')
    if integrals > 1 and integrals * sampler.components > MOST_ANSWERS:
        raise TooWideError(sampler.components, sampler.nfev)


def _refusal(status: Status, sampler: TableSampler) -> Exception:
    if status is Status.OUT_OF_MEMORY:
        return MemoryError(explain(status, math.nan, math.inf))
    # Everything else that the kernel could refuse was checked before.
    return ValueError(
        f"the number of points times the {sampler.components:,} components of f may be at most {MOST_POINTS:,}; "
        "integrate fewer components at a time"
    )


def _answers(address: int, jobs: int, members: int, panels: int, sampler: TableSampler, w: Oscillator) -> Answers:
    arrays = _kernel.finish_batch(address, jobs, members, 1 if sampler.apart else sampler.components)
    if sampler.apart:
        arrays = [array.reshape(-1, sampler.components, members).swapaxes(1, 2) for array in arrays]
    integral, error, status, trouble_at = arrays
    if status.any():
        for x in np.unique(trouble_at[status == Status.NOT_FINITE]).tolist():
            sampler.raise_if_blamed(x)
        if (is_noisy := status == Status.ROUNDOFF).any():
            sampler.note_roundoff(error[is_noisy].max(), np.abs(integral).max())
    if _has_real_form(w) and not sampler.is_complex:
        integral = integral.real.copy()
    table = _kernel.finish_single(address, panels)[-1] if jobs * members == 1 and sampler.components else None
    findings = _findings(sampler)._replace(poles=_poles(address))
    return Answers(integral, error, status, trouble_at, sampler.shape or (), sampler.nfev, table, findings)


def _poles(address: int) -> Poles:
    count = _kernel.pole_count(address)
    return tuple(set(zip(*(array.tolist() for array in _kernel.poles(address, count)), strict=True))) if count else ()


def _findings(sampler: TableSampler) -> Findings:
    return Findings("" if sampler.forms is None else sampler.forms.describe(), sampler.is_wavy)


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
