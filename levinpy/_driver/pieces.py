"""Adds up the integrals over the pieces of a range, and holds the sum to the tolerance."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from levinpy._arguments import Options
from levinpy._status import Status

# A piece that fails only this way still has an honest error, and only the sum need meet the tolerance.
_ONLY_IMPRECISE = (Status.ROUNDOFF, Status.PHASE_LOST)
# Sums of many pieces are taken in extended precision where there is one.
WIDE = np.clongdouble
WIDE_EPS = float(np.finfo(WIDE).eps)
EPS = float(np.finfo(float).eps)


def for_pieces(options: Options) -> Options:
    """The pieces may cancel, so with a tolerance each goes to its rounding floor."""
    return options._replace(atol=np.finfo(float).tiny, rtol=0.0) if options.has_tolerance else options


def piece_status(status: NDArray[Any], options: Options) -> NDArray[Any]:
    return np.where(np.isin(status, _ONLY_IMPRECISE), 0, status) if options.has_tolerance else status


@np.errstate(all="ignore")
def misses_tolerance(integral: NDArray[Any], error: NDArray[Any], options: Options) -> NDArray[np.bool_]:
    missed: NDArray[np.bool_] = ~(error <= np.maximum(options.atol, options.rtol * np.abs(integral)))
    return missed & options.has_tolerance
