"""Measured data as an integrand, and SciPy's splines as the same."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from levinpy._numbers import Reals, as_reals, first_fault

Doubles = NDArray[np.float64]

# A limit such as 1.0 may lie this many roundings past a last row made by adding up steps.
_END_SLACK = 4 * np.finfo(float).eps


class Table:
    """A piecewise smooth function with known knots. Call it like any f."""

    def __init__(self, spline: Callable[[Doubles], Any], knots: Doubles, axis: int, bounded: bool = True) -> None:
        self._spline = spline
        self._knots = knots
        self._axis = axis  # of the spline's result, along which x runs
        self._bounded = bounded

    def __call__(self, x: ArrayLike, *args: Any) -> Any:
        points = np.asarray(as_reals("x", x))
        self._check_inside("x", points)
        flat = np.clip(points.ravel(), self._knots[0], self._knots[-1]) if self._bounded else points.ravel()
        values = np.moveaxis(self._spline(flat), self._axis, -1)
        return values.reshape(values.shape[:-1] + points.shape)[()]

    def _knots_for(self, a: Reals, b: Reals) -> Doubles:
        self._check_inside("the limit a", a)
        self._check_inside("the limit b", b)
        return self._knots

    def _check_inside(self, name: str, x: Reals) -> None:
        first, last = self._knots[[0, -1]]
        outside = (x < first - _END_SLACK * abs(first)) | (x > last + _END_SLACK * abs(last))
        if self._bounded and np.any(outside):
            fault = first_fault(x if np.ndim(x) else float(x), outside)
            raise ValueError(f"{name} must lie within the table, from {first} to {last}, but {fault}")


class _LogLog:
    def __init__(self, spline: Callable[[Doubles], Any], signs: Doubles) -> None:
        self._spline = spline
        self._signs = signs

    def __call__(self, x: Doubles) -> Any:
        return self._signs * np.exp(self._spline(np.log(x)))


def tabulated(x: ArrayLike, y: ArrayLike, *, degree: int = 3, loglog: bool = False, axis: int | None = None) -> Table:
    """The spline through the rows (x, y), as an f for `quad`, which uses its knots as break points.

    The error that `quad` reports is that of integrating the spline, and not of the spline against the true function.

    Args:
        x: ascending or descending, at any spacing.
        y: real or complex. With more than one axis it holds several integrands.
        degree: 3 for a cubic spline, 1 for straight lines.
        loglog: interpolate log |y| against log x, which suits power laws.
        axis: the axis of y along which x runs. It is needed only if the lengths leave that open.
    """
    from scipy.interpolate import CubicSpline, PPoly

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
        abscissae, rows = np.log(knots), np.log(np.abs(rows))
        _refuse_row("log x must not repeat for loglog=True", "x", knots, np.r_[1, np.diff(abscissae)] == 0)
    if knots[-1] < knots[0]:
        knots, abscissae, rows = knots[::-1].copy(), abscissae[::-1], rows[::-1]

    if degree == 3:
        spline = CubicSpline(abscissae, rows)
    else:
        spline = PPoly(np.stack(((np.diff(rows, axis=0).T / np.diff(abscissae)).T, rows[:-1])), abscissae)
    return Table(_LogLog(spline, signs) if loglog else spline, knots, 0)


def _rows(y: Any, count: int, axis: int | None) -> NDArray[Any]:
    """y with x along its first axis."""
    if np.iscomplexobj(y) and not np.ma.is_masked(y):
        values = np.array(y, complex)
    else:
        values = np.asarray(as_reals("y", y))
    if axis is None and hasattr(y, "columns"):
        axis = 0
    elif axis is None:
        axes = {i for i in (0, values.ndim - 1) if values.ndim and values.shape[i] == count}
        if len(axes) > 1:
            raise ValueError(f"y has shape {values.shape}: say with axis= along which of them x runs")
        axis = max(axes, default=0)
    if not -values.ndim <= axis < values.ndim or values.shape[axis] != count:
        raise ValueError(f"x and y must have equal lengths, but x has {count} rows and y has shape {values.shape}")
    return np.moveaxis(values, axis, 0)


def _refuse_row(rule: str, name: str, column: NDArray[Any], faulty: NDArray[np.bool_]) -> None:
    if faulty.any():
        index = tuple(np.argwhere(faulty)[0])
        raise ValueError(f"{rule}, but row {index[0]} (counting from 0) has {name} = {column[index]}")


def as_table(f: Any) -> Table | None:
    """f with its knots, if it is a table or one of SciPy's splines."""
    if isinstance(f, Table):
        return f
    # Nobody holds a spline without having imported the module, which is slow to load.
    interpolate = sys.modules.get("scipy.interpolate")
    if interpolate is None:
        return None
    if isinstance(f, interpolate.PPoly | interpolate.BPoly):
        return Table(f, np.unique(f.x), f.axis, f.extrapolate != "periodic")
    if isinstance(f, interpolate.BSpline):
        return Table(f, np.unique(f.t[f.k : f.t.size - f.k]), f.axis, f.extrapolate != "periodic")
    if isinstance(f, interpolate.UnivariateSpline):
        return Table(f, np.unique(f.get_knots()), 0)
    if isinstance(f, getattr(interpolate, "interp1d", ())):
        return Table(f, np.unique(f.x).astype(float), f.axis)
    return None
