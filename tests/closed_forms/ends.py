"""Infinite ranges, singular points and divergence. Each `transform(k)` is ∫ f exp(ikg)."""

import mpmath as mp

from .doubles import double, short
from .draw import WAVES, Draw
from .family import Family, collector
from .primitives import (
    cubic_phase,
    entire_exponential_integral,
    exponential,
    gaussian,
    lorentzian,
    pole,
    power_head,
    power_tail,
)
from .problem import Number, Problem

FAMILIES: list[Family] = []
family = collector(FAMILIES)

_DIFFERENCE_STEP = mp.ldexp(1, -70)  # central differences with this step are good to 40 digits


def _ray(draw: Draw, end: Number, length: Number) -> tuple[str, int, Number, Number]:
    """A range to either side of `end`: the distance from it as source, the side, and the limits."""
    if draw.chance():
        return (f"(x - {end})" if end else "x"), 1, end, double(end + length)
    return (f"({end} - x)" if end else "(-x)"), -1, double(end - length), end


def _any_end(draw: Draw) -> Number:
    return mp.mpf(draw.choice(0, 0, 1, draw.uniform(-5, 5)))


def _damped_power(draw: Draw, end: Number, length: Number, p: Number, decay: Number) -> Problem:
    """t^p exp(-decay·t), where t is the distance from `end`."""
    t, side, a, b = _ray(draw, end, length)
    f = f"{t}**{p}*np.exp({-decay}*{t})" if decay else f"{t}**{p}"
    k = draw.frequency(zero=bool(decay or mp.isfinite(length)))
    return draw.fourier(
        f, k, a, b, lambda k: mp.expj(k * end) * power_head(p, 1j * side * k - decay, b - a), singular_at=[end]
    )


@family
def power_at_zero(draw: Draw) -> Problem:
    decay = draw.choice(0, draw.uniform(-2, 2))
    return _damped_power(draw, 0, draw.log_uniform(0.1, 10), draw.singular_power(), decay)


@family
def power_at_other_end(draw: Draw) -> Problem:
    end, decay = draw.choice(mp.mpf(1), draw.signed(0.1, 100)), draw.choice(0, draw.uniform(-2, 2))
    return _damped_power(draw, end, draw.log_uniform(0.1, 10), draw.singular_power(), decay)


@family
def logarithm_at_end(draw: Draw) -> Problem:
    end, logs, p = _any_end(draw), draw.choice(1, 1, 2), draw.choice(mp.mpf(0), draw.uniform(-0.9, 1))
    t, side, a, b = _ray(draw, end, draw.log_uniform(0.1, 10))

    def transform(k: Number) -> Number:
        derivative = mp.diff(lambda p: power_head(p, 1j * side * k, b - a), p, logs, h=_DIFFERENCE_STEP)
        return mp.expj(k * end) * derivative

    return draw.fourier(f"{t}**{p}*np.log({t})**{logs}", draw.frequency(), a, b, transform, singular_at=[end])


@family
def powers_at_both_ends(draw: Draw) -> Problem:
    (a, b), p, q = draw.interval(), draw.singular_power(), draw.singular_power()

    def transform(k: Number) -> Number:
        mass = (b - a) ** (p + q + 1) * mp.beta(p + 1, q + 1)
        return mass * mp.expj(k * a) * mp.hyp1f1(p + 1, p + q + 2, 1j * k * (b - a))

    return draw.fourier(f"(x - {a})**{p}*({b} - x)**{q}", draw.frequency(), a, b, transform, singular_at=[a, b])


def _inner_power(draw: Draw, declared: bool) -> Problem:
    a, b = draw.interval()
    c, p = draw.choice(draw.uniform(a + 0.01, b - 0.01), double((a + b) / 2)), draw.singular_power()
    left_height = draw.choice(1, 1, draw.uniform(-2, 2))

    def transform(k: Number) -> Number:
        return mp.expj(k * c) * (power_head(p, 1j * k, b - c) + left_height * power_head(p, -1j * k, c - a))

    f = f"np.abs(x - {c})**{p}" + ("" if left_height == 1 else f"*np.where(x < {c}, {left_height}, 1)")
    points = [c] if declared else []
    hidden = p < 0 and not declared
    return draw.fourier(f, draw.frequency(), a, b, transform, points=points, singular_at=[c], may_refuse=hidden)


@family
def power_at_point(draw: Draw) -> Problem:
    return _inner_power(draw, declared=True)


@family
def undeclared_power(draw: Draw) -> Problem:
    return _inner_power(draw, declared=False)


@family
def near_singularity(draw: Draw) -> Problem:
    """Extrapolating the power that the first panels see gives the wrong limit, or none."""
    gap, b = draw.log_uniform(1e-18, 1e-3), draw.log_uniform(0.1, 10)
    p = mp.mpf(draw.choice(-0.5, draw.uniform(-0.99, 0.5), draw.uniform(-1.9, -1.01)))

    def transform(k: Number) -> Number:
        return mp.expj(-k * gap) * (power_head(p, 1j * k, b + gap) - power_head(p, 1j * k, gap))

    return draw.fourier(f"(x + {gap})**{p}", draw.frequency(), 0, b, transform)


@family
def competing_powers(draw: Draw) -> Problem:
    """The stronger singularity starts out faint, or the two powers are nearly equal."""
    strong, b = draw.uniform(-0.97, -0.1), draw.log_uniform(0.1, 10)
    weak, share = short(strong + draw.log_uniform(0.01, 1.5)), draw.signed(1e-10, 2)

    def transform(k: Number) -> Number:
        return power_head(weak, 1j * k, b) + share * power_head(strong, 1j * k, b)

    return draw.fourier(f"x**{weak} + {share}*x**{strong}", draw.frequency(), 0, b, transform)


@family
def zero_over_zero(draw: Draw) -> Problem:
    """Written naively, so that most of these lose all their digits next to 0."""
    b = draw.log_uniform(0.1, 10)
    a = draw.choice(0, -b, -draw.log_uniform(0.1, 10))
    terms: list[tuple[Number, Number]]  # the c and z of f = Σ c exp(zx) / x^order
    f, order, terms = draw.choice(
        ("np.sin(x)/x", 1, [(-0.5j, 1j), (0.5j, -1j)]),
        ("(np.exp(x) - 1)/x", 1, [(1, 1), (-1, 0)]),
        ("(1 - np.cos(x))/x", 1, [(1, 0), (-0.5, 1j), (-0.5, -1j)]),
        ("(1 - np.cos(x))/x**2", 2, [(1, 0), (-0.5, 1j), (-0.5, -1j)]),
        ("(np.sinh(x)/x)**2", 2, [(0.25, 2), (0.25, -2), (-0.5, 0)]),
    )

    def from_zero(t: Number, k: Number) -> Number:
        shifted = [(c, z + 1j * k) for c, z in terms]
        if order == 1 or not t:
            return sum(c * entire_exponential_integral(z * t) for c, z in shifted)
        return sum(c * (z * entire_exponential_integral(z * t) - mp.exp(z * t) / t) for c, z in shifted)

    k = draw.frequency()
    return draw.fourier(f, k, a, b, lambda k: from_zero(b, k) - from_zero(a, k), size=from_zero(b, k))


@family
def pole_cancelled_by_sine(draw: Draw) -> Problem:
    b, k = draw.choice(mp.inf, draw.log_uniform(0.1, 10)), draw.frequency(zero=False)
    w = draw.oscillator("sin", scale=k)
    if draw.chance():
        a = draw.choice(0, 0, -b, -draw.log_uniform(0.1, 10))
        return draw.problem("1/x", w, a, b, mp.si(k * b) - mp.si(k * a))
    p = draw.uniform(-1.95, -1.01)
    return draw.problem(f"x**{p}", w, 0, b, mp.im(power_head(p, 1j * k, b)))


@family
def damped_half_line(draw: Draw) -> Problem:
    p = draw.choice(draw.integer(0, 8), draw.singular_power())
    return _damped_power(draw, _any_end(draw), mp.inf, p, draw.log_uniform(1e-4, 1e3))


@family
def conditionally_convergent(draw: Draw) -> Problem:
    return _damped_power(draw, _any_end(draw), mp.inf, mp.mpf(draw.choice(-0.5, draw.uniform(-0.98, -0.02))), 0)


@family
def algebraic_tail(draw: Draw) -> Problem:
    start, p = draw.log_uniform(1e-3, 1e3), mp.mpf(draw.choice(-1, -2, -3, draw.uniform(-4, -0.05)))
    k = draw.frequency(start, zero=p < -1.01)
    if draw.chance():
        return draw.fourier(f"x**{p}", k, start, mp.inf, lambda k: power_tail(p, 1j * k, start))
    f = f"({start} - x)**{p}"
    return draw.fourier(f, k, -mp.inf, 0, lambda k: mp.expj(k * start) * power_tail(p, -1j * k, start))


@family
def slow_plain_tail(draw: Draw) -> Problem:
    """Euler's beta integral, with a power at 0 and a tail as slow as x^-1.01."""
    p, knee = draw.choice(mp.mpf(0), draw.singular_power()), draw.log_uniform(1e-4, 1e4)
    tail = short(-1 - draw.log_uniform(0.01, 2))
    exact = knee ** (tail + 1) * mp.beta(p + 1, -tail - 1)
    return draw.problem(f"(x/({knee} + x))**{p}*({knee} + x)**{tail}", "None", 0, mp.inf, exact)


@family
def logarithmic_convergence(draw: Draw) -> Problem:
    """A share of the integral lies beyond the range of doubles."""
    p, start = mp.mpf(draw.choice(2, draw.uniform(1.1, 6))), draw.log_uniform(2, 100)
    a, b, edge = draw.choice((start, mp.inf, start), (0, short(1 / start), short(1 / start)))
    exact = abs(mp.log(edge)) ** (1 - p) / (p - 1)
    return draw.problem(f"np.abs(np.log(x))**{-p}/x", "None", a, b, exact, may_refuse=True)


@family
def rational_line(draw: Draw) -> Problem:
    c = draw.choice(mp.mpf(0), draw.signed(0.1, 1e3))
    width = draw.bump_width(abs(c)) if c else draw.log_uniform(1e-3, 1e3)
    a, b = draw.choice((-mp.inf, mp.inf), (0, mp.inf), (-mp.inf, 0))
    k = draw.frequency(width, highest=1e8)
    if k and draw.chance(0.3):
        f, above = f"(x - {c})/((x - {c})**2 + {width}**2)", mp.mpc(c, width)
        return draw.fourier(f, k, a, b, lambda k: (pole(above, k, a, b) + pole(mp.conj(above), k, a, b)) / 2, size=1)
    return draw.fourier(f"1/(1 + ((x - {c})/{width})**2)", k, a, b, lambda k: lorentzian(c, width, k, a, b), size=width)


@family
def bose_einstein(draw: Draw) -> Problem:
    """Cancellation at 0, and overflow far out."""
    n = draw.integer(1, 4)
    f = draw.choice(f"x**{n}/(np.exp(x) - 1)", f"x**{n}/np.expm1(x)")
    return draw.fourier(f, draw.frequency(), 0, mp.inf, lambda k: (-1) ** (n + 1) * mp.psi(n, 1 - 1j * k), size=1)


@family
def tail_lost_to_rounding(draw: Draw) -> Problem:
    """Each f turns to noise and then to 0 far out, while its true tail goes on."""
    k = draw.frequency(highest=1e6)
    if draw.chance():
        f, half_line = "np.log(1 + 1/x**2)", mp.pi * exponential(-abs(k), 0, 1)
    else:
        f, half_line = "1 - x*x/(1 + x*x)", mp.pi / 2 * mp.exp(-abs(k))
    # At a tiny frequency, the noise takes over before the first period ends.
    w = draw.oscillator("cos", scale=k)
    return draw.problem(f, w, 0, mp.inf, half_line, size=1 / (1 + abs(k)), may_refuse=0 < abs(k) < 1e-4)


@family
def steps_on_a_decay(draw: Draw) -> Problem:
    """On the probes, steps followed by a steep fall look like noise that sets in."""
    first = draw.log_uniform(0.05, 5)
    places, height = [short(first * n) for n in range(1, draw.choice(1, 1, 3, 6) + 1)], draw.log_uniform(1e-5, 100)
    f = f"np.exp(-x)*(1 + {' + '.join(f'{height}*(x > {place})' for place in places)})"

    def transform(k: Number) -> Number:
        return (1 + height * sum(mp.exp((1j * k - 1) * place) for place in places)) / (1 - 1j * k)

    return draw.fourier(f, draw.frequency(highest=1e6), 0, mp.inf, transform)


@family
def ripple_before_a_cut_off(draw: Draw) -> Problem:
    """On the probes, a ripple that swells and is then cut off looks like a formula that cancels to 0."""
    end, depth = draw.log_uniform(1, 30), draw.log_uniform(1e-3, 3)
    rate, swell = short(draw.log_uniform(10, 300) / end), short(draw.uniform(0, 25) / end)
    f = f"np.where(x < {end}, 1 + {depth}*np.cos({rate}*x)*np.exp({swell}*(x - {end})), 0)"

    def transform(k: Number) -> Number:
        ripple = sum(exponential(swell + 1j * (k + side * rate), 0, end) for side in (-1, 1)) / 2
        return exponential(1j * k, 0, end) + depth * mp.exp(-swell * end) * ripple

    return draw.fourier(f, draw.frequency(end, highest=1e6), 0, mp.inf, transform)


@family
def overflow_after_decay(draw: Draw) -> Problem:
    """Far out, f is inf/inf, inf·0 or 1/inf."""
    f, transform = draw.choice(
        ("np.exp(x)/(1 + np.exp(x))**2", lambda k: abs(mp.gamma(1 + 1j * k)) ** 2),
        ("1/np.cosh(x)", lambda k: mp.pi * mp.sech(mp.pi * k / 2)),
        ("np.cosh(x)*np.exp(-x*x)", lambda k: mp.re(gaussian(1, 1 + 1j * k, -mp.inf, mp.inf))),
        ("np.exp(x)*np.exp(-np.exp(x))", lambda k: mp.gamma(1 + 1j * k)),
        ("np.sinh(x)/np.sinh(2*x)", lambda k: mp.pi / 2 * mp.sech(mp.pi * k / 2)),
    )
    k = draw.choice(draw.uniform(-8, 8), draw.frequency())
    return draw.fourier(f, k, -mp.inf, mp.inf, transform, size=1)


@family
def overflowing_phase(draw: Draw) -> Problem:
    k, growth = draw.frequency(zero=False), mp.mpf(draw.choice(0, draw.uniform(-2, 0.8)))
    if draw.chance(0.3):
        return draw.fourier(
            "np.exp(-x/2)*np.cosh(x/2)",
            k,
            0,
            mp.inf,
            lambda k: (power_tail(-1, 1j * k, 1) + power_tail(-2, 1j * k, 1)) / 2,
            g="np.exp(x)",
        )
    a, f = draw.uniform(-3, 2), f"np.exp({growth}*x)"
    return draw.fourier(f, k, a, mp.inf, lambda k: power_tail(growth - 1, 1j * k, mp.exp(a)), g="np.exp(x)")


@family
def fresnel(draw: Draw) -> Problem:
    """A constant, singular or growing f under a power of x as the phase."""
    order = mp.mpf(draw.choice(2, 2, 3, 0.5, draw.uniform(1.1, 6)))
    p = mp.mpf(0) if order > 1 and draw.chance() else short(order * draw.uniform(0.1, 0.9) - 1)
    k, reduced = draw.frequency(zero=False), (p + 1) / order - 1
    f = f"x**{p}" if p else "1.0"
    return draw.fourier(f, k, 0, mp.inf, lambda k: power_head(reduced, 1j * k, mp.inf) / order, g=f"x**{order}")


@family
def airy_phase(draw: Draw) -> Problem:
    k = draw.frequency(zero=False, highest=1e8)
    slope = short(draw.choice(draw.uniform(-8, 4), -draw.log_uniform(1, 1e5)) / mp.cbrt(k * k))
    g, size = f"x**3/3 + {slope}*x", 1 / mp.cbrt(abs(k))
    return draw.fourier("1.0", k, -mp.inf, mp.inf, lambda k: cubic_phase(0, k, slope), g=g, size=size)


@family
def far_bump(draw: Draw) -> Problem:
    """Alone, or behind an exponential that seems to have settled the integral."""
    c, near_height = draw.log_uniform(1e-3, 1e9), draw.choice(0, 1)
    width, a = draw.bump_width(c), draw.choice(0, -mp.inf)

    def transform(k: Number) -> Number:
        near = 2 / (1 + k * k) if a else 1 / (1 - 1j * k)
        return mp.expj(k * c) * gaussian(width**-2, 1j * k, a - c, mp.inf) + near_height * near

    f = f"np.exp(-((x - {c})/{width})**2)" + (" + np.exp(-np.abs(x))" if near_height else "")
    k = draw.choice(short(draw.uniform(-6, 6) / width), draw.frequency(c))
    return draw.fourier(f, k, a, mp.inf, transform, size=width)


@family
def far_stationary_point(draw: Draw) -> Problem:
    c, a = draw.log_uniform(1, 1e6), draw.choice(0, -mp.inf)
    k = draw.frequency(c * c, highest=1e12, zero=False)
    return draw.fourier("1.0", k, a, mp.inf, lambda k: gaussian(-1j * k, 0, a - c, mp.inf), g=f"(x - {c})**2")


@family
def far_cutoff(draw: Draw) -> Problem:
    """A tail that looks settled jumps to 0 much further out."""
    p, cutoff = draw.uniform(-2.5, -0.1), draw.log_uniform(3, 1e7)

    def transform(k: Number) -> Number:
        return power_tail(p, 1j * k, 1) - power_tail(p, 1j * k, cutoff)

    return draw.fourier(f"x**{p}*(x < {cutoff})", draw.frequency(highest=1e4), 1, mp.inf, transform)


@family
def phase_blowing_up(draw: Draw) -> Problem:
    order, end = mp.mpf(draw.choice(0.5, 1, 2, draw.uniform(0.3, 3))), draw.choice(0, 0, 0, mp.mpf(1))
    p = mp.mpf(draw.choice(0, -1, draw.uniform(-1 - 0.8 * order, 2)))
    t, _, a, b = _ray(draw, end, draw.log_uniform(0.3, 3))

    def transform(k: Number) -> Number:
        return power_tail(-(p + 1) / order - 1, 1j * k, (b - a) ** -order) / order

    # Away from 0 the doubles can run out before a slow phase starts to turn.
    k = draw.frequency(zero=False)
    return draw.fourier(f"{t}**{p}", k, a, b, transform, g=f"{t}**{-order}", may_refuse=bool(end) and abs(k) < 1)


@family
def imaginary_power(draw: Draw) -> Problem:
    """x^(ik) turns equally often in every decade, whether it is in w or in f."""
    edge, margin = draw.log_uniform(0.1, 10), draw.log_uniform(0.05, 3)
    a, b, p = draw.choice((0, edge, short(margin - 1)), (edge, mp.inf, short(-margin - 1)))

    def transform(k: Number) -> Number:
        return mp.sign(p + 1) * edge ** (p + 1 + 1j * k) / (p + 1 + 1j * k)

    if draw.chance(0.3):
        k = draw.signed(0.1, 10)
        return draw.problem(f"x**complex({p}, {k})", "None", a, b, transform(k))
    return draw.fourier(f"x**{p}", draw.frequency(), a, b, transform, g="np.log(x)")


@family
def complex_phase(draw: Draw) -> Problem:
    """Either f or exp(ig) may overflow where their product is negligible."""
    k, damping = draw.frequency(), draw.log_uniform(1e-3, 10)
    growth, p, z = short(damping * draw.uniform(0, 0.5)), draw.singular_power(), 1j * k - damping
    f, g, a, exact, size = draw.choice(
        (f"np.exp({growth}*x)", "x", 0, -1 / (z + growth), 0),
        (f"x**{p}", "x", 0, power_head(p, z, mp.inf), 0),
        ("1.0", "x*x", -mp.inf, mp.sqrt(-mp.pi / z), 0),
        ("np.exp(-x*x)", "x", -mp.inf, mp.sqrt(mp.pi) * mp.exp(z * z / 4), mp.exp(damping**2 / 4)),
    )
    return draw.problem(f, draw.oscillator("expi", g=f"complex({k}, {damping})*{g}"), a, mp.inf, exact, size=size)


@family
def plain_quadrature(draw: Draw) -> Problem:
    s = draw.uniform(0.1, 0.9)
    f, a, b, exact = draw.choice(
        (f"(-np.log(x))**{-s}", 0, 1, mp.gamma(1 - s)),
        ("np.log(x)*np.log1p(-x)", 0, 1, 2 - mp.pi**2 / 6),
        (f"(x**{s} - 1)/np.log(x)", 0, 1, mp.log(1 + s)),
        ("1/np.sqrt(1 - x*x)", -1, 1, +mp.pi),
        ("np.log(x)/(1 + x*x)", 0, mp.inf, 0),
        (f"np.exp(-x - {s}/x)/np.sqrt(x)", 0, mp.inf, mp.sqrt(mp.pi) * mp.exp(-2 * mp.sqrt(s))),
        (f"np.exp(-x**{s})", 0, mp.inf, mp.gamma(1 + 1 / s)),
        (f"np.exp({s}*x)/(1 + np.exp(x))", -mp.inf, mp.inf, mp.pi / mp.sinpi(s)),
        (f"np.exp(-(np.log(x)*{s})**2)", 0, mp.inf, mp.sqrt(mp.pi) / s * mp.exp(1 / (4 * s * s))),
        (f"np.exp({-s}*x)*np.cos(x)", 0, mp.inf, s / (1 + s * s)),
    )
    return draw.problem(f, "None", a, b, exact, size=1)


@family
def oscillation_left_in_f(draw: Draw) -> Problem:
    """The user did not move sin x into w, so the tail of f never becomes smooth."""
    k = mp.mpf(draw.choice(0, draw.uniform(0, 0.9), draw.uniform(1.1, 1.9), draw.log_uniform(2.1, 1e4)))
    f, exact = draw.choice(
        ("np.sin(x)/x", mp.pi / 2 if k < 1 else 0), ("(np.sin(x)/x)**2", mp.pi / 2 * max(1 - k / 2, 0))
    )
    return draw.problem(f, draw.oscillator("cos", scale=k), 0, mp.inf, exact, size=1, may_refuse=True)


@family
def endless_stationary_points(draw: Draw) -> Problem:
    """Lobachevsky's formula: sinc and sinc² average a function of period π."""
    k, f = draw.log_uniform(0.1, 1e4), draw.choice("np.sin(x)/x", "(np.sin(x)/x)**2")
    w = draw.oscillator("cos", scale=k, g="np.cos(x)")
    return draw.problem(f, w, 0, mp.inf, mp.pi / 2 * mp.besselj(0, k), may_refuse=True)


@family
def abel_value(draw: Draw) -> Problem:
    p, k = mp.mpf(draw.choice(0, 1, 2, draw.uniform(-0.9, 3))), draw.frequency(zero=False)
    if draw.chance():
        return draw.fourier(f"x**{p}", k, 0, mp.inf, lambda k: power_head(p, 1j * k, mp.inf), regularize=True)
    a = draw.log_uniform(0.1, 10)
    return draw.fourier(f"x**{p}", k, a, mp.inf, lambda k: power_tail(p, 1j * k, a), regularize=True)


def _wave_not_vanishing_at(draw: Draw, place: Number) -> str:
    g = f"x - {place}" if place else None
    return draw.choice("None", *(draw.oscillator(wave, scale=draw.frequency(), g=g) for wave in ("expi", "cos")))


@family
def divergent_finite_end(draw: Draw) -> Problem:
    end, p = _any_end(draw), draw.choice(-1, -2, draw.uniform(-3, -1.05))
    t, _, a, b = _ray(draw, end, draw.log_uniform(0.1, 10))
    return draw.divergent(f"{t}**{p}", _wave_not_vanishing_at(draw, end), a, b, end, regularize=draw.chance(0.2))


@family
def divergent_inside(draw: Draw) -> Problem:
    """A principal value or a finite part exists, and must not be returned."""
    a, b = draw.interval()
    c = draw.choice(draw.uniform(a + 0.01, b - 0.01), double((a + b) / 2))
    f = draw.choice(f"1/(x - {c})", f"1/(x - {c})**2", f"np.abs(x - {c})**{draw.uniform(-2, -1)}")
    return draw.divergent(f, _wave_not_vanishing_at(draw, c), a, b, c, points=[c] if draw.chance() else ())


@family
def divergent_tail(draw: Draw) -> Problem:
    k, wave = draw.frequency(zero=False), draw.choice(*WAVES)
    f, w = draw.choice(
        ("1.0", draw.oscillator(wave, scale=k)),
        (f"x**{draw.uniform(0.05, 3)}", draw.oscillator(wave, scale=k)),
        (f"np.exp({draw.log_uniform(1e-3, 1)}*x)", draw.oscillator(wave, scale=k)),
        ("x", draw.oscillator(wave, scale=k, g="x*x")),
        ("1/x", draw.oscillator(wave, scale=k, g="np.log(x)")),
        ("1/x", draw.oscillator("expi", scale=k, g="1/x")),
        (f"x**{draw.uniform(-1, 1)}", "None"),
    )
    return draw.divergent(f, w, draw.log_uniform(0.1, 10), mp.inf, mp.inf)


@family
def barely_divergent(draw: Draw) -> Problem:
    margin, w = draw.log_uniform(1e-4, 0.02), draw.oscillator("expi", scale=draw.frequency(zero=False))
    f, w, a, b, place = draw.choice(
        (f"x**{double(-1 - margin)}", w, 0, 1, 0),
        ("1/(x*np.log(x))", w, 0, 0.5, 0),
        (f"x**{double(margin - 1)}", "None", 1, mp.inf, mp.inf),
        ("1/x/np.log(x)", "None", 2, mp.inf, mp.inf),
        (f"x**{margin}", w, 1, mp.inf, mp.inf),
        ("np.log(x)", w, 1, mp.inf, mp.inf),
        ("1 + 1/x", w, 1, mp.inf, mp.inf),
        ("x/(1 + x*x)", "None", -mp.inf, mp.inf, mp.inf),
    )
    return draw.divergent(f, w, a, b, place, -place)


@family
def hidden_divergence(draw: Draw) -> Problem:
    """A faint divergent part under a large convergent one, or a resonance between f and w."""
    faint, k = draw.log_uniform(1e-9, 1e-2), draw.log_uniform(0.1, 1e3)
    cosine = draw.oscillator("cos", scale=k)
    f, w, b, place = draw.choice(
        (f"1 + {faint}/x", cosine, 1, 0),
        (f"x**-0.5 + {faint}*x**-1.25", cosine, 1, 0),
        (f"np.exp(-x) + {faint}", cosine, mp.inf, mp.inf),
        (f"1/(1 + x*x) + {faint}/(1 + x)", "None", mp.inf, mp.inf),
        (f"np.cos({k}*x)/(1 + x)", cosine, mp.inf, mp.inf),
    )
    return draw.divergent(f, w, 0, b, place)
