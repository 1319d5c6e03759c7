"""Special functions and the algebra of oscillators. Formula numbers are those of the DLMF."""

import itertools
import math
from collections.abc import Callable

import mpmath as mp

from .doubles import double, short
from .draw import FASTEST_AT_SINGULARITY, Draw
from .family import Family, collector
from .primitives import SUBSTITUTIONS, exponential
from .problem import Number, Problem

FAMILIES: list[Family] = []
family = collector(FAMILIES)

HIGHEST_ORDER = 1e7
HIGHEST_POINTWISE_ORDER = 150  # where a closed form needs the function's own values, mpmath is slow beyond this
CYLINDERS = ("besselj", "bessely", "hankel1", "hankel2")
_NUDGE = mp.ldexp(1, -120)  # moves an order off a removable singularity, and the value by 1e-36


def _scale(draw: Draw, highest: float = 1e8) -> Number:
    return draw.log_uniform(1e-2, draw.choice(1e2, highest))


def _cylinder(name: str, nu: Number, of_j: Callable[[Number], Number]) -> Number:
    """Extend a linear functional of J_ν, given as a function of the order, to Y and H (10.2.3)."""
    if name == "besselj":
        return mp.cospi(nu) * of_j(-nu) if mp.isint(nu) and nu < 0 else of_j(nu)
    nu = nu + _NUDGE if mp.isint(nu) else nu
    j = of_j(nu)
    y = (j * mp.cospi(nu) - of_j(-nu)) / mp.sinpi(nu)
    return {"bessely": y, "hankel1": j + 1j * y, "hankel2": j - 1j * y}[name]


def _cylinder_value(name: str, nu: Number, z: Number) -> Number:
    return _cylinder(name, nu, lambda order: mp.besselj(order, z))


def _laplace_of_j(nu: Number, p: Number, s: Number, k: Number) -> Number:
    """∫ x^p exp(-sx) J_ν(kx) over the half line, for Re s ≥ 0."""
    radius = mp.sqrt(s + 1j * k) * mp.sqrt(s - 1j * k)
    series = mp.hyp2f1(-p, p + 1, nu + 1, (1 - s / radius) / 2)
    return mp.gammaprod([p + nu + 1], [nu + 1]) * radius ** (-p - 1) * (k / (radius + s)) ** nu * series


def _mellin_of_j(nu: Number, p: Number, k: Number) -> Number:
    """∫ x^p J_ν(kx) over the half line (10.22.43)."""
    return 2**p * mp.gammaprod([(nu + p + 1) / 2], [(nu - p + 1) / 2]) / k ** (p + 1)


def _hermite_value(n: int, x: Number) -> Number:
    return mp.hermite(n, x) * mp.exp(-x * x / 2) / mp.sqrt(2**n * mp.factorial(n) * mp.sqrt(mp.pi))


def _ferrers_norm(nu: Number, mu: Number) -> Number:
    return mp.sqrt((nu + mp.mpf(0.5)) * mp.gammaprod([nu - mu + 1], [nu + mu + 1]))


def _ferrers_flags(normalized: bool, angle: bool) -> str:
    return ", ".join(normalized * ["normalized=True"] + angle * ["angle=True"])


@family
def laplace_of_high_order(draw: Draw) -> Problem:
    """The decay is matched to the turning point, so that the integral is not exponentially small."""
    nu, k, p = draw.order(HIGHEST_ORDER), _scale(draw), draw.integer(0, 2)
    s = short(k * draw.log_uniform(1e-4, 10) / (1 + nu))
    sign = draw.sign() if mp.isint(nu) else 1
    direction = draw.sign() if mp.isint(nu) else 1
    exact = (sign * direction) ** int(nu) * _laplace_of_j(nu, p, s, k)
    w = draw.oscillator("besselj", sign * nu, scale=direction * k)
    return draw.problem(f"x**{p}*np.exp({-s}*x)", w, 0, mp.inf, exact)


@family
def laplace_of_cylinder(draw: Draw) -> Problem:
    name, nu, k = draw.choice(*CYLINDERS), draw.sign() * draw.order(6), _scale(draw)
    p = short(abs(nu) + draw.uniform(-0.9, 1))
    exact = _cylinder(name, nu, lambda order: _laplace_of_j(order, p, 1, k))
    return draw.problem(f"x**{p}*np.exp(-x)", draw.oscillator(name, nu, scale=k), 0, mp.inf, exact)


@family
def mellin_of_cylinder(draw: Draw) -> Problem:
    k = _scale(draw)
    if draw.chance():
        name, nu = "besselj", draw.order(HIGHEST_ORDER)
        p = mp.mpf(draw.choice(0, -0.5, draw.uniform(max(-nu - 0.9, -3), 0.45)))
    else:
        name, nu = draw.choice(*CYLINDERS), mp.mpf(draw.choice(0, 0.5, 1, draw.uniform(-1.2, 1.2)))
        p = draw.uniform(abs(nu) - 0.9, 0.45)
    exact = _cylinder(name, nu, lambda order: _mellin_of_j(order, p, k))
    return draw.problem(f"x**{p}", draw.oscillator(name, nu, scale=k), 0, mp.inf, exact)


@family
def gaussian_hankel(draw: Draw) -> Problem:
    name, nu, k = draw.choice(*CYLINDERS), short(draw.order(8)), _scale(draw, 1e6)
    p = draw.choice(double(nu + 1), short(nu + draw.uniform(-0.9, 1)))

    def of_j(order: Number) -> Number:
        half = (order + p + 1) / 2
        return mp.gammaprod([half], [order + 1]) * (k / 2) ** order / 2 * mp.hyp1f1(half, order + 1, -k * k / 4)

    w, size = draw.oscillator(name, nu, scale=k), (1 + k) ** -1.5
    return draw.problem(f"x**{p}*np.exp(-x*x)", w, 0, mp.inf, _cylinder(name, nu, of_j), size=size)


@family
def rational_hankel(draw: Draw) -> Problem:
    """10.22.46."""
    nu, k = mp.mpf(draw.integer(-1, 6)) / 2, _scale(draw, 1e4)
    q = mp.mpf(draw.choice(nu + 1.5, draw.uniform(nu / 2 + 0.4, nu + 3)))
    exact = (k / 2) ** (q - 1) * mp.besselk(nu - q + 1, k) / mp.gamma(q)
    w = draw.oscillator("besselj", nu, scale=k)
    return draw.problem(f"x**{nu + 1}*(1 + x*x)**{-q}", w, 0, mp.inf, exact, size=(1 + k) ** -1.5)


@family
def spherical_transform(draw: Draw) -> Problem:
    k, half = _scale(draw), mp.mpf(0.5)
    to_spherical = mp.sqrt(mp.pi / (2 * k))
    if draw.chance():
        n, p = draw.whole_order(HIGHEST_ORDER), mp.mpf(draw.choice(0, draw.uniform(-0.9, 0.9)))
        exact = to_spherical * _mellin_of_j(n + half, p - half, k)
        if draw.chance(0.3):
            return draw.problem(
                f"(-x)**{p}", draw.oscillator("spherical_jn", n, scale=k), -mp.inf, 0, (-1) ** n * exact
            )
        return draw.problem(f"x**{p}", draw.oscillator("spherical_jn", n, scale=k), 0, mp.inf, exact)
    n, (name, cylinder) = draw.integer(0, 5), draw.choice(("spherical_jn", "besselj"), ("spherical_yn", "bessely"))
    p = n + draw.integer(1, 2)
    exact = to_spherical * _cylinder(cylinder, n + half, lambda order: _laplace_of_j(order, p - half, 1, k))
    return draw.problem(f"x**{p}*np.exp(-x)", draw.oscillator(name, n, scale=k), 0, mp.inf, exact)


def _bessel_range(draw: Draw, nu: Number, k: Number) -> tuple[Number, Number]:
    """Limits in the evanescent, turning or oscillatory region."""
    a = short((1 + abs(nu)) * draw.choice(draw.uniform(0.3, 1.2), draw.log_uniform(1, 1e4)) / k)
    return a, short(a * (1 + draw.log_uniform(0.01, 1e4)))


@family
def bessel_antiderivative(draw: Draw) -> Problem:
    """10.22.1."""
    name, nu, k = draw.choice(*CYLINDERS), draw.sign() * mp.mpf(draw.integer(0, 64)) / 8, _scale(draw)
    (a, b), step = _bessel_range(draw, nu, k), draw.sign()
    p = 1 + step * nu
    at_a, at_b = (step * x**p * _cylinder_value(name, nu + step, k * x) / k for x in (a, b))
    return draw.problem(f"x**{p}", draw.oscillator(name, nu, scale=k), a, b, at_b - at_a, size=at_a)


@family
def bessel_difference(draw: Draw) -> Problem:
    """C_(ν-1) - C_(ν+1) is the derivative of 2 C_ν."""
    name, k = draw.choice(*CYLINDERS), _scale(draw)
    nu = draw.sign() * (draw.whole_order(HIGHEST_POINTWISE_ORDER) + mp.mpf(draw.integer(0, 7)) / 8)
    a, b = _bessel_range(draw, nu, k)
    at_a, at_b = (2 * _cylinder_value(name, nu, k * x) / k for x in (a, b))
    w = f"{draw.oscillator(name, nu - 1, scale=k)} - {draw.oscillator(name, nu + 1, scale=k)}"
    return draw.problem("1.0", w, a, b, at_b - at_a, size=at_a)


@family
def lommel(draw: Draw) -> Problem:
    """Two cylinder functions at equal, nearly equal or unrelated scales (10.22.4 and 10.22.5)."""
    first, second, nu, k = draw.choice(*CYLINDERS), draw.choice(*CYLINDERS), draw.order(30), _scale(draw)
    m = draw.choice(k, double(k * (1 + draw.log_uniform(1e-12, 1e-2))), short(k * draw.log_uniform(0.3, 30)))
    a, b = _bessel_range(draw, nu, k)

    def antiderivative(x: Number) -> Number:
        c, c_next = (_cylinder_value(first, order, k * x) for order in (nu, nu + 1))
        d, d_next = (_cylinder_value(second, order, m * x) for order in (nu, nu + 1))
        if k == m:
            return x * x * (c * d + c_next * d_next) / 2 - nu * x * (c * d_next + c_next * d) / (2 * k)
        return x * (k * c_next * d - m * c * d_next) / (k * k - m * m)

    w = f"{draw.oscillator(first, nu, scale=k)}*{draw.oscillator(second, nu, scale=m)}"
    return draw.problem("x", w, a, b, antiderivative(b) - antiderivative(a))


@family
def schafheitlin_equal_scales(draw: Draw) -> Problem:
    """10.22.57: the tail has a part that does not oscillate."""
    mu, k = draw.order(HIGHEST_ORDER), _scale(draw)
    nu = double(mu + draw.choice(0, 1, 2, draw.uniform(0, 5)))
    p = draw.uniform(0.1, min(mu + nu + 0.9, 3)) if mu + nu < 0.1 or draw.chance() else mp.mpf(1)
    below = [(nu - mu + p + 1) / 2, (nu + mu + p + 1) / 2, (mu - nu + p + 1) / 2]
    exact = k ** (p - 1) / 2**p * mp.gammaprod([p, (mu + nu - p + 1) / 2], below)
    first = draw.oscillator("besselj", mu, scale=k)
    w = f"{first}**2" if mu == nu and draw.chance() else f"{first}*{draw.oscillator('besselj', nu, scale=k)}"
    # Two separate callables need not be recognised as equal, and their difference is noise far out.
    opaque = "lambda" in w and not w.endswith("**2")
    return draw.problem(f"x**{-p}", w, 0, mp.inf, exact, size=k ** (p - 1) / (1 + nu) ** p, may_refuse=opaque)


@family
def schafheitlin_unequal_scales(draw: Draw) -> Problem:
    """10.22.56."""
    mu, nu, k = draw.order(30), draw.order(30), _scale(draw)
    m = short(k * draw.choice(draw.uniform(0.1, 0.9), draw.log_uniform(1e-4, 0.1), 1 - draw.log_uniform(1e-4, 0.1)))
    p = mp.mpf(draw.choice(0, draw.uniform(-0.9, min(mu + nu + 0.9, 3))))
    upper = (nu + mu - p + 1) / 2
    series = mp.hyp2f1(upper, upper - mu, nu + 1, (m / k) ** 2)
    exact = (m / k) ** nu * k ** (p - 1) / 2**p * mp.gammaprod([upper], [mu + 1 - upper, nu + 1]) * series
    w = f"{draw.oscillator('besselj', mu, scale=k)}*{draw.oscillator('besselj', nu, scale=m)}"
    return draw.problem(f"x**{-p}", w, 0, mp.inf, exact, size=k ** (p - 1) / (1 + mu + nu) ** p)


@family
def weber_gaussian_product(draw: Draw) -> Problem:
    """10.22.67."""
    nu, k = draw.order(HIGHEST_POINTWISE_ORDER), _scale(draw, 1e6)
    k = short(k + nu)
    m = draw.choice(k, double(k + draw.log_uniform(1e-6, 8)))
    exact = mp.exp(-(k * k + m * m) / 4) * mp.besseli(nu, k * m / 2) / 2
    w = f"{draw.oscillator('besselj', nu, scale=k)}*{draw.oscillator('besselj', nu, scale=m)}"
    return draw.problem("x*np.exp(-x*x)", w, 0, mp.inf, exact)


def _three_sides(draw: Draw) -> list[Number]:
    """Exact multiples of one unit, so that flat triangles are exactly flat."""
    unit = mp.ldexp(1, int(mp.log(_scale(draw, 1e6), 2)))
    return sorted(unit * draw.integer(1, 7) for _ in range(3))


@family
def triple_bessel(draw: Draw) -> Problem:
    """10.22.74: zero unless the scales are the sides of a triangle."""
    a, b, c = sides = _three_sides(draw)
    nu = mp.mpf(draw.integer(3 if a + b == c else 0, 12)) / 4
    area_squared = (a + b + c) * (b + c - a) * (a + c - b) * (a + b - c) / 16
    factor = 2 ** (nu - 1) / ((a * b * c) ** nu * mp.gamma(nu + 0.5) * mp.sqrt(mp.pi))
    exact = factor * area_squared ** (nu - 0.5) if area_squared > 0 else 0
    w = "*".join(draw.oscillator("besselj", nu, scale=side) for side in sides)
    opaque = a + b == c and "lambda" in w
    return draw.problem(
        f"x**{1 - nu}", w, 0, mp.inf, exact, size=factor * (a * b / 2) ** (2 * nu - 1), may_refuse=opaque
    )


@family
def triple_spherical(draw: Draw) -> Problem:
    """A flat triangle gives half the value, and only if the beat of zero frequency cancels exactly."""
    sides, n, turn = _three_sides(draw), draw.whole_order(HIGHEST_POINTWISE_ORDER), draw.integer(0, 2)
    a, b, c = sides[turn:] + sides[:turn]
    share, size = (1 + mp.sign(sides[0] + sides[1] - sides[2])) / 2, mp.pi / (4 * a * b * c)
    exact = share and share * size * mp.legendre(n, (a * a + b * b - c * c) / (2 * a * b))
    w = "*".join(draw.oscillator("spherical_jn", order, scale=side) for order, side in [(n, a), (n, b), (0, c)])
    return draw.problem("x*x", w, 0, mp.inf, exact, size=size, may_refuse=share == 0.5 and "lambda" in w)


@family
def bessel_times_wave(draw: Draw) -> Problem:
    """The two phases cancel far out, or at a stationary point, or nowhere."""
    nu, m = draw.order(1e4), _scale(draw, 1e6)
    k = draw.sign() * draw.choice(m, short(m * draw.uniform(0.05, 0.95)), short(m * draw.log_uniform(1.05, 100)))
    s = short(m * draw.log_uniform(1e-5, 3) / (1 + nu)) if abs(k) == m or draw.chance() else 0
    f, bessel = f"np.exp({-s}*x)" if s else "1.0", draw.oscillator("besselj", nu, scale=m)
    return draw.fourier(f, k, 0, mp.inf, lambda k: _laplace_of_j(nu, 0, s - 1j * k, m), times=bessel, size=1 / m)


@family
def bessel_times_chirp(draw: Draw) -> Problem:
    """10.22.51 with an imaginary Gaussian."""
    nu, k = mp.mpf(draw.integer(-6, 3)) / 8, draw.signed(1e-2, 1e6)
    m = short(mp.sqrt(abs(k)) * draw.log_uniform(0.01, 1e4))

    def transform(k: Number) -> Number:
        return m**nu / (-2j * k) ** (nu + 1) * mp.expj(-m * m / (4 * k))

    return draw.fourier(f"x**{nu + 1}", k, 0, mp.inf, transform, g="x*x", times=draw.oscillator("besselj", nu, scale=m))


@family
def bessel_of_cosine(draw: Draw) -> Problem:
    """10.22.13 over several quarter periods: the argument changes sign and passes many turning points."""
    n, quarters = draw.whole_order(HIGHEST_POINTWISE_ORDER), draw.integer(1, 8)
    z = short((n + 1) * draw.uniform(0.7, 2) + draw.choice(0, _scale(draw)))
    b = double(quarters * mp.pi / 2)
    rounding_of_b = (b - quarters * mp.pi / 2) * mp.besselj(2 * n, 2 * z * mp.cos(b))
    exact = quarters * mp.pi / 2 * mp.besselj(n, z) ** 2 + rounding_of_b
    return draw.problem("1.0", draw.oscillator("besselj", 2 * n, scale=2 * z, g="np.cos(x)"), 0, b, exact)


@family
def composition(draw: Draw) -> Problem:
    """g′(x) h(k g(x)) with a known antiderivative of h, for g monotone or not."""
    (a, b), g, k = draw.interval(), draw.choice(*SUBSTITUTIONS), draw.signed(0.1, 1e7)
    name = draw.choice("besselj", "spherical_jn", "hermite_function", "airy_ai")
    if name == "airy_ai":
        k = short(mp.sign(k) * abs(k) ** 0.6)
        f, w = f"{g.derivative}*{g.source}", draw.oscillator(name, scale=k, g=g.source)
        at_a, at_b = (mp.airyai(k * g.value(x), derivative=1) / k**2 for x in (a, b))
        return draw.problem(f, w, a, b, at_b - at_a, size=1 / k**2)
    antiderivative: Callable[[Number], Number] = {
        "besselj": lambda t: -mp.besselj(0, t),
        "spherical_jn": lambda t: -mp.sinc(t),
        "hermite_function": lambda t: -mp.sqrt(2) * _hermite_value(0, t),
    }[name]
    at_a, at_b = (antiderivative(k * g.value(x)) / k for x in (a, b))
    return draw.problem(g.derivative, draw.oscillator(name, 1, scale=k, g=g.source), a, b, at_b - at_a, size=1 / k)


@family
def airy_infinite(draw: Draw) -> Problem:
    """9.10.13 and 9.10.17, and the latter's counterpart on the oscillating side."""
    k, p = _scale(draw), mp.mpf(draw.choice(0, draw.uniform(-0.9, 0.7)))
    decaying = mp.gamma(p + 1) / (3 ** (p / 3 + 1) * mp.gamma(p / 3 + 1) * k ** (p + 1))
    s = short(k * draw.log_uniform(1e-3, 3))
    f, name, a, b, exact = draw.choice(
        (f"x**{p}", "airy_ai", 0, mp.inf, decaying),
        (f"(-x)**{p}", "airy_ai", -mp.inf, 0, 2 * mp.cospi(p / 3) * decaying),
        (f"(-x)**{p}", "airy_bi", -mp.inf, 0, -2 * mp.sinpi(p / 3) * decaying),
        (f"np.exp({s}*x)", "airy_ai", -mp.inf, mp.inf, mp.exp((s / k) ** 3 / 3) / k),
    )
    return draw.problem(f, draw.oscillator(name, scale=k), a, b, exact, size=decaying)


@family
def airy_finite(draw: Draw) -> Problem:
    """Antiderivatives that follow from y″ = xy (9.11.5)."""
    (first, u), (second, v) = (draw.choice(("airy_ai", mp.airyai), ("airy_bi", mp.airybi)) for _ in range(2))
    k = _scale(draw, 1e4)
    a, b = short(-draw.log_uniform(0.5, 1e6) / k), short(draw.uniform(-0.4, 20) / k)
    w = draw.oscillator(first, scale=k)
    if draw.chance():
        return draw.problem("x", w, a, b, (u(k * b, derivative=1) - u(k * a, derivative=1)) / k**2)
    at_a, at_b = (t * u(t) * v(t) - u(t, derivative=1) * v(t, derivative=1) for t in (k * a, k * b))
    return draw.problem("1.0", f"{w}*{draw.oscillator(second, scale=k)}", a, b, (at_b - at_a) / k)


@family
def hermite_matrix_element(draw: Draw) -> Problem:
    """Orthogonality, and the matrices of x and x²."""
    n, step, p, k = draw.whole_order(HIGHEST_ORDER), draw.integer(0, 3), draw.integer(0, 2), _scale(draw, 1e3)
    elements = {
        (0, 0): 1,
        (1, 1): mp.sqrt(mp.mpf(n + 1) / 2),
        (2, 0): n + mp.mpf(0.5),
        (2, 2): mp.sqrt((n + 1) * (n + 2)) / 2,
    }
    w = "*".join(draw.oscillator("hermite_function", order, scale=k) for order in (n, n + step))
    exact, size = elements.get((p, step), 0) / k ** (p + 1), mp.sqrt(n + 1) ** p / k ** (p + 1)
    return draw.problem(f"x**{p}", w, -mp.inf, mp.inf, exact, size=size)


@family
def hermite_fourier(draw: Draw) -> Problem:
    n = draw.whole_order(2 * HIGHEST_POINTWISE_ORDER)
    k, hermite = short(mp.sqrt(2 * n + 1) * draw.uniform(-1.3, 1.3)), draw.oscillator("hermite_function", n)
    squared = draw.chance()

    def transform(k: Number) -> Number:
        if squared:
            return mp.exp(-k * k / 4) * mp.laguerre(n, 0, k * k / 2)
        return mp.sqrt(2 * mp.pi) * mp.j**n * _hermite_value(n, k)

    return draw.fourier("1.0", k, -mp.inf, mp.inf, transform, times=f"{hermite}**2" if squared else hermite)


@family
def hermite_gaussian(draw: Draw) -> Problem:
    """A centred Gaussian of any width, or a coherent state at the turning point."""
    n = draw.whole_order(HIGHEST_ORDER)
    w = draw.oscillator("hermite_function", n)
    if draw.chance():
        c = double(mp.sqrt(2 * n + 1) + draw.uniform(-0.9, 3))
        exact = mp.pi**0.25 * mp.exp(-c * c / 4) * (c / mp.sqrt(2)) ** n / mp.sqrt(mp.factorial(n))
        return draw.problem(f"np.exp(-(x - {c})**2/2)", w, -mp.inf, mp.inf, exact, points=[c] if c > 30 else ())
    q = draw.choice(0, short(draw.log_uniform(1e-2, 3) / (n + 1)))
    size = mp.pi**0.25 * mp.sqrt(2 / (1 + 2 * q) * mp.binomial(n, mp.mpf(n) / 2) / mp.mpf(2) ** n)
    exact = 0 if n % 2 else size * (mp.mpf(1 - 2 * q) / (1 + 2 * q)) ** (n // 2)
    return draw.problem(f"np.exp({-q}*x*x)", w, -mp.inf, mp.inf, exact, size=size)


@family
def legendre_orthogonality(draw: Draw) -> Problem:
    """14.17.6. In the angle form, rounding π moves the value by less than 1e-24."""
    m, normalized, angle = draw.choice(0, draw.whole_order(1e4)), draw.chance(), draw.chance()
    n, step = m + draw.whole_order(HIGHEST_ORDER), draw.choice(0, 0, 1, 2, draw.integer(3, 50))
    normalized = normalized or m > 4  # the plain functions overflow
    flags = _ferrers_flags(normalized, angle)
    w = "*".join(draw.oscillator("legendre_p", degree, m, flags=flags) for degree in (n, n + step))
    size = 1 if normalized else 1 / (_ferrers_norm(n, m) * _ferrers_norm(n + step, m))
    f, a, b = ("np.sin(x)", 0, double(mp.pi)) if angle else ("1.0", -1, 1)
    return draw.problem(f, w, a, b, 0 if step else size, size=size)


@family
def legendre_moment(draw: Draw) -> Problem:
    nu, p, normalized = draw.order(HIGHEST_ORDER), draw.choice(mp.mpf(0), draw.singular_power()), draw.chance()
    norm = _ferrers_norm(nu, 0) if normalized else 1
    exact = norm * mp.sqrt(mp.pi) / 2 ** (p + 1) * mp.gammaprod([p + 1], [1 + (p - nu) / 2, (p + nu + 3) / 2])
    w = draw.oscillator("legendre_p", nu, flags=_ferrers_flags(normalized, angle=False))
    return draw.problem(f"x**{p}", w, 0, 1, exact, size=norm * (1 + nu) ** (-p - 1.5))


@family
def ferrers_weighted(draw: Draw) -> Problem:
    """P and Q of real degree and order against a power of 1 - x², singular ends included."""
    mu, normalized, angle = mp.mpf(draw.choice(0, 0.5, 1, draw.uniform(0, 3))), draw.chance(), draw.chance()
    name, nu = draw.choice("legendre_p", "legendre_q"), double(mp.ceil(mu) + draw.order(1e6))
    # In the angle form the integrand vanishes fast enough at π for the rounding of π not to matter.
    p = short(mu / 2 + (draw.uniform(0.5, 1) if angle else draw.uniform(-0.8, 1)))
    p = mp.nint(64 * p) / 64
    order = mu + _NUDGE

    def of_p(order: Number) -> Number:
        below = [p + (nu + 3) / 2, p + 1 - nu / 2, (nu - order) / 2 + 1, (1 - order - nu) / 2]
        return 2**order * mp.pi * mp.gammaprod([p + 1 + order / 2, p + 1 - order / 2], below)

    exact = of_p(order)
    if name == "legendre_q":  # 14.9.2
        reflected = mp.gammaprod([nu + order + 1], [nu - order + 1]) * of_p(-order)
        exact = mp.pi / (2 * mp.sinpi(order)) * (mp.cospi(order) * exact - reflected)
    norm = _ferrers_norm(nu, mu) if normalized else 1
    f, a, b = (f"np.sin(x)**{2 * p + 1}", 0, double(mp.pi)) if angle else (f"((1 - x)*(1 + x))**{p}", -1, 1)
    w = draw.oscillator(name, nu, mu, flags=_ferrers_flags(normalized, angle))
    # In x, the last oscillation before each end is only 1/nu**2 wide.
    crowded = not angle and nu**2 > FASTEST_AT_SINGULARITY
    size = norm * (1 + nu) ** (mu - min(2 * p + 2, 1.5))
    return draw.problem(f, w, a, b, norm * exact, size=size, may_refuse=crowded)


@family
def legendre_plane_wave(draw: Draw) -> Problem:
    n = draw.whole_order(HIGHEST_POINTWISE_ORDER)
    k = draw.choice(draw.frequency(zero=False), short((n + 1) * draw.uniform(0.8, 2)))

    def transform(k: Number) -> Number:
        return (1j * mp.sign(k)) ** n * mp.sqrt(2 * mp.pi / abs(k)) * mp.besselj(n + mp.mpf(0.5), abs(k))

    size = 1 / (1 + n + abs(k))
    if draw.chance():
        return draw.fourier("1.0", k, -1, 1, transform, times=draw.oscillator("legendre_p", n), size=size)
    legendre = draw.oscillator("legendre_p", n, flags="angle=True")
    return draw.fourier("np.sin(x)", k, 0, double(mp.pi), transform, g="np.cos(x)", times=legendre, size=size)


@family
def legendre_generating_function(draw: Draw) -> Problem:
    """A branch point just beyond x = 1, at a distance matched to the degree."""
    n = draw.whole_order(1e5)
    c = double(mp.cosh(draw.log_uniform(0.05, 5) / (n + 1)))
    exact = mp.sqrt(2) * mp.exp(-(n + 0.5) * mp.acosh(c)) / (n + 0.5)
    return draw.problem(f"1/np.sqrt({c} - x)", draw.oscillator("legendre_p", n), -1, 1, exact)


@family
def trigonometric_algebra(draw: Draw) -> Problem:
    """A product of powers of sums, with frequencies in small whole ratios so that beats coincide."""
    (a, b), growth = draw.interval(), draw.uniform(-1, 1)
    unit = mp.ldexp(draw.integer(1, 99), int(mp.log(_scale(draw), 2)) - 6)
    spectrum: dict[int, Number] = {0: mp.mpf(1)}
    factors = []
    for _ in range(draw.integer(1, 3)):
        wave, harmonic, power = draw.choice("cos", "sin"), draw.integer(1, 4), draw.integer(1, 3)
        level, height = draw.choice(0, 1, draw.uniform(-2, 2)), draw.uniform(0.2, 2)
        factors.append(f"({level} - {height}*{draw.oscillator(wave, scale=harmonic * unit)})**{power}")
        rising = -height / (2 if wave == "cos" else 2j)
        lines = {0: level, harmonic: rising, -harmonic: mp.conj(rising)}
        for _ in range(power):
            pairs, spectrum = itertools.product(spectrum.items(), lines.items()), {}
            for (i, left), (j, right) in pairs:
                spectrum[i + j] = spectrum.get(i + j, 0) + left * right
    terms = [weight * exponential(growth + 1j * n * unit, a, b) for n, weight in spectrum.items()]
    return draw.problem(f"np.exp({growth}*x)", "*".join(factors), a, b, sum(terms), size=max(map(abs, terms)))


def _sinc_product(scales: list[Number]) -> Number:
    """∫ Π sin(kx)/x over the half line."""
    total = mp.mpf(0)
    for signs in itertools.product((1, -1), repeat=len(scales)):
        beat = mp.fdot(signs, scales)
        total += math.prod(signs) * mp.sign(beat) * beat ** (len(scales) - 1)
    return mp.pi * total / (2 ** (len(scales) + 1) * mp.factorial(len(scales) - 1))


@family
def sinc_power(draw: Draw) -> Problem:
    n, k, a = draw.integer(1, 7), _scale(draw), draw.choice(0, -mp.inf)
    exact = (2 if a else 1) * _sinc_product(n * [k])
    return draw.problem(f"1/x**{n}", f"{draw.oscillator('sin', scale=k)}**{n}", a, mp.inf, exact)


@family
def borwein(draw: Draw) -> Problem:
    n, k = draw.integer(2, 5), _scale(draw)
    scales = [short(k / (2 * j + 1)) if draw.chance() else short(k * draw.uniform(0.1, 1)) for j in range(n)]
    w = "*".join(draw.oscillator("sin", scale=scale) for scale in scales)
    return draw.problem(f"1/x**{n}", w, 0, mp.inf, _sinc_product(scales))


@family
def frullani(draw: Draw) -> Problem:
    """Each term diverges at 0; only their difference converges."""
    k = _scale(draw)
    m = short(k * draw.log_uniform(1.01, 1e4))
    slow, fast = draw.oscillator("cos", scale=k), draw.oscillator("cos", scale=m)
    f, w, exact = draw.choice(
        ("1/x", f"{slow} - {fast}", mp.log(m / k)),
        ("1/x**2", f"{slow} - {fast}", mp.pi * (m - k) / 2),
        ("1/x**2", f"1 - {slow}", mp.pi * k / 2),
        ("np.exp(-x)/x", f"1 - {slow}", mp.log(1 + k * k) / 2),
        ("1/x", f"{draw.oscillator('besselj', 0, scale=k)} - {fast}", mp.log(2 * m / k)),
    )
    return draw.problem(f, w, 0, mp.inf, exact)


@family
def abel_hankel(draw: Draw) -> Problem:
    nu, k, p = draw.order(100), _scale(draw), mp.mpf(draw.choice(1, 2, draw.uniform(0.5, 2.5)))
    w, size = draw.oscillator("besselj", nu, scale=k), (1 + nu) ** p / k ** (p + 1)
    return draw.problem(f"x**{p}", w, 0, mp.inf, _mellin_of_j(nu, p, k), size=size, regularize=True)


@family
def divergent_special(draw: Draw) -> Problem:
    nu, k = draw.order(100), _scale(draw, 1e4)
    bessel, sine = draw.oscillator("besselj", nu, scale=k), draw.oscillator("sin", scale=k)
    f, w, a, b, place = draw.choice(
        (f"x**{draw.choice(0.5, draw.uniform(0.5, 3))}", bessel, 0, mp.inf, mp.inf),
        ("1.0", f"{bessel}**2", 0, mp.inf, mp.inf),
        ("1.0", f"{draw.oscillator('hankel1', nu, scale=k)}*{sine}", 1, mp.inf, mp.inf),
        ("1/x", f"{sine}**2", 0, mp.inf, mp.inf),
        ("np.exp(-x)", draw.oscillator("bessely", double(nu + 1), scale=k), 0, mp.inf, 0),
        ("1/x", draw.oscillator("besselj", 0, scale=k), 0, mp.inf, 0),
        ("1.0", f"{draw.oscillator('airy_ai', scale=k)}**2", -mp.inf, 0, -mp.inf),
        # Bi must overtake f before f underflows, after which the integrand is 0 for all that a sample can tell.
        ("np.exp(-x)", draw.oscillator("airy_bi", scale=max(k, 0.5)), 0, mp.inf, mp.inf),
        ("1.0", draw.oscillator("legendre_q", double(nu + 2), 2), 0, 1, 1),
    )
    return draw.divergent(f, w, a, b, place)
