"""Measured data as an integrand, and SciPy's splines as the same."""

import sys
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from levinpy._numbers import Reals, as_reals, first_fault

Doubles = NDArray[np.float64]

# A limit such as 10 may lie past a last row made by adding up steps: by a rounding for each row, but never by much of a
# step. A smoothing spline has fewer knots than it had rows.
_EPS = float(np.finfo(float).eps)
_LEAST_ROUNDINGS, _LEAST_ROWS, _MOST_OF_A_STEP = 4, 1024, 1e-3
# The repeated knots of a periodic spline are held in memory, and each costs a panel.
_MOST_PERIODIC_KNOTS = 10**7

TableCall = tuple[Doubles, Doubles]  # the knots, and the argument
# While it holds a list, the first calls of tables are added to it.
table_calls: ContextVar[list[TableCall] | None] = ContextVar("table_calls", default=None)
_MOST_CALLS = 256


def report_call(knots: Doubles, argument: ArrayLike) -> None:
    calls = table_calls.get()
    if calls is not None and len(calls) < _MOST_CALLS:
        calls.append((knots, np.array(argument, float)))


class Table:
    """A piecewise smooth function with known knots. Call it like any f."""

    def __init__(self, spline: Callable[[Doubles], Any], knots: Doubles, axis: int, periodic: bool = False) -> None:
        self._spline = spline
        self._knots = knots
        self._axis = axis  # of the spline's result, along which x runs
        self._periodic = periodic

    def __call__(self, x: ArrayLike, *args: Any) -> Any:
        points = np.asarray(as_reals("x", x))
        flat, first, last = points.ravel(), self._knots.item(0), self._knots.item(-1)
        if flat.size and not (self._periodic or (first <= flat.min() and flat.max() <= last)):
            self._check_inside("x", points)
            flat = np.clip(flat, first, last)
        report_call(self._knots, points)
        values = self._spline(flat)
        if values.ndim > 1:
            values = np.moveaxis(values, self._axis, -1)
        return values.reshape(values.shape[:-1] + points.shape)[()]

    def _refuse_args(self) -> None:
        """For args that no function inside w takes either."""

    def _knots_for(self, a: Reals, b: Reals) -> Doubles:
        self._check_inside("the limit a", a)
        self._check_inside("the limit b", b)
        return self._repeated_knots(np.append(a, b)) if self._periodic else self._knots

    def _repeated_knots(self, limits: Doubles) -> Doubles:
        if limits.size == 0:
            return self._knots
        period = self._knots[-1] - self._knots[0]
        turns = np.floor((limits - self._knots[0]) / period)
        if not np.isfinite(turns).all() or np.ptp(turns) * self._knots.size > _MOST_PERIODIC_KNOTS:
            raise ValueError(f"the limits a and b span more than {_MOST_PERIODIC_KNOTS} knots of the periodic spline f")
        return np.unique(period * np.arange(turns.min(), turns.max() + 1)[:, None] + self._knots[:-1])

    def _check_inside(self, name: str, x: Reals) -> None:
        first, last = self._knots.item(0), self._knots.item(-1)
        if isinstance(x, float) and first <= x <= last:
            return
        outside = (x < first - self._slack(0, 1)) | (x > last + self._slack(-1, -2))
        if not self._periodic and np.any(outside):
            fault = first_fault(x if np.ndim(x) else float(x), outside)
            raise ValueError(f"{name} must lie within the table, from {first} to {last}, but {fault}")

    def _slack(self, end: int, neighbour: int) -> float:
        knots = self._knots
        drift = _EPS * max(knots.size, _LEAST_ROWS) * max(abs(knots.item(0)), abs(knots.item(-1)))
        step = abs(knots.item(end) - knots.item(neighbour % knots.size))
        return max(_LEAST_ROUNDINGS * _EPS * abs(knots.item(end)), min(drift, _MOST_OF_A_STEP * step))


class _Spline(Table):
    """One of SciPy's. Its second argument is the order of a derivative, which args meant for w must not set."""

    def _refuse_args(self) -> None:
        raise ValueError("args cannot be given with a SciPy spline as f. For a derivative integrate f.derivative(n)")


class _InUnits:
    def __init__(self, spline: Callable[[Doubles], Any], unit: float) -> None:
        self._spline = spline
        self._unit = unit

    def __call__(self, x: Doubles) -> Any:
        return self._spline(x / self._unit)


class _LogLog:
    def __init__(self, spline: Callable[[Doubles], Any], units: Doubles) -> None:
        self._spline = spline
        self._units = units

    def __call__(self, x: Doubles) -> Any:
        return self._units * np.exp(self._spline(np.log(x)))


def tabulated(x: ArrayLike, y: ArrayLike, *, degree: int = 3, loglog: bool = False, axis: int | None = None) -> Table:
    """The spline through the rows (x, y), as an f for `quad`, which uses its knots as break points.

    It keeps them inside a formula too, as in `lambda k: k**2 * table(k / h)` or `table(np.log(k))`.

    The error that `quad` reports is that of integrating the spline, and not of the spline against the true function.

    Args:
        x: ascending or descending, at any spacing.
        y: real or complex. With more than one axis it holds several integrands.
        degree: 3 for a cubic spline, 1 for straight lines.
        loglog: interpolate log |y| against log x, which suits power laws.
        axis: the axis of y along which x runs. It is needed only if the lengths leave that open.

    >>> triangle = lp.tabulated([0, 1, 2], [0, 1, 0], degree=1)
    >>> round(lp.quad(triangle, lp.cos(scale=np.pi), 0, 2).integral * np.pi**2, 12)
    -4.0
    """
    if degree not in (1, 3):
        raise ValueError(f"degree must be 1 or 3, not {degree!r}")
    knots = np.asarray(as_reals("x", x))
    if knots.ndim != 1 or knots.size < 2:
        raise ValueError(f"x must be a column of at least two rows, but it has shape {knots.shape}")
    rows = _rows(y, knots.size, axis)
    _refuse_row("x must be finite", "x", knots, ~np.isfinite(knots))
    _refuse_row("y must be finite", "y", rows, ~np.isfinite(rows))
    steps = np.r_[1, np.diff(knots) * (1 if knots[-1] > knots[0] else -1)]
    _refuse_row("x must not repeat", "x", knots, steps == 0)
    _refuse_row("x must ascend or descend throughout", "x", knots, steps < 0)

    abscissae, signs = knots, np.sign(rows[0].real)
    if loglog:
        if rows.dtype.kind == "c":
            raise ValueError("y must be real for loglog=True")
        _refuse_row("x must be positive for loglog=True", "x", knots, knots <= 0)
        _refuse_row("y must keep one sign for loglog=True", "y", rows, rows * signs <= 0)
        # The larger a logarithm is, the more digits it loses.
        x_unit, y_units = _middle_unit(knots), _middle_unit(rows)
        abscissae, rows = np.log(knots / x_unit), np.log(np.abs(rows) / y_units)
        _refuse_row("log x must not repeat for loglog=True", "x", knots, np.r_[1, np.diff(abscissae)] == 0)
    if knots[-1] < knots[0]:
        knots, abscissae, rows = knots[::-1].copy(), abscissae[::-1], rows[::-1]

    spline = _spline_through(abscissae, rows, degree)
    return Table(_InUnits(_LogLog(spline, signs * y_units), x_unit) if loglog else spline, knots, 0)


def _middle_unit(values: NDArray[Any]) -> Any:
    """A power of two amid the sizes in each column. Dividing by it rounds nothing."""
    exponents = np.frexp(values)[1]
    return np.ldexp(0.5, (exponents.min(axis=0) + exponents.max(axis=0)) // 2)


def _spline_through(x: Doubles, rows: NDArray[Any], degree: int) -> Callable[[Doubles], Any]:
    from scipy.interpolate import CubicSpline, PPoly

    # The coefficients go as y / step**3, which in the user's units could underflow.
    unit = _middle_unit(np.diff(x))
    x = x / unit
    if degree == 3:
        return _InUnits(CubicSpline(x, rows), unit)
    return _InUnits(PPoly(np.stack(((np.diff(rows, axis=0).T / np.diff(x)).T, rows[:-1])), x), unit)


def _as_values(y: Any) -> NDArray[Any]:
    """Real or complex doubles, with NaN for what is missing."""
    try:
        kind = np.asarray(y).dtype.kind
        if kind in "cO":
            values = np.where(np.ma.getmask(y), np.nan, np.asarray(y, complex))
            return values if kind == "c" or values.imag.any() else values.real
    except (TypeError, ValueError):
        raise TypeError("y must be an array of real or complex numbers") from None
    return np.asarray(as_reals("y", y))


def _rows(y: Any, count: int, axis: int | None) -> NDArray[Any]:
    """y with x along its first axis."""
    values = _as_values(y)
    if axis is not None and axis not in range(-values.ndim, values.ndim):
        raise ValueError(f"axis must be one of the {values.ndim} axes of y, not {axis!r}")
    if axis is None and hasattr(y, "columns"):
        axis = 0
    elif axis is None:
        axes = {i for i in (0, values.ndim - 1) if values.ndim and values.shape[i] == count}
        if len(axes) > 1:
            raise ValueError(f"y has shape {values.shape}: say with axis= along which of them x runs")
        axis = max(axes, default=0)
    if values.ndim == 0 or values.shape[axis] != count:
        raise ValueError(f"x and y must have equal lengths, but x has {count} rows and y has shape {values.shape}")
    return np.moveaxis(values, axis, 0)


def _refuse_row(rule: str, name: str, column: NDArray[Any], faulty: NDArray[np.bool_]) -> None:
    if faulty.any():
        index = tuple(np.argwhere(faulty)[0])
        raise ValueError(f"{rule}, but row {index[0]} (counting from 0) has {name} = {column[index]}")


def is_scipy_spline(thing: Any) -> bool:
    return not isinstance(thing, Table) and as_table(thing) is not None


def as_table(f: Any) -> Table | None:
    """f with its knots, if it is a table or one of SciPy's splines."""
    if isinstance(f, Table):
        return f
    # Nobody holds a spline without having imported the module, which is slow to load.
    interpolate = sys.modules.get("scipy.interpolate")
    if interpolate is None:
        return None
    if isinstance(f, interpolate.PPoly | interpolate.BPoly):
        return _Spline(f, np.unique(f.x), f.axis, f.extrapolate == "periodic")
    if isinstance(f, interpolate.BSpline):
        return _Spline(f, np.unique(f.t[f.k : f.t.size - f.k]), f.axis, f.extrapolate == "periodic")
    if isinstance(f, interpolate.UnivariateSpline):
        return _Spline(f, np.unique(f.get_knots()), 0)
    if hasattr(interpolate, "interp1d") and isinstance(f, interpolate.interp1d):
        # Its nearest and quadratic kinds break halfway between the rows.
        rows = np.unique(f.x).astype(float)
        return _Spline(f, np.union1d(rows, rows[:-1] / 2 + rows[1:] / 2), f.axis)
    return None
