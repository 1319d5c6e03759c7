"""Section 6.3, Figure 3: I9, which has one stationary point of order m - 1."""

from collections.abc import Iterator
from itertools import product

import pandas as pd
from matplotlib.figure import Figure

from experiments.figures.drawing import costs_by_series, errors_by_series, grid
from experiments.figures.measuring import Effort, Experiment, Row, compare, progress
from experiments.paper_integrals import i9

TOLERANCES = (1e-7, 1e-12)
HIGHEST_DRAWN = 5  # like the paper, the sweep over λ runs to m = 9 and shows the first four


def sweep(effort: Effort) -> Iterator[Row]:
    over_lam = product(["lam"], effort.log_sweep(), range(2, 10))
    over_m = product(["m"], (1e2, 1e3, 1e4, 1e5), effort.some(range(2, 41)))
    for (varied, lam, m), atol in progress(product([*over_lam, *over_m], TOLERANCES), "I9"):
        for row in compare("I9", {"lam": lam, "m": m}, published=i9, atol=atol):
            yield {"varied": varied, **row}


def draw(rows: pd.DataFrame) -> Figure:
    figure, axes = grid("Figure 3. I9: a stationary point, with the phase λxᵐ", 4, 2)
    for column, (atol, own) in zip(axes.T, rows.groupby("atol", sort=False), strict=True):
        over_lam = own[(own.varied == "lam") & (own.m <= HIGHEST_DRAWN)]
        title = f"tolerance {atol:g}"
        costs_by_series(column[0], over_lam, "lam", "m", "panels", title)
        column[2].sharey(column[1])
        for place, (method, part) in zip(column[1:3], over_lam.groupby("method"), strict=True):
            place.axhline(atol, color="grey", lw=0.8)
            errors_by_series(place, part, "lam", "m", f"{title}: {method}")
        costs_by_series(column[3], own[own.varied == "m"], "m", "lam", "panels", title)
    return figure


EXPERIMENTS = {"fig03": Experiment(sweep, draw)}
