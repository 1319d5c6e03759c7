"""Runs f on a batch, and returns its terms."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from levinpy._functions.caller import Caller
from levinpy._functions.overflow import quietly
from levinpy._functions.spread import Coordinate, is_spread
from levinpy._tracing import array
from levinpy._tracing.check import adds_up
from levinpy._tracing.form import Split
from levinpy._tracing.layout import Layout, Part
from levinpy._tracing.lines import Node
from levinpy._tracing.points import Habits, Points, Run, as_values, gathered, run_in_parts
from levinpy._tracing.rebinding import Rebinder
from levinpy._tracing.rules import terms_of
from levinpy._tracing.terms import TooLargeError, is_damped

Function = Callable[..., Any]


class Tracer:
    """Finds the oscillators of one f, in a form that stays the same from batch to batch for as long as it can."""

    def __init__(self, f: Function, least_scale: float = 0.0) -> None:
        """An oscillator of x itself whose scale is below `least_scale` stays in the amplitudes."""
        self._f = f
        self._rebinder = Rebinder()
        self._copy: Function | None = None
        self._habits = Habits(pointwise=False, least_scale=least_scale)
        self._layout: Layout | None = Layout()  # None once the form has outgrown its limits
        self._lock = threading.Lock()
        self.evaluations = 0

    @quietly
    def split(self, x: NDArray[np.float64], args: tuple[Any, ...] = (), plain: Any = None) -> Split | None:
        """f at x, as terms. None if it has no oscillator, or cannot be traced, or its terms do not add up.

        Arrays in `args` have an entry for each node. `plain` is the untraced f at x, if that is known.
        """
        if self._layout is None:
            return None
        if self._copy is None:
            self._copy = self._rebinder.rebound(self._f)
        found = self._checked_parts(self._copy, x, args, plain)
        if found is None and self._layout.form is None and self._copy is not self._f:
            # A stand-in may be what f could not bear. NumPy's functions are seen without any.
            self._habits = Habits(pointwise=False, least_scale=self._habits.least_scale)
            found = self._checked_parts(self._f, x, args, plain)
            if found is not None and any(node.terms for node in found[1]):
                self._copy = self._f
        if found is None:
            return None
        parts, results, plain = found
        with self._lock:
            layout = self._layout
            if layout is None or (layout.form is None and not any(node.terms for node in results)):
                return None
            try:
                amplitudes, arguments = layout.arrange(parts, x, args)
            except (TooLargeError, ArithmeticError, ValueError):
                self._layout = None
                return None
            if layout.form is None or not layout.form.factors:
                self._layout = Layout()
                return None
            hides, fades = any(node.hides for node in results), all(is_damped(part.terms) for part in parts)
            return Split(layout.form, plain, amplitudes, arguments, hides, args, fades)

    def _checked_parts(
        self, f: Function, x: NDArray[np.float64], args: tuple[Any, ...], plain: Any
    ) -> tuple[list[Part], list[Node], NDArray[Any]] | None:
        def call(run: Run, points: NDArray[np.float64]) -> tuple[Node, Node]:
            self.evaluations += points.size
            traced, source = array.start(run, points)
            run.x = source
            own_args = [self._argument(run, place, f) for place in range(len(args))]
            return source, array.result_node(run, f(traced, *own_args))

        try:
            parts, results = [], []
            for nodes, (source, result) in run_in_parts(call, self._habits, self._rebinder.state, x, args):
                terms = terms_of(result) if result.terms or result.value.any() else []
                parts.append(Part(nodes, source, terms, result.value))
                results.append(result)
            if len({part.value.shape[:-1] for part in parts}) > 1:
                return None
            if plain is None and self._habits.pointwise and self._rebinder.catches:
                plain = _on_arrays(self._f, f, self._rebinder, x, args)
            for part in parts:
                trusted = part.value if plain is None else plain if part.nodes is None else plain[..., part.nodes]
                if not adds_up(part.terms, part.value, trusted):
                    return None
        except Exception:  # whatever it is, the untraced f raises it again if it is real
            return None
        return parts, results, gathered([(it.nodes, it.value) for it in parts], x.size) if plain is None else plain

    def _argument(self, run: Run, place: int, f: Function) -> Any:
        arg = run.args[place]
        if not is_spread(arg):
            return arg if f is self._f else self._rebinder.rebound(arg)
        if type(arg) is Coordinate:
            return array.start(run, arg)[0]
        if type(arg) is np.ndarray and arg.shape == (run.size,) and arg.dtype.kind in "biufc":
            return array.start(run, arg, ("arg", place))[0]
        return arg.copy()


def on_arrays(f: Function) -> Function | None:
    """A function of (x, *args) that runs f, which was written for one x, on arrays. None if f cannot be copied.

    It returns shape (..., x.size), and raises if f needs single numbers after all.
    """
    rebinder = Rebinder()
    copy = rebinder.rebound(f)
    return None if copy is f else lambda x, *args: _on_arrays(f, copy, rebinder, x, args)


def _on_arrays(f: Function, copy: Function, rebinder: Rebinder, x: Any, args: tuple[Any, ...]) -> NDArray[Any]:
    def call(run: Run, points: NDArray[np.float64]) -> NDArray[Any]:
        own_args = [arg.copy().view(Points) if is_spread(arg) else rebinder.rebound(arg) for arg in run.args]
        return as_values(copy(points.copy().view(Points), *own_args), run.size)

    def values() -> NDArray[Any]:
        parts = list(run_in_parts(call, Habits(pointwise=True, traced=False), rebinder.state, x, args))
        if len({found.shape[:-1] for _, found in parts}) > 1:
            raise ValueError("f returned values of differing shapes")
        return gathered(parts, x.size)

    if not rebinder.catches:
        found = values()
        if not rebinder.catches:
            return found
    # Where NumPy only raises a flag, `math` raises an exception, and f has a handler that may be meant for it.
    flags: list[str] = []
    with np.errstate(divide="call", over="call", invalid="call", call=lambda kind, _: flags.append(kind)):
        found = values()
    return Caller("f", f, ()).singly(x, args) if flags else found
