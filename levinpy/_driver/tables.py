"""Notices the tables that f calls, so that the integral can start again with their knots as seams."""

import math
import threading
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from levinpy._driver.batch import Answers, Batch
from levinpy._functions.callback import Callback, Sheltered
from levinpy._functions.caller import ignoring_errors
from levinpy._functions.habits import reached_from
from levinpy._functions.knots import as_seams, knots_of
from levinpy._functions.sampler import Sampler
from levinpy._functions.spread import Args, is_spread
from levinpy._functions.tabulated import Doubles, TableCall, is_scipy_spline, table_calls

# Only a copy of f shows SciPy's splines. It is made after so many evaluations a job, which few smooth f need.
_EVALUATIONS_BEFORE_COPY = 4000
# An error above this share of the largest integral is owed to more than rounding.
_NOISY_SHARE = 1e-12


class Sighting(NamedTuple):
    knots: list[Doubles]
    f: Callable[..., Any]  # that reported them, when it was called on the next two
    x: Doubles
    args: Args


class KnotsError(Exception):
    """The arguments are a Sighting and the evaluations spent."""


class TableSampler(Sampler):
    """Once `listen` has been called, `columns` raises KnotsError if f calls tables."""

    __slots__ = ("_due", "_given", "_jobs", "_sighting", "_special_points")

    def __init__(self, f: Any, gs: Any, real_gs: Any, special_points: Collection[float], *others: Any) -> None:
        super().__init__(f, gs, real_gs, special_points, *others)
        self._given, self._special_points = f, special_points
        self._jobs = 0
        self._due = math.inf  # evaluations before the next look
        self._sighting: Sighting | None = None

    def listen(self, jobs: int, may_copy: bool) -> None:
        self._jobs = jobs
        self._due = _EVALUATIONS_BEFORE_COPY * jobs if may_copy else math.inf

    def columns(self, x: Doubles, args: Args, owners: Any = None) -> tuple[Doubles, int]:
        calls: list[TableCall] | None = [] if self._jobs and self._first is None else None
        # None also keeps the calls from any integral around this one.
        token = table_calls.set(calls)
        try:
            columns = super().columns(x, args, owners)
        finally:
            table_calls.reset(token)
        if calls and (knots := knots_of(calls, x)):
            raise KnotsError(Sighting(knots, self._function, x, args), self.nfev)
        if not self._f.is_plain_formula and self.nfev > self._due:
            self._look_for_splines()
        return columns

    def note_roundoff(self, error: float, largest_integral: float) -> None:
        """Raises KnotsError if the noise that has ended an integral may be the rows of a spline."""
        if self._due < math.inf and not self._f.is_plain_formula and error > _NOISY_SHARE * largest_integral:
            self._due = math.inf
            if sighting := self._sighting or self._sight_in_copy():
                raise KnotsError(sighting, self.nfev)

    def _look_for_splines(self) -> None:
        """A smooth spline may do without its knots, so they are used once it has had an evaluation for each."""
        self._due = math.inf
        self._sighting = self._sighting or self._sight_in_copy()
        if self._sighting is not None:
            self._due = self._jobs * sum(knots.size for knots in self._sighting.knots)
            if self.nfev > self._due:
                raise KnotsError(self._sighting, self.nfev)

    def _sight_in_copy(self) -> Sighting | None:
        objects, names = reached_from(self._function)
        if "interp" not in names and not any(map(is_scipy_spline, objects)):
            return None
        from levinpy._tracing.splines import reporting_splines

        assert self._first is not None
        copy: Any = reporting_splines(self._function)
        if copy is None:
            return None
        if isinstance(self._given, Sheltered):
            copy = self._given._replace(function=copy)
        x, args = self._first[:2]
        calls, evaluations = _calls_of(copy, x, args, self._special_points)
        self.count(evaluations)
        knots = knots_of(calls, x)
        return Sighting(knots, copy, x, args) if knots else None


def _calls_of(f: Any, x: Doubles, args: Args, special_points: Collection[float]) -> tuple[list[TableCall], int]:
    """And the evaluations that it took. Whatever f raises, it raises again in earnest if it matters."""
    calls: list[TableCall] = []
    callback = Callback("f", f, special_points)
    token = table_calls.set(calls)
    try:
        with ignoring_errors():
            callback.values(x, args)
    finally:
        table_calls.reset(token)
    return calls, x.size + callback.spot_checks


def with_knots(
    batch: Batch, found: KnotsError, integrate: Callable[..., Answers], stop: threading.Event | None
) -> Answers:
    """Jobs whose args move the knots are integrated one by one, and each then finds its own."""
    sighting, spent = found.args
    are_shared = True
    if batch.a.size > 1 and any(map(is_spread, batch.args)):
        breaks = {*batch.a.tolist(), *batch.b.tolist(), *batch.points.tolist()}
        calls, evaluations = _calls_of(sighting.f, sighting.x, _mixed_args(batch, sighting), breaks)
        knots = knots_of(calls, sighting.x)
        are_shared = len(knots) == len(sighting.knots) and all(map(np.array_equal, knots, sighting.knots))
        spent += evaluations
    if are_shared:
        seams = as_seams(sighting.knots, np.r_[batch.a, batch.b, batch.points])
        parts = [integrate(batch._replace(seams=seams), stop, has_knots=True)]
    else:
        parts = [integrate(batch.select(slice(job, job + 1), slice(None)), stop) for job in range(batch.a.size)]
    return _joined(parts)._replace(nfev=spent + sum(part.nfev for part in parts))


def _mixed_args(batch: Batch, sighting: Sighting) -> Args:
    """For the sighting's nodes, the args of jobs from all over the batch, as far as their ranges hold the nodes."""
    x = sighting.x
    jobs = np.linspace(0, batch.a.size - 1, x.size).round().astype(int)
    inside = (x - batch.a[jobs]) * (x - batch.b[jobs]) < 0
    pairs = zip(batch.args, sighting.args, strict=True)
    return tuple(np.where(inside, arg[jobs], own) if is_spread(arg) else arg for arg, own in pairs)


def _joined(parts: list[Answers]) -> Answers:
    whole = parts[0]
    for part in parts[1:]:
        if part.f_shape != whole.f_shape:
            raise ValueError(f"f returned values of shape {whole.f_shape} at each point, and then {part.f_shape}")
        whole = whole._replace(table=None, findings=whole.findings.joined(part.findings))
    return whole.with_arrays(*map(np.concatenate, zip(*(part.arrays for part in parts), strict=True)))
