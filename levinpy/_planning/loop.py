"""The loop between a plan in the kernel and the user's functions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

import levinpy._kernel as _kernel
from levinpy._arguments import NO_POINTS, Options
from levinpy._driver.batch import Doubles
from levinpy._functions.overflow import quietly
from levinpy._functions.spread import Args, is_spread
from levinpy._planning.grid import Grid
from levinpy._planning.memory import History, Mesh, Witness
from levinpy._planning.sampler import PlanSampler, code_of
from levinpy._planning.weight import Weight, witness_nodes
from levinpy._result import Result

# What a call wants, as in levin_plan.
_ANSWERED, _DECLINED, _SAMPLES, _HEIGHTS, _MOMENTS = range(5)
# Functions that are remembered to refuse a watch.
_MOST_OPAQUE = 64
_LABELS = 2**31 - 1  # that the kernel's integers hold


class Planner:
    """Threads share it. Each attribute that changes is replaced whole, and a call reads it once."""

    def __init__(self, weight: Weight, a: float, b: float, points: Doubles, options: Options, trace: bool) -> None:
        self._weight, self._trace = weight, trace
        self._statement = (a, b, *options, points.size, points, weight.members, weight.frequencies(), weight.parts)
        self._limits = {a, b, *points.tolist()}
        self._history = History()
        self._opaque: tuple[Any, ...] = ()
        self._grid: Grid | None = None
        self.load(NO_POINTS, None)

    def load(self, numbers: Doubles, witness: Witness | None) -> Mesh:
        self.mesh = mesh = Mesh(_kernel.new_mesh(*self._statement, numbers.size, numbers), witness)
        return mesh

    @quietly
    def solve(self, f: Callable[..., Any], args: Args) -> Result | int:
        """The result; or, if the call is left to `quad`, the evaluations that were spent."""
        grid = self._grid_for(args)
        if grid is None:
            return 0
        mesh = self._fresh_mesh()
        code = code_of(f)
        can_watch, label = self._trace and code not in self._opaque, id(code) % _LABELS
        sampler = PlanSampler(f, args, grid, self._limits, self._trace, can_watch)
        address, wants, count = _kernel.open_plan(
            mesh.address, self._history.address, label, grid.jobs, can_watch, grid.needs.size, grid.needs
        )
        witness, is_new = mesh.witness, False
        try:
            while wants > _DECLINED:
                x = _kernel.plan_nodes(address, count)
                if wants == _SAMPLES:
                    wants, count = sampler.serve(address, x) or (_DECLINED, 0)
                else:
                    wants, count = self._tell(address, wants, x)
                    is_new = True
            if can_watch and not sampler.can_watch:
                self._opaque = (code, *self._opaque[:_MOST_OPAQUE])
            if is_new and count and self._weight.gs:
                nodes = witness_nodes(_kernel.plan_panels(address, count)[1:-1])
                witness = nodes, self._weight.witness(nodes)
            result = self._result(address, count, grid, sampler, witness) if wants == _ANSWERED else sampler.evaluations
        finally:
            refined = _kernel.close_plan(address)
            draft = Mesh(refined, witness) if refined else None
        if draft is not None:
            self.mesh = draft
        return result

    def _grid_for(self, args: Args) -> Grid | None:
        grid, shapes = self._grid, tuple([arg.shape for arg in args if is_spread(arg)])
        if grid is None or grid.arg_shapes != shapes:
            try:
                self._grid = grid = Grid(shapes, self._weight.shape)
            except ValueError:
                return None
        return grid

    def _fresh_mesh(self) -> Mesh:
        mesh = self.mesh
        if mesh.witness is None:
            return mesh
        nodes, values = mesh.witness
        return mesh if self._weight.witness(nodes).tobytes() == values.tobytes() else self.load(NO_POINTS, None)

    def _tell(self, address: int, wants: int, x: Doubles) -> tuple[int, int]:
        members = self._weight.members
        request: tuple[int, int]
        try:
            if wants == _HEIGHTS:
                request = _kernel.plan_heights(address, x.size, members, self._weight.heights(x).ravel())
            else:
                integrals, errors, statuses, _ = self._weight.moments(*x.tolist()).arrays
                request = _kernel.plan_moments(address, members, integrals.ravel(), errors.ravel(), statuses.ravel())
        except (ValueError, ArithmeticError):  # w has no value somewhere, and `quad` knows whether that matters.
            request = _DECLINED, 0
        return request

    def _result(self, address: int, panels: int, grid: Grid, sampler: PlanSampler, witness: Witness | None) -> Result:
        components = grid.jobs * math.prod(sampler.shape)
        integral, error = _kernel.plan_answers(address, components, self._weight.members)
        if self._weight.has_real_form and not sampler.is_complex and (witness is None or witness[1].dtype.kind != "c"):
            integral = integral.real.copy()
        table = None
        if not grid.shape:
            table = _kernel.plan_panels(address, panels)
            table = table[table[:, 0] < table[:, 1]]
            if not sampler.shape:
                return Result(integral.item(), error.item(), 0, math.nan, sampler.evaluations, table, None)
        integral, error = grid.arranged(integral, sampler.shape), grid.arranged(error, sampler.shape)
        status, trouble_at = np.zeros(error.shape, np.int32), np.full(error.shape, math.nan)
        return Result(integral, error, status, trouble_at, sampler.evaluations, table, None)
