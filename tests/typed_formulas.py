"""Random integrands as typed, against dense Gauss quadrature: python tests/typed_formulas.py COUNT [SEED]"""

import sys
import types
import warnings
from typing import NamedTuple

import numpy as np
import scipy.special as sp

import levinpy as lp

MOST_EVALUATIONS = 8000
NODES, WEIGHTS = sp.roots_legendre(24)


class Formula(NamedTuple):
    text: str
    a: float
    b: float
    breaks: list
    rate: float  # bounds the sum of the phases' slopes


def draw(random):
    a = round(random.choice([0, random.uniform(0, 1)]), 3)
    b = round(a + random.uniform(0.5, 2), 3)
    breaks, rates = [], []

    def number(low, high):
        return round(random.uniform(low, high), 3)

    def place():
        breaks.append(round(random.uniform(a + 0.01, b - 0.01), 4))
        return breaks[-1]

    def amplitude():
        return [
            lambda: f"{number(0.5, 2)}",
            lambda: f"np.exp(-{number(0, 3)}*x)",
            lambda: f"(x + {number(-1, 1)})",
            lambda: f"1/({number(0.02, 0.3)}**2 + (x - {place()})**2)",
            lambda: f"np.exp(-((x - {place()})/{number(0.05, 0.5)})**2)",
            lambda: f"np.abs(x - {place()})",
            lambda: f"np.where(x < {place()}, {number(0, 2)}, x)",
            lambda: f"(x > {place()})",
        ][random.integers(8)]()

    def oscillator():
        k = float(f"{10 ** random.uniform(0, 3):.4g}")
        g, slope = [
            ("x", 1),
            ("x", 1),
            (f"(x + {number(0, 2)})", 1),
            ("x**2", 2 * b),
            (f"(x - {number(a, b)})**2", 4),
            ("np.sqrt(1 + x*x)", 1),
            ("np.log(1 + x)", 1),
        ][random.integers(7)]
        rates.append(k * slope)
        kinds = ["np.cos({})", "np.sin({})", "np.exp(1j*{})", "sp.j0({})", "sp.jv(2.5, {})", "sp.spherical_jn(3, {})"]
        return random.choice(kinds, p=[0.25, 0.25, 0.2, 0.1, 0.1, 0.1]).format(f"{k}*{g}")

    shapes = ["A*W", "A*W*W", "A*W + A*W", "A*W*W*W", "A*(W + W)*W", "A*W*W + A*W", "A*W + A*W + A*W", "(A + W)*W"]
    text = "".join({"A": amplitude, "W": oscillator}.get(it, lambda it=it: it)() for it in random.choice(shapes))
    return Formula(text, a, b, breaks, sum(rates))


def reference(formula):
    """The integral, and how far the rounding of the phases may have moved it."""
    # SciPy's jv is less accurate at this order.
    half_order = types.SimpleNamespace(jv=lambda _, z: np.sqrt(2 * z / np.pi) * sp.spherical_jn(2, z))
    f = eval(f"lambda x: {formula.text.replace('sp.jv', 'half.jv')}", {"np": np, "sp": sp, "half": half_order})
    edges = np.union1d(np.linspace(formula.a, formula.b, 200 + int(formula.rate / 4)), formula.breaks)
    edges = np.union1d(edges, edges[0] + (edges[1] - edges[0]) * 0.5 ** np.arange(1, 30))  # for a power at 0
    half = np.diff(edges)[:, None] / 2
    terms = f(edges[:-1, None] + half * (1 + NODES)) * half * WEIGHTS
    # The roundings of the phases at the nodes are independent.
    scatter = 3e-15 * (1 + formula.rate) * np.sqrt(np.sum(np.abs(terms) ** 2))
    return terms.sum(), scatter + 4e-15 * np.abs(terms).sum()


def fault_in(formula):
    """None if the result is right, and the evaluations."""
    f = eval(f"lambda x: {formula.text}", {"np": np, "sp": sp})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = lp.quad(f, None, formula.a, formula.b)
    exact, doubt = reference(formula)
    miss = abs(result.integral - exact)
    fault = None
    if not result.success:
        fault = result.status.name
    elif not miss <= result.error + doubt or result.error > 1e-10 * max(abs(exact), 1):
        fault = f"off by {miss:.1e}, reported {result.error:.1e}"
    elif result.nfev > MOST_EVALUATIONS:
        fault = f"{result.nfev} evaluations"
    return fault and f"{fault}: lp.quad(lambda x: {formula.text}, None, {formula.a}, {formula.b})", result.nfev


if __name__ == "__main__":
    count, seed = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    faults, costs = zip(*(fault_in(draw(np.random.default_rng([seed, index]))) for index in range(count)), strict=True)
    faults = list(filter(None, faults))
    summary = f"{len(faults)} faults in {count}; evaluations: median {np.median(costs):.0f}, most {max(costs)}"
    print(*faults, summary, sep="\n")
    sys.exit(bool(faults))
