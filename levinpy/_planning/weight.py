"""What the kernel asks about a plan's w: bounds on its modulus, and its moments."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray

import levinpy._kernel as _kernel
from levinpy._arguments import NO_POINTS, Options, check_options
from levinpy._driver.batch import Answers, Batch, Doubles
from levinpy._driver.broadcast import broadcast_shape, named_arrays, solve_arrays
from levinpy._driver.loop import _has_real_form
from levinpy._driver.statement import distinct_arguments
from levinpy._driver.workers import Workers
from levinpy._functions.callback import Callback
from levinpy._oscillators.algebra import (
    KIND_POLE,
    KIND_SIN,
    Factor,
    Oscillator,
    _evaluate,
    argument_of,
    with_parameters,
)
from levinpy._oscillators.special import KIND_BESSEL_J, KIND_SPHERICAL_Y

_DEGREES, _MOMENT_AIM = _kernel.moment_terms()
# Of each panel, where the functions g are watched for a change.
_WITNESS_SHARES = np.array([0.013, 0.19, 0.38, 0.62, 0.81, 0.987])


class Weight:
    def __init__(self, w: Oscillator, options: Options, crew: Workers) -> None:
        origin = np.asarray(0.0)
        call = Batch(abs, w, (), origin, origin, 1, NO_POINTS, NO_POINTS, options, False)
        self.shape = broadcast_shape(named_arrays(call))
        self.members = math.prod(self.shape)
        self.gs = distinct_arguments(w)[0]
        self.has_real_form = _has_real_form(w)
        self.parts = 1 if self.has_real_form and not self.gs else 2  # a g may be complex
        self.w = w
        self._options = check_options(None, _MOMENT_AIM, False, "auto", options.max_panels, bool(self.gs))
        self._crew = crew._replace(progress=False)

    @functools.cached_property
    def _column(self) -> Oscillator:
        return with_parameters(self.w, lambda array: np.broadcast_to(array, self.shape).reshape(-1, 1))

    def frequencies(self) -> Doubles:
        """Of each member's slowest wave; 0 unless every term of w is one wave in x. Factors of a product may beat."""
        lowest = np.full(self.shape, math.inf if all(sum(powers) == 1 for powers in self.w._terms) else 0.0)
        for factor in self.w._factors:
            lowest = np.minimum(lowest, _frequency(factor))
        return np.ravel(lowest)

    def heights(self, x: Doubles) -> Doubles:
        """Bounds on |w|, by member and node."""
        moduli = [_modulus(it, x) for it in self._column._factors]
        total = np.zeros((self.members, x.size))
        for powers, coefficient in self.w._terms.items():
            total += abs(coefficient) * math.prod(it**power for it, power in zip(moduli, powers, strict=True) if power)
        return total

    def moments(self, lower: float, upper: float) -> Answers:
        """The integrals of w times the Chebyshev polynomials of a panel, by member and degree."""
        f, limits = functools.partial(_chebyshev, lower, upper), (np.asarray(lower), np.asarray(upper))
        call = Batch(f, self._column, (), *limits, 1, NO_POINTS, NO_POINTS, self._options, False)
        return solve_arrays(call, (self.members, 1), self._crew)

    def witness(self, x: Doubles) -> NDArray[Any]:
        """The functions g at x. They can depend on variables that the user changes between calls."""
        return np.array([Callback("g", g).values(x, ()) for g in self.gs])

    def ignoring_args(self) -> Oscillator:
        """For `quad`, which passes args to each g."""
        wrapped = [None, *map(_OfXAlone, self.gs)]
        numbers = distinct_arguments(self.w)[1]
        factors = (it._replace(g=wrapped[number]) for it, number in zip(self.w._factors, numbers, strict=True))
        return Oscillator(tuple(factors), self.w._terms) if self.gs else self.w


def _frequency(factor: Factor) -> Any:
    if factor.g is None and factor.kind <= KIND_SIN:
        return np.abs(factor.scale)
    if factor.g is None and KIND_BESSEL_J <= factor.kind <= KIND_SPHERICAL_Y:
        return np.abs(factor.scale) / (1 + np.abs(factor.orders[0]))  # It turns only past its order.
    return 0.0


def _modulus(factor: Factor, x: Doubles) -> Any:
    """With a function of the user's inside, a factor that is small at x may still have a narrow peak between."""
    if factor.kind == KIND_POLE:
        # A principal value weighs f no more for a node's happening to lie near the pole.
        steps = np.abs(np.diff(x, prepend=x[1:2], append=x[-2:-1])) if x.size > 1 else np.zeros(2)
        return 1 / np.maximum(np.abs(x - factor.scale), np.minimum(steps[1:], steps[:-1]) / 2)
    modulus = np.abs(_evaluate(factor, argument_of(factor, x, ())))
    return modulus if factor.g is None and factor.solution is None else np.maximum(modulus, 1)


def witness_nodes(panels: Doubles) -> Doubles:
    nodes: Doubles = (panels[:, :1] + (panels[:, 1:2] - panels[:, :1]) * _WITNESS_SHARES).ravel()
    return nodes


def _chebyshev(lower: float, upper: float, x: Any) -> Any:
    t = ((x - lower) - (upper - x)) / (upper - lower)
    return chebvander(t, _DEGREES - 1).T.reshape(_DEGREES, *np.shape(x))


class _OfXAlone:
    def __init__(self, g: Callable[..., Any]) -> None:
        self._g = g

    def __call__(self, x: Any, *_: Any) -> Any:
        return self._g(x)
