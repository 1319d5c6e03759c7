"""A plan gives what quad gives, for one evaluation of f from the second call on."""

import copy
import math
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plan_functions import box, decay, gaussian, ringing, sech, slow
from scipy.special import dawsn, erf, exp1, expit, fresnel, k0
from verdicts import assert_right

import levinpy as lp

K = np.array([0.05, 1.0, 7.0])
LADDER = 1000  # a full search of the half line takes more evaluations than this


def fourier(**options):
    return lp.plan(lp.expi(scale=K), 0, np.inf, **options)


def exponential(x, p):
    return np.exp(-p * x)


def warmed(transform):
    transform(exponential, args=(1.0,))
    return transform


def assert_as_right_as_quad(transform, known, **options):
    """The closed forms lose a few digits to their own phases and cancellation."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lp.LevinWarning)
        result = transform(known.f)
        if not result.success.all():
            assert (result.success >= lp.quad(known.f, lp.expi(scale=K), 0, np.inf, **options).success).all()
    exact = known.transform(K)
    miss = np.abs(result.integral - exact) - result.error - 1e-12 * np.abs(exact)
    assert (miss[result.success] <= 0).all()
    if options:
        allowed = np.maximum(options.get("atol", 0), options.get("rtol", 0) * np.abs(result.integral))
        assert (result.error <= allowed)[result.success].all()


def decades(low, high):
    return st.integers(10 * low, 10 * high).map(lambda n: 10 ** (n / 10))


shapes = st.one_of(
    st.builds(decay, decades(-4, 4), st.sampled_from([0, 1, 5, 0.5, -0.5])),
    st.builds(ringing, decades(-1, 1), decades(-1, 2)),
    st.builds(gaussian, decades(-5, 2), st.sampled_from([0.03, 0.1])),
    st.builds(sech, decades(-2, 2), st.just(0.02)),
    st.builds(box, decades(-3, 2)),
    st.builds(slow, decades(-1, 0), st.sampled_from([1, 2])),
)
terms = st.builds(lambda it, c: it.times(c), shapes, st.sampled_from([1, 1, -3e5, 1e-6, 2j]))
sums = st.one_of(terms, st.builds(lambda one, other: one + other, terms, terms))
functions = st.one_of(sums, sums.map(lambda it: it.opaque()))


@settings(max_examples=25, derandomize=True, database=None, deadline=None)
@given(st.sampled_from([{}, {"rtol": 1e-5}, {"atol": 1e-9}]), st.lists(functions, min_size=4, max_size=8))
def test_one_plan_is_right_for_a_sequence_of_very_different_functions(options, sequence):
    transform = fourier(**options)
    for known in sequence:
        assert_as_right_as_quad(transform, known, **options)


def test_a_later_call_is_one_short_evaluation():
    calls = []

    def counted(x, p):
        calls.append(p)
        return np.exp(-p * x)

    transform = warmed(fourier(rtol=1e-8))
    result = transform(counted, args=(1.1,))
    assert_right(result, 1 / (1.1 - 1j * K), rtol=1e-8)
    assert calls == [1.1]
    assert result.nfev < 200


def test_counting_or_keeping_the_nodes_costs_nothing():
    nodes, sizes = [], []

    def f(x):
        nodes.append(x)
        sizes.append((len(x), x.size, np.shape(x)[0]))
        return np.exp(-np.atleast_1d(x))

    result = warmed(fourier(rtol=1e-8))(f)
    assert_right(result, 1 / (1 - 1j * K), rtol=1e-8)
    assert sizes == [(result.nfev,) * 3]
    assert np.concatenate(nodes).size == result.nfev < 200


def test_code_that_cannot_be_watched_gets_the_full_search_in_one_evaluation():
    sizes = []

    def counted(x):
        values = np.where(x < 1e9, np.exp(-x), 0)
        sizes.append(np.size(x))
        return values

    transform = fourier(rtol=1e-8)
    transform(counted)
    sizes.clear()
    result = transform(counted)
    assert_right(result, 1 / (1 - 1j * K), rtol=1e-8)
    assert result.nfev == sum(sizes)
    assert LADDER < result.nfev - 10 < max(sizes) < 1.5 * LADDER


@pytest.mark.parametrize("options", [{"trace": False}, {"trace": False, "probe": False}])
def test_without_tracing_f_sees_only_arrays(options):
    def strict(x):
        assert isinstance(x, np.ndarray | float)
        return np.exp(-x)

    result = warmed(fourier(rtol=1e-8, **options))(strict)
    assert_right(result, 1 / (1 - 1j * K), rtol=1e-8)
    assert (result.nfev > LADDER) == options.get("probe", True)


@pytest.mark.parametrize("centre", [0.011, 0.3, 2.7, 45, 900])
@pytest.mark.parametrize("shape", [gaussian, sech])
def test_a_new_feature_too_narrow_for_the_nodes_is_found(shape, centre):
    transform = warmed(fourier(atol=1e-9))
    assert_as_right_as_quad(transform, decay(1) + shape(centre, 0.004), atol=1e-9)


NARROW = {
    "two switches": (lambda z: erf(z + 1) - erf(z - 1), 4),
    "two tanh": (lambda z: np.tanh(2 * z + 2) - np.tanh(2 * z - 2), 4),
    "a high power": (lambda z: (1 + z * z / 100) ** -100, 10 * math.sqrt(math.pi) * math.gamma(99.5) / math.gamma(100)),
    "a base": (lambda z: 2.0 ** (-z * z), math.sqrt(math.pi / math.log(2))),
    "a steep divisor": (lambda z: 1 / (1 + (z**8) ** 2), (math.pi / 8) / math.sin(math.pi / 16)),
    "a clipped parabola": (lambda z: np.maximum(1 - z * z / 16, 0), 16 / 3),
    "a parabola and its modulus": (lambda z: 1 - z * z / 16 + abs(1 - z * z / 16), 32 / 3),
}


@pytest.mark.parametrize("name", NARROW)
def test_every_way_of_writing_a_narrow_feature_is_found(name):
    bump, area = NARROW[name]
    for centre in 0.13, 2.2, 7.9:
        transform = warmed(lp.plan(None, 0, 10, atol=1e-7))
        result = transform(lambda x, c: np.exp(-x) + bump((x - c) / (0.005 * c)), args=(centre,))
        assert_right(result, 1 - math.exp(-10) + area * 0.005 * centre, atol=1e-7)


FAR_TOO_NARROW = {
    "a Gaussian": (lambda z: np.exp(-z * z), math.sqrt(math.pi)),
    "a flat top": (lambda z: np.exp(-(z**4)), 2 * math.gamma(1.25)),
    "one tanh": (lambda z: 1 - np.tanh(z) ** 2, 2),
    "two logistic curves": (lambda z: expit(z) * expit(-z), 1),
    "a cosh": (lambda z: 1 / np.cosh(z), math.pi),
    "a packet of waves": (lambda z: np.exp(-z * z) * np.cos(9 * z), math.sqrt(math.pi) * math.exp(-81 / 4)),
}


@pytest.mark.parametrize("name", FAR_TOO_NARROW)
def test_the_operands_lead_to_a_feature_that_no_probe_touches(name):
    bump, area = FAR_TOO_NARROW[name]
    for centre, height in (0.0163, 1), (0.684, 1e-4), (107, 1):
        transform = warmed(lp.plan(None, 0, np.inf, rtol=1e-7))
        result = transform(lambda x, c, h: np.exp(-x) + h * bump((x - c) / (3e-4 * c)), args=(centre, height))
        assert_right(result, 1 + height * area * 3e-4 * centre, rtol=1e-7)


def test_a_feature_that_the_mesh_resolves_needs_no_search():
    transform = lp.plan(lp.expi(scale=K), 0, np.inf, atol=1e-9)
    for _ in range(3):
        result = transform(gaussian(5, 0.01).f)
    assert_right(result, gaussian(5, 0.01).transform(K), atol=1e-9)
    assert result.nfev < LADDER / 2


def test_a_resonance_is_found_behind_a_factor_that_rises_faster():
    for c in 3e7, 2e8:
        transform, width = lp.plan(None, 0, np.inf, rtol=1e-5), 1e-4 * c
        transform(lambda x: 1 / (1 + x * x))
        result = transform(lambda x, c, w: c * c / ((1 + x * x) * ((x - c) ** 2 + w * w)), args=(c, width))
        assert result.integral == pytest.approx(math.pi / 2 + math.pi / width, rel=1e-5)


@pytest.mark.parametrize("share", [0.995, 0.9995, 1.0005, 1.002])
def test_a_step_beside_the_edge_of_a_void_counts(share):
    edge = warmed(lp.plan(None, 0, np.inf))(exponential, args=1.0).panels[0, 1] * share
    assert_right(lp.plan(None, 0, np.inf)(lambda x: np.where(x < edge, 1.0, 0.0)), edge)
    assert_right(lp.plan(None, 0, np.inf)(lambda x: np.where(x > edge, np.exp(-x), 0.0)), math.exp(-edge))


def test_a_formula_that_cancels_is_not_taken_at_its_word():
    for p in 0.393, 1.01, 2.5:
        result = lp.plan(lp.cos(scale=0.28), 0, np.inf, atol=1e-8)(lambda x, p: (1 - np.exp(-p * x * x)) / x**2, args=p)
        half = 0.14 / math.sqrt(p)
        exact = math.sqrt(math.pi * p) * math.exp(-half * half) - math.pi * 0.14 * math.erfc(half)
        assert_right(result, exact, atol=1e-8)


def test_a_change_in_place_shows_under_every_name():
    def f(x):
        one = other = np.exp(-x).astype(complex) + np.zeros_like(x)
        other *= 2
        return one

    result = warmed(fourier(rtol=1e-8))(f)
    assert_right(result, 2 / (1 - 1j * K), rtol=1e-8)
    assert result.nfev < LADDER


@pytest.mark.parametrize(
    ("w", "f", "exact"),
    [
        (lp.expi(scale=K), lambda x: 1 / (1 + x), np.exp(-1j * K) * exp1(-1j * K)),
        (lp.cos(scale=K), lambda x: 1 / np.sqrt(1 + x * x), k0(K)),
        (lp.besselj(0, scale=K), lambda x: 1 - np.exp(-x), 1 / K - 1 / np.hypot(1, K)),
        (lp.besselj(30, scale=K), lambda x: 1 + 0 * x, 1 / K),
    ],
)
def test_a_tail_that_converges_only_by_oscillating_is_served_by_the_plan(w, f, exact, monkeypatch):
    monkeypatch.delattr("levinpy._plan.quad")
    transform = lp.plan(w, 0, np.inf, atol=1e-5)
    for _ in range(3):
        result = transform(f)
        assert_right(result, exact, atol=1e-5)
    assert result.nfev < LADDER


def test_a_tail_that_resonates_or_does_not_fall_is_not_bounded_by_parts():
    transform = lp.plan(lp.cos(), 0, np.inf, atol=1e-5)
    background = transform(lambda x: 1 / (1 + x))
    assert_right(background, (np.exp(-1j) * exp1(-1j)).real, atol=1e-5)
    for f in lambda x: 1 / (1 + x) + 1e-9, lambda x: (1 + 1e-3 * np.cos(x)) / (1 + x):
        with pytest.warns(lp.LevinWarning):
            assert not transform(f).success
    result = lp.plan(lp.cos(), 0, np.inf, atol=1e-5)(lambda x: np.exp(-x) + 1e-7 * np.exp(-x / 1e4) * np.cos(x))
    assert_right(result, 0.5 + 5e-8 * (1e4 + 1e-4 / (4 + 1e-8)), atol=1e-5)


def test_a_hilbert_transform_is_served_by_the_plan(monkeypatch):
    monkeypatch.delattr("levinpy._plan.quad")
    c = np.linspace(-5, 30, 40)
    transform = lp.plan(lp.cauchy(c), -np.inf, np.inf, atol=1e-10)
    for p in 1.0, 0.3, 0.9:
        result = transform(lambda x, p: np.exp(-((p * x) ** 2)), args=p)
        assert_right(result, -2 * math.sqrt(math.pi) * dawsn(p * c), atol=1e-10)
    assert result.nfev < LADDER / 2


def test_poles_that_no_mesh_serves_go_to_quad():
    c = np.array([-1.0, 0.0, 2.0])
    result = lp.plan(lp.cauchy(c), -np.inf, np.inf)(lambda x: 1 / (1 + x * x))
    assert_right(result, -math.pi * c / (1 + c * c), atol=1e-11)
    assert_right(lp.plan(None, 0, 3, principal=True)(lambda x: 1 / (x - 1)), math.log(2))
    transform = warmed(lp.plan(lp.cauchy(0.4), 0, 1, atol=1e-3))
    with pytest.warns(lp.LevinWarning):
        assert not transform(lambda x: np.sign(x - 0.4)).success


def test_the_mesh_outlasts_a_tolerance_that_rounding_forbids(monkeypatch):
    transform = lp.plan(lp.cos(scale=[1, 50]), 0, np.inf, rtol=1e-6)
    for _ in range(2):
        with pytest.warns(lp.LevinWarning):
            assert transform(lambda x: np.exp(-x * x)).success.tolist() == [True, False]
        monkeypatch.setattr("levinpy._planning.weight.Weight.moments", None)


def test_a_feature_that_a_small_change_of_args_switches_on():
    def f(x, p):
        return np.exp(-x) + (p - 1) * np.exp(-(((x - 3) / 0.01) ** 2))

    transform = lp.plan(None, 0, np.inf)
    for p in 1.0, 1.0, 1.001:
        assert_right(transform(f, args=(p,)), 1 + (p - 1) * 0.01 * math.sqrt(math.pi))


def test_slower_decay_refines_the_plan_once():
    transform = warmed(fourier(rtol=1e-9))
    for most in math.inf, LADDER:
        result = transform(exponential, args=(1e-3,))
        assert_right(result, 1 / (1e-3 - 1j * K), rtol=1e-9)
        assert result.nfev < most


@pytest.mark.parametrize(
    "f",
    [lambda x: np.exp(-x) + 1e-30, lambda x: np.exp(-x) / x, lambda x: np.exp(-x) / (x - 2.5), lambda x: np.log(2 - x)],
)
def test_a_failure_is_reported_and_does_no_harm(f):
    transform = warmed(lp.plan(None, 0, np.inf))
    with pytest.warns(lp.LevinWarning) as caught:
        assert not transform(f).success
    assert [warning.filename for warning in caught] == [__file__]
    result = transform(exponential, args=(1.0,))
    assert_right(result, 1)
    assert result.nfev < LADDER


def test_a_typed_wave_goes_to_quad_and_does_not_stop_the_plan_from_learning():
    transform = warmed(fourier(rtol=1e-8))
    spent = []
    for k in 1e5 + np.arange(6):
        result = transform(lambda x, k: np.exp(-x) * np.cos(k * x), args=k)
        assert_right(result, ringing(1, k).transform(K), rtol=1e-8)
        spent.append(result.nfev)
    assert spent[-1] < spent[0] / 2
    transform(exponential, args=1e-3)
    assert transform(exponential, args=1e-3).nfev < LADDER


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
def test_an_exception_passes_through_and_does_no_harm(error):
    def f(x):
        raise error

    transform = fourier()
    for _ in range(2):
        with pytest.raises(error):
            transform(f)
        assert_right(transform(exponential, args=(2.0,)), 1 / (2 - 1j * K))


P = np.array([0.5, 1.0, 2.0])


@pytest.mark.parametrize("f", [exponential, lambda x, p: math.exp(-p * x), lambda x, p: np.exp(-p * np.asarray(x))])
@pytest.mark.parametrize(("k", "p"), [(K, P[:, None]), (K[:, None], P), (K, P), (2.0, P), (np.outer(P, K), P[:, None])])
def test_arrays_broadcast_as_in_quad(f, k, p):
    transform = lp.plan(lp.cos(scale=k), 0, np.inf)
    for _ in range(2):
        result = transform(f, args=p)
        assert_right(result, p / (p * p + k * k))
        assert result.integral.dtype == float
    assert result.nfev < 1.5 * LADDER * P.size


@pytest.mark.parametrize(
    "f", [lambda x, p: [np.exp(-p * x), np.exp(-2 * p * x)], lambda x, p: np.exp(-np.array([[1], [2]]) * p * x)]
)
def test_components_come_last(f):
    transform = fourier()
    for p in 1.0, P[:2, None], P[:2, None]:
        rates = np.multiply.outer(p, [1, 2])
        assert_right(transform(f, args=(p,)), 1 / (rates - 1j * K[:, None]))


def test_an_array_that_f_wants_whole_is_refused():
    with pytest.raises(ValueError, match="entry by entry"):
        fourier()(lambda x, p: np.exp(-x * np.sum(p)), args=(P,))
    with pytest.raises(ValueError, match="do not broadcast"):
        fourier()(exponential, args=(P[:2],))


def test_one_integral_gives_numbers_and_panels():
    result = warmed(lp.plan(lp.sin(scale=2), np.inf, 0))(exponential, args=1.0)
    assert_right(result, -0.4)
    assert (type(result.integral), type(result.error), result.status) == (float, float, lp.Status.SUCCESS)
    assert (result.panels[0, 0], result.panels[-1, 1]) == (0, np.inf)
    assert np.array_equal(result.panels[1:, 0], result.panels[:-1, 1])


@pytest.mark.parametrize(
    ("w", "a", "b", "options", "f", "exact"),
    [
        (lp.besselj(0, scale=K), 0, np.inf, {}, lambda x: np.exp(-x), 1 / np.hypot(1, K)),
        (lp.bessely(0, scale=K), 0, np.inf, {}, lambda x: np.exp(-x), -2 * np.arcsinh(1 / K) / np.pi / np.hypot(1, K)),
        (lp.cos(scale=K[:2]), -np.inf, np.inf, {}, lambda x: 1 / np.cosh(x), np.pi / np.cosh(np.pi * K[:2] / 2)),
        (lp.sin(scale=K), -np.inf, 0, {}, lambda x: np.exp(-x * x), -dawsn(K / 2)),
        (lp.sin(np.square, scale=np.pi / 2), 0, 300, {}, 1, fresnel(300)[0]),
        (lp.cos(lambda x: (1 + 0.5j) * x), 0, 1, {}, 1, np.sin(1 + 0.5j) / (1 + 0.5j)),
        (lp.cos(scale=1e9), 0, 1, {}, lambda x: x, math.sin(1e9) / 1e9 + (math.cos(1e9) - 1) / 1e18),
        (None, -1, 2, {"points": [1]}, lambda x: np.sign(x - 1), -1),
    ],
)
def test_other_weights_and_ranges_are_served_by_the_plan(w, a, b, options, f, exact, monkeypatch):
    monkeypatch.delattr("levinpy._plan.quad")
    transform = lp.plan(w, a, b, rtol=1e-9, **options)
    for _ in range(2):
        assert_right(transform(f), exact, rtol=1e-9)


def test_what_no_mesh_serves_goes_to_quad():
    x = np.linspace(0, 2, 50)
    assert_right(lp.plan(None, 0, 2)(lp.tabulated(x, x**3)), 4)
    assert_right(lp.plan(None, 0, [1, 2])(lambda x: x), [0.5, 2])
    assert_right(lp.plan(lp.sin(), 0, np.inf, regularize=True)(1), 1)
    assert_right(lp.plan(lp.sin(), 0, np.pi, method="paper")(1), 2, atol=1e-11)
    assert_right(lp.plan(lp.cos(np.square, scale=np.pi / 2), 0, np.inf)(lambda x, c: c + 0 * x, args=(2,)), 1)
    assert lp.plan(None, 1, 1)(np.exp).integral == 0
    assert lp.plan(lp.cos(scale=[]), 0, 1)(np.exp).integral.shape == (0,)
    assert fourier()(exponential, args=np.empty((0, 1))).integral.shape == (0, 3)


@pytest.mark.parametrize("p", [2.0, np.array([2.0, 3.0])])
def test_a_table_inside_a_formula_keeps_its_rows(p):
    x = np.linspace(0, 10, 5001)
    table = lp.tabulated(x, np.where(np.arange(x.size) == 2611, 2.0, 1.0), degree=1)
    transform = warmed(lp.plan(None, 0, 10, rtol=1e-6))
    assert_right(transform(lambda x, p: p * table(x), args=(p,)), p * 10.002, rtol=1e-6)
    assert transform(lambda x, p: np.exp(-p * x) * table(0.5), args=(p,)).nfev < LADDER * np.size(p)


def test_a_g_that_changes_between_calls_is_noticed():
    k = 1.0
    transform = lp.plan(lp.cos(lambda x: k * x), 0, np.inf)
    for k in 1.0, 1.0, 3.0:
        assert_right(transform(exponential, args=(1.0,)), 1 / (1 + k * k))


def test_bad_arguments_are_refused_when_the_plan_is_made():
    with pytest.raises(TypeError, match="args go to f alone"):
        lp.plan(lambda x, k: k * x, 0, 1)
    with pytest.raises(ValueError, match="rtol"):
        lp.plan(None, 0, 1, rtol=-1)
    with pytest.raises(ValueError, match="do not broadcast"):
        lp.plan(lp.cos(scale=K) * lp.sin(scale=K[:2]), 0, 1)
    with pytest.raises(TypeError, match="f must be a function"):
        fourier()([1, 2])


def test_the_mesh_stays_bounded_and_shrinks_again():
    transform = lp.plan(None, 0, 1, rtol=1e-10)
    sizes = []
    for centre in np.random.default_rng(1).permutation(np.linspace(0.1, 0.9, 150)):
        result = transform(lambda x, c: 1 / (1 + ((x - c) / 3e-4) ** 2), args=(centre,))
        assert_right(result, 3e-4 * (math.atan((1 - centre) / 3e-4) + math.atan(centre / 3e-4)), rtol=1e-10)
        sizes.append(len(result.panels))
    assert 400 < max(sizes) <= 512
    assert min(len(transform(np.exp).panels) for _ in range(70)) == 1


def test_threads_share_a_plan_while_it_refines():
    transform, rates = fourier(), np.random.default_rng(0).permutation(np.geomspace(1e-3, 1e3, 48))
    with ThreadPoolExecutor(6) as pool:
        for rate, result in zip(rates, pool.map(lambda p: transform(exponential, args=(p,)), rates), strict=True):
            assert_right(result, 1 / (rate - 1j * K), rtol=1e-9)


def test_a_plan_may_be_called_inside_its_own_integrand():
    transform = lp.plan(None, 0, 1)
    for _ in range(2):
        assert_right(transform(lambda y: transform(lambda x, y: x * y, args=(y,)).integral), 0.25)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
@pytest.mark.parametrize("w", [lp.expi(scale=K), lp.besselj(1, np.square)])
def test_a_copy_keeps_what_the_plan_has_learnt(clone, w):
    transform = clone(lp.plan(w, 0, np.inf, rtol=1e-7, points=[2]))
    before = warmed(transform)(exponential, args=(1.0,))
    after = clone(transform)(exponential, args=(1.0,))
    assert np.array_equal(before.integral, after.integral)
    assert before.nfev == after.nfev < LADDER


def test_a_stored_mesh_of_another_version_is_learnt_again():
    restore, (stored,) = warmed(fourier()).__reduce__()
    for mesh in np.float64(2).tobytes() + stored["mesh"][8:], stored["mesh"][:-8]:
        result = restore(stored | {"mesh": mesh})(exponential, args=(1.0,))
        assert_right(result, 1 / (1 - 1j * K))
        assert result.nfev > LADDER
    with pytest.raises(ValueError, match="later release"):
        restore(stored | {"version": 2})
