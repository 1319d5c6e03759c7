"""Keep the source text and the closed form on exactly the same constants.

Parameters are mpmath numbers, so that no closed form rounds by accident. Each one that reaches levinpy must be a
double, which is checked here.
"""

import re

import mpmath as mp

from .problem import Number

_DECIMAL = re.compile(r"\d+\.\d+(?:e[+-]?\d+)?")
_PRINTING_ERROR = 1e-60  # mpmath prints the working precision, which can cut a double's last decimal digits


def double(value: Number) -> Number:
    """The nearest double."""
    return mp.mpf(float(value))


def short(value: Number) -> Number:
    """A nearby double that is easy to read."""
    return mp.mpf(float(f"{float(value):.5e}"))


def as_float(value: Number) -> float:
    """`value`, which must be a double already."""
    if mp.isfinite(value) and abs(double(value) - value) > _PRINTING_ERROR * abs(value):
        raise ValueError(f"{value} is not a double")
    return float(value)


def with_double_literals(source: str) -> str:
    """Replace mpmath's long decimals by the shortest literals of the same doubles."""
    return _DECIMAL.sub(lambda match: repr(as_float(mp.mpf(match[0]))), source)
