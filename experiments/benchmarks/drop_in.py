"""`levinpy.integrate.quad` against SciPy's where SciPy is at home: everyday integrands that do not oscillate."""

import math
from functools import partial

from scipy import integrate, special

from experiments.benchmarks.measure import geometric_mean, in_turn, judge
from levinpy.integrate import quad

# The function, its limits and its integral.
EVERYDAY = {
    "polynomial": (lambda x: 3 * x**2 + 2 * x + 1, 0, 4, 84.0),
    "pendulum": (lambda t: 1 / math.sqrt(1 - 0.8 * math.sin(t) ** 2), 0, math.pi / 2, special.ellipk(0.8)),
    "arc length": (lambda x: math.sqrt(1 + 4 * x * x), 0, 2, math.sqrt(17) + math.asinh(4) / 4),
    "Lorentzian": (lambda x: 1 / (1 + 25 * x * x), -1, 1, 0.4 * math.atan(5)),
    "Planck's law": (lambda x: x**3 / math.expm1(x), 0, 50, math.pi**4 / 15),
    "half disc": (lambda x: math.sqrt(1 - x * x), -1, 1, math.pi / 2),
    "logarithmic end": (lambda x: math.log(x) / (1 + x), 0, 1, -(math.pi**2) / 12),
    "gamma function": (lambda x: x**2.5 * math.exp(-x), 0, math.inf, math.gamma(3.5)),
    "normal tail": (lambda x: math.exp(-x * x / 2) / math.sqrt(2 * math.pi), -math.inf, 1.96, special.ndtr(1.96)),
    "Gaussian": (lambda x: math.exp(-x * x), -math.inf, math.inf, math.sqrt(math.pi)),
}


def run() -> None:
    print("The drop-in quad with its defaults, on integrands written with math: microseconds, and evaluations")
    print("                       levinpy    SciPy    ratio  levinpy    SciPy")
    ratios = []
    for name, (f, a, b, exact) in EVERYDAY.items():
        y, error, ours = quad(f, a, b, full_output=1)
        if not abs(y - exact) <= error + 1e-15 * abs(exact):
            raise AssertionError(f"{name}: {y} with the error {error}, against {exact}")
        theirs = integrate.quad(f, a, b, full_output=1)[2]
        times = in_turn(partial(quad, f, a, b), partial(integrate.quad, f, a, b), budget=0.03)
        ratios.append(times[0] / times[1])
        print(
            f"  {name:<19}{1e6 * times[0]:9.1f}{1e6 * times[1]:9.1f}{ratios[-1]:9.1f}"
            f"{ours['neval']:9}{theirs['neval']:9}"
        )
    judge("levinpy / SciPy (geometric mean)", geometric_mean(ratios), at_most=2)
