"""The special functions in ball arithmetic, independently of levinpy. Kinds are numbered as in the kernel."""

import mpmath
from flint import acb, arb, ctx

BESSEL_J, BESSEL_Y, HANKEL_1, HANKEL_2, SPHERICAL_J, SPHERICAL_Y, AIRY_AI, AIRY_BI, HERMITE, P, Q = range(10, 21)

ACCURATE_BITS = 70
MAX_BITS = 40_000


def reference(kind, order, z, mu=0.0, normalized=False, angle=False):
    """The value at exactly these doubles, as an mpmath number: its exponent cannot overflow."""
    bits = 160
    while bits <= MAX_BITS:
        with ctx.workprec(bits):
            value = acb(_ball(kind, arb(order), arb(z), arb(mu), normalized, angle))
            # Only a true zero is still unresolved at this size: no double comes near it.
            if value.rel_accuracy_bits() >= ACCURATE_BITS or abs(value) < arb(2) ** -1200:
                with mpmath.workprec(ACCURATE_BITS):
                    return mpmath.mpc(*(mpmath.mpf(_mantissa_exponent(part)) for part in (value.real, value.imag)))
        bits *= 2
    raise ArithmeticError(f"no reference for kind {kind}, orders {order}, {mu} at {z}")


def _mantissa_exponent(part):
    return tuple(int(number) for number in part.mid().man_exp())


def _ball(kind, order, z, mu, normalized, angle):
    if kind in (BESSEL_J, BESSEL_Y, HANKEL_1, HANKEL_2):
        if kind == BESSEL_J:
            return acb(z).bessel_j(order).real
        y = z.bessel_y(order)
        return y if kind == BESSEL_Y else acb(z.bessel_j(order), y if kind == HANKEL_1 else -y)
    if kind in (SPHERICAL_J, SPHERICAL_Y):
        function = abs(z).bessel_j if kind == SPHERICAL_J else abs(z).bessel_y
        parity = (order + (kind == SPHERICAL_Y)).cos_pi() if z < 0 else 1
        return parity * (arb.pi() / (2 * abs(z))).sqrt() * function(order + 0.5)
    if kind in (AIRY_AI, AIRY_BI):
        return z.airy_ai() if kind == AIRY_AI else z.airy_bi()
    if kind == HERMITE:
        return z.hermite_h(order) * (-z * z / 2).exp() / (2**order * (order + 1).gamma() * arb.pi().sqrt()).sqrt()
    x = z.cos() if angle else z
    value = _ferrers(kind, order, mu, x)
    if normalized:
        value *= ((order + 0.5) * (order - mu + 1).gamma() * (order + mu + 1).rgamma()).sqrt()
    return value


def _ferrers(kind, nu, mu, x):
    return (acb(x).legendre_p(nu, mu) if kind == P else acb(x).legendre_q(nu, mu)).real
