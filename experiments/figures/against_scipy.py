"""The README's picture: time against frequency for I6, beside scipy.integrate.quad."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import integrate

from experiments.figures.drawing import COLOURS
from experiments.figures.measuring import Effort, Experiment, Row, measure, progress, timed
from experiments.figures.references import REFERENCES
from experiments.paper_integrals import i6

ATOL = 1e-10
WRONG = 0.01  # an error above this share of the integral
# SciPy's default limit on the number of panels, and one that buys it more decades.
SCIPY_LIMITS = {50: "tab:orange", 10_000: "tab:purple"}


def with_scipy(lam: float, limit: int) -> complex:
    f, g, a, b = i6(lam)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", integrate.IntegrationWarning)
        options = {"epsabs": ATOL, "epsrel": 0, "limit": limit, "complex_func": True}
        return integrate.quad(lambda x: f(x) * np.exp(1j * g(x)), a, b, **options)[0]


def sweep(effort: Effort) -> Iterator[Row]:
    for lam in progress(np.logspace(0, 7, 3 if effort.quick else 29).tolist(), "SciPy"):
        exact = REFERENCES["I6"](lam)
        yield {"lam": lam, **measure(i6(lam), exact, "auto", ATOL)}
        for limit in list(SCIPY_LIMITS)[: 1 if effort.quick else None]:
            value, seconds = timed(partial(with_scipy, lam, limit))
            measured = {"size": abs(exact), "true_error": abs(value - exact), "seconds": seconds}
            yield {"lam": lam, "method": "scipy", "limit": limit, **measured}


def draw(rows: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(7.2, 4.0), layout="constrained")
    axes = figure.subplots()
    rows = rows.assign(wrong=rows.true_error > WRONG * rows["size"])
    curves = [
        (f"scipy.integrate.quad, limit={limit}", colour, rows[rows.limit == limit])
        for limit, colour in reversed(SCIPY_LIMITS.items())
    ]
    for name, colour, own in [*curves, ("levinpy.quad", COLOURS["auto"], rows[rows.method == "auto"])]:
        if len(own):
            axes.loglog(own.lam, own.seconds, "o-", markersize=4, markevery=list(~own.wrong), color=colour, label=name)
    wrong = rows[rows.wrong]
    axes.plot(wrong.lam, wrong.seconds, "x", color="tab:red", mew=1.5, label=f"wrong by more than {WRONG:.0%}")
    axes.set(xlabel="frequency λ", ylabel="seconds")
    axes.set_title(rf"$\int_{{-1}}^{{1}} (1 + x^2)\, e^{{i \lambda x^2}} dx$  to a tolerance of {ATOL:g}")
    axes.grid(alpha=0.25)
    axes.legend(loc="upper left", fontsize="small")
    return figure


EXPERIMENTS = {"time-against-frequency": Experiment(sweep, draw)}
