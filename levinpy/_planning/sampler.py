"""Evaluates the f of one call of a plan, for all of its jobs."""

import functools
from collections.abc import Callable, Collection
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import NDArray

import levinpy._kernel as _kernel
from levinpy._driver.batch import Doubles
from levinpy._functions.callback import Callback
from levinpy._functions.knots import knots_of
from levinpy._functions.spread import Args, is_spread
from levinpy._functions.tabulated import TableCall, table_calls
from levinpy._planning.grid import Grid
from levinpy._planning.watch import Watch


def code_of(f: Callable[..., Any]) -> Any:
    """What a function has in common with its like in the next call, whose numbers differ."""
    while isinstance(f, functools.partial):
        f = f.func
    f = getattr(f, "__func__", f)
    return f.__code__ if type(f) is FunctionType else type(f)


class PlanSampler:
    __slots__ = ("_args", "_callback", "_f", "_grid", "_limits", "_trace", "can_watch", "is_complex", "nfev", "shape")

    def __init__(
        self, f: Callable[..., Any], args: Args, grid: Grid, limits: Collection[float], trace: bool, can_watch: bool
    ) -> None:
        self._f, self._grid, self._limits, self._trace = f, grid, limits, trace
        self._args = tuple([grid.per_job(arg) if is_spread(arg) else arg for arg in args]) if grid.job_shape else args
        self._callback: Callback | None = None
        self.can_watch = can_watch
        self.shape: tuple[int, ...] = ()
        self.is_complex = False
        self.nfev = 0

    def serve(self, address: int, x: Doubles) -> tuple[int, int] | None:
        """Gives the kernel f at x, and returns its next request. None if f calls a table, whose rows `quad` heeds."""
        values, is_watched = None, False
        if self.can_watch:
            watch = Watch(functools.partial(_show, address))
            values, is_watched = watch.run(self._f, x, self._args, self._grid.jobs), watch.is_complete
        if values is None:
            tables: list[TableCall] = []
            values, is_watched, self.can_watch = self._plain_values(x, tables), False, False
            if tables and knots_of(tables, np.tile(x, self._grid.jobs)):
                self.nfev += x.size * self._grid.jobs
                return None
        if self.nfev and values.shape[:-2] != self.shape:
            raise ValueError(f"f returned values of shape {self.shape} at each point, and then {values.shape[:-2]}")
        self.nfev += x.size * self._grid.jobs
        self.shape = values.shape[:-2]
        parts, flat = _as_doubles(values)
        self.is_complex = parts == 2
        request: tuple[int, int] = _kernel.plan_samples(address, parts, x.size, values.size // x.size, flat, is_watched)
        return request

    def _plain_values(self, x: Doubles, tables: list[TableCall]) -> NDArray[Any]:
        jobs = self._grid.jobs
        if self._callback is None:
            self._callback = Callback("f", self._f, self._limits, self._grid.arg_shapes, self._trace)
        args = tuple(np.repeat(arg, x.size) if is_spread(arg) else arg for arg in self._args)
        token = table_calls.set(tables)
        try:
            values = self._callback.values(np.tile(x, jobs), args)
        finally:
            table_calls.reset(token)
        return values.reshape(*values.shape[:-1], jobs, x.size)

    @property
    def evaluations(self) -> int:
        return self.nfev + (0 if self._callback is None else self._callback.spot_checks)


def _as_doubles(values: NDArray[Any]) -> tuple[int, Doubles]:
    if values.dtype.kind == "c":
        return 2, values.astype(complex, copy=False).ravel().view(float)
    return 1, values.astype(float, copy=False).ravel()


def _show(address: int, role: int, operand: NDArray[Any]) -> None:
    parts, flat = _as_doubles(operand)
    nodes = operand.shape[-1]
    _kernel.plan_operand(address, role, parts, nodes, operand.size // nodes, flat)
