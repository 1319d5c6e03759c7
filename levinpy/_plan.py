"""One transform for many functions."""

import inspect
from collections.abc import Callable
from types import FunctionType
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from levinpy import _arguments
from levinpy._arguments import DEFAULT_MAX_PANELS, NO_POINTS
from levinpy._driver.workers import check_workers
from levinpy._functions.tabulated import as_table
from levinpy._numbers import as_flag
from levinpy._oscillators.algebra import Oscillator
from levinpy._planning.loop import Planner
from levinpy._planning.weight import Weight
from levinpy._quad import quad
from levinpy._result import Result

# Of the dictionary in a pickle. The kernel numbers the versions of the mesh in it apart.
_VERSION = 1


def plan(
    w: Oscillator | Callable[..., Any] | None,
    a: ArrayLike,
    b: ArrayLike,
    *,
    atol: float | None = None,
    rtol: float | None = None,
    points: ArrayLike | None = None,
    regularize: bool = False,
    method: Literal["auto", "paper", "paper-svd"] = "auto",
    max_panels: int = DEFAULT_MAX_PANELS,
    workers: int | Callable[..., Any] = 1,
    progress: bool = False,
    trace: bool = True,
    probe: bool = True,
    principal: bool = False,
) -> "Plan":
    """A transform that is cheap to repeat, as in a fit. The arguments are those of `quad`.

    `transform(f, args=())` gives the `Result` of `quad(f, w, a, b, args=args, ...)`, except that `args` go to f alone.
    The first call learns a mesh and its weights. A later one evaluates f once, multiplies, and checks; if f does not
    fit, the plan refines itself. What no mesh can serve, such as a jump or an f that oscillates fast, goes to `quad`.

    A plan may be shared by threads, and it pickles with what it has learnt.

    >>> import numpy as np, levinpy as lp
    >>> transform = lp.plan(lp.cos(scale=[0, 1, 3]), 0, np.inf)
    >>> for rate in 1.0, 2.0:
    ...     print(transform(lambda x, p: np.exp(-p * x), args=(rate,)).integral.round(6))
    [1.  0.5 0.1]
    [0.5      0.4      0.153846]
    """
    w, a, b = _arguments.check_w(w), _arguments.check_limit("a", a), _arguments.check_limit("b", b)
    options = _arguments.check_options(atol, rtol, regularize, method, max_panels, probe, principal)
    if options.is_published:
        _arguments.check_published(w, a, b)
    crew = check_workers(workers, progress)
    breaks = NO_POINTS if points is None else _arguments.check_points(points)
    keywords = {
        **{"atol": options.atol, "rtol": options.rtol, "max_panels": options.max_panels, "method": str(method)},
        **{"regularize": bool(regularize), "probe": bool(probe), "trace": as_flag("trace", trace)},
        **{"points": None if points is None else breaks, "workers": workers, "progress": bool(progress)},
        "principal": bool(principal),
    }
    weight = Weight(w, options, crew)
    for g in weight.gs:
        _check_takes_x_alone(g)
    planner = None
    if isinstance(a, float) and isinstance(b, float) and not principal:
        planner = Planner(weight, a, b, breaks, options, bool(trace))
    return Plan(weight, a, b, keywords, planner)


def _check_takes_x_alone(g: Callable[..., Any]) -> None:
    if type(g) is FunctionType:
        try:
            inspect.signature(g, follow_wrapped=False).bind(0.0)
        except TypeError:
            raise TypeError(
                f"a plan's w is fixed, so args go to f alone and g={g.__name__} must take only x; "
                "bind its other arguments with a lambda or functools.partial"
            ) from None


class Plan:
    """What `plan` returns. Call it as `transform(f, args=())`."""

    __slots__ = ("__weakref__", "_a", "_b", "_keywords", "_planner", "_w", "_w_ignoring_args")

    def __init__(self, weight: Weight, a: Any, b: Any, keywords: dict[str, Any], planner: Planner | None) -> None:
        self._w, self._w_ignoring_args = weight.w, weight.ignoring_args()
        self._a, self._b, self._keywords, self._planner = a, b, keywords, planner

    def __call__(self, f: Callable[..., Any] | complex, args: Any = ()) -> Result:
        """The integrals of f(x, *args) w(x). Arrays in args broadcast against those in w, as in `quad`."""
        if not isinstance(args, tuple):
            args = (args,)
        w = self._w_ignoring_args if args else self._w
        spent = 0
        if self._planner is not None and (type(f) is FunctionType or as_table(f) is None):
            f = _arguments.check_f(f)
            outcome = self._planner.solve(f, args)
            if isinstance(outcome, Result):
                outcome._problem = f, w, args
                return outcome
            spent = outcome
        result = quad(f, w, self._a, self._b, args=args, **self._keywords)
        result.nfev += spent
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        keywords = dict(self._keywords)
        if callable(keywords["workers"]):  # A pool stays in its process.
            keywords["workers"] = 1
        stored = {"version": _VERSION, "w": self._w, "a": self._a, "b": self._b, "options": keywords}
        if self._planner is not None:
            mesh = self._planner.mesh
            stored |= {"mesh": mesh.numbers().astype("<f8").tobytes(), "witness": mesh.witness}
        return _restore, (stored,)

    def __repr__(self) -> str:
        return f"plan({self._w!r}, {self._a!r}, {self._b!r})"


def _restore(stored: dict[str, Any]) -> Plan:
    """Pickles name this function, so it stays here."""
    if stored["version"] > _VERSION:
        raise ValueError("this plan was pickled by a later release of levinpy; upgrade, or make the plan again")
    restored = plan(stored["w"], stored["a"], stored["b"], **stored["options"])
    if restored._planner is not None:
        restored._planner.load(np.frombuffer(stored["mesh"], "<f8").astype(float), stored["witness"])
    return restored
