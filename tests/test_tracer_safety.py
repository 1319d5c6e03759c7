"""Functions that could fool a tracer: it finds their true terms, or none."""

import functools
import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from tracer_support import checked, parameters_at

import levinpy as lp
from levinpy._tracing import Tracer, on_arrays

X = np.linspace(0.05, 2.95, 50)
CALLS = 0
RATE = 2.0


def through_a_view(x):
    y = np.cos(3 * x)
    y[::2][:] *= 2
    return y * np.sin(x)


def through_the_base(x):
    y = np.cos(3 * x)
    y.view(np.ndarray)[:] += 1
    return y * np.sin(x)


def through_an_alias(x):
    y = np.cos(3 * x)
    same = y
    same *= x
    return y


def of_x_itself(x):
    before = np.cos(3 * x) * x
    x *= 2
    x += 1
    return before + np.cos(3 * x)


def of_x_unseen(x):
    np.copyto(x, x**2)
    return np.cos(3 * x)


def of_a_used_amplitude(x):
    buffer = np.exp(-np.array(x.tolist()))
    y = buffer * np.cos(3 * x)
    buffer.fill(0)
    return y


def of_a_real_part(x):
    y = np.exp(3j * x)
    y.real *= 2
    return y * np.sin(x)


def with_out_and_where(x):
    y = np.cos(3 * x)
    np.multiply(y, 2, out=y, where=x > 1)
    np.multiply(y, np.sin(x), out=y)
    return y


def by_rows(x):
    y = np.empty((2, len(x)))
    y[0], y[-1] = np.cos(3 * x), x * np.sin(x)
    return y


@pytest.mark.parametrize(
    "f",
    [
        through_a_view,
        through_the_base,
        through_an_alias,
        of_x_itself,
        of_x_unseen,
        of_a_used_amplitude,
        of_a_real_part,
        with_out_and_where,
        by_rows,
        lambda x: np.cos(3 * x[::-1])[::-1] * np.sin(x),
        lambda x: np.cos((x + 1e15) - 1e15),
        lambda x: np.piecewise(x, [x < 1], [lambda t: np.cos(3 * t), np.sin]),
    ],
)
def test_updates_in_place(f):
    x = X.copy()
    checked(f, x, expected=f(X.copy()))
    assert np.array_equal(x, X)


def test_an_update_of_one_number_leaves_its_other_names_alone():
    def f(x):
        term = x
        term *= 2
        return term * math.cos(x)

    assert checked(f, X).form.factors[0].scale == 1


def test_args_are_not_changed():
    def f(x, k):
        k *= 2
        return np.cos(k * x)

    k = np.full(X.size, 3.0)
    assert parameters_at(checked(f, X, (k,)), [0])[0].scale == 6 and np.all(k == 3)


def test_a_kept_result_is_a_plain_array_and_brings_no_old_form():
    kept = []

    def f(x):
        kept.append(np.cos(3 * x))
        return kept[0] * np.sin(x)

    tracer = Tracer(f)
    tracer.split(X, ())
    checked(f, X + 1, tracer=tracer, expected=np.cos(3 * X) * np.sin(X + 1))
    old = kept[0]
    assert type(old * 2) is type(np.sin(old)) is type(pickle.loads(pickle.dumps(old))) is np.ndarray
    assert repr(old) == repr(np.cos(3 * X))
    with pytest.raises(ValueError, match="truth value"):
        bool(old > 0)
    old *= 2
    assert np.array_equal(kept[0], 2 * np.cos(3 * X))


def test_caches():
    cache = {}

    def f(x):
        if x.tobytes() not in cache:
            cache[x.tobytes()] = np.cos(3 * x)
        return cache[x.tobytes()] * np.sin(x)

    tracer = Tracer(f)
    for _ in range(2):
        checked(f, X, tracer=tracer, expected=np.cos(3 * X) * np.sin(X))
    assert Tracer(functools.lru_cache(lambda x: math.cos(x))).split(X, ()) is None


def test_a_function_that_differs_when_traced_fails_the_check():
    rng = np.random.default_rng(0)
    for f in (
        lambda x: np.cos(3 * x) * (1 + 1e-9 * rng.random(x.size)),
        lambda x: np.cos(3 * x) if type(x) is np.ndarray else np.cos(3.000001 * x),
        lambda x: np.cos(3 * x) * (1 if type(x) is np.ndarray else np.nan),
    ):
        assert Tracer(f).split(X, (), f(X)) is None


def test_the_check_allows_for_the_rounding_of_a_large_argument():
    assert Tracer(lambda x: np.cos(1e9 * x / 3)).split(X, (), np.cos(X * (1e9 / 3))) is not None


def test_checks_of_type():
    def f(x):
        scale = 3 if isinstance(x, np.ndarray) and isinstance(RATE, float) and type(RATE) is float else 4
        return np.cos(scale * x.astype(float))

    assert Tracer(f).split(X, (), f(X)).form.factors[0].scale == 3


def test_code_that_assigns_globals_or_nonlocals_is_not_copied():
    count = 0

    def counts_globally(x):
        global CALLS
        CALLS += 1
        return np.cos(3 * x)

    def counts_locally(x):
        nonlocal count
        count += 1
        return np.cos(3 * x)

    before = CALLS
    for f in counts_globally, counts_locally:
        assert on_arrays(f) is None and Tracer(f).split(X, ()) is not None
    assert (CALLS - before, count) == (1, 1)


def test_side_effects_reach_the_users_objects_and_nothing_else_changes():
    class Model:
        calls = 0

        def __call__(self, x):
            self.calls += 1
            self.last = self
            return math.cos(3 * x)

    model, function, names = Model(), Model.__call__, dict(globals())
    assert Tracer(model).split(X, ()) is not None
    assert model.calls == 1 and model.last is model and Model.__call__ is function
    assert all(globals()[name] is value for name, value in names.items())
    assert type(math.cos) is type(math.exp) is type(len)


def test_a_copy_sees_a_global_change(monkeypatch):
    f = on_arrays(lambda x: math.exp(RATE * x))
    f(X)
    monkeypatch.setitem(globals(), "RATE", 0.0)
    assert np.all(f(X) == 1)


def test_a_bare_handler_cannot_swallow_a_branch():
    def f(x):
        try:
            return math.cos(3 * x) if x > 1 else math.sin(x)
        except:  # noqa: E722
            return 7.0

    checked(f, X)


def test_a_handler_of_math_errors_keeps_its_meaning():
    def f(x):
        try:
            size = math.exp(300 * x)
        except OverflowError:
            size = 1.0
        return math.cos(x) / size

    assert Tracer(f).split(X, ()) is None
    checked(f, X / 10)


def test_too_many_paths_are_given_up():
    calls = []

    def f(x):
        calls.append(1)
        while x > 0.01:
            x -= 0.01
        return math.cos(x)

    assert Tracer(f).split(X, ()) is None and len(calls) < 70


def test_an_interrupt_passes_and_leaves_no_run_open():
    kept = []

    def f(x):
        kept.append(x)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Tracer(f).split(X, ())
    assert type(kept[0] + 1) is np.ndarray


def test_an_inner_integral_sees_plain_numbers():
    seen = set()

    def f(x):
        wave = np.cos(3 * x)

        def inner(y):
            seen.add(type(wave[:, None] * y))
            return wave[:, None] * y

        return lp.quad(inner, None, 0, 2).integral * np.sin(x)

    assert len(checked(f, X, expected=2 * np.cos(3 * X) * np.sin(X)).form.factors) == 1
    assert seen == {np.ndarray}


def test_an_inner_tracer_takes_the_outer_values_as_numbers():
    def f(x):
        wave = np.cos(3 * x)
        inner = Tracer(lambda y: wave[0] * np.sin(y)).split(X, ())
        assert len(inner.form.factors) == 1
        return wave * x

    assert checked(f, X, expected=np.cos(3 * X) * X).form.factors[0].scale == 3


def test_threads():
    def f(x, k):
        return math.cos(k * x) if x > 1 else x * math.sin(k * x)

    def scales(k):
        return {factor.scale for _ in range(10) for factor in checked(f, X, (k,)).form.factors}

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(scales, range(1, 9))) == [{k} for k in range(1, 9)]
    finally:
        sys.setswitchinterval(interval)


def test_tracing_does_not_import_scipy():
    code = "import sys, numpy as np; from levinpy._tracing import Tracer\n"
    code += "assert Tracer(lambda x: np.cos(np.tanh(x))).split(np.arange(3.0), ()) and 'scipy' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
