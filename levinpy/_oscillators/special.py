"""The kernel's special functions as Python objects, and a bounded cache of them."""

import functools
import weakref
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

import levinpy._kernel as _kernel
from levinpy._status import Status

KIND_BESSEL_J = 10
KIND_BESSEL_Y = 11
KIND_HANKEL_1 = 12
KIND_HANKEL_2 = 13
KIND_SPHERICAL_J = 14
KIND_SPHERICAL_Y = 15
KIND_AIRY_AI = 16
KIND_AIRY_BI = 17
KIND_HERMITE = 18
KIND_LEGENDRE_P = 19
KIND_LEGENDRE_Q = 20
KIND_EQUATION = 21

MAX_ORDER: float = _kernel.special_max_order()

# A table takes some 40 kB, so a full cache holds about 20 MB.
CACHE_SIZE = 512

# By the fault numbers of levin_special.
_ORDER_FAULTS = {
    1: "there is no special function of kind {kind}",
    2: "{name} must be finite and at most {limit:g} in size, not {order!r}",
    3: "mu must be finite and at most {limit:g} in size, not {mu!r}",
    4: "n must be an integer, not {order!r}",
    5: "n must not be negative, but is {order!r}",
    6: "legendre_q is undefined where nu + mu is a negative integer, as for nu={order!r}, mu={mu!r}",
    7: "normalized=True needs (nu + 1/2) Gamma(nu - mu + 1) / Gamma(nu + mu + 1) to be positive and finite, "
    "which it is not for nu={order!r}, mu={mu!r}",
}


class Wave(NamedTuple):
    """y(z) = amplitude * (plus * exp(iT) + minus * exp(-iT)), with T = slope * z + phase."""

    origin: int
    slope: float
    plus: complex
    minus: complex
    phase_error: float
    amplitude_error: float
    amplitude: NDArray[np.float64]
    phase: NDArray[np.float64]
    phase_rate: NDArray[np.float64]


class SpecialFunction:
    """Owns one immutable Fortran `special_function`. Keep the object alive for as long as its address is in use."""

    def __init__(self, address: int) -> None:
        # Not at exit: a daemon thread may still be evaluating then.
        weakref.finalize(self, _kernel.special_free, address).atexit = False
        is_real, lower, upper, bound, self._turning_count = _kernel.special_outline(address)
        self.address = address
        self.is_real = bool(is_real)
        self.lower: float = lower
        self.upper: float = upper
        self.bound: float = bound

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a SpecialFunction owns memory in the kernel, and cannot be copied or pickled")

    def __call__(self, z: ArrayLike) -> NDArray[Any]:
        """The function at z, in z's shape. NaN gives NaN."""
        return self.with_errors(z)[0]

    def with_errors(self, z: ArrayLike) -> tuple[NDArray[Any], NDArray[np.float64]]:
        """The function at z, and bounds on its absolute error."""
        points = self._checked(z)
        if points.size == 0:
            return np.empty(points.shape, float if self.is_real else complex), np.empty(points.shape)
        values, errors = _kernel.special_whole(self.address, points.ravel())
        if self.is_real:
            values = values.real.copy()
        return values.reshape(points.shape), errors.reshape(points.shape)

    def wave(self, z: ArrayLike) -> Wave | None:
        """The wave form that the integrator sees on a panel with these arguments, if they have one."""
        available, *fields = _kernel.special_wave(self.address, self._checked(z).ravel())
        return Wave(*fields) if available else None

    def turning_points(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The arguments at which the wave form starts or stops, and the function's length scale at each."""
        if self._turning_count == 0:
            return np.empty(0), np.empty(0)
        points, widths = _kernel.special_turning_points(self.address, self._turning_count)
        return points, widths

    def _checked(self, z: ArrayLike) -> NDArray[np.float64]:
        points = real_array("the argument", z)
        outside = (points < self.lower) | (points > self.upper)
        if outside.any():
            raise ValueError(
                f"the argument {float(points[outside][0])!r} is outside the function's real domain "
                f"[{self.lower!r}, {self.upper!r}]"
            )
        return points


def check_order(kind: int, order: ArrayLike, second_order: ArrayLike = 0.0, normalized: bool = False) -> None:
    """Raise ValueError naming the first order that the function does not have. Arrays broadcast."""
    if isinstance(order, float) and isinstance(second_order, float):
        orders, second_orders = np.array([order]), np.array([second_order])
    else:
        pair = np.broadcast_arrays(real_array(_order_name(kind), order), real_array("mu", second_order))
        orders, second_orders = pair[0].ravel(), pair[1].ravel()
        if orders.size == 0:
            return
    faults = _kernel.special_order_faults(kind, orders, second_orders, normalized)
    if np.count_nonzero(faults):
        first = np.flatnonzero(faults)[0]
        _refuse(faults[first], kind, float(orders[first]), float(second_orders[first]))


def special_function(
    kind: int, order: float, second_order: float = 0.0, normalized: bool = False, angle: bool = False
) -> SpecialFunction:
    """The function of this kind and order, built on first use."""
    return _build(kind, float(order), float(second_order), bool(normalized), bool(angle))


# Threads that miss together each build an identical table, which is cheaper than making them wait.
@functools.lru_cache(maxsize=CACHE_SIZE)
def _build(kind: int, order: float, second_order: float, normalized: bool, angle: bool) -> SpecialFunction:
    address, status = _kernel.special_new(kind, order, second_order, normalized, angle)
    if status == Status.OUT_OF_MEMORY:
        raise MemoryError("there is not enough memory for a phase function")
    if status != 0:
        check_order(kind, order, second_order, normalized)
        raise ArithmeticError(f"no phase function was found for kind {kind} and orders {order!r}, {second_order!r}")
    return SpecialFunction(address)


clear_cache = _build.cache_clear


def _order_name(kind: int) -> str:
    return "n" if kind in (KIND_SPHERICAL_J, KIND_SPHERICAL_Y, KIND_HERMITE) else "nu"


def _refuse(fault: int, kind: int, order: float, mu: float) -> NoReturn:
    raise ValueError(
        _ORDER_FAULTS[fault].format(kind=kind, name=_order_name(kind), order=order, mu=mu, limit=MAX_ORDER)
    )


def real_array(name: str, value: ArrayLike) -> NDArray[np.float64]:
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real, not of type {array.dtype}")
    return array.astype(np.float64, copy=False)
