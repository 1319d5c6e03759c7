"""The loop for one integral whose f and g are proven formulas. They need none of the sampler's checks."""

from collections.abc import Callable
from typing import Any

import numpy as np

import levinpy._kernel as _kernel
from levinpy._functions import overflow
from levinpy._functions.habits import is_entrywise
from levinpy._functions.holes import NEVER_HOLES
from levinpy._functions.returned import DOUBLE
from levinpy._functions.sampler import FirstBatch
from levinpy._functions.spread import Args
from levinpy._functions.twin import twin_of

Function = Callable[..., Any]

_COMPLEX = np.dtype(np.complex128)


def formula_for(f: Function, g: Function | None, args: Args, may_copy: bool) -> Function | None:
    """f itself or its twin, if the whole integrand is proven to be a formula."""
    if (g is not None and not is_entrywise(g)) or (args and not all(map(is_entrywise, args))):
        return None
    return f if is_entrywise(f) else twin_of(f) if may_copy else None


def serve_formulas(
    address: int,
    count: int,
    f: Function,
    formula: Function | None,
    g: Function | None,
    args: Args,
    limits: tuple[float, float],
) -> tuple[int, int, int, bool, int, FirstBatch | None]:
    """Answers requests until the end, or until anything is unusual; a sampler can go on from there.

    Returns the kernel's count and panels, the evaluations, whether f is complex or wavy, and its first batch.
    """
    panels = nfev = wavy = 0
    is_complex, first, tally = False, None, overflow.count
    while formula is not None and count > 0 and not wavy:
        x = _kernel.nodes(address, count)
        before = tally.overflows
        try:
            columns = values = formula(x.copy(), *args)
            overflows = tally.overflows - before
            phase = x if g is None else g(x.copy(), *args)
            if formula is not f:
                # Where NumPy gives NaN, `math` raises, which matters except at a limit or 0.
                finite = np.isfinite(values)
                if np.count_nonzero(finite) < count and not {0.0, *limits}.issuperset(x[~finite].tolist()):
                    break
                if first is None:  # `math` refuses a complex number, which NumPy takes
                    f(x.item(0), *args)
        except NEVER_HOLES:
            raise
        except Exception:
            break  # The sampler finds out at which points.
        if type(values) is not np.ndarray or values.shape != x.shape:
            break
        if g is not None and (type(phase) is not np.ndarray or phase.dtype is not DOUBLE or phase.shape != x.shape):
            break
        if values.dtype is _COMPLEX:
            is_complex = True
            columns = np.concatenate((values.real, values.imag, phase)[: 2 if g is None else 3])
        elif values.dtype is not DOUBLE or is_complex:
            break
        elif g is not None:
            columns = np.concatenate((values, phase))
        nfev += count + (first is None and formula is not f)
        first = first or (x, args, values, overflows)
        count, panels, wavy = _kernel.advance(address, 1, is_complex, g is not None, 0, 1, 0, overflows, columns)
    return count, panels, nfev, is_complex, wavy, first
