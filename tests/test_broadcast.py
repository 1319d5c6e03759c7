"""Arrays of integrals, and vector-valued integrands."""

import tracemalloc

import numpy as np
import pytest
from integrals import KINK_AREA, chirp, decay, decay_wave, kink
from numpy import inf
from verdicts import Spy, assert_right, failed_quad

import levinpy as lp
from levinpy import Status


def decay_at_rate(x, rate):
    return np.exp(-rate * x)


def shaped(low, high, shape):
    return np.linspace(low, high, np.prod(shape, dtype=int)).reshape(shape)


@pytest.mark.parametrize(
    "shapes",
    [
        [(3,), (), (), ()],
        [(), (3,), (), ()],
        [(), (), (3,), ()],
        [(), (), (), (3,)],
        [(1,), (), (), ()],
        [(3,), (3,), (3,), (3,)],
        [(2, 1), (), (3,), ()],
        [(3,), (), (2, 1), ()],
        [(3, 1, 1, 1), (2, 1), (4, 1, 1), (2,)],
        [(2, 1, 4), (), (), (3, 1)],
    ],
    ids=str,
)
def test_scale_limits_and_args_broadcast(shapes):
    k, a, b, rate = map(shaped, (-50, 0, 1, 1), (300, 0.5, 3, 2), shapes)
    result = lp.quad(decay_at_rate, lp.expi(scale=k), a, b, args=(rate,))
    assert_right(result, decay_wave(k, a, b, rate))
    assert result.status.shape == result.success.shape == np.broadcast_shapes(*shapes)
    assert result.panels is None


def test_orders_broadcast_with_scales():
    nu, k = np.array([[0], [0.5], [3], [0]]), np.array([0.75, 2.4, 100])
    root = np.hypot(1, k)
    assert_right(lp.quad(decay, lp.besselj(nu, scale=k), 0, inf), (k / (root + 1)) ** nu / root, rtol=1e-9)


def test_degrees_of_two_factors_give_a_gram_matrix():
    n = np.arange(2, 7)
    w = lp.legendre_p(n, 2, normalized=True) * lp.legendre_p(n[:, None], 2, normalized=True)
    assert_right(lp.quad(1, w, -1, 1), np.eye(5), atol=1e-11)


def test_more_orders_than_the_cache_holds():
    assert_right(lp.quad(1, lp.besselj(np.arange(600) / 4), 0, inf), np.ones(600), rtol=1e-9)


def test_array_args_reach_g():
    lam = np.array([1, 1e3, 1e6])
    result = lp.quad(1, lambda x, lam: lam * x**2, -1, 1, args=lam)
    assert_right(result, [chirp(it, -1, 1) for it in lam])


def test_zero_and_negative_frequencies():
    k = [-1e6, -3, -1e-9, -0.0, 0, 1e-9, 3, 1e6]
    assert_right(lp.quad(decay, lp.expi(scale=k), 0, inf), decay_wave(k), rtol=1e-10)


def test_limits_of_every_kind_in_one_call():
    a, b = [0, 2, 1, inf, 0], [1, 0, 1, 1, inf]
    assert_right(lp.quad(decay, lp.expi(scale=7), a, b), decay_wave(7, a, b))


def test_each_element_meets_the_relative_tolerance():
    k = np.geomspace(1, 1e6, 30)
    assert_right(lp.quad(decay, lp.expi(scale=k), 0, 5, rtol=1e-8), decay_wave(k, 0, 5), rtol=1e-8)


def test_points_and_regularize_apply_to_each_element():
    k = np.array([1.0, 2.0, 40.0])
    assert_right(lp.quad(1, lp.sin(scale=k), 0, inf, regularize=True), 1 / k, rtol=1e-9)
    result = lp.quad(lambda x: np.exp(-(((x - 0.7) / 1e-6) ** 2)), lp.expi(scale=k), 0, 1, points=[0.7])
    assert_right(result, np.sqrt(np.pi) * 1e-6 * np.exp(0.7j * k - (k * 1e-6) ** 2 / 4), rtol=1e-8)


@pytest.mark.parametrize(
    ("call", "options", "shape", "kind"),
    [
        ((decay, lp.cos(scale=[]), 0, 1), {}, (0,), float),
        ((decay, lp.expi(scale=np.empty((0, 1))), 0, [1, 2]), {}, (0, 2), complex),
        ((decay, lp.besselj([]), 0, 1), {}, (0,), float),
        ((decay, None, [], 1), {}, (0,), float),
        ((decay, None, 0, []), {"workers": 2}, (0,), float),
        ((decay_at_rate, None, 0, 1), {"args": np.empty(0)}, (0,), float),
        ((lambda x: [x, 1j * x], lp.cos(scale=[]), 0, 1), {}, (0, 2), complex),
        ((lambda x: [x, 1j * x], lp.cos(), 0, []), {}, (0, 2), complex),
        ((lambda x: [x, 1j * x], lp.cos(), [], 1), {}, (0, 2), complex),
        ((lambda x: np.empty((0, x.size)), lp.cos(), 0, 1), {}, (0,), float),
    ],
)
def test_empty_arrays(call, options, shape, kind):
    result = lp.quad(*call, **options)
    assert result.integral.shape == result.error.shape == result.status.shape == result.success.shape == shape
    assert result.integral.dtype == kind


def test_shapes_that_do_not_broadcast_are_named():
    with pytest.raises(ValueError, match=r"b has shape \(2,\).*scale.* has shape \(3,\)"):
        lp.quad(decay, lp.cos(scale=[1, 2, 3]), 0, [1, 2])


def test_one_divergent_frequency_spoils_no_other():
    result = failed_quad(lambda x: x**-0.5, lp.cos(scale=[1, 0, 4]), 0, inf)
    assert result.status.tolist() == [Status.SUCCESS, Status.DIVERGES_AT_B, Status.SUCCESS]
    assert_right(result, np.sqrt(np.pi / np.array([2, 8])), where=[0, 2], rtol=1e-10)


def test_bad_args_spoil_no_other_and_get_one_summary():
    result = failed_quad(lambda x, power: x**power, None, 0, 1, args=np.array([[1, -2], [np.nan, -0.5]]))
    assert result.status.tolist() == [[Status.SUCCESS, Status.DIVERGES_AT_A], [Status.NOT_FINITE, Status.SUCCESS]]
    assert_right(result, [0.5, 2], where=result.success)
    assert all(part in result.message for part in ("2 of 4", "DIVERGES_AT_A", "NOT_FINITE", "(0, 1)"))


def test_an_element_that_runs_out_of_panels_spoils_no_other():
    k = np.array([1, 1e9, 2e4])
    result = failed_quad(lambda x, k: np.cos(k * x), None, 0, 1, args=k, max_panels=8000, trace=False)
    assert result.status[1] == Status.PANEL_LIMIT
    assert_right(result, [np.sin(1), np.sin(2e4) / 2e4], where=[0, 2], atol=1e-10)


def test_an_element_outside_the_domain_spoils_no_other():
    result = failed_quad(decay, lp.besselj(0.5, scale=[0.75, -1]), 0, inf)
    assert result.status[1] == Status.OUTSIDE_DOMAIN
    assert_right(result, 3**-0.5 / 1.25, where=0)


def test_an_element_with_a_lost_phase_spoils_no_other():
    result = failed_quad(decay, lp.expi(lambda x: 1 + x / 2**20, scale=[2**20, 1e18]), 0, 1)
    assert_right(result, np.exp(2**20 * 1j) * decay_wave(1, 0, 1), where=0, rtol=1e-8)


@pytest.mark.parametrize(
    ("make", "b"),
    [
        (lp.cos, 5),
        (lp.cos, inf),
        (lambda scale: lp.expi(np.square, scale=scale), 1),
        (lambda scale: lp.besselj(0, scale=scale), inf),
    ],
    ids=["linear", "half line", "general phase", "Bessel"],
)
def test_a_sweep_shares_its_samples(make, b):
    f = Spy(decay)
    result = lp.quad(f, make(scale=np.geomspace(0.1, 1e4, 500)), 0, b)
    assert result.success.all()
    assert result.nfev == f.points.size <= 10 * lp.quad(decay, make(scale=1e4), 0, b).nfev


def test_a_fourier_transform():
    k = np.geomspace(0.1, 1e6, 300)
    assert_right(lp.quad(decay, lp.cos(scale=k), 0, 5), decay_wave(k, 0, 5).real, atol=1e-12)


def test_a_hankel_transform():
    k = np.geomspace(0.1, 1e4, 100)
    assert_right(lp.quad(lambda x: x * decay(x), lp.besselj(0, scale=k), 0, inf), (1 + k**2) ** -1.5, atol=1e-12)


def test_a_sweep_over_a_stationary_point():
    lam = np.geomspace(1, 1e7, 30)
    assert_right(lp.quad(1, lp.expi(np.square, scale=lam), -1, 1), [chirp(it, -1, 1) for it in lam], rtol=1e-10)


def test_a_long_sweep_needs_few_arrays_beyond_its_result():
    k = np.linspace(0, 1e3, 150_000)
    w = lp.expi(scale=k)
    tracemalloc.start()
    try:
        result = lp.quad(decay, w, 0, 1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_right(result, decay_wave(k[::1499], 0, 1), where=slice(None, None, 1499))
    assert peak < 150 * k.size


@pytest.mark.parametrize("f_shape", [(1,), (3,), (2, 3)])
@pytest.mark.parametrize("k", [40.0, [0, 40, 1e5]], ids=["single", "sweep"])
def test_the_shape_of_f_follows_that_of_the_arguments(f_shape, k):
    rates = shaped(1, 3, f_shape)
    result = lp.quad(lambda x: decay_at_rate(x, rates[..., None]), lp.expi(scale=k), 0, 2)
    assert_right(result, decay_wave(np.reshape(k, np.shape(k) + (1,) * len(f_shape)), 0, 2, rates))


def test_components_as_many_as_the_points_of_a_batch():
    count = lp.quad(lambda x: x, None, 0, 1).nfev
    heights = np.arange(1.0, count + 1)
    assert_right(lp.quad(lambda x: heights[:, None] * x, None, 0, 1), heights / 2)


def test_each_component_gets_its_own_relative_accuracy():
    result = lp.quad(lambda x: [1e100 * x, 1e-100 * kink(x), 0 * x, x**-0.5], None, 0, 1)
    assert_right(result, [0.5e100, 1e-100 * KINK_AREA, 0, 2])


def test_components_share_the_mesh():
    w = lp.expi(np.square, scale=1e5)
    result = lp.quad(lambda x: decay_at_rate(x, np.linspace(1, 2, 50)[:, None]), w, -1, 1)
    assert result.success.all()
    assert result.nfev <= 2 * lp.quad(decay, w, -1, 1).nfev
    assert result.panels.shape[1:] == (2,)


@pytest.mark.parametrize(
    "bad",
    [lambda x: np.sqrt(x - 0.5), lambda x: 1 / x, lambda x: (x - 0.6) ** -2, lambda x: np.sin(1e9 * x)],
    ids=["NaN", "pole at an end", "pole inside", "noise"],
)
@pytest.mark.parametrize("b", [1, [1, 1]], ids=["single", "broadcast"])
def test_one_bad_component_spoils_no_other(bad, b):
    result = failed_quad(lambda x: [kink(x), bad(x), x**-0.5], None, 0, b, max_panels=2000, trace=False)
    assert not result.success[..., 1].any()
    assert_right(result, np.broadcast_to([KINK_AREA, 2], (*np.shape(b), 2)), where=(..., [0, 2]))
