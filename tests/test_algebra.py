"""Oscillators: as plain functions, as immutable values, and in sums, products and compositions under the integral."""

import copy
import math
import operator
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from integrals import by_mpmath, decay, decay_wave
from numpy import inf, pi
from scipy import special
from verdicts import Spy, assert_right, failed_quad

import levinpy as lp


def spherical(function, n):
    return lambda z: mpmath.sqrt(mpmath.pi / (2 * z)) * function(n + 0.5, z)


def hermite_function(n):
    return lambda z: mpmath.hermite(n, z) * mpmath.exp(-(z**2) / 2) / mpmath.sqrt(2**n * math.factorial(n) * pi**0.5)


def ferrers(function, nu, mu):
    return lambda z: function(nu, mu, z, type=2)


# The function that makes the oscillator, its orders, and its definition.
FAMILIES = [
    (lp.expi, (), mpmath.expj),
    (lp.cos, (), mpmath.cos),
    (lp.sin, (), mpmath.sin),
    (lp.besselj, (-2.5,), lambda z: mpmath.besselj(-2.5, z)),
    (lp.bessely, (1.25,), lambda z: mpmath.bessely(1.25, z)),
    (lp.hankel1, (0.5,), lambda z: mpmath.hankel1(0.5, z)),
    (lp.hankel2, (0.5,), lambda z: mpmath.hankel2(0.5, z)),
    (lp.spherical_jn, (3,), spherical(mpmath.besselj, 3)),
    (lp.spherical_yn, (3,), spherical(mpmath.bessely, 3)),
    (lp.airy_ai, (), mpmath.airyai),
    (lp.airy_bi, (), mpmath.airybi),
    (lp.hermite_function, (5,), hermite_function(5)),
    (lp.legendre_p, (4.25, 1.5), ferrers(mpmath.legenp, 4.25, 1.5)),
    (lp.legendre_q, (4.25, 1.5), ferrers(mpmath.legenq, 4.25, 1.5)),
]
each_family = pytest.mark.parametrize(("make", "orders", "y"), FAMILIES, ids=[it[0].__name__ for it in FAMILIES])


@each_family
def test_the_argument_is_scale_times_g(make, orders, y):
    assert make(*orders)(0.375) == pytest.approx(complex(y(0.375)), rel=1e-12)
    assert make(*orders, np.square, scale=3)(0.5) == pytest.approx(complex(y(0.75)), rel=1e-12)


@each_family
def test_each_family_under_the_integral(make, orders, y):
    nodes, weights = np.polynomial.legendre.leggauss(20)
    exact = sum(weight * decay(x) * complex(y(x / 2)) for x, weight in zip(1 + nodes / 4, weights / 4, strict=True))
    result = lp.quad(decay, make(*orders, scale=0.5), 0.75, 1.25)
    assert result.success
    assert result.integral == pytest.approx(exact, rel=1e-12)


@each_family
def test_oscillators_pickle_and_copy(make, orders, y):
    w = 2 * make(*orders, np.square, scale=[1, 3]) + 1
    for twin in pickle.loads(pickle.dumps(w)), copy.deepcopy(w):
        assert twin(0.5) == pytest.approx([2 * complex(y(z)) + 1 for z in (0.25, 0.75)], rel=1e-12)


def test_an_unpickled_oscillator_integrates():
    assert_right(lp.quad(decay, pickle.loads(pickle.dumps(lp.expi(scale=9))), 0, 1), decay_wave(9, 0, 1))


def test_the_options_of_the_ferrers_functions():
    factor = math.sqrt(5.5 * math.factorial(3) / math.factorial(7))
    for make, y in (lp.legendre_p, mpmath.legenp), (lp.legendre_q, mpmath.legenq):
        exact = complex(y(5, 2, mpmath.cos(1), type=2))
        assert make(5, 2, angle=True)(1) == pytest.approx(exact, rel=1e-12)
        assert make(5, 2, normalized=True)(math.cos(1)) == pytest.approx(factor * exact, rel=1e-12)


def test_evaluation_broadcasts_x_orders_and_scales():
    x, nu, scale = np.linspace(1, 2, 4), np.array([[0], [1.5]]), np.array([[[1]], [[2]], [[3]]])
    np.testing.assert_allclose(lp.besselj(nu, scale=scale)(x), special.jv(nu, scale * x), atol=1e-14, strict=True)


@pytest.mark.parametrize("w", [lp.cos(), lp.besselj(0), lp.cos(math.exp), lp.cos() ** 0], ids=repr)
@pytest.mark.parametrize("shape", [(), (0,), (1,), (2, 3)])
def test_evaluation_keeps_the_shape_of_x(w, shape):
    assert np.shape(w(np.ones(shape))) == shape


def test_evaluation_passes_args_to_g():
    assert lp.sin(lambda x, k: k * x)(2, np.array([1, 3])) == pytest.approx(np.sin([2, 6]), rel=1e-15)


def test_evaluation_names_a_vector_valued_g():
    with pytest.raises(ValueError, match=r"^g returned shape"):
        lp.cos(lambda x: [x, x])([1, 2, 3])


@pytest.mark.parametrize(
    "formula",
    [
        lambda u, v: u + v,
        lambda u, v: u - v,
        lambda u, v: u * v,
        lambda u, v: 2 - u * 3 + 1j,
        lambda u, v: -u + (+v) / 4,
        lambda u, v: (u + 2 * v - 1) ** 3,
        lambda u, v: u**0 + v**1,
        lambda u, v: sum([u, v, u]) * math.prod([u, v]),
        lambda u, v: np.float64(2) * u + v * np.int8(3),
        lambda u, v: u * v - v * u + 1,
    ],
)
def test_arithmetic_in_values_and_under_the_integral(formula):
    w = formula(lp.cos(scale=3), lp.spherical_jn(0, scale=2))

    def y(x):
        return formula(mpmath.cos(3 * x), mpmath.sinc(2 * x))

    assert w(0.75) == pytest.approx(complex(y(0.75)), rel=1e-13)
    assert_right(lp.quad(1, w, 0, 20), by_mpmath(y, *range(0, 21, 2)), atol=1e-11)


@pytest.mark.parametrize(
    "number", [np.uint8(3), np.int8(-128), np.float32(3), np.complex64(3j), Fraction(3, 2)], ids=repr
)
@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_narrow_numbers_are_widened_before_any_arithmetic(number, operation):
    assert operation(lp.cos(), number)(0) == pytest.approx(operation(1, complex(number)), rel=1e-15)


def test_attributes_cannot_be_set_or_deleted():
    w = lp.cos()
    for name in ("scale", *lp.Oscillator.__slots__):
        with pytest.raises(AttributeError):
            setattr(w, name, None)
        with pytest.raises(AttributeError):
            delattr(w, name)


def test_arithmetic_leaves_its_operands_alone():
    w = original = lp.cos()
    w *= 2
    w += original
    assert (original(0), w(0), lp.cos()(0)) == (1, 3, 1)


def test_an_oscillator_does_not_follow_changes_to_its_arrays():
    nu, scale = np.array([0.0, 1.0]), np.array([1.0, 2.0])
    w = lp.besselj(nu, scale=scale)
    nu[:] = scale[:] = 7
    assert w(1) == pytest.approx(special.jv([0, 1], [1, 2]), rel=1e-13)


def test_repr_reads_as_the_formula():
    assert repr(2 * lp.besselj(1, np.exp, scale=3) * lp.cos() ** 2) == "2.0 * besselj(1.0, g=exp, scale=3.0) * cos()**2"


@pytest.mark.parametrize(
    ("make", "error", "cause"),
    [
        (lambda: lp.cos(5), TypeError, r"g must .*cos\(scale="),
        (lambda: lp.besselj(np.square), TypeError, "nu must"),
        (lambda: lp.cos(scale=1j), TypeError, "scale must"),
        (lambda: lp.cos(scale=np.nan), ValueError, "scale must"),
        (lambda: lp.cos(scale=[1, inf]), ValueError, "scale must .* entry 1"),
        (lambda: lp.besselj(np.nan), ValueError, "nu must"),
        (lambda: lp.besselj(1j), TypeError, "nu must"),
        (lambda: lp.besselj(1e300), ValueError, "nu must"),
        (lambda: lp.spherical_jn(1.5), ValueError, "n must"),
        (lambda: lp.hermite_function([2, -1]), ValueError, "n must"),
        (lambda: lp.legendre_p(2, inf), ValueError, "mu must"),
        (lambda: lp.legendre_p([1, 2], [1, 2, 3]), ValueError, "nu .* mu "),
        (lambda: lp.legendre_p(2, normalized="no"), TypeError, "normalized must"),
        (lambda: lp.legendre_q(2, angle=0.5), TypeError, "angle must"),
        (lambda: lp.cos() ** -1, ValueError, "power n"),
        (lambda: lp.cos() ** 0.5, ValueError, "power n"),
        (lambda: lp.cos() ** 10**9, ValueError, "power n"),
        (lambda: lp.cos() * np.nan, ValueError, "finite"),
        (lambda: (1e200 * lp.cos()) ** 2, ValueError, "finite"),
        (lambda: 1 / lp.cos(), TypeError, "unsupported operand"),
        (lambda: lp.cos() / lp.sin(), TypeError, "unsupported operand"),
        (lambda: lp.cos() * decay, TypeError, "unsupported operand"),
        (lambda: np.ones(2) * lp.cos(), TypeError, "unsupported operand"),
        (lambda: math.prod(lp.cos(scale=k) for k in range(1, 40)), ValueError, "limit is 1024"),
        (lambda: sum(lp.cos(scale=k) for k in range(1, 40)) ** 100, ValueError, "limit is 1024"),
        (lambda: lp.cos()("1"), TypeError, "x must"),
    ],
)
def test_refusals_name_their_cause(make, error, cause):
    with pytest.raises(error, match=cause):
        make()


@pytest.mark.parametrize(
    "w", [lp.besselj(0.5), lp.bessely(0), lp.hankel1(1), lp.legendre_p(3), lp.legendre_q(3, angle=True)], ids=repr
)
def test_an_argument_outside_the_domain_is_an_error(w):
    with pytest.raises(ValueError, match=r"argument.* domain"):
        w(-1.5)
    with pytest.raises(ValueError, match=r"argument.* domain") as caught:
        lp.quad(1, w, -1.5, 0.5)
    assert repr(w) in str(caught.value)


def test_a_special_function_refuses_a_complex_argument():
    with pytest.raises(ValueError, match="g must be real"):
        lp.quad(1, lp.besselj(0, lambda x: 1j * x), 0, 1)


def wave(k):
    return lp.sin(scale=k)


INTEGRALS = {
    "negative argument": (np.exp, lp.besselj(1, scale=3), -inf, 0, -(1 - 10**-0.5) / 3),
    "negative scale": (decay, lp.besselj(1, scale=-3), 0, inf, -(1 - 10**-0.5) / 3),
    "negative order": (decay, lp.besselj(-0.5, scale=0.75), 0, inf, 3**0.5 / 1.25),
    "zero scale": (decay, lp.besselj(0, scale=0), 0, inf, 1),
    "highest order": (1, lp.besselj(2e7), 0, inf, 1),
    "turning point": (1, lp.airy_ai(), -inf, inf, 1),
    "Hermite norm": (1, lp.hermite_function(1000) ** 2, -inf, inf, 1),
    "Legendre norm": (1, lp.legendre_p(1000, 30, normalized=True) ** 2, -1, 1, 1),
    "Legendre norm by angle": (np.sin, lp.legendre_p(1e5, angle=True) ** 2, 0, pi, 1 / (1e5 + 0.5)),
    "g that is not monotone": (1, lp.besselj(0, np.sin, scale=2e4), 0, pi, pi * float(mpmath.j0(1e4)) ** 2),
    "Bessel times a chirp": (lambda x: x, lp.besselj(0, scale=8) * lp.expi(np.square), 0, inf, 0.5j * np.exp(-16j)),
    "slow times fast": (
        decay,
        lp.cos(scale=2**-10) * lp.expi(scale=2**20),
        0,
        inf,
        decay_wave([2**20 + 2**-10, 2**20 - 2**-10]).mean(),
    ),
    "equal scales": (lambda x: x**-2, wave(1e6) ** 2, 0, inf, pi / 2 * 1e6),
    "equal scales of two orders": (lambda x: 1 / x, lp.besselj(1) * lp.besselj(2), 0, inf, 2 / (3 * pi)),
    "opposite waves": (lambda x: x**-2, lp.expi(scale=1e15) * lp.expi(scale=-1e15), 1, inf, 1),
    "opposite waves of one g": (lambda x: x**-2, lp.expi(np.exp) * lp.expi(np.exp, scale=-1), 1, 100, 0.99),
    "1 + 2 = 3": (lambda x: 1 / x, wave(1) * wave(2) * wave(3), 0, inf, pi / 8),
    "1 + 2 = 3 for Bessel": (np.square, math.prod(lp.spherical_jn(0, scale=k) for k in (1, 2, 3)), 0, inf, pi / 48),
    "nearly equal scales": (lambda x: 1 / x, wave(1 + 2**-30) * lp.cos(), 0, inf, pi / 2),
    "terms that diverge apart": (lambda x: 1 / x, lp.cos() - lp.cos(scale=5), 0, inf, np.log(5)),
    "high power": (1, lp.cos(scale=1000) ** 20, 0, pi, pi * math.comb(20, 10) / 2**20),
}


@pytest.mark.parametrize("name", INTEGRALS)
def test_integral(name):
    *call, exact = INTEGRALS[name]
    assert_right(lp.quad(*call), exact, rtol=1e-8)


def test_a_beat_of_zero_frequency_can_diverge():
    assert failed_quad(1, lp.besselj(0) ** 2, 0, inf).status is lp.Status.DIVERGES_AT_B


def test_one_error_budget_covers_a_sum_whose_terms_cancel():
    w = lp.cos(scale=30) - lp.cos(scale=30 + 2**-10)
    exact = float(Fraction(1, 901) - 1 / (1 + (30 + Fraction(1, 1024)) ** 2))
    assert_right(lp.quad(decay, w, 0, inf, rtol=1e-5), exact, rtol=1e-5)


def test_the_terms_of_a_sum_share_the_samples_of_f():
    one, many = Spy(decay), Spy(decay)
    lp.quad(one, lp.cos(scale=100), 0, 1)
    scales = range(100, 2100, 100)
    assert_right(lp.quad(many, sum(lp.expi(scale=k) for k in scales), 0, 1), decay_wave(scales, 0, 1).sum())
    assert many.points.size <= 3 * one.points.size
    assert len(many.batches) <= len(one.batches) + 3
