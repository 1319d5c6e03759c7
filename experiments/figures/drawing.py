"""The look that the figures share. `auto` is blue or a solid line, and `paper` orange or a dashed one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

COLOURS = {"auto": "tab:blue", "paper": "tab:orange"}
LINES = {"auto": "-", "paper": "--"}
SYMBOLS = {"lam": "λ", "nu": "ν", "kappa": "κ", "excess": "degree − m"}


def grid(title: str, rows: int, columns: int, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(4.9 * columns, 0.4 + 3.2 * rows), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def label(axes: Axes, title: str, x: str, y: str) -> None:
    axes.set(xlabel=SYMBOLS.get(x, x), ylabel=y)
    axes.grid(alpha=0.25)
    # Above the axes, as scattered errors leave no corner free.
    entries = len(axes.get_legend_handles_labels()[0])
    spacing = {"columnspacing": 1, "handlelength": 1.2, "handletextpad": 0.4, "borderaxespad": 0, "markerscale": 2}
    columns = 3 if entries == 5 else 4
    axes.legend(
        title=title, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, fontsize=9, frameon=False, **spacing
    )


def series(rows: pd.DataFrame, by: str) -> Iterator[tuple[str, Any, pd.DataFrame]]:
    """The label, the colour and the rows for each value in the column `by`."""
    groups = rows.groupby(by)
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(groups)))
    for (value, group), colour in zip(groups, colours, strict=True):
        yield f"{SYMBOLS.get(by, by)} = {value:g}", colour, group


def true_errors(axes: Axes, rows: pd.DataFrame, x: str, colour: Any, name: str, size: float = 3) -> None:
    """An error of exactly 0 has no place on the scale, and is left out."""
    axes.loglog(rows[x], rows.true_error.where(rows.true_error > 0), ".", markersize=size, color=colour, label=name)


def mark_failures(axes: Axes, rows: pd.DataFrame, x: str) -> None:
    for status, failed in rows[rows.status != "SUCCESS"].groupby("status"):
        axes.plot(failed[x], failed.true_error, "x", color="tab:red", markersize=3, mew=0.5, label=f"status {status}")


def time_axis(axes: Axes) -> None:
    """At least a factor of ten, so that a constant time looks constant."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    spare = max(1, 10 * low / high) ** 0.5
    axes.set_ylim(low / spare, high * spare)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def errors_by_series(axes: Axes, rows: pd.DataFrame, x: str, by: str, title: str) -> None:
    for name, colour, group in series(rows, by):
        true_errors(axes, group, x, colour, name)
    mark_failures(axes, rows, x)
    label(axes, title, x, "true absolute error")


def costs_by_series(axes: Axes, rows: pd.DataFrame, x: str, by: str, cost: str, title: str) -> None:
    """`cost` is the column "seconds" or "panels"."""
    both = rows.method.nunique() > 1
    for name, colour, group in series(rows, by):
        for number, (method, part) in enumerate(group.groupby("method")):
            style = LINES[method] if both else "-"
            values = part[cost] * (1e3 if cost == "seconds" else 1)
            axes.plot(part[x], values, style, color=colour, lw=1, label=None if number else name)
    if both:
        title += ": auto solid, paper dashed"
    if rows[x].max() > 100 * rows[x].min():
        axes.set_xscale("log")
    if cost == "seconds":
        time_axis(axes)
    else:
        axes.set_ylim(bottom=0)
    label(axes, title, x, "milliseconds" if cost == "seconds" else "panels")


def error_and_time(title: str, rows: pd.DataFrame) -> Figure:
    """The paper's usual figure: a row for each integral, with the error on the left and the time on the right."""
    integrals = rows.groupby("integral", sort=False)
    figure, axes = grid(title, len(integrals), 2)
    for (left, right), (name, own) in zip(axes, integrals, strict=True):
        x = next(column for column in ("lam", "nu", "n") if column in own and own[column].notna().all())
        for method, part in own.groupby("method"):
            # Larger dots underneath, so that they show where the two errors are equal.
            true_errors(left, part, x, COLOURS[method], method, size=4.5 if method == "auto" else 3)
            right.semilogx(part[x], 1e3 * part.seconds, color=COLOURS[method], lw=1, label=method)
        auto = own[own.method == "auto"]
        left.plot(auto[x], auto.reported_error, color=COLOURS["auto"], lw=0.8, alpha=0.6, label="auto's reported error")
        mark_failures(left, own, x)
        if "phase_seconds" in auto and auto.phase_seconds.notna().all():
            right.lines[0].set_label("auto, the integral alone")
            right.plot(auto[x], 1e3 * auto.phase_seconds, color="tab:green", lw=1, label="building the phase function")
        time_axis(right)
        label(left, f"{name}: error", x, "absolute error")
        label(right, f"{name}: time", x, "milliseconds")
    return figure
