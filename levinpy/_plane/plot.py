"""The picture of a double integral. Only `Result.plot` imports this module, as it needs matplotlib."""

import textwrap
from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray

from levinpy._functions.callback import Callback
from levinpy._functions.caller import Doubles
from levinpy._functions.spread import Args, Coordinate
from levinpy._oscillators.algebra import Oscillator
from levinpy._plane import cells
from levinpy._plane.limits import InnerLimits

_PIXELS = 200  # in each direction
_STEPS = 6  # between two points of a cell's rim, so that it follows a curved limit
_DECADES = 12  # of the errors that are told apart
_FAR = 20.0  # an infinite side is drawn up to here, or as far as the cells have detail


def draw_cells(problem: tuple[Any, Oscillator, Args], table: Doubles, caption: str, trouble: NDArray[Any]) -> Figure:
    """The problem's args begin with c and d. `trouble` holds the x + iy to blame for each failure."""
    f, w, (c, d, *args) = problem
    x, t = cells.rims(table)
    with np.errstate(all="ignore"):
        x, t = _in_view(x), _in_view(t)
        limits = InnerLimits(c, d, tuple(args), (x.min(), x.max()))
        grid_x, grid_t = np.meshgrid(*(np.linspace(it.min(), it.max(), _PIXELS + 2)[1:-1] for it in (x, t)))
        grid_y = _heights(limits, grid_x, grid_t)
        x, t = _subdivided(x), _subdivided(t)
        outlines = np.stack([x, _heights(limits, x, t)], axis=-1)
        # Before there is a figure, so that an exception of the user's leaves none open.
        size = np.abs(_sample("f", f, grid_x, grid_y, args)).max(axis=0)
        label, phase = _phase(f, w, grid_x, grid_y, args)

    figure = plt.figure(figsize=(14, 5), layout="constrained")
    figure.suptitle("\n".join(textwrap.fill(line, 150) for line in caption.splitlines()), fontsize="medium")
    row = figure.subplots(1, 3, sharex=True, sharey=True)
    for axes, values, title in (row[0], phase, label), (row[1], size, "|f|"):
        figure.colorbar(axes.pcolormesh(grid_x, grid_y, np.ma.masked_invalid(values), shading="gouraud"))
        axes.add_collection(PolyCollection(list(outlines), facecolors="none", edgecolors="white", linewidths=0.5))
        axes.set_title(f"cells over {title}")
    _draw_errors(figure, row[2], outlines, table[:, -1])
    for axes in row:
        axes.plot(trouble.real, trouble.imag, "x", color="red", scalex=False, scaley=False)
        axes.set(xlabel="x", ylabel="y")
    return figure


def _in_view(places: Doubles) -> Doubles:
    if np.isfinite(places).all():
        return places
    reach = max(_FAR, 2 * float(np.median(np.abs(np.nan_to_num(places, posinf=0, neginf=0)))))
    return np.clip(places, min(-reach, places.max() - reach), max(reach, places.min() + reach))


def _subdivided(rims: Doubles) -> Doubles:
    shares = np.arange(_STEPS) / _STEPS
    between: Doubles = rims[..., None] * (1 - shares) + np.roll(rims, -1, axis=1)[..., None] * shares
    return between.reshape(len(rims), -1)


def _heights(limits: InnerLimits, x: Doubles, t: Doubles) -> Doubles:
    """As map_t in levin_plane_region."""
    if not limits.curved:
        return t
    c, d = (it.reshape(x.shape) for it in limits.at(x.ravel()))
    from_d = np.where(np.isinf(d), 0, d) + t * np.sign(c)
    y = np.where(np.isinf(c), from_d, c + t * np.where(np.isinf(d), np.sign(d), d - c))
    return np.nan_to_num(y, posinf=0, neginf=0)


def _sample(name: str, function: Callable[..., Any], x: Doubles, y: Doubles, args: list[Any]) -> NDArray[Any]:
    """The first axis runs over the components."""
    callback = Callback(name, function, {x.min(), x.max()}, may_copy=True)
    return callback.values(x.ravel(), (y.ravel().view(Coordinate), *args)).reshape(-1, *x.shape)


def _phase(f: Callable[..., Any], w: Oscillator, x: Doubles, y: Doubles, args: list[Any]) -> tuple[str, Doubles]:
    """Without a w, the real part of f shows how it turns."""
    if not w._factors:
        return "the real part of f", _sample("f", f, x, y, args)[0].real
    arguments = (it.scale * (x if it.g is None else _sample("g", it.g, x, y, args)[0].real) for it in w._factors)
    return "the phase", sum(arguments, np.zeros(x.shape))


def _draw_errors(figure: Figure, axes: Axes, outlines: Doubles, errors: Doubles) -> None:
    top = errors[np.isfinite(errors)].max(initial=1e-200)
    scale = LogNorm(top * 10.0**-_DECADES, top)
    shaded = PolyCollection(list(outlines), edgecolors="grey", linewidths=0.3, cmap="magma_r", norm=scale)
    shaded.set_array(np.clip(errors, scale.vmin, scale.vmax))
    axes.add_collection(shaded)
    figure.colorbar(shaded)
    axes.set_title("error of each cell")
