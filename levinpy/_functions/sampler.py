"""Wraps f and the functions g of an oscillator, and gives their values as the real columns that the kernel reads."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from levinpy._functions import overflow
from levinpy._functions.callback import Callback
from levinpy._functions.caller import ignoring_errors


class Sampler:
    __slots__ = ("_f", "_gs", "_nodes", "_real_gs", "arguments", "complex_f", "complex_g", "components", "shape")

    def __init__(
        self,
        f: Callable[..., Any],
        gs: Sequence[Callable[..., Any]],
        real_gs: Collection[int],
        special_points: Collection[float],
    ) -> None:
        self._f = Callback("f", f, special_points)
        self._gs = [Callback("g", g, special_points) for g in gs] if gs else ()
        self._real_gs = real_gs
        self.arguments = len(gs)
        self.complex_f = self.complex_g = False
        self.shape: tuple[int, ...] | None = None  # of f at one point, once known
        self.components = 1
        self._nodes = 0

    def columns(self, x: NDArray[np.float64], args: tuple[Any, ...]) -> tuple[NDArray[np.float64], int]:
        """Flat: f's real parts, its imaginary parts, then the same for the gs. With them, the overflows in f."""
        self._nodes += x.size
        overflows = overflow.count.overflows
        f = self._f.values(x, args)
        overflows = overflow.count.overflows - overflows
        if f.shape[:-1] != self.shape:
            self._note_shape(f.shape[:-1])
        if self.complex_f or f.dtype.kind == "c":
            self.complex_f = True
            f = np.stack((f.real, f.imag))
        return (self._with_arguments(f, x, args) if self._gs else f.ravel()), overflows

    def _with_arguments(self, f: NDArray[Any], x: NDArray[np.float64], args: tuple[Any, ...]) -> NDArray[np.float64]:
        # Copies are taken at once: a function may return a buffer that the next one writes to.
        done = f.size
        columns = np.empty(done + 2 * x.size * len(self._gs))
        columns[:done] = f.ravel()
        imaginary = {}
        for index, callback in enumerate(self._gs):
            g = callback.values(x, args)
            if g.ndim != 1:
                raise ValueError(f"g returned shape {g.shape} for {x.size} points; it must return one value for each")
            if g.dtype.kind == "c":
                imaginary[index] = self._imaginary_part(g, index, x)
            columns[done : done + x.size] = g.real
            done += x.size
        if self.complex_g:
            columns[done:] = np.concatenate([imaginary.get(i, np.zeros(x.size)) for i in range(len(self._gs))])
        return columns

    def raise_if_blamed(self, x: float) -> None:
        """After a failure for a NaN at x, which may stand for an exception of f or of a g."""
        for callback in self._f, *self._gs:
            callback.raise_if_blamed(x)

    @property
    def nfev(self) -> int:
        return self._nodes + self._f.spot_checks

    def learn_shape(self, x: NDArray[np.float64], args: tuple[Any, ...]) -> None:
        """For an empty range, at whose one point scalar code need not be defined."""
        with ignoring_errors():
            self.columns(x, args)

    def _note_shape(self, shape: tuple[int, ...]) -> None:
        if self.shape is not None:
            raise ValueError(f"f returned values of shape {self.shape} at each point at first, and then {shape}")
        self.shape = shape
        self.components = math.prod(shape)

    def _imaginary_part(self, g: NDArray[Any], index: int, x: NDArray[np.float64]) -> NDArray[np.float64]:
        if index not in self._real_gs:
            self.complex_g = True
            return np.array(g.imag)
        off_axis = np.abs(g.imag) > 0
        if off_axis.any():
            raise ValueError(
                f"g must be real inside a special function, but at x = {x[off_axis][0]} it is {g[off_axis][0]}"
            )
        return np.zeros(x.size)
