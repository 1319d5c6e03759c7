"""The algebra of oscillators: polynomials in factors y(scale * g(x))."""

import cmath
import math
import numbers
import operator
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

import levinpy._kernel as _kernel
from levinpy._functions.callback import Callback, is_spread
from levinpy._numbers import Reals, as_double, as_reals
from levinpy._oscillators.equation import EquationSolution
from levinpy._oscillators.special import KIND_HANKEL_1, KIND_HANKEL_2, SpecialFunction, special_function

KIND_EXPI, KIND_COS, KIND_SIN = 0, 1, 2
KIND_POLE = 3  # 1/(x - c), with c as its scale. Later kinds are special functions.
COMPLEX_KINDS = (KIND_EXPI, KIND_HANKEL_1, KIND_HANKEL_2)

MOST_WAVES: int = _kernel.size_limits()[1]
HIGHEST_DEGREE: int = _kernel.size_limits()[2]

_ELEMENTARY: dict[int, Callable[[Any], Any]] = {KIND_EXPI: lambda z: np.exp(1j * z), KIND_COS: np.cos, KIND_SIN: np.sin}


class Factor(NamedTuple):
    name: str
    kind: int
    g: Callable[..., Any] | None
    scale: Reals
    orders: tuple[Reals, ...] = ()
    normalized: bool = False
    angle: bool = False
    solution: EquationSolution | None = None  # of the user's own equation
    scale_low: Reals = 0.0  # what rounding took from a scale that was found in f

    def function(self, orders: tuple[float, ...]) -> SpecialFunction:
        """The special function at one choice of the orders."""
        nu, mu = (*orders, 0.0, 0.0)[:2]
        return self.solution or special_function(self.kind, nu, mu, self.normalized, self.angle)

    def functions(self, shape: tuple[int, ...]) -> tuple[list[SpecialFunction], NDArray[np.intp]]:
        """The distinct special functions for arrays of orders, and which of them each entry of `shape` has."""
        choices = np.stack([np.broadcast_to(order, shape).ravel() for order in self.orders], axis=1)
        distinct, which = np.unique(choices, axis=0, return_inverse=True)
        return [self.function(tuple(choice)) for choice in distinct], which.reshape(shape)

    def is_same(self, other: "Factor") -> bool:
        return (
            self.kind == other.kind
            and is_same_function(self.g, other.g)
            and (self.normalized, self.angle) == (other.normalized, other.angle)
            and self.solution is other.solution
            and all(map(_is_equal, self.parameters, other.parameters))
        )

    @property
    def parameters(self) -> tuple[Reals, ...]:
        return self.scale, self.scale_low, *self.orders


def _is_equal(one: Reals, other: Reals) -> bool:
    return one == other if isinstance(one, float) and isinstance(other, float) else np.array_equal(one, other)


def is_same_function(one: Any, other: Any) -> bool:
    # Each look-up of a method makes a new object, equal to the others.
    return one is other or (hasattr(one, "__self__") and type(one) is type(other) and one == other)


Terms = dict[tuple[int, ...], complex]  # the power of each factor -> the coefficient


class Oscillator:
    """A weight w(x) for `quad`, made by `cos`, `besselj` and the like. It is immutable.

    Oscillators combine with each other and with numbers by `+ - *` and `** n`, and evaluate as `w(x, *args)`.
    """

    __slots__ = ("_factors", "_terms")
    __array_ufunc__ = None  # so that a NumPy number on the left leaves the product to this class

    _factors: tuple[Factor, ...]
    _terms: Terms

    def __init__(self, factors: tuple[Factor, ...], terms: Terms) -> None:
        _set_factors(self, factors)
        _set_terms(self, terms)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("an oscillator is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("an oscillator is immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._factors, self._terms)

    def __call__(self, x: ArrayLike, *args: Any) -> Any:
        values = []
        for factor in self._factors:
            if factor.kind == KIND_POLE:
                values.append(1 / (np.asarray(as_reals("x", x)) - factor.scale))
                continue
            z = argument_of(factor, x, args)
            values.append(factor.solution.values_or_warn(z, stacklevel=2) if factor.solution else _evaluate(factor, z))
        total: Any = np.zeros(np.shape(x))
        for powers, coefficient in self._terms.items():
            product = math.prod(value**power for value, power in zip(values, powers, strict=True) if power)
            total = total + (product if coefficient == 1 else coefficient * product)
        return total[()]

    def __add__(self, other: "Oscillator | complex") -> "Oscillator":
        return _combine(self, other, _add_terms)

    __radd__ = __add__

    def __mul__(self, other: "Oscillator | complex") -> "Oscillator":
        return _combine(self, other, _multiply_terms)

    __rmul__ = __mul__

    def __neg__(self) -> "Oscillator":
        return self * -1

    def __pos__(self) -> "Oscillator":
        return self

    def __sub__(self, other: "Oscillator | complex") -> "Oscillator":
        return _combine(self, other, _subtract_terms)

    def __rsub__(self, other: complex) -> "Oscillator":
        return -self + other

    def __truediv__(self, other: complex) -> "Oscillator":
        if not isinstance(other, numbers.Complex):
            return NotImplemented
        return self * (1 / as_double(other))

    def __pow__(self, n: int) -> "Oscillator":
        if not isinstance(n, numbers.Real):
            return NotImplemented
        if not 0 <= n <= HIGHEST_DEGREE or n != int(n):
            raise ValueError(f"the power n of an oscillator must be a whole number from 0 to {HIGHEST_DEGREE}, not {n}")
        power = ONE
        for _ in range(int(n)):
            power = power * self
        return power

    def __repr__(self) -> str:
        terms = []
        for powers, coefficient in self._terms.items():
            parts = [_show(factor) + f"**{n}" * (n > 1) for factor, n in zip(self._factors, powers, strict=True) if n]
            terms.append(" * ".join(parts if parts and coefficient == 1 else [repr(coefficient), *parts]))
        return " + ".join(terms)


_set_factors = Oscillator.__dict__["_factors"].__set__
_set_terms = Oscillator.__dict__["_terms"].__set__

LONE: Terms = {(1,): 1.0}
ONE = Oscillator((), {(): 1.0})


def _combine(one: Oscillator, other: Any, operation: Callable[[Terms, Terms], Terms]) -> Oscillator:
    if isinstance(other, numbers.Complex):
        other = Oscillator((), {(): as_double(other)})
    if not isinstance(other, Oscillator):
        return NotImplemented  # type: ignore[no-any-return]

    factors = list(one._factors)
    places = []
    for factor in other._factors:
        places.append(next((i for i, known in enumerate(factors) if known.is_same(factor)), len(factors)))
        factors += [factor] * (places[-1] == len(factors))
    terms = operation(_spread(one._terms, range(len(one._factors)), factors), _spread(other._terms, places, factors))
    for coefficient in terms.values():
        if not cmath.isfinite(coefficient):
            raise ValueError(f"the coefficients of an oscillator must be finite, but one would be {coefficient}")
    refuse_if_large(factors, terms)
    return Oscillator(tuple(factors), terms)


def _spread(terms: Terms, places: Any, factors: list[Factor]) -> Terms:
    """The same terms over a longer list of factors."""
    spread = {}
    for powers, coefficient in terms.items():
        longer = [0] * len(factors)
        for place, power in zip(places, powers, strict=True):
            longer[place] = power
        spread[tuple(longer)] = coefficient
    return spread


def _add_terms(one: Terms, other: Terms) -> Terms:
    return {powers: one.get(powers, 0.0) + other.get(powers, 0.0) for powers in one | other}


def _subtract_terms(one: Terms, other: Terms) -> Terms:
    return _add_terms(one, {powers: -coefficient for powers, coefficient in other.items()})


def _multiply_terms(one: Terms, other: Terms) -> Terms:
    product: Terms = {}
    for powers, coefficient in one.items():
        for other_powers, other_coefficient in other.items():
            key = tuple(map(operator.add, powers, other_powers))
            product[key] = product.get(key, 0.0) + coefficient * other_coefficient
        if len(product) > MOST_WAVES:
            break  # it is refused anyway
    return product


def refuse_if_large(factors: list[Factor], terms: Collection[tuple[int, ...]]) -> None:
    two_way = [factor.kind not in (*COMPLEX_KINDS, KIND_POLE) for factor in factors]
    waves = sum(math.prod(n + 1 for n, both in zip(powers, two_way, strict=True) if n and both) for powers in terms)
    if waves > MOST_WAVES:
        raise ValueError(
            f"this oscillator expands into at least {waves} terms, and the limit is {MOST_WAVES}; "
            "move its slowest factors into f, or integrate a sum in parts"
        )
    if max(map(sum, terms)) > HIGHEST_DEGREE:
        raise ValueError(f"a product of oscillators may have at most {HIGHEST_DEGREE} factors, powers included")


def with_parameters(w: Oscillator, change: Callable[[NDArray[np.float64]], NDArray[np.float64]]) -> Oscillator:
    """w with each array among its scales and orders changed."""

    def changed(value: Reals) -> Reals:
        return value if isinstance(value, float) else change(value)

    factors = (
        it._replace(scale=changed(it.scale), scale_low=changed(it.scale_low), orders=tuple(map(changed, it.orders)))
        for it in w._factors
    )
    return Oscillator(tuple(factors), w._terms)


def argument_of(factor: Factor, x: ArrayLike, args: tuple[Any, ...]) -> Any:
    """scale * g(x, *args), where all the arrays broadcast."""
    points = np.asarray(as_reals("x", x))
    if factor.g is not None:
        shape = np.broadcast_shapes(points.shape, *(arg.shape for arg in args if is_spread(arg)))
        flat = tuple(np.broadcast_to(arg, shape).ravel() if is_spread(arg) else arg for arg in args)
        points = Callback("g", factor.g).values(np.broadcast_to(points, shape).flatten(), flat)
        if points.ndim != 1:
            raise ValueError(f"g returned shape {points.shape}; it must return one value for each point")
        points = points.reshape(shape)
    return factor.scale * points


def _evaluate(factor: Factor, z: Any) -> Any:
    if factor.kind in _ELEMENTARY:
        return _ELEMENTARY[factor.kind](z)
    if all(isinstance(order, float) for order in factor.orders):
        return factor.function(factor.orders)(z)  # type: ignore[arg-type]

    z = np.broadcast_arrays(z, *factor.orders)[0]
    values = np.empty(z.shape, complex if factor.kind in COMPLEX_KINDS else float)
    functions, which = factor.functions(z.shape)
    for index, function in enumerate(functions):
        values[which == index] = function(z[which == index])
    return values


def _show(factor: Factor) -> str:
    if factor.kind == KIND_POLE:
        return f"{factor.name}({factor.scale!r})"
    parts = [repr(order) for order in factor.orders]
    parts += [f"g={getattr(factor.g, '__name__', factor.g)}"] * (factor.g is not None)
    parts += [f"scale={factor.scale!r}"] * (not _is_equal(factor.scale, 1.0))
    parts += ["normalized=True"] * factor.normalized + ["angle=True"] * factor.angle
    return f"{factor.name}({', '.join(parts)})"
