"""probe=False and a loose tolerance save evaluations, and still handle ends, singularities and divergence."""

import dataclasses

import numpy as np
import pytest
import scipy.integrate
import scipy.special as sp
from closed_forms import FAMILIES, GROUPS, NARROW
from closed_forms.judge import judge
from verdicts import assert_right, failed_quad

import levinpy as lp

THRIFTY = [{"probe": False}, {"probe": False, "rtol": 1e-5}, {"rtol": 1e-5}]


@pytest.mark.parametrize("name", [it.name for it in GROUPS["ends"] + GROUPS["finite"] if it.name not in NARROW])
def test_random_integrals_without_probes(name):
    for index in range(3):
        problem = FAMILIES[name].problem(1, index)
        outcome = judge(dataclasses.replace(problem, options=problem.options | {"probe": False}))
        assert not outcome.verdict.is_fault, f"{outcome.detail}\n{problem}"


def test_no_more_evaluations_than_quadpack():
    ratios = []
    for f, b, k in [
        (lambda x: np.exp(-2 * x), 3, 70),
        (lambda x: 1 / (2 + x), 1, 500),
        (lambda x: 1 / (4 + x * x), np.inf, 2),
        (lambda x: x * np.exp(-x), np.inf, 20),
        (np.cbrt, 2, 30),
    ]:
        ours = lp.quad(f, lp.sin(scale=k), 0, b, rtol=1e-6, probe=False)
        allowed = 1e-6 * abs(ours.integral)
        value, _, info = scipy.integrate.quad(f, 0, b, weight="sin", wvar=k, epsabs=allowed, epsrel=0, full_output=1)
        assert abs(ours.integral - value) <= 2 * allowed
        ratios.append(ours.nfev / info["neval"])
    assert np.prod(ratios) < 1


def test_a_smooth_integrand_takes_one_panel():
    result = lp.quad(np.exp, lp.expi(scale=1e4), 0, 1, probe=False)
    assert_right(result, np.expm1(1 + 1e4j) / (1 + 1e4j))
    assert result.nfev == 24


@pytest.mark.parametrize(
    ("f", "w", "b", "exact"),
    [
        (lambda x: 1 / (1 + x * x), lp.cos(scale=3), np.inf, np.pi / 2 * np.exp(-3)),
        (lambda x: 1 / (1 + x * x), None, np.inf, np.pi / 2),
        (lambda x: np.exp(-x) / np.sqrt(x), None, 1, np.sqrt(np.pi) * sp.erf(1)),
        (lambda x: x / np.sqrt(1 + x * x) ** 3, lp.besselj(0, scale=2), np.inf, np.exp(-2)),
        (np.log, None, 1, -1),
        (np.sqrt, None, 1, 2 / 3),
    ],
)
def test_a_loose_tolerance_saves_panels(f, w, b, exact):
    loose = lp.quad(f, w, 0, b, rtol=1e-5)
    assert_right(loose, exact, rtol=1e-5)
    assert len(loose.panels) < 0.7 * len(lp.quad(f, w, 0, b).panels)


@pytest.mark.parametrize("options", THRIFTY, ids=str)
@pytest.mark.parametrize(
    ("f", "w", "a", "b"),
    [
        (lambda x: np.where(x > 0, 1 / x, 0), None, 0, 1),
        (lambda x: x**-0.5 + 1e-12 * x**-1.2, None, 0, 1),
        (np.tan, None, 0, np.pi / 2),
        (lambda x: 1 / (x - 0.3), lp.cos(scale=5), 0, 1),
        (lambda x: 1 / (1 + x * x) + 1e-9 / x, None, 1, np.inf),
        (lambda x: 1 / (x * np.log(x)), None, 2, np.inf),
        (lambda x: np.exp(-x) + 1e-8, lp.cos(scale=5), 0, np.inf),
        (lambda x: 1 / (1 + x) + 1e-7, lp.sin(scale=5), 0, np.inf),
    ],
)
def test_divergence_is_refused(f, w, a, b, options):
    failed_quad(f, w, a, b, **options)


@pytest.mark.parametrize("options", THRIFTY, ids=str)
@pytest.mark.parametrize(
    ("f", "a", "b", "exact"),
    [
        (lambda x: np.where(x < 1e5, x**-1.5, 0), 1, np.inf, 2 - 2 * 1e5**-0.5),
        (lambda x: np.minimum(x**-1.5, 1e4 * x**-2.5), 1, np.inf, 2 - 0.04 / 3),
        (lambda x: 1 / (1 + x) ** 2 + 1e8 / (1e8 + x) ** 2, 0, np.inf, 2),
        (lambda x: 1 / np.sqrt(x + 1e-9), 0, 1, 2 * (np.sqrt(1 + 1e-9) - np.sqrt(1e-9))),
        (lambda x: np.exp(-1e-8 / x) / np.sqrt(x), 0, 1, 2 * np.exp(-1e-8) - 2e-4 * np.sqrt(np.pi) * sp.erfc(1e-4)),
        (lambda x: (1 + (x < 1e-6)) / np.sqrt(x), 0, 1, 2.002),
        (lambda x: (1 + 1e-6 * (x < 0.006)) * x**-0.3, 0, 1, (1 + 1e-6 * 0.006**0.7) / 0.7),
    ],
)
def test_a_law_that_changes_far_along_is_followed(f, a, b, exact, options):
    assert_right(lp.quad(f, None, a, b, **options), exact, rtol=1e-5)


@pytest.mark.parametrize("rtol", [1e-3, 1e-4, 1e-5])
def test_probes_find_a_far_bump_at_a_loose_tolerance(rtol):
    result = lp.quad(lambda x: (1 + x) ** -2 + np.exp(-((x / 3e4 - 6) ** 2)) / 3e6, None, 0, np.inf, rtol=rtol)
    assert_right(result, 1 + np.sqrt(np.pi) / 100, rtol=rtol)


@pytest.mark.parametrize("probe", [True, False])
@pytest.mark.parametrize(("power", "step", "rtol"), [(-0.78, 1e-7, 1e-6), (-0.3, 1e-4, 1e-9)])
def test_a_faint_step_at_any_depth_is_within_the_error(power, step, rtol, probe):
    for edge in np.geomspace(1e-12, 0.1, 40).tolist():
        result = lp.quad(lambda x, c=edge: x**power * (1 + step * (x < c)), None, 0, 1, rtol=rtol, probe=probe)
        assert_right(result, (1 + step * edge ** (power + 1)) / (power + 1), rtol=rtol)
