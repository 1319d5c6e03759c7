"""Hilbert transforms at 2,000 poles."""

import math
from functools import partial

import numpy as np
from scipy import integrate, special

import levinpy as lp
from experiments.benchmarks.workloads import check, compare, jitter


def run() -> None:
    print("Hilbert transforms: levinpy's time over the other's")
    x, c = np.linspace(-8, 8, 2001), np.linspace(-5, 5, 2000) * jitter()
    table = lp.tabulated(x, np.exp(-x * x))
    one = partial(integrate.quad, lambda x: math.exp(-x * x), -8, 8, weight="cauchy", epsabs=1e-12, epsrel=0)
    peers = {
        "a table / one sum for each pole": (table, lambda: (1 / (x + 1e-3 - c[:, None])) @ np.exp(-x * x), 5),
        "a formula / a QUADPACK loop": (lambda x: np.exp(-x * x), lambda: [one(wvar=pole) for pole in c], 0.1),
    }
    for name, (f, peer, at_most) in peers.items():
        check(lp.quad(f, lp.cauchy(c), -8, 8).integral, -2 * np.sqrt(np.pi) * special.dawsn(c), 1e-8)
        compare(name, lambda f=f: lp.quad(f, lp.cauchy(c), -8, 8), peer, at_most)
