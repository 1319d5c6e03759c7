"""Rewrites a polynomial in calls, whose arguments are sums, in the kernel's factors, whose arguments are scale * g."""

import cmath
from collections.abc import Sequence
from typing import NamedTuple

from levinpy._oscillators.algebra import COMPLEX_KINDS, HIGHEST_DEGREE, KIND_COS, KIND_EXPI, KIND_SIN, MOST_WAVES
from levinpy._oscillators.special import KIND_BESSEL_J, KIND_BESSEL_Y, KIND_HANKEL_1
from levinpy._tracing.exact import Number, negated
from levinpy._tracing.lines import added, multiplied
from levinpy._tracing.terms import UNIT, Monomial, Polynomial, TooLargeError, polynomial_product, polynomial_sum

Phase = dict[int | None, Number]  # the multiplier of each argument; 0 is x, and None is the function 1


class Key(NamedTuple):
    """A factor."""

    kind: int
    orders: tuple[Number, ...]
    argument: int
    scale: Number


Described = tuple[int, tuple[Number, ...], Phase]  # a call: its kind, orders and argument


class Expander:
    """Numbers the factors as it meets them, after those that are known."""

    def __init__(self, known: dict[Key, int], calls: Sequence[Described], real: bool, exponentials: bool) -> None:
        """`real` writes complex factors with real ones. `exponentials` does the opposite, which needs fewer waves."""
        self.factors = dict(known)
        self._calls, self._real, self._exponentials = calls, real, exponentials

    def expanded(self, polynomial: Sequence[tuple[Monomial, complex]]) -> Polynomial:
        total: Polynomial = {}
        for monomial, coefficient in polynomial:
            for key, value in self._monomial(monomial).items():
                total[key] = total.get(key, 0.0) + coefficient * value
        return {key: value for key, value in total.items() if value}

    def _monomial(self, monomial: Monomial) -> Polynomial:
        product = UNIT
        turns: list[tuple[Phase, complex]] = [({}, 1.0)]  # a sum of exponentials
        for place, n in monomial:
            kind, orders, phase = self._calls[place]
            if kind == KIND_EXPI:
                step = phase if n == 1 else multiplied(phase, (float(n), 0.0, None))
                turns = [(added(known, step), value) for known, value in turns]
            elif kind in (KIND_COS, KIND_SIN) and self._exponentials:
                for _ in range(n):
                    turns = _times_circular(turns, kind, phase)
            else:
                circular = kind in (KIND_COS, KIND_SIN)
                one = self._circular(phase)[kind == KIND_SIN] if circular else self._special(kind, orders, phase)
                for _ in range(n):
                    product = polynomial_product(product, one)
        if len(turns) == 1 and not turns[0][0] and turns[0][1] == 1:
            return product
        total: Polynomial = {}
        for phase, value in turns:
            total = polynomial_sum(total, self._exponential(phase, value))
        return polynomial_product(product, total)

    def _factor(self, key: Key, coefficient: complex = 1.0) -> Polynomial:
        return {((self.factors.setdefault(key, len(self.factors)), 1),): coefficient}

    def _special(self, kind: int, orders: tuple[Number, ...], phase: Phase) -> Polynomial:
        [(argument, scale)] = phase.items()
        assert argument is not None
        if self._real and kind in COMPLEX_KINDS:
            j = self._factor(Key(KIND_BESSEL_J, orders, argument, scale))
            return j | self._factor(Key(KIND_BESSEL_Y, orders, argument, scale), 1j if kind == KIND_HANKEL_1 else -1j)
        return self._factor(Key(kind, orders, argument, scale))

    def _exponential(self, phase: Phase, coefficient: complex) -> Polynomial:
        if self._real:
            cos, sin = self._circular(phase)
            return polynomial_product(polynomial_sum(cos, polynomial_product(sin, {(): 1j})), {(): coefficient})
        product: Polynomial = {(): coefficient * _turn(phase)}
        for argument, scale in phase.items():
            if argument is not None:
                product = polynomial_product(product, self._factor(Key(KIND_EXPI, (), argument, scale)))
        return product

    def _circular(self, phase: Phase) -> tuple[Polynomial, Polynomial]:
        """The cosine and the sine, by the addition theorem."""
        turn = _turn(phase)
        cos: Polynomial = UNIT if turn == 1 else {(): turn.real}
        sin: Polynomial = {(): turn.imag} if turn.imag else {}
        for argument, scale in phase.items():
            if argument is None:
                continue
            sign, scale = (1.0, scale) if scale[0] > 0 else (-1.0, negated(scale))
            c, s = self._factor(Key(KIND_COS, (), argument, scale)), Key(KIND_SIN, (), argument, scale)
            if cos is UNIT and not sin:
                cos, sin = c, self._factor(s, sign)
            else:
                cos, sin = (
                    polynomial_sum(polynomial_product(cos, c), polynomial_product(sin, self._factor(s, -sign))),
                    polynomial_sum(polynomial_product(sin, c), polynomial_product(cos, self._factor(s, sign))),
                )
        return cos, sin


def _turn(phase: Phase) -> complex:
    """exp(ib), for the constant b in a phase."""
    return cmath.exp(1j * phase[None][0]) * cmath.exp(1j * phase[None][1]) if None in phase else 1.0


def _times_circular(turns: list[tuple[Phase, complex]], kind: int, phase: Phase) -> list[tuple[Phase, complex]]:
    halves = (0.5, 0.5) if kind == KIND_COS else (-0.5j, 0.5j)
    total: dict[frozenset[tuple[int | None, Number]], complex] = {}
    for step, half in zip((phase, multiplied(phase, (-1.0, 0.0, None))), halves, strict=True):
        for known, value in turns:
            key = frozenset(added(known, step).items())
            total[key] = total.get(key, 0.0) + half * value
    return [(dict(key), value) for key, value in total.items()]


def check_limits(polynomials: Sequence[Polynomial], factors: Sequence[Key]) -> None:
    total = 0
    for polynomial in polynomials:
        for monomial, coefficient in polynomial.items():
            waves, degree = 1, 0
            for place, n in monomial:
                waves *= 1 if factors[place].kind in COMPLEX_KINDS else n + 1
                degree += n
            total += waves
            if total > MOST_WAVES or degree > HIGHEST_DEGREE or not cmath.isfinite(coefficient):
                raise TooLargeError
