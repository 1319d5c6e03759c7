"""Wraps f and the functions g of an oscillator, and gives their values as the real columns that the kernel reads."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from levinpy._functions import overflow
from levinpy._functions.callback import Callback, Sheltered
from levinpy._functions.caller import Doubles, ignoring_errors
from levinpy._functions.merges import Merges, find_merges, still_hold
from levinpy._functions.spread import Args, is_spread

if TYPE_CHECKING:
    from levinpy._tracing import Forms, Product, Values

# Components with oscillators of their own are integrated one by one, and each call of f still computes them all.
# That pays once an untraced run has taken this many evaluations for each, and never for more than so many of them.
_EVALUATIONS_APART, _MOST_APART = 2000, 256
# Waves that fade as fast as they turn, as in a conductor, cost more traced than plain. But later jobs may have others,
# so f is traced after this many evaluations for each job, or after a failure.
_EVALUATIONS_DAMPED = 10_000

FirstBatch = tuple[Doubles, Args, NDArray[Any], int]  # x, args, f and its overflows


class RestartError(Exception):
    """The terms of the integrand have changed, so the kernel must start again."""


class ProductError(Exception):
    """f is one amplitude times oscillators, which can be integrated as if the user had split it."""

    def __init__(self, product: "Product") -> None:
        self.product = product


class Layout(NamedTuple):
    """Of the latest columns, as the kernel takes it."""

    components: int = 1
    complex_f: bool = False
    arguments: int = 0
    complex_g: bool = False
    amplitudes: int = 1
    spares: int = 0


_ONE_COLUMN = Layout()


class Sampler:
    __slots__ = (
        *("_f", "_first", "_function", "_gs", "_may_be_product", "_nodes", "_patience", "_real_gs", "_waiting"),
        "skips_damped",
        *("apart", "components", "forms", "is_complex", "is_wavy", "layout", "merges", "shape", "watches_phases"),
    )

    def __init__(
        self,
        f: Callable[..., Any] | Sheltered,
        gs: Sequence[Callable[..., Any]],
        real_gs: Collection[int],
        special_points: Collection[float],
        trace: bool,
        whole_shapes: Sequence[tuple[int, ...]] = (),
    ) -> None:
        self._function = f.function if isinstance(f, Sheltered) else f
        self._f = Callback("f", f, special_points, whole_shapes, trace)
        self._gs = [Callback("g", g, special_points, whole_shapes, trace) for g in gs] if gs else ()
        self._real_gs = real_gs
        self._nodes = 0
        self._patience = 0.0 if trace else math.inf  # evaluations before f is traced
        self._may_be_product = True
        self._first: FirstBatch | None = None
        self._waiting: Values | None = None  # the first batch's terms, which a new start will ask for
        self.layout = _ONE_COLUMN
        self.shape: tuple[int, ...] | None = None  # of f at one point, once known
        self.components = 1
        self.is_complex = False  # f itself, or a g
        self.skips_damped = False  # set by a caller that calls `stop_waiting` after a failure
        self.is_wavy = False  # the kernel saw the amplitudes oscillate
        self.forms: Forms | None = None  # while f is traced
        self.apart = False  # each component is a job of its own
        self.watches_phases = False  # two factors have different arguments, which may prove equal
        self.merges: Merges | None = None  # among x, the gs and the traced arguments

    def resume(self, first: FirstBatch, evaluations: int, formula: Callable[..., Any]) -> None:
        """Takes over from a loop that has served a scalar-valued f by this formula, and real gs."""
        if formula is not self._function:
            self._f.go_on_with(formula)
        self._first, self._nodes, self.shape = first, evaluations - self._f.spot_checks, ()
        self.is_complex = first[2].dtype.kind == "c"
        self.layout = Layout(1, self.is_complex, len(self._gs))

    def columns(self, x: Doubles, args: Args, owners: Any = None) -> tuple[Doubles, int]:
        """Flat: f's real parts, its imaginary parts, the same for the gs, and for any spares; and f's overflows."""
        before = overflow.count.overflows
        if self.forms is not None:
            return self._traced_columns(self.forms, x, args, owners, before)
        self._nodes += x.size
        f = self._f.values(x, args)
        overflows = overflow.count.overflows - before
        if f.shape[:-1] != self.shape:
            self._note_shape(f.shape[:-1])
        if self._first is None:
            self._first = x, args, f, overflows
        if f.dtype.kind == "c" or self._gs or self.is_complex:
            return self._joined(x, args, [f], (), ()), overflows
        return f.ravel(), overflows

    def note_waves(self, jobs: int) -> None:
        """The kernel sees f oscillate. Raises ProductError or RestartError if its oscillators are found."""
        self.is_wavy = True
        if self._nodes < self._patience:
            return
        from levinpy._tracing import Forms, split_product

        assert self._first is not None
        x, args, f, _ = self._first
        formula = self._f.formula if self._may_be_product and not any(map(is_spread, args)) else None
        self._may_be_product = False
        if formula is not None and (product := split_product(formula, args)) is not None:
            raise ProductError(product)
        was_waiting, self._patience = self._patience > 0, math.inf
        forms = Forms(self._function)
        values = forms.values(x, args, f)
        self.apart = forms.split is not None and forms.split.differs_by_component()
        is_damped = self.skips_damped and forms.split is not None and forms.split.is_damped
        is_premature = not was_waiting and (self.apart or is_damped)
        if values is None or is_premature or (self.apart and self.components > _MOST_APART):
            if is_premature:
                self._patience = (_EVALUATIONS_APART * self.components if self.apart else _EVALUATIONS_DAMPED) * jobs
            self._nodes += forms.evaluations
            self.apart = False
            return
        self.forms, self._waiting = forms, values
        self._restart()

    def stop_waiting(self) -> bool:
        """Whether tracing was put off. If so, the next waves start it."""
        is_waiting = self._nodes < self._patience < math.inf
        if is_waiting:
            self._patience = self._nodes
            self._reset()
        return is_waiting

    def stop_tracing(self) -> None:
        assert self.forms is not None
        self._nodes += self.forms.evaluations
        self.forms, self.apart = None, False
        self._reset()

    def _reset(self) -> None:
        self.merges, self.is_wavy = None, False
        self.layout = Layout(self.components)

    def _restart(self) -> None:
        self._reset()
        raise RestartError

    def _traced_columns(self, forms: "Forms", x: Doubles, args: Args, owners: Any, before: int) -> tuple[Doubles, int]:
        assert self._first is not None and forms.split is not None
        is_first = self._waiting is not None and owners is None and x.tobytes() == self._first[0].tobytes()
        if is_first:
            values, overflows = self._waiting, self._first[3]
        else:
            known = forms.split.form, forms.terms
            values = self._traced_values(forms, x, args)
            overflows = overflow.count.overflows - before
            if values is None or values.plain.shape[:-1] != self.shape:
                self.stop_tracing()
                raise RestartError
            if (forms.split.form, forms.terms) != known:
                self._waiting = None
                if forms.split.differs_by_component() and not self.apart:
                    self.stop_tracing()
                self._restart()
        assert values is not None
        self.is_complex |= values.plain.dtype.kind == "c"
        amplitudes, spares = values.amplitudes, values.spares
        if self.shape:
            amplitudes, spares = (self._of_components(it, values.plain, owners) for it in (amplitudes, spares))
        return self._joined(x, args, amplitudes, values.arguments, spares), overflows

    def _traced_values(self, forms: "Forms", x: Doubles, args: Args) -> "Values | None":
        """The traced run computes f's own value on the way. Where that is in doubt, f is also called as it is."""
        values = None if self._f.has_habits else forms.values(x, args, None)
        if values is not None and (self._f.is_plain_formula or np.isfinite(values.plain).all()):
            return values
        self._nodes += x.size
        plain = self._f.values(x, args)
        agrees = values is not None and np.array_equal(np.isfinite(plain), np.isfinite(values.plain))
        return values if agrees else forms.values(x, args, plain)

    def _of_components(self, arrays: list[NDArray[Any]], plain: NDArray[Any], owners: Any) -> list[NDArray[Any]]:
        rows = [np.broadcast_to(array, plain.shape).reshape(self.components, -1) for array in arrays]
        return [row[owners % self.components, np.arange(owners.size)] for row in rows] if self.apart else rows

    def _joined(
        self,
        x: Doubles,
        args: Args,
        amplitudes: Sequence[NDArray[Any]],
        arguments: Sequence[Doubles],
        spares: Sequence[NDArray[Any]],
    ) -> Doubles:
        _, complex_f, _, complex_g, _, _ = self.layout
        if not complex_f and any(it.dtype.kind == "c" for it in (*amplitudes, *spares)):
            complex_f = True
            self.is_complex |= self.forms is None
        # f is copied first, and each g at once: a function may return a buffer that the next one writes to.
        parts = _real_parts(amplitudes, complex_f)
        if self._gs and self.forms is None and not self._f.is_plain_formula:
            parts = [part.copy() for part in parts]
        gs = [self._argument(index, x, args) for index in range(len(self._gs))] + list(arguments)
        if not complex_g and any(g.dtype.kind == "c" for g in gs):
            complex_g = self.is_complex = True
        if self.watches_phases:
            self._check_merges([x, *gs], complex_g)
        components = 1 if self.apart else self.components
        self.layout = Layout(components, complex_f, len(gs), complex_g, len(amplitudes), len(spares))
        return np.concatenate(parts + _real_parts(gs, complex_g) + _real_parts(spares, complex_f), axis=None)

    def _argument(self, index: int, x: Doubles, args: Args) -> NDArray[Any]:
        g = self._gs[index].values(x, args)
        if g.ndim != 1:
            raise ValueError(f"g returned shape {g.shape} for {x.size} points; it must return one value for each")
        if g.dtype.kind == "c" and index in self._real_gs:
            if (off_axis := np.abs(g.imag) > 0).any():
                raise ValueError(
                    f"g must be real inside a special function, but at x = {x[off_axis][0]} it is {g[off_axis][0]}"
                )
            g = g.real
        return g if self._gs[index].is_plain_formula else g.copy()

    def _check_merges(self, functions: list[NDArray[Any]], complex_g: bool) -> None:
        apart = tuple((place, 1.0) for place in range(len(functions)))
        known = self.merges or apart
        if complex_g:
            self.merges = apart
        elif self.merges is None or not still_hold(self.merges, functions):
            self.merges = find_merges(functions, self.merges)
            if self.merges != known != apart:
                self.merges = apart
        if self.merges != known:
            raise RestartError

    def raise_if_blamed(self, x: float) -> None:
        """After a failure for a NaN at x, which may stand for an exception of f or of a g."""
        for callback in self._f, *self._gs:
            callback.raise_if_blamed(x)

    def count(self, evaluations: int) -> None:
        """Of f's amplitude, through another sampler."""
        self._nodes += evaluations

    @property
    def nfev(self) -> int:
        return self._nodes + self._f.spot_checks + (0 if self.forms is None else self.forms.evaluations)

    def learn_shape(self, x: Doubles, args: Args) -> None:
        """For an empty range, at whose one point scalar code need not be defined."""
        self.watches_phases = False
        with ignoring_errors():
            self.columns(x, args)

    def _note_shape(self, shape: tuple[int, ...]) -> None:
        if self.shape is not None:
            raise ValueError(f"f returned values of shape {self.shape} at each point at first, and then {shape}")
        self.shape = shape
        if shape:
            self.components = math.prod(shape)
            self.layout = Layout(self.components)


def _real_parts(arrays: Sequence[NDArray[Any]], is_complex: bool) -> list[NDArray[Any]]:
    return [it.real for it in arrays] + [it.imag for it in arrays] if is_complex else list(arrays)
