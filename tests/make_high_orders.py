"""Write data/high_orders.json: special functions at orders too high for Arb's series. It takes a few minutes.

Each value comes from a three-term recurrence in the order or degree (DLMF 10.6.1, 18.9.1, 14.10.1, 14.10.3), run in
its stable direction in quadruple precision from starting values by mpmath. No phase function is involved.
"""

import json
import math
import subprocess
import tempfile
from pathlib import Path

import mpmath
from mpmath import mpf
from special_reference import BESSEL_J, BESSEL_Y, HERMITE, P, Q

HERE = Path(__file__).resolve().parent


def recur(program, steps, a, b, c, seeds):
    """y(steps - 1) and y(steps); a, b and c are pairs of a constant and a slope."""
    numbers = " ".join(mpmath.nstr(mpf(number), 40) for number in (*a, *b, *c, *seeds))
    output = subprocess.run([program], input=f"{steps} {numbers}\n", capture_output=True, text=True, check=True)
    before, last, power = output.stdout.split()
    return mpmath.ldexp(mpf(before), int(power)), mpmath.ldexp(mpf(last), int(power))


def bessel(program, nu, z):
    """J and Y. J comes from the Wronskian, with its ratio from a downward recurrence."""
    nu, z = mpf(nu), mpf(z)
    low = mpmath.frac(nu)
    seeds = mpmath.bessely(low, z), mpmath.bessely(low + 1, z)
    y, next_y = recur(program, int(nu), (z, 0), (2 * (low + 1), 2), (z, 0), seeds)
    steps = int(max(z - nu, 0) + 100 * z ** (1 / 3))
    next_j, j = recur(program, steps, (z, 0), (2 * (nu + steps), -2), (z, 0), (0, 1))
    return 2 / (mpmath.pi * z) / (y * next_j / j - next_y), y


def hermite(program, n, z):
    z = mpf(z)
    polynomial = recur(program, n, (1, 0), (2 * z, 0), (0, 2), (0, 1))[1]
    return polynomial * mpmath.exp(-z * z / 2) / mpmath.sqrt(mpf(2) ** n * mpmath.factorial(n) * mpmath.sqrt(mpmath.pi))


def raise_degree(program, nu, mu, x, low, seeds):
    """From the degrees low - 1 and low."""
    return recur(program, int(nu - low), (low - mu + 1, 1), ((2 * low + 1) * x, 2 * x), (low + mu, 1), seeds)


def normalization(nu, mu):
    return mpmath.sqrt((nu + 0.5) * mpmath.gamma(nu - mu + 1) / mpmath.gamma(nu + mu + 1))


def ferrers_p(program, nu, mu, x):
    """Normalised, for mu <= 0 and an integer nu + mu."""
    nu, mu = mpf(nu), mpf(mu)
    first = raise_degree(program, nu, mu, x, -mu, (0, 1))[1]
    return first * (1 - x * x) ** (-mu / 2) * 2**mu / mpmath.gamma(1 - mu) * normalization(nu, mu)


def ferrers_q(program, nu, mu, x):
    """Normalised, for an integer mu >= 0."""
    nu = mpf(nu)
    low = mpmath.frac(nu) + 1
    seeds = [mpmath.legenq(degree, 0, x, type=2).real for degree in (low - 1, low)]
    below, value = raise_degree(program, nu, 0, x, low, seeds)
    sine = mpmath.sqrt(1 - x * x)
    above = nu * (x * value - below) / sine
    for m in range(mu):
        value, above = above, -2 * (m + 1) * x / sine * above - (nu - m) * (nu + m + 1) * value
    return value * normalization(nu, mu)


def records(program):
    def record(kind, order, z, value, mu=0, angle=False):
        return {"kind": kind, "order": order, "mu": mu, "angle": angle, "z": z, "value": mpmath.nstr(value, 22)}

    for nu, offsets in ((100_000.25, (-70, -20, -2, 0, 3, 20, 300, 2100, 2200)), (2e7, (-60, -3, 0.5, 40, 8e4))):
        for z in (nu + offset * nu ** (1 / 3) for offset in offsets):
            j, y = bessel(program, nu, z)
            yield record(BESSEL_J, nu, z, j)
            yield record(BESSEL_Y, nu, z, y)
    for n, shares, offsets in ((100_001, (0.2, 0.5, -0.9), (-20, 0, 4, 60)), (20_000_000, (0.4,), (-5, 0.5, 50))):
        edge = math.sqrt(2 * n + 1)
        for z in [share * edge for share in shares] + [edge + offset * n ** (-1 / 6) for offset in offsets]:
            yield record(HERMITE, n, z, hermite(program, n, z))
    for nu, mu, angles in (
        (200_000.5, -100_000.5, (0.51, 0.5233, 0.5236, 0.525, 1.0, 2.0)),
        (2e7, 0, (0.7,)),
        (2e7, -10_000, (4.4e-4, 5e-4, 6e-4)),
        (2e7, -19_999_000, (1.555, 1.5608, 1.567)),
    ):
        for angle in angles:
            yield record(P, nu, angle, ferrers_p(program, nu, mu, mpmath.cos(angle)), mu, True)
    for nu, mu, points in ((100_000.3, 3, (0.3, -0.999)), (20_000_000.25, 10_000, (1 - 1e-7, 1 - 1.25e-7, -0.6))):
        for x in points:
            yield record(Q, nu, x, ferrers_q(program, nu, mu, mpf(x)), mu)


def main():
    mpmath.mp.dps = 50
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "recurrence"
        subprocess.run(["gfortran", "-O2", HERE / "three_term_recurrence.f90", "-o", program], check=True)
        lines = ",\n".join(json.dumps(record) for record in records(program))
    (HERE / "data" / "high_orders.json").write_text(f"[\n{lines}\n]\n")


if __name__ == "__main__":
    main()
