"""The integrals of f exp(ig), with f and g analytic, along complex paths on which exp(ig) dies away.

Between two neighbouring corners on the real axis g is monotonic, and the path is a tent on the side where Im g > 0.
By Cauchy's theorem that changes nothing, but only a few turns of the phase near each corner are left to sum.
"""

import functools
import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from flint import acb, acb_poly, arb, arb_series, ctx

from .precision import precise

Analytic = Callable[[acb], acb]

NEGLIGIBLE_DECAY = 60  # exp(-60) is 1e-26
# Two successive Gauss rules must agree to this share of the sum of their terms' sizes. The second is far better still.
AGREEMENT = 1e-17
TENT_SLOPE = 0.75  # near 45°, the steepest way from a saddle, and well below 60°, where a double saddle's valley ends
ORDERS = (40, 56, 80, 112, 160, 224, 320, 448)


@functools.cache
def _gauss_rule(order: int) -> list[tuple[arb, arb]]:
    """Nodes and weights on (0, 1)."""
    roots = (arb.legendre_p_root(order, k, weight=True) for k in range(order))
    return [((node + 1) / 2, weight / 2) for node, weight in roots]


def _leg(f: Analytic, g: Analytic, corner: acb, apex: acb) -> acb:
    """The integral along the straight line from corner to apex, as far as exp(ig) matters."""
    step = apex - corner
    while g(corner + step * 0.75).imag > NEGLIGIBLE_DECAY:
        step *= 0.75
    previous = None
    for order in ORDERS:
        total, size = acb(0), arb(0)
        for node, weight in _gauss_rule(order):
            z = corner + step * node
            term = weight * f(z) * (1j * g(z)).exp()
            total, size = total + term, size + abs(term)
        if previous is not None and abs(total - previous) < AGREEMENT * size:
            return step * total
        previous = total
    raise ArithmeticError(f"Gauss rules do not converge from {corner} to {apex}")


def _over_tents(f: Analytic, g: Analytic, corners: Sequence[float | arb]) -> acb:
    total = acb(0)
    for left, right in pairwise(map(acb, corners)):
        side = 1 if g(right).real > g(left).real else -1
        apex = left + (right - left) * acb(1, side * TENT_SLOPE) / 2
        total += _leg(f, g, left, apex) - _leg(f, g, right, apex)
    return total


def _against_power(f: Analytic, lam: float, m: int) -> acb:
    """The integral of f exp(iλxᵐ) over (0, 1), for λ >= 1. The path keeps to angles from 0 to π/2m."""
    apex = acb(0, 2 * NEGLIGIBLE_DECAY).root(m)
    rise, fall = (_leg(f, lambda z: lam * z**m, acb(corner), apex) for corner in (0, 1))
    return rise - fall


@precise
def i8(lam: float) -> acb:
    return 2 * _against_power(lambda z: 100 / (1 + 100 * z**4), lam, 4)


@precise
def i9(lam: float, m: int) -> acb:
    half = _against_power(lambda z: z.cos() / (1 + z * z), lam, m)
    return half + (half.conjugate() if m % 2 else half)


@precise
def i12(lam: float) -> arb:
    """(π/2) J_λ(λ)², with J from Schläfli's integral. For λ >= 10 the path beyond π + 3i adds nothing."""
    bessel = _leg(lambda z: acb(1), lambda z: lam * (z - z.sin()), acb(0), acb(arb.pi(), 3)).real / arb.pi()
    return arb.pi() / 2 * bessel**2


@precise
def i21(kappa: float, m: float, alpha: float, exact_pi: bool = False) -> acb:
    """The integrand is even, and cos(mφ) is two waves. The branch points lie above and below φ = 0.

    The limit is the double nearest π, as `quad` is given it. That moves the value by 5e-18, which can be all of it.
    """
    limit = arb.pi() if exact_pi else math.pi

    def rho(z: acb) -> acb:
        return (1 - alpha * z.cos()).sqrt()

    # The phase mφ - κρ comes nearest to standing still at the inflection of ρ. It does stand still where
    # α sin φ = 2ρm/κ, which is a quadratic equation in cos φ.
    cosines = [(1 - math.sqrt(1 - alpha**2)) / alpha]
    q = 2 * (m / kappa) ** 2
    if q < 1 - math.sqrt(1 - alpha**2):
        root = math.sqrt(q * q - 2 * q + alpha**2)
        cosines += [(q - root) / alpha, (q + root) / alpha]
    corners = [0, *sorted(math.acos(max(-1, min(1, cosine))) for cosine in cosines), limit]
    against = _over_tents(lambda z: 1 / rho(z), lambda z: m * z - kappa * rho(z), corners)
    along = _over_tents(lambda z: 1 / rho(z), lambda z: -m * z - kappa * rho(z), [0, limit])
    return (against + along) / (4 * arb.pi() ** 2)


@functools.cache
def _folded_amplitude(m: int) -> acb_poly:
    """The sum of 1/(1 + x²) over the m points in (0, 1) at which cos(πmx) = cos(πt), as a Taylor polynomial in t."""
    terms = math.ceil(NEGLIGIBLE_DECAY / math.log(m))  # the poles are at least m away
    cap, ctx.cap = ctx.cap, terms
    try:
        t = arb_series([0, 1])
        total = sum(1 / (1 + ((j + 1 - t if j % 2 else j + t) / m) ** 2) for j in range(m))
    finally:
        ctx.cap = cap
    return acb_poly(total.coeffs())


@precise
def i22(lam: float, m: int) -> acb:
    """The phase repeats itself, so all 2m stretches between its stationary points fold onto one. Needs m >= 2."""
    return 2 * _over_tents(_folded_amplitude(m), lambda t: lam * (1 + t.cos_pi()) / 2, [0, 1]) / m
