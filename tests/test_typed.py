"""Integrands as they stand on paper, with no w or beside one."""

import cmath
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import mpmath as mp
import numpy as np
import pytest
import scipy.special as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from integrals import decay, decay_wave
from numpy import inf, pi
from typed_formulas import draw, fault_in
from verdicts import Spy, assert_right, failed_quad

import levinpy as lp


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32))
def test_random_formulas_agree_with_dense_gauss(seed):
    assert fault_in(draw(np.random.default_rng(seed)))[0] is None


def top_hat(x):
    return 3 * (np.sin(x) - x * np.cos(x)) / x**3


CANCELLING = {
    "at 0": (lambda x: (np.exp(-x) - np.cos(7e3 * x)) / x, 0, inf, math.log(7e3)),
    "at infinity": (lambda x: np.sin(50 * x) ** 2 / x - 0.5 / (1 + x), 0, inf, (np.euler_gamma + math.log(100)) / 2),
    "at a limit that is not 0": (lambda x: (1 - np.cos(300 * (x - 2))) / (x - 2) ** 2, 2, inf, 150 * pi),
    "inside": (lambda x: np.sinc(1e4 * (x - 0.7)) ** 2, -inf, inf, 1e-4),
    "to sixth order": (lambda x: top_hat(40 * x) ** 2, 0, inf, 3 * pi / 200),
}


@pytest.mark.parametrize("name", CANCELLING)
def test_terms_may_diverge_one_by_one(name):
    f, a, b, exact = CANCELLING[name]
    result = lp.quad(f, None, a, b)
    assert_right(result, exact, rtol=1e-7)
    assert abs(result.integral - exact) < 1e-9 * abs(exact)
    assert result.nfev < 50_000


@pytest.mark.parametrize("k", [30, 2e3, 1e6])
def test_terms_that_cancel_under_a_much_faster_wave(k):
    # The top hat's transform ends at 1, and that of its square at 2.
    assert_right(lp.quad(lambda x: top_hat(x) * np.cos(k * x), None, 0, inf), 0, atol=1e-11)
    assert_right(lp.quad(lambda x: top_hat(x) ** 2 * x * np.sin(k * x), None, 0, inf), 0, atol=1e-11)


@pytest.mark.parametrize(
    ("f", "frequency"),
    [
        (lambda x: np.cos(1e9 * x), lambda: mp.mpf(1e9)),
        (lambda x: np.cos(x * 1e9 / 3), lambda: mp.mpf(1e9) / 3),
        (lambda x: math.cos(x * 2 * 1.1 * 1e8), lambda: 2 * mp.mpf(1.1) * mp.mpf(1e8)),
    ],
)
def test_a_linear_argument_stays_exact(f, frequency):
    with mp.workdps(40):
        exact = float(mp.sin(frequency() * mp.mpf(0.7)) / frequency())
    assert_right(lp.quad(f, None, 0, 0.7), exact, rtol=1e-13)


def square(x):
    return x * x


@pytest.mark.parametrize(
    ("f", "w"),
    [
        (lambda x: np.cos(x * x) ** 2 / (1 + x * x), None),
        (lambda x: np.cos(x**2) * np.cos(square(x)) / (1 + x * x), None),
        (lambda x: np.cos(x * x) / (1 + x * x), lp.cos(square)),
        (lambda x: 1 / (1 + x * x), lp.cos(np.square) * lp.cos(square)),
    ],
    ids=["power", "two spellings", "f and w", "two functions g"],
)
def test_equal_phases_merge(f, w):
    exact = pi / 4 * (1 + float((mp.exp(-2j) * mp.erfc(mp.sqrt(-2j))).real))
    assert_right(lp.quad(f, w, 0, inf), exact)


def test_phases_that_are_equal_only_at_first_come_apart():
    def nearly(x):
        return x * x + np.where(np.abs(x - 0.503) < 1e-3, 1, 0)

    points = {"points": [0.502, 0.504]}
    result = lp.quad(1, lp.expi(square, scale=1e3) * lp.expi(nearly, scale=-1e3), 0, 1, **points)
    assert_right(result, 0.998 + 0.002 * np.exp(-1e3j), rtol=1e-9)


K = np.geomspace(1, 1e7, 12)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_frequency_in_args(workers):
    rates = np.array([[1.0], [2.0]])
    result = lp.quad(lambda x, k, p: np.exp((1j * k - p) * x), None, 0, inf, args=(K, rates), workers=workers)
    assert_right(result, decay_wave(K, 0, inf, rates))


def test_an_order_in_args():
    nu = np.array([0, 0.5, 40])
    assert_right(lp.quad(lambda x, nu: sp.jv(nu, 1e4 * x), None, 0, inf, args=(nu,)), np.full(3, 1e-4), rtol=1e-9)


def test_beside_a_sweep_in_w():
    result = lp.quad(lambda x: decay(x) * np.exp(3e5j * x), lp.expi(scale=K), 0, 2)
    assert_right(result, [exact_decay(k, 3e5, 2) for k in K])


def exact_decay(k, more, b):
    with mp.workdps(40):
        rate = 1j * (mp.mpf(k) + more) - 1
        return complex(mp.expm1(rate * b) / rate)


def test_cumulative_limits():
    b = np.linspace(0, 4, 33)
    assert_right(lp.quad(lambda x: cmath.exp((1e6j - 1) * x), None, 0, b), decay_wave(1e6, 0, b))


def test_components_with_different_terms():
    result = lp.quad(lambda x: [decay(x), decay(x) * np.cos(1e6 * x), np.sin(1e5 * x) / x], None, 0, inf)
    assert_right(result, [1, 1 / (1 + 1e12), pi / 2], atol=1e-18)


def test_components_with_their_own_frequencies():
    result = lp.quad(lambda x: decay(x) * np.exp(1j * K[:, None] * x), None, 0, [1, 2])
    assert_right(result, decay_wave(K, 0, np.array([[1], [2]])))


def test_the_message_says_what_was_found_and_survives_a_pickle():
    result = lp.quad(lambda x: sp.j1(250 * x) * np.cos(x * x) / x, None, 0, 9)
    assert result.message == "The integral converged. f was found to be a(x) besselj(1, 250 x) cos(g(x))."
    assert pickle.loads(pickle.dumps(result)).message == result.message
    assert "besselj(1, 250 x)" in result.plot().get_suptitle()


def test_a_hidden_oscillation_is_named_with_the_remedy():
    assert "pass it as w" in failed_quad(lambda x: 1 / (2 + np.cos(1e8 * x)), None, 0, 1, max_panels=200).message


@pytest.mark.parametrize("options", [{"trace": False}, {"method": "paper"}], ids=str)
def test_tracing_can_be_off(options):
    kinds = set()

    def f(x):
        kinds.add(type(x))
        return np.cos(200 * x)

    assert lp.quad(f, None, 0, 1, **options).integral == pytest.approx(np.sin(200) / 200, abs=1e-11)
    assert kinds <= {np.ndarray, float}


def test_what_the_first_round_resolves_is_not_traced():
    f = Spy(lambda x: np.cos(2 * x))
    lp.quad(f, None, 0, 1)
    assert sum(batch.size > 1 for batch in f.batches) == 1


def test_every_evaluation_is_counted():
    sizes = []

    def f(x):
        sizes.append(x.size)
        return top_hat(x) * np.cos(1e4 * x)

    assert lp.quad(f, None, 0, 5).nfev == sum(sizes)


def test_an_f_that_raises_at_a_limit_is_still_traced():
    def f(x):
        if np.any(x <= 0):
            raise ValueError("x must be positive")
        return np.sin(1e6 * x) / np.sqrt(x)

    assert_right(lp.quad(f, None, 0, inf), np.sqrt(pi / 2e6))


def test_terms_that_overflow_leave_the_plain_integral():
    def f(x):
        return sp.jv(200, x) * x**200 * x**120 * np.cos(40 * x)

    def precise(x):
        return mp.besselj(200, x) * x**320 * mp.cos(40 * x)

    exact = mp.quad(precise, np.linspace(10, 11, 9), method="gauss-legendre", maxdegree=3)
    assert_right(lp.quad(f, None, 10, 11), float(exact), rtol=1e-8)


def test_state_in_scalar_code_holds_no_array():
    class Remembers:
        last = value = None

        def __call__(self, x):
            if x != self.last:
                self.last, self.value = x, math.cos(1e3 * x)
            return self.value

    memory = {}

    def f(x):
        memory["cosine"] = math.cos(1e3 * x)
        return memory["cosine"]

    for function in Remembers(), f:
        assert_right(lp.quad(function, None, 0, 1), math.sin(1e3) / 1e3, rtol=1e-9)
        assert type(function(0.5)) is float


def test_nested_calls_and_threads():
    def outer(k):
        def inner(y):
            return lp.quad(lambda x: math.cos(k * x) * y, None, 0, 1).integral * math.sin(10 * y)

        return lp.quad(inner, None, 0, 0.2)

    with ThreadPoolExecutor(2) as pool:
        for k, result in zip((1e5, 2e5), pool.map(outer, (1e5, 2e5)), strict=True):
            assert_right(result, math.sin(k) / k * (math.sin(2) - 2 * math.cos(2)) / 100, rtol=1e-9)


def test_waves_that_fade_as_fast_as_they_turn_are_left_in_f():
    conductivity, thickness = 4e-7 * np.pi / np.array([100, 10, 300, 3, 1000]), [20, 30, 100, 50]

    def layered_earth(k, omega):
        reflection, below, lower = 0, np.sqrt(k * k + 1j * omega * conductivity[-1]), conductivity[-1]
        for s, h in zip([*conductivity[-2::-1], 0], [*thickness[::-1], 0], strict=True):
            u = np.sqrt(k * k + 1j * omega * s)
            step = 1j * omega * (s - lower) / (u + below) ** 2
            reflection, below, lower = (step + reflection) / (1 + step * reflection) * np.exp(-2 * u * h), u, s
        return reflection * k * k * np.exp(-30 * k)

    omega, r = 2 * np.pi * np.geomspace(0.1, 1e4, 30)[:, None], np.geomspace(10, 5000, 100)
    result = lp.quad(layered_earth, lp.besselj(0, scale=r), 0, np.inf, args=(omega,), rtol=1e-5)
    edges, (t, weights) = np.r_[0, np.geomspace(1e-8, 1.2, 800)], np.polynomial.legendre.leggauss(24)
    half = np.diff(edges)[:, None] / 2
    k, weights = (edges[:-1, None] + half * (1 + t)).ravel(), (half * weights).ravel()
    exact = (layered_earth(k, omega) * weights) @ sp.j0(np.outer(k, r[:60:20]))
    np.testing.assert_allclose(result.integral[:, :60:20], exact, rtol=1e-5)
    assert "found to be" not in result.message


def test_a_later_job_whose_waves_do_not_fade_is_still_traced():
    k = np.r_[np.linspace(0.1, 1, 300), 1e9]
    result = lp.quad(lambda x, k: np.exp((1j * k - 1) * x), None, 0, np.inf, args=(k,), rtol=1e-6)
    assert_right(result, 1 / (1 - 1j * k), rtol=1e-6)
