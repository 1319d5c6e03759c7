"""Integrals on which an error estimate is easily too small. Each stands for one way of being fooled."""

import math
import warnings

import mpmath as mp
import numpy as np
import pytest

import levinpy as lp

HEIGHTS = np.array([-0.32716618946742493, -0.4368057858977274, 1.9547279282453314])
STEPS = [-58.174739726117025, -56.39260779318528, -51.74953101253712, 11.663706504090682]
TINY = 2.0**-60


def wave(z, a, b):
    return (mp.exp(z * b) - mp.exp(z * a)) / z


def power(p, a, b):
    return (mp.mpf(b) ** (mp.mpf(p) + 1) - mp.mpf(a) ** (mp.mpf(p) + 1)) / (mp.mpf(p) + 1)


def kinked_phase(k, change, c, a, b):
    return wave(1j * mp.mpf(k), a, c) + mp.expj(mp.mpf(k) * c) * wave(1j * (1 + mp.mpf(change)) * k, 0, mp.mpf(b) - c)


def power_tail(p, k, start):
    return mp.mpf(start) ** (mp.mpf(p) + 1) * mp.expint(-mp.mpf(p), -1j * mp.mpf(k) * start)


def inner_power(p, k, c, a, b):
    def side(length, k):
        return length ** (p + 1) / (p + 1) * mp.hyp1f1(p + 1, p + 2, 1j * k * length)

    return mp.expj(mp.mpf(k) * c) * (side(mp.mpf(b) - c, k) + side(mp.mpf(c) - a, -k))


CASES = {
    "an odd function that is 0 at every node of the first panel": (
        (1, lp.hermite_function(17, scale=262144.0) ** 2, -np.inf, np.inf, {}),
        lambda: mp.mpf(1) / 262144,
    ),
    "f vanishes at the one node where w does not": (
        (lambda x: x, lp.airy_ai(scale=1e4), 0, 1, {}),
        lambda: -mp.airyai(0, derivative=1) / 10**8,
    ),
    "one factor of w vanishes at the one node where the other does not": (
        (1, lp.airy_ai(scale=1e4) * lp.sin(scale=1e-9), 0, 1, {}),
        lambda: -mp.airyai(0, derivative=1) / 10**8 * 1e-9,
    ),
    "a weak power that rules only in the deepest cells": (
        (lambda x: x**-0.328552 + 2.85522e-8 * x**-0.877571, None, 0, 0.517694, {"rtol": 4e-9}),
        lambda: power(-0.328552, 0, 0.517694) + 2.85522e-8 * power(-0.877571, 0, 0.517694),
    ),
    "a tail that goes on past the last probe": (
        (lambda x: (2.0**48 / x) ** 2, lp.sin(scale=2.0**-49) ** 2, 0, np.inf, {}),
        lambda: mp.pi * 2**46,
    ),
    "a step before a steep fall, which is not noise": (
        (lambda x: np.exp(-x) * (1 + (x > 0.5)), lp.cos(scale=1000), 0, np.inf, {}),
        lambda: ((1 + mp.exp(mp.mpc(-1, 1000) / 2)) / mp.mpc(1, -1000)).real,
    ),
    "a swelling ripple before a cut-off, which is not noise": (
        (lambda x: np.where(x < 9, 1 + np.cos(13 * x) * np.exp(2 * x - 20), 0), lp.sin(scale=346), 0, np.inf, {}),
        lambda: (wave(346j, 0, 9) + (wave(2 + 333j, 0, 9) + wave(2 + 359j, 0, 9)) * mp.exp(-20) / 2).imag,
    ),
    "a small step where w vanishes": (
        (lambda x: np.exp(-x) * (1 + 1.5e-4 * (x > 0.01)), lp.sin(scale=0.01), 0, np.inf, {}),
        lambda: ((1 + 1.5e-4 * mp.exp(mp.mpc(-1, 0.01) * 0.01)) / mp.mpc(1, -0.01)).imag,
    ),
    "a jump beside a singular end, which is not a pole": (
        (lambda x: (x - 1) ** -0.7 * (1 + (x > 1.000000002)), None, 1, 2, {}),
        lambda: power(-0.7, 0, 1) + power(-0.7, mp.mpf(1.000000002) - 1, 1),
    ),
    "a term that cancels to nothing beside a larger one": (
        (lambda x: x**-0.5 + (1 - np.cos(x)) / x**2, None, 0, 1, {}),
        lambda: mp.si(1) + mp.cos(1) + 1,
    ),
    "a faint cut-off far out, which is not noise": (
        (lambda x: x**-1.29601 * (x < 9190750), lp.expi(scale=-0.417079), 1, np.inf, {}),
        lambda: power_tail(-1.29601, -0.417079, 1) - power_tail(-1.29601, -0.417079, 9190750),
    ),
    "a Gaussian whose foot is rough with rounding": (
        (lambda x: np.exp(-((x - 5.09872127546399) ** 2) / 2), None, -np.inf, np.inf, {}),
        lambda: mp.sqrt(2 * mp.pi),
    ),
    "a slight kink in the phase, halfway between two nodes": (
        (1, lp.expi(lambda x: x - 6.40744e-8 * np.maximum(x - 2.45313312, 0), scale=110005), -0.592482, 2.85803, {}),
        lambda: kinked_phase(110005, -6.40744e-8, 2.45313312, -0.592482, 2.85803),
    ),
    "a jump next to a panel's edge, which is not a pole": (
        (lambda x: HEIGHTS[np.searchsorted(STEPS[1:3], x)], lp.expi(scale=-193893.5), STEPS[0], STEPS[3], {}),
        lambda: sum(HEIGHTS[i] * wave(mp.mpc(0, -193893.5), STEPS[i], STEPS[i + 1]) for i in range(3)),
    ),
    "an undeclared singularity inside a product": (
        (lambda x: np.abs(x - 0.0365943) ** -0.75, lp.cos(lambda x: 16.6452 * x), 0, 1, {}),
        lambda: inner_power(mp.mpf(-0.75), 16.6452, 0.0365943, 0, 1).real,
    ),
    "a bump on a half line in very small units": (
        (lambda x: np.exp(-x / TINY) + np.exp(-(((x / TINY - 1e-6) / 4e-8) ** 2)), None, 0, np.inf, {}),
        lambda: TINY * (1 + 4e-8 * mp.sqrt(mp.pi)),
    ),
    "an odd singularity that is NaN on one double": (
        (lambda x: np.sign(x - 0.288) * np.abs(x - 0.288) ** -0.33, None, 0, 1, {}),
        lambda: power(-0.33, 0, 1 - mp.mpf(0.288)) - power(-0.33, 0, 0.288),
    ),
    "a singularity on one side only": (
        (lambda x: np.where(x > 0.786, np.abs(x - 0.786) ** -0.25, 0), None, 0, 1, {}),
        lambda: power(-0.25, 0, 1 - mp.mpf(0.786)),
    ),
    "a faint singularity under a loose tolerance": (
        (lambda x: 1 + 1.11e-6 * np.abs(x - 0.28) ** -0.76, None, 0, 1, {"rtol": 1e-6}),
        lambda: 1 + 1.11e-6 * (power(-0.76, 0, 0.28) + power(-0.76, 0, 1 - mp.mpf(0.28))),
    ),
    "an algebraic tail that cancels to steps and then to 0": (
        (lambda x: x * x * (1 - np.exp(-(x**-4))), None, 0, np.inf, {}),
        lambda: mp.gamma(0.25) / 3,
    ),
    "scalar code that divides by 0 next to a limit": (
        (lambda x: 1 / math.sqrt(math.cos(x) - math.cos(0.1)), None, 0, 0.1, {}),
        lambda: mp.sqrt(2) * mp.ellipk(mp.sin(mp.mpf(0.1) / 2) ** 2),
    ),
    "a steep edge whose foot overflows harmlessly": (
        (lambda x: 1 / (1 + np.exp((x - 1) / 1e-6)), None, 0, np.inf, {}),
        lambda: mp.mpf(1),
    ),
    "a steep power whose mass underflows against its own peak": (
        (lambda x: x**-14.0, lp.besselj(20, scale=1e-3), 0, np.inf, {}),
        lambda: mp.mpf(2) ** -14 * mp.mpf(1e-3) ** 13 * mp.gamma(3.5) / mp.gamma(17.5),
    ),
    "1 - J0, which cancels where f is largest": (
        (lambda x: x**-2.9, 1 - lp.besselj(0), 0, np.inf, {}),
        lambda: -(mp.mpf(2) ** -2.9) * mp.gamma((1 - mp.mpf(2.9)) / 2) / mp.gamma((1 + mp.mpf(2.9)) / 2),
    ),
    "a tail whose noise fades, but more slowly than itself": (
        (lambda x: 1 / x - x / (x * x + 0.01), None, 1, np.inf, {}),
        lambda: mp.log(1 + mp.mpf(0.01)) / 2,
    ),
    "a frequency so high that the first cells all oscillate": (
        (lambda x: x**-1.5, lp.sin(lambda x: 8e24 * x), 0, np.inf, {"atol": 1e5}),
        lambda: mp.sqrt(2 * mp.pi * 8e24),
    ),
    "masses that rise and fall on their way down": (
        (lambda x: x ** (-1.06209 - 0.157992j), None, 1, np.inf, {}),
        lambda: 1 / (mp.mpc(1.06209, 0.157992) - 1),
    ),
    "mass below the first probes, which only the probe beside 0 touches": (
        (lambda x: 1e48 * x * np.exp(-1e24 * x), None, 0, np.inf, {}),
        lambda: mp.mpf(1),
    ),
    "mass beyond the first probes, and 0/0 at the limit": (
        (lambda x: np.exp(-50 * np.log(x / 2e30) ** 2) / x, None, 0, np.inf, {}),
        lambda: mp.sqrt(mp.pi / 50),
    ),
    "a singular end whose first cells hold only zeros": (
        (lambda x: np.exp(-x / 1e-40) / np.sqrt(x), None, 0, 1, {}),
        lambda: mp.sqrt(mp.pi * 1e-40),
    ),
    "a singular end with mass in the last octave of the first probes": (
        (lambda x: np.exp(-x / 1.2e-23) / np.sqrt(x), None, 0, np.inf, {}),
        lambda: mp.sqrt(mp.pi * 1.2e-23),
    ),
    "an undeclared singularity that blurred nodes could hide": (
        (lambda x: np.abs(x - 0.909) ** -0.9, None, 0, 1, {}),
        lambda: power(-0.9, 0, 0.909) + power(-0.9, 0, 1 - mp.mpf(0.909)),
    ),
    "an undeclared singularity whose neighbour could pass for it": (
        (lambda x: np.abs(x - 0.704) ** -0.5, None, 0, 1, {}),
        lambda: power(-0.5, 0, 0.704) + power(-0.5, 0, 1 - mp.mpf(0.704)),
    ),
    "a singularity at the level of the tolerance": (
        (lambda x: np.exp(-x) * np.abs(x - 26.9) ** -0.75, None, 0, np.inf, {}),
        lambda: mp.exp(-26.9) * (mp.gamma(0.25) + 4 * mp.mpf(26.9) ** 0.25 * mp.hyp1f1(0.25, 1.25, 26.9)),
    ),
    "a faint singularity before a steep fall, which is not noise": (
        (lambda x: np.exp(-x) + 1e-4 * np.where(x < 0.71, np.abs(0.71 - x) ** -0.5, 0), None, 0, np.inf, {}),
        lambda: 1 + 1e-4 * power(-0.5, 0, 0.71),
    ),
    "more logarithms than the extrapolation has modes": (
        (lambda x: x**-0.8 * np.log(x) ** 5, None, 0, 1, {}),
        lambda: -120 / (1 + mp.mpf(-0.8)) ** 6,
    ),
    "a pendulum, whose formula is noisy at the turning point": (
        (lambda x: 1 / np.sqrt(np.cos(x) - np.cos(0.17060284132100906)), None, 0, 0.17060284132100906, {}),
        lambda: mp.sqrt(2) * mp.ellipk(mp.sin(mp.mpf(0.17060284132100906) / 2) ** 2),
    ),
    "a kink of g on the edge of a special function's domain": (
        (1, lp.hankel1(0, lambda x: np.abs(x - 4.7)), -np.inf, np.inf, {}),
        lambda: mp.mpf(2),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_result_is_right(name):
    (f, w, a, b, options), reference = CASES[name]
    result = lp.quad(f, w, a, b, **options)
    with mp.workdps(40):
        exact = reference()
        assert abs(result.integral - exact) <= result.error <= 1e-7 * abs(exact)  # the floor of a jump, at most


def softened(gap, p):
    return mp.quad(lambda u: 2 * (u * u + gap) ** p, [0, *(mp.mpf(10) ** -j for j in range(9, -1, -1))])


def sinc_power(n):
    terms = ((-1) ** j * math.comb(n, j) * (n - 2 * j) ** (n - 1) for j in range(n // 2 + 1))
    return mp.pi * sum(terms) / (2**n * math.factorial(n - 1))


def legendre_moment(s, nu):
    return 2 ** (s + 1) * mp.gamma(s + 1) ** 2 / (mp.gamma(s + nu + 2) * mp.gamma(s - nu + 1))


# These may fail, as the doubles do not hold enough of them.
AT_THE_LIMIT = {
    "a second singularity just past the end": (
        (lambda x: (1 - x) ** -0.5 * (1 - x + 3e-12) ** -0.6, None, 0, 1),
        lambda: softened(3e-12, -0.6),
    ),
    "a singularity a few doubles past the end": (
        (lambda x: (1 - x + 1e-15) ** -0.5, None, 0, 1),
        lambda: power(-0.5, 1e-15, 1 + mp.mpf(1e-15)),
    ),
    "a denominator that overflows while f still matters": (
        (lambda x: np.cosh(0.99 * x) / np.cosh(x), None, 0, np.inf),
        lambda: mp.pi / 2 / mp.cos(mp.pi / 2 * 0.99),
    ),
    "an overflow that leaves zeros for ever": (
        (lambda x: np.cosh(x) ** -0.001, None, 0, np.inf),
        lambda: mp.beta(mp.mpf(0.001) / 2, 0.5) / 2,
    ),
    "a tail that cancels to ever larger noise": (
        (lambda x: x * x * ((x * x + 1) / np.sqrt(x**4 + 2 * x * x) - 1), None, 0, np.inf),
        lambda: mp.sqrt(2) / 3,
    ),
    "NaN in f before the oscillator has risen out of underflow": (
        (lambda x: np.sinh(x) / np.cosh(x), lp.besselj(2000), 0, np.inf),
        lambda: mp.mpf(1),
    ),
    "a step tabulated on neighbouring doubles": (
        (lp.tabulated([0, 1, 1 + 2**-52, 2], [0, 0, 1, 1], degree=1), lp.expi(scale=1e4), 0, 2),
        lambda: wave(mp.mpc(0, 1e4), 1 + mp.mpf(2) ** -53, 2),
    ),
    "an exponential tail that cancels to steps and then to 0": (
        (lambda x: np.log(1 + np.exp(x)) * np.exp(-x / 2), None, -np.inf, np.inf),
        lambda: 2 * mp.pi,
    ),
    "a tail that cancels to 0 at the start of a cell": (
        (lambda x: np.log(1 + np.exp(-x / 1.19)) * np.exp(x / 2.38), None, 0, np.inf),
        lambda: 1.19 * (mp.pi - 2 * mp.log(2)),
    ),
    "a tail that cancels to 0 among sparse probes": (
        (lambda x: np.log(1 + np.exp(-x / 3e4)) * np.exp(x / 6e4), None, 0, np.inf),
        lambda: 3e4 * (mp.pi - 2 * mp.log(2)),
    ),
    "w underflows where f is huge": (
        (lambda x: x**-40.0, lp.sin(scale=0.125) ** 40, 0, np.inf),
        lambda: sinc_power(40) / mp.mpf(8) ** 39,
    ),
    "a faint logarithm under a strong power": (
        (lambda x: (1 + x) ** -0.95, lp.legendre_p(28.000003), -1, 1),
        lambda: legendre_moment(mp.mpf(-0.95), mp.mpf(28.000003)),
    ),
    "two strong powers that are nearly equal": (
        (lambda x: (x - 1) ** -0.9724 - 4.714e-7 * (x - 1) ** -0.9695, None, 1, 2),
        lambda: power(-0.9724, 0, 1) - 4.714e-7 * power(-0.9695, 0, 1),
    ),
}


@pytest.mark.parametrize("name", AT_THE_LIMIT)
def test_the_error_covers_the_truth(name):
    arguments, reference = AT_THE_LIMIT[name]
    with warnings.catch_warnings(record=True) as caught, mp.workdps(40):
        warnings.simplefilter("always")
        result = lp.quad(*arguments)
        assert abs(result.integral - reference()) <= result.error
    assert len(caught) == (0 if result.success else 1)


def test_terms_that_cancel_to_nothing_but_rounding_fail():
    with pytest.warns(lp.LevinWarning):
        assert not lp.quad(lambda x: np.exp(-x), lp.hankel1(5) + lp.hankel2(5), 0, np.inf).success


def test_a_forecast_with_hardly_a_digit_fails():
    with pytest.warns(lp.LevinWarning, match="near x = -1"):
        result = lp.quad(lambda x: (1 + x) ** -0.8599479510657253, lp.legendre_p(19.13997703122945), -1, 1)
    assert abs(result.integral - legendre_moment(mp.mpf(-0.8599479510657253), mp.mpf(19.13997703122945))) < result.error


def test_a_forecast_with_no_bound_fails():
    def f(x):
        return np.exp(x) * (1 - x) ** -0.8447275588934394 + 0.009598713310098789 * (1 - x) ** -0.9838793910889656

    with pytest.warns(lp.LevinWarning):
        result = lp.quad(f, None, 0, 1)
    assert result.status == lp.Status.SLOW_CONVERGENCE


def test_each_component_is_searched_for():
    result = lp.quad(lambda x: [np.exp(-x), 1e48 * x * np.exp(-1e24 * x)], None, 0, np.inf)
    assert np.all(np.abs(result.integral - 1) <= result.error)
    assert np.all(result.error < 1e-11)


def test_a_zero_in_the_last_cells_is_not_called_divergence():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lp.LevinWarning)
        for nu in (0.037, 0.04):
            result = lp.quad(1, lp.legendre_p(nu) ** 2, -1, 1)
            exact = (1 - 2 * mp.sinpi(nu) ** 2 * mp.psi(1, nu + 1) / mp.pi**2) / (nu + 0.5)
            assert result.status in (lp.Status.SUCCESS, lp.Status.SLOW_CONVERGENCE)
            assert abs(result.integral - exact) < 1e-10


def test_a_last_cell_whose_edge_is_rounded_is_laid_once():
    unit, pole, sizes = 1836.00277396406, 3485.5484250254694, []

    def f(x):
        sizes.append(x.size)
        assert len(sizes) < 200
        spike = np.abs((x - pole) / unit) ** -0.801772085160016 * (x < 4 * unit)
        return np.exp(-x / unit) * np.cos(1.5 * x / unit) + 0.00015143187956490818 * spike

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lp.LevinWarning)
        result = lp.quad(f, None, 0, np.inf)
    sides = power(-0.801772085160016, 0, mp.mpf(pole) / unit) + power(-0.801772085160016, 0, 4 - mp.mpf(pole) / unit)
    assert abs(result.integral - unit * (1 / mp.mpf(3.25) + 0.00015143187956490818 * sides)) <= result.error


def test_an_overflow_fails_only_its_own_element():
    with pytest.warns(lp.LevinWarning, match="overflows"):
        result = lp.quad(lambda x, p: np.cosh(x) ** -p, None, 0, np.inf, args=(np.array([1, 0.001, 2]),))
    assert result.success.tolist() == [True, False, True]


DIVERGENT = {
    "a pole inside a product": (lambda x: 1 / (x - 2.04583), lp.cos(lambda x: 5 * (x - 2.04583)), 1.5, 2.4, {}),
    "a pole that is finite at every double": (lambda x: 1 / np.abs(np.cos(x)), None, 0, np.pi, {}),
    "a pole on one side only": (lambda x: np.where(x > 0.373, 1 / (x - 0.373), 0), None, 0, 1, {}),
    "a pole in a range of 64 doubles": (lambda x: 1 / (x - 1e14), None, 1e14, 1e14 + 1, {}),
    "a faint inner pole": (lambda x: np.exp(x) + 4.86e-6 / np.abs(x - 0.865), None, 0, 1, {"rtol": 1e-3}),
    "a faint pole at 0": (lambda x: x**-0.81 + 3.5e-9 / x, None, 0, 1, {"rtol": 1e-6}),
    "a faint pole at 1": (lambda x: (1 - x) ** -0.76 + 1.11e-6 / (1 - x), None, 0, 1, {"rtol": 1e-3}),
    "masses that level off in the last cells": (lambda x: np.exp(x) + 1e-10 / (1 - x), None, 0, 1, {}),
    "a faint pole with a finite part": (lambda x: (1 - x) ** -0.32 + 1.5e-7 * (1 - x) ** -1.01, None, 0, 1, {}),
    "a pole fainter than the rounding of x": (lambda x: (1 - x) ** -0.5 + 1e-12 / (1 - x), None, 0, 1, {}),
    "a faint pole before a steep fall": (
        lambda x: np.exp(-x) + 7e-8 * np.where(x < 0.6, (0.6 - x) ** -2, 0),
        *(None, 0, np.inf, {}),
    ),
    "a faint 1/x": (lambda x: 1 / (1 + (x / 2**38) ** 2) + 4e-8 / (1 + x / 2**38), None, 0, np.inf, {"rtol": 1e-5}),
    "a constant under a slow power": (lambda x: 0.01 + x**-0.01, lp.cos(), 2, np.inf, {}),
    "1/x until it overflows": (lambda x: 1 / np.log(1 + np.exp(x)), None, 0, np.inf, {}),
    "1/x until it cancels": (lambda x: x * x * (1 - np.exp(-(x**-3))), None, 0, np.inf, {"rtol": 1e-4}),
    "1/x until it cancels steeply": (lambda x: x**5 * np.log(1 + (x / 1.03) ** -6.0), None, 0, np.inf, {}),
    "1 until it cancels": (lambda x: np.log(1 + np.exp(-x)) * np.exp(x), None, 0, np.inf, {"rtol": 1e-2}),
    "a constant that cancels to 0, under a cosine": (lambda x: x * (np.hypot(x, 1) - x), lp.cos(), 0, np.inf, {}),
    "exponential growth has no Abel value": (1, lambda x: x - 0.01j * x, 0, np.inf, {"regularize": True}),
}


@pytest.mark.parametrize("name", DIVERGENT)
def test_a_hidden_divergence_fails(name):
    f, w, a, b, options = DIVERGENT[name]
    with pytest.warns(lp.LevinWarning):
        result = lp.quad(f, w, a, b, **options)
    assert not result.success
    assert result.error == np.inf
