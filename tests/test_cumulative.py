"""One fixed limit and an array of others."""

import mpmath
import numpy as np
import pytest
from integrals import chirp, decay, decay_wave
from numpy import inf
from scipy import special
from verdicts import Spy, assert_right, failed_quad

import levinpy as lp
from levinpy import Status

LIMITS = np.linspace(0, 3, 41)


@pytest.mark.parametrize(
    "b",
    [
        pytest.param(LIMITS, id="ascending"),
        pytest.param(LIMITS[::-1], id="descending"),
        pytest.param(np.random.default_rng(0).choice(LIMITS, (6, 10)), id="shuffled matrix with repeats"),
        pytest.param(LIMITS - 1, id="both sides"),
        pytest.param(-1 - LIMITS, id="all below"),
        pytest.param(np.r_[LIMITS, inf], id="infinite"),
        pytest.param(np.zeros(20), id="all empty"),
        pytest.param(np.geomspace(1e-12, 1e3, 40), id="many decades"),
    ],
)
@pytest.mark.parametrize("k", [0, 30, 1e6])
def test_any_arrangement_of_limits(b, k):
    assert_right(lp.quad(decay, lp.expi(scale=k), 0, b), decay_wave(k, 0, b), atol=1e-13)
    assert_right(lp.quad(decay, lp.expi(scale=k), b, 0), decay_wave(k, b, 0), atol=1e-13)


def test_the_cornu_spiral():
    result = lp.quad(1, lambda x: 1e4 * x**2, -1, LIMITS - 1)
    assert_right(result, [chirp(1e4, -1, b) for b in LIMITS - 1], atol=1e-12)


def test_tails_keep_their_relative_accuracy():
    a = np.linspace(0, 20, 50)
    assert_right(lp.quad(decay, None, a, inf), decay(a))
    assert_right(lp.quad(np.exp, None, -inf, -a), decay(a))


def test_a_singular_start():
    assert_right(lp.quad(lambda x: x**-0.5, None, 0, LIMITS), 2 * np.sqrt(LIMITS))


@pytest.mark.parametrize(("centre", "points"), [(0, None), (0.5, [0.5])])
def test_limits_before_at_and_after_a_singularity(centre, points):
    b = np.arange(-8, 9) / 8
    result = lp.quad(lambda x: np.abs(x - centre) ** -0.5, None, -1, b, points=points)
    with mpmath.workdps(30):
        exact = [float(2 * (mpmath.sqrt(1 + centre) + mpmath.sign(d) * mpmath.sqrt(abs(d)))) for d in b - centre]
    assert_right(result, exact, rtol=1e-9)


def test_limits_around_a_jump():
    b = np.r_[LIMITS, 0.3 + np.arange(-3, 4) * 1e-9]
    assert_right(lp.quad(lambda x: 1 + (x > 0.3), None, 0, b), b + np.maximum(b - 0.3, 0))


def test_a_narrow_bump_between_two_limits():
    b = np.arange(1.0, 12) ** 3
    result = lp.quad(lambda x: np.exp(-(((x - 40) / 0.6) ** 2)), None, 0, b)
    assert_right(result, 0.3 * np.sqrt(np.pi) * special.erfc((40 - b) / 0.6), atol=1e-12)


def test_a_special_function():
    b = np.arange(0.0, 200, 5)
    assert_right(lp.quad(lambda x: x, lp.besselj(0), 0, b), b * special.jv(1, b), atol=1e-9)


def test_a_vector_valued_f():
    result = lp.quad(lambda x: [decay(x), 1j * decay(2 * x)], lp.expi(scale=9), 0, LIMITS)
    assert_right(result, decay_wave(9, 0, LIMITS[:, None], [1, 2]) * [1, 1j])


def test_f_that_is_complex_on_one_side_only():
    b = np.arange(-10, 11) / 8
    assert_right(lp.quad(np.emath.sqrt, None, 0, b), 2 / 3 * b * np.emath.sqrt(b))


def test_each_limit_meets_the_tolerance_although_the_pieces_cancel():
    b = np.r_[np.linspace(1, 6, 20), np.pi - 1e-4]
    assert_right(lp.quad(1, lp.cos(), 0, b, rtol=1e-8), np.sin(b), rtol=1e-8)


def test_a_limit_that_cannot_meet_the_tolerance_fails_alone():
    b = np.r_[np.linspace(1, 6, 20), np.pi]
    result = failed_quad(1, lp.cos(), 0, b, rtol=1e-8)
    assert result.status[-1] == Status.ROUNDOFF
    assert_right(result, np.sin(b[:-1]), where=slice(-1), rtol=1e-8)


@pytest.mark.parametrize("tolerance", [{}, {"atol": 1e-9}, {"rtol": 1e-9}], ids=str)
@pytest.mark.parametrize(
    ("f", "primitive"),
    [
        (lambda x: (x - 1.01) ** -2, lambda x: 1 / (1.01 - x)),
        (lambda x: np.sqrt(1.01 - x), lambda x: -2 / 3 * (1.01 - x) ** 1.5),
        (lambda x: np.where(x < 1.01, 1, inf), lambda x: x),
    ],
    ids=["pole", "NaN", "infinite"],
)
def test_trouble_spoils_only_the_limits_beyond_it(f, primitive, tolerance):
    result, before = failed_quad(f, None, 0, LIMITS, **tolerance), LIMITS < 1.01
    assert not result.success[~before].any()
    assert_right(result, primitive(LIMITS[before]) - primitive(0), where=before, rtol=1e-9, atol=1e-9)


def test_a_running_sum_that_overflows_fails():
    b = np.geomspace(1, 1e9, 30)
    result = failed_quad(1e300, None, 0, b)
    assert not result.success[b > 2e8].any()
    assert_right(result, 1e300 * b[b < 1e6], where=b < 1e6)


def test_the_status_names_the_right_end():
    limits = np.r_[LIMITS, inf]
    assert failed_quad(1, lp.sin(), 0, limits).status.tolist() == [0] * LIMITS.size + [Status.DIVERGES_AT_B]
    assert failed_quad(1, lp.sin(), limits, 0).status.tolist() == [0] * LIMITS.size + [Status.DIVERGES_AT_A]


def test_abel_values_of_tails():
    assert_right(lp.quad(1, lp.sin(), LIMITS, inf, regularize=True), np.cos(LIMITS), atol=1e-10)


def test_the_cost_is_one_integral_and_a_small_constant_a_point():
    f, w, b = Spy(np.cos), lp.expi(np.square, scale=1e6), np.linspace(-1, 1, 2000)
    result = lp.quad(f, w, -1, b)
    assert result.success.all()
    assert f.points.size <= 2 * lp.quad(np.cos, w, -1, 1).nfev + 50 * b.size
    assert -1 <= f.points.min() <= f.points.max() <= 1
