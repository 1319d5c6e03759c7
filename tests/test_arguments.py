"""What `quad` accepts, and that what it refuses is named."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from integrals import decay, decay_wave
from verdicts import assert_right

import levinpy as lp

VALID = {"f": decay, "w": lp.cos(), "a": 0, "b": 1}


@pytest.mark.parametrize("kind", [int, float, np.float32, np.float64, np.uint8, np.array, Fraction, Decimal])
def test_types_of_limits(kind):
    result = lp.quad(decay, lp.expi(scale=50), kind(1), kind(3))
    assert_right(result, decay_wave(50, 1, 3))
    assert type(result.integral) is complex


def test_a_float32_limit_is_taken_at_its_exact_value():
    limit = np.float32(0.1)
    assert_right(lp.quad(decay, lp.expi(scale=1e3), 0, limit), decay_wave(1e3, 0, float(limit)))


@pytest.mark.parametrize(("a", "b"), [(3, 1), (np.inf, 1)])
def test_reversed_limits_change_the_sign(a, b):
    assert_right(lp.quad(decay, lp.expi(scale=50), a, b), -decay_wave(50, b, a))


@pytest.mark.parametrize("limit", [0, 2.5, np.inf, -np.inf])
@pytest.mark.parametrize("w", [None, lp.expi(), lp.besselj(0)], ids=repr)
def test_equal_limits_give_zero_even_at_a_pole(limit, w):
    assert_right(lp.quad(lambda x: 1 / x, w, limit, limit), 0)


@pytest.mark.parametrize(
    "f", [2, 2.5, 1 + 2j, np.float32(0.5), np.array(3.0), Fraction(1, 4), True, np.True_], ids=repr
)
def test_a_number_as_f(f):
    assert_right(lp.quad(f, lp.cos(), 0, 1), complex(f) * np.sin(1))


def test_a_bare_function_as_w_is_a_phase():
    assert_right(lp.quad(decay, lambda x: 50 * x, 0, 1), decay_wave(50, 0, 1))


def test_none_as_w_is_one():
    assert_right(lp.quad(decay, None, 0, 1), 1 - np.exp(-1))


def test_scale_multiplies_g():
    assert_right(lp.quad(decay, lp.expi(lambda x: 4 * x, scale=-25), 0, 1), decay_wave(-100, 0, 1))


def test_args_go_to_f_and_to_every_g():
    w = lp.expi(lambda x, rate, k: k * x) * lp.expi(lambda x, rate, k: rate * x)
    result = lp.quad(lambda x, rate, k: np.exp(-rate * x), w, 0, 1, args=(2, 30))
    assert_right(result, decay_wave(32, 0, 1, rate=2))


def test_a_lone_arg_needs_no_tuple():
    assert_right(lp.quad(lambda x, power: x**power, None, 0, 1, args=3), 1 / 4)


@pytest.mark.parametrize("arg", [{"key": 1}, "text", None, [1, 2, 3]], ids=repr)
def test_args_that_are_not_arrays_arrive_untouched(arg):
    assert_right(lp.quad(lambda x, given: x * (given is arg), None, 0, 1, args=(arg,)), 1 / 2)


@pytest.mark.parametrize(
    "points",
    [0.7, [0.7], (0.9, 0.7, 0.7), {0.7}, np.array([[0.7]]), [-5, 0, 0.7, 1, np.inf]],
    ids=["number", "list", "unsorted", "set", "matrix", "outside"],
)
def test_points_reveal_a_feature_too_narrow_to_find(points):
    result = lp.quad(lambda x: np.exp(-(((x - 0.7) / 1e-6) ** 2)), None, 0, 1, points=points)
    assert_right(result, np.sqrt(np.pi) * 1e-6, rtol=1e-8)


def test_no_points():
    assert_right(lp.quad(decay, None, 0, 1, points=[]), 1 - np.exp(-1))


@pytest.mark.parametrize("max_panels", [1e4, np.float64(1e4), np.int64(500), 10**30], ids=repr)
def test_types_of_max_panels(max_panels):
    assert_right(lp.quad(np.sqrt, None, 0, 1, max_panels=max_panels), 2 / 3)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        *[("f", value, TypeError) for value in ("x**2", None, [1, 2], np.ones(3))],
        *[("w", value, TypeError) for value in (5.0, "cos", lp.cos, lp.besselj, [lp.cos()])],
        *[(name, value, ValueError) for name in "ab" for value in (np.nan, [0, np.nan], np.ma.masked, 10**400)],
        *[(name, value, TypeError) for name in "ab" for value in ("1", None, 1j, np.complex64(1), [1, [2]])],
        *[(name, value, ValueError) for name in ("atol", "rtol") for value in (-1e-9, np.nan, np.inf)],
        *[(name, value, TypeError) for name in ("atol", "rtol") for value in ("1e-9", 1j, [1e-9, 1e-6])],
        ("points", [0.5, np.nan], ValueError),
        *[("points", value, TypeError) for value in ("0.5", [0.5j], [None], [Fraction(1, 2), np.complex64(1j)])],
        *[("method", value, ValueError) for value in ("levin", "AUTO", None, ["auto"])],
        *[("regularize", value, TypeError) for value in ("no", None)],
        *[("max_panels", value, ValueError) for value in (0, -1)],
        *[("max_panels", value, TypeError) for value in (2.5, None, "10", np.nan)],
        *[("workers", value, ValueError) for value in (0, -2)],
        *[("workers", value, TypeError) for value in (1.5, "all", None)],
    ],
    ids=lambda value: repr(value)[:20],
)
def test_an_invalid_argument_is_named(name, value, error):
    with pytest.raises(error, match=rf"\b{name} (must|is)"):
        lp.quad(**VALID | {name: value})


def test_a_bad_entry_of_an_array_is_located():
    with pytest.raises(ValueError, match=r"entry \(1, 0\) is nan"):
        lp.quad(decay, None, 0, [[1, 2], [np.nan, 3]])


def test_scipys_order_of_arguments_gets_a_hint():
    with pytest.raises(TypeError, match=r"quad\(f, w, a, b\)"):
        lp.quad(decay, 0, 1, lp.cos())


def test_the_callers_arrays_are_left_alone():
    b, points, scale = np.array([2.0, 1.0]), np.array([0.7, 0.2]), np.array([3.0, 1.0])
    lp.quad(decay, lp.cos(scale=scale), 0, b, points=points)
    assert (b.tolist(), points.tolist(), scale.tolist()) == ([2, 1], [0.7, 0.2], [3, 1])
    assert all(array.flags.writeable for array in (b, points, scale))


@pytest.mark.parametrize(
    ("limits", "options", "shown"),
    [((0, 1), {}, "0, 1"), ((-np.inf, 2.5), {"args": (3,)}, "-np.inf, 2.5"), ((0, [1, 2]), {}, "0, b")],
)
def test_scipys_order_shows_the_call_to_make(limits, options, shown):
    with pytest.raises(TypeError) as caught:
        lp.quad(np.exp, *limits, **options)
    assert f"quad(f, None, {shown})" in str(caught.value)


def test_a_missing_limit_is_named():
    with pytest.raises(TypeError, match="missing the limit b"):
        lp.quad(np.exp, lp.cos(), 0)
