"""The many ways in which users write f and g."""

import cmath
import functools
import math

import mpmath
import numpy as np
import pytest
from integrals import KINK_AREA, by_mpmath, chirp, decay, decay_wave, kink
from verdicts import Spy, assert_covered, assert_right, failed_quad, quad_with_warnings

import levinpy as lp

RANDOM = np.random.default_rng(0)

# Both are 1. A lone oscillator takes a shorter road through the package than anything else.
on_both_roads = pytest.mark.parametrize("one", [lp.cos(scale=0.0), None], ids=["lone", "general"])


def test_functions_get_flat_arrays_of_doubles():
    f, g = Spy(kink), Spy(lambda x: 1e4 * x**2)
    lp.quad(f, g, np.float32(0), 1)
    assert {(batch.ndim, batch.dtype.name) for batch in f.batches + g.batches} == {(1, "float64")}


@pytest.mark.parametrize(
    ("f", "exact"),
    [
        pytest.param(lambda x: 2, 2, id="scalar"),
        pytest.param(lambda x: 2j, 2j, id="complex scalar"),
        pytest.param(lambda x: x > 0.25, 0.75, id="booleans"),
        pytest.param(lambda x: (4 * x).astype(int), 1.5, id="integers"),
        pytest.param(lambda x: list(x), 0.5, id="list"),
        pytest.param(lambda x: x.astype(object), 0.5, id="objects"),
        pytest.param(lambda x: x.astype(np.longdouble), 0.5, id="long doubles"),
        pytest.param(lambda x: x.astype(">f8"), 0.5, id="big-endian"),
        pytest.param(lambda x: np.repeat(x, 2)[::2], 0.5, id="strided"),
        pytest.param(lambda x: np.broadcast_to(2.0, x.shape), 2, id="read-only"),
        pytest.param(lambda x: [1, x, 1j * x], [1, 0.5, 0.5j], id="components with a constant"),
        pytest.param(np.polynomial.Polynomial([0, 0, 3]), 1, id="polynomial"),
        pytest.param(functools.partial(np.multiply, 4), 2, id="partial"),
        pytest.param(lp.cos(), math.sin(1), id="oscillator"),
    ],
)
@on_both_roads
def test_what_f_may_return(f, exact, one):
    assert_right(lp.quad(f, one, 0, 1), exact)


@pytest.mark.parametrize(
    ("f", "exact"),
    [
        pytest.param(math.exp, math.e - 1, id="math"),
        pytest.param(lambda x: cmath.exp(1j * x), (cmath.exp(1j) - 1) / 1j, id="cmath"),
        pytest.param(lambda x: mpmath.exp(x), math.e - 1, id="mpmath"),
        pytest.param(lambda x: x if x > 0.5 else 0, 0.375, id="if"),
        pytest.param(lambda x: max(x, 0.5), 0.625, id="max"),
        pytest.param(functools.cache(lambda x: x), 0.5, id="cached"),
        pytest.param(lambda x: np.sum(x ** np.arange(3)), 1 + 1 / 2 + 1 / 3, id="series"),
        pytest.param(lambda x: np.sum([x, x**2]), 1 / 2 + 1 / 3, id="sum that swallows the batch"),
        pytest.param(lambda x: np.linalg.norm(x), 0.5, id="norm that swallows the batch"),
        pytest.param(lambda x: float(np.all([x > 0.41, x < 0.45])), 0.04, id="test that swallows the batch"),
        pytest.param(lambda x: x * np.sum([x, x**2]), 7 / 12, id="sum that mixes the points"),
        pytest.param(lambda x: x * np.linalg.norm([x, 2 * x]), 5**0.5 / 3, id="norm that mixes the points"),
        pytest.param(lambda x: (x > 0.75) * np.max([x, 1 - x]), 7 / 32, id="maximum that mixes some points"),
        pytest.param(lambda x: [x, 1j * x * np.prod([x, x])], [1 / 2, 1j / 4], id="component that mixes the points"),
        pytest.param(lambda x: np.array([math.exp(x), 1]), [math.e - 1, 1], id="vector"),
        pytest.param(lambda x: x ** np.arange(3), [1, 1 / 2, 1 / 3], id="vector by broadcasting"),
        pytest.param(lambda x: 0.0 if x.is_integer() else x, 0.5, id="method of float"),
        pytest.param(math.log, -1, id="undefined at a limit"),
        pytest.param(lambda x: 1 / math.sqrt(x), 2, id="dividing by zero at a limit"),
    ],
)
def test_f_that_takes_only_scalars(f, exact):
    assert_right(lp.quad(f, None, 0, 1), exact)


def test_a_phase_that_mixes_the_points():
    assert_right(lp.quad(1, lambda x: x * np.sum([50 * x, 50 * x]), 0, 1), chirp(100, 0, 1))


def test_mixing_on_a_half_line_with_args():
    def f(x, rate):
        return np.exp(-rate * x) * np.sum([x**n for n in range(3)])

    assert_right(lp.quad(f, None, 0, np.inf, args=(np.array([1.0, 2.0]),)), [4, 1])


@pytest.mark.parametrize(
    "f",
    [lambda x: x + 0 * x[1], lambda x: x + 1e-5 * RANDOM.normal(size=x.size)],
    ids=["needs several points", "random"],
)
def test_code_for_arrays_is_not_called_point_by_point(f):
    spy = Spy(f)
    assert abs(lp.quad(spy, None, 0, 1, rtol=1e-2).integral - 0.5) < 1e-4
    assert len(spy.batches) < 20


def test_g_that_takes_only_scalars():
    assert_right(lp.quad(1, lambda x: 1e5 * math.pow(x, 2), -1, 1), chirp(1e5, -1, 1))


def test_scalar_code_may_overflow_after_it_has_died_away():
    assert_right(lp.quad(lambda x: 1 / math.cosh(x), lp.cos(), 0, np.inf), np.pi / 2 / np.cosh(np.pi / 2))


def test_scalar_code_that_overflows_over_a_stretch_fails_like_numpy_code():
    assert failed_quad(math.exp, None, 0, 2000).status is lp.Status.NOT_FINITE


def test_scalar_code_that_never_gives_a_value_raises_its_own_error():
    with pytest.raises(OverflowError):
        lp.quad(math.exp, None, 1000, 2000)


def test_scalar_code_on_an_empty_range():
    assert_right(lp.quad(math.log, None, 0, 0), 0)


def test_scalar_code_gets_one_entry_of_an_array_arg():
    rates = np.array([1.0, 2.0])
    result = lp.quad(lambda x, rate: math.exp(-rate * x), lp.expi(), 0, 1, args=(rates,))
    assert_right(result, decay_wave(1, 0, 1, rates))


@pytest.mark.parametrize(
    ("function", "error"),
    [
        pytest.param(lambda x: x[1:], ValueError, id="short"),
        pytest.param(lambda x: x[:, None], ValueError, id="column"),
        pytest.param(lambda x: x[:1], ValueError, id="one entry"),
        pytest.param(lambda x: x[0], ValueError, id="first entry"),
        pytest.param(lambda x: [x, x[1:]], ValueError, id="ragged"),
        pytest.param(lambda x: None, TypeError, id="none"),
        pytest.param(lambda x: "1.0", TypeError, id="text"),
        pytest.param(lambda x: {"y": x}, TypeError, id="dict"),
        pytest.param(lambda x: lp.cos(), TypeError, id="oscillator"),
    ],
)
@pytest.mark.parametrize("name", ["f", "g"])
def test_a_wrong_return_value_names_the_function(name, function, error):
    f, g = (function, np.square) if name == "f" else (decay, function)
    with pytest.raises(error, match=f"^{name} "):
        lp.quad(f, g, 0, 1)


def test_g_must_not_be_vector_valued():
    with pytest.raises(ValueError, match=r"^g returned shape \(2, "):
        lp.quad(decay, lambda x: [x, x], 0, 1)


def test_f_must_keep_its_number_of_components():
    f = Spy(lambda x: [kink(x)] * (2 if len(f.batches) == 1 else 3))
    with pytest.raises(ValueError, match=r"^f returned .*\(2,\).*\(3,\)"):
        lp.quad(f, None, 0, 1)


def test_masked_values_count_as_missing():
    assert failed_quad(lambda x: np.ma.sqrt(x - 0.5), None, 0, 1).status is lp.Status.NOT_FINITE


def test_single_precision_values_show_in_the_error():
    result, _ = quad_with_warnings(lambda x: decay(x).astype(np.float32), lp.expi(scale=9), 0, 1, max_panels=500)
    assert_covered(result, decay_wave(9, 0, 1))


def test_single_precision_values_meet_a_loose_tolerance():
    result = lp.quad(lambda x: decay(x).astype(np.float32), lp.expi(scale=9), 0, 1, rtol=1e-4)
    assert_right(result, decay_wave(9, 0, 1), rtol=1e-4)


@pytest.mark.parametrize("options", [{}, {"points": [0.5]}, {"method": "paper"}], ids=str)
def test_functions_may_overwrite_their_input(options):
    def f(x):
        x[:] = 2.0
        return x

    def g(x):
        x *= 100 * x
        return x

    assert lp.quad(f, g, 0, 1, **options).integral == pytest.approx(2 * chirp(100, 0, 1), rel=1e-11)


def test_functions_may_overwrite_an_array_arg():
    def f(x, k):
        k[:] = 0
        return decay(x)

    k = np.array([3.0, 4.0])
    assert_right(lp.quad(f, lambda x, k: k * x, 0, 1, args=(k,)), decay_wave([3, 4], 0, 1))
    assert k.tolist() == [3, 4]


@on_both_roads
def test_an_input_that_f_keeps_is_never_written_to(one):
    kept = []
    lp.quad(lambda x: kept.append((x, x.copy())) or kink(x), one, 0, 1)
    lp.quad(kink, one, -5, 5)
    assert len(kept) > 1
    assert all(np.array_equal(x, copy) for x, copy in kept)


@on_both_roads
def test_what_f_returns_is_never_written_to(one):
    kept = []

    def f(x):
        kept.append((kink(x), kink(x)))
        return kept[-1][0]

    lp.quad(f, one, 0, 1)
    assert all(np.array_equal(values, copy) for values, copy in kept)


def test_all_functions_may_share_one_output_buffer():
    buffer = np.empty(1_000_000)

    def buffered(function):
        return lambda x: np.positive(function(x), out=buffer[: x.size])

    w = lp.expi(buffered(lambda x: 30 * x)) * lp.expi(buffered(lambda x: 12 * x))
    assert_right(lp.quad(buffered(decay), w, 0, 1), decay_wave(42, 0, 1))
    assert w(np.array([0.25, 0.5])) == pytest.approx(np.exp([10.5j, 21j]), rel=1e-14)


@pytest.mark.parametrize("buffer", [np.empty(2), [0.0, 0.0]], ids=["array", "list"])
def test_scalar_code_may_reuse_an_output_buffer(buffer):
    def f(x):
        buffer[:] = math.exp(x), math.sin(x)
        return buffer

    assert_right(lp.quad(f, None, 0, 1), [math.e - 1, 1 - math.cos(1)])


def turning_complex_late(function):
    """Like np.emath.sqrt, whose type depends on the batch."""
    spy = Spy(lambda x: function(x) + (0j if len(spy.batches) > 1 else 0))
    return spy


@on_both_roads
def test_f_may_turn_complex_in_a_later_batch(one):
    result = lp.quad(turning_complex_late(kink), one, 0, 1)
    assert_right(result, KINK_AREA)
    assert type(result.integral) is complex


@pytest.mark.parametrize("points", [None, [0.5]])
def test_g_may_turn_complex_in_a_later_batch(points):
    g = turning_complex_late(lambda x: 1e5 * x**2)
    assert_right(lp.quad(1, lp.cos(g), -1, 1, points=points), chirp(1e5, -1, 1).real)
    assert len(g.batches) > 1


@on_both_roads
def test_an_imaginary_part_that_only_refinement_meets_is_kept(one):
    result = lp.quad(lambda x: np.emath.sqrt(np.abs(x - 0.375) - 2.0**-14), one, 0, 1)
    exact = (0.375 - 2.0**-14) ** 1.5 + (0.625 - 2.0**-14) ** 1.5 + 2j * 2.0**-21
    assert_right(result, 2 / 3 * exact)


def test_scalar_code_may_mix_real_and_complex_values():
    assert_right(lp.quad(lambda x: 1j if x > 0.5 else 1, None, 0, 1), 0.5 + 0.5j)


def test_a_constant_phase():
    assert_right(lp.quad(np.sqrt, lambda x: 2.0, 0, 1), by_mpmath(lambda x: mpmath.sqrt(x) * mpmath.expj(2), 0, 1))
