"""Principal values, and poles that have none. Each `transform(k)` is the principal value of ∫ f exp(ikg)."""

import dataclasses

import mpmath as mp

from .doubles import double, short
from .draw import Draw
from .family import Family, collector
from .primitives import SUBSTITUTIONS, entire_exponential_integral
from .problem import Number, Problem

FAMILIES: list[Family] = []
family = collector(FAMILIES)

_MONOTONE = SUBSTITUTIONS[:4]


def _principal(z: Number, c: Number, a: Number, b: Number) -> Number:
    """The principal value of ∫ exp(zt)/(t - c) from a to b."""
    regular = entire_exponential_integral(z * (b - c)) - entire_exponential_integral(z * (a - c))
    return mp.exp(z * c) * (regular + mp.log(abs((b - c) / (a - c))))


def _whole_line(k: Number, c: Number) -> Number:
    """The principal value of ∫ exp(ikt)/(t - c) over the whole line."""
    return 1j * mp.pi * mp.sign(k) * mp.expj(k * c)


def _apart(draw: Draw, a: Number, b: Number, count: int) -> list[Number]:
    """Points inside the range, each in a part of its own."""
    return [double(a + (b - a) * (n + draw.choice(0.5, draw.uniform(0.02, 0.98))) / count) for n in range(count)]


def _among(problem: Problem, poles: list[Number]) -> Problem:
    """The problem's pole stands first among those that its w was given."""
    return dataclasses.replace(problem, member=0) if len(poles) > 1 else problem


def _company(draw: Draw, c: Number, low: Number, high: Number) -> list[Number]:
    """The pole alone, or with others for a Hilbert transform."""
    return [c, *(draw.uniform(low, high) for _ in range(draw.choice(0, draw.integer(2, 40))))]


@family
def known_pole(draw: Draw) -> Problem:
    a, b = draw.interval()
    gap, growth = draw.log_uniform(1e-12, 3), draw.signed(0.01, 5)
    c = draw.choice(draw.inner_point(a, b), draw.inner_point(a, b), double(draw.choice(a - gap, b + gap)))
    poles = _company(draw, c, a - 1, b + 1)

    def transform(k: Number) -> Number:
        return _principal(growth + 1j * k, c, a, b)

    problem = draw.fourier(f"np.exp({growth}*x)", draw.frequency(), a, b, transform, times=draw.cauchy(*poles), size=1)
    return _among(problem, poles)


@family
def two_known_poles(draw: Draw) -> Problem:
    c = draw.uniform(-3, 3)
    d = double(c + draw.signed(1e-9, 10))
    k = draw.frequency(highest=1e8, zero=False)
    times = f"{draw.cauchy(c)}*{draw.cauchy(d)}"

    def transform(k: Number) -> Number:
        return (_whole_line(k, c) - _whole_line(k, d)) / (c - d)

    return draw.fourier("1.0", k, -mp.inf, mp.inf, transform, times=times, size=1 / abs(c - d))


@family
def poles_in_f(draw: Draw) -> Problem:
    a, b = draw.interval()
    poles = _apart(draw, a, b, draw.integer(1, 5))
    growth = draw.signed(0.01, 3)
    residues = [1 / mp.fprod(c - d for d in poles if d != c) for c in poles]
    f = f"np.exp({growth}*x)/({'*'.join(f'(x - {c})' for c in poles)})"

    def transform(k: Number) -> Number:
        return sum(r * _principal(growth + 1j * k, c, a, b) for r, c in zip(residues, poles, strict=True))

    points = draw.choice([], [], poles, poles[:1])
    size = max(map(abs, residues))
    return draw.fourier(f, draw.frequency(highest=1e8), a, b, transform, size=size, points=points, principal=True)


@family
def pole_between_doubles(draw: Draw) -> Problem:
    a, b = draw.interval()
    g = draw.choice(*_MONOTONE)
    level = double(g.value(_apart(draw, a, b, 1)[0]))

    def transform(k: Number) -> Number:
        return _principal(1j * k, level, g.value(a), g.value(b))

    f = f"{g.derivative}/({g.source} - {level})"
    return draw.fourier(f, draw.frequency(highest=1e6), a, b, transform, g=g.source, size=1, principal=True)


@family
def standing_wave(draw: Draw) -> Problem:
    c = draw.log_uniform(1e-3, 1e3)
    k = short(draw.log_uniform(0.01, 1e7) / c)
    exact, size = -mp.pi / 2 * mp.bessely(0, k * c), 1 / mp.sqrt(1 + k * c)
    w = draw.oscillator("besselj", 0, scale=k)
    if draw.chance():
        return draw.problem(f"x/(x*x - {c}*{c})", w, 0, mp.inf, exact, size=size, principal=True)
    return draw.problem("x", f"{draw.cauchy(c)}*{draw.cauchy(-c)}*{w}", 0, mp.inf, exact, size=size)


@family
def pole_and_power(draw: Draw) -> Problem:
    c, p = draw.log_uniform(1e-6, 1e6), draw.choice(mp.mpf(-0.5), draw.uniform(-0.9, -0.1))
    exact = -mp.pi * c**p * mp.cot(mp.pi * p)
    if draw.chance(0.25):
        return draw.problem(f"x**{p}/(x - {c})", "None", 0, mp.inf, exact, size=c**p, principal=True)
    poles = _company(draw, c, -c, 100 * c)
    return _among(draw.problem(f"x**{p}", draw.cauchy(*poles), 0, mp.inf, exact, size=c**p), poles)


@family
def hilbert_of_a_line(draw: Draw) -> Problem:
    centre = draw.choice(mp.mpf(0), draw.uniform(-3, 3))
    width = draw.bump_width(3 * abs(centre) or 30)
    c = double(centre + width * draw.choice(0, draw.signed(1e-9, 1), draw.signed(1, 1e6)))
    t, u = (c - centre) / width, f"((x - {centre})/{width})"
    f, exact = draw.choice(
        (f"1/(1 + {u}**2)", -mp.pi * t / (1 + t * t)),
        (f"{u}/(1 + {u}**2)", mp.pi / (1 + t * t)),
        (f"1/({u} + 1j)", 1j * mp.pi / (t + 1j)),
        (f"np.exp(-{u}**2)", -mp.pi * mp.exp(-t * t) * mp.erfi(t)),
    )
    poles = _company(draw, c, centre - 10 * width, centre + 10 * width)
    return _among(draw.problem(f, draw.cauchy(*poles), -mp.inf, mp.inf, exact, size=1 / (1 + abs(t))), poles)


@family
def hilbert_of_a_band(draw: Draw) -> Problem:
    """(1 + x)^p (1 - x)^(-p), whose ends are singular."""
    p = draw.choice(mp.mpf(0.5), draw.signed(0.1, 0.8))
    c = double(draw.choice(draw.uniform(-1, 1), draw.sign() * (1 - draw.log_uniform(1e-7, 0.1)), draw.signed(1.001, 9)))
    height = abs((1 + c) / (1 - c)) ** p
    exact = mp.pi / mp.sin(mp.pi * p) * (1 - height * (mp.cos(mp.pi * p) if abs(c) < 1 else 1))
    poles = _company(draw, c, -2, 2)
    problem = draw.problem(f"((1 + x)/(1 - x))**{p}", draw.cauchy(*poles), -1, 1, exact, size=max(height, 1))
    return _among(problem, poles)


@family
def hilbert_of_a_step(draw: Draw) -> Problem:
    """A jump or a kink, which the pole may come close to."""
    a, b = draw.interval()
    corner, height = _apart(draw, a, b, 1)[0], draw.signed(1e-6, 1)
    c = double(corner + draw.signed(1e-8, 0.01) * (b - a))
    past = mp.log(abs((b - c) / (corner - c)))
    f, part = draw.choice((f"(x > {corner})", past), (f"np.maximum(x - {corner}, 0)", b - corner + (c - corner) * past))
    poles = _company(draw, c, a, b)
    exact = _principal(0, c, a, b) + height * part
    return _among(draw.problem(f"1 + {height}*{f}", draw.cauchy(*poles), a, b, exact, size=1), poles)


@family
def no_value_at_known_pole(draw: Draw) -> Problem:
    a, b = draw.interval()
    c, height = _apart(draw, a, b, 1)[0], draw.signed(1e-5, 1)
    flaw = draw.choice(
        f"(x > {c})", f"np.sign(x - {c})", f"1/(x - {c})", f"np.sign(x - {c})*np.abs(x - {c})**-0.25", "limit", "square"
    )
    if flaw == "limit":
        c = draw.choice(a, b)
    poles = _company(draw, c, a, b)
    w = draw.cauchy(*poles) + "**2" * (flaw == "square")
    if draw.chance():
        wave = draw.oscillator("expi", scale=draw.frequency(highest=1e5))
        w += f"*lp.expi({wave})" if wave.startswith("lambda") else f"*{wave}"
    f = "np.exp(x)" if flaw in ("limit", "square") else f"np.exp(x) + {height}*{flaw}"
    return _among(draw.divergent(f, w, a, b, c), poles)


@family
def no_value_at_pole_in_f(draw: Draw) -> Problem:
    a, b = draw.interval()
    c, height = _apart(draw, a, b, 1)[0], draw.signed(1e-5, 1)
    flaw = draw.choice(
        f"1/(x - {c})**2",
        f"1/(x - {c})**3",
        f"1/np.abs(x - {c})",
        f"(x > {c})/(x - {c})",
        f"np.abs(x - {c})**-1.25",
        "limit",
        "not asked",
    )
    if flaw == "limit":
        c = draw.choice(a, b)
    f = f"np.exp(x)/(x - {c})" + f" + {height}*{flaw}" * (flaw not in ("limit", "not asked"))
    w = draw.oscillator("expi", scale=draw.frequency(highest=1e5))
    return draw.divergent(f, w, a, b, c, points=draw.choice([], [c]), principal=flaw != "not asked")
