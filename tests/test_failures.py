"""A result that is not right says so: once, with a status, a place and a remedy."""

import re
import warnings

import numpy as np
import pytest
from integrals import KINK_AREA, chirp, decay, kink
from verdicts import assert_covered, assert_right, failed_quad

import levinpy as lp
from levinpy import Status


def noisy_stretch(x):
    return 1 + ((x > 0.6) & (x < 0.7)) * np.random.default_rng(x.size).normal(size=x.size)


def nan_stretch(x):
    return np.sqrt((x - 0.6) * (x - 0.7))


def place_named(result):
    return float(re.search(r"\b[xab] = (-?inf|[-+.e\d]*\d)", result.message)[1])


# The call, its options, the status, the stretch that holds the trouble, and a word of the remedy.
FAILURES = {
    "noise": ((noisy_stretch, lp.cos(), 0, 1), {}, Status.ROUNDOFF, (0.6, 0.7), "tolerance"),
    "oscillating f": (
        (lambda x: np.sin(1e7 * x), None, 0, 1),
        {"max_panels": 99, "trace": False},
        Status.PANEL_LIMIT,
        (0, 1),
        "pass it as w",
    ),
    "tight rtol": ((decay, lp.cos(), 0, 1), {"rtol": 1e-18}, Status.ROUNDOFF, (0, 1), "tolerance"),
    "tight atol": ((decay, lp.cos(), 0, 1), {"atol": 1e-30}, Status.ROUNDOFF, (0, 1), "tolerance"),
    "rtol of zero": ((np.sin, None, -1, 1), {"rtol": 1e-6}, Status.ROUNDOFF, (-1, 1), "tolerance"),
    "NaN in f": ((nan_stretch, lp.cos(), 0, 1), {}, Status.NOT_FINITE, (0.6, 0.7), "Mend"),
    "NaN in g": ((decay, nan_stretch, 0, 1), {}, Status.NOT_FINITE, (0.6, 0.7), "Mend"),
    "NaN in Bessel's g": ((decay, lp.besselj(0, nan_stretch), 0, 1), {}, Status.NOT_FINITE, (0.6, 0.7), "Mend"),
    "NaN everywhere": ((np.nan, None, 0, 1), {}, Status.NOT_FINITE, (0, 1), "Mend"),
    "overflow of f": ((np.exp, lp.cos(), 0, 1000), {}, Status.NOT_FINITE, (700, 1000), "limits"),
    "overflow of Bi": ((1, lp.airy_bi(), 0, 200), {}, Status.NOT_FINITE, (100, 200), "limits"),
    "overflow of Y": ((1, lp.bessely(1000), 1, 2000), {}, Status.NOT_FINITE, (1, 500), "limits"),
    "pole at a": ((lambda x: x**-2, lp.cos(), 0, 1), {}, Status.DIVERGES_AT_A, (0, 0), "Check"),
    "pole at b": ((lambda x: 1 / (2 - x), lp.cos(), 0, 2), {}, Status.DIVERGES_AT_B, (2, 2), "Check"),
    "pole at b < a": ((lambda x: x**-2, lp.cos(), 1, 0), {}, Status.DIVERGES_AT_B, (0, 0), "Check"),
    "wave at a": ((1, lp.cos(), -np.inf, 0), {}, Status.DIVERGES_AT_A, (-np.inf, -np.inf), "regularize=True"),
    "wave at b": ((1, lp.cos(), 0, np.inf), {}, Status.DIVERGES_AT_B, (np.inf, np.inf), "regularize=True"),
    "pole inside": ((lambda x: kink(x) ** -2, None, 0, 1), {}, Status.DIVERGES_INSIDE, (0.299, 0.301), "Check"),
    "odd pole": ((lambda x: 1 / x, None, -1, 1), {}, Status.DIVERGES_INSIDE, (0, 0), "principal"),
    "pole at a point": (
        (lambda x: 1 / (x - 0.3), None, 0, 1),
        {"points": [0.3]},
        Status.DIVERGES_INSIDE,
        (0.3, 0.3),
        "principal",
    ),
    "logarithmic tail": (
        (lambda x: 1 / (x * np.log(x) ** 2), None, 2, np.inf),
        {},
        Status.SLOW_CONVERGENCE,
        (1e6, np.inf),
        "change the variable",
    ),
    "huge phase": ((decay, lambda x: 1e18 + x, 0, 1), {}, Status.PHASE_LOST, (0, 1), "out of g"),
}


@pytest.mark.parametrize("name", FAILURES)
def test_a_failure_says_what_happened_where_and_what_to_try(name):
    call, options, status, (left, right), remedy = FAILURES[name]
    result = failed_quad(*call, **options)
    assert result.success is False
    assert result.status is status
    assert left <= place_named(result) <= right
    assert remedy in result.message


def test_the_warning_points_at_the_callers_line():
    with pytest.warns(lp.LevinWarning) as caught:
        lp.quad(1, lp.cos(), 0, np.inf)
    assert caught[0].filename == __file__


def test_the_warning_can_be_made_an_error():
    with warnings.catch_warnings():
        warnings.simplefilter("error", lp.LevinWarning)
        with pytest.raises(lp.LevinWarning):
            lp.quad(1, lp.cos(), 0, np.inf)


def test_an_unreachable_tolerance_still_gives_the_best_value():
    result = failed_quad(kink, None, 0, 1, rtol=1e-18)
    assert_covered(result, KINK_AREA)
    assert result.error < 1e-13


@pytest.mark.parametrize("max_panels", [1, 2, 5, 10])
def test_a_small_budget_is_kept_and_the_error_stays_honest(max_panels):
    result = failed_quad(1, lambda x: 1e7 * (x - 0.3) ** 2, 0, 1, max_panels=max_panels)
    assert result.status is Status.PANEL_LIMIT
    assert len(result.panels) <= max_panels
    assert_covered(result, chirp(1e7, 0, 1, 0.3))


@pytest.mark.parametrize("f", [noisy_stretch, nan_stretch])
def test_noise_and_nan_end_within_the_default_budget(f):
    assert len(failed_quad(f, lp.cos(scale=100), 0, 1).panels) <= 100_000


def test_mild_noise_meets_a_loose_tolerance():
    result = lp.quad(lambda x: 1 + 1e-8 * np.random.default_rng(0).normal(size=x.size), lp.cos(), 0, 1, rtol=1e-5)
    assert_right(result, np.sin(1), rtol=1e-5)


def test_an_integral_too_large_for_a_double_fails():
    assert failed_quad(1e300, None, 0, 1e10).status is Status.NOT_FINITE


def test_the_librarys_probes_trip_none_of_numpys_alarms():
    with np.errstate(all="raise"):
        result = lp.quad(lambda x: x / np.expm1(x), None, 0, np.inf)
        assert set(np.geterr().values()) == {"raise"}
    assert_right(result, np.pi**2 / 6)


def test_the_users_own_warnings_get_through():
    def f(x):
        warnings.warn("my own", UserWarning, stacklevel=1)
        return x

    with pytest.warns(UserWarning, match="my own"):
        lp.quad(f, None, 0, 1)
