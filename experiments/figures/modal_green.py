"""Section 6.7, Figures 9 and 10: I21, the modal Green's function of the Helmholtz equation but for a factor."""

import math
import sys
from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.figures.drawing import costs_by_series, errors_by_series, grid
from experiments.figures.measuring import Effort, Experiment, Row, compare, progress
from experiments.paper_integrals import Arguments, i21

ALPHAS = (0.5, 0.99)
FIXED = (100, 1000, 10_000, 100_000)


def one_wave(kappa: float, m: float, alpha: float) -> Arguments:
    """The published method takes one exponential. The rest of the integrand is even, so exp(imφ) does for cos(mφ)."""
    f, _, a, b = i21(kappa, m, alpha)
    return f, lambda x: m * x - kappa * np.sqrt(1 - alpha * np.cos(x)), a, b


def sweep_m(effort: Effort) -> Iterator[Row]:
    for alpha, kappa, m in progress(product(ALPHAS, effort.some(FIXED), effort.log_sweep()), "I21 against m"):
        yield from compare("I21", {"kappa": kappa, "m": m, "alpha": alpha}, published=one_wave)


def sweep_kappa(effort: Effort) -> Iterator[Row]:
    for alpha, m, kappa in progress(product(ALPHAS, effort.some(FIXED), effort.log_sweep()), "I21 against κ"):
        atol = sys.float_info.epsilon * math.sqrt(kappa)
        yield from compare("I21", {"kappa": kappa, "m": m, "alpha": alpha}, published=one_wave, atol=atol)


def draw(title: str, x: str, by: str, rows: pd.DataFrame) -> Figure:
    figure, axes = grid(title, 2, 3)
    for row, (alpha, own) in zip(axes, rows.groupby("alpha"), strict=True):
        row[1].sharey(row[0])
        for place, (method, part) in zip(row[:2], own.groupby("method"), strict=True):
            errors_by_series(place, part, x, by, f"α = {alpha:g}: {method}")
        costs_by_series(row[2], own, x, by, "seconds", f"α = {alpha:g}")
    return figure


EXPERIMENTS = {
    "fig09": Experiment(sweep_m, partial(draw, "Figure 9. I21 against m", "m", "kappa")),
    "fig10": Experiment(sweep_kappa, partial(draw, "Figure 10. I21 against κ, at the tolerance ε√κ", "kappa", "m")),
}
