"""What tracing finds: plain = the sum over terms of coefficient * amplitude * the product of factor(z) ** power."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from levinpy._functions.spread import pick
from levinpy._tracing.exact import Number, precise


@dataclass(frozen=True)
class Varying:
    """A scale or an order that differs between integrals or components. `Split.parameters` has its values."""

    number: Number


class Factor(NamedTuple):
    """The function `kind` of z = (scale + scale_low) * g."""

    kind: int
    orders: tuple[float | Varying, ...]
    argument: int  # 0 if g is x, else the place in `Split.arguments`, from 1
    scale: float | Varying
    scale_low: float  # 0 beside a Varying


class Term(NamedTuple):
    amplitude: int  # the place in `Split.amplitudes`, from 0
    powers: tuple[int, ...]  # of each factor
    coefficient: complex


class Form(NamedTuple):
    factors: tuple[Factor, ...]
    terms: tuple[Term, ...]
    complex_amplitudes: tuple[bool, ...]  # for each amplitude
    arguments: int


class Parameters(NamedTuple):
    """One factor's numbers. Each is a float, or an array of shape (..., nodes) whose first axes are components."""

    scale: Any
    scale_low: Any
    orders: tuple[Any, ...]


class Split(NamedTuple):
    """One batch in a form. Its arrays may be read-only, and may be shared."""

    form: Form
    plain: NDArray[Any]
    amplitudes: list[NDArray[Any]]
    arguments: list[NDArray[np.float64]]
    hides: bool  # whether an oscillator was seen to go into an amplitude
    args: tuple[Any, ...]
    is_damped: bool  # every oscillator fades about as fast as it turns

    def differs_by_component(self) -> bool:
        varies = any(isinstance(it, Varying) for factor in self.form.factors for it in (factor.scale, *factor.orders))
        if not varies or self.plain.ndim == 1:
            return False
        numbers = (it for own in self.parameters(pick(self.args, slice(1)), 1) for it in (own.scale, *own.orders))
        return any(np.size(it) > 1 for it in numbers)

    @np.errstate(all="ignore")
    def parameters(self, args: tuple[Any, ...], count: int) -> list[Parameters]:
        """Each factor's scale and orders, for args whose arrays have `count` entries."""

        def values(varying: Varying) -> list[NDArray[np.float64]]:
            pair = precise(varying.number, args)
            return [np.broadcast_to(it, (*pair[0].shape[:-1], count)) for it in pair]

        found = []
        for factor in self.form.factors:
            scale, low = values(factor.scale) if isinstance(factor.scale, Varying) else (factor.scale, factor.scale_low)
            orders = tuple(values(it)[0] if isinstance(it, Varying) else it for it in factor.orders)
            found.append(Parameters(scale, low, orders))
        return found
