"""How each operation changes what is known of a value. An operation without a rule makes amplitude."""

import functools
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from levinpy._oscillators import special
from levinpy._oscillators.algebra import HIGHEST_DEGREE, KIND_COS, KIND_SIN, MOST_WAVES
from levinpy._tracing import starts, terms
from levinpy._tracing.exact import Number, precise
from levinpy._tracing.lines import LINEAR, LONGEST_HISTORY, Node, is_complex, scalar
from levinpy._tracing.starts import Args
from levinpy._tracing.terms import Call, Sum, TooLargeError

Start = Callable[[Sequence[Node], Any, Args], Sum | None]

MOST_ROWS = 64  # that are stacked with their terms: each row's amplitudes are as large as the whole stack

_ZERO, _ONE = scalar(0.0), scalar(1.0)


def derive(operation: Any, operands: Sequence[Node], value: Any, args: Args) -> Node:
    """The node of `value`, which is the elementwise operation on the operands."""
    node = Node(value)
    history, constant, waves = 1, True, False
    for operand in operands:
        history += operand.history
        constant = constant and operand.recipe is not None
        waves = waves or operand.terms is not None
        node.hides = node.hides or operand.hides
    if constant and history <= LONGEST_HISTORY:
        node.history = history
        node.recipe = ("call", operation, *[operand.recipe for operand in operands])
        return node
    if value.dtype.char in "dD":
        if (operation in LINEAR and history <= LONGEST_HISTORY) or (operation is np.absolute and waves):
            node.operation, node.operands, node.history = operation, tuple(operands), history
        try:
            if (waves or node.hides) and operation in _ALGEBRA:
                found = _ALGEBRA[operation](node, *operands)
                if found is not None:
                    node.terms = found if terms.has_factors(found) else None
                    return node
            if not constant and (start := _start_of(operation)):
                node.terms = start(operands, value, args)
                if node.terms is not None:
                    return node
        except TooLargeError:
            pass
    node.hides = node.hides or waves
    return node


def computed(operation: Any, *operands: Node, args: Args = ()) -> Node:
    value = operation(*[operand.value for operand in operands])
    return derive(operation, operands, value, args) if isinstance(value, np.ndarray) else scalar(value)


def terms_of(node: Node) -> Sum:
    return node.terms or terms.without_factors(node.value)


# The algebra. Each rule gets the new node and the operands, and returns None if it does not apply.


def _add(node: Node, one: Node, other: Node) -> Sum | None:
    return terms.add(terms_of(one), terms_of(other))


def _subtract(node: Node, one: Node, other: Node) -> Sum | None:
    return terms.add(terms_of(one), terms.scaled(terms_of(other), -1.0))


def _multiply(node: Node, one: Node, other: Node) -> Sum | None:
    if one.operation is np.absolute and one is other:
        return _power(node, one, scalar(2))
    return terms.multiply(terms_of(one), terms_of(other)) if one.terms or other.terms else None


def _divide(node: Node, one: Node, other: Node) -> Sum | None:
    if other.terms and (inverse := terms.inverse(other.terms)):
        return terms.multiply(terms_of(one), inverse)
    if not one.terms:
        return None
    node.hides = node.hides or other.terms is not None
    if isinstance(other.value, np.ndarray):
        return terms.divided(one.terms, terms.without_factors(other.value)[0][0])
    by = complex(other.value) if is_complex(other.value) else float(other.value)
    return terms.scaled(one.terms, 1 / by) if 0 < abs(by) < math.inf else None


def _power(node: Node, base: Node, exponent: Node) -> Sum | None:
    n = exponent.value
    if isinstance(n, np.ndarray) or is_complex(n) or not 1 <= abs(n) <= HIGHEST_DEGREE or n % 1:
        return None
    n, found = int(n), base.terms
    if base.operation is np.absolute and n % 2 == 0 and (inner := base.operands[0]).terms:
        found = terms.multiply(inner.terms, terms.conjugate(inner.terms))
        n, node.hides = n // 2, inner.hides
    if found and n < 0:
        found = terms.inverse(found)
    return terms.power(found, abs(n)) if found else None


def _real(node: Node, one: Node) -> Sum | None:
    if not (one.terms and is_complex(one.value)):
        return one.terms  # type: ignore[no-any-return]
    return terms.scaled(terms.add(one.terms, terms.conjugate(one.terms)), 0.5)


def _imaginary(node: Node, one: Node) -> Sum | None:
    if not (one.terms and is_complex(one.value)):
        return None
    return terms.scaled(terms.add(one.terms, terms.scaled(terms.conjugate(one.terms), -1.0)), -0.5j)


def _where(node: Node, condition: Node, one: Node, other: Node) -> Sum | None:
    keep = np.asarray(condition.value, bool)
    node.hides = node.hides or condition.terms is not None
    if keep.ndim == 0:
        return terms_of(one if keep else other)
    return terms.add(terms.masked(terms_of(one), keep), terms.masked(terms_of(other), ~keep))


_ALGEBRA: dict[Any, Callable[..., Sum | None]] = {
    np.add: _add,
    np.subtract: _subtract,
    np.multiply: _multiply,
    np.divide: _divide,
    np.power: _power,
    np.float_power: _power,
    np.square: lambda node, one: _power(node, one, scalar(2)),
    np.reciprocal: lambda node, one: _divide(node, _ONE, one),
    np.negative: lambda node, one: one.terms and terms.scaled(one.terms, -1.0),
    np.positive: lambda node, one: one.terms,
    np.conjugate: lambda node, one: one.terms and terms.conjugate(one.terms),
    np.real: _real,
    np.imag: _imaginary,
    np.where: _where,
}


# The starts.


def _complex_power(operands: Sequence[Node], value: Any, args: Args) -> Sum | None:
    base, exponent = operands
    if not is_complex(value) or (exponent.recipe is not None and not is_complex(exponent.value)):
        return None
    if not is_complex(base.value) and np.any(base.value < 0):
        base = computed(np.add, base, scalar(0j))
    return starts.exponential(computed(np.multiply, exponent, computed(np.log, base)), value, args)


def _of_order(kind: int, order: Node | None = None) -> Start:
    return lambda operands, value, args: starts.special(kind, (order or operands[0],), operands[-1], value, args)


def _whole_order_y(operands: Sequence[Node], value: Any, args: Args) -> Sum | None:
    # SciPy's yn cuts off the fraction of its order.
    return None if np.any(operands[0].value % 1) else _of_order(special.KIND_BESSEL_Y)(operands, value, args)


def _legendre_polynomial(operands: Sequence[Node], value: Any, args: Args) -> Sum | None:
    # At a fractional degree above about 10, SciPy's eval_legendre is far from the Legendre function.
    n, z = operands
    return None if np.any(n.value % 1) else starts.special(special.KIND_LEGENDRE_P, (n, _ZERO), z, value, args)


_NUMPY_STARTS: dict[Any, Start] = {
    np.exp: lambda operands, value, args: starts.exponential(operands[0], value, args),
    np.cos: lambda operands, value, args: starts.circular(KIND_COS, operands[0], value, args),
    np.sin: lambda operands, value, args: starts.circular(KIND_SIN, operands[0], value, args),
    np.sinc: lambda operands, value, args: starts.sinc(operands[0], value, args),
    np.power: _complex_power,
}

_SCIPY_STARTS: dict[str, Start] = {
    "j0": _of_order(special.KIND_BESSEL_J, _ZERO),
    "j1": _of_order(special.KIND_BESSEL_J, _ONE),
    "jv": _of_order(special.KIND_BESSEL_J),
    "y0": _of_order(special.KIND_BESSEL_Y, _ZERO),
    "y1": _of_order(special.KIND_BESSEL_Y, _ONE),
    "yv": _of_order(special.KIND_BESSEL_Y),
    "yn": _whole_order_y,
    "hankel1": _of_order(special.KIND_HANKEL_1),
    "hankel2": _of_order(special.KIND_HANKEL_2),
    "spherical_jn": _of_order(special.KIND_SPHERICAL_J),
    "spherical_yn": _of_order(special.KIND_SPHERICAL_Y),
    "eval_legendre": _legendre_polynomial,
    "lpmv": lambda it, *rest: starts.special(special.KIND_LEGENDRE_P, (it[1], it[0]), it[2], *rest),
}

_AIRY_KINDS = {0: special.KIND_AIRY_AI, 2: special.KIND_AIRY_BI}  # by their place among the outputs


def _scipy_name(operation: Any) -> str:
    """SciPy is never imported here: if f calls it, it is loaded."""
    name: str = getattr(operation, "__name__", "")
    return name if getattr(sys.modules.get("scipy.special"), name, None) is operation else ""


@functools.lru_cache(maxsize=256)
def _start_of(operation: Any) -> Start | None:
    return _NUMPY_STARTS.get(operation) or _SCIPY_STARTS.get(_scipy_name(operation))


def starts_factor(operation: Any) -> bool:
    return _start_of(operation) is not None


def derive_output(operation: Any, place: int, operands: Sequence[Node], value: Any, args: Args) -> Node:
    """The node of one output of a function that has several."""
    node = Node(value)
    if place in _AIRY_KINDS and _scipy_name(operation) == "airy":
        node.terms = starts.special(_AIRY_KINDS[place], (), operands[0], value, args)
    node.hides = node.terms is None and any(operand.hides or operand.terms for operand in operands)
    return node


# Components.


def stacked(rows: Sequence[Node], value: Any) -> Node:
    """The node of `value`, whose first axis runs over the rows."""
    node = Node(value)
    node.hides = any(row.hides for row in rows)
    if len(rows) > MOST_ROWS:
        node.hides = node.hides or any(row.terms for row in rows)
    elif any(row.terms for row in rows):
        total: Sum = []
        try:
            for place, row in enumerate(rows):
                keep = (np.arange(len(rows)) == place).reshape(-1, *[1] * (value.ndim - 1))
                total = terms.add(total, terms.masked(terms_of(row), keep))
            node.terms = total
        except TooLargeError:
            node.hides = True
    return node


def row_of(node: Node, place: int, args: Args) -> Node:
    """node[place], for a node with two axes."""

    def pick(array: Any) -> Any:
        return array[place if len(array) > 1 else 0] if np.ndim(array) == 2 else array

    def pick_number(number: Number) -> Number:
        high, low = precise(number, args)
        if np.ndim(high) < 2:
            return number
        if high.shape[-1] == 1:
            return float(pick(high)[0]), float(pick(low)[0]), None
        raise TooLargeError  # it varies with the integral too

    @functools.cache
    def pick_call(call: Call) -> Call:
        line = {g: pick_number(multiplier) for g, multiplier in call.line.items()}
        return Call(call.kind, tuple(map(pick_number, call.orders)), line, pick(call.z), pick(call.value))

    row = Node(node.value[place])
    row.hides = node.hides
    if node.terms and len(node.value) <= MOST_WAVES:
        total: Sum = []
        try:
            for amplitude, polynomial in node.terms:
                own = {tuple(sorted((pick_call(c), n) for c, n in key)): it for key, it in polynomial.items()}
                part = pick(amplitude)
                if np.ndim(amplitude) == 2 and amplitude.shape[-1] == 1:
                    part = part.item()
                total += [(None, own)] if part is None else terms.multiply([(None, own)], terms.without_factors(part))
            row.terms = total if terms.has_factors(total) else None
        except TooLargeError:
            row.hides = True
    return row
