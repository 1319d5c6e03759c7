"""Principal values of one integral, and the refusal of poles that have none."""

import mpmath as mp
import numpy as np
import pytest
from numpy import cos, exp, inf, log, pi, sin, tan
from scipy import special
from verdicts import assert_right, failed_quad

import levinpy as lp
from levinpy import Status

ROOT = np.arccos(0.3)
HIGHER, UNEVEN, AT_LIMIT = "of higher order", "two sides of the pole", "A pole at a limit"

FOUND = {
    "two, as typed": (lambda x: exp(-1j * x) / (x * x - 9), -inf, inf, -pi * sin(3) / 3, [-3, 3]),
    "between two doubles": (lambda x: cos(x) / (cos(x) - 0.3), 0, pi, pi, [ROOT]),
    "many": (tan, 0, 100, -log(abs(cos(100))), pi * (np.arange(32) + 0.5)),
    "at 0": (lambda x: 1 / x, -1, 2, log(2), [0]),
    "under a Bessel function": (lambda x: x * special.j0(x) / (x * x - 4), 0, inf, -pi / 2 * special.y0(2), [2]),
    "none": (lambda x: sin(x) / x, -inf, inf, pi, []),
}


@pytest.mark.parametrize(("f", "a", "b", "exact", "poles"), FOUND.values(), ids=FOUND)
def test_the_result_tells_where_the_poles_were(f, a, b, exact, poles):
    result = lp.quad(f, None, a, b, principal=True)
    assert_right(result, exact, atol=1e-11)
    assert result.poles == pytest.approx(poles, abs=1e-12)


REFUSED = {
    "double": (lambda x: 1 / (cos(x) - 0.3) ** 2, None, 0, pi, ROOT, HIGHER),
    "triple": (lambda x: (x - 0.3) ** -3, None, 0, 1, 0.3, HIGHER),
    "double under a wave": (lambda x: exp(-1j * x) / (x - 3) ** 2, None, -inf, inf, 3, HIGHER),
    "double in w": (1, lp.cauchy(0.3) * lp.cauchy(0.3), 0, 1, 0.3, HIGHER),
    "one in f and one in w": (lambda x: 1 / (x - 0.3), lp.cauchy(0.3), 0, 1, 0.3, HIGHER),
    "a modulus": (lambda x: 1 / abs(cos(x) - 0.3), None, 0, pi, ROOT, UNEVEN),
    "a modulus at 0": (lambda x: 1 / abs(x), None, -1, 2, 0, UNEVEN),
    "on a jump": (lambda x: (1 + (x > 0.3)) / (x - 0.3), None, 0, 1, 0.3, UNEVEN),
    "known, on a jump": (lambda x: 1.0 * (x > 0.3), lp.cauchy(0.3), 0, 1, 0.3, UNEVEN),
    "known, on a jump at 0": (np.sign, lp.cauchy(0), -1, 1, 0, UNEVEN),
    "at a limit": (lambda x: 1 / (x - 1), None, 0, 1, 1, AT_LIMIT),
    "at a rounded limit": (tan, None, 0, pi / 2, pi / 2, AT_LIMIT),
    "known, at a limit": (1, lp.cauchy(0) * lp.cos(scale=100), 0, inf, 0, AT_LIMIT),
}


@pytest.mark.parametrize(("f", "w", "a", "b", "place", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_place_and_the_cause(f, w, a, b, place, cause):
    message = failed_quad(f, w, a, b, principal=True).message
    assert f"= {place:.10g}" in message
    assert cause in message


NOT_ASKED = {
    "as typed": (lambda x: exp(-1j * x) / (x * x - 9), None, -inf, inf),
    "under a fast wave": (lambda x: 1 / (x * x - 2), lp.expi(scale=1e5), -inf, inf),
    "in a sweep": (lambda x: 1 / (x * x - 2), lp.cos(scale=np.linspace(1, 100, 200)), 0, inf),
    "in a Hilbert transform": (lambda x: 1 / (x - 0.6), lp.cauchy(np.linspace(0.1, 0.5, 50)), 0, 1),
    "many": (tan, None, 0, 100),
}


@pytest.mark.parametrize(("f", "w", "a", "b"), NOT_ASKED.values(), ids=NOT_ASKED)
def test_without_the_option_a_pole_fails_quickly_and_names_it(f, w, a, b):
    result = failed_quad(f, w, a, b)
    assert np.all(result.status == Status.DIVERGES_INSIDE)
    assert "principal=True" in result.message
    assert result.nfev < 100_000


def test_a_sweep_finds_its_pole_once():
    k = np.linspace(1, 100, 200)
    result = lp.quad(lambda x: 1 / (x * x - 4), lp.cos(scale=k), 0, inf, principal=True)
    assert_right(result, -pi / 4 * sin(2 * k), atol=1e-11)
    assert result.nfev < 20_000


def test_a_sweep_in_which_some_members_cancel_the_pole():
    k = np.arange(1, 41) / 2
    result = failed_quad(lambda x: 1 / (x - 2), lp.sin(lambda x: pi * x, scale=k / 2), 1, 3)
    assert not result.success[k % 1 != 0].any()
    exact = [2 * cos(pi * n) * float(mp.si(mp.pi * n / 2)) for n in k[result.success]]
    assert result.integral[result.success] == pytest.approx(exact, abs=1e-9)


def test_a_limit_on_the_pole_does_not_spoil_the_limits_past_it():
    b = np.arange(1, 65) / 64
    result = failed_quad(1, lp.cauchy(0.5), 0, b)
    assert_right(result, log(abs(2 * b[b != 0.5] - 1)), atol=1e-13, where=b != 0.5)


@pytest.mark.parametrize("principal", [False, True])
def test_the_cost_hardly_grows_with_frequency(principal):
    def nfev(k):
        f, w = (lambda x: 1 / (x - 0.25), 1) if principal else (1, lp.cauchy(0.25))
        result = lp.quad(f, w * lp.expi(scale=k), -inf, inf, principal=principal)
        assert_right(result, 1j * pi * exp(0.25j * k), rtol=1e-6)
        return result.nfev

    assert nfev(1e7) < 2 * nfev(10.0)


@pytest.mark.parametrize("unit", [2.0**-40, 1.0, 2.0**40])
def test_poles_are_taken_in_any_unit(unit):
    w = lp.cauchy(unit) * lp.cauchy(1.5 * unit) * lp.cos(lambda x: 300 * (x / unit))
    assert_right(lp.quad(unit, w, -inf, inf, atol=1e-6), 2 * pi * (sin(300) - sin(450)), atol=1e-6)
    found = lp.quad(lambda x: 1 / (exp(x / unit) - 1), None, -unit, 2 * unit, principal=True)
    assert_right(found, unit * log((1 - exp(-2)) / (exp(1) - 1)))


def test_a_pole_on_an_edge_weighs_the_last_terms_of_a_series():
    pole = 0.09976749999999995
    f, g = lambda x: exp(-0.0453014 * x) / (x - pole), lambda x: 117.449 * x
    result = lp.quad(f, g, -0.918475, 1.11801, points=[pole], principal=True)
    assert_right(result, 2.3346924713357556346 + 2.0562521027196457811j)


@pytest.mark.parametrize("probe", [True, False])
def test_a_faint_divergence_on_top_of_a_pole_is_no_success(probe):
    def f(x):
        return exp(x) / (x - 3.11298) - 1.05357e-5 * abs(x - 3.11298) ** -1.25

    failed_quad(f, lp.expi(scale=-0.521405), 1.99534, 4.23062, points=[3.11298], principal=True, probe=probe)
