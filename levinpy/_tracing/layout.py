"""Keeps one form for all batches. An amplitude's place in it is known by the polynomial that it multiplies."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from levinpy._functions.merges import Merges, find_merges, still_hold
from levinpy._oscillators.algebra import KIND_SIN
from levinpy._tracing import domains
from levinpy._tracing.exact import ONE, Number, precise, rounded, times
from levinpy._tracing.expansion import Described, Expander, Key, Phase, check_limits
from levinpy._tracing.form import Factor, Form, Term, Varying
from levinpy._tracing.lines import Node, added, is_complex
from levinpy._tracing.points import Index, gathered
from levinpy._tracing.terms import Call, Monomial, Polynomial, Sum, TooLargeError

MOST_FORMS = 8  # each one restarts the integration
_MOST_PLANS = 256
_MOST_PLACINGS = 24  # ways to put a new path's arguments in the known places
_SAME_COEFFICIENT = 5e-16  # two roundings

_Share = tuple[int, str, float, int]  # a term's amplitude, its "real" or "imag" part or all, a multiplier, a place


class Part(NamedTuple):
    """The nodes that took one path through f."""

    nodes: Index
    x: Node
    terms: Sum
    value: NDArray[Any]


class _Plan(NamedTuple):
    """Where the arrays of a path go."""

    merges: Merges
    arguments: dict[int, int]  # the function -> the argument
    amplitudes: list[_Share]


class Layout:
    def __init__(self) -> None:
        self.form: Form | None = None
        self._forms = 0
        self._changed = False
        self._plans: dict[Any, _Plan] = {}
        self._factors: dict[Key, int] = {}
        self._polynomials: list[Polynomial] = []
        self._complex: list[bool] = []
        self._shared = 0  # arguments, not counting those that one factor has for itself
        self._guarded: list[int] = []  # the factors with such an argument, which is kept inside their domain
        self._used: list[int] = []  # the factors that are in some term

    def arrange(self, parts: list[Part], x: NDArray[np.float64], args: tuple[Any, ...]) -> tuple[list[Any], list[Any]]:
        """The amplitudes and arguments of a batch, in `form`, which grows if it must. Raises TooLargeError."""
        amplitude_parts: dict[int, list[tuple[Index, Any]]] = {}
        argument_parts: dict[int, list[tuple[Index, Any]]] = {}
        for part in parts:
            functions, plan = self._plan_for(part)
            for function, argument in plan.arguments.items():
                argument_parts.setdefault(argument, []).append((part.nodes, functions[function]))
            for place, values in self._amplitudes_of(part, plan).items():
                amplitude_parts.setdefault(place, []).append((part.nodes, values))

        amplitudes = []
        for place, is_complex_there in enumerate(self._complex):
            values = gathered(amplitude_parts[place], x.size) if place in amplitude_parts else np.zeros(x.size)
            amplitudes.append(values.astype(complex, copy=False) if is_complex_there else values)
        arguments = [x]
        for argument in range(1, self._shared + 1):
            found = argument_parts.get(argument)
            values = gathered(found, x.size, math.nan) if found else np.full(x.size, math.nan)
            arguments.append(self._filled(values, argument, amplitudes, args))
        self._guard(arguments, args)
        if self._changed:
            self._publish()
        return amplitudes, arguments[1:]

    def _amplitudes_of(self, part: Part, plan: _Plan) -> dict[int, Any]:
        found: dict[int, Any] = {}
        for term, which, multiplier, place in plan.amplitudes:
            values = part.terms[term][0]
            if values is None:
                values = np.ones(part.value.shape[-1])
            elif which:
                values = getattr(values, which)
            if multiplier != 1:
                values = values * multiplier
            found[place] = found[place] + values if place in found else values
        return found

    def _plan_for(self, part: Part) -> tuple[list[Any], _Plan]:
        calls: dict[Call, int] = {}
        terms = tuple(
            (
                is_complex(amplitude),
                tuple(
                    (tuple([(calls.setdefault(call, len(calls)), n) for call, n in monomial]), coefficient)
                    for monomial, coefficient in polynomial.items()
                ),
            )
            for amplitude, polynomial in part.terms
        )
        places: dict[Node, int] = {part.x: 0}
        described = tuple(
            (it.kind, it.orders, tuple([(g and places.setdefault(g, len(places)), m) for g, m in it.line.items()]))
            for it in calls
        )
        functions = [g.value for g in places]
        path = terms, described, part.value.dtype.kind != "c"
        plan = self._plans.get(path)
        if plan is None or not still_hold(plan.merges, functions):
            if len(self._plans) >= _MOST_PLANS:
                raise TooLargeError
            plan = self._plans[path] = self._new_plan(*path, find_merges(functions, plan and plan.merges))
        return functions, plan

    def _new_plan(self, terms: Any, described: Any, real: bool, merges: Merges) -> _Plan:
        distinct = [j for j, (i, _) in enumerate(merges) if i == j and j]
        placings = itertools.permutations(range(1, max(self._shared, len(distinct)) + 1), len(distinct))
        best = None
        for placing in itertools.islice(placings, _MOST_PLACINGS):
            arguments = dict(zip(distinct, placing, strict=True))
            calls = [(kind, orders, _placed(line, merges, arguments)) for kind, orders, line in described]
            try:
                expanded = self._expand(terms, calls, real, exponentials=False)
            except TooLargeError:
                expanded = self._expand(terms, calls, real=False, exponentials=True)
            fits = len(expanded[1]) == len(self._polynomials)
            if best is None or fits:
                best = arguments, expanded
            if fits:
                break
        assert best is not None
        arguments, (self._factors, self._polynomials, amplitudes) = best

        is_complex_there = self._complex + [False] * (len(self._polynomials) - len(self._complex))
        for term, which, _, place in amplitudes:
            is_complex_there[place] |= terms[term][0] and not which
        self._changed |= is_complex_there != self._complex or len(distinct) > self._shared
        self._complex, self._shared = is_complex_there, max(self._shared, len(distinct))
        self._used = sorted({place for polynomial in self._polynomials for key in polynomial for place, _ in key})
        return _Plan(merges, arguments, amplitudes)

    def _expand(
        self, terms: Any, calls: list[Described], real: bool, exponentials: bool
    ) -> tuple[dict[Key, int], list[Polynomial], list[_Share]]:
        """The factors and polynomials that the form would have, and where the amplitudes would go."""
        expander = Expander(self._factors, calls, real, exponentials)
        polynomials, shares = list(self._polynomials), []
        for term, (complex_amplitude, polynomial) in enumerate(terms):
            whole = expander.expanded(polynomial)
            pieces = [("", whole)]
            if real:  # the sum is its own real part
                pieces = [("real" * complex_amplitude, {key: it.real for key, it in whole.items() if it.real})]
                if complex_amplitude:
                    pieces.append(("imag", {key: -it.imag for key, it in whole.items() if it.imag}))
            for which, piece in pieces:
                multiples = _as_multiples(piece, polynomials)
                if multiples is None:
                    multiples = [(1.0, len(polynomials))]
                    polynomials.append(piece)
                shares += [(term, which, multiplier, place) for multiplier, place in multiples]
        check_limits(polynomials, list(expander.factors))
        return expander.factors, polynomials, shares

    def _filled(self, values: Any, argument: int, amplitudes: list[Any], args: tuple[Any, ...]) -> Any:
        """The argument, made finite wherever no term needs it."""
        finite = np.isfinite(values)
        if np.count_nonzero(finite) == finite.size:
            return values
        keys = list(self._factors)

        def needs(monomial: Monomial) -> bool:
            return any(keys[place].argument == argument for place, _ in monomial)

        for amplitude, polynomial in zip(amplitudes, self._polynomials, strict=True):
            if any(map(needs, polynomial)):
                finite |= (amplitude != 0).reshape(-1, values.size).any(axis=0)
        users = [keys[place] for place in self._used if keys[place].argument == argument]
        return np.where(finite, values, next((_harmless(key, args) for key in users if key.kind > KIND_SIN), 0.0))

    def _guard(self, arguments: list[Any], args: tuple[Any, ...]) -> None:
        """Appends the guarded factors' arguments. Outside its domain a factor is absent, but must have a value."""
        keys = list(self._factors)
        own = {}
        for place in self._used:
            kind, orders, argument, scale = keys[place]
            if scale[2] is not None and not np.isfinite(rounded(scale, args)).all():
                raise TooLargeError
            if kind <= KIND_SIN:
                continue
            order_values = [rounded(order, args) for order in orders]
            if not domains.has_orders(kind, order_values):
                raise TooLargeError
            if domains.is_restricted(kind, orders[0][0] if orders and orders[0][2] is None else None):
                own[place] = values = arguments[argument]
                beyond = domains.outside(kind, order_values, precise(scale, args)[0] * values)
                if beyond.any():
                    if beyond.ndim > 1:
                        raise TooLargeError
                    own[place] = np.where(beyond, _harmless(keys[place], args), values)
                    if place not in self._guarded:
                        self._guarded.append(place)
                        self._changed = True
        arguments += [own[place] for place in self._guarded]

    def _publish(self) -> None:
        self._forms += 1
        if self._forms > MOST_FORMS:
            raise TooLargeError
        keys = list(self._factors)
        factors = []
        for place in self._used:
            kind, orders, argument, scale = keys[place]
            if place in self._guarded:
                argument = self._shared + 1 + self._guarded.index(place)
            low = 0.0 if scale[2] else scale[1]
            factors.append(Factor(kind, tuple(map(_public, orders)), argument, _public(scale), low))
        terms = []
        for amplitude, polynomial in enumerate(self._polynomials):
            for monomial, coefficient in polynomial.items():
                powers = dict(monomial)
                terms.append(Term(amplitude, tuple([powers.get(it, 0) for it in self._used]), complex(coefficient)))
        self.form = Form(tuple(factors), tuple(terms), tuple(self._complex), self._shared + len(self._guarded))
        self._changed = False


def _as_multiples(polynomial: Polynomial, known: list[Polynomial]) -> list[tuple[float, int]] | None:
    """The polynomial as a sum of real multiples of known ones, which share no monomial. None if it is not."""
    rest, multiples = dict(polynomial), []
    inside = [place for place, other in enumerate(known) if other.keys() <= rest.keys()]
    for place in sorted(inside, key=lambda place: -len(known[place])):
        other = known[place]
        if other.keys() <= rest.keys():
            first = next(iter(other))
            ratio = (rest[first] / other[first]).real
            if all(abs(rest[key] - ratio * it) <= _SAME_COEFFICIENT * abs(rest[key]) for key, it in other.items()):
                multiples.append((ratio, place))
                rest = {key: it for key, it in rest.items() if key not in other}
    return None if rest else multiples


def _public(number: Number) -> float | Varying:
    return number[0] if number[2] is None else Varying(number)


def _harmless(key: Key, args: tuple[Any, ...]) -> Any:
    z = domains.harmless_argument(key.kind, [rounded(order, args) for order in key.orders])
    scale = np.asarray(rounded(key.scale, args))
    if scale.ndim > 1:
        scale = scale.reshape(-1, scale.shape[-1])[0]
    return np.where(scale == 0, 0.0, z / scale)


def _placed(line: Any, merges: Merges, arguments: dict[int, int]) -> Phase:
    phase: Phase = {}
    for function, multiplier in line:
        if function:
            function, ratio = merges[function]
            function = arguments.get(function, 0)
            multiplier = times(multiplier, (ratio, 0.0, None) if ratio != 1 else ONE)
        phase = added(phase, {function: multiplier})
    return phase
