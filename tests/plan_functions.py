"""Very different functions on the half line, each with its integral against exp(ikx)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import exp1, gamma


class Known(NamedTuple):
    name: str
    f: Callable
    transform: Callable  # of k

    def __repr__(self):
        return self.name

    def __add__(self, other):
        return Known(
            f"{self} + {other}", lambda x: self.f(x) + other.f(x), lambda k: self.transform(k) + other.transform(k)
        )

    def times(self, c):
        return Known(f"{c} * ({self})", lambda x: c * self.f(x), lambda k: c * self.transform(k))

    def opaque(self):
        """The same values from code that a plan cannot look into."""
        return Known(f"opaque({self})", lambda x: self.f(np.asarray(x)), self.transform)


def decay(rate, power=0):
    return Known(
        f"decay({rate}, {power})",
        lambda x: rate * (rate * x) ** power * np.exp(-rate * x),
        lambda k: gamma(power + 1) / (1 - 1j * k / rate) ** (power + 1),
    )


def ringing(rate, frequency):
    return Known(
        f"ringing({rate}, {frequency})",
        lambda x: np.exp(-rate * x) * np.cos(frequency * x),
        lambda k: (rate - 1j * k) / ((rate - 1j * (k - frequency)) * (rate - 1j * (k + frequency))),
    )


def gaussian(centre, share):
    """`share` is its width over its centre, and at most 0.1."""
    width = share * centre
    return Known(
        f"gaussian({centre}, {share})",
        lambda x: np.exp(-(((x - centre) / width) ** 2) / 2) / width,
        lambda k: np.sqrt(2 * np.pi) * np.exp(1j * k * centre - (k * width) ** 2 / 2),
    )


def sech(centre, share):
    """`share` is at most 0.02."""
    width = share * centre
    return Known(
        f"sech({centre}, {share})",
        lambda x: 2 / (np.exp((x - centre) / width) + np.exp((centre - x) / width)) / width,
        lambda k: np.pi * np.exp(1j * k * centre) / np.cosh(np.minimum(np.pi * k * width / 2, 700)),
    )


def box(start):
    return Known(
        f"box({start})",
        lambda x: np.where((x > start) & (x < 1.25 * start), 1 / start, 0.0),
        lambda k: 0.25 * np.sinc(k * start / (8 * np.pi)) * np.exp(1.125j * k * start),
    )


def slow(offset, power):
    """1/(x + offset) or its square."""

    def transform(k):
        first = np.exp(-1j * k * offset) * exp1(-1j * k * offset)
        return first if power == 1 else 1 / offset + 1j * k * first

    return Known(f"slow({offset}, {power})", lambda x: 1 / (x + offset) ** power, transform)
