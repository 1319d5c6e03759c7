"""A few oscillatory integrals by levinpy and by scipy.integrate.quad, against their closed forms."""

import cmath
import math
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, special

import levinpy as lp


def chirp(lam: float) -> complex:
    root = cmath.sqrt(-1j * lam)
    return complex(math.sqrt(math.pi) / root * special.erf(root))


PROBLEMS = [
    ("exp(10 i x²) on [-1, 1]", np.ones_like, lp.expi(np.square, scale=10), -1, 1, chirp(10)),
    ("exp(1e7 i x²) on [-1, 1]", np.ones_like, lp.expi(np.square, scale=1e7), -1, 1, chirp(1e7)),
    ("sin(x)/x on [0, ∞)", lambda x: 1 / x, lp.sin(), 0, np.inf, math.pi / 2),
    ("sin(x²) on [0, ∞)", np.ones_like, lp.sin(np.square), 0, np.inf, math.sqrt(math.pi / 8)),
    ("exp(-x) J₀(1000 x) on [0, ∞)", lambda x: np.exp(-x), lp.besselj(0, scale=1e3), 0, np.inf, 1000001**-0.5),
]

# The same weights in plain NumPy, so that SciPy's times hold none of levinpy's work.
WEIGHTS: list[Callable[[float], Any]] = [
    lambda x: np.exp(10j * x * x),
    lambda x: np.exp(1e7j * x * x),
    np.sin,
    lambda x: np.sin(x * x),
    lambda x: special.j0(1e3 * x),
]


def show(name: str, exact: complex, solve: Callable[..., Any], *args: Any, **options: Any) -> None:
    times = []
    for _ in range(5):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            start = time.perf_counter()
            value, error = solve(*args, **options)
            times.append(time.perf_counter() - start)
    note = "  warned" if caught else ""
    print(f"  {name:<8}{value:>42.12g}{abs(error):>11.1e}{abs(value - exact):>11.1e}{1e6 * min(times):>9.0f}{note}")


def main() -> None:
    print(f"{'value':>52}{'reported':>11}{'true error':>11}{'µs':>9}")
    for (title, f, w, a, b, exact), weight in zip(PROBLEMS, WEIGHTS, strict=True):
        print(title)
        show("levinpy", exact, lp.quad, f, w, a, b)
        product = lambda x, f=f, weight=weight: f(x) * weight(x)  # noqa: E731
        show("SciPy", exact, integrate.quad, product, a, b, complex_func=isinstance(exact, complex))


if __name__ == "__main__":
    main()
