"""Principal values at many poles, which share one mesh."""

import mpmath as mp
import numpy as np
import pytest
from numpy import exp, inf, log, pi, sqrt
from verdicts import assert_covered, assert_right, failed_quad

import levinpy as lp
from levinpy import Status

POLES = np.linspace(-5, 5, 301)
INNER = np.linspace(-1, 1, 303)[1:-1]
SPREAD = np.geomspace(1e-6, 1e6, 301)


def gaussian(x):
    return exp(-x * x)


def permittivity(x):
    return 1 / (1 - x * x - 0.125j * x)


def precisely(formula, poles):
    with mp.workdps(40):
        return np.array([complex(formula(mp.mpf(pole))) for pole in poles])


def of_gaussian(c):
    return -mp.pi * mp.exp(-c * c) * mp.erfi(c)


def of_straight_lines(x, y, poles):
    """The ends of y are 0, so it is a sum of ramps."""
    bends = np.diff(np.diff(y) / np.diff(x), prepend=0, append=0)
    offsets = x.astype(np.longdouble) - poles[:, None]
    return (offsets * log(np.where(offsets == 0, 1, abs(offsets))) @ bends).astype(float)


FORMULAS = {
    "a finite range": (gaussian, POLES, -8, 8, of_gaussian),
    "poles past the end of f": (gaussian, 30 * POLES, -inf, inf, of_gaussian),
    "a slow tail": (lambda x: x / (1 + x * x), POLES, -inf, inf, lambda c: mp.pi / (1 + c * c)),
    "complex": (permittivity, POLES, -inf, inf, lambda c: 1j * mp.pi * permittivity(c)),
    "roots at the limits": (lambda x: sqrt(1 - x * x), INNER, -1, 1, lambda c: -mp.pi * c),
    "singular limits": (lambda x: x / sqrt(1 - x * x), 0.9 * INNER, -1, 1, lambda c: mp.pi),
    "twelve decades": (lambda x: x**-0.25, SPREAD, 0, inf, lambda c: mp.pi * c**-0.25),
    "a half line": (lambda x: exp(-x), SPREAD, 0, inf, lambda c: -mp.exp(-c) * mp.ei(c)),
    "reversed": (1, POLES + 0.01, 2, -1, lambda c: mp.log(abs((1 + c) / (2 - c)))),
    "a wave as typed": (
        lambda x: gaussian(x) * np.cos(32 * x),
        POLES,
        -inf,
        inf,
        lambda c: -mp.pi * mp.exp(-c * c) * mp.sin(32 * c),
    ),
}


@pytest.mark.parametrize(("f", "poles", "a", "b", "exact"), FORMULAS.values(), ids=FORMULAS)
def test_many_poles_cost_the_samples_of_a_few(f, poles, a, b, exact):
    result = lp.quad(f, lp.cauchy(poles), a, b)
    assert_right(result, precisely(exact, poles), atol=2e-11)
    assert result.nfev < 4 * lp.quad(f, lp.cauchy(poles[100]), a, b).nfev


def test_a_wave_in_w_is_resolved_once_for_all_poles():
    poles = np.linspace(-5, 5, 2001)
    result = lp.quad(gaussian, lp.cauchy(poles) * lp.expi(scale=256), -inf, inf)
    assert_right(result, precisely(lambda c: 1j * mp.pi * mp.exp(256j * c - c * c), poles), atol=1e-11)
    assert result.nfev < 40_000


def test_a_wave_too_fast_to_resolve_costs_no_more_than_its_poles():
    result = lp.quad(gaussian, lp.cauchy(POLES[::30]) * lp.expi(scale=2.0**30), -inf, inf)
    assert_right(result, precisely(lambda c: 1j * mp.pi * mp.exp(2**30 * 1j * c - c * c), POLES[::30]), atol=1e-11)
    assert result.nfev < 40_000


@pytest.mark.parametrize("as_product", [False, True])
def test_kramers_kronig_in_both_spellings(as_product):
    if as_product:
        f, w = lambda x: 2 * x * permittivity(x).imag / pi, lp.cauchy(SPREAD) * lp.cauchy(-SPREAD)
    else:
        f, w = lambda x: permittivity(x).imag / pi, lp.cauchy(SPREAD) + lp.cauchy(-SPREAD)
    assert_right(lp.quad(f, w, 0, inf), precisely(lambda c: permittivity(c).real, SPREAD), atol=1e-12)


@pytest.mark.parametrize("rows", [41, 1201, 9001])
def test_poles_on_the_knots_of_a_table_and_beside_them(rows):
    x = np.arange(rows) / 8
    y = np.r_[0, np.random.default_rng(rows).integers(-9, 9, rows - 2), 0.0]
    knots = x[1 : -1 : rows // 40]
    poles = np.r_[knots, np.nextafter(knots, inf), knots - 1e-9, knots + 0.03, -1, x[min(8193, rows - 2)]]
    result = lp.quad(lp.tabulated(x, y, degree=1), lp.cauchy(poles), 0, x[-1])
    assert result.success.all()
    assert np.all(abs(result.integral - of_straight_lines(x, y, poles)) < 1e-10)
    assert result.error.max() < 1e-9
    assert result.nfev < 25 * rows + 10_000


def test_a_loose_tolerance_does_not_smooth_a_table_at_the_pole():
    x = np.linspace(-4, 4, 2049)
    y = np.r_[0, (1 - x[1:-1] ** 2 / 16) + 1e-4 * (-1) ** np.arange(2047), 0]
    pole = x[1500:1501] + 2.0**-9
    result = lp.quad(lp.tabulated(x, y, degree=1), lp.cauchy(pole[0]), -4, 4, rtol=1e-5)
    assert abs(result.integral - of_straight_lines(x, y, pole)[0]) <= result.error + 1e-12


def test_only_the_poles_on_a_jump_or_a_limit_fail():
    poles = np.arange(-30, 31) / 10
    result = failed_quad(lambda x: 1.0 + (abs(x) < 1), lp.cauchy(poles), -3, 3)
    failures = {
        -3: Status.DIVERGES_AT_A,
        -1: Status.DIVERGES_INSIDE,
        1: Status.DIVERGES_INSIDE,
        3: Status.DIVERGES_AT_B,
    }
    assert dict(zip(poles[~result.success], result.status[~result.success], strict=True)) == failures
    exact = precisely(lambda c: mp.log(abs((1 - c) * (3 - c) / (1 + c) / (3 + c))), poles[result.success])
    assert_right(result, exact, atol=1e-10, where=result.success)


def test_a_jump_between_the_rows_of_a_spline_has_no_value():
    from scipy.interpolate import PPoly

    result = failed_quad(PPoly([[1.0, 1, 2, 2]], [1, 2, 3, 4, 5]), lp.cauchy([1.5, 2, 3, 4, 4.5]), 1, 5)
    assert result.success.tolist() == [True, True, False, True, True]


def test_components_and_args_broadcast_against_the_poles():
    widths = np.array([[0.5], [1.0], [4.0]])
    result = lp.quad(lambda x, s: np.array([s + 0 * x, x]) / (s * s + x * x), lp.cauchy(POLES), -inf, inf, args=widths)
    exact = pi * np.stack(np.broadcast_arrays(-POLES, widths), -1) / (widths**2 + POLES**2)[..., None]
    assert_right(result, exact, atol=1e-12)


def test_poles_of_f_are_found_once_for_all_members():
    poles = INNER[::10]
    result = lp.quad(lambda x: 1 / (x - 0.31), lp.cauchy(poles), -1, 1, principal=True)
    pole = mp.mpf(0.31)
    exact = precisely(lambda c: mp.log((1 - c) * (1 + pole) / (1 + c) / (1 - pole)) / (c - pole), poles)
    assert_right(result, exact, atol=1e-9)
    assert result.poles == pytest.approx([0.31], abs=1e-14)
    assert result.nfev < 4 * lp.quad(lambda x: 1 / (x - 0.31), lp.cauchy(0.5), -1, 1, principal=True).nfev


def test_an_f_with_few_digits_says_so():
    result = failed_quad(lambda x: gaussian(x).astype(np.float32), lp.cauchy(POLES), -8, 8)
    assert np.all(result.status == Status.ROUNDOFF)
    assert_covered(result, precisely(of_gaussian, POLES))


def test_a_plan_keeps_its_weights():
    poles = POLES + 0.01
    transform = lp.plan(lp.cauchy(poles), -12, 12, rtol=1e-9, atol=1e-9)
    for shift in 0.0, 0.125:
        result = transform(lambda x, s: gaussian(x - s), args=shift)
        assert_right(result, precisely(lambda c, s=shift: of_gaussian(c - s), poles), rtol=1e-9, atol=1e-9)
    assert result.nfev < lp.quad(gaussian, lp.cauchy(poles), -12, 12).nfev


@pytest.mark.parametrize("unit", [2.0**-58, 1.0, 2.0**58])
def test_poles_close_to_a_root_at_a_limit_in_any_unit(unit):
    poles = np.r_[-1 + np.geomspace(1e-9, 1e-3, 4), 0.5]
    result = lp.quad(lambda x: ((unit + x) / (unit - x)) ** 0.25, lp.cauchy(unit * poles), -unit, unit)
    assert_right(result, precisely(lambda c: mp.pi * (mp.sqrt(2) - ((1 + c) / (1 - c)) ** 0.25), poles), rtol=1e-8)


def test_the_error_covers_the_rounding_of_a_series_near_its_edge():
    poles = np.geomspace(1e-6, 1e6, 2000)[:600]
    result = lp.quad(lambda x: exp(-x), lp.cauchy(poles), 0, inf)
    assert np.all(abs(result.integral - precisely(lambda c: -mp.exp(-c) * mp.ei(c), poles)) < 0.8 * result.error)
