"""The paper's integrals I1 to I22 (it has no I14), as the arguments (f, w, a, b) of `quad`."""

from collections.abc import Callable
from typing import Any

import numpy as np

import levinpy as lp

Arguments = tuple[Any, Any, float, float]


def i1(lam: float) -> Arguments:
    return lambda x: 1 / (1 + x**2), lp.cos(np.arctan, scale=lam), -1.0, 1.0


def i2(lam: float) -> Arguments:
    return lambda x: 1 / np.sqrt(x), lambda x: lam * x**2, 0.0, np.inf


def i3(lam: float) -> Arguments:
    return lambda x: 1 / x, lambda x: lam / np.sqrt(x), 0.0, 1.0


def i4(lam: float) -> Arguments:
    return np.exp, lambda x: lam * np.exp(x), 0.0, 10.0


def i5(lam: float) -> Arguments:
    return lambda x: x * np.exp(-x), lambda x: lam * x**2, 0.0, 1.0


def i6(lam: float) -> Arguments:
    return lambda x: 1 + x**2, lambda x: lam * x**2, -1.0, 1.0


def i7(lam: float) -> Arguments:
    return np.ones_like, lambda x: lam * x**2, -4.0, 4.0


def i8(lam: float) -> Arguments:
    return lambda x: 1 / (0.01 + x**4), lambda x: lam * x**4, -1.0, 1.0


def i9(lam: float, m: int) -> Arguments:
    return lambda x: np.cos(x) / (1 + x**2), lambda x: lam * x**m, -1.0, 1.0


def i10(nu: float) -> Arguments:
    return lambda x: 1 / np.sqrt(x), lp.besselj(nu), 0, np.inf


def i11(lam: float) -> Arguments:
    return lambda x: np.exp(-x), lp.bessely(0.5, scale=lam), 0, np.inf


def i12(lam: float) -> Arguments:
    return 1, lp.besselj(2 * lam, np.cos, scale=2 * lam), 0, np.pi / 2


def i13(lam: float) -> Arguments:
    return lambda x: np.exp(-x) * np.sqrt(x), lp.besselj(0, scale=lam) * lp.besselj(0.5, scale=lam), 0, np.inf


def i15(excess: float, m: int = 10) -> Arguments:
    """The degree is m + excess."""
    return lambda x: np.exp(m / 2 * np.log1p(-x * x)), lp.legendre_p(m + excess, m, normalized=True), 0, 1


def i16(lam: float) -> Arguments:
    p, q = (kind(lam, 0.5, normalized=True, angle=True) for kind in (lp.legendre_p, lp.legendre_q))
    return lambda x: 2 / np.pi * np.sin(x), p * q, 0, np.pi / 2


def i17(lam: float) -> Arguments:
    return 1, lp.legendre_p(lam, 1, normalized=True, angle=True), 0, np.pi / 2


def i18(n: float) -> Arguments:
    return lambda x: np.exp(-(x**2) / 2), lp.hermite_function(n), 0, np.inf


def i19(n: float) -> Arguments:
    return lambda x: np.exp(-x), lp.hermite_function(n) * lp.cos(scale=n), 0, np.inf


def i20(n: float) -> Arguments:
    return 1, lp.hermite_function(n, np.exp), 0, np.inf


def i21(kappa: float, m: float, alpha: float) -> Arguments:
    def rho(x: Any) -> Any:
        return np.sqrt(1 - alpha * np.cos(x))

    return lambda x: 1 / (4 * np.pi**2 * rho(x)), lp.expi(rho, scale=-kappa) * lp.cos(scale=m), -np.pi, np.pi


def i22(lam: float, m: int) -> Arguments:
    return lambda x: 1 / (1 + x**2), lambda x: lam * np.cos(np.pi / 2 * m * x) ** 2, -1.0, 1.0


TABLE_INTEGRALS: dict[int, Callable[[float], Arguments]] = {5: i5, 6: i6, 7: i7, 8: i8}
SPECIAL_INTEGRALS: dict[str, Callable[[float], Arguments]] = {
    integral.__name__.upper(): integral for integral in (i10, i11, i12, i13, i15, i16, i17, i18, i19, i20)
}
