"""The paper's sweeps, and one row of measurements for each integral in them."""

import time
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from tqdm import tqdm

import levinpy as lp
from experiments import paper_integrals
from experiments.figures.references import REFERENCES
from experiments.paper_integrals import Arguments
from levinpy._oscillators.special import clear_cache

Row = dict[str, Any]

PAPER_ATOL = 1e-12  # the tolerance that the paper states for I9; it names none for most other integrals
TIMED_CALLS = 3


class Effort(NamedTuple):
    """How much of the paper's sweeps to run."""

    quick: bool

    def log_sweep(self) -> list[float]:
        return np.logspace(1, 7, 6 if self.quick else 200).tolist()

    def some(self, values: Iterable[int]) -> list[int]:
        """All the values, or the first and the last."""
        listed = list(values)
        return [listed[0], listed[-1]] if self.quick else listed


class Experiment(NamedTuple):
    """`measure` gives the rows of a CSV file, and `show` makes a Figure or a summary table of them."""

    measure: Callable[[Effort], Iterable[Row]]
    show: Callable[[pd.DataFrame], Any]


def progress(items: Iterable[Any], label: str) -> Iterable[Any]:
    """A bar on a terminal, for loops that take a while."""
    return tqdm(list(items), desc=label, leave=False, delay=0.5, disable=None)


def timed(call: Callable[[], Any], before: Callable[[], None] = lambda: None) -> tuple[Any, float]:
    """The call's value and its least processor time, which other work on the machine hardly moves."""
    times = []
    for _ in range(TIMED_CALLS):
        before()
        start = time.thread_time()
        value = call()
        times.append(time.thread_time() - start)
    return value, min(times)


def measure(integral: Arguments, exact: complex, method: str, atol: float | None, *, cached: bool = False) -> Row:
    """The time includes building the phase functions, unless they are `cached`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lp.LevinWarning)
        result, seconds = timed(
            lambda: lp.quad(*integral, method=method, atol=atol), (lambda: None) if cached else clear_cache
        )
    return {
        "method": method,
        "atol": atol,
        "status": result.status.name,
        "size": abs(exact),
        "true_error": abs(result.integral - exact),
        "reported_error": result.error,
        "panels": len(result.panels),
        "nfev": result.nfev,
        "seconds": seconds,
    }


def compare(
    name: str, parameters: Row, *, published: Callable[..., Arguments] | None = None, atol: float | None = None
) -> list[Row]:
    """A row for `auto`, and one for `paper` if `published` gives the integral in a form which that method takes.

    With no `atol`, `auto` runs with its defaults and `paper` with PAPER_ATOL.
    """
    exact = REFERENCES[name](**parameters)
    rows = [measure(getattr(paper_integrals, name.lower())(**parameters), exact, "auto", atol)]
    if published is not None:
        rows.append(measure(published(**parameters), exact, "paper", atol or PAPER_ATOL))
    return [{"integral": name, **parameters, **row} for row in rows]


def understated(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows in which `auto` breaks its contract. A NaN does so too."""
    successes = rows[(rows.method == "auto") & (rows.status == "SUCCESS")]
    return successes[~(successes.true_error <= successes.reported_error)]
