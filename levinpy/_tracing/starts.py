"""The functions that start a factor. Each returns the terms of its value, or None if that is only amplitude."""

import math
from typing import Any

import numpy as np

from levinpy._oscillators.algebra import KIND_COS, KIND_EXPI, KIND_SIN
from levinpy._tracing import domains
from levinpy._tracing.exact import ONE, precise, rounded
from levinpy._tracing.lines import Line, Node, is_complex, lines_of, multiplied, number_of
from levinpy._tracing.points import current
from levinpy._tracing.terms import Call, Sum, add, lone, multiply, without_factors

Args = tuple[Any, ...]

_MOST_PARTS = 4  # each part of a phase doubles the terms of its cosine, so a longer one is sampled whole
_DAMPED_RADIANS = 2  # for each factor e of decay; panels that resolve the decay then resolve the turns too

# A linear form must give f's own argument to this share of its parts, or to this angle where the parts cancelled.
_LINE_SHARE = 1e-13
_LINE_ANGLE = 1e-10
_HUGE_PHASE = 1e50  # no digit of it is left, so it does not matter whether the line or f overflows first
# A wave times this much is a phase with no correct digit even where it turns back, as in a hash: that is noise.
_SCRAMBLING_SCALE = 0.1 / np.finfo(float).eps


def exponential(argument: Node, value: Any, args: Args) -> Sum | None:
    if argument.value.dtype.char != "D":
        return None
    growth, amplitude = argument.value.real, None
    if np.count_nonzero(growth):
        amplitude = np.exp(growth)
        value = value / amplitude
        value[(amplitude < np.finfo(float).tiny) | (amplitude == math.inf)] = 1
    z = argument.value.imag
    line = _phase(lines_of(argument)[1], z, args)
    if line is None:
        return None
    if (shift := _varying_shift(line, args)) is not None:
        amplitude, value = shift if amplitude is None else amplitude * shift, value * shift.conjugate()
    call = Call(KIND_EXPI, (), line, z, value)
    call.is_damped = not (abs(z) > _DAMPED_RADIANS * (1 + abs(growth))).any()
    return lone(call, amplitude)


def circular(kind: int, argument: Node, value: Any, args: Args) -> Sum | None:
    """The cosine or the sine."""
    z = argument.value.real
    line = _phase(lines_of(argument)[0], z, args)
    if line is None:
        return None
    shift = _varying_shift(line, args)
    if shift is None and not is_complex(value):
        return lone(Call(kind, (), line, z, value))

    # The addition theorem, for the rest r of the argument.
    turn = np.exp(1j * z)
    cos_r, sin_r = 1.0, 0.0
    if shift is not None:
        turn, cos_r, sin_r = turn * shift.conjugate(), shift.real, shift.imag
    if is_complex(value):
        cosh, sinh = np.cosh(argument.value.imag), 1j * np.sinh(argument.value.imag)
        cos_r, sin_r = cos_r * cosh - sin_r * sinh, sin_r * cosh + cos_r * sinh
    cos, sin = Call(KIND_COS, (), line, z, turn.real), Call(KIND_SIN, (), line, z, turn.imag)
    return lone(cos, cos_r) + lone(sin, sin_r, -1.0) if kind == KIND_COS else lone(sin, cos_r) + lone(cos, sin_r)


def sinc(argument: Node, value: Any, args: Args) -> Sum | None:
    if argument.value.dtype.char != "d":
        return None
    z = math.pi * argument.value
    line = _phase(multiplied(lines_of(argument)[0], (math.pi, 0.0, None)), z, args)
    if line is None:
        return None
    if (shift := _varying_shift(line, args)) is None:
        return lone(Call(KIND_SIN, (), line, z, value * z), 1 / z)
    turn = np.exp(1j * z) * shift.conjugate()
    cos, sin = Call(KIND_COS, (), line, z, turn.real), Call(KIND_SIN, (), line, z, turn.imag)
    return lone(sin, shift.real / z) + lone(cos, shift.imag / z)


def special(kind: int, order_nodes: tuple[Node, ...], argument: Node, value: Any, args: Args) -> Sum | None:
    z = argument.value
    if argument.recipe is not None or z.dtype.char != "d":
        return None
    if any(order.recipe is None or is_complex(order.value) for order in order_nodes):
        return None
    orders = tuple(map(number_of, order_nodes))
    order_values = [rounded(order, args) for order in orders]
    if not domains.has_orders(kind, order_values):
        return None
    line = lines_of(argument)[0]
    if not line.keys() - {None} or (len(line) == 1 and _is_left_alone(line)):
        return None
    if len(line) > 1 or not _gives(line, z, args):
        if z.ndim > 1:
            return None
        line = {Node(z): ONE}
    terms = lone(Call(kind, orders, line, z, value))
    if domains.is_restricted(kind, orders[0][0] if orders and orders[0][2] is None else None):
        [(g, scale)] = line.items()
        assert g is not None
        beyond = domains.outside(kind, order_values, z)
        beyond = beyond | domains.outside(kind, order_values, precise(scale, args)[0] * g.value)
        if beyond.any():
            if beyond.ndim > 1:
                return None
            return add(multiply(terms, without_factors(~beyond)), without_factors(np.where(beyond, value, 0.0)))
    return terms


def _phase(line: Line, z: Any, args: Args) -> Line | None:
    """The line if it will do, else z itself. None if z is constant, or no function of x alone, or noise."""
    parts = len(line) - (None in line)
    if not parts or _is_left_alone(line) or _is_scrambled(line):
        return None
    if parts <= _MOST_PARTS and _gives(line, z, args):
        return dict(line)
    return {Node(z): ONE} if z.ndim == 1 else None


def _is_scrambled(line: Line) -> bool:
    return any(g is not None and g.terms and abs(scale[0]) > _SCRAMBLING_SCALE for g, scale in line.items())


def _is_left_alone(line: Line) -> bool:
    """Whether the argument is a x + b with an a below the run's least scale."""
    run = current.run
    if run is None or not run.habits.least_scale:
        return False
    slopes = [(g, slope) for g, slope in line.items() if g is not None]
    return all(g is run.x and slope[2] is None and abs(slope[0]) < run.habits.least_scale for g, slope in slopes)


def _gives(line: Line, z: Any, args: Args) -> bool:
    """Whether the line adds up to z. Regrouping a product can overflow, and rounding can be what f meant."""
    parts = []
    for g, multiplier in line.items():
        if not math.isfinite(multiplier[0]) or (g is not None and g.value.ndim != 1):
            return False
        parts.append(rounded(multiplier, args) if g is None else rounded(multiplier, args) * g.value)
    total = sum(parts[1:], parts[0])
    if z.flags.c_contiguous and total.tobytes() == z.tobytes():
        return True
    close = abs(total - z) <= _LINE_SHARE * sum(map(abs, parts[1:]), abs(parts[0])) + _LINE_ANGLE
    return np.count_nonzero(close) == close.size or bool((close | ~(abs(z) < _HUGE_PHASE)).all())


def _varying_shift(line: Line, args: Args) -> Any:
    """Takes b out of the line and returns exp(ib), if b is not the same everywhere and so cannot be a coefficient."""
    if None not in line or line[None][2] is None:
        return None
    high, low = precise(line.pop(None), args)
    return np.exp(1j * high) * np.exp(1j * low)
