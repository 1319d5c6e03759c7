"""Measured data, and SciPy's splines, as f."""

import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import interpolate
from verdicts import assert_right

import levinpy as lp

X = np.array([0, 0.125, 0.5, 0.625, 1.25, 1.5, 2])
ROUGH = np.array([1.0, -2, 4, 0, 3, 3, -1])


def cube_wave(k, a=0, b=2):
    """The integral of x**3 exp(ikx). A cubic spline reproduces x**3."""
    with mpmath.workdps(40):
        s = mpmath.mpc(0, k)
        lower, upper = (mpmath.exp(s * x) * (x**3 / s - 3 * x**2 / s**2 + 6 * x / s**3 - 6 / s**4) for x in (a, b))
        return complex(upper - lower)


@pytest.mark.parametrize(
    "form",
    [np.array, list, tuple, lambda column: column[::-1], lambda column: pd.Series(column, index=range(9, 2, -1))],
    ids=["array", "list", "tuple", "descending", "pandas"],
)
@pytest.mark.parametrize("k", [1, 1e3, 1e6])
def test_forms_of_columns_on_an_uneven_grid(form, k):
    assert_right(lp.quad(lp.tabulated(form(X), form(X**3)), lp.expi(scale=k), 0, 2), cube_wave(k), atol=1e-12)


def test_reversed_limits_between_the_rows():
    assert_right(lp.quad(lp.tabulated(X, X**3), lp.expi(scale=9), 1.75, 0.25), cube_wave(9, 1.75, 0.25))


def test_straight_lines():
    assert_right(lp.quad(lp.tabulated(X, ROUGH, degree=1), None, 0, 2), np.trapezoid(ROUGH, X))


def test_two_rows_of_integers():
    assert_right(lp.quad(lp.tabulated([0, 2], [1, 3]), None, 0, 2), 4)


@pytest.mark.parametrize("form", [np.array, list, pd.Series, lambda column: column.astype(object)])
def test_complex_y(form):
    assert_right(lp.quad(lp.tabulated(X, form(X**3 + 1j * X)), None, 0, 2), 4 + 2j)


@pytest.mark.parametrize("y", [[X, 2 * X], np.c_[X, 2 * X], pd.DataFrame({"u": X, "v": 2 * X})], ids=type)
@pytest.mark.parametrize("degree", [1, 3])
def test_vector_y(y, degree):
    assert_right(lp.quad(lp.tabulated(X, y, degree=degree), None, 0, 2), [2, 4])


def test_a_square_y_needs_its_axis():
    y = np.outer(ROUGH, X)
    with pytest.raises(ValueError, match="axis="):
        lp.tabulated(X, y)
    assert_right(lp.quad(lp.tabulated(X, y, axis=1), None, 0, 2), 2 * ROUGH)
    assert_right(lp.quad(lp.tabulated(X, y.T, axis=0), None, 0, 2), 2 * ROUGH)


@pytest.mark.parametrize("degree", [1, 3])
@pytest.mark.parametrize("step", [1, -1])
def test_log_log_interpolation_reproduces_power_laws(degree, step):
    x = np.geomspace(1e-4, 1e4, 9)[::step]
    table = lp.tabulated(x, [x**-2, -np.sqrt(x)], loglog=True, degree=degree)
    assert_right(lp.quad(table, None, 1e-4, 1e4), [1e4 - 1e-4, -2 / 3 * (1e6 - 1e-6)])


@pytest.mark.parametrize(("width", "height"), [(1e-18, 1e-150), (1e18, 1e150), (1e-60, 1e150), (1e60, 1e-150)])
def test_the_units_of_a_table_do_not_matter(width, height):
    assert_right(lp.quad(lp.tabulated(X * width, X**3 * height), None, 0, 2 * width), 4 * width * height)


@pytest.mark.parametrize(("width", "height"), [(2.0**-200, 2.0**500), (2.0**200, 2.0**-500)])
def test_the_units_of_a_log_log_table_do_not_matter(width, height):
    x = np.array([1.0, 3, 7])
    table = lp.tabulated(x * width, x**2 * height, loglog=True, degree=1)
    assert_right(lp.quad(table, None, width, 7 * width), 114 * width * height)


def test_a_table_is_a_function_that_pickles_and_owns_its_data():
    x, y = X.copy(), ROUGH.copy()
    table = lp.tabulated(x, y)
    x[:] = y[:] = 0
    assert pickle.loads(pickle.dumps(table))(X) == pytest.approx(ROUGH, abs=1e-14)
    assert np.shape(table(1)) == ()


def test_the_knots_are_break_points():
    assert set(X) <= set(lp.quad(lp.tabulated(X, ROUGH), lp.cos(scale=1e3), 0, 2).panels.ravel())


def test_a_spike_in_one_row_of_a_long_table_is_found():
    x = np.arange(20_001) / 1024
    y = (np.arange(x.size) == 12_345) * 1.0
    result = lp.quad(lp.tabulated(x, y, degree=1), None, x[-1], 0)
    assert_right(result, -1 / 1024, rtol=1e-9)
    assert result.nfev <= 50 * x.size


def test_sweeps_and_cumulative_integrals_of_a_table():
    table, k, b = lp.tabulated(X, X**3), [1, -30, 1e4], np.arange(17) / 8
    assert_right(lp.quad(table, lp.expi(scale=k), 0, 2), [cube_wave(it) for it in k], atol=1e-12)
    assert_right(lp.quad(table, None, 0, b), b**4 / 4, atol=1e-13)


def test_args_meant_for_g_do_not_disturb_a_table():
    assert_right(lp.quad(lp.tabulated(X, X**3), lambda x, k: k * x, 0, 2, args=9), cube_wave(9))


SPLINES = {
    "CubicSpline": interpolate.CubicSpline,
    "PchipInterpolator": interpolate.PchipInterpolator,
    "Akima1DInterpolator": interpolate.Akima1DInterpolator,
    "BSpline": interpolate.make_interp_spline,
    "BPoly": lambda x, y: interpolate.BPoly.from_power_basis(interpolate.CubicSpline(x, y)),
    "UnivariateSpline": interpolate.InterpolatedUnivariateSpline,
    "interp1d": interpolate.interp1d,
}


@pytest.mark.parametrize("name", SPLINES)
def test_scipys_splines_bring_their_knots(name):
    x = np.r_[0, 0.3, 0.7 + 1e-7 * np.arange(-40, 41), 0.9, 1]
    spline = SPLINES[name](x, 1.0 * (x == 0.7))
    # Two Gauss nodes integrate a cubic exactly.
    middle, half = (x[1:] + x[:-1]) / 2, np.diff(x) / 2
    exact = np.sum(half * (spline(middle - half / 3**0.5) + spline(middle + half / 3**0.5)))
    result = lp.quad(spline, None, 0, 1)
    assert result.success
    assert result.integral == pytest.approx(exact, rel=1e-7, abs=0)
    assert x[42] in result.panels


@pytest.mark.parametrize("make", [interpolate.CubicSpline, interpolate.make_interp_spline, interpolate.interp1d])
@pytest.mark.parametrize("axis", [0, 1])
def test_vector_valued_splines_of_scipy(make, axis):
    assert_right(lp.quad(make(X, np.stack([X, 2 * X], 1 - axis), axis=axis), None, 0, 2), [2, 4])


def test_a_periodic_spline_has_its_knots_in_every_period():
    x = np.array([0, 0.7 - 2**-20, 0.7, 0.7 + 2**-20, 1])
    spike = interpolate.PPoly(np.array([[0, 1.0, 1.0, 0]]), x, extrapolate="periodic")
    assert_right(lp.quad(spike, None, -2, 3), 5 * 2**-19, rtol=1e-8)


def test_a_periodic_spline_refuses_endless_knots():
    with pytest.raises(ValueError, match="limits a and b span"):
        lp.quad(interpolate.CubicSpline([0, 1, 2], [0, 1, 0], bc_type="periodic"), lp.airy_ai(), 0, np.inf)


def changed(column, row, value):
    return [value if index == row else entry for index, entry in enumerate(column)]


@pytest.mark.parametrize(
    ("x", "y", "options", "cause"),
    [
        (changed(X, 3, np.nan), ROUGH, {}, "x must be finite.* row 3 "),
        (X, changed(ROUGH, 4, np.nan), {}, "y must be finite.* row 4 "),
        (X, changed(ROUGH, 4, None), {}, "y must be finite.* row 4 "),
        (X, [ROUGH, changed(ROUGH, 5, np.inf)], {}, "y must be finite.* row 5 "),
        (X, pd.Series(changed(ROUGH, 2, None), dtype="Float64"), {}, "y must be finite.* row 2 "),
        (X, np.ma.masked_equal(ROUGH, 4), {}, "y must be finite.* row 2 "),
        (X, np.ma.masked_equal(ROUGH + 0j, 4), {}, "y must be finite.* row 2 "),
        (changed(X, 3, X[2]), ROUGH, {}, "repeat.* row 3 "),
        (changed(X, 3, 0.25), ROUGH, {}, "ascend or descend.* row 3 "),
        (X, ROUGH[1:], {}, r"7 rows .*\(6,\)"),
        (X, 1.0, {}, "equal lengths"),
        ([1], [1], {}, "at least two rows"),
        ([X, X], ROUGH, {}, "x must be a column"),
        (X, ROUGH, {"degree": 2}, "degree must"),
        (X, ROUGH, {"axis": 1}, "axis must"),
        (X, 1 + X, {"loglog": True}, "x must be positive.* row 0 "),
        (1 + X, ROUGH, {"loglog": True}, "one sign.* row 1 "),
        (1 + X, 1j + X, {"loglog": True}, "y must be real"),
    ],
)
def test_a_bad_table_names_the_row_or_the_argument(x, y, options, cause):
    with pytest.raises(ValueError, match=cause):
        lp.tabulated(x, y, **options)


@pytest.mark.parametrize("make", [lp.tabulated, interpolate.CubicSpline])
@pytest.mark.parametrize(("a", "b", "name"), [(-0.1, 1, "a"), (0, 2.1, "b"), (0, np.inf, "b"), (0, [1, 3], "b")])
def test_a_limit_outside_the_table_is_named(make, a, b, name):
    with pytest.raises(ValueError, match=f"limit {name} must lie within the table, from 0.0 to 2.0"):
        lp.quad(make(X, ROUGH), None, a, b)


def test_a_limit_one_rounding_past_the_last_row_is_accepted():
    x = np.cumsum(np.full(10, 0.1))
    assert x[-1] < 1
    assert_right(lp.quad(lp.tabulated(x, np.ones(10)), None, 0.5, 1), 0.5)


def test_a_table_is_not_extrapolated():
    with pytest.raises(ValueError, match="x must lie within the table"):
        lp.tabulated(X, ROUGH)([1, 2.5])


@pytest.mark.parametrize("rows", [100, 10_000])
def test_a_last_row_made_by_adding_up_steps_reaches_the_limit(rows):
    x = np.r_[0, np.cumsum([10 / rows] * rows)]
    assert x[-1] < 10
    assert_right(lp.quad(lp.tabulated(x, x), None, 0, 10), 50)
    assert_right(lp.quad(lp.tabulated(x - 10, x), None, -10, 0), 50)


def test_a_table_over_many_decades_does_not_reach_zero():
    x = np.geomspace(1e-10, 1e10, 200)
    with pytest.raises(ValueError, match="limit a must lie within the table"):
        lp.quad(lp.tabulated(x, 1 / x), None, 0, 1)


@pytest.mark.parametrize("args", [(1,), (np.array([1, 2]),)], ids=["number", "array"])
def test_args_with_a_scipy_spline_are_refused(args):
    with pytest.raises(ValueError, match="args cannot be given with a SciPy spline"):
        lp.quad(interpolate.CubicSpline(X, X**3), None, 0, 2, args=args)


def test_args_meant_for_the_phase_pass_a_scipy_spline_by():
    k = np.array([3.0, 40.0])
    result = lp.quad(interpolate.CubicSpline(X, X), lambda x, k: k * x, 0, 2, args=(k,))
    exact = np.exp(2j * k) * (2 / (1j * k) + 1 / k**2) - 1 / k**2
    assert np.all(np.abs(result.integral - exact) <= result.error + 1e-15)
