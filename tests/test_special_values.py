"""The special functions point by point, against Arb and against stored recurrences at high order."""

import json
import math
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mpmath
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from special_reference import (
    AIRY_AI,
    AIRY_BI,
    BESSEL_J,
    BESSEL_Y,
    HANKEL_1,
    HANKEL_2,
    HERMITE,
    SPHERICAL_J,
    SPHERICAL_Y,
    P,
    Q,
    reference,
)

from levinpy import _kernel
from levinpy._oscillators.special import CACHE_SIZE, MAX_ORDER, check_order, special_function

EPS = np.finfo(float).eps
LARGEST = np.finfo(float).max
SMALLEST = 5e-324
HIGH_ORDERS = json.loads((Path(__file__).parent / "data" / "high_orders.json").read_text())

seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None)


def rebuilt(wave, z, index=0):
    """The wave form's value, with its phase summed exactly."""
    with mpmath.workprec(1100):
        turn = mpmath.expj(wave.slope * mpmath.mpf(z) + wave.phase[index])
        return mpmath.mpf(wave.amplitude[index]) * (wave.plus * turn + wave.minus / turn)


def check_point(function, z, exact, tolerance=math.inf):
    """Both forms lie within their error bounds, and the whole one's bound within the tolerance."""
    value, error = (part.item() for part in function.with_errors(z))
    if abs(exact) > LARGEST:
        part = "real" if abs(exact.real) > abs(exact.imag) else "imag"
        assert getattr(value, part) == math.inf * mpmath.sign(getattr(exact, part)), z
        return
    size = abs(exact)
    assert size <= function.bound * (1 + EPS) + SMALLEST, z
    wave = function.wave([z])
    with mpmath.workprec(100):
        assert abs(value - exact) <= error, z
        if wave is not None:
            size = wave.amplitude[0] * (abs(wave.plus) + abs(wave.minus))
            assert abs(rebuilt(wave, z) - exact) <= size * (wave.phase_error + wave.amplitude_error) + SMALLEST, z
    assert error <= tolerance * size + 10 * SMALLEST or size == 0, z


def check_points(points, tolerance, kind, order, mu=0.0, normalized=False, angle=False):
    function = special_function(kind, order, mu, normalized, angle)
    turning, widths = function.turning_points()
    for z in map(float, [*points, *turning, *(turning - 0.7 * widths), *(turning + 0.7 * widths)]):
        if function.lower < z < function.upper:
            check_point(function, z, reference(kind, order, z, mu, normalized, angle), tolerance)


@pytest.mark.parametrize("kind", [BESSEL_J, BESSEL_Y, HANKEL_1, HANKEL_2])
@pytest.mark.parametrize("nu", [0, 1e-12, 0.3, 0.5, 1, 2.5, 10, 49.9, 50.1, 300, -0.5, -1, -3 + 1e-13, -7.3, -120.5])
def test_bessel(kind, nu):
    small = [SMALLEST, 1e-200, 1e-30, 1e-9, 1e-3, 1.9, 2.1, -0.6]
    large = [17, -17, 29.9, 30, 1e4, -1e15, 1e300, LARGEST]
    check_points([*small, *(abs(nu) * np.array([0.1, 0.6, 1, 1.5, 2, 2.1])), *large], 2e-12, kind, nu)


@pytest.mark.parametrize("kind", [SPHERICAL_J, SPHERICAL_Y])
@pytest.mark.parametrize("n", [0, 1, 2, 49, 50, 201, -1, -4])
def test_spherical_bessel(kind, n):
    points = np.array([SMALLEST, 1e-250, 1e-100, 1e-6, 0.4, 3, 25, 150, 500, 1e12, 1e300])
    check_points([*points, *-points], 2e-12, kind, n)


@pytest.mark.parametrize("kind", [AIRY_AI, AIRY_BI])
def test_airy(kind):
    check_points([-13.1, -13, -7, -2, 0, 1, 5], 1e-13, kind, 0)
    check_points([-100, 20, 60, 104, 105, 107, 119, 1e3], 1e-12, kind, 0)
    check_points([-1e6], 1e-6, kind, 0)
    check_points([-1e12, -1e199, -LARGEST], math.inf, kind, 0)


@pytest.mark.parametrize("n", [0, 1, 2, 7, 100, 1001])
def test_hermite(n):
    edge = math.sqrt(2 * n + 1)
    points = np.array([1e-200, 0.1, 0.45 * edge, 0.8 * edge, edge + 3, edge + 15, edge + 35, edge + 45])
    check_points([*points, *-points], 2e-12, HERMITE, n)


FERRERS_ORDERS = [
    *[(0, 0), (1, 0), (5, 2), (5, -2), (20.3, 7.6), (20.3, -7.6), (100, 0.5), (100, 100), (150.5, 1), (0.3, 1e-9)],
    *[(-0.5, 0), (-0.3, 0.1), (2, 2.5), (2, -2.5), (1.2, 3.9), (3, 4.75), (0.4, -6.1), (10.25, 80.5)],
    *[(-4.3, 1.2), (-4.3, -1.6), (-2.2, 5.6), (-30.7, 0)],
    # Weights that all but cancel.
    *[(5.5, 19.5 + 1e-13), (-1, 3 - 1e-11), (-21.25, -7.25), (-21.25, 7.25 + 1e-12), (-9.5, 2), (-9.5, -2)],
]


@pytest.mark.parametrize("kind", [P, Q])
@pytest.mark.parametrize(("nu", "mu"), FERRERS_ORDERS)
def test_ferrers(kind, nu, mu):
    points = np.array([1e-20, 0.13, 0.62, 0.97, 1 - 1e-7, 1 - EPS / 2])
    check_points([*points, *-points], 1e-11, kind, nu, mu)
    check_points([1e-40, 1e-10, 0.01, 1.1, 2.7, np.pi - 1e-9], 2e-11, kind, nu, mu, angle=True)


@pytest.mark.parametrize("kind", [P, Q])
@pytest.mark.parametrize(("nu", "mu"), FERRERS_ORDERS)
def test_normalized_ferrers_exists_where_its_factor_is_real(kind, nu, mu):
    if (nu + 0.5) * mpmath.rgamma(nu - mu + 1) * mpmath.rgamma(nu + mu + 1) > 0:
        check_points([-0.99, -0.4, 0.05, 0.8], 1e-12, kind, nu, mu, normalized=True)
    else:
        with pytest.raises(ValueError, match="normalized"):
            special_function(kind, nu, mu, normalized=True)


@pytest.mark.parametrize("kind", [P, Q])
def test_ferrers_at_the_very_ends_of_the_angle(kind):
    function = special_function(kind, 7.4, 0.25, angle=True)
    for angle in (SMALLEST, 1e-300, np.pi):
        check_point(function, angle, reference(kind, 7.4, angle, 0.25, angle=True), 1e-12)


def test_plain_ferrers_overflows_only_where_the_function_does():
    check_points([0, 0.5, 0.99, 0.9995, 0.99999, 1 - 1e-9, -0.7], 1e-11, P, 400, 200)
    check_points([0.5, 0.999], 1e-11, Q, 400, -200)
    assert special_function(P, 401, 200)(0.0) == 0


@pytest.mark.parametrize("record", HIGH_ORDERS, ids=lambda r: f"{r['kind']}-{r['order']}-{r['mu']}-{r['z']:.9g}")
def test_high_orders(record):
    kind, order, z = record["kind"], record["order"], record["z"]
    function = special_function(kind, order, record["mu"], kind in (P, Q), record["angle"])
    with mpmath.workdps(25):
        exact = mpmath.mpc(record["value"])
    wave = function.wave([z])
    # Rounding of the phase, and for the Ferrers functions of the argument, sets the floor.
    floor = 0 if wave is None else abs(wave.phase[0])
    if kind in (P, Q):
        floor += order
    check_point(function, z, exact, 1e-12 + 10 * EPS * floor)


@pytest.mark.parametrize("order", [2e7 + 1, MAX_ORDER])
def test_high_orders_keep_their_accuracy_near_the_centre_and_the_ends(order):
    for kind, mu, normalized, angle, z in (
        (HERMITE, 0, False, False, 20 / math.sqrt(order)),
        (BESSEL_J, 0, False, False, order**2),
        (P, 0, False, True, 30 / order),
        (P, -2.5, True, True, 1 / order),
        (Q, 0.25, False, True, 10 / order),
    ):
        function = special_function(kind, order, mu, normalized, angle)
        check_point(function, z, reference(kind, order, z, mu, normalized, angle), 1e-12)


@pytest.mark.parametrize(
    ("kind", "order", "mu", "z", "limit"),
    [
        (BESSEL_J, 0, 0, 0, 1),
        (BESSEL_J, 1e-300, 0, 0, 0),
        (BESSEL_J, 1000, 0, 0, 0),
        (BESSEL_J, -2, 0, 0, 0),
        (BESSEL_J, -0.5, 0, 0, np.inf),
        (BESSEL_J, -1.5, 0, 0, -np.inf),
        (BESSEL_J, 3, 0, -np.inf, 0),
        (BESSEL_Y, 0, 0, 0, -np.inf),
        (BESSEL_Y, -0.5, 0, 0, 0),
        (HANKEL_1, 0, 0, 0, complex(1, -np.inf)),
        (SPHERICAL_J, 0, 0, 0, 1),
        (SPHERICAL_J, 3, 0, 0, 0),
        (SPHERICAL_Y, 0, 0, 0, -np.inf),
        (AIRY_AI, 0, 0, np.inf, 0),
        (AIRY_BI, 0, 0, np.inf, np.inf),
        (AIRY_BI, 0, 0, -np.inf, 0),
        (HERMITE, 5, 0, 0, 0),
        (HERMITE, 5, 0, -np.inf, 0),
        (P, 1e7 + 0.3, 0, 1, 1),
        (P, 7, 0, -1, -1),
        (P, 0.5, 0, -1, -np.inf),
        (P, 7, 2, -1, 0),
        (P, 7, 0.5, 1, np.inf),
        (P, 2, 3, 0.3, 0),
        (Q, 3, 0, 1, np.inf),
        (Q, 3, 0.5, 1, 0),
    ],
)
def test_limits(kind, order, mu, z, limit):
    assert special_function(kind, order, mu)(z) == limit


@pytest.mark.parametrize(("kind", "order", "mu"), [(BESSEL_J, 1, 0), (HERMITE, 31, 0), (P, 41, 0), (Q, 12, 4)])
def test_odd_functions_keep_relative_accuracy_at_zero(kind, order, mu):
    value, error = special_function(kind, order, mu).with_errors(-1e-100)
    assert abs(value.item() - reference(kind, order, -1e-100, mu)) <= error <= 1e-13 * abs(value)


WAVES = [
    ((BESSEL_J, 0), 0.5, 20),
    ((BESSEL_J, 3), -50, -10),
    ((BESSEL_J, 3), -900, -31),
    ((HANKEL_2, -2.3), 40, 1e3),
    ((SPHERICAL_Y, 40), 50, 200),
    ((AIRY_AI, 0), -40, -2),
    ((HERMITE, 201), -9, 15),
    ((HERMITE, 201), 6, 19),
    ((HERMITE, 201), -19, -6),
    ((P, 60.5, 3.2), -0.9, 0.2),
    ((P, 60.5, 3.2), -0.99, -0.5),
    ((Q, 60.5, 3.2, True, True), 0.1, 1.2),
    ((Q, 60.5, 3.2, True, True), 1.2, 3.0),
]


@pytest.mark.parametrize(("definition", "a", "b"), WAVES)
def test_wave_over_a_panel(definition, a, b):
    function = special_function(*definition)
    z = np.random.default_rng(0).uniform(a, b, 30)
    wave = function.wave(z)
    values, errors = function.with_errors(z)
    size = wave.amplitude * (abs(wave.plus) + abs(wave.minus))
    for index, point in enumerate(z):
        allowed = errors[index] + size[index] * (wave.phase_error + wave.amplitude_error)
        assert abs(rebuilt(wave, point, index) - values[index]) <= allowed
    assert wave.minus == np.conj(wave.plus) if function.is_real else wave.plus * wave.minus == 0

    step = 1e-7 * (b - a)
    difference = (function.wave(z + step).phase - function.wave(z - step).phase) / (2 * step)
    np.testing.assert_allclose(wave.phase_rate, difference, rtol=1e-6)

    for index, point in enumerate(z):
        other = function.wave([z.max(), point, z.min()])
        assert other.origin == wave.origin
        assert (other.phase[1], other.amplitude[1]) == (wave.phase[index], wave.amplitude[index])


@pytest.mark.parametrize("definition", [(BESSEL_J, 0), (BESSEL_Y, 1e6), (AIRY_BI, 0), (HERMITE, 9), (P, 50, 10)])
def test_wave_stops_at_each_turning_point(definition):
    function = special_function(*definition)
    for point, width in zip(*function.turning_points(), strict=True):
        before, after = function.wave([point - width / 100]), function.wave([point + width / 100])
        assert (before is None) != (after is None)
        assert function.wave([point - width / 100, point + width / 100]) is None
        assert function.wave([point]).phase[0] == pytest.approx(1, abs=1e-9)


def test_wave_does_not_span_two_regions():
    assert special_function(BESSEL_J, 2).wave([-50, 50]) is None
    assert special_function(BESSEL_J, 2).wave([50, np.nan]) is None


@pytest.mark.parametrize("z", [1e12, 1e100, 1e300])
def test_bessel_remainder_keeps_relative_accuracy(z):
    wave = special_function(BESSEL_J, 3).wave([z])
    assert wave.slope == 1
    assert wave.phase[0] == pytest.approx((4 * 3**2 - 1) / (8 * z), rel=4 * EPS, abs=0)


@pytest.mark.parametrize(
    ("kind", "order"), [(BESSEL_J, 0), (BESSEL_Y, -1.3), (HANKEL_1, 40), (SPHERICAL_J, 0), (SPHERICAL_Y, 5)]
)
def test_hankel_series(kind, order):
    function = special_function(kind, order)
    available, start, power, coefficients = _kernel.special_hankel_series(function.address)
    assert available
    assert start <= max(30, order**2)
    for z in start * np.array([1, 1.3, 50]):
        outgoing, incoming = np.polynomial.polynomial.polyval(1 / z, coefficients)
        value = (np.exp(1j * z) * outgoing + np.exp(-1j * z) * incoming) / z**power
        assert abs(value - reference(kind, order, z)) <= 8 * EPS / z**power


def test_hankel_series_is_for_the_bessel_family_only():
    function = special_function(AIRY_AI, 0)
    assert not _kernel.special_hankel_series(function.address)[0]


orders = st.one_of(st.floats(-60, 60, width=32), st.integers(-120, 120).map(lambda twice: twice / 2))


@seeded
@given(st.sampled_from([BESSEL_J, BESSEL_Y, HANKEL_1]), orders, st.floats(-12, 4))
def test_random_bessel(kind, nu, exponent):
    z = 10**exponent
    check_point(special_function(kind, nu), z, reference(kind, nu, z))


@seeded
@given(st.sampled_from([P, Q]), orders, orders, st.floats(-0.999, 0.999).filter(lambda x: abs(x) > 1e-9))
def test_random_ferrers(kind, nu, mu, x):
    assume(kind == P or nu + mu > -1 or nu + mu != round(nu + mu))
    check_point(special_function(kind, nu, mu), x, reference(kind, nu, x, mu))


@seeded
@given(st.sampled_from([BESSEL_Y, HANKEL_2, P, Q]), st.floats(-0.49, MAX_ORDER), st.floats(0, 1), st.floats(0, 1))
def test_every_order_builds_and_gives_no_nan(kind, nu, share, z):
    function = special_function(kind, nu, share * abs(nu))
    values, errors = function.with_errors([z, z * min(function.upper, 3 * abs(nu))])
    assert not np.isnan(values).any()
    assert not np.isnan(errors).any()


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        ((BESSEL_J, np.nan), "nu must be finite"),
        ((BESSEL_Y, 1.5 * MAX_ORDER), "nu must be finite and at most 1e"),
        ((SPHERICAL_J, 1.5), "n must be an integer"),
        ((HERMITE, -1.0), "n must not be negative"),
        ((P, 1.0, np.inf), "mu must be finite"),
        ((Q, -3.5, 0.5), "nu=-3.5, mu=0.5"),
        ((P, 2.0, 3.0, True), "normalized"),
        ((99, 0.0), "kind 99"),
    ],
)
def test_invalid_orders(definition, message):
    for refuse in (check_order, special_function):
        with pytest.raises(ValueError, match=message):
            refuse(*definition)


def test_orders_are_checked_as_arrays():
    check_order(Q, np.arange(4)[:, None], [0, 0.5])
    check_order(HERMITE, [])
    with pytest.raises(ValueError, match=r"2\.5"):
        check_order(HERMITE, [[1, 2], [2.5, 3]])
    with pytest.raises(TypeError, match="nu must be real"):
        check_order(BESSEL_J, 1j)


@pytest.mark.parametrize(
    ("definition", "z"), [((BESSEL_J, 0.5), -1.0), ((BESSEL_Y, 1), -1.0), ((P, 2), 1.5), ((P, 2, 0, False, True), 3.2)]
)
def test_arguments_outside_the_domain(definition, z):
    function = special_function(*definition)
    with pytest.raises(ValueError, match=f"argument {z}"):
        function([0.5, z])
    values, _ = _kernel.special_whole(function.address, [0.5, z])
    assert values[0] == function(0.5)
    assert np.isnan(values[1])


def test_shapes_and_types():
    function = special_function(BESSEL_J, 2)
    z = np.arange(120).reshape(4, 30).T
    assert function(z).dtype == float
    np.testing.assert_array_equal(function(z), np.vectorize(function)(z))
    assert function(np.empty((0, 3))).shape == (0, 3)
    assert np.isnan(function(np.nan))
    assert special_function(HANKEL_1, 2)(1.0).dtype == complex
    with pytest.raises(TypeError, match="argument must be real"):
        function(1j)
    with pytest.raises(TypeError, match="pickled"):
        pickle.dumps(function)


def test_cache_is_bounded_and_spares_functions_in_use():
    held = special_function(BESSEL_J, 0.125)
    assert special_function(BESSEL_J, 0.125) is held
    dropped = weakref.ref(special_function(BESSEL_J, 0.375))
    for n in range(CACHE_SIZE):
        special_function(HERMITE, 5000 + n)
    assert dropped() is None
    check_point(held, 5.0, reference(BESSEL_J, 0.125, 5.0))


def test_threads_agree():
    z = np.linspace(0.1, 900, 500)
    nus = np.tile(np.linspace(0.01, 700, 40), 4)
    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(lambda nu: special_function(BESSEL_Y, nu)(z), nus))
    for nu, values in zip(nus, threaded, strict=True):
        np.testing.assert_array_equal(values, special_function(BESSEL_Y, nu)(z))
    for nu, values in zip(nus[:40:8], threaded[:40:8], strict=True):
        assert values[-1] == pytest.approx(float(reference(BESSEL_Y, nu, 900.0).real), abs=1e-13)
