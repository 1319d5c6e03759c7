"""When a batch is trusted, what becomes of arrays in args, and of points that raise."""

import functools
import math

import numpy as np
import pytest
from verdicts import Spy, assert_right, failed_quad

import levinpy as lp
from levinpy._functions.callback import Callback
from levinpy._functions.habits import is_entrywise

C = np.array([3.0, 1.0, 2.0])
V = np.array([1.0, 2.0, 4.0])
X = np.linspace(0, 2, 41)


def unpacks(x, c):
    slope, offset, _ = c
    return slope * x + offset


WANT_IT_WHOLE = {
    "two entries": lambda x, c: c[0] * x + c[1],
    "first entry": lambda x, c: c[0] * x,
    "last entry": lambda x, c: c[-1] * x,
    "entry alone": lambda x, c: c[0],
    "entry in scalar code": lambda x, c: math.exp(c[1] * x),
    "unpacking": unpacks,
    "polyval": lambda x, c: np.polyval(c, x),
    "Polynomial": lambda x, c: np.polynomial.Polynomial(c)(x),
    "sum": lambda x, c: np.sum(c) * x,
    "mean": lambda x, c: np.mean(c) * x,
    "median": lambda x, c: np.median(c) * x,
    "maximum": lambda x, c: np.max(c) + x,
    "sum in scalar code": lambda x, c: np.sum(c) * math.exp(x),
    "sum of exponentials": lambda x, c: np.sum(np.exp(-np.asarray(c) * x)),
    "series": lambda x, c: np.sum(c * x ** np.arange(3)),
    "loop": lambda x, c: sum(entry * x**n for n, entry in enumerate(c)),
    "matmul": lambda x, c: (c @ V) * x,
    "dot": lambda x, c: np.dot(c, V) * x,
    "len": lambda x, c: len(c) * x,
    "interp": lambda x, c: np.interp(x, [0, 1, 2], c),
}


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("style", WANT_IT_WHOLE)
def test_a_function_that_wants_an_array_whole_is_refused(style, workers):
    with pytest.raises(ValueError, match=r"args\[0\] entry by entry.*closure.*partial.*tuple or list"):
        lp.quad(WANT_IT_WHOLE[style], None, 0, 2, args=(C,), workers=workers)


@pytest.mark.parametrize("style", WANT_IT_WHOLE)
def test_the_nodes_of_one_entry_are_enough_to_refuse(style):
    with pytest.raises(ValueError, match="entry by entry"):
        Callback("f", WANT_IT_WHOLE[style], (0, 2)).values(X, (np.full(X.size, 3.0),))


@pytest.mark.parametrize(
    "f",
    [
        pytest.param(lambda x, m: m[0, 1] * x, id="entry"),
        pytest.param(lambda x, m: np.linalg.det(m) * x, id="determinant"),
        pytest.param(lambda x, m: np.trace(m) * math.exp(x), id="trace"),
        pytest.param(lambda x, m: np.linalg.solve(m + x * np.eye(2), [1, 1])[0], id="resolvent"),
    ],
)
def test_a_matrix_is_refused(f):
    with pytest.raises(ValueError, match="entry by entry"):
        lp.quad(f, None, 0, 2, args=(np.array([[2.0, 1.0], [1.0, 3.0]]),))


@pytest.mark.parametrize(("combine", "exact"), [(np.linalg.norm, np.hypot), (np.max, np.maximum)])
def test_entries_stacked_by_scalar_code_are_broadcast(combine, exact):
    result = lp.quad(lambda x, c, d: combine([c, d]) * math.exp(x), None, 0, 1, args=(C, V))
    assert_right(result, exact(C, V) * (math.e - 1))


def test_two_arrays_taken_whole_together_are_refused():
    with pytest.raises(ValueError, match="entry by entry"):
        lp.quad(lambda x, c, d: np.dot(c, d) * x, None, 0, 1, args=(C, V))


def test_a_table_in_args_is_refused():
    with pytest.raises(ValueError, match="entry by entry"):
        lp.quad(np.interp, None, 1, 4, args=(V, C))


def test_a_phase_that_wants_an_array_whole_is_refused():
    with pytest.raises(ValueError, match=r"^g does not treat"):
        lp.quad(1, lambda x, c: c[0] * x, 0, 2, args=(C,))


def test_the_ways_to_pass_an_array_whole():
    f = WANT_IT_WHOLE["two entries"]
    assert_right(lp.quad(f, None, 0, 2, args=(list(C),)), 8)
    assert_right(lp.quad(functools.partial(f, c=C), None, 0, 2), 8)


def loops_over_nodes(x, c):
    return np.array([x[i] * c[i] for i in range(len(x))])


def guards_its_entries(x, c):
    assert np.all(c <= 3)
    return c * x


@pytest.mark.parametrize(
    "f",
    [
        loops_over_nodes,
        guards_its_entries,
        lambda x, c: c * math.fabs(x),
        lambda x, c: x * c if c > 0 else 0,
        lambda x, c: (c[:, None] * np.ones(4)).mean(axis=1) * x,
        lambda x, c: np.sum([c * x, 0 * x]),
        lambda x, c: np.sum(c * x * np.ones(5)) / 5,
        lambda x, c: np.arange(4.0)[c.astype(int)] * x,
        np.vectorize(lambda x, c: max(0, c * x)),
    ],
)
def test_functions_that_go_entry_by_entry_still_broadcast(f):
    assert_right(lp.quad(f, None, 0, 2, args=(C,)), 2 * C)


def test_the_true_shape_of_an_array_replaces_the_guess():
    callback = Callback("f", lambda x, c: np.sum(c * x * np.ones(5)), (0, 2), whole_shapes=[C.shape])
    assert callback.values(X, (np.full(X.size, 3.0),)) == pytest.approx(15 * X)


def test_a_formula_of_ufuncs_needs_no_check():
    rate = 2.0
    callback = Callback("f", lambda x, c: c * x * np.exp(-rate * x) / np.pi)
    callback.values(X, (X,))
    assert callback.spot_checks == 0


def test_a_proof_follows_the_names_as_they_are_bound_now():
    def f(x):
        return shape(x)

    shape = np.exp
    assert is_entrywise(f)
    shape = np.cumsum
    assert not is_entrywise(f)


@pytest.mark.parametrize("f", [lambda x: np.add.accumulate(x), lambda x: x * V, lambda x: x @ x, lambda x: x.T])
def test_no_proof_for_what_may_mix_points(f):
    assert not is_entrywise(f)


@pytest.mark.parametrize("size", [1, 2, 3, 10])
@pytest.mark.parametrize(
    "f",
    [
        lambda x: 2 - x if np.max(x) > 1 else x * x,
        lambda x: 0.0 if np.min(x) < 1 else x,
        lambda x: x / np.max([x, 0 * x + 1]),
        lambda x: x * V,
        lambda x: x * V[:2],
    ],
)
def test_slices_of_any_size_give_what_single_calls_give(f, size):
    callback = Callback("f", f, (0, 2))
    found = [callback.values(X[start : start + size], ()) for start in range(0, X.size, size)]
    assert np.array_equal(np.concatenate(found, axis=-1), np.transpose([f(x) for x in X]))


def guarded(x):
    if np.any(x <= 0):
        raise LookupError("x must be positive")
    return np.log(x)


def test_a_guard_leaves_the_other_points_in_arrays():
    spy = Spy(guarded)
    assert_right(lp.quad(spy, None, 0, 1), -1)
    assert len(spy.batches) < 100 < spy.points.size / 10


@pytest.mark.parametrize("f", [guarded, lambda x: [math.log(x), 1]], ids=["arrays", "scalars"])
@pytest.mark.parametrize("is_late", [False, True])
def test_a_batch_may_consist_of_holes(f, is_late):
    callback = Callback("f", f, (0, 2))
    if is_late:
        callback.values(X[1:], ())
    values = callback.values(np.zeros(3), ())
    assert values.shape == (*np.shape(f(1.0)), 3)
    assert np.isnan(values).all()


def test_a_blamed_hole_raises_with_its_x():
    callback = Callback("f", lambda x: math.nan if x > 1.5 else guarded(x), (0, 2))
    callback.values(X, ())
    callback.raise_if_blamed(1.75)
    with pytest.raises(LookupError, match="must be positive") as caught:
        callback.raise_if_blamed(0.0)
    assert caught.value.__notes__ == ["f raised this at x = 0.0"]


@pytest.mark.parametrize(
    ("is_broken", "value", "b"),
    [
        pytest.param(lambda x: x > 1, 1.0, 2, id="half"),
        pytest.param(lambda x: x > 10, 0.0, np.inf, id="after zeros"),
        pytest.param(lambda x: x > 2000, 0.0, np.inf, id="far out after zeros"),
    ],
)
@pytest.mark.parametrize("for_arrays", [False, True])
def test_a_bug_over_a_stretch_passes_through(is_broken, value, b, for_arrays):
    def f(x):
        if np.any(is_broken(x if for_arrays else float(x))):
            raise NameError("a bug")
        return value + 0 * x

    with pytest.raises(NameError, match="a bug") as caught:
        lp.quad(f, None, 0, b)
    assert is_broken(float(caught.value.__notes__[0].rpartition("=")[2]))


@pytest.mark.parametrize("culprit", ["f", "g"])
@pytest.mark.parametrize(
    ("is_broken", "b"),
    [(lambda x: x < 1e-5, 2), (lambda x: x > 2 - 1e-5, 2), (lambda x: x > 1e4, np.inf), (lambda x: x < 1e-5, [1, 2])],
    ids=["at a", "at b", "in the tail", "broadcast"],
)
def test_an_error_that_fails_the_integral_passes_through(is_broken, b, culprit):
    def function(x):
        if is_broken(x):
            raise LookupError("a bug")
        return 1 / (1 + x * x)

    f, g = (function, None) if culprit == "f" else (lambda x: 1 / (1 + x * x), function)
    with pytest.raises(LookupError, match="a bug") as caught:
        lp.quad(f, g, 0, b)
    assert is_broken(float(caught.value.__notes__[0].rpartition("=")[2]))


def test_a_harmless_hole_is_not_blamed_for_a_nan_elsewhere():
    result = failed_quad(lambda x: math.log(x) if x < 1 else math.nan, None, 0, 2)
    assert result.status is lp.Status.NOT_FINITE


def test_f_may_raise_where_it_is_asked_for_its_shape():
    assert_right(lp.quad(guarded, None, 0, [1, math.e**2]), [-1, math.e**2])
    assert_right(lp.quad(lambda x: [1, 2, 3][int(x)], None, 3, [0, 1]), [-6, -5])


def test_a_bug_that_only_one_node_meets_passes_through():
    callback = Callback("f", lambda x: math.sqrt(abs(x - 1) - 0.01), (0, 2))
    with pytest.raises(ValueError, match=r"math domain|expected a"):
        callback.values(X, ())


def test_an_error_at_every_point_passes_through_at_once():
    spy = Spy(lambda x: {}["missing"])
    with pytest.raises(KeyError):
        lp.quad(spy, None, 0, 1)
    assert len(spy.batches) < 100


@pytest.mark.parametrize(("f", "when"), [(np.sqrt, 1), (math.sqrt, 50)])
def test_an_error_that_comes_once_is_no_hole(f, when):
    def interrupted(x):
        if len(spy.batches) == when:
            raise RuntimeError("out of time")
        return f(x)

    spy = Spy(interrupted)
    with pytest.raises(RuntimeError, match="out of time"):
        lp.quad(spy, None, 0, 1, trace=False)


def test_outside_an_integration_an_error_is_no_hole():
    with pytest.raises(LookupError):
        lp.cos(guarded)(X)


def test_an_inner_integral_that_closes_over_x_and_has_it_as_a_limit_is_cheap():
    count = 0

    def inner(x):
        def product(y):
            nonlocal count
            count += np.size(x * y)
            return x * y

        return lp.quad(product, None, x, 3 * x).integral

    result = lp.quad(inner, None, 1, 2)
    assert_right(result, 15)
    assert count < 2 * result.nfev * lp.quad(lambda y: y, None, 1, 3).nfev
