"""A copy of f in which SciPy's splines and `np.interp` report their calls, as a table does."""

from collections.abc import Callable
from typing import Any

import numpy as np

from levinpy._functions.tabulated import Doubles, Table, as_table, is_scipy_spline, report_call
from levinpy._tracing.rebinding import Rebinder

_MOST_COLUMNS = 16  # f may make a new one for np.interp at every point


def reporting_splines(f: Callable[..., Any]) -> Callable[..., Any] | None:
    """None if f cannot be copied."""
    copy = _Reporting().rebound(f)
    return None if copy is f else copy


class _Reporting(Rebinder):
    def __init__(self) -> None:
        super().__init__()
        self._columns: dict[int, tuple[Any, Doubles]] = {}  # the original is kept so that its id stays its own

    def rebound(self, value: Any) -> Any:
        if value is np.interp:
            return self._interp
        if id(value) not in self._made and is_scipy_spline(value) and (table := as_table(value)):
            self._made[id(value)] = value, _Reporter(value, table)
        return super().rebound(value)

    def _interp(self, x: Any, xp: Any, *args: Any, **options: Any) -> Any:
        if id(xp) not in self._columns and len(self._columns) < _MOST_COLUMNS:
            knots = np.unique(np.asarray(xp, float))
            self._columns[id(xp)] = xp, knots[np.isfinite(knots)]
        if id(xp) in self._columns:
            report_call(self._columns[id(xp)][1], x)
        return np.interp(x, xp, *args, **options)


class _Reporter:
    def __init__(self, spline: Any, table: Table) -> None:
        self._spline, self._table = spline, table

    def __call__(self, x: Any, *args: Any, **options: Any) -> Any:
        report_call(self._table._knots, x)
        return self._spline(x, *args, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._spline, name)
