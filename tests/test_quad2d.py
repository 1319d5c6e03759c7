"""Double integrals: hard regions and integrands, refusals, and the ways to call `quad2d`."""

import cmath
import math
import pickle

import numpy as np
import pytest
from numpy import cos, exp, hypot, inf, log, pi, sqrt
from scipy import special

import levinpy as lp

UNIT, SQUARE, PLANE = (0, 1, 0, 1), (-1, 1, -1, 1), (-inf, inf, -inf, inf)
DISC = -1, 1, lambda x: -sqrt(1 - x * x), lambda x: sqrt(1 - x * x)


def wave(k, a, b):
    return (b - a) * np.sinc(k * (b - a) / (2 * pi)) * exp(0.5j * k * (a + b))


def fresnel(k):
    root = sqrt(-1j * k)
    return sqrt(pi) / (2 * root) * special.erf(root)


def jinc(k):
    return 2 * pi * special.j1(k) / k


def masked_wave(x, y):
    if x * x + y * y < 1:
        return math.cos(50 * x)
    return 0.0


def check(result, exact, largest_error=1e-10):
    assert np.all(result.success)
    assert np.all(np.abs(result.integral - exact) <= result.error + 4e-16 * np.abs(exact))
    assert np.all(result.error <= largest_error * np.maximum(np.abs(exact), 1))


HARD = {
    "zero": (0, None, UNIT, 0),
    "reversed": (lambda x, y: x * y, None, (1, 0, lambda x: x, 0), 1 / 8),
    "tangent mask": (lambda x, y: hypot(x, y) <= 1, lambda x, y: 6e3 * x + 8e3 * y, SQUARE, jinc(1e4)),
    "pinhole beside a hole": (
        lambda x, y: 1.0 * (hypot(x - 0.31, y + 0.47) < 0.1) + (hypot(x + 0.5, y - 0.23) < 0.004),
        None,
        SQUARE,
        pi * (0.1**2 + 0.004**2),
    ),
    "pinhole beside an axis": (
        lambda x, y: hypot(x + 0.00748707, y + 0.41883) < 0.00713016,
        None,
        SQUARE,
        pi * 0.00713016**2,
    ),
    "corner just across an axis": (
        lambda x, y: (abs(x - 0.103123) < 0.10534) & (abs(y + 0.0520076 - 0.451517 * (x - 0.103123)) < 0.298553),
        None,
        SQUARE,
        4 * 0.10534 * 0.298553,
    ),
    "openings in the plane": (
        lambda x, y: (hypot(x, y) < 1) | (hypot(x - 21, y - 13) < 0.7) | (hypot(x + 900, y - 400) < 30),
        None,
        PLANE,
        pi * (1 + 0.7**2 + 30**2),
    ),
    "grating": (lambda x, y: np.mod(20 * x, 1) < 0.3, None, UNIT, 0.3),
    "kink": (lambda x, y: np.maximum(x, y * y), None, UNIT, 0.6),
    "contact pressure": (lambda x, y: sqrt(np.maximum(1 - x * x - y * y, 0)), None, (-1.5, 1.5, -1.5, 1.5), 2 * pi / 3),
    "cancelling corner": (lambda x, y: log(4 - 2 * cos(x) - 2 * cos(y)) / pi, None, (0, pi, 0, pi), 3.663862376708876),
    "pole inside": (lambda x, y: 1 / hypot(x - 0.3, y - 0.3), None, (-0.7, 1.3, -0.7, 1.3), 8 * math.asinh(1)),
    "singular edges": (lambda x, y: log(x * y), None, UNIT, -2),
    "singular edge beside a steep one": (lambda x, y: (1 - x) ** 0.3 / sqrt(y), None, UNIT, 2 / 1.3),
    "huge limits for infinite ones": (lambda x, y: x * y * exp(-x * x - y * y), None, (0, 1e10, 0, 1e13), 0.25),
    "lone far bump": (lambda x, y: exp(-((x - 500) ** 2) - (y - 300) ** 2), None, PLANE, pi),
    "lone far opening": (lambda x, y: hypot(x - 100, y - 70) < 5, None, PLANE, 25 * pi),
    "singular side": (lambda x, y: 1 / sqrt(x - y), None, (0, 1, 0, lambda x: x), 4 / 3),
    "singular diagonal": (lambda x, y: log(abs(x - y)), None, UNIT, -1.5),
    "fast wave along singular edges": (
        lambda x, y: cos(1e5 * (x + y)) / sqrt(1 - x * x),
        None,
        SQUARE,
        pi * special.j0(1e5) * 2 * math.sin(1e5) / 1e5,
    ),
    "singular line": (lambda x, y: abs(x - 0.37) ** -0.95, None, UNIT, (0.37**0.05 + 0.63**0.05) / 0.05),
    "unbounded limit": (1, None, (0, 1, 0, lambda x: -log(x)), 1),
    "two far bumps": (lambda x, y: exp(-x * x - y * y) + exp(-((x - 40) ** 2) - (y - 25) ** 2), None, PLANE, 2 * pi),
    "ridge": (lambda x, y: exp(-1e4 * (x - y) ** 2 - (x + y) ** 2), None, PLANE, pi / 200),
    "slow decay": (lambda x, y: (1 + x * x + y * y) ** -1.5, lp.cos(scale=2.0), PLANE, 2 * pi * exp(-2)),
    "wedge": (lambda x, y: exp(-y), None, (0, inf, lambda x: x, inf), 1),
    "complex phase": (1, lambda x, y: (50 + 1j) * (x * x + y * y), PLANE, pi / (1 - 50j)),
    "Bessel factor": (1, lp.besselj(0, hypot, scale=2e3), DISC, jinc(2e3)),
    "typed Bessel factor": (lambda x, y: special.j0(200 * hypot(x, y)), None, DISC, jinc(200)),
    "typed sincs": (
        lambda x, y: np.sinc(100 * x) * np.sinc(30 * y),
        None,
        SQUARE,
        special.sici(100 * pi)[0] * special.sici(30 * pi)[0] / (750 * pi**2),
    ),
    "cmath": (lambda x, y: cmath.exp(1e4j * (x * x + y * y)), None, UNIT, fresnel(1e4) ** 2),
    "math at singular edges": (lambda x, y: math.log(x) * math.log(y), None, UNIT, 1),
    "scalar mask": (masked_wave, None, SQUARE, jinc(50)),
    "scalar limits": (1, None, (-1, 1, 0, lambda x: math.sqrt(1 - x * x) if x > 0 else 1), 1 + pi / 4),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_integral(name):
    f, w, limits, exact = HARD[name]
    check(lp.quad2d(f, w, *limits), exact)


@pytest.mark.parametrize("power", [-0.95, -0.8, -0.5])
def test_a_loose_tolerance_covers_the_mass_beside_a_singular_edge(power):
    check(lp.quad2d(lambda x, y: x**power, None, *UNIT, rtol=1e-4), 1 / (1 + power), 1e-4)


@pytest.mark.parametrize(
    ("f", "limits", "status", "place"),
    [
        (lambda x, y: 1 / ((x - 0.25) ** 2 + (y - 0.375) ** 2), SQUARE, "DIVERGES_INSIDE", r"x = 0\.2[45].*y = 0\.37"),
        (lambda x, y: 1 / x + y, UNIT, "DIVERGES_AT_A", "limit a"),
        (lambda x, y: 1 / x + y, (1, 0, 0, 1), "DIVERGES_AT_B", "limit b"),
        (1, (0, 1, 0, inf), "DIVERGES_INSIDE", "y = inf"),
        (lambda x, y: sqrt(x - y), UNIT, "NOT_FINITE", "x = .*, y = "),
    ],
)
def test_refusal_names_the_place(f, limits, status, place):
    with pytest.warns(lp.LevinWarning, match=place):
        result = lp.quad2d(f, None, *limits)
    assert result.status.name == status
    assert pickle.loads(pickle.dumps(result)).message == result.message


def test_the_budget_bounds_the_work():
    with pytest.warns(lp.LevinWarning, match="budget of cells.*stayed hidden"):
        result = lp.quad2d(lambda x, y: exp(cos(1e5 * x * y)), None, *UNIT, max_panels=500)
    assert len(result.panels) <= 500
    assert result.nfev < 4 * 500 * 24**2


def test_an_exception_over_an_area_passes_through_at_once():
    calls = []

    def f(x, y):
        calls.append(x)
        return math.log(x - y)

    with pytest.raises(ValueError, match=r"math domain|expected a"):
        lp.quad2d(f, None, *UNIT)
    assert len(calls) < 20_000


def test_cost_hardly_grows_with_the_frequency():
    low, high = (lp.quad2d(1, lp.expi(lambda x, y: x * x + y * y, scale=k), *UNIT) for k in (1e3, 1e7))
    check(high, fresnel(1e7) ** 2, 1e-17)
    assert high.nfev < 10 * low.nfev


def pattern(u, v):
    return lp.expi(lambda x, y: x, scale=u) * lp.expi(lambda x, y: y, scale=v)


def test_a_pattern_shares_its_samples():
    u, v = np.linspace(0, 60, 7)[:, None], np.linspace(1, 40, 5)

    def holes(x, y):
        return 1.0 * (hypot(x, y) < 0.5) + (hypot(x - 0.7, y + 0.3) < 0.01)

    result, k = lp.quad2d(holes, pattern(u, v), *SQUARE), hypot(u, v)
    check(result, 0.25 * jinc(0.5 * k) + 1e-4 * jinc(0.01 * k) * exp(0.7j * u - 0.3j * v))
    assert result.nfev < 2 * lp.quad2d(holes, pattern(60.0, 40.0), *SQUARE).nfev


@pytest.mark.parametrize("workers", [1, 2])
def test_args_and_limits_broadcast(workers):
    k, d = np.array([0.0, 30.0, 3e5])[:, None], np.array([0.5, 2.0])
    result = lp.quad2d(lambda x, y, k: exp(1j * k * (x + 2 * y)), None, 0, 1, 0, d, args=(k,), workers=workers)
    check(result, wave(k, 0, 1) * wave(2 * k, 0, d))


def test_a_limit_gets_the_args_only_if_it_needs_them():
    slopes = np.array([1.0, 3.0])
    check(lp.quad2d(lambda x, y, s: s, None, 0, 1, lambda x: -x, lambda x, s: s * x, args=slopes), [1, 6])


def test_an_array_that_is_meant_whole_is_refused():
    with pytest.raises(ValueError, match="entry by entry"):
        lp.quad2d(lambda x, y, c: x * y * np.sum(c), None, *UNIT, args=(np.array([1.0, 2.0, 4.0]),))


def test_components():
    k = np.array([10.0, 2e4])
    check(lp.quad2d(lambda x, y: [x, 1j * y * y], None, *UNIT), np.array([1 / 2, 1j / 3]))
    check(lp.quad2d(lambda x, y: exp(1j * k[:, None] * (x + y)), None, *UNIT), wave(k, 0, 1) ** 2)


def test_empty_regions_and_arrays():
    assert lp.quad2d(lambda x, y: [x, y], None, 1, 1, 0, 1).integral.tolist() == [0, 0]
    assert lp.quad2d(1, None, 0, 1, 2, 2).integral == 0
    assert lp.quad2d(1, None, 0, 1, 0, np.ones((0, 3))).integral.shape == (0, 3)


def test_cells_tile_the_region():
    left, right, bottom, top = lp.quad2d(1, lambda x, y: 1e4 * x * y, 0, 2, -1, 2).panels.T
    assert np.sum((right - left) * (top - bottom)) == pytest.approx(6)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((1, 0, 1, 0, 1), TypeError, "comes before the limits"),
        ((1, None, 0, 1, 0), TypeError, "missing the limit d"),
        ((1, None, 0, abs, 0, 1), TypeError, "only c and d"),
        ((1, None, 0, 1, math.nan, 1), ValueError, "limit c must not be NaN"),
        ((1, None, 0, 1, 0, lambda x: 1j * x), TypeError, "limit d must be real"),
        ((1, lp.cauchy(0.5), *UNIT), ValueError, "principal"),
        ((1, None, 0, np.ones(2), 0, np.ones(3)), ValueError, r"d has shape \(3,\)"),
        ((lambda x: x, None, *UNIT), TypeError, "positional argument"),
    ],
)
def test_bad_arguments(arguments, error, words):
    with pytest.raises(error, match=words):
        lp.quad2d(*arguments)


@pytest.mark.parametrize("name", ["tangent mask", "typed Bessel factor", "wedge", "singular side"])
def test_plot_draws_every_cell(name):
    plt = pytest.importorskip("matplotlib.pyplot")
    plt.switch_backend("agg")
    f, w, limits, _ = HARD[name]
    result = lp.quad2d(f, w, *limits, rtol=1e-7)
    figure = result.plot()
    assert len(figure.axes[0].collections[-1].get_paths()) == len(result.panels)
    plt.close(figure)


def test_a_tolerance_hides_no_mass_in_the_corner_of_a_huge_region():
    result = lp.quad2d(lambda x, y: x * x * y * exp(-x * x - y * y), None, 0, 3000, 0, 6e18, atol=1e-8)
    check(result, sqrt(pi) / 8, 1e-8)


def test_an_infinite_region_where_nothing_was_seen_is_refused_with_advice():
    with pytest.warns(lp.LevinWarning, match="0 wherever it was sampled"):
        result = lp.quad2d(lambda x, y: hypot(x - 1e7, y - 7e6) < 1, None, *PLANE, max_panels=1000)
    assert not result.success
