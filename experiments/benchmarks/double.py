"""Double integrals over a square, against a tensor Gauss rule of 512 x 512 nodes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import levinpy as lp
from experiments.benchmarks.workloads import check, compare, gauss, jitter

PHASES = {
    "a plane": lambda x, y: x + 2 * y + 0.2 * x * y,
    "a bowl": lambda x, y: x * x + y * y + x * y,
    "an umbilic": lambda x, y: x**3 + y**3 - x * y,
}


def f(x: Any, y: Any) -> Any:
    return 1 / (1 + x * x + y * y)


def ours(g: Callable[[Any, Any], Any], frequency: float) -> Any:
    return lp.quad2d(f, lp.expi(g, scale=frequency), -1, 1, -1, 1, atol=1e-12).integral


def tensor_gauss(g: Callable[[Any, Any], Any], frequency: float, x: Any, w: Any) -> Any:
    return w @ (f(x[:, None], x) * np.exp(1j * frequency * g(x[:, None], x))) @ w


def run() -> None:
    print("Double integrals: levinpy's time over that of tensor Gauss at λ = 1e2")
    for name, g in PHASES.items():
        peer = partial(tensor_gauss, g, 100 * jitter(), *gauss(np.linspace(-1, 1, 9), 64))
        check(ours(g, 100 * jitter()), peer(), 1e-8)
        compare(f"{name} at λ = 1e2", partial(ours, g, 100 * jitter()), peer, 0.3)
        compare(f"{name} at λ = 1e6", partial(ours, g, 1e6 * jitter()), peer, 8)
