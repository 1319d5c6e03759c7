"""Bounded integrands on finite ranges. Each `transform(k)` is ∫ f exp(ikg)."""

import mpmath as mp

from .doubles import double, short
from .draw import Draw
from .family import Family, collector
from .primitives import SUBSTITUTIONS, cubic_phase, exponential, gaussian, lorentzian, pole, power_head
from .problem import Number, Problem

FAMILIES: list[Family] = []
family = collector(FAMILIES)


def _stationary_point(draw: Draw, a: Number, b: Number) -> Number:
    """Inside, at an end or just outside."""
    gap = draw.log_uniform(1e-9, 0.3)
    inside = draw.inner_point(a, b)
    return draw.choice(inside, inside, draw.choice(a, b), double(draw.choice(a - gap, b + gap)))


def _bump(draw: Draw) -> tuple[Number, Number, Number, Number]:
    """Limits, centre and width of a bump that the documented limit says must be found."""
    a, b = draw.interval()
    anchor, direction, room = draw.choice((a, 1, b - a), (b, -1, b - a), *([(0, 1, b)] if a < 0 < b else []))
    share = draw.choice(draw.uniform(0.05, 0.95), draw.log_uniform(1e-8, 0.5))
    centre = double(anchor + direction * share * room)
    return a, b, centre, draw.bump_width(abs(centre - anchor))


def _background(draw: Draw) -> Number:
    """The height of a constant under a feature of height 1."""
    return draw.choice(mp.mpf(0), draw.signed(1e-3, 1e4))


@family
def polynomial(draw: Draw) -> Problem:
    a, b = draw.interval()
    coefficients = [draw.uniform(-1, 1) for _ in range(draw.integer(1, 7))]

    def transform(k: Number) -> Number:
        return sum(c * power_head(n, 1j * k, b - a) for n, c in enumerate(coefficients)) * mp.expj(k * a)

    f = " + ".join(f"{c}*(x - {a})**{n}" for n, c in enumerate(coefficients))
    return draw.fourier(f, draw.frequency(), a, b, transform)


@family
def complex_exponential(draw: Draw) -> Problem:
    a, b = draw.interval()
    growth, turn = draw.signed(0.01, 30), draw.choice(0, draw.signed(0.1, 30))
    f = f"np.exp(complex({growth}, {turn})*x)" if turn else f"np.exp({growth}*x)"
    return draw.fourier(f, draw.frequency(), a, b, lambda k: exponential(growth + 1j * (turn + k), a, b))


@family
def nearby_pole(draw: Draw) -> Problem:
    a, b = draw.interval()
    gap = draw.log_uniform(1e-9, 3)
    if draw.chance():
        c = double(draw.choice(a - gap, b + gap))
        f = f"1/(x - {c})"
    else:
        c = mp.mpc(draw.inner_point(a, b), draw.sign() * gap)
        f = f"1/(x - complex({c.real}, {c.imag}))"
    return draw.fourier(f, draw.frequency(), a, b, lambda k: pole(c, k, a, b))


@family
def gaussian_chirp(draw: Draw) -> Problem:
    a, b = draw.interval()
    c, peak = _stationary_point(draw, a, b), draw.uniform(a, b)
    q = draw.choice(0, draw.log_uniform(0.1, 30))

    def transform(k: Number) -> Number:
        return mp.exp(-q * (peak - c) ** 2) * gaussian(q - 1j * k, 2 * q * (peak - c), a - c, b - c)

    f = f"np.exp(-{q}*(x - {peak})**2)" if q else "1.0"
    return draw.fourier(f, draw.frequency(), a, b, transform, g=f"(x - {c})**2")


@family
def expanded_quadratic(draw: Draw) -> Problem:
    """The phase is small at its stationary point, but carries the rounding of its large terms."""
    c = draw.signed(0.1, 100)
    a, b = short(c - draw.log_uniform(0.1, 3)), short(c + draw.log_uniform(0.1, 3))
    constant = draw.choice(double(c * c), mp.mpf(0))

    def transform(k: Number) -> Number:
        return mp.expj(k * (constant - c * c)) * gaussian(-1j * k, 0, a - c, b - c)

    g = draw.choice(f"x*x - {2 * c}*x + {constant}", f"(x - {2 * c})*x + {constant}")
    # A formula that cancels more than three digits is noisy beyond what counts as rounding.
    noisy = constant > 1000 * max(c - a, b - c) ** 2
    return draw.fourier("1.0", draw.frequency(1 + c * c), a, b, transform, g=g, may_refuse=noisy)


@family
def high_order_stationary(draw: Draw) -> Problem:
    a, b = draw.interval()
    c, order, zeros = _stationary_point(draw, a, b), draw.choice(3, 4, draw.integer(5, 20)), draw.integer(0, 2)

    def from_centre(t: Number, k: Number) -> Number:
        power = mp.mpf(zeros + 1) / order
        return t ** (zeros + 1) * power_head(power - 1, 1j * k * t**order, 1) / order

    k = draw.frequency(max(c - a, b - c) ** order)
    return draw.fourier(
        f"(x - {c})**{zeros}",
        k,
        a,
        b,
        lambda k: from_centre(b - c, k) - from_centre(a - c, k),
        g=f"(x - {c})**{order}",
        size=from_centre(b - c, k),
    )


@family
def coalescing_stationary(draw: Draw) -> Problem:
    """Two real or complex stationary points merge, under a Gaussian that is below 1e-60 at the limits."""
    c, slope = draw.uniform(-1, 1), draw.signed(1e-9, 1)
    a, b = draw.uniform(-16, -13), draw.uniform(13, 16)
    k = draw.frequency(highest=1e8)
    g = f"(x - {c})**3/3 + {slope}*(x - {c})"
    size = 1 / mp.cbrt(1 + abs(k))
    return draw.fourier(f"np.exp(-(x - {c})**2)", k, a, b, lambda k: cubic_phase(1, k, slope), g=g, size=size)


@family
def substitution(draw: Draw) -> Problem:
    a, b = draw.interval()
    g, growth = draw.choice(*SUBSTITUTIONS), draw.uniform(-1, 1)
    f, k = f"{g.derivative}*np.exp({growth}*{g.source})", draw.frequency()
    start, end = g.value(a), g.value(b)
    size = mp.exp(growth * start) / (1 + abs(k))
    return draw.fourier(f, k, a, b, lambda k: exponential(growth + 1j * k, start, end), g=g.source, size=size)


@family
def many_stationary_points(draw: Draw) -> Problem:
    """Bessel's integral over many half periods."""
    n, half_periods = draw.integer(0, 8), int(draw.log_uniform(1, 200))
    b = double(half_periods * mp.pi)

    def transform(k: Number) -> Number:
        rounding_of_b = (b - half_periods * mp.pi) * mp.cos(n * b) * mp.expj(k * mp.cos(b))
        return half_periods * mp.pi * mp.j**n * mp.besselj(n, k) + rounding_of_b

    k = draw.frequency(highest=1e9)
    return draw.fourier(f"np.cos({n}*x)", k, 0, b, transform, g="np.cos(x)", size=b / mp.sqrt(1 + abs(k)))


@family
def anger_weber(draw: Draw) -> Problem:
    """The stationary point reaches the end 0 as z nears the order."""
    nu = short(draw.whole_order(100) + draw.uniform(0.05, 0.95))  # mpmath is slow at whole orders
    z = draw.choice(draw.log_uniform(0.1, 1e9), short(nu * draw.uniform(0.9, 1.1)))
    b = double(mp.pi)
    rounding_of_b = mp.expjpi(nu) * exponential(1j * (nu + z), 0, b - mp.pi)
    value = mp.pi * (mp.angerj(nu, z) + 1j * mp.webere(nu, z)) + rounding_of_b
    return draw.fourier("1.0", 1, 0, b, lambda k: value if k > 0 else mp.conj(value), g=f"{nu}*x - {z}*np.sin(x)")


def _breaks_on_background(draw: Draw, power: int) -> Problem:
    """Truncated powers, some of them faint, on an exponential or on nothing."""
    a, b = draw.interval()
    places = sorted({draw.inner_point(a, b) for _ in range(draw.choice(1, 1, 2, 4))})
    # One sign, or two close breaks could add up to a bump narrower than the documented limit.
    heights = [draw.choice(mp.mpf(1), draw.log_uniform(1e-10, 1)) for _ in places]
    background, growth = draw.choice(0, 1, -1), draw.uniform(-1, 1)
    breaks = list(zip(places, heights, strict=True))

    def transform(k: Number) -> Number:
        broken = sum(height * mp.expj(k * c) * power_head(power, 1j * k, b - c) for c, height in breaks)
        return broken + background * exponential(growth + 1j * k, a, b)

    comparison = draw.choice(">", ">=")
    terms = [f"{h}*np.maximum(x - {c}, 0)**{power}" if power else f"{h}*(x {comparison} {c})" for c, h in breaks]
    f = " + ".join([*terms, f"{background}*np.exp({growth}*x)"] if background else terms)
    return draw.fourier(f, draw.frequency(), a, b, transform, points=places if draw.chance(0.25) else ())


@family
def jumps(draw: Draw) -> Problem:
    return _breaks_on_background(draw, 0)


@family
def kinks(draw: Draw) -> Problem:
    return _breaks_on_background(draw, 1)


@family
def spline_knots(draw: Draw) -> Problem:
    return _breaks_on_background(draw, draw.integer(2, 5))


@family
def staircase(draw: Draw) -> Problem:
    """Evenly spaced jumps, whose errors are alike and so can agree between panels."""
    steps, shape = draw.integer(2, 30), draw.choice("stairs", "square", "saw")

    def transform(k: Number) -> Number:
        width = mp.mpf(1) / steps
        tooth = steps * power_head(1, 1j * k, width) if shape == "saw" else exponential(1j * k, 0, width)
        return tooth * sum(
            {"stairs": n, "square": n % 2, "saw": 1}[shape] * mp.expj(k * n * width) for n in range(steps)
        )

    f = {"stairs": f"np.floor({steps}*x)", "square": f"np.floor({steps}*x) % 2", "saw": f"({steps}*x) % 1"}[shape]
    return draw.fourier(f, draw.frequency(), 0, 1, transform)


@family
def jump_beside_stationary(draw: Draw) -> Problem:
    a, b = draw.interval()
    c = draw.uniform(a + 0.1, b - 0.1)
    edge, height = double(c + draw.signed(1e-8, 0.09)), draw.signed(1e-6, 10)

    def transform(k: Number) -> Number:
        return gaussian(-1j * k, 0, a - c, b - c) + height * gaussian(-1j * k, 0, edge - c, b - c)

    return draw.fourier(f"1 + {height}*(x > {edge})", draw.frequency(), a, b, transform, g=f"(x - {c})**2")


@family
def phase_jump(draw: Draw) -> Problem:
    a, b = draw.interval()
    c, k = draw.inner_point(a, b), draw.frequency(zero=False)
    height = short(draw.signed(1e-6, 100) / abs(k))

    def transform(k: Number) -> Number:
        return exponential(1j * k, a, c) + mp.expj(k * height) * exponential(1j * k, c, b)

    return draw.fourier("1.0", k, a, b, transform, g=f"x + {height}*(x > {c})", points=[c] if draw.chance(0.25) else ())


@family
def phase_kink(draw: Draw) -> Problem:
    """The slope changes a little, changes sign, or drops to 0."""
    a, b = draw.interval()
    c, change = draw.inner_point(a, b), mp.mpf(draw.choice(-2, -1, draw.signed(1e-8, 10)))

    def transform(k: Number) -> Number:
        return exponential(1j * k, a, c) + mp.expj(k * c) * exponential(1j * k * (1 + change), 0, b - c)

    # Written as a sum, a level phase would be all cancellation, with an error that no sample can show.
    g = f"np.minimum(x, {c})" if change == -1 else f"x + {change}*np.maximum(x - {c}, 0)"
    return draw.fourier("1.0", draw.frequency(), a, b, transform, g=g, points=[c] if draw.chance(0.25) else ())


@family
def gaussian_bump(draw: Draw) -> Problem:
    (a, b, c, width), background = _bump(draw), _background(draw)

    def transform(k: Number) -> Number:
        return mp.expj(k * c) * gaussian(width**-2, 1j * k, a - c, b - c) + background * exponential(1j * k, a, b)

    k = draw.choice(draw.frequency(), short(draw.uniform(-6, 6) / width))
    return draw.fourier(f"{background} + np.exp(-((x - {c})/{width})**2)", k, a, b, transform, size=width)


@family
def lorentzian_bump(draw: Draw) -> Problem:
    (a, b, c, width), background = _bump(draw), _background(draw)

    def transform(k: Number) -> Number:
        return lorentzian(c, width, k, a, b) + background * exponential(1j * k, a, b)

    k = draw.choice(draw.frequency(), short(draw.uniform(-20, 20) / width))
    return draw.fourier(f"{background} + 1/(1 + ((x - {c})/{width})**2)", k, a, b, transform, size=width)


@family
def declared_spike(draw: Draw) -> Problem:
    """Far narrower than sampling can find, with `points` as the remedy."""
    a, b = draw.interval()
    c, width, background = draw.inner_point(a, b), draw.log_uniform(1e-8, 1e-2), _background(draw)

    def transform(k: Number) -> Number:
        return mp.expj(k * c) * gaussian(width**-2, 1j * k, a - c, b - c) + background * exponential(1j * k, a, b)

    f = f"{background} + np.exp(-((x - {c})/{width})**2)"
    return draw.fourier(f, draw.frequency(), a, b, transform, size=width, points=[c])


@family
def top_hat(draw: Draw) -> Problem:
    """A bump with no skirts to give it away. Very near an end, the documented limit for these is 20%."""
    (a, b, c, width), background = _bump(draw), _background(draw)
    distance = min(c - a, b - c, abs(c) if a < 0 < b else b - a)
    if distance < (b - a) / 1000:
        width = max(width, short(distance / 10))
    left, right = double(c - width), double(c + width)

    def transform(k: Number) -> Number:
        return exponential(1j * k, max(a, left), min(b, right)) + background * exponential(1j * k, a, b)

    return draw.fourier(f"{background} + 1.0*((x > {left}) & (x < {right}))", draw.frequency(), a, b, transform)


@family
def boundary_layer(draw: Draw) -> Problem:
    a, b = draw.interval()
    width, background = draw.log_uniform(1e-11, 0.1), _background(draw)
    end, rate = draw.choice((a, -width), (b, width))

    def transform(k: Number) -> Number:
        return mp.expj(k * end) * exponential(1 / rate + 1j * k, a - end, b - end) + background * exponential(
            1j * k, a, b
        )

    return draw.fourier(f"{background} + np.exp((x - {end})/{rate})", draw.frequency(), a, b, transform)


@family
def long_interval(draw: Draw) -> Problem:
    """The phase reaches 1e20, but only where nothing is left of f."""
    a, b, k = -draw.log_uniform(10, 1e15), draw.log_uniform(10, 1e15), draw.frequency(highest=1e5)
    if draw.chance():
        power = draw.integer(0, 3)
        return draw.fourier(f"x**{power}*np.exp(-x)", k, 0, b, lambda k: power_head(power, 1j * k - 1, b))
    if draw.chance():
        return draw.fourier("np.exp(-x*x)", k, a, b, lambda k: gaussian(1, 1j * k, a, b), size=1)
    return draw.fourier("1/(1 + x*x)", k, a, b, lambda k: lorentzian(0, 1, k, a, b), size=1)


@family
def far_offset(draw: Draw) -> Problem:
    """The interval holds few doubles, so rounding of the nodes matters."""
    a = draw.signed(1e2, 1e12)
    b, growth = double(a + draw.log_uniform(0.1, 10)), draw.uniform(-2, 2)
    f, k = f"np.exp({growth}*(x - {a}))", draw.frequency(abs(a), highest=1e12)
    if draw.chance():
        return draw.fourier(f, k, a, b, lambda k: mp.expj(k * a) * exponential(growth + 1j * k, 0, b - a))
    k = draw.frequency(highest=max(1e3, float(1e12 / abs(a))))
    lost = abs(k * a) > 1e13
    return draw.fourier(f, k, a, b, lambda k: exponential(growth + 1j * k, 0, b - a), g=f"x - {a}", may_refuse=lost)


@family
def phase_offset(draw: Draw) -> Problem:
    """A large constant in the phase eats its digits, in the end all of them."""
    a, b = draw.interval()
    offset, slope = draw.signed(1e2, 1e20), draw.frequency()

    def transform(k: Number) -> Number:
        return mp.expj(k * offset) * exponential(1j * k * slope, a, b)

    return draw.fourier("1.0", 1, a, b, transform, g=f"{offset} + {slope}*x", may_refuse=abs(offset) > 1e13)


@family
def extreme_frequency(draw: Draw) -> Problem:
    """Only the stationary point or only the ends contribute; at the ends the phase may have no digits."""
    a, b = draw.interval()
    k, c = draw.signed(1e10, 1e20), draw.uniform(a + 0.1, b - 0.1)
    if draw.chance():
        return draw.fourier("np.exp(x)", k, a, b, lambda k: exponential(1 + 1j * k, a, b), may_refuse=abs(k) > 1e12)
    g = f"(x - {c})**2"
    return draw.fourier("1.0", k, a, b, lambda k: gaussian(-1j * k, 0, a - c, b - c), g=g, may_refuse=abs(k) > 1e12)


def _rippled(draw: Draw, level: Number, height: Number, ripple: Number, k: Number) -> Problem:
    a, b = draw.interval()

    def transform(k: Number) -> Number:
        beats = exponential(1j * (k + ripple), a, b) + exponential(1j * (k - ripple), a, b)
        return level * exponential(1j * k, a, b) + height * beats / 2

    return draw.fourier(f"{level} + {height}*np.cos({ripple}*x)", k, a, b, transform)


@family
def oscillating_amplitude(draw: Draw) -> Problem:
    return _rippled(draw, draw.choice(0, 1), 1, draw.log_uniform(3, 3e3), draw.frequency())


@family
def faint_resonance(draw: Draw) -> Problem:
    """A ripple that could pass for noise beats with the oscillator, and so does not average out."""
    ripple = draw.log_uniform(10, 1e4)
    k = draw.sign() * double(ripple + draw.choice(0, draw.uniform(-2, 2)))
    return _rippled(draw, 1, draw.log_uniform(1e-12, 1e-2), ripple, k)


@family
def exact_zero(draw: Draw) -> Problem:
    b, k = draw.log_uniform(0.1, 5), draw.frequency()
    odd, even = draw.choice("x", "np.sin(x)", "x**3/(1 + x*x)"), draw.choice("1.0", "np.cosh(x)", "np.abs(x)")
    f, wave, g = draw.choice(
        (odd, "cos", None), (even, "sin", None), (odd, "expi", "x*x"), (even, "sin", "x**3 - x"), ("0*x", "expi", None)
    )
    a = b if draw.chance(0.05) else -b
    return draw.problem(f, draw.oscillator(wave, scale=k, g=g), a, b, 0, size=b / (1 + abs(k) * b))
