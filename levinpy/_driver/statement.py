"""States a batch to the kernel: the caller's oscillator, times whatever tracing has found in f."""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import levinpy._kernel as _kernel
from levinpy._driver.batch import Batch
from levinpy._functions.sampler import Sampler
from levinpy._functions.spread import is_spread
from levinpy._oscillators.algebra import KIND_POLE, Factor, Oscillator, is_same_function, refuse_if_large
from levinpy._oscillators.special import SpecialFunction

if TYPE_CHECKING:
    from levinpy._tracing import Forms


class Statement(NamedTuple):
    factors: list[Factor]  # their scales and orders are floats, or broadcast to (jobs, members)
    arguments: list[int]  # of each factor: 0 for x, else the number of its function
    scale_lows: list[Any]
    terms: list[tuple[tuple[int, ...], complex]]  # powers and coefficient
    term_counts: list[int]  # of each form, if there are several forms or amplitudes
    amplitudes: list[int]  # of each term, from 1


def distinct_arguments(w: Oscillator) -> tuple[list[Callable[..., Any]], list[int]]:
    """The functions g, and each factor's number among them. Factors with one g share its samples and its phase."""
    gs: list[Callable[..., Any]] = []
    numbers = []
    for factor in w._factors:
        number = 0
        if factor.g is not None:
            number = next((n for n, known in enumerate(gs, 1) if is_same_function(factor.g, known)), len(gs) + 1)
            gs += [factor.g] * (number > len(gs))
        numbers.append(number)
    return gs, numbers


def state(batch: Batch, arguments: list[int], sampler: Sampler) -> Statement:
    factors = list(batch.w._factors)
    stated = Statement(factors, arguments, [it.scale_low for it in factors], list(batch.w._terms.items()), [], [])
    if sampler.forms is not None:
        stated = _times_traced(stated, batch, sampler.forms, sampler.components if sampler.apart else 1)
    # Among themselves, the arguments that tracing found are merged already.
    sampler.watches_phases = bool(factors) and len(set(stated.arguments)) > 1
    return _merged(stated, sampler) if sampler.merges else stated


def _times_traced(given: Statement, batch: Batch, forms: "Forms", copies: int) -> Statement:
    """Each of the batch's jobs stands `copies` times in it, once for each component. Raises ValueError if too large."""
    from levinpy._tracing import NAMES

    assert forms.split is not None
    args = tuple(arg[::copies] if is_spread(arg) else arg for arg in batch.args)
    jobs = batch.a.size // copies if any(map(is_spread, args)) or copies > 1 else 1
    shape = forms.split.plain.shape[:-1] if copies > 1 else ()

    def by_job(value: Any) -> Any:
        if isinstance(value, float):
            return value
        rows = np.broadcast_to(value, (*shape, jobs)) if shape else value.reshape(-1, jobs)[0]
        return rows.reshape(copies, jobs).T.reshape(-1, 1)

    factors, arguments, lows = list(given.factors), list(given.arguments), list(given.scale_lows)
    for factor, own in zip(forms.split.form.factors, forms.split.parameters(args, jobs), strict=True):
        factors.append(Factor(NAMES[factor.kind], factor.kind, None, by_job(own.scale), tuple(map(by_job, own.orders))))
        arguments.append(factor.argument and factor.argument + max(given.arguments, default=0))
        lows.append(by_job(own.scale_low))

    if not all(np.isfinite(factor.scale).all() for factor in factors if is_spread(factor.scale)):
        raise ValueError("a frequency in args is not finite")

    terms, counts, amplitudes = [], [], []
    for form in forms.terms:
        products = [((*powers, *it.powers), number * it.coefficient) for it in form for powers, number in given.terms]
        refuse_if_large(factors, [powers for powers, _ in products])
        terms += products
        counts.append(len(products))
        amplitudes += [it.amplitude + 1 for it in form for _ in given.terms]
    # With one amplitude and one form it is the integral that the user could have split by hand.
    is_plain = len(counts) == len(forms.split.amplitudes) == 1
    return Statement(factors, arguments, lows, terms, [] if is_plain else counts, amplitudes)


def _merged(stated: Statement, sampler: Sampler) -> Statement:
    from levinpy._tracing.exact import product

    assert sampler.merges is not None
    factors, arguments, lows = [], [], []
    for factor, argument, low in zip(stated.factors, stated.arguments, stated.scale_lows, strict=True):
        argument, ratio = sampler.merges[argument]
        scale, low = (factor.scale, low) if ratio == 1 else product((factor.scale, low), (ratio, 0.0))
        factors.append(factor._replace(scale=scale))
        arguments.append(argument)
        lows.append(low)
    return stated._replace(factors=factors, arguments=arguments, scale_lows=lows)


def start(batch: Batch, stated: Statement, owners: int) -> tuple[int, int, list[SpecialFunction]]:
    """The kernel's address and its first count; and the special functions, which must be kept for as long."""
    oscillator, functions = flattened(stated, owners, batch.members)
    address, count = _kernel.start_batch(
        *(batch.a.size, owners, batch.members, len(stated.factors), len(stated.terms), batch.a, batch.b),
        *(*batch.options, batch.points.size, batch.points, batch.seams.size, batch.seams, *oscillator),
    )
    return address, count, functions


def flattened(stated: Statement, owners: int, members: int) -> tuple[tuple[Any, ...], list[SpecialFunction]]:
    """The oscillator as the kernel's arguments, and the special functions whose addresses are among them."""
    scales = np.empty((owners, members, len(stated.factors)))
    addresses = np.zeros(scales.shape, np.int64)
    functions = []
    for index, factor in enumerate(stated.factors):
        scales[..., index] = factor.scale
        if factor.kind > KIND_POLE:
            functions += _look_up(factor, addresses[..., index])
    lows = np.empty(0)
    if any(low if isinstance(low, float) else low.any() for low in stated.scale_lows):
        lows = np.stack([np.broadcast_to(low, scales.shape[:2]) for low in stated.scale_lows], axis=-1).ravel()

    oscillator = (
        *([factor.kind for factor in stated.factors], stated.arguments, scales.ravel(), addresses.ravel()),
        *(list(map(operator.itemgetter(1), stated.terms)), [power for powers, _ in stated.terms for power in powers]),
        *(len(stated.term_counts), stated.term_counts, stated.amplitudes, lows.size, lows),
    )
    return oscillator, functions


def _look_up(factor: Factor, addresses: NDArray[np.int64]) -> list[SpecialFunction]:
    """Fills in the address of the factor's function for each job and member."""
    if all(isinstance(order, float) for order in factor.orders):
        function = factor.function(factor.orders)  # type: ignore[arg-type]
        addresses[...] = function.address
        return [function]
    functions, which = factor.functions(addresses.shape)
    addresses[...] = np.array([function.address for function in functions])[which]
    return functions
