"""Writes what users can store, for test_stored.py. Run it once with each release: make_pickles.py data/NAME.pickle"""

import pickle
import sys
import warnings

import numpy as np

import levinpy as lp


def oscillators():
    x = np.linspace(0.05, 1, 9)
    return {
        "lone": lp.cos(scale=1e6),
        "with g": lp.expi(np.square, scale=300),
        "arrays": lp.besselj([[0], [2.5]], scale=[1, 20, 300]),
        "algebra": (2j + lp.sin(scale=3)) * lp.hankel1(1, scale=7) - lp.airy_ai(scale=-9) ** 2,
        "options": lp.legendre_p(30, 2, normalized=True, angle=True),
        "equation": lp.ode_solution(np.polynomial.Polynomial([400, 100]), 0, 1, 0, 1),
        "table as g": lp.cos(lp.tabulated(x, x**3), scale=40),
        "log-log table as g": lp.sin(lp.tabulated(x, x**2, loglog=True), scale=40),
        "oscillator as g": lp.expi(lp.cos(), scale=50),
    }


def results():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return {
            "single": lp.quad(np.exp, lp.cos(scale=30), 0, 1),
            "failed": lp.quad(np.reciprocal, None, 0, 1),
            "array": lp.quad(np.power, lp.expi(), 0, 1, args=(np.array([-2.0, 0.5]),)),
        }


def later_results():
    return {
        "poles": lp.quad(np.tan, None, 0, 2, principal=True),
        "traced": lp.quad(np.sinc, None, 0, np.inf),
        "double": lp.quad2d(np.add, lp.expi(np.multiply, scale=300), 0, 1, 0, 1),
    }


def plans():
    made = {"waves": lp.plan(lp.besselj(0, scale=[1, 30]), 0, 2), "poles": lp.plan(lp.cauchy([0.5, 1]), 0, 2)}
    for plan in made.values():
        plan(np.exp)
    return made


def fields(result):
    return [result.integral, result.error, result.success, result.status, result.nfev, result.panels]


if __name__ == "__main__":
    stored = {
        "oscillators": {name: (w, repr(w), w(0.4)) for name, w in oscillators().items()},
        "results": {name: (result, fields(result)) for name, result in results().items()},
        "later results": {name: (it, fields(it), it.message, it.poles) for name, it in later_results().items()},
        "plans": plans(),
        "names": [lp.cos, lp.ode_solution, lp.tabulated, lp.quad, lp.Oscillator, lp.Status.ROUNDOFF, lp.LevinWarning],
    }
    with open(sys.argv[1], "wb") as file:
        pickle.dump(stored, file)
