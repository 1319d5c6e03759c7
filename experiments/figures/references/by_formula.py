"""The integrals with a closed form that mpmath evaluates at any parameter."""

from typing import Any

import mpmath as mp

from .precision import precise


def _chirp(lam: float, limit: Any) -> Any:
    """The integral of exp(iλx²) from 0 to the limit, which may be complex."""
    root = mp.sqrt(mp.mpc(0, -lam))
    return mp.sqrt(mp.pi) / (2 * root) * mp.erf(root * limit)


@precise
def i1(lam: float) -> Any:
    return 2 * mp.sinpi(lam / 4) / lam


@precise
def i2(lam: float) -> Any:
    return 2 * mp.gamma(1.25) * mp.expjpi(0.125) / mp.root(lam, 4)


@precise
def i3(lam: float) -> Any:
    return 2 * mp.e1(mp.mpc(0, -lam))


@precise
def i4(lam: float) -> Any:
    return 1j * (mp.expj(lam) - mp.expj(lam * mp.exp(10))) / lam


@precise
def i5(lam: float) -> Any:
    a = mp.mpc(0, -lam)
    shift = 1 / (2 * a)
    return (1 - mp.exp(-a - 1) - mp.exp(shift / 2) * (_chirp(lam, 1 + shift) - _chirp(lam, shift))) * shift


@precise
def i6(lam: float) -> Any:
    half = _chirp(lam, 1)
    return 2 * half + (half - mp.expj(lam)) / mp.mpc(0, -lam)


@precise
def i7(lam: float) -> Any:
    return 2 * _chirp(lam, 4)


@precise
def i10(nu: float) -> Any:
    half = mp.mpf(nu) / 2
    return mp.gamma(half + 0.25) / (mp.sqrt(2) * mp.gamma(half + 0.75))


@precise
def i11(lam: float) -> Any:
    square = 1 + mp.mpf(lam) ** 2
    return -mp.sqrt((mp.sqrt(square) + 1) / (lam * square))


@precise
def i13(lam: float) -> Any:
    square = 1 + 4 * mp.mpf(lam) ** 2
    return mp.sqrt((mp.sqrt(square) - 1) / (mp.pi * lam * square))


@precise
def i15(excess: float, m: int) -> Any:
    degree = mp.mpf(m + excess)  # rounded to a double, as the integrand's is
    norm = mp.sqrt((degree + 0.5) * mp.gamma(degree + m + 1) / mp.gamma(degree - m + 1))
    gammas = mp.rgamma(1 + (m - degree) / 2) * mp.rgamma((3 + m + degree) / 2)
    return (-1) ** m * norm * mp.ldexp(mp.sqrt(mp.pi), -m - 1) * gammas


@precise
def i16(lam: float) -> Any:
    return -(1 + mp.sinpi(lam)) / (mp.pi * (2 * mp.mpf(lam) + 1))


@precise
def i17(lam: float) -> Any:
    degree = mp.mpf(lam)
    at_zero = mp.sqrt(mp.pi) * mp.rgamma(1 + degree / 2) * mp.rgamma((1 - degree) / 2)
    return mp.sqrt((degree + 0.5) / (degree * (degree + 1))) * (at_zero - 1)
