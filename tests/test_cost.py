"""Evaluations, rounds and panels hardly grow with frequency or order. Times belong to the benchmark."""

import numpy as np
import pytest
from integrals import decay, i22, kink
from numpy import inf, pi
from scipy import special
from verdicts import Spy

import levinpy as lp

# The paper's integrals, as (f, w, a, b) for a frequency or an order.
ELEMENTARY = {
    "Fourier": lambda lam: (decay, lp.cos(scale=lam), 0, inf),
    "I2": lambda lam: (lambda x: x**-0.5, lambda x: lam * x**2, 0, inf),
    "I3": lambda lam: (lambda x: 1 / x, lambda x: lam / np.sqrt(x), 0, 1),
    "I5": lambda lam: (lambda x: x * decay(x), lambda x: lam * x**2, 0, 1),
    "I6": lambda lam: (lambda x: 1 + x**2, lambda x: lam * x**2, -1, 1),
    "I7": lambda lam: (np.ones_like, lambda x: lam * x**2, -4, 4),
    "I8": lambda lam: (lambda x: 1 / (0.01 + x**4), lambda x: lam * x**4, -1, 1),
}
SPECIAL = {
    "I10": lambda nu: (lambda x: x**-0.5, lp.besselj(nu), 0, inf),
    "I11": lambda lam: (decay, lp.bessely(0.5, scale=lam), 0, inf),
    "I12": lambda lam: (1, lp.besselj(2 * lam, np.cos, scale=2 * lam), 0, pi / 2),
    "I13": lambda lam: (lambda x: decay(x) * x**0.5, lp.besselj(0, scale=lam) * lp.besselj(0.5, scale=lam), 0, inf),
    "I15": lambda d: (lambda x: (1 - x**2) ** 5, lp.legendre_p(d + 11, 10, normalized=True), 0, 1),
    "I16": lambda nu: (np.sin, lp.legendre_p(nu, 0.5, angle=True) * lp.legendre_q(nu, 0.5, angle=True), 0, pi / 2),
    "I17": lambda nu: (1, lp.legendre_p(nu, 1, normalized=True, angle=True), 0, pi / 2),
    "I18": lambda n: (lambda x: np.exp(-(x**2) / 2), lp.hermite_function(n + 1), 0, inf),
    "I19": lambda n: (decay, lp.hermite_function(n) * lp.cos(scale=n), 0, inf),
    "I20": lambda n: (1, lp.hermite_function(n, np.exp), 0, inf),
}


@pytest.mark.parametrize(("name", "low"), [*((name, 1e3) for name in ELEMENTARY), *((name, 1e2) for name in SPECIAL)])
def test_ten_million_costs_at_most_three_times_as_many_evaluations(name, low):
    slow, fast = (lp.quad(*(ELEMENTARY | SPECIAL)[name](size)) for size in (low, 1e7))
    assert fast.nfev <= 3 * slow.nfev
    assert len(fast.panels) <= 400


@pytest.mark.parametrize("name", ["I5", "I6", "I7", "I8"])
@pytest.mark.parametrize("lam", [1, 1e3, 1e7])
def test_a_stationary_point_takes_few_rounds_and_panels(name, lam):
    f, *rest = ELEMENTARY[name](lam)
    spy = Spy(f)
    assert len(lp.quad(spy, *rest, atol=1e-12).panels) <= 40
    assert len(spy.batches) <= 4


def test_i22_is_linear_in_the_number_of_stationary_points():
    few, many = (lp.quad(*i22(1e7, m), -1, 1) for m in (100, 1000))
    assert many.nfev <= 15 * few.nfev
    assert len(many.panels) <= 15 * len(few.panels)


def test_i22_with_2001_stationary_points_fits_well_within_the_default_budget():
    lam, m = 1e7, 1000
    result = lp.quad(*i22(lam, m), -1, 1, max_panels=50_000)
    # The Jacobi-Anger expansion, in which the harmonics after the mean add a share of about 1 / m**2.
    assert result.integral == pytest.approx(pi / 2 * special.j0(lam / 2) * np.exp(0.5j * lam), rel=1e-5)


def test_a_looser_tolerance_costs_less():
    loose, tight = (lp.quad(kink, lp.cos(scale=10), 0, 1, atol=atol) for atol in (1e-4, 1e-13))
    assert loose.nfev < tight.nfev


def test_a_table_costs_a_constant_a_row_at_any_frequency():
    x = np.linspace(0, 1, 3000)
    table = lp.tabulated(x, np.random.default_rng(0).normal(size=x.size))
    assert all(lp.quad(table, lp.cos(scale=k), 0, 1).nfev <= 50 * x.size for k in (1, 1e4, 1e7))
