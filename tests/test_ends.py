"""Infinite ranges, singular points and divergence, with nothing to tune."""

import mpmath
import numpy as np
import pytest
from integrals import by_mpmath, chirp, decay, decay_wave
from numpy import inf, pi
from scipy import special
from verdicts import Spy, assert_covered, assert_right, failed_quad, quad_with_warnings

import levinpy as lp
from levinpy import Status


def lorentzian(x):
    return 1 / (1 + x**2)


def noise_after_dying(x):
    return decay(x) + (x > 60) * decay(x) * np.random.default_rng(0).normal(size=x.size)


INFINITE_RANGES = {
    "right half": (decay, lp.expi(scale=3), 1, inf, decay_wave(3, 1)),
    "left half": (np.exp, lp.expi(scale=3), -inf, -1, decay_wave(-3, 1)),
    "whole line": (lorentzian, lp.cos(scale=2), -inf, inf, pi * np.exp(-2)),
    "conditional": (lambda x: x**-0.5, lp.sin(), 0, inf, np.sqrt(pi / 2)),
    "conditional at both ends": (lambda x: x * lorentzian(x), lp.sin(), -inf, inf, pi / np.e),
    "Fresnel": (1, np.square, -inf, inf, np.sqrt(1j * pi)),
    "Airy": (1, lp.cos(lambda x: x**3 / 3 - 2 * x), 0, inf, pi * float(mpmath.airyai(-2))),
    "growing f": (lambda x: x, lp.sin(lambda x: x**3 / 3 + x), 0, inf, -pi * float(mpmath.airyai(1, 1))),
    "zero frequency": (lorentzian, lp.cos(scale=0), 0, inf, pi / 2),
    "tiny frequency": (lorentzian, lp.cos(scale=1e-9), 0, inf, pi / 2 * np.exp(-1e-9)),
    "tiny frequency that matters": (lambda x: 1 / x, lp.sin(scale=1e-12), 0, inf, pi / 2),
    "algebraic tail": (lambda x: x**-1.5, None, 1, inf, 2),
    "slow algebraic tail": (lambda x: x**-1.125, None, 1, inf, 8),
    "phase that levels off": (lorentzian, lambda x: 41 * np.arctan(x), 0, inf, (1j - 1) / 41j),
    "far mass": (lambda x: np.exp(-(((x - 1e6) / 3e4) ** 2)), None, 0, inf, 3e4 * np.sqrt(pi)),
    "far stationary point": (1, lambda x: (x - 1e4) ** 2, 0, inf, chirp(1, 0, inf, 1e4)),
    "far finite end": (lambda x: x**-2, None, 1e12, inf, 1e-12),
    "phase that overflows": (1, np.exp, 0, inf, complex(mpmath.e1(-1j))),
    "NaN after dying": (lambda x: x**3 * np.exp(x) / np.exp(2 * x), None, 0, inf, 6),
    "noise after dying": (noise_after_dying, lp.expi(), 0, inf, decay_wave(1)),
}
SINGULARITIES = {
    "power at 0": (lambda x: x**-0.875, None, 0, 1, 8),
    "power at a": (lambda x: (x - 2) ** -0.5, None, 2, 3, 2),
    "power at b": (lambda x: (3 - x) ** -0.75, None, 2, 3, 4),
    "power at b = 0": (lambda x: (-x) ** -0.5, None, -1, 0, 2),
    "both ends": (lambda x: ((1 - x) * (1 + x)) ** -0.5, lp.cos(scale=100), -1, 1, pi * float(mpmath.j0(100))),
    "logarithm": (np.log, lp.cos(scale=1e4), 0, 1, -float(mpmath.si(1e4)) / 1e4),
    "logarithm at b": (lambda x: np.log(1 - x), None, 0, 1, -1),
    "power times logarithm": (lambda x: np.log(x) / np.sqrt(x), None, 0, 1, -4),
    "inner power at 0": (lambda x: np.abs(x) ** -0.5, None, -1, 4, 6),
    "0/0 at an end": (lambda x: np.sin(x) / x, None, 0, 1, special.sici(1)[0]),
    "0/0 in the middle": (lambda x: np.sin(x - 2) / (x - 2), None, 1, 3, 2 * special.sici(1)[0]),
    "pole that the sine cancels": (lambda x: 1 / x, lp.sin(scale=1e6), 0, 1, float(mpmath.si(1e6))),
    "inner pole that the sine cancels": (lambda x: 1 / x, lp.sin(), -inf, inf, pi),
    "pole away from 0 that the sine cancels": (lambda x: 1 / (x - 1), lp.sin(lambda x: x - 1), 1, inf, pi / 2),
    "pole that 1 - cos cancels": (lambda x: 1 / x, 1 - lp.cos(), 0, 1, np.euler_gamma - float(mpmath.ci(1))),
    "double pole that 1 - cos cancels": (lambda x: x**-2, 1 - lp.cos(), 0, inf, pi / 2),
    "phase that blows up": (lambda x: 1 / x, lambda x: 10 / np.sqrt(x), 0, 1, complex(2 * mpmath.e1(-10j))),
    "phase that blows up at b": (1, lp.sin(lambda x: 1 / (1 - x)), 0, 1, float(mpmath.sin(1) - mpmath.ci(1))),
    "SIAM challenge": (lambda x: 1 / x, lp.cos(lambda x: np.log(x) / x), 0, 1, 0.3233674316777787614),
}
DAMPED_WAVES = {
    "half line": (1, lambda x: (100 + 1j) * x, 0, inf, decay_wave(100)),
    "no oscillation": (1, lambda x: 1j * x**2, -inf, inf, np.sqrt(pi)),
    "strong damping": (1, lambda x: (1e6 + 1e6j) * x, 0, 1, decay_wave(1e6, 0, 1, 1e6)),
    "cosine": (decay, lp.cos(lambda x: (5 + 0.5j) * x), 0, inf, 1 / (1 + (5 + 0.5j) ** 2)),
    "growth that f offsets": (
        1e-300,
        lambda x: (9 - 1j) * x,
        0,
        800,
        complex(mpmath.exp(800 + 7200j) * 1e-300 / (1 + 9j)),
    ),
}
CONVERGENT = INFINITE_RANGES | SINGULARITIES | DAMPED_WAVES


@pytest.mark.parametrize("name", CONVERGENT)
def test_convergent_integral(name):
    *call, exact = CONVERGENT[name]
    assert_right(lp.quad(*call), exact, rtol=1e-9)


@pytest.mark.parametrize("name", [name for name, (f, *_) in CONVERGENT.items() if callable(f)])
def test_f_is_never_sampled_outside_the_range(name):
    f, w, a, b, _ = CONVERGENT[name]
    spy = Spy(f)
    lp.quad(spy, w, a, b)
    assert np.all((a <= spy.points) & (spy.points <= b) & np.isfinite(spy.points))


@pytest.mark.parametrize(("a", "b"), [(0.1, 0.7), (1, 1 + 2**-52), (1e15, 1e15 + 1), (0, 5e-324), (-1e308, 1e308)])
@pytest.mark.parametrize("method", ["auto", "paper"])
def test_rounding_takes_no_node_outside_an_awkward_range(a, b, method):
    spy = Spy(lambda x: np.full_like(x, 0.25))
    result, _ = quad_with_warnings(spy, None, b, a, method=method, points=[-inf, 2 * b])
    assert all(np.all((a <= batch) & (batch <= b)) for batch in spy.batches)
    assert not result.success or result.integral == pytest.approx(a / 4 - b / 4, rel=1e-12, abs=5e-324)


@pytest.mark.parametrize(
    ("f", "exact"),
    [
        (lambda x: np.abs(x - 0.3) ** -0.5, 2 * (0.3**0.5 + 0.7**0.5)),
        (lambda x: np.log(np.abs(x - 0.3)), 0.3 * np.log(0.3) + 0.7 * np.log(0.7) - 1),
    ],
    ids=["power", "logarithm"],
)
def test_a_singularity_at_one_of_the_points(f, exact):
    assert_right(lp.quad(f, None, 0, 1, points=[0.3]), exact, rtol=1e-9)


def test_a_singular_end_under_a_special_function():
    exact = by_mpmath(lambda t: 2 * mpmath.j0(5 * (1 - t**2)), 0, 1)
    assert_right(lp.quad(lambda x: (1 - x) ** -0.5, lp.besselj(0, scale=5), 0, 1), exact, rtol=1e-9)


DIVERGENT = {
    "constant": (1, None, 0, inf, Status.DIVERGES_AT_B),
    "harmonic": (lambda x: 1 / x, None, 1, inf, Status.DIVERGES_AT_B),
    "slow power": (lambda x: (-x) ** -0.9, None, -inf, -1, Status.DIVERGES_AT_A),
    "zero frequency": (1, lp.cos(scale=0), 0, inf, Status.DIVERGES_AT_B),
    "mean of a square": (lambda x: 1 / x, lp.sin() ** 2, 1, inf, Status.DIVERGES_AT_B),
    "simple pole": (lambda x: 1 / x, lp.cos(), 0, 1, Status.DIVERGES_AT_A),
    "double pole": (lambda x: x**-2, lp.cos(), 0, 1, Status.DIVERGES_AT_A),
    "power with a finite part": (lambda x: x**-1.5, None, 0, 1, Status.DIVERGES_AT_A),
    "pole that the sine only weakens": (lambda x: x**-2, lp.sin(), 0, inf, Status.DIVERGES_AT_A),
    "faint pole": (lambda x: 1 + 1e-9 / x, None, 0, 1, Status.DIVERGES_AT_A),
}


@pytest.mark.parametrize("name", DIVERGENT)
@pytest.mark.parametrize("regularize", [False, True])
def test_divergence_without_an_abel_value_names_the_end(name, regularize):
    *call, status = DIVERGENT[name]
    assert failed_quad(*call, regularize=regularize).status is status


ABEL_VALUES = {
    "cosine": (1, lp.cos(), 0, inf, 0),
    "sine": (1, lp.sin(scale=4), 0, inf, 1 / 4),
    "growing": (lambda x: x, lp.cos(scale=2), 0, inf, -1 / 4),
    "root": (np.sqrt, lp.expi(), 0, inf, special.gamma(1.5) * np.exp(0.75j * pi)),
    "levelling off": (lambda x: 1 + decay(x), lp.sin(), 0, inf, 1.5),
    "reversed": (1, lp.sin(), inf, 0, -1),
    "Hankel": (np.square, lp.besselj(0, scale=2), 0, inf, -1 / 8),
}


@pytest.mark.parametrize("name", ABEL_VALUES)
def test_an_abel_value_is_given_only_on_request(name):
    *call, exact = ABEL_VALUES[name]
    assert failed_quad(*call).status is (Status.DIVERGES_AT_B if call[3] == inf else Status.DIVERGES_AT_A)
    assert_right(lp.quad(*call, regularize=True), exact, atol=1e-9)


def test_regularize_leaves_a_convergent_integral_alone():
    assert_right(lp.quad(lambda x: 1 / x, lp.sin(), 0, inf, regularize=True), pi / 2)


@pytest.mark.parametrize("regularize", [False, True])
def test_exponential_growth_diverges_and_has_no_abel_value(regularize):
    assert failed_quad(np.exp, lp.cos(), 0, inf, regularize=regularize).status is Status.DIVERGES_AT_B


def test_endless_stationary_points_under_a_dying_f():
    period = by_mpmath(lambda x: mpmath.exp(-x + 10j * mpmath.cos(x)), *np.linspace(0, 2 * pi, 9))
    assert_right(lp.quad(decay, lambda x: 10 * np.cos(x), 0, inf), period / -np.expm1(-2 * pi))


def test_endless_stationary_points_give_the_value_or_a_failure_within_the_budget():
    orders = np.arange(-60, 61)
    exact = pi / 2 * np.sum(1j**orders * special.jv(orders, 10) * np.exp(-np.abs(orders)))
    result, caught = quad_with_warnings(lorentzian, lambda x: 10 * np.cos(x), 0, inf, max_panels=3000)
    assert len(result.panels) <= 3000
    assert len(caught) == (not result.success)
    assert_covered(result, exact)
