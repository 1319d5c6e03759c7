"""I10 to I20 against their order or frequency, and two of them against SciPy."""

from collections.abc import Callable
from functools import partial
from typing import Any

import mpmath as mp
import numpy as np
from scipy import integrate, special

import levinpy as lp
from experiments.benchmarks.measure import checked, in_turn, judge, seconds
from experiments.paper_integrals import SPECIAL_INTEGRALS
from levinpy._oscillators.special import clear_cache

LAMBDA = 1e3
# Past this the integrands are below 1e-17; on the infinite range SciPy does not reach the accuracy at all.
CUTOFF = 40


def from_scratch(name: str, parameter: float) -> lp.Result:
    clear_cache()
    return lp.quad(*SPECIAL_INTEGRALS[name](parameter))


def against_scipy(name: str, integrand: Callable[[Any], Any], exact: float) -> None:
    """SciPy gets the loosest tolerance at which its true error is within levinpy's aim of 1e-12 relative."""
    result = checked(from_scratch(name, LAMBDA), exact)
    for rtol in 10.0 ** np.arange(-6, -14, -1):
        call = partial(integrate.quad, integrand, 0, CUTOFF, epsabs=0, epsrel=rtol, limit=100_000, full_output=True)
        miss = abs(call()[0] / exact - 1)
        if miss <= 1e-12:
            break
    ours, theirs = seconds(partial(from_scratch, name, LAMBDA), 0.1), seconds(call)
    print(f"  {name}: relative error {abs(result.integral / exact - 1):.0e} in {1e3 * ours:.2f} ms;", end=" ")
    print(f"SciPy's {miss:.0e} in {1e3 * theirs:.0f} ms")
    judge(f"{name} at λ = 1e3: SciPy / levinpy", theirs / ours, at_least=100)


def run() -> None:
    print("I10-I20, the construction of the phase functions included")
    for name in SPECIAL_INTEGRALS:
        low, high = (partial(from_scratch, name, parameter) for parameter in (1e2, 1e7))
        assert low().success and high().success
        first, last = in_turn(low, high, budget=0.1)
        judge(f"{name}: {1e3 * last:.2f} ms at 1e7 / {1e3 * first:.2f} ms at 1e2", last / first, at_most=3)

    with mp.workdps(40):
        lam = mp.mpf(LAMBDA)
        i11 = -mp.sqrt((mp.sqrt(1 + lam**2) + 1) / (lam + lam**3))
        i13 = mp.sqrt((mp.sqrt(1 + 4 * lam**2) - 1) / (mp.pi * lam * (1 + 4 * lam**2)))
    against_scipy("I11", lambda x: special.yv(0.5, LAMBDA * x) * np.exp(-x), float(i11))
    against_scipy(
        "I13", lambda x: special.j0(LAMBDA * x) * special.jv(0.5, LAMBDA * x) * np.exp(-x) * x**0.5, float(i13)
    )
