"""Sweeps over `scale`, whose members the kernel solves side by side, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sweep_cases import (
    CYLINDERS,
    algebraic_tail,
    bessel_power,
    broken_line,
    damped_bessel,
    damped_power,
    exponential_steps,
    gaussian,
    lorentzian,
    ring,
    trigonometric,
    two_sided_bessel,
)

import levinpy as lp

RANDOM = np.random.default_rng(5)
POSITIVE = RANDOM.permutation(np.geomspace(1e-2, 1e6, 90))
SIGNED = POSITIVE * RANDOM.choice([-1, 1], POSITIVE.size)
KNOTS = np.sort(RANDOM.uniform(-2, 7, 40)).tolist()

EITHER_SIGN = {
    "smooth": damped_power(lp.cos, 1, 1),
    "complex": damped_power(lp.expi, 2, 1 + 0.5j),
    "singular at 0": damped_power(lp.cos, -0.5, 2),
    "integrable only against sin": trigonometric(lp.sin, lambda x: 1 / x, 0, np.inf, lambda s: -(-1j * s).log()),
    "jumps": exponential_steps(lp.sin, [-1, 0.3, 0.7, 2], [1, -0.8, 1.2], 0.1),
    "far from 0": exponential_steps(lp.expi, [1e9, 1e9 + 3], [1], 0),
    "whole line": gaussian(lp.expi, 1.5, 0.5),
    "two algebraic tails": lorentzian(lp.cos, -0.5, 2),
    "slow tail": algebraic_tail(lp.expi, 0.25, 1.5),
    "table": broken_line(lp.expi, KNOTS, RANDOM.normal(size=len(KNOTS)).tolist()),
    "J0": damped_bessel(0, 1, 1),
    "J7": damped_bessel(7, 0, 0.5),
    "J1 on the whole line": two_sided_bessel(1, 0.5, 2),
    "j0": damped_bessel(0, 2, 1, spherical=True),
    "j3": damped_bessel(3, 1, 2, spherical=True),
}
POSITIVE_ONLY = {
    "fractional order": damped_bessel(0.3, 0, 1),
    "negative order": damped_bessel(-0.6, 0, 1),
    "high order": damped_bessel(30.5, 1, 1),
    "order 75": damped_bessel(75.25, -0.5, 0.25),
    "power against J": bessel_power(1.5, -0.75),
    "disc": ring(lp.besselj, 2, 0, 3),
} | {f"ring of {kind.__name__}": ring(kind, 1.25, 0.5, 4) for kind in CYLINDERS}
CASES = {name: (case, SIGNED) for name, case in EITHER_SIGN.items()}
CASES |= {name: (case, POSITIVE) for name, case in POSITIVE_ONLY.items()}

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
trigonometric_kinds = st.sampled_from([lp.expi, lp.cos, lp.sin])
decades = st.floats(-2, 2).map(lambda power: 10**power)


def assert_right(result, exact):
    assert np.all(result.success)
    assert np.all(np.abs(result.integral - exact) <= result.error)


def assert_sharp(result, exact):
    """An error bound is of no use unless it is small."""
    assert np.all(result.error <= 1e-12 * np.max(np.abs(exact)))


@pytest.mark.parametrize("name", CASES)
def test_each_kind_at_each_vector_level(name, monkeypatch):
    case, scales = CASES[name]
    exact = case.reference(scales)
    for level in ("baseline", "avx2", None):
        monkeypatch.delenv("LEVIN_VECTOR", raising=False)
        if level:
            monkeypatch.setenv("LEVIN_VECTOR", level)
        result = case.solve(scales)
        assert_right(result, exact)
        assert_sharp(result, exact)


@pytest.mark.parametrize("name", ["smooth", "singular at 0", "slow tail", "table", "J0", "j3", "ring of hankel2"])
def test_more_frequencies_need_no_more_samples(name):
    case, _ = CASES[name]
    few, many = (case.solve(np.geomspace(0.1, 1e4, count)).nfev for count in (20, 5000))
    assert many == few


@seeded
@given(trigonometric_kinds, st.floats(-0.7, 4), decades, decades)
def test_damped_powers(w, power, decay, lowest):
    case, scales = damped_power(w, power, decay), lowest * SIGNED[:40]
    assert_right(case.solve(scales), case.reference(scales))


@seeded
@given(st.floats(-0.5, 12), st.floats(0, 3), decades, decades)
def test_hankel_transforms(order, power, decay, lowest):
    case, scales = damped_bessel(order, power, decay), lowest * POSITIVE[:24]
    assert_right(case.solve(scales), case.reference(scales))


HIGH_ORDERS = {
    "j100": damped_bessel(100, 1, 1, spherical=True),
    "singular at 0": damped_bessel(60.5, -3.5, 2),
    "slow tail": bessel_power(120, -0.5),
    "disc": ring(lp.besselj, 64, 0, 3),
    "ring of hankel1": ring(lp.hankel1, 90.25, 3, 4),
    "order 400": damped_bessel(400, 0, 0.01),
}


@pytest.mark.parametrize("name", HIGH_ORDERS)
def test_high_orders_keep_the_digits_of_every_member(name):
    scales = np.geomspace(0.3, 300, 120)
    result, exact = HIGH_ORDERS[name].solve(scales), HIGH_ORDERS[name].reference(scales)
    assert_right(result, exact)
    assert np.all(result.error <= 1e-10 * np.abs(exact))


def test_high_orders_share_their_samples():
    few, many = (HIGH_ORDERS["j100"].solve(np.geomspace(0.1, 1e3, count)).nfev for count in (100, 2000))
    assert many == few


def test_a_transform_that_falls_steeply_keeps_its_digits():
    scales = np.geomspace(0.1, 1e4, 200)
    exact = damped_bessel(0, 1, 1).reference(scales)
    result = damped_bessel(0, 1, 1).solve(scales)
    assert_right(result, exact)
    assert np.all(result.error <= 1e-7 * np.abs(exact))


@pytest.mark.parametrize("case", [damped_power(lp.sin, 1, 1), damped_bessel(4, 1, 1)])
def test_tiny_frequencies_keep_their_digits(case):
    scales = np.geomspace(1e-30, 0.1, 60)
    exact = case.reference(scales)
    result = case.solve(scales)
    assert_right(result, exact)
    assert np.all(result.error <= 1e-12 * np.abs(exact))


def test_huge_phases_are_taken_exactly():
    case, scales = exponential_steps(lp.expi, [0.1, 3.3], [1], -0.5), np.geomspace(1e6, 1e40, 100)
    exact = case.reference(scales)
    result = case.solve(scales)
    assert_right(result, exact)
    assert np.all(result.error <= 1e-12 * np.abs(exact))


@pytest.mark.parametrize(("make", "kind"), [(damped_power, lp.expi), (damped_bessel, 1)])
def test_components_of_any_size_with_a_coefficient(make, kind):
    cases, sizes = [make(kind, power, 1) for power in (0, 1, 2, 0)], np.array([1, 1e-150j, 1e100, 0])

    def f(x):
        return sizes[:, None] * np.stack([case.f(x) for case in cases])

    result = lp.quad(f, (2 - 4j) * cases[0].w(scale=SIGNED), np.inf, 0)
    exact = np.stack([case.reference(SIGNED) for case in cases], axis=1)
    assert_right(result, (4j - 2) * sizes * exact)
    assert np.all(result.error <= 1e-11 * np.abs(sizes))


def test_each_order_is_a_sweep_of_its_own():
    orders = np.array([0, 0.5, 3])
    result = lp.quad(lambda x: np.exp(-x), lp.besselj(orders, scale=POSITIVE[:, None]), 0, np.inf)
    assert_right(result, np.stack([damped_bessel(order, 0, 1).reference(POSITIVE) for order in orders], axis=1))


def test_a_table_of_thousands_of_rows():
    x = np.cumsum(np.random.default_rng(1).uniform(0.001, 0.003, 2000))
    case, scales = broken_line(lp.cos, x.tolist(), np.sin(x).tolist()), SIGNED[:20]
    assert_right(case.solve(scales), case.reference(scales))


@pytest.mark.parametrize("tolerance", [{"rtol": 1e-6}, {"atol": 1e-10}])
def test_a_tolerance_is_met(tolerance):
    case, scales = damped_bessel(1, 0, 1), POSITIVE
    result = case.solve(scales, **tolerance)
    assert_right(result, case.reference(scales))
    assert np.all(result.error <= tolerance.get("atol", 0) + tolerance.get("rtol", 0) * np.abs(result.integral))


def test_only_the_members_that_miss_a_tolerance_fail():
    case, scales = gaussian(lp.cos, 0, 1), np.linspace(0.1, 30, 60)
    with pytest.warns(lp.LevinWarning):
        result = case.solve(scales, rtol=1e-8)
    assert np.all(result.success[scales < 6])
    assert np.all(result.status[scales > 12] == lp.Status.ROUNDOFF)
    assert np.all(np.abs(result.integral - case.reference(scales)) <= result.error)


@pytest.mark.parametrize(
    ("case", "scales"),
    [
        (damped_power(lp.expi, 1, 1), np.r_[0, SIGNED[:30], -0.0, 1e-120, 1e100]),
        (damped_power(lp.cos, -0.97, 1), SIGNED[:20]),
        (damped_bessel(80, 0, 1), POSITIVE[:20]),
        (damped_bessel(-1.5, 2, 1), POSITIVE[:20]),
        (lorentzian(lp.cos, 0, 1), np.r_[1e-25, SIGNED[:20]]),
    ],
)
def test_members_that_fall_back_are_right(case, scales):
    assert_right(case.solve(scales), case.reference(scales))


def test_a_singular_end_away_from_0_falls_back():
    shifted = damped_power(lp.expi, -0.5, 1)
    case = shifted._replace(f=lambda x: shifted.f(x - 1), a=1, exact=lambda s: (1j * s).exp() * shifted.exact(s))
    assert_right(case.solve(SIGNED[:20]), case.reference(SIGNED[:20]))


def test_a_zero_frequency_may_diverge_alone():
    case = algebraic_tail(lp.cos, 0.5, 1)
    with pytest.warns(lp.LevinWarning):
        result = case.solve(np.r_[0, SIGNED])
    assert result.status[0] == lp.Status.DIVERGES_AT_B
    assert np.all(result.success[1:])
    assert np.all(np.abs(result.integral[1:] - case.reference(SIGNED)) <= result.error[1:])


@pytest.mark.parametrize("f", [lambda x: 1 + 1 / (1 + x), lambda x: np.exp(-x) / x])
def test_a_divergent_sweep_fails_throughout(f):
    with pytest.warns(lp.LevinWarning):
        result = lp.quad(f, lp.cos(scale=POSITIVE[:20]), 0, np.inf)
    assert not np.any(result.success)
