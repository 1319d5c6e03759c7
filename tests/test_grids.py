"""Products whose factors vary along different axes, which the kernel solves as one matrix product."""

import numpy as np
import pytest
from grid_cases import damped_wave, gaussian_beam, root_phase, slit, two_bessels
from hypothesis import given, settings
from hypothesis import strategies as st

import levinpy as lp

ROWS = np.linspace(-40, 90, 24)
COLUMNS = np.r_[0, np.geomspace(1e-3, 70, 29) * np.resize([1, -1], 29)]
CASES = {
    "beam": gaussian_beam(0, 1),
    "vortex": gaussian_beam(3, 0.5),
    "two Bessel functions": two_bessels(1, 2),
    "complex f": damped_wave(lp.expi, 2 + 1j),
    "sine": damped_wave(lp.sin, 3),
    "jumps": slit([-1, 0.3, 0.7, 2], [1, -0.8, 1.2]),
    "far from 0": slit([1e4, 1e4 + 1.5], [1], 1e4),
    "singular f and g": root_phase(4),
}


def assert_right(result, exact, step=1):
    assert np.all(result.success)
    assert np.all(np.abs(result.integral[::step, ::step] - exact) <= result.error[::step, ::step])


@pytest.mark.parametrize("name", CASES)
def test_each_kind_at_each_vector_level(name, monkeypatch):
    exact = CASES[name].reference(ROWS[::2], COLUMNS[::2])
    for level in ("baseline", "avx2", None):
        monkeypatch.delenv("LEVIN_VECTOR", raising=False)
        if level:
            monkeypatch.setenv("LEVIN_VECTOR", level)
        result = CASES[name].solve(ROWS, COLUMNS)
        assert_right(result, exact, 2)
        assert np.all(result.error <= 1e-11 * np.abs(exact).max())


@pytest.mark.parametrize("name", ["beam", "vortex", "jumps"])
def test_a_finer_grid_needs_no_more_samples(name):
    coarse, fine = (CASES[name].solve(np.linspace(0, 200, n), np.linspace(0, 100, n)).nfev for n in (30, 90))
    assert fine == coarse


@settings(derandomize=True, database=None, deadline=None, max_examples=12)
@given(st.integers(0, 4), st.floats(-1, 1), st.floats(-2, 1), st.floats(-2, 1), st.sampled_from([None, 1e-5]))
def test_random_beams(order, decay, row_size, column_size, atol):
    case, rows, columns = gaussian_beam(order, 10**decay), 10**row_size * ROWS, 10**column_size * COLUMNS
    assert_right(case.solve(rows, columns, atol=atol), case.reference(rows[::3], columns[::3]), 3)


@pytest.mark.parametrize("name", ["vortex", "two Bessel functions", "jumps"])
def test_one_row_or_one_column_is_a_grid(name):
    for rows, columns in (ROWS[5:6], COLUMNS), (ROWS, COLUMNS[-2:-1]):
        assert_right(CASES[name].solve(rows, columns), CASES[name].reference(rows, columns))


def test_rows_too_fast_for_shared_nodes_go_their_own_way():
    case, rows = CASES["jumps"], np.geomspace(1, 1e9, 28)
    assert_right(case.solve(rows, COLUMNS), case.reference(rows[::3], COLUMNS[::3]), 3)


def test_small_members_meet_a_tight_relative_tolerance():
    case, rows, columns = slit([1, 2], [1]), np.linspace(1, 300, 20), np.linspace(0, 3000, 20)
    result = case.solve(rows, columns, rtol=1e-10)
    assert_right(result, case.reference(rows, columns))
    assert np.all(result.error <= 1e-10 * np.abs(result.integral))


def test_orders_along_an_axis_with_components():
    orders, columns = np.arange(8), np.linspace(0.5, 9, 30)
    w = lp.besselj(orders[:, None]) * lp.expi(scale=columns)
    result = lp.quad(lambda x: np.stack([np.exp(-x), 1e-90j * np.exp(-x), 0 * x]), (2 - 1j) * w, np.inf, 0)
    rate = 1 - 1j * columns
    root = np.sqrt(rate - 1j) * np.sqrt(rate + 1j)
    exact = (1j - 2) * (root + rate) ** -orders[:, None] / root  # DLMF 10.22.49
    assert np.all(result.success)
    np.testing.assert_allclose(result.integral[..., 0], exact, rtol=0, atol=1e-14)
    np.testing.assert_allclose(result.integral[..., 1], 1e-90j * exact, rtol=0, atol=1e-104)
    assert not result.integral[..., 2].any()


def test_a_sum_of_products_on_three_axes():
    case, shifts = damped_wave(lp.expi, 2), np.array([0.5, 1.0, 2.0])
    rows, columns = np.arange(-4.0, 5), COLUMNS[::3]
    w = case.w(rows[:, None], columns) * (3 + lp.expi(scale=shifts[:, None, None]))
    exact = [3 * case.reference(rows, columns) + case.reference(rows + shift, columns) for shift in shifts]
    assert_right(lp.quad(case.f, w, 0, np.inf), np.array(exact))


def test_an_integrand_that_does_not_die_away():
    """DLMF 10.22.59."""
    rows, columns = np.linspace(0.1, 1.9, 8)[:, None], np.linspace(2, 5, 8)
    result = lp.quad(1, lp.cos(scale=rows) * lp.besselj(0, scale=columns), 0, np.inf)
    assert np.all(result.success)
    np.testing.assert_allclose(result.integral, (columns**2 - rows**2) ** -0.5, rtol=1e-11)


def test_a_divergent_grid_fails_throughout():
    with pytest.warns(lp.LevinWarning):
        result = lp.quad(lambda x: 1 / x, gaussian_beam(0, 1).w(ROWS[:6, None], COLUMNS[:6]), 0, 1)
    assert not np.any(result.success)
