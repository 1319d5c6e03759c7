"""The user's own equation y'' + q y = 0, against solutions known in closed form."""

import itertools
import pickle

import numpy as np
import pytest
from flint import acb, arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st

from levinpy._oscillators.equation import solve_equation

# Enough to carry a solution through the deepest barrier here and back.
BITS = 2500


@pytest.fixture(autouse=True)
def _precision():
    with ctx.workprec(BITS):
        yield


def linear(constant, slope):
    """u, u', v, v' for q = constant + slope x."""

    def basis(x):
        c, s = arb(constant), arb(slope)
        if slope:
            scale = -abs(s).root(3) * s.sgn()
            ai, dai, bi, dbi = (scale * (x + c / s)).airy()
            return ai, scale * dai, bi, scale * dbi
        k = abs(c).sqrt()
        if constant > 0:
            return (k * x).sin(), k * (k * x).cos(), (k * x).cos(), -k * (k * x).sin()
        if constant < 0:
            return (k * x).exp(), k * (k * x).exp(), (-k * x).exp(), -k * (-k * x).exp()
        return arb(1), arb(0), x, arb(1)

    return basis


def parabolic(constant, curvature):
    """The even and odd solutions for q = constant + curvature x**2, by Kummer's function."""

    def basis(x):
        k = acb(-curvature).sqrt()
        parts = []
        for a, b in ((0.25 - constant / (4 * k), 0.5), (0.75 - constant / (4 * k), 1.5)):
            kummer, rate = (k * x * x).hypgeom_1f1(a, b), a / b * (k * x * x).hypgeom_1f1(a + 1, b + 1)
            parts += [((-k * x * x / 2).exp() * part).real for part in (kummer, k * x * (2 * rate - kummer))]
        return parts[0], parts[1], x * parts[2], parts[2] + x * parts[3]

    return basis


def euler(constant):
    """For q = constant / x**2."""

    def basis(x):
        power = acb(0.5, (arb(constant) - 0.25).sqrt())
        y = acb(x) ** power
        return y.real, (power * y / x).real, y.imag, (power * y / x).imag

    return basis


def carry(basis, x0, state, x):
    u, du, v, dv = basis(arb(x0))
    a, b = (state[0] * dv - state[1] * v) / (u * dv - du * v), (u * state[1] - du * state[0]) / (u * dv - du * v)
    u, du, v, dv = basis(arb(x))
    return a * u + b * v, a * du + b * dv


def exact_solution(bases, joints, x0, y0, dy0):
    """y for a q with one basis on each side of each joint."""

    def y(x):
        path = [x0, *sorted((t for t in joints if min(x, x0) < t < max(x, x0)), reverse=bool(x < x0)), x]
        state = arb(y0), arb(dy0)
        for start, end in itertools.pairwise(path):
            state = carry(bases[np.searchsorted(joints, (start + end) / 2)], start, state, end)
        return state[0]

    return y


def check(solution, exact, tolerance, points=None):
    """The error bounds hold, and are within the tolerance of the solution's local size."""
    if points is None:
        points = [*np.linspace(solution.lower, solution.upper, 9), *solution.turning_points()[0]]
    for x in map(float, points):
        value, error = map(float, solution.with_errors(x))
        y = exact(x)
        assert abs(y - value) <= error, x
        size = abs(value)
        wave = solution.wave([x])
        if wave is not None:
            size = 2 * wave.amplitude[0] * abs(wave.plus)
            rebuilt = 2 * wave.amplitude[0] * (acb(wave.plus) * acb(0, wave.phase[0]).exp()).real
            assert abs(y - rebuilt) <= size * (wave.phase_error + wave.amplitude_error), x
        assert tolerance is None or error <= tolerance * size, x


def check_equation(q, basis, a, b, x0, tolerance, y0=1.0, dy0=0.4):
    solution = solve_equation(q, a, b, x0, y0, dy0)
    check(solution, exact_solution([basis], [], x0, y0, dy0), tolerance)
    return solution


@pytest.mark.parametrize("q", [0, 1e-6, 1, 400, 1e4, 1e14, -1, -900, -3e5])
@pytest.mark.parametrize("x0", [0, 0.3, 1])
def test_constant(q, x0):
    check_equation(lambda x: q, linear(q, 0), 0, 1, x0, 1e-13 + 1e-14 * abs(q) ** 0.5)


@pytest.mark.parametrize("x0", [-100, -1, 0, 4, 40])
def test_one_turning_point(x0):
    check_equation(np.negative, linear(0, -1), -100, 40, x0, 1e-11)


@pytest.mark.parametrize(("energy", "x0"), [(0.2, 0), (7.5, -12), (7.5, 1), (90, 0), (90, 11)])
def test_well(energy, x0):
    check_equation(lambda x: energy - x * x, parabolic(energy, -1), -12, 12, x0, 1e-11)


@pytest.mark.parametrize("height", [-8, -0.2, 0, 0.3, 2, 40])
def test_barrier_between_two_stretches_of_waves(height):
    check_equation(lambda x: x * x - height, parabolic(-height, 1), -25, 25, -20, 1e-10)


@pytest.mark.parametrize(("constant", "tolerance"), [(9, 1e-12), (1e12, 1e-7)])
def test_q_over_many_decades(constant, tolerance):
    solution = solve_equation(lambda x: constant / x**2, 1e-8, 1e4, 1, 1, 0)
    check(solution, exact_solution([euler(constant)], [], 1, 1, 0), tolerance, np.geomspace(1e-8, 1e4, 9))


def test_scaling_x_and_y_costs_no_accuracy():
    check_equation(lambda x: 1e58 * x, linear(0, 1e58), -1e-18, 1e-18, 0, 1e-11, y0=1e-200, dy0=0)


def test_accuracy_near_x0_does_not_depend_on_the_length_of_the_interval():
    solution = solve_equation(lambda x: 1e16 * (2 + x), -1, 1, 0, 0, 1)
    check(solution, exact_solution([linear(2e16, 1e16)], [], 0, 0, 1), 1e-13, [-3e-8, 1e-9, 5e-8])


def test_recessive_solution_from_the_evanescent_side_is_accurate():
    ai, dai, _, _ = map(float, arb(30).airy())
    solution = solve_equation(np.negative, -30, 30, 30, ai, dai)
    check(solution, lambda x: arb(x).airy_ai(), 1e-11)


def test_recessive_solution_from_the_oscillatory_side_admits_its_error():
    ai, dai, _, _ = map(float, arb(-5).airy())
    solution = solve_equation(np.negative, -30, 30, -5, ai, dai)
    check(solution, exact_solution([linear(0, -1)], [], -5, ai, dai), None)
    value, error = solution.with_errors(20.0)
    assert error > abs(value)


def test_overflow_gives_infinity():
    values = solve_equation(lambda x: -1e8, -1, 1, 0, 0, 1)([-1, 0.07, 1])
    assert values.tolist() == [-np.inf, pytest.approx(np.sinh(700) / 1e4, rel=1e-11), np.inf]


def test_zero_initial_values():
    assert not solve_equation(np.negative, -50, 500, 0, 0, 0)([-50, 1, 500]).any()


def check_broken_line(joints, constants, slopes, x0, tolerance):
    def q(x):
        piece = np.searchsorted(joints, x)
        return np.array(constants)[piece] + np.array(slopes)[piece] * x

    bases = [linear(*line) for line in zip(constants, slopes, strict=True)]
    solution = solve_equation(q, -1, 1, x0, 1, 0.4)
    check(solution, exact_solution(bases, joints, x0, 1, 0.4), tolerance, [-1, -0.6, -0.1, 0.2, 0.7, 1])


@pytest.mark.parametrize(
    ("joints", "constants", "slopes", "tolerance"),
    [
        ([0.3], [1e10, 9e10], [0, 0], 1e-8),
        ([0.0], [1e6, 1e6], [-5e5, 5e5], 1e-10),
        ([0.0], [-1e4, -1e4], [5e3, -5e3], 1e-11),
        ([-0.5, -0.3, 0.1, 0.4], [1e5, -1e3, 2e5, -4e3, 5e4], [0] * 5, 1e-9),
    ],
    ids=["jump", "kink", "kink in a barrier", "three wells"],
)
def test_q_that_is_not_smooth(joints, constants, slopes, tolerance):
    check_broken_line(joints, constants, slopes, -1, tolerance)


lines = st.lists(st.integers(-20, 60), min_size=3, max_size=3)


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(lines, lines, st.sampled_from([0.1, 30, 2000]), st.floats(-1, 1))
def test_random_broken_lines(constants, slopes, scale, x0):
    check_broken_line([-0.37, 0.5], [scale * c for c in constants], [scale * s for s in slopes], x0, None)


def test_narrow_feature_is_found():
    joints = [5.0, 5.15]
    solution = solve_equation(lambda x: np.where((x > 5) & (x < 5.15), 50.0, 1.0), 1, 1e6, 1, 1, 0)
    check(solution, exact_solution([linear(1, 0), linear(50, 0), linear(1, 0)], joints, 1, 1, 0), 1e-11, [3, 10])


@pytest.mark.parametrize("noise", [1e-13, 1e-7])
def test_noise_shows_in_the_error(noise):
    random = np.random.default_rng(0)
    check_equation(lambda x: 1e4 * (1 + noise * random.normal(size=x.size)), linear(1e4, 0), 0, 1, 0, 1e5 * noise)


@pytest.mark.parametrize(
    ("q", "a", "b", "x0"), [(np.negative, -200, 3, -4), (lambda x: 300 - x * x, -18, 18, 2), (lambda x: -1, 0, 5, 0)]
)
def test_amplitude_and_phase(q, a, b, x0):
    solution = solve_equation(q, a, b, x0, 0.7, -2)
    x = np.linspace(a, b, 2001)[1:-1]
    amplitude, phase = solution.amplitude(x), solution.phase(x)
    assert np.all(abs(amplitude * np.sin(phase) - solution(x)) <= 1e-11 * amplitude)
    assert abs(solution.phase(x0)) <= np.pi
    assert np.all(np.diff(phase) > 0)
    wronskian = amplitude**2 * (solution.phase(x + 1e-4) - solution.phase(x - 1e-4))
    np.testing.assert_allclose(wronskian, wronskian[1000], rtol=1e-5)


def test_phase_is_the_smooth_one():
    solution = solve_equation(lambda x: 1e6, 0, 1, 0, 0, 3e3)
    np.testing.assert_allclose(solution.phase([0, 0.4, 1]), [0, 400, 1000], atol=1e-11)
    np.testing.assert_allclose(solution.amplitude([[0, 0.4]]), [[3, 3]], rtol=1e-13)


@pytest.mark.parametrize(("a", "b"), [(-15, 10), (8, 17), (-17, -8)])
def test_wave_rate_is_the_derivative_of_the_phase(a, b):
    solution = solve_equation(lambda x: 300 - x * x, -20, 20, 0, 1, 1)
    x = np.linspace(a, b, 24)
    difference = (solution.wave(x + 1e-5).phase - solution.wave(x - 1e-5).phase) / 2e-5
    np.testing.assert_allclose(solution.wave(x).phase_rate, difference, rtol=1e-7)


def test_cost_does_not_grow_with_frequency():
    def samples(scale):
        sizes = []

        def q(x):
            assert (x.dtype, x.ndim) == (np.float64, 1)
            sizes.append(x.size)
            return scale * x

        solve_equation(q, -1, 1, 1, 1, 0)
        return sum(sizes)

    assert samples(1e14) <= 1.5 * samples(1e4)


def test_pickling_rebuilds_the_solution():
    solution = solve_equation(np.negative, -30, 2, 0, 1, 0)
    copy = pickle.loads(pickle.dumps(solution))
    assert copy.address != solution.address
    np.testing.assert_array_equal(copy([-30, -3, 2]), solution([-30, -3, 2]))


@pytest.mark.parametrize(
    ("q", "error", "message"),
    [
        (3.0, TypeError, "q must be callable"),
        (lambda x: 1j * x, TypeError, r"q\(x\) must be real"),
        (lambda x: x[:3], ValueError, "shape"),
        (lambda x: np.where(x > 0.5, np.nan, 1), ValueError, "not finite at x=0.5"),
        (lambda x: np.random.default_rng(0).normal(size=x.size), ValueError, "could not be resolved"),
        (lambda x: 1 / (x - 1 / 3 + 1e-18), ValueError, "could not be resolved near x=0.333"),
        (lambda x: 1 / (abs(x) + 1e-300), ValueError, "could not be resolved"),
        (lambda x: 1e9 * np.sin(2500 * x), ValueError, "shorter interval"),
        (lambda x: {}["mine"], KeyError, "mine"),
    ],
)
def test_bad_q(q, error, message):
    with pytest.raises(error, match=message):
        solve_equation(q, -0.7, 1, 1, 1, 0)


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        ((1, 0, 0, 1, 0), "a must be less than b"),
        ((0, np.inf, 0, 1, 0), "b must be one finite number"),
        ((0, 1, 2, 1, 0), "x0=2.0 is outside"),
        ((0, 1, 0, np.nan, 0), "y0 must be"),
        ((0, 1, 0, 1, [0, 1]), "dy0 must be"),
    ],
)
def test_bad_numbers(numbers, message):
    with pytest.raises(ValueError, match=message):
        solve_equation(np.negative, *numbers)


def test_argument_outside_the_interval():
    solution = solve_equation(np.negative, 0, 1, 0, 1, 0)
    for evaluate in (solution, solution.phase, solution.amplitude):
        with pytest.raises(ValueError, match=r"argument 1\.5"):
            evaluate(1.5)
