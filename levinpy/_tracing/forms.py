"""The forms of one traced f that the kernel gets, and their values on each batch.

The first form has every oscillator split off. If its amplitudes grow far larger than f, its terms cancel, and the
kernel is also offered forms that keep the slower oscillators inside the amplitudes, and f's own value.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from levinpy._functions.spread import Args, pick
from levinpy._tracing.form import Form, Split, Term, Varying
from levinpy._tracing.tracer import Tracer
from levinpy._tracing.wording import describe

Doubles = NDArray[np.float64]

# Amplitudes up to this multiple of f's peak lose no digit that matters when their terms cancel.
_HARMLESS_EXCESS = 30.0
# Oscillators whose scales differ by less turn fast on the same panels.
_SCALE_GAP = 3.0
_MOST_LEVELS = 2


class Values(NamedTuple):
    plain: NDArray[Any]
    amplitudes: list[NDArray[Any]]  # of the first form
    arguments: list[Doubles]
    spares: list[NDArray[Any]]  # the amplitudes of the others, in turn


class Forms:
    def __init__(self, f: Callable[..., Any]) -> None:
        self._f = f
        self._tracer = Tracer(f)
        self._levels: list[Tracer] = []
        self._dropped_evaluations = 0
        self._offers_plain = False
        self._peak = 0.0
        self.split: Split | None = None  # the latest
        # Each form's terms, over the first one's factors and with the amplitudes numbered through all forms.
        self.terms: tuple[tuple[Term, ...], ...] = ()

    @property
    def evaluations(self) -> int:
        return self._dropped_evaluations + sum(tracer.evaluations for tracer in (self._tracer, *self._levels))

    def values(self, x: Doubles, args: Args, plain: NDArray[Any] | None) -> Values | None:
        """None if f cannot be traced at x. `terms` may have changed afterwards."""
        self.split = split = _around_holes(self._tracer, x, args, plain)
        if split is None:
            return None
        if not self._offers_plain and self._cancels(split):
            self._offers_plain = True
            self._levels = [Tracer(self._f, least_scale) for least_scale in _thresholds(split.form)]
        terms, spares = [split.form.terms], list[NDArray[Any]]()
        for tracer in self._levels[:]:
            level = _around_holes(tracer, x, args, split.plain)
            own = level and _over_factors_of(split, level, len(split.amplitudes) + len(spares))
            if level is None or not own:
                self._dropped_evaluations += tracer.evaluations
                self._levels.remove(tracer)
                continue
            terms.append(own)
            spares += level.amplitudes
        if self._offers_plain:
            terms.append((Term(len(split.amplitudes) + len(spares), (0,) * len(split.form.factors), 1.0),))
            spares.append(split.plain)
        self.terms = tuple(terms)
        return Values(split.plain, split.amplitudes, split.arguments, spares)

    def describe(self) -> str:
        assert self.split is not None
        return describe(self.split.form) + ", with an oscillator left inside an amplitude" * self.split.hides

    def _cancels(self, split: Split) -> bool:
        """Where f itself is not finite, an amplitude that is not either may still be all that it takes."""
        peak = np.abs(split.plain).max()
        if not peak < np.inf:
            return True
        self._peak = max(self._peak, peak)
        sizes = [0.0] * len(split.amplitudes)
        for term in split.form.terms:
            sizes[term.amplitude] = max(sizes[term.amplitude], abs(term.coefficient))
        excess = _HARMLESS_EXCESS * self._peak
        return not all(size * np.abs(it).max() <= excess for size, it in zip(sizes, split.amplitudes, strict=True))


def _around_holes(tracer: Tracer, x: Doubles, args: Args, plain: NDArray[Any] | None) -> Split | None:
    """An f that raises at a few points, which are NaN in `plain`, is traced at the others."""
    split = tracer.split(x, args, plain)
    if split is not None or plain is None:
        return split
    kept = np.flatnonzero(~np.isnan(plain).reshape(-1, x.size).all(axis=0))
    if not 0 < kept.size < x.size or (split := tracer.split(x[kept], pick(args, kept), plain[..., kept])) is None:
        return None

    def filled(values: NDArray[Any]) -> NDArray[Any]:
        whole = np.full((*values.shape[:-1], x.size), np.nan, values.dtype)
        whole[..., kept] = values
        return whole

    amplitudes, arguments = ([filled(it) for it in arrays] for arrays in (split.amplitudes, split.arguments))
    return split._replace(plain=plain, amplitudes=amplitudes, arguments=arguments, args=args)


def _thresholds(form: Form) -> list[float]:
    """The scales below which the oscillators of x itself are left inside the amplitudes, in each further form."""
    if len(form.terms) == 1:
        return []
    linear = [it.scale for it in form.factors if it.argument == 0 and not isinstance(it.scale, Varying)]
    scales = sorted({abs(scale) for scale in linear})
    above = [*scales[1:], np.inf if len(linear) < len(form.factors) else 0.0]
    gaps = [low * _SCALE_GAP**0.5 for low, high in zip(scales, above, strict=False) if high > _SCALE_GAP * low]
    return gaps[:_MOST_LEVELS]


def _over_factors_of(full: Split, level: Split, first_amplitude: int) -> tuple[Term, ...]:
    """Empty if the level has a factor or an argument that the full form lacks."""
    factors = full.form.factors
    if not set(level.form.factors) <= set(factors) or len(level.arguments) > len(full.arguments):
        return ()
    if not all(np.array_equal(*pair, equal_nan=True) for pair in zip(level.arguments, full.arguments, strict=False)):
        return ()
    terms = []
    for term in level.form.terms:
        powers = dict(zip(level.form.factors, term.powers, strict=True))
        spread = tuple(powers.get(it, 0) for it in factors)
        terms.append(Term(first_amplitude + term.amplitude, spread, term.coefficient))
    return tuple(terms)
