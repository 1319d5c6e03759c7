"""Integrands and closed forms that several test files use. The functions pickle, so other processes can run them."""

import mpmath
import numpy as np


def decay(x):
    return np.exp(-x)


def kink(x):
    """Takes several rounds of sampling. Its integral over (0, 1) is KINK_AREA."""
    return np.abs(x - 0.3)


KINK_AREA = 0.29


def decay_wave(k, a=0.0, b=np.inf, rate=1.0):
    """The integral of exp(-rate x) exp(ikx) from a to b. Arrays broadcast."""

    def one(k, a, b, rate):
        s = mpmath.mpc(-rate, k)
        return complex(((0 if b == np.inf else mpmath.exp(s * b)) - (0 if a == np.inf else mpmath.exp(s * a))) / s)

    with mpmath.workdps(40):
        return np.vectorize(one, otypes=[complex])(*(np.asarray(it, float) for it in (k, a, b, rate)))[()]


def chirp(lam, a, b, centre=0.0):
    """The integral of exp(i lam (x - centre)**2) from a to b."""
    with mpmath.workdps(40):
        root = mpmath.sqrt(mpmath.mpc(0, -lam))
        lower, upper = (
            np.sign(x) if np.isinf(x) else mpmath.erf(root * (mpmath.mpf(float(x)) - centre)) for x in (a, b)
        )
        return complex(mpmath.sqrt(mpmath.pi) / (2 * root) * (upper - lower))


def by_mpmath(integrand, *edges):
    """For integrands that are smooth, and oscillate little, between the edges."""
    with mpmath.workdps(25):
        return complex(mpmath.quad(integrand, [mpmath.mpf(float(edge)) for edge in edges]))


def i22(lam, m):
    """f and g of the paper's integral over (-1, 1) with 2m + 1 stationary points."""
    return (lambda x: 1 / (1 + x**2)), (lambda x: lam * np.cos(np.pi / 2 * m * x) ** 2)


# At lam = 1e7 and m = 20, from data/cases/finite.json.
I22_VALUE = 0.00010181807532445636837 + 0.00046120829111995344177j
