"""The published algorithm: right where the paper says, and wrong where our documentation says."""

import numpy as np
import pytest
from integrals import I22_VALUE, chirp, decay, decay_wave, i22
from verdicts import Spy, failed_quad

import levinpy as lp

pytestmark = pytest.mark.parametrize("method", ["paper", "paper-svd"])


@pytest.mark.parametrize("lam", [1, 1e2, 1e4, 1e7])
def test_the_papers_i7(method, lam):
    result = lp.quad(1, lambda x: lam * x**2, -4, 4, method=method, atol=1e-12)
    assert result.success
    assert abs(result.integral - chirp(lam, -4, 4)) < 1e-11


@pytest.mark.parametrize(
    ("w", "exact"),
    [
        (lp.cos(scale=50), decay_wave(50, 2, 0).real),
        (lp.sin(lambda x: 25 * x, scale=2), decay_wave(50, 2, 0).imag),
        (lp.expi(scale=[5, 50]), decay_wave([5, 50], 2, 0)),
        (None, np.exp(-2) - 1),
    ],
    ids=["cos", "sin", "sweep", "none"],
)
def test_each_weight_with_reversed_limits(method, w, exact):
    np.testing.assert_allclose(lp.quad(decay, w, 2, 0, method=method).integral, exact, rtol=1e-11, strict=True)


def test_panels_have_twelve_chebyshev_nodes_and_none_is_sampled_twice(method):
    f = Spy(np.cos)
    result = lp.quad(f, lambda x: 1e4 * x**2, -1, 1, method=method, atol=1e-12)
    panels = np.sort(np.concatenate([batch for batch in f.batches if batch.size > 1]).reshape(-1, 12))
    left, right = panels[:, :1], panels[:, -1:]
    np.testing.assert_allclose(
        panels, (left + right) / 2 - (right - left) / 2 * np.cos(np.arange(12) * np.pi / 11), atol=1e-14
    )
    assert len(np.unique(panels, axis=0)) == len(panels) == (result.nfev - 1) / 12 > 3  # one point is a spot check


def test_it_misses_the_stationary_points_of_i22_without_notice(method):
    result = lp.quad(*i22(1e7, 20), -1, 1, method=method, atol=1e-12)
    assert result.success
    assert abs(result.integral - I22_VALUE) > 1e-4


def test_it_misses_a_stationary_point_off_the_centre_without_notice(method):
    result = lp.quad(1, lambda x: 1e8 * (x - 0.3) ** 2, -1, 1, method=method, atol=1e-12)
    assert result.success
    assert abs(result.integral) < 1e-3 * abs(chirp(1e8, -1, 1, 0.3))


def test_it_misses_a_jump_without_notice(method):
    result = lp.quad(lambda x: x > 0.3, lambda x: 1e7 * x, -1, 1, method=method, atol=1e-12)
    assert result.success
    assert abs(result.integral - decay_wave(1e7, 0.3, 1, rate=0)) == pytest.approx(1e-7, rel=0.01)


def test_points_mend_it(method):
    result = lp.quad(1, lambda x: 1e8 * (x - 0.3) ** 2, -1, 1, method=method, atol=1e-12, points=[0.3])
    assert abs(result.integral - chirp(1e8, -1, 1, 0.3)) < 1e-11


def test_it_reports_the_failures_that_it_can_see(method):
    result = failed_quad(lambda x: np.sin(1e7 * x), lp.cos(), 0, 1, method=method, max_panels=50)
    assert result.status is lp.Status.PANEL_LIMIT
    assert failed_quad(np.nan, lp.cos(), 0, 1, method=method, max_panels=500).status is lp.Status.NOT_FINITE


@pytest.mark.parametrize(
    "call",
    [
        (decay, lp.cos(), 0, np.inf),
        (decay, lp.besselj(0), 0, 1),
        (decay, lp.cos() * lp.sin(), 0, 1),
        (lambda x: [x, x], lp.cos(), 0, 1),
        (decay, lambda x: 1j * x, 0, 1),
    ],
    ids=["infinite", "Bessel", "product", "vector", "complex g"],
)
def test_what_the_paper_does_not_cover_is_refused(method, call):
    with pytest.raises(ValueError, match='use method="auto"'):
        lp.quad(*call, method=method)


def test_a_coefficient_is_not_dropped(method):
    result = lp.quad(decay, -3j * lp.expi(scale=50), 0, 1, method=method)
    assert result.integral == pytest.approx(-3j * decay_wave(50, 0, 1), rel=1e-11)
