"""Section 6.8, Figure 11: I22, which has 2m + 1 stationary points."""

from collections.abc import Iterator
from itertools import product

import pandas as pd
from matplotlib.figure import Figure

from experiments.figures.drawing import costs_by_series, errors_by_series, grid
from experiments.figures.measuring import Effort, Experiment, Row, compare, progress
from experiments.paper_integrals import i22


def sweep(effort: Effort) -> Iterator[Row]:
    for m, lam in progress(product(effort.some(range(15, 51, 5)), effort.log_sweep()), "I22"):
        yield from compare("I22", {"lam": lam, "m": m}, published=i22)


def draw(rows: pd.DataFrame) -> Figure:
    title = f"Figure 11. I22, with 2m + 1 stationary points; paper at the tolerance {rows.atol.max():g}"
    figure, axes = grid(title, 3, 2, sharey="row")
    for column, (method, own) in zip(axes.T, rows.groupby("method"), strict=True):
        costs_by_series(column[0], own, "lam", "m", "seconds", f"{method}: time")
        costs_by_series(column[1], own, "lam", "m", "panels", f"{method}: panels")
        errors_by_series(column[2], own, "lam", "m", f"{method}: error")
    for left, _ in axes:
        left.autoscale(axis="y")  # over both columns
    return figure


EXPERIMENTS = {"fig11": Experiment(sweep, draw)}
