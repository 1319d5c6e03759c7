"""The table of a double integral's cells, as levin_plane_outline fills it."""

import numpy as np

from levinpy._functions.caller import Doubles

_RIM_POINTS = 12


def is_of_cells(table: Doubles) -> bool:
    return bool(table.shape[1] == 2 * _RIM_POINTS + 1)


def rims(table: Doubles) -> tuple[Doubles, Doubles]:
    """The x and the t of points around each cell. Between constant limits t is y."""
    return table[:, :_RIM_POINTS], table[:, _RIM_POINTS:-1]


def boxes(table: Doubles) -> Doubles:
    x, t = rims(table)
    return np.stack([x.min(axis=1), x.max(axis=1), t.min(axis=1), t.max(axis=1)], axis=1)
