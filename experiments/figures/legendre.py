"""Section 6.5, Figures 6 and 7: I15 to I17."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import pandas as pd
from matplotlib.figure import Figure

from experiments.figures.drawing import costs_by_series, error_and_time, errors_by_series, grid, series
from experiments.figures.measuring import Effort, Experiment, Row, compare, progress


def sweep_i15(effort: Effort) -> Iterator[Row]:
    for m, excess in progress(product((10, 100, 1000, 10_000), effort.log_sweep()), "I15"):
        yield from compare("I15", {"excess": excess, "m": m})


def draw_i15(rows: pd.DataFrame) -> Figure:
    figure, ((left, right),) = grid("Figure 6. I15: Ferrers functions of order m", 1, 2)
    for _, colour, group in series(rows, "m"):
        left.plot(group.excess, group.reported_error, color=colour, lw=0.8, alpha=0.6)
    errors_by_series(left, rows, "excess", "m", "auto: true error as dots, reported error as lines")
    left.set_ylabel("absolute error")
    costs_by_series(right, rows, "excess", "m", "seconds", "auto: time")
    return figure


def sweep_i16_i17(effort: Effort) -> Iterator[Row]:
    for name, lam in progress(product(("I16", "I17"), effort.log_sweep()), "I16, I17"):
        yield from compare(name, {"lam": lam})


EXPERIMENTS = {
    "fig06": Experiment(sweep_i15, draw_i15),
    "fig07": Experiment(sweep_i16_i17, partial(error_and_time, "Figure 7. Ferrers functions")),
}
