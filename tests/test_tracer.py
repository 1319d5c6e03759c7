"""What the tracer finds in formulas, and that the terms are the formula."""

import cmath
import functools
import math
from fractions import Fraction
from math import cos

import mpmath
import numpy as np
import pytest
import scipy.special as sp
from scipy.interpolate import CubicSpline
from scipy.special import spherical_jn
from tracer_support import checked, one_by_one, parameters_at, rebuilt

from levinpy._tracing import Tracer, on_arrays
from levinpy._tracing.form import Factor, Term, Varying

EXPI, COS, SIN, J, Y, H1, H2, SPHERICAL_J, SPHERICAL_Y, AI, BI, P = 0, 1, 2, 10, 11, 12, 13, 14, 15, 16, 17, 19
X = np.linspace(0.05, 2.95, 50)
BOTH_SIDES = np.linspace(-2.95, 2.95, 50)
SPLINE = CubicSpline(np.arange(5), np.arange(5) ** 3)
WEIGHTS = np.array([0.6, 0.3, 0.1])


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


def kinds(split):
    return sorted(factor.kind for factor in split.form.factors)


def helper(x):
    return math.sin(7 * x)


class Beam:
    k = 7.0

    def wave(self, x):
        return math.sin(self.k * x)

    def field(self, x):
        return self.wave(x) / x

    __call__ = field


class DampedBeam(Beam):
    def field(self, x):
        assert isinstance(self, DampedBeam)
        return super().field(x) * DampedBeam.damping(x)

    @staticmethod
    def damping(x):
        return math.exp(-x)


BEAM = Beam()


def with_import(x):
    import math
    from math import exp

    return exp(-x) * math.sin(7 * x)


def enclosed(function=math.sin):
    return lambda x: function(7 * x) / x


def in_place(x):
    y = SPLINE(x)
    y *= np.sin(7 * x)
    y /= 1 + x
    return y


def by_mask(x):
    x = np.atleast_1d(np.asarray(x, dtype=float))
    y = np.zeros(x.shape)
    far = x > 1
    y[far] = np.sin(7 * x[far]) * SPLINE(x[far])
    y[x > 2] *= 2
    return y if y.size > 1 else y[0]


@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.sin(7 * x) / x,
        lambda x: SPLINE(x) * np.sin(x * 7),
        lambda x: np.sin(-7 * x) * (x > 1),
        lambda x: math.exp(-x) * math.sin(7 * float(x)) * math.erf(x),
        lambda x: helper(x) / x,
        lambda x: BEAM.field(x),
        lambda x: (x * np.exp(7j * x)).imag,
        lambda x: cmath.exp(complex(-x, 7 * x)).imag,
        lambda x: np.where(x < 1, 0, np.sin(7 * x)),
        lambda x: np.sin(7 * x) * x + np.sin(3 * x + 4 * x) / x,
        lambda x: math.sin(7 * x) if x > 1 else 0.0,
        lambda x: max(x - 1, 0) * math.sin(7 * x),
        lambda x, sin=math.sin: sin(7 * x),
        functools.partial(lambda function, x, k: function(k * x), math.sin, k=7),
        np.vectorize(helper),
        BEAM,
        BEAM.field,
        DampedBeam().field,
        lambda x: np.nan_to_num(np.sin(7 * x) / x, nan=7.0),
        lambda x: np.select([x < 1, x < 2], [np.sin(7 * x), x * np.sin(7 * x)]),
        with_import,
        enclosed(),
        in_place,
        by_mask,
    ],
)
def test_one_amplitude_times_one_real_factor_is_exactly_that(f):
    split = checked(f, X)
    assert split.form.factors == (Factor(SIN, (), 0, 7.0, 0.0),)
    [term] = split.form.terms
    assert term.powers == (1,) and term.coefficient.imag == 0
    assert split.form.complex_amplitudes == (False,) and not split.hides


@pytest.mark.parametrize(
    ("f", "expected", "arguments"),
    [
        (lambda x: (1 - np.cos(7 * x)) / x**2, [COS], 0),
        (lambda x: (3 * (np.sin(x) - x * np.cos(x)) / x**3) ** 2, [COS, SIN], 0),
        (lambda x: np.sinc(7 * x) ** 2, [SIN], 0),
        (lambda x: cos(7 * x * x), [COS], 1),
        (lambda x: np.exp(-(0.5 - 7j) * x), [EXPI], 0),
        (lambda x: np.exp(2 * (1 + 1j * x)) / (1 + np.sqrt(1 + 1j * x)), [EXPI], 0),
        (lambda x: x / np.exp(7j * x), [EXPI], 0),
        (lambda x: np.conj(x * np.exp(7j * x)) ** -2, [EXPI], 0),
        (lambda x: np.real(np.exp(-7j * x) / (1 - 1j * x)), [COS, SIN], 0),
        (lambda x: np.abs(np.exp(7j * x) + x) ** 2, [COS], 0),
        (lambda x: abs(sum(np.exp(1j * n * x) for n in range(1, 13))) ** 2, [COS] * 11, 0),
        (lambda x: x ** (0.5 + 7j), [EXPI], 1),
        (lambda x: math.e ** (7j * x), [EXPI], 0),
        (lambda x: np.cos((7 + 0.5j) * x), [COS, SIN], 0),
        (lambda x: np.cos(7 * x + 0.5) * np.cos(7 * x), [COS, SIN], 0),
        (lambda x: np.cos(7 * x * x) * np.cos(x**2 * 7), [COS], 1),
        (lambda x: np.cos(np.sqrt(4 * x)) * sp.j0(np.sqrt(x)), [COS, J], 1),
        (lambda x: np.cos(14 * x - 34 * np.sin(x)), [COS, COS, SIN, SIN], 1),
        (lambda x: np.exp(1j * x**2) * np.exp(-1j * x * x) * np.cos(x), [COS], 1),
        (lambda x: np.sin(np.sum(np.arctan(WEIGHTS * x))) / np.prod(1 + (WEIGHTS * x) ** 2), [SIN], 1),
        (lambda x: np.sum(WEIGHTS * np.cos(WEIGHTS * x)), [COS] * 3, 0),
        (lambda x: np.sum([np.cos(n * x) / n for n in (1, 2)], axis=0), [COS] * 2, 0),
        (lambda x: sp.j0(7 * x + 1), [J], 1),
        (lambda x: abs(sp.hankel1(1, 7 * x)) ** 2, [J, Y], 0),
        (lambda x: np.conj(sp.hankel1(1, 7 * x)), [H2], 0),
        (lambda x: np.cos(x) * np.cos(3.0) + sp.j0(2.0), [COS], 0),
    ],
)
def test_the_factors_that_are_found(f, expected, arguments):
    split = checked(f, X)
    assert (kinds(split), len(split.arguments), split.hides) == (expected, arguments, False)


@pytest.mark.parametrize("x", [X, BOTH_SIDES])
@pytest.mark.parametrize(
    ("f", "kind"),
    [
        (lambda x: sp.j1(7 * x), J),
        (lambda x: sp.jv(-3, 7 * x), J),
        (lambda x: np.where(x > 0, sp.jv(-2.5, 7 * x), 1), J),
        (lambda x: sp.y0(7 * x) if x > 0 else 0.0, Y),
        (lambda x: np.where(x > 0, sp.yn(2, np.sqrt(x)), 0), Y),
        (lambda x: sp.hankel1(0.5, 7 * x), H1),
        (lambda x: sp.hankel2(2, 7 * x), H2),
        (lambda x: spherical_jn(3, 7 * abs(x)), SPHERICAL_J),
        (lambda x: sp.spherical_yn(2, 7 * abs(x)), SPHERICAL_Y),
        (lambda x: sp.airy(-7 * x)[0], AI),
        (lambda x: sp.airy(7 * x)[2], BI),
        (lambda x: sp.eval_legendre(9, x), P),
        (lambda x: sp.eval_legendre(90.0, x / 3), P),
        (lambda x: sp.lpmv(3, 8, x / 3), P),
        (lambda x: sp.lpmv(-3, 8, np.cos(x)), P),
        (lambda x: sp.lpmv(1, 7.5, x / 3), P),
    ],
)
def test_special_factors_are_the_kernels_own_and_stay_in_its_domain(f, kind, x):
    assert kinds(checked(f, x, kernel=True, rtol=1e-10)) == [kind]


@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.exp(-x),
        lambda x: 1.0,
        lambda x: np.cos(0 * x),
        lambda x: abs(np.sin(x)),
        lambda x: sp.jv(x, 3.0),
        lambda x: sp.jv(x, x),
        lambda x: sp.jv(1, x + 1j),
        lambda x: sp.jv(1e9, x),
        lambda x: sp.airy(x)[1],
        lambda x: sp.eval_legendre(30.5, x / 3),
        lambda x: sp.spherical_jn(2, x, derivative=True),
        lambda x: np.cos(x.astype(np.float32)),
        lambda x: np.cos(x) ** 200,
        lambda x: math.prod(np.cos(n * x) for n in range(1, 12)),
        lambda x: math.cos(int(x)),
    ],
)
def test_no_form_without_an_oscillator_that_the_kernel_has(f):
    assert Tracer(f).split(X, ()) is None


def test_an_oscillator_in_an_amplitude_is_reported():
    assert checked(lambda x: np.sin(x) / (2 + np.cos(x)), X).hides


def test_a_series_has_one_amplitude():
    split = checked(lambda x: sum(np.sin(n * x) / n for n in range(1, 13)) * np.exp(-x), X)
    assert [term.coefficient for term in split.form.terms] == [1 / n for n in range(1, 13)]
    assert len(split.amplitudes) == 1 and np.array_equal(split.amplitudes[0], np.exp(-X))


def test_a_product_of_long_phases_fits_as_exponentials():
    split = checked(lambda x: math.prod(np.cos(n * x + np.sqrt(x + n) + 1) for n in (1, 2, 4)), X)
    assert set(kinds(split)) == {EXPI} and len(split.form.terms) == 8


@pytest.mark.parametrize(
    ("f", "scale"),
    [
        (lambda x: np.sin(x / 3), Fraction(1, 3)),
        (lambda x: np.sin(x * 2 * np.pi * 1.1e9), 2 * Fraction(np.pi) * Fraction(1.1e9)),
        (lambda x: np.sinc(0.7 * x), Fraction(np.pi) * Fraction(0.7)),
        (lambda x: np.sin(1e9 * x + 0.1 * x), Fraction(1e9) + Fraction(0.1)),
        (lambda x: np.exp(x / 7j / -0.3), 1 / (7 * Fraction(0.3))),
    ],
)
def test_scales_are_exact_as_typed(f, scale):
    [factor] = Tracer(f).split(X, ()).form.factors
    assert factor.scale_low != 0
    assert abs(Fraction(factor.scale) + Fraction(factor.scale_low) - scale) < 1e-30 * scale


def test_a_scale_that_comes_back_to_a_double_has_no_low_part():
    assert Tracer(lambda x: np.sin(x / 3 * 3)).split(X, ()).form.factors == (Factor(SIN, (), 0, 1.0, 0.0),)


def test_a_large_shift_is_folded_exactly():
    form = Tracer(lambda x: np.exp(1.1e12j * (x - 0.3))).split(X, ()).form
    with mpmath.workdps(40):
        assert abs(form.terms[0].coefficient - mpmath.expj(-mpmath.mpf(1.1e12) * 0.3)) < 1e-15


K = np.repeat([0.0, 2.0, 3.0, 5.0, 7.0], 10)


@pytest.mark.parametrize(
    ("f", "scale", "arguments"),
    [
        (lambda x, k: np.cos(k * x), K, 0),
        (lambda x, k: math.cos(2 * math.pi * k * x), 2 * np.pi * K, 0),
        (lambda x, k: np.exp(-x) * np.exp(-1j * k * x), -K, 0),
        (lambda x, k: np.exp(1j * np.sqrt(k) * x * x), np.sqrt(K), 1),
        (lambda x, k: np.cos(k * (x - 1) + k**2), K, 0),
        (lambda x, k: np.exp(1j * (x + k * x + k)), 1 + K, 0),
        (lambda x, k: np.sinc((x - k) / (k + 1)), np.pi / (K + 1), 0),
        (lambda x, k: math.cos(k * x) * math.cos(k) if x > 1 else 1.0, K, 0),
    ],
)
def test_a_number_from_args_is_a_scale(f, scale, arguments):
    split = checked(f, X, (K,))
    assert len(split.arguments) == arguments
    assert all(isinstance(factor.scale, Varying) for factor in split.form.factors)
    assert np.allclose(parameters_at(split, [0, 10, 49])[0].scale, scale[[0, 10, 49]], rtol=1e-15, atol=0)


def test_a_scale_from_args_is_exact_and_the_form_does_not_depend_on_its_values():
    def f(x, k):
        return np.cos(x * k / 3)

    tracer = Tracer(f)
    split = checked(f, X, (K,), tracer)
    [(scale, low, _)] = parameters_at(split, [49])
    assert abs(Fraction(scale[0]) + Fraction(low[0]) - Fraction(7, 3)) < 1e-30
    assert checked(f, X[:1], (np.array([0.0]),), tracer).form == split.form


def test_orders_from_args():
    split = checked(lambda x, n: sp.spherical_jn(n, 3 * x) * sp.jv(n + 0.5, x), X, (K.astype(int),))
    assert [it.orders[0].tolist() for it in parameters_at(split, [0, 49])] == [[0, 7], [0.5, 7.5]]


@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.array([np.cos(3 * x), x * np.sin(5 * x), x]),
        lambda x: np.stack([np.cos(3 * x), x * np.sin(5 * x), x]) * 2,
        lambda x: [math.cos(3 * x), x * math.sin(5 * x), 1.0],
    ],
)
def test_components_share_one_form(f):
    split = checked(f, X)
    assert kinds(split) == [COS, SIN]
    assert [np.flatnonzero(amplitude.any(axis=1)).tolist() for amplitude in split.amplitudes] == [[0], [1], [2]]


def test_a_column_of_frequencies_or_orders():
    def f(x):
        return np.cos(WEIGHTS[:, None] * x * x) * sp.jv(np.arange(3)[:, None], x)

    cosine, bessel = parameters_at(checked(f, X, expected=f(X)), [4])
    assert cosine.scale.tolist() == [[0.6], [0.3], [0.1]] and bessel.orders[0].tolist() == [[0], [1], [2]]


def test_a_weighted_sum_over_a_column():
    def f(x):
        return WEIGHTS @ np.cos(np.outer(WEIGHTS, x))

    assert [it.scale for it in checked(f, X, expected=f(X)).form.factors] == [0.6, 0.3, 0.1]


@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.where(x > 0, np.cos(np.sqrt(x)), x * np.sin(x**3)),
        lambda x: math.cos(math.sqrt(x)) if x > 0 else x * math.sin(x**3),
        lambda x: sp.yv(40.5, 20 * x) if x > 0 else 2.0,
        lambda x: np.cos(abs(x)) * np.cos(x) * np.sin(x * x) * np.sin(x**2),
        lambda x: sp.eval_legendre(4, x),
        lambda x: sp.eval_legendre(4, x) + np.cos(x),
        lambda x: np.sin(np.sum(np.arctan(WEIGHTS * x))),
    ],
)
def test_batches_that_fit_keep_the_form(f):
    tracer = Tracer(f)
    form = checked(f, BOTH_SIDES, tracer=tracer).form
    for x in X, -X, X[:1], X[:3], -X[-2:], X / 10, BOTH_SIDES:
        assert checked(f, x, tracer=tracer).form == form
    assert hash(form) == hash(checked(f, BOTH_SIDES).form)


def test_a_batch_that_does_not_fit_gets_a_larger_form():
    def f(x):
        return np.cos(3 * abs(x)) * np.cos(3 * x)

    tracer = Tracer(f)
    first = checked(f, X, tracer=tracer).form
    assert first.terms == (Term(0, (2,), 1),)
    second = checked(f, BOTH_SIDES, tracer=tracer).form
    assert second.factors[0] == first.factors[0] and second.terms == (Term(0, (2, 0), 1), Term(1, (1, 1), 1))
    assert checked(f, X, tracer=tracer).form == second


def test_a_form_grows_only_so_often():
    tracer = Tracer(lambda x: np.cos(x.max() * x))
    assert [tracer.split(X * n, ()) is None for n in range(1, 13)] == [False] * 8 + [True] * 4


def test_probes_at_every_size_pass_the_check():
    x = np.concatenate([[0.0], np.geomspace(1e-300, 1e300, 601)])
    for f in (
        lambda x: (np.sin(x) - x * np.cos(x)) ** 2 / x**6,
        lambda x: np.sinc(x) * np.exp(-(1 - 5j) * x * x),
        lambda x: sp.hankel1(3, 1e6 * x) * sp.airy(-x)[0],
    ):
        assert Tracer(f).split(x, (), f(x)) is not None


def random_formula(rng):
    def number():
        return f"{rng.uniform(0.3, 4):.2f}"

    def argument():
        parts = ["{}*x", "x/{}", "{}", "{}*x*x", "-np.sqrt({}+x)", "{}*np.log(x)", "(x-{})**2", "x*{}/(1+x)"]
        return "+".join([rng.choice(parts[:2] + parts[3:]), *rng.choice(parts, rng.integers(3))]).format(
            number(), number(), number()
        )

    def formula(depth):
        if depth == 0:
            leaves = ["np.cos({})", "np.sin({})", "np.exp(1j*({}))", "sp.j1({})", "np.sinc({})", "np.exp((.1-1j)*({}))"]
            leaves += ["sp.hankel2(1,{})", "np.sin((1+.1j)*({}))", "abs({})"]
            return rng.choice(leaves).format(argument())
        joins = ["({}+{})", "({}-2*{})", "({}*{})", "np.where(x<1.3,{},{})", "({}/(x+1j))", "np.real({})", "({})**2"]
        joins += ["np.imag({}*(x+1j))", "np.conj({})", "abs({})**2", "({}/np.exp(2j*x))", "({}*x+1)"]
        return rng.choice(joins).format(formula(rng.integers(depth)), formula(rng.integers(depth)))

    return formula(3)


def test_random_formulas():
    rng = np.random.default_rng(12)
    found = 0
    for _ in range(300):
        text = random_formula(rng)
        f = eval("lambda x: " + text, {"np": np, "sp": sp})
        tracer = Tracer(f)
        if (first := tracer.split(X, (), f(X))) is None:
            continue
        found += 1
        for x in X, X[:20], X[-1:]:
            split = tracer.split(x, ())
            total, size = rebuilt(split, x)
            assert split.form == first.form and np.all(abs(total - f(x)) <= 1e-11 * size + 1e-15), text
    assert found > 270


def guarded(x):
    if x == 0:
        return 1.0
    try:
        return math.sin(x) / math.exp(300 * x) + math.sqrt(x)
    except (ArithmeticError, ValueError):
        return 5.0


def updates_a_number(x):
    term = x
    term *= 2
    return term * math.cos(x)


@pytest.mark.parametrize(
    "f",
    [helper, BEAM, guarded, updates_a_number, lambda x: (min(x, 1), cmath.sqrt(x)), lambda x: math.log(abs(x) + 1, 2)],
)
def test_code_for_one_x_runs_on_arrays(f):
    x = np.append(BOTH_SIDES, 0.0) if f is guarded else BOTH_SIDES
    values = on_arrays(f)(x)
    assert type(values) is np.ndarray
    assert np.allclose(values, one_by_one(f, x), rtol=1e-14, atol=0)


def test_on_arrays_calls_f_once_for_each_path():
    calls = []

    def f(x, k):
        calls.append(1)
        return math.cos(k * x) if x > 1 else k

    assert np.allclose(on_arrays(f)(X, K), np.where(X > 1, np.cos(K * X), K), rtol=1e-14, atol=0)
    assert len(calls) == 3
