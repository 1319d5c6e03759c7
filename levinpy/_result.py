"""What `quad` returns."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from levinpy._plane import cells
from levinpy._plane.wording import explain_plane
from levinpy._status import NO_FINDINGS, SIMPLE_POLE, Findings, Status, explain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STATUSES = tuple(Status)
# Places that differ by less than this share are one pole, found by several integrals of the call.
_SAME_POLE = 1e-13


class Result:
    """The outcome of `quad` or `quad2d`. It unpacks as `(integral, error)`.

    Attributes:
        integral: the value; real when f and w are.
        error: a bound on its absolute error, rounding included.
        success: whether the value is right to within `error`, and any tolerance given was met.
        status: a `Status`.
        message: the status in words, with the place and a remedy after a failure, and any oscillators found in f.
        nfev: the number of points at which f was evaluated, over the whole call.
        panels: the final subdivision, one row (left, right) a panel; None when the arguments broadcast.
            From `quad2d` a row is a cell's (left, right, bottom, top); between curved limits the last two are shares
            of the way from c to d.
        poles: the poles of f that `principal=True` found, ascending, over the whole call.

    For a broadcast call or a vector-valued f, the first four are arrays of one shape.
    """

    __slots__ = ("_findings", "_problem", "_status", "_table", "_trouble_at", "error", "integral", "nfev")

    def __init__(
        self,
        integral: Any,
        error: Any,
        status: Any,
        trouble_at: Any,
        nfev: int,
        table: Any,
        problem: Any,
        findings: tuple[Any, ...] = NO_FINDINGS,
    ) -> None:
        self.integral = integral
        self.error = error
        self.nfev = nfev
        self._status = status
        self._trouble_at = trouble_at
        self._table: NDArray[np.float64] | None = table  # a row for each panel: left, right, error
        self._problem = problem  # f, w and args, for plot()
        self._findings = findings

    @property
    def success(self) -> Any:
        return self._status == 0

    @property
    def status(self) -> Any:
        return self._status if isinstance(self._status, np.ndarray) else _STATUSES[self._status]

    @property
    def message(self) -> str:
        findings = Findings(*self._findings)
        if not isinstance(self._status, np.ndarray):
            return _explained(self.status, self._trouble_at, self.error, findings)
        failed = np.flatnonzero(self._status)
        if failed.size == 0:
            return f"All {self._status.size} integrals converged." + findings.explain(Status.SUCCESS)
        first = tuple(int(i) for i in np.unravel_index(failed[0], self._status.shape))
        counts = np.bincount(self._status.ravel()[failed])
        kinds = ", ".join(f"{count} {_STATUSES[status].name}" for status, count in enumerate(counts) if count)
        status = _STATUSES[self._status[first]]
        # A tolerance that is named must serve all the integrals that failed alike.
        error = np.max(self.error[self._status == status])
        detail = _explained(status, self._trouble_at[first], error, findings)
        index = first[0] if len(first) == 1 else first
        return f"{failed.size} of {self._status.size} integrals failed ({kinds}). The first, at index {index}: {detail}"

    @property
    def panels(self) -> NDArray[np.float64] | None:
        if self._table is not None and cells.is_of_cells(self._table):
            return cells.boxes(self._table)
        return None if self._table is None else self._table[:, :2]

    @property
    def poles(self) -> NDArray[np.float64]:
        found = Findings(*self._findings).poles
        places: NDArray[np.float64] = np.sort([at for at, kind in found if kind == SIMPLE_POLE])
        return np.compress(np.diff(places, prepend=-np.inf) > _SAME_POLE * np.abs(places), places)

    def plot(self) -> "Figure":
        """Draws f, the argument of w, the panels and their errors, to show why an integral was slow or failed.

        For `quad2d` it draws the cells over the phase and over |f|, and their errors.

        It calls f and g again. Needs matplotlib; call `matplotlib.pyplot.show()` or the figure's `savefig` next.
        """
        if self._table is None:
            raise ValueError("plot() draws one integral, but this result holds an array of them; call quad for one")
        if self._problem is None:
            raise ValueError("plot() needs f and w, which a pickled or copied result does not keep; call quad again")
        if len(self._table) == 0:
            raise ValueError("plot() has nothing to draw: the range is empty")
        try:
            import matplotlib  # noqa: F401
        except ImportError:
            raise ImportError("plot() needs matplotlib: pip install matplotlib") from None
        from levinpy._plane.plot import draw_cells
        from levinpy._plot import draw

        trouble = np.asarray(self._trouble_at)[np.asarray(self._status) != 0]
        if cells.is_of_cells(self._table):
            return draw_cells(self._problem, self._table, self._caption(len(self._table), "cell"), trouble)
        caption = self._caption(len(self._table), "panel")
        return draw(self._problem, self._table, caption, np.unique(trouble[~np.isnan(trouble)]))

    def _caption(self, panels: int, noun: str) -> str:
        if isinstance(self._status, np.ndarray):
            value = f"{self._status.size} integrals, largest error {self.error.max():.1e}"
        else:
            value = f"integral {self.integral:.10g}, error {self.error:.1e}"
        return f"{value}, {panels:,} {noun}{'s' * (panels > 1)}, {self.nfev:,} evaluations\n{self.message}"

    def _has_failed(self) -> bool:
        return bool(self._status if type(self._status) is int else self._status.any())

    def __iter__(self) -> Iterator[Any]:
        return iter((self.integral, self.error))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int | slice) -> Any:
        return (self.integral, self.error)[index]

    def __reduce__(self) -> tuple[Any, ...]:
        # The user's functions may not pickle, and the numbers must not be lost with them.
        numbers = self.integral, self.error, self._status, self._trouble_at, self.nfev, self._table
        return Result, (*numbers, None, tuple(self._findings))

    def __repr__(self) -> str:
        status = self.status.name if isinstance(self.status, Status) else repr(self.message)
        return f"Result(integral={self.integral!r}, error={self.error!r}, status={status}, nfev={self.nfev})"


def _explained(status: Status, trouble_at: float, error: float, findings: Findings) -> str:
    if isinstance(trouble_at, complex):
        return explain_plane(status, trouble_at, error, findings)
    return explain(status, trouble_at, error, findings.refusal_at(trouble_at)) + findings.explain(status)
