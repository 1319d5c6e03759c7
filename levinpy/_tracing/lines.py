"""What is known of one value in a traced run, and the linear form a x + b + sum of m g that it has."""

from typing import Any

import numpy as np

from levinpy._tracing.exact import ONE, Number, Recipe, negated, plus, reciprocal, times

# Operations that a value remembers. This bounds the memory of a long loop; what is older is simply sampled.
LONGEST_HISTORY = 100


class Node:
    """A value that nobody can write to. Its last axis runs over the nodes, or has length 1."""

    __slots__ = ("hides", "history", "operands", "operation", "recipe", "terms", "value")

    def __init__(self, value: Any, recipe: Recipe | None = None) -> None:
        self.value = value
        self.recipe = recipe  # for a value that does not depend on x
        self.operation: Any = None
        self.operands: tuple[Node, ...] = ()
        self.history = 1
        self.terms: Any = None  # a `terms.Sum`, if the value has oscillators as factors
        self.hides = False  # whether an oscillator has gone into an amplitude


def scalar(value: Any) -> Node:
    return Node(value, ("scalar", value))


def is_complex(value: Any) -> bool:
    return isinstance(value, complex) or (hasattr(value, "dtype") and value.dtype.kind == "c")


Line = dict[Node | None, Number]  # each function's multiplier; None is the function 1
Lines = tuple[Line, Line]  # of the real part and the imaginary part
_Scale = tuple[Number | None, Number | None]  # the same for a constant; None is zero

LINEAR = frozenset(
    {np.add, np.subtract, np.multiply, np.divide, np.negative, np.positive, np.square, np.conjugate, np.real, np.imag}
)


def lines_of(node: Node) -> Lines:
    operation = node.operation
    if node.recipe is not None:
        real, imaginary = _constant(node)
        return {None: real} if real else {}, {None: imaginary} if imaginary else {}
    if operation not in LINEAR:
        return _sampled(node)
    first, last = node.operands[0], node.operands[-1]
    if operation is np.multiply or operation is np.square:
        if first.recipe is not None:
            return _scaled(lines_of(last), _constant(first))
        if last.recipe is not None:
            return _scaled(lines_of(first), _constant(last))
        (scale, g), (other_scale, h) = _factored(first), _factored(last)
        return _scaled(_scaled(_sampled(Node(g * h)), scale), other_scale)
    if operation is np.divide:
        if last.recipe is not None:
            return _scaled(lines_of(first), _inverse(_constant(last)))
        (scale, g), (other_scale, h) = _factored(first), _factored(last)
        return _scaled(_scaled(_sampled(Node(g / h)), scale), _inverse(other_scale))
    re, im = lines_of(first)
    if operation is np.add or operation is np.subtract:
        other = lines_of(last)
        if operation is np.subtract:
            other = _negated(other[0]), _negated(other[1])
        return added(re, other[0]), added(im, other[1])
    if operation is np.negative:
        return _negated(re), _negated(im)
    if operation is np.conjugate:
        return re, _negated(im)
    return (re, im) if operation is np.positive else (re if operation is np.real else im, {})


def added(one: dict[Any, Number], other: dict[Any, Number]) -> dict[Any, Number]:
    if not (one and other):
        return one or other
    total = dict(one)
    for g, multiplier in other.items():
        total[g] = plus(total[g], multiplier) if g in total else multiplier
        if not total[g][0]:
            del total[g]
    return total


def multiplied(line: dict[Any, Number], by: Number | None) -> dict[Any, Number]:
    return {g: times(multiplier, by) for g, multiplier in line.items()} if by and line else {}


def number_of(node: Node) -> Number:
    """A real constant."""
    return (1.0, 0.0, node.recipe) if isinstance(node.value, np.ndarray) else (float(node.value), 0.0, None)


def _negated(line: Line) -> Line:
    return {g: negated(multiplier) for g, multiplier in line.items()}


def _sampled(node: Node) -> Lines:
    if node.value.dtype.kind == "c":
        return {Node(node.value.real): ONE}, {Node(node.value.imag): ONE}
    return {node if node.value.dtype.char == "d" else Node(node.value.astype(float)): ONE}, {}


def _constant(node: Node) -> _Scale:
    value = node.value
    if not isinstance(value, np.ndarray):
        real, imaginary = float(value.real), float(value.imag)
        return (real, 0.0, None) if real else None, (imaginary, 0.0, None) if imaginary else None
    if value.dtype.kind != "c":
        return (1.0, 0.0, node.recipe), None
    real_part = (1.0, 0.0, ("call", np.real, node.recipe)) if value.real.any() else None
    return real_part, (1.0, 0.0, ("call", np.imag, node.recipe))


def _scaled(lines: Lines, scale: _Scale) -> Lines:
    (re, im), (real, imaginary) = lines, scale
    if imaginary is None:
        return multiplied(re, real), multiplied(im, real)
    return (
        added(multiplied(re, real), multiplied(im, negated(imaginary))),
        added(multiplied(im, real), multiplied(re, imaginary)),
    )


def _inverse(scale: _Scale) -> _Scale:
    real, imaginary = scale
    if imaginary is None:
        return reciprocal(real) if real else (np.inf, 0.0, None), None
    if real is None:
        return None, negated(reciprocal(imaginary))
    shrink = reciprocal(plus(times(real, real), times(imaginary, imaginary)))
    return times(real, shrink), negated(times(imaginary, shrink))


def _factored(node: Node) -> tuple[_Scale, Any]:
    """A constant and samples whose product is the value, so that k*x*x has the scale k."""
    if node.recipe is not None:
        return _constant(node), 1.0
    if node.operation in LINEAR:
        re, im = lines_of(node)
        functions = re.keys() | im.keys()
        if len(functions) == 1 and (g := functions.pop()) is not None:
            return (re.get(g), im.get(g)), g.value
    return (ONE, None), node.value * 1.0 if node.value.dtype.kind in "biu" else node.value
