"""Runs a formula on stand-ins for x and the arrays in args, which allow only what acts entry by entry.

That proves that the arrays may broadcast against x, so what depends on x alone is computed once. It also shows the
kernel each operand that could hide a narrow feature.
"""

import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from levinpy._functions.holes import NEVER_HOLES
from levinpy._functions.spread import Args, is_spread

# The roles of levin_plan_operands.
EXPONENT, DIVISOR, SWITCH, PHASE = range(4)

_NUMBERS = frozenset({int, float, complex, np.float64, np.complex128, np.int64})
# A higher power rises as steeply as an exponential.
_LOW_POWER = 8

# Ufuncs by name, so that SciPy need not be imported. Any other leaves the formula without a proof.
_HARMLESS = frozenset({"add", "subtract", "multiply", "negative", "positive", "conjugate", "square"})
_ROLES = {
    **dict.fromkeys(["exp", "exp2", "expm1"], EXPONENT),
    **dict.fromkeys(["reciprocal", "sqrt", "cbrt", "absolute", "fabs", "log", "log2", "log10"], DIVISOR),
    "tanh": SWITCH,
}
_ROLES_IF_REAL = {
    **dict.fromkeys(["arctan", "arcsinh", "erf", "erfc", "expit", "ndtr"], SWITCH),
    **dict.fromkeys(["cos", "sin", "j0", "j1"], PHASE),
}
_FUNCTIONS = frozenset({np.real, np.imag, np.zeros_like, np.ones_like})
_SIZES = frozenset({"ndim", "shape", "size"})
# A divisor that is a product is shown factor by factor, since one may rise faster than another dips.
_MOST_FACTORS = 8


class Watch:
    """One run of f. Every value has the axes of the components, then one for the jobs if args have any, then x's."""

    __slots__ = ("_has_jobs", "_is_over", "_is_spoiled", "_nodes", "_show", "is_complete")

    def __init__(self, show: Callable[[int, NDArray[Any]], None]) -> None:
        self._show = show  # takes a role and an operand
        self._is_over = self._is_spoiled = self._has_jobs = False
        self._nodes = 0
        self.is_complete = True  # every operand that matters was shown

    def run(self, f: Callable[..., Any], x: NDArray[np.float64], args: Args, jobs: int) -> NDArray[Any] | None:
        """Of shape (..., jobs, x.size), or None if f is no such formula. Arrays in args have an entry for each job."""
        self._nodes = x.size
        stand_ins = []
        for arg in args:
            if is_spread(arg):
                if type(arg) is not np.ndarray or arg.dtype.kind not in "iufc":
                    return None
                self._has_jobs, arg = True, Watched(arg[:, None], self)
            stand_ins.append(arg)
        try:
            values = self._unwrapped(f(Watched(x, self), *stand_ins), jobs)
        except NEVER_HOLES:
            raise
        except Exception:
            return None  # An error of f's own comes again when f is called in the ordinary way.
        finally:
            self._is_over = True
        return None if self._is_spoiled else values

    def _unwrapped(self, returned: Any, jobs: int) -> NDArray[Any]:
        if type(returned) is list or type(returned) is tuple:
            return np.stack(np.broadcast_arrays(*(self._unwrapped(part, jobs) for part in returned)))
        if type(returned) is not Watched:
            self.refuse()
        values: NDArray[Any] = self.plain(returned)
        if not self._has_jobs:
            return values[..., None, :]
        shape = (jobs, self._nodes)
        return values if values.shape[-2:] == shape else np.broadcast_to(values, values.shape[:-2] + shape)

    def refuse(self) -> NoReturn:
        self._is_spoiled = True  # f may catch the error
        raise TypeError("a plan's stand-in for x allows only arithmetic and ufuncs; trace=False gives f plain arrays")

    @property
    def shows_sizes(self) -> bool:
        """With jobs, they are not those that a plain call would see."""
        return self._is_over or not self._has_jobs

    def plain(self, operand: Any) -> Any:
        kind = type(operand)
        if kind is Watched and operand.watch is self:
            return operand.value
        if kind in _NUMBERS or isinstance(operand, np.number):
            return operand
        if kind is not np.ndarray or operand.dtype.kind not in "iufc" or operand.shape[-1:] not in ((), (1,)):
            self.refuse()
        return operand[..., None] if self._has_jobs and operand.ndim > 1 else operand

    def varies(self, value: Any) -> bool:
        return type(value) is np.ndarray and value.ndim > 0 and value.shape[-1] == self._nodes

    def note(self, role: int, operand: Any) -> None:
        if not self._is_over and self.varies(operand):
            self._show(role, operand)

    def note_divisor(self, divisor: Any) -> None:
        if type(divisor) is Watched:
            for factor in divisor.factors or (divisor.value,):
                self.note(DIVISOR, factor)

    def note_power(self, base: Any, exponent: Any) -> None:
        value, power = self.plain(base), self.plain(exponent)
        if type(power) in (int, float):
            if 0 <= power <= _LOW_POWER and power == int(power):
                return
            is_low = abs(power) <= _LOW_POWER
        else:
            is_low = not self.varies(power) and bool(np.all(np.abs(power) <= _LOW_POWER))
        self.note_divisor(base)
        is_complex = np.iscomplexobj(value)
        if not is_low or np.iscomplexobj(power):
            self.note(EXPONENT, power * np.log(value if is_complex else np.abs(value)))

    def note_ufunc(self, name: str, inputs: tuple[Any, ...], operands: list[Any]) -> None:
        last = operands[-1]
        role = _ROLES.get(name)
        if role == DIVISOR or name in ("divide", "true_divide"):
            self.note_divisor(inputs[-1])
        elif role is not None:
            self.note(role, last)
        elif name in _HARMLESS or not any(map(self.varies, operands)):
            pass
        elif name in ("power", "float_power"):
            self.note_power(*inputs)
        elif name == "log1p":
            self.note(DIVISOR, 1 + last)
        elif name in ("cosh", "sinh"):
            self.note(EXPONENT, last)
            self.note(EXPONENT, -last)
        elif name in _ROLES_IF_REAL and not np.iscomplexobj(last):
            self.note(_ROLES_IF_REAL[name], last)
        else:
            self.is_complete = False


def _pair(operation: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    def forward(self: "Watched", other: Any) -> "Watched":
        return Watched(operation(self.value, other if type(other) in _NUMBERS else self.watch.plain(other)), self.watch)

    def backward(self: "Watched", other: Any) -> "Watched":
        return Watched(operation(other if type(other) in _NUMBERS else self.watch.plain(other), self.value), self.watch)

    return forward, backward


def _as_arrays(things: Any) -> Any:
    if type(things) in (list, tuple):
        return type(things)(map(_as_arrays, things))
    return things.value if type(things) is Watched else things


def _in_place(operation: Callable[[Any, Any], "Watched"]) -> Any:
    """Every name for an array sees the change."""

    def change(self: "Watched", other: Any) -> "Watched":
        changed = operation(self, other)
        self.value, self.factors = changed.value, changed.factors
        return self

    return change


class Watched:
    __slots__ = ("factors", "value", "watch")

    def __init__(self, value: NDArray[Any], watch: Watch, factors: tuple[NDArray[Any], ...] = ()) -> None:
        self.value = value
        self.watch = watch
        self.factors = factors  # if it is a product: it dips where they do

    __add__, __radd__ = _pair(operator.add)
    __sub__, __rsub__ = _pair(operator.sub)

    def __mul__(self, other: Any) -> "Watched":
        if type(other) in _NUMBERS:
            return Watched(self.value * other, self.watch, self.factors)
        value, factors = self.value * self.watch.plain(other), self.factors
        if type(other) is Watched:
            factors = (factors or (self.value,)) + (other.factors or (other.value,))
        return Watched(value, self.watch, factors if len(factors) <= _MOST_FACTORS else ())

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Watched":
        if type(other) in _NUMBERS:
            return Watched(self.value / other, self.watch, self.factors)
        divisor = self.watch.plain(other)
        self.watch.note_divisor(other)
        return Watched(self.value / divisor, self.watch)

    def __rtruediv__(self, other: Any) -> "Watched":
        self.watch.note_divisor(self)
        return Watched(self.watch.plain(other) / self.value, self.watch)

    def __pow__(self, other: Any) -> "Watched":
        self.watch.note_power(self, other)
        factors = self.factors if type(other) in (int, float) and other > 0 else ()
        return Watched(self.value ** self.watch.plain(other), self.watch, factors)

    def __rpow__(self, other: Any) -> "Watched":
        self.watch.note_power(other, self)
        return Watched(self.watch.plain(other) ** self.value, self.watch)

    __iadd__, __isub__, __imul__, __itruediv__, __ipow__ = map(
        _in_place, (operator.add, operator.sub, operator.mul, operator.truediv, operator.pow)
    )

    def __neg__(self) -> "Watched":
        return Watched(-self.value, self.watch)

    def __pos__(self) -> "Watched":
        return self

    def __abs__(self) -> "Watched":
        return self.__array_ufunc__(np.absolute, "__call__", self)

    def conjugate(self) -> "Watched":
        return Watched(self.value.conj(), self.watch)

    conj = conjugate

    def astype(self, dtype: Any) -> "Watched":
        if np.dtype(dtype) not in (float, complex):
            self.watch.refuse()
        return Watched(self.value.astype(dtype), self.watch)

    @property
    def real(self) -> "Watched":
        return Watched(self.value.real, self.watch)

    @property
    def imag(self) -> "Watched":
        return Watched(self.value.imag, self.watch)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> "Watched":
        watch = self.watch
        if options or method != "__call__" or ufunc.nout != 1 or ufunc.signature is not None:
            watch.refuse()
        operands = list(map(watch.plain, inputs))
        value = ufunc(*operands)
        if value.dtype.kind not in "iufc":  # Truths add up differently in an array.
            watch.refuse()
        watch.note_ufunc(ufunc.__name__, inputs, operands)
        return Watched(value, watch)

    def __array_function__(self, function: Any, _: Any, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
        if self.watch._is_over:
            return function(*_as_arrays(inputs), **{name: _as_arrays(it) for name, it in options.items()})
        if len(inputs) != 1 or inputs[0] is not self or options.keys() - {"dtype"}:
            self.watch.refuse()
        if function is np.atleast_1d:
            return self
        if function in (np.ndim, np.shape, np.size):
            return getattr(self, function.__name__)
        if function not in _FUNCTIONS:
            self.watch.refuse()
        value = function(self.value, **options)
        if value.dtype.kind not in "fc":
            self.watch.refuse()
        return Watched(value, self.watch)

    def __array__(self, *_: Any, **options: Any) -> NDArray[Any]:
        """f may have kept its argument, as for a plot of the nodes."""
        return self.value.copy() if self.watch._is_over else self.watch.refuse()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name in self.__slots__:
            raise AttributeError(name)
        is_shown = self.watch.shows_sizes if name in _SIZES else self.watch._is_over
        return getattr(self.value, name) if is_shown else self.watch.refuse()

    def __len__(self) -> int:
        return len(self.value) if self.watch.shows_sizes else self.watch.refuse()

    def _refuse(self, *_: Any) -> Any:
        self.watch.refuse()

    __bool__ = __float__ = __complex__ = __getitem__ = __iter__ = _refuse
    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse
    __hash__ = None  # type: ignore[assignment]
