"""Double integrals. Each `transform(k)` is ∫∫ f exp(ikg)."""

import dataclasses
from collections.abc import Callable

import mpmath as mp
import numpy as np
from scipy import special

from .doubles import as_float, double, short, with_double_literals
from .draw import WAVES, Draw
from .family import Family, collector
from .primitives import exponential, gaussian, power_head
from .problem import Divergent, Number, Problem

FAMILIES: list[Family] = []
family = collector(FAMILIES)

Limits = tuple[Number, Number, Number | str, Number | str]  # a string is a formula in x

_PLANE = -mp.inf, mp.inf, -mp.inf, mp.inf
_DENSE_ERROR = 2e-15  # of the dense Gauss rule in doubles, as a share of the integrand's mass


def _problem(draw: Draw, f: str, w: str, limits: Limits, exact: Number | Divergent, size: Number = 1) -> Problem:
    a, b, c, d = limits
    if draw.chance(0.15):
        a, b, c, d = b, a, d, c
    tolerance = draw.log_uniform(1e-11, 1e-4)
    options = draw.choice({}, {"rtol": float(tolerance)}, {"atol": float(short(tolerance * size))})
    f, w = with_double_literals(f"lambda x, y: {f}"), with_double_literals(w)
    return Problem(f, w, as_float(a), as_float(b), options, exact, float(size), False, inner=(_source(c), _source(d)))


def _source(limit: Number | str) -> str:
    if isinstance(limit, str):
        return with_double_literals(f"lambda x: {limit}")
    return repr(as_float(limit)).replace("inf", "np.inf")


def _wave(draw: Draw, f: str, g: str, k: Number, limits: Limits, transform: Callable[[Number], Number]) -> Problem:
    """For a real f, against exp(ikg), cos kg or sin kg, split by hand or as typed."""
    wave, value = draw.choice(*WAVES), mp.mpc(transform(k))
    exact = {"expi": value, "cos": value.real, "sin": value.imag}[wave]
    typed = f"np.exp(1j*{k}*({g}))" if wave == "expi" else f"np.{wave}({k}*({g}))"
    f, w = draw.choice(
        (f, f"lp.{wave}(lambda x, y: {g}, scale={k})"),
        (f, f"lp.{wave}(lambda x, y: {k}*({g}))"),
        (f"({f})*{typed}", "None"),
    )
    return _problem(draw, f, w, limits, exact, abs(value))


def _frequency(draw: Draw, highest: float = 1e6) -> Number:
    return draw.signed(0.1, draw.choice(min(highest, 1e3), highest))


def _anywhere(draw: Draw, a: Number, b: Number) -> Number:
    """Inside, at an end or just outside."""
    gap, inside = draw.log_uniform(1e-9, 0.3), draw.inner_point(a, b)
    return draw.choice(inside, inside, draw.choice(a, b), double(draw.choice(a - gap, b + gap)))


def _disc(radius: Number) -> Limits:
    top = f"np.sqrt(({radius} - x)*({radius} + x))"
    return -radius, radius, f"-{top}", top


def _airy_pattern(radius: Number, rate: Number) -> Number:
    """∫∫ exp(i rate x) over a disc around 0."""
    return 2 * mp.pi * radius * mp.besselj(1, rate * radius) / rate


@family
def bowl_or_saddle(draw: Draw) -> Problem:
    sides = draw.interval(), draw.interval()
    (x0, y0), (p, q) = [_anywhere(draw, *it) for it in sides], [draw.uniform(-2, 2) for _ in sides]
    bend = draw.signed(0.01, 3)

    def along(k: Number, growth: Number, centre: Number, a: Number, b: Number) -> Number:
        return mp.exp(growth * centre) * gaussian(-1j * k, growth, a - centre, b - centre)

    def transform(k: Number) -> Number:
        return along(k, p, x0, *sides[0]) * along(k * bend, q, y0, *sides[1])

    f, g = f"np.exp({p}*x + {q}*y)", f"(x - {x0})**2 + {bend}*(y - {y0})**2"
    return _wave(draw, f, g, _frequency(draw), (*sides[0], *sides[1]), transform)


@family
def crossed_saddle(draw: Draw) -> Problem:
    (a, b), (c, d) = draw.interval(), draw.interval()
    x0, y0 = _anywhere(draw, a, b), _anywhere(draw, c, d)

    def corner(k: Number, area: Number) -> Number:
        z = abs(k * area)
        return mp.sign(area) * (mp.si(z) + 1j * mp.sign(k * area) * (mp.euler + mp.log(z) - mp.ci(z))) if z else 0

    def transform(k: Number) -> Number:
        corners = (s * t * corner(k, (x - x0) * (y - y0)) for s, x in ((-1, a), (1, b)) for t, y in ((-1, c), (1, d)))
        return sum(corners) / abs(k)

    return _wave(draw, "1.0", f"(x - {x0})*(y - {y0})", _frequency(draw), (a, b, c, d), transform)


@family
def warped_caustic(draw: Draw) -> Problem:
    """In u = x + e (1 - x²) sin y the integral separates."""
    e, m, n = draw.uniform(-0.4, 0.4), draw.integer(1, 4), draw.integer(1, 4)
    u0, y0 = draw.inner_point(-1, 1), draw.inner_point(-1, 1)

    def along(k: Number, power: int, centre: Number) -> Number:
        def head(end: Number) -> Number:
            return end * mp.hyp1f1(mp.mpf(1) / power, 1 + mp.mpf(1) / power, 1j * k * end**power)

        return head(1 - centre) - head(-1 - centre)

    f, g = f"1 - 2*{e}*x*np.sin(y)", f"(x + {e}*(1 - x*x)*np.sin(y) - {u0})**{m} + (y - {y0})**{n}"
    return _wave(draw, f, g, _frequency(draw, 1e5), (-1, 1, -1, 1), lambda k: along(k, m, u0) * along(k, n, y0))


@family
def stationary_circle(draw: Draw) -> Problem:
    radius, level = draw.uniform(0.5, 1.5), draw.uniform(-0.2, 2)

    def transform(k: Number) -> Number:
        return mp.pi * gaussian(-1j * k, 0, -level, radius**2 - level)

    return _wave(draw, "1.0", f"(x*x + y*y - {level})**2", _frequency(draw, 1e4), _disc(radius), transform)


@family
def triangle(draw: Draw) -> Problem:
    b, slope, p, q = draw.uniform(0.3, 3), draw.signed(0.1, 3), draw.uniform(-2, 2), draw.signed(1e-3, 2)
    if draw.chance(0.3):
        p = double(-q * slope)  # the wave runs square to the sloping side

    def transform(k: Number) -> Number:
        return (exponential(1j * k * (p + q * slope) - 1, 0, b) - exponential(1j * k * p - 1, 0, b)) / (1j * k * q)

    return _wave(draw, "np.exp(-x)", f"{p}*x + {q}*y", _frequency(draw), (0, b, 0, f"{slope}*x"), transform)


@family
def round_aperture(draw: Draw) -> Problem:
    """Given by its limits, or as a mask anywhere in a square."""
    p, q, radius, x0, y0 = draw.uniform(-1, 1), draw.uniform(-1, 1), draw.log_uniform(0.005, 0.5), 0, 0
    f, limits = "1.0", _disc(radius)
    if draw.chance(0.7):
        x0, y0 = draw.uniform(-0.49, 0.49), draw.uniform(-0.49, 0.49)
        f, limits = f"1.0*(np.hypot(x - {x0}, y - {y0}) < {radius})", (-1, 1, -1, 1)

    def transform(k: Number) -> Number:
        return mp.expj(k * (p * x0 + q * y0)) * _airy_pattern(radius, k * mp.hypot(p, q))

    return _wave(draw, f, f"{p}*x + {q}*y", _frequency(draw, 1e5), limits, transform)


@family
def tilted_slit(draw: Draw) -> Problem:
    """A mask of four straight edges."""
    shear, x0, y0 = draw.uniform(-0.6, 0.6), draw.uniform(-0.3, 0.3), draw.uniform(-0.3, 0.3)
    length, width, p, q = draw.uniform(0.1, 0.6), draw.log_uniform(0.02, 0.3), draw.uniform(-1, 1), draw.uniform(-1, 1)

    def transform(k: Number) -> Number:
        along = exponential(1j * k * (p + q * shear), -length, length)
        return mp.expj(k * (p * x0 + q * y0)) * along * exponential(1j * k * q, -width, width)

    f = f"1.0*((abs(x - {x0}) < {length}) & (abs(y - {y0} - {shear}*(x - {x0})) < {width}))"
    return _wave(draw, f, f"{p}*x + {q}*y", _frequency(draw, 1e5), (-1, 1, -1, 1), transform)


@family
def point_source(draw: Draw) -> Problem:
    radius, power = draw.uniform(0.3, 2), mp.mpf(draw.choice(-1, -1, -0.5, 0, 0.5))
    a, b, c, d = _disc(radius)
    limits, angle = draw.choice(((a, b, c, d), 2 * mp.pi), ((0, b, 0, d), mp.pi / 2))

    def transform(k: Number) -> Number:
        return angle * power_head(power + 1, 1j * k, radius)

    return _wave(draw, f"np.hypot(x, y)**{power}", "np.hypot(x, y)", _frequency(draw, 1e3), limits, transform)


@family
def tilted_beam(draw: Draw) -> Problem:
    width, x0, y0 = draw.log_uniform(1e-3, 1e3), draw.uniform(-5, 5), draw.uniform(-5, 5)
    cross, bend = draw.uniform(-2, 2), draw.uniform(-2, 2)
    u, v = f"(x/{width} - {x0})", f"(y/{width} - {y0})"

    def transform(k: Number) -> Number:
        mean, half_gap = (1 + bend) / 2, mp.hypot((1 - bend) / 2, cross / 2)
        return mp.pi * width**2 / mp.fprod(mp.sqrt(1 - 1j * k * (mean + it)) for it in (half_gap, -half_gap))

    g = f"{u}**2 + {cross}*{u}*{v} + {bend}*{v}**2"
    return _wave(draw, f"np.exp(-{u}**2 - {v}**2)", g, _frequency(draw, 1e3), _PLANE, transform)


@family
def against_dense_gauss(draw: Draw) -> Problem:
    """A random cubic phase, with whatever stationary points it has."""
    terms = [f"{draw.uniform(-1, 1)}*x**{i}*y**{j}" for i in range(4) for j in range(4 - i) if i + j]
    f = f"1/({draw.uniform(0.2, 2)} + (x - {draw.uniform(-1, 1)})**2 + y*y)"
    g = " + ".join(terms)
    t, weights = special.roots_legendre(20)
    edges = np.linspace(-1, 1, 41)
    x, weights = (edges[:-1, None] + (1 + t) / 40).ravel(), np.tile(weights / 40, 40)
    amplitude, phase = (eval(with_double_literals(it), {"x": x[:, None], "y": x}) for it in (f, g))

    def transform(k: Number) -> Number:
        return complex(weights @ (amplitude * np.exp(1j * float(k) * phase)) @ weights)

    problem = _wave(draw, f, g, draw.signed(3, 80), (-1, 1, -1, 1), transform)
    return dataclasses.replace(problem, doubt=_DENSE_ERROR * float(weights @ amplitude @ weights))


@family
def divergent_point(draw: Draw) -> Problem:
    x0, y0, power = draw.inner_point(-1, 1), draw.inner_point(-1, 1), draw.choice(2, 2, 3)
    f = f"1 + {draw.log_uniform(1e-3, 1)}/np.hypot(x - {x0}, y - {y0})**{power}"
    return _problem(draw, f, "None", (-1, 1, -1, 1), Divergent((-1.0, 1.0)))
