"""The oscillators that users start from. Each has the argument z = scale * g(x), where g=None means x."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from levinpy._functions.compiled import as_compiled
from levinpy._numbers import as_finite, as_flag
from levinpy._oscillators import special
from levinpy._oscillators.algebra import KIND_COS, KIND_EXPI, KIND_POLE, KIND_SIN, LONE, Factor, Oscillator

Argument = Callable[..., Any] | None


def expi(g: Argument = None, *, scale: ArrayLike = 1.0) -> Oscillator:
    """exp(i z), with z = scale * g(x). g may be complex, for a damped wave.

    >>> z = lp.quad(1, lp.expi(np.square), -np.inf, np.inf).integral  # Fresnel's integral
    >>> print(f"{z / np.sqrt(np.pi / 2):.9f}")
    1.000000000+1.000000000j
    """
    return _wave("expi", KIND_EXPI, g, scale)


def cos(g: Argument = None, *, scale: ArrayLike = 1.0) -> Oscillator:
    """cos z, with z = scale * g(x).

    >>> lp.quad(lambda x: np.exp(-x), lp.cos(scale=[1, 2, 3]), 0, np.inf).integral.round(12)
    array([0.5, 0.2, 0.1])
    """
    return _wave("cos", KIND_COS, g, scale)


def sin(g: Argument = None, *, scale: ArrayLike = 1.0) -> Oscillator:
    """sin z, with z = scale * g(x).

    >>> round(lp.quad(lambda x: 1 / x, lp.sin(scale=1e9), 0, np.inf).integral / np.pi, 12)
    0.5
    """
    return _wave("sin", KIND_SIN, g, scale)


def cauchy(c: ArrayLike) -> Oscillator:
    """1/(x - c), for a real c. Where c lies inside the range, the integral is the principal value.

    An array of c gives a Hilbert transform, whose integrals share their samples of f.

    >>> import levinpy as lp
    >>> round(lp.quad(1, lp.cauchy(1), 0, 3).integral, 12)  # log 2
    0.69314718056
    """
    return Oscillator((Factor("cauchy", KIND_POLE, None, as_finite("c", c)),), LONE)


def besselj(nu: ArrayLike, g: Argument = None, *, scale: ArrayLike = 1.0) -> Oscillator:
    """The Bessel function J_nu(z) of real order. z may be negative only if nu is an integer.

    >>> round(lp.quad(1, lp.besselj(1000, scale=4), 0, np.inf).integral, 10)
    0.25
    """
    return _special_oscillator("besselj", special.KIND_BESSEL_J, g, scale, {"nu": nu})


def bessely(nu: ArrayLike, g: Argument = None, *, scale: ArrayLike = 1.0) -> Oscillator:
    """The Bessel function Y_nu(z) of real order, for z >= 0.

    >>> round(lp.quad(1, lp.bessely(0.5), 0, np.inf).integral, 10)
    -1.0
    """
    return _special_oscillator("bessely", special.KIND_BESSEL_Y, g, scale, {"nu": nu})


def hankel1(nu: ArrayLike, g: Argument = None, *, scale: ArrayLike = 1.0) -> Oscillator:
    """The Hankel function J_nu(z) + i Y_nu(z), for z >= 0.

    >>> print(f"{lp.quad(1, lp.hankel1(0.5), 0, np.inf).integral:.9f}")
    1.000000000-1.000000000j
    """
    return _special_oscillator("hankel1", special.KIND_HANKEL_1, g, scale, {"nu": nu})


def hankel2(nu: ArrayLike, g: Argument = None, *, scale: ArrayLike = 1.0) -> Oscillator:
    """The Hankel function J_nu(z) - i Y_nu(z), for z >= 0.

    >>> print(f"{lp.quad(1, lp.hankel2(0.5), 0, np.inf).integral:.9f}")
    1.000000000+1.000000000j
    """
    return _special_oscillator("hankel2", special.KIND_HANKEL_2, g, scale, {"nu": nu})


def spherical_jn(n: ArrayLike, g: Argument = None, *, scale: ArrayLike = 1.0) -> Oscillator:
    """The spherical Bessel function j_n(z) of integer order.

    >>> round(lp.quad(1, lp.spherical_jn(2) ** 2, 0, np.inf).integral / np.pi, 12)
    0.1
    """
    return _special_oscillator("spherical_jn", special.KIND_SPHERICAL_J, g, scale, {"n": n})


def spherical_yn(n: ArrayLike, g: Argument = None, *, scale: ArrayLike = 1.0) -> Oscillator:
    """The spherical Bessel function y_n(z) of integer order.

    >>> round(lp.quad(lambda x: x * np.exp(-x), lp.spherical_yn(0), 0, np.inf).integral, 12)
    -0.5
    """
    return _special_oscillator("spherical_yn", special.KIND_SPHERICAL_Y, g, scale, {"n": n})


def airy_ai(g: Argument = None, *, scale: ArrayLike = 1.0) -> Oscillator:
    """The Airy function Ai(z).

    >>> round(lp.quad(1, lp.airy_ai(), -np.inf, np.inf).integral, 10)
    1.0
    """
    return _special_oscillator("airy_ai", special.KIND_AIRY_AI, g, scale, {})


def airy_bi(g: Argument = None, *, scale: ArrayLike = 1.0) -> Oscillator:
    """The Airy function Bi(z).

    >>> abs(lp.quad(1, lp.airy_bi(), -np.inf, 0).integral) < 1e-12
    True
    """
    return _special_oscillator("airy_bi", special.KIND_AIRY_BI, g, scale, {})


def hermite_function(n: ArrayLike, g: Argument = None, *, scale: ArrayLike = 1.0) -> Oscillator:
    """The Hermite function H_n(z) exp(-z**2 / 2) / sqrt(2**n n! sqrt(pi)), of unit L2 norm.

    >>> round(lp.quad(np.square, lp.hermite_function(1000) ** 2, -np.inf, np.inf).integral, 6)
    1000.5
    """
    return _special_oscillator("hermite_function", special.KIND_HERMITE, g, scale, {"n": n})


def legendre_p(
    nu: ArrayLike,
    mu: ArrayLike = 0,
    g: Argument = None,
    *,
    scale: ArrayLike = 1.0,
    normalized: bool = False,
    angle: bool = False,
) -> Oscillator:
    """The Ferrers function P_nu^mu(z) of the DLMF, for -1 <= z <= 1.

    `normalized` multiplies it by sqrt((nu + 1/2) Gamma(nu - mu + 1) / Gamma(nu + mu + 1)).
    `angle` makes it P_nu^mu(cos z) for 0 <= z <= pi, which stays accurate near the ends.

    >>> p = lp.legendre_p(10_000, 3, normalized=True, angle=True)
    >>> round(lp.quad(np.sin, p**2, 0, np.pi).integral, 9)
    1.0
    """
    orders = {"nu": nu, "mu": mu}
    return _special_oscillator("legendre_p", special.KIND_LEGENDRE_P, g, scale, orders, normalized, angle)


def legendre_q(
    nu: ArrayLike,
    mu: ArrayLike = 0,
    g: Argument = None,
    *,
    scale: ArrayLike = 1.0,
    normalized: bool = False,
    angle: bool = False,
) -> Oscillator:
    """The Ferrers function Q_nu^mu(z) of the DLMF, with the options of `legendre_p`.

    >>> round(lp.quad(lambda x: x, lp.legendre_q(0), -1, 1).integral, 9)
    1.0
    """
    orders = {"nu": nu, "mu": mu}
    return _special_oscillator("legendre_q", special.KIND_LEGENDRE_Q, g, scale, orders, normalized, angle)


def _wave(name: str, kind: int, g: Argument, scale: ArrayLike) -> Oscillator:
    # Users build one for each call of quad, so the usual kind skips the constructor of the named tuple.
    if type(scale) is float and scale - scale == 0 and (g is None or callable(g)):
        return Oscillator((tuple.__new__(Factor, (name, kind, g, scale, (), False, False, None, 0.0)),), LONE)
    return Oscillator((make_factor(name, kind, g, scale),), LONE)


def make_factor(name: str, kind: int, g: Argument, scale: ArrayLike) -> Factor:
    if g is not None and not (callable(g) or as_compiled(g)):
        raise TypeError(f"g must be a function of x or None, not {g!r}; a frequency goes in {name}(scale=...)")
    return Factor(name, kind, g, as_finite("scale", scale))


def _special_oscillator(
    name: str,
    kind: int,
    g: Argument,
    scale: ArrayLike,
    orders: dict[str, ArrayLike],
    normalized: bool = False,
    angle: bool = False,
) -> Oscillator:
    checked = tuple(as_finite(label, order) for label, order in orders.items())
    normalized, angle = as_flag("normalized", normalized), as_flag("angle", angle)
    if len(checked) > 1:
        _check_shapes(*map(np.shape, checked))
    if checked:
        special.check_order(kind, checked[0], checked[1] if len(checked) > 1 else 0.0, normalized)
    factor = make_factor(name, kind, g, scale)._replace(orders=checked, normalized=normalized, angle=angle)
    return Oscillator((factor,), LONE)


def _check_shapes(of_nu: tuple[int, ...], of_mu: tuple[int, ...]) -> None:
    try:
        np.broadcast_shapes(of_nu, of_mu)
    except ValueError:
        raise ValueError(f"nu has shape {of_nu} and mu has shape {of_mu}, which do not broadcast") from None
