"""The limits of y, which are numbers or functions of x."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from levinpy._functions.callback import Callback
from levinpy._functions.caller import Doubles
from levinpy._functions.spread import Args

Limit = float | Callable[..., Any]


class InnerLimits:
    def __init__(self, c: Limit, d: Limit, args: Args, ends: tuple[float, float]) -> None:
        self.curved = callable(c) or callable(d)
        self.numbers = [0.0 if callable(it) else it for it in (c, d)]
        self._curves = [
            _Curve(name, it, args, ends) if callable(it) else None for name, it in zip("cd", (c, d), strict=True)
        ]

    def at(self, x: Doubles) -> list[Doubles]:
        pairs = zip(self._curves, self.numbers, strict=True)
        return [np.full(x.size, number) if curve is None else curve.at(x) for curve, number in pairs]

    def raise_if_blamed(self, x: float) -> None:
        for curve in filter(None, self._curves):
            curve.callback.raise_if_blamed(x)


class _Curve:
    def __init__(self, name: str, function: Callable[..., Any], args: Args, ends: tuple[float, float]) -> None:
        self._name = name
        self._args = args if args and _needs_args(function) else ()
        self.callback = Callback(name, function, ends, may_copy=True)

    def at(self, x: Doubles) -> Doubles:
        values = self.callback.values(x, self._args)
        if values.ndim != 1:
            raise ValueError(f"the limit {self._name} returned shape {values.shape}; it must give a number for each x")
        if values.dtype.kind == "c":
            raise TypeError(f"the limit {self._name} must be real, but it returned complex numbers")
        return values


def _needs_args(function: Callable[..., Any]) -> bool:
    """SciPy calls a limit with x alone, so only one that cannot be called so gets the args."""
    try:
        inspect.signature(function).bind(0.0)
    except TypeError:
        return not isinstance(function, np.ufunc)
    except ValueError:  # compiled code may show no signature
        pass
    return False
