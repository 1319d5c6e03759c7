"""The picture that `Result.plot` returns. Only that method imports this module, as it needs matplotlib."""

import textwrap
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from levinpy._functions.callback import Callback
from levinpy._oscillators.algebra import KIND_POLE, KIND_SIN, Oscillator
from levinpy._status import LevinWarning

Doubles = NDArray[np.float64]
Curves = list[tuple[str, NDArray[Any]]]

_SAMPLES = 2000  # a few for each pixel
_TICKS = 10
_MOST_CURVES = 6  # that a legend can tell apart
_MOST_EDGES = 150  # more lines than this would grey the picture out
_LINEAR_SPAN = 1e3  # sizes that differ by more than this factor get a logarithmic scale
_MOST_DECADES = 55  # shown below the median, so that a tail that underflows does not flatten the rest
_LARGEST = 1e200  # matplotlib places ticks well beyond the limits, and they must not overflow


class _View(NamedTuple):
    """One column of the picture: a horizontal axis, and where the panels' edges and the samples lie on it."""

    label: str
    edges: Doubles
    places: Doubles
    x: Doubles  # at the places
    trouble: Doubles


def draw(problem: tuple[Any, Oscillator, tuple[Any, ...]], table: Doubles, caption: str, trouble: Doubles) -> Figure:
    """`table` has a row (left, right, error) for each panel, and `trouble` holds the x to blame for each failure."""
    f, w, args = problem
    edges, errors = np.append(table[:, 0], table[-1, 1]), table[:, 2]
    with np.errstate(all="ignore"):
        widths = np.diff(edges)
        views = [_by_panel(edges, errors, trouble)]
        if np.abs(edges).max() < _LARGEST:
            views.insert(0, _to_scale(edges, errors, trouble))
        # Before there is a figure, so that an exception of the user's leaves none open.
        curves = [(_amplitudes(f, w, args, it.x, edges), _arguments(w, args, it.x, edges)) for it in views]

    figure = plt.figure(figsize=(11, 8.5), layout="constrained")
    figure.suptitle("\n".join(textwrap.fill(line, 125) for line in caption.splitlines()), fontsize="medium")
    grid = figure.subplots(4, len(views), sharex="col", squeeze=False)
    for view, (amplitudes, arguments), column in zip(views, curves, grid.T, strict=True):
        _draw_amplitudes(column[0], view, amplitudes)
        _draw_arguments(column[1], view, arguments)
        _draw_steps(column[2], view, widths, "width of panel")
        _draw_errors(column[3], view, errors)
        for axes in column:
            _draw_landmarks(axes, view, named=axes is column[3])
        column[3].set_xlabel(view.label)
    _label_with_x(grid[3, -1], edges, widths)
    for axes in grid[:, 0]:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small", loc="lower right", bbox_to_anchor=(1, 0.96), ncols=3, frameon=False)
    return figure


def _to_scale(edges: Doubles, errors: Doubles, trouble: Doubles) -> _View:
    even = edges[0] + (edges[-1] - edges[0]) * _shares()
    x = np.union1d(even, _by_panel(edges, errors, trouble).x)
    x = x[~np.isnan(errors[np.clip(np.searchsorted(edges, x) - 1, 0, errors.size - 1)])]
    return _View("x, to scale", edges, x, x, trouble)


def _by_panel(edges: Doubles, errors: Doubles, trouble: Doubles) -> _View:
    """All panels equally wide, which magnifies the places where the work went, and has room for an infinite range."""
    places = errors.size * _shares()
    panel = places.astype(int)
    x = edges[panel] + (places - panel) * (edges[panel + 1] - edges[panel])
    # f is not called where the integrator did not call it.
    sampled = np.isfinite(x) & ~np.isnan(errors[panel])
    numbers = np.arange(edges.size, dtype=float)
    at_trouble = np.interp(trouble, np.clip(edges, -_LARGEST, _LARGEST), numbers)
    return _View("x, with all panels drawn equally wide", numbers, places[sampled], x[sampled], at_trouble)


def _shares() -> Doubles:
    """Ascending in (0, 1). Even steps would alias a fast oscillation, and hit singularities at round numbers."""
    shares: Doubles = np.random.default_rng(0).uniform(0.05, 0.95, _SAMPLES)
    shares += np.arange(_SAMPLES)
    return shares / _SAMPLES


def _sample(name: str, function: Callable[..., Any], args: tuple[Any, ...], x: Doubles, edges: Doubles) -> NDArray[Any]:
    return Callback(name, function, set(edges.tolist())).values(x, args) if x.size else x


def _amplitudes(f: Callable[..., Any], w: Oscillator, args: tuple[Any, ...], x: Doubles, edges: Doubles) -> Curves:
    values = _sample("f", f, args, x, edges)
    indices = list(np.ndindex(values.shape[:-1]))
    curves = [(f"f{list(index) or ''}", values[index]) for index in indices[:_MOST_CURVES]]
    if len(indices) > _MOST_CURVES:
        curves[-1] = (f"{curves[-1][0]} ({len(indices) - _MOST_CURVES} more not drawn)", curves[-1][1])
    # A special function has an amplitude of its own, which may decide where the integral lies.
    if len(curves) == 1 and any(factor.kind > KIND_SIN for factor in w._factors):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LevinWarning)
            curves.append(("f w", curves[0][1] * w(x, *args)))
    return curves


def _arguments(w: Oscillator, args: tuple[Any, ...], x: Doubles, edges: Doubles) -> Curves:
    curves = []
    for factor in [it for it in w._factors if it.kind != KIND_POLE][:_MOST_CURVES]:
        z = factor.scale * (x if factor.g is None else _sample("g", factor.g, args, x, edges))
        name = factor.name + (f"({', '.join(f'{order:g}' for order in factor.orders)})" if factor.orders else "")
        curves += [(f"{name}, real", z.real), (f"{name}, imaginary", z.imag)] if np.iscomplexobj(z) else [(name, z)]
    return curves


def _drawable(values: NDArray[Any]) -> NDArray[Any]:
    return np.where(np.abs(values) < _LARGEST, values, np.nan)


def _spans_decades(curves: Curves) -> bool:
    """Whether a linear scale would press a good part of the curves flat."""
    sizes = np.abs(np.concatenate([_drawable(values) for _, values in curves]))
    sizes = sizes[sizes > 0]
    return bool(sizes.size and sizes.max() > _LINEAR_SPAN * np.quantile(sizes, 0.25))


def _use_log_scale(axes: Axes, sizes: NDArray[Any]) -> None:
    sizes = sizes[sizes > 0]
    if sizes.size:
        low = max(sizes.min(), np.median(sizes) * 10.0**-_MOST_DECADES, 1 / _LARGEST)
        high = max(sizes.max(), low)
        margin = max(4.0, 10 ** (0.05 * (np.log10(high) - np.log10(low))))
        axes.set_ylim(low / margin, high * margin)
        axes.set_yscale("log")


def _draw_amplitudes(axes: Axes, view: _View, curves: Curves) -> None:
    logarithmic = _spans_decades(curves)
    by_size = logarithmic or any(np.iscomplexobj(values) for _, values in curves)
    drawn = [_drawable(np.abs(values) if by_size else values) for _, values in curves]
    for number, ((name, _), values) in enumerate(zip(curves, drawn, strict=True)):
        axes.plot(view.places, values, linewidth=1, zorder=3 - number / 10, label=name if len(curves) > 1 else None)
    if logarithmic:
        _use_log_scale(axes, np.concatenate(drawn))
    axes.set_ylabel("amplitude |f|" if by_size else "amplitude f")


def _draw_arguments(axes: Axes, view: _View, curves: Curves) -> None:
    axes.set_ylabel("argument of w")
    if not curves:
        axes.text(0.5, 0.5, "w is constant", horizontalalignment="center", transform=axes.transAxes)
        axes.set_yticks([])
        return
    if _spans_decades(curves):
        # Linear within a radian of 0, where w does not oscillate.
        largest = max(np.nanmax(np.abs(_drawable(values)), initial=10) for _, values in curves)
        axes.set_yscale("symlog", linthresh=1, linscale=max(1, np.log10(largest) / 3))
        axes.yaxis.get_major_locator().set_params(numticks=7)  # type: ignore[call-arg]
    for name, values in curves:
        axes.plot(view.places, _drawable(values), linewidth=1, label=name)


def _draw_steps(axes: Axes, view: _View, heights: Doubles, label: str) -> None:
    heights = _drawable(np.where(heights > 0, heights, np.nan))
    ends = np.column_stack((view.edges[:-1], view.edges[1:]))
    axes.plot(ends.ravel(), np.repeat(heights, 2), linewidth=1)
    _use_log_scale(axes, heights)
    axes.set_ylabel(label)


def _draw_errors(axes: Axes, view: _View, errors: Doubles) -> None:
    _draw_steps(axes, view, errors, "error of panel")
    for chosen, colour, name in ((np.isnan(errors), "0.7", "not sampled"), (errors >= _LARGEST, "pink", "no bound")):
        runs = view.edges[np.flatnonzero(np.diff(np.r_[False, chosen, False]))].reshape(-1, 2)
        if runs.size:
            spans = [(left, right - left) for left, right in runs]
            axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), color=colour, label=name)


def _draw_landmarks(axes: Axes, view: _View, named: bool) -> None:
    """The panels' edges, and the places of failure."""
    upright = axes.get_xaxis_transform()
    if view.edges.size <= _MOST_EDGES:
        axes.vlines(view.edges, 0, 1, transform=upright, color="0.88", linewidth=0.5, zorder=0)
    if view.trouble.size:
        name = "trouble" if named else ""
        axes.vlines(view.trouble, 0, 1, transform=upright, color="red", linestyle="--", linewidth=1.2, label=name)
    margin = 0.015 * (view.edges[-1] - view.edges[0])
    axes.set_xlim(view.edges[0] - margin, view.edges[-1] + margin)


def _label_with_x(axes: Axes, edges: Doubles, widths: Doubles) -> None:
    count = widths.size
    stride = -(-count // _TICKS)
    numbers = [*range(0, count - stride // 2, stride), count]
    labels = [_shortest(float(edges[number]), float(widths[min(number, count - 1)])) for number in numbers]
    axes.set_xticks(numbers, labels, rotation=30, horizontalalignment="right", rotation_mode="anchor")


def _shortest(x: float, width: float) -> str:
    """Four digits; or, where panels of this width close in on a round number, a form like "1 − 2e-12"."""
    if np.isinf(x):
        return "∞" if x > 0 else "−∞"
    rounded = float(f"{x:.4g}")
    offset = x - rounded
    if offset and width < 1e-4 * abs(x) and (abs(offset) < 4 * width or rounded == float(f"{x:.2g}")):
        return f"{rounded:g} {'+' if offset > 0 else '−'} {abs(offset):.0e}"
    return f"{rounded:g}"
