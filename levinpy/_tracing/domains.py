"""The orders and arguments at which SciPy's special functions are the kernel's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from levinpy._oscillators import special

_HALF_LINE = (special.KIND_BESSEL_Y, special.KIND_HANKEL_1, special.KIND_HANKEL_2)
_SPHERICAL = (special.KIND_SPHERICAL_J, special.KIND_SPHERICAL_Y)
_LARGEST_BI_ARGUMENT = 100.0  # Bi overflows at 104, and infinity times an absent amplitude is not zero


def has_orders(kind: int, orders: Sequence[Any]) -> bool:
    if not orders:
        return True
    nu = orders[0]
    valid = abs(nu) <= special.MAX_ORDER
    if kind in _SPHERICAL:
        valid = valid & (nu >= 0) & (nu % 1 == 0)
    elif kind == special.KIND_LEGENDRE_P:
        valid = valid & (abs(orders[1]) <= nu) & (orders[1] % 1 == 0)
    return valid if isinstance(valid, bool) else bool(valid.all())


def is_restricted(kind: int, order: Any) -> bool:
    """Whether any argument can be `outside`. The order is None if it varies."""
    if kind == special.KIND_BESSEL_J:
        return order is None or bool(order % 1)
    return kind in _HALF_LINE or kind in (special.KIND_LEGENDRE_P, special.KIND_AIRY_BI)


def outside(kind: int, orders: Sequence[Any], z: Any) -> Any:
    """Where z is outside the domain of a restricted function."""
    if kind == special.KIND_LEGENDRE_P:
        return abs(z) > 1
    if kind == special.KIND_AIRY_BI:
        return z > _LARGEST_BI_ARGUMENT
    return z < 0 if kind in _HALF_LINE else (z < 0) & (orders[0] % 1 != 0)


def harmless_argument(kind: int, orders: Sequence[Any]) -> float:
    """A z at which the function is defined and of moderate size."""
    return 0.0 if not orders or kind == special.KIND_LEGENDRE_P else 1.0 + float(np.max(np.abs(orders[0])))
