"""Described integrals give the same right values and statuses from the module, Fortran 77, C and Python.

The programs in callers/described.* read lines of a command, a count and that many numbers.
"""

import shutil
from collections.abc import Callable
from typing import Any, NamedTuple

import mpmath
import numpy as np
import pytest
from installed import CALLERS, LEAK_CHECK, NUMBERS, build, needs_library, run
from scipy import special
from verdicts import quad_with_warnings

import levinpy as lp

pytestmark = needs_library
INF, PI = np.inf, np.pi
# Formulas for f and g, with a parameter p: exp(-px), x**p, 1/(x*x - p), (1 + ip)x, exp(-p r*r) and p*x*x + y*y.
DECAY, POWER, POLES, TILTED, BELL, BOWL = range(6)
ONE = POWER, 0


def setting(key, *values):
    return 1, NUMBERS.get(key, key), *values


def term(amplitude=1, coefficient=1):
    return 2, amplitude, coefficient.real, coefficient.imag


def factor(kind, *scales, g=0, order=0, mu=0):
    return 3, sum(NUMBERS[name] for name in kind.split("+")), g, order, mu, *scales


def equation(q, a, b, x0, y0, dy0):
    """Its coefficient is q**2."""
    return 4, q, 0, a, b, x0, y0, dy0, 1


def over(a, b):
    return setting("from", *np.ravel(a)), setting("to", *np.ravel(b))


def quad(f, w, a, b, **options):
    return lambda: quad_with_warnings(f, w, a, b, **options)[0]


class Solve(NamedTuple):
    f: list[tuple[int, float]]
    exact: Any  # the values; or the status of a failure; or the words of a refusal
    python: Callable[[], lp.Result] | None = None
    g: tuple[tuple[int, float], ...] = ()
    poles: tuple[float, ...] = ()

    def line(self):
        return 5, np.size(self.exact), len(self.f), len(self.g), *np.ravel([*self.f, *self.g]).tolist()


def decay(x, p=1):
    return np.exp(-p * x)


def by_mpmath(y, a, b):
    return complex(mpmath.quad(lambda x: mpmath.exp(-x) * y(x), mpmath.linspace(a, b, 4), method="gauss-legendre"))


def special_case(kind, w, y, **orders):
    exact = by_mpmath(lambda x: y(x / 2), 0.5, 1.5)
    return [*over(0.5, 1.5), factor(kind, 0.5, **orders), Solve([(DECAY, 1)], exact, quad(decay, w, 0.5, 1.5))]


def spherical(bessel):
    return lambda z: bessel(2.5, z) * mpmath.sqrt(mpmath.pi / 2 / z)


def planned(scales, rate, g_power=None):
    w = lp.cos(scale=scales) if g_power is None else lp.cos(lambda x: x**g_power, scale=scales)
    if g_power == 2:
        root = np.sqrt(-1j * scales)
        exact = (np.sqrt(PI) / 2 / root * special.erfcx(rate / 2 / root)).real
    else:
        exact = rate / (rate**2 + scales**2)
    g = () if g_power is None else ((POWER, g_power),)
    return Solve([(DECAY, rate)], exact, lambda: lp.plan(w, 0, INF, rtol=1e-9)(decay, args=(rate,)), g)


K, B = np.array([3.0, 1e3, 1e6]), np.linspace(0.5, 20, 40)
FEW, MANY = np.array([1.0, 2.0, 3.0]), np.linspace(0.1, 9, 30)
HALF = {"scale": 0.5}
RIGHT = {
    "no weight": [*over(0, INF), Solve([(DECAY, 2)], 0.5, quad(decay, None, 0, INF, args=(2,)))],
    "a term replaces no weight": [
        *(*over(0, INF), Solve([(DECAY, 2)], 0.5), term(1, 3j), factor("cos", 1), Solve([(DECAY, 2)], 3j * 2 / 5))
    ],
    "a product": [
        *(*over(0, INF), factor("bessel_j", 1e3, order=1), factor("bessel_j", 1e3, order=1)),
        Solve([(POWER, -1)], 0.5, quad(lambda x: 1 / x, lp.besselj(1, scale=1e3) ** 2, 0, INF)),
    ],
    "a sum whose terms diverge": [
        *(*over(0, INF), term(), term(1, -1), factor("cos", *K)),
        Solve([(POWER, -2)], PI * K / 2, quad(lambda x: x**-2, 1 - lp.cos(scale=K), 0, INF)),
    ],
    "an amplitude for each term": [
        *(*over(0, INF), factor("sin", 1e5), term(2, 2j), factor("bessel_j", 1e4)),
        Solve(
            [(POWER, -1), (DECAY, 1)],
            PI / 2 + 2j / np.hypot(1, 1e4),
            quad(lambda x: np.sin(1e5 * x) / x + 2j * decay(x) * special.j0(1e4 * x), None, 0, INF),
        ),
    ],
    "a complex phase": [
        *(*over(0, INF), factor("expi", *K, g=1)),
        Solve(
            [ONE],
            1 / (K * (0.01 - 1j)),
            quad(1, lp.expi(lambda x: (1 + 0.01j) * x, scale=K), 0, INF),
            ((TILTED, 0.01),),
        ),
    ],
    "a vector at several scales": [
        *(*over(0, INF), setting("components", 2), factor("sin", *K)),
        Solve(
            [(DECAY, 1), (DECAY, 2)],
            K[:, None] / (K[:, None] ** 2 + [1, 4]),
            quad(lambda x: np.array([decay(x), decay(x, 2)]), lp.sin(scale=K), 0, INF),
        ),
    ],
    "vector amplitudes": [
        *(*over(0, INF), setting("components", 2), factor("sin", 7), term(2), factor("cos", 900)),
        Solve([(DECAY, p) for p in (1, 2, 3, 4)], [7 / (49 + p**2) + q / (900**2 + q**2) for p, q in ((1, 3), (2, 4))]),
    ],
    "cumulative": [
        *(*over(0, B), factor("sin", 1e3)),
        Solve([(POWER, -1)], special.sici(1e3 * B)[0], quad(lambda x: 1 / x, lp.sin(scale=1e3), 0, B)),
    ],
    "a Cauchy factor": [
        *(*over(-INF, INF), factor("cauchy", *FEW)),
        Solve(
            [(BELL, 1)], -2 * np.sqrt(PI) * special.dawsn(FEW), quad(lambda x: decay(x * x), lp.cauchy(FEW), -INF, INF)
        ),
    ],
    "poles that are found": [
        *(*over(-INF, INF), setting("principal_value", 1), factor("cos", 100)),
        Solve(
            [(POLES, 9)],
            -PI * np.sin(300) / 3,
            quad(lambda x: 1 / (x * x - 9), lp.cos(scale=100), -INF, INF, principal=True),
            poles=(-3, 3),
        ),
    ],
    "an Abel value": [
        *(*over(0, INF), setting("regularize", 1), factor("sin", 4)),
        Solve([ONE], 0.25, quad(1, lp.sin(scale=4), 0, INF, regularize=True)),
    ],
    "an equation": [
        *(*over(0, 1), equation(1000, 0, 1, 0, 0, 1000), equation(1000, 0, 1, 0, 0, 1000)),
        Solve([ONE], 0.5 - np.sin(2000) / 4000, quad(1, lp.ode_solution(lambda x: 1e6, 0, 1, 0, 1000) ** 2, 0, 1)),
    ],
    "a plan": [
        *(*over(0, INF), setting("rtol", 1e-9), setting("keep_plan", 1), factor("cos", *MANY)),
        *(planned(MANY, rate) for rate in (1, 1.1, 0.01, 300)),
    ],
    "a plan whose g changes": [
        *(*over(0, INF), setting("rtol", 1e-9), setting("keep_plan", 1), factor("cos", *FEW, g=1)),
        *(planned(FEW, rate, power) for rate, power in ((3, 1), (3.1, 1), (3.1, 2))),
    ],
    "a double integral": [
        *(*over(-INF, INF), setting("y_from", -INF), setting("y_to", INF), factor("expi", 1e3, g=1)),
        Solve(
            [(BELL, 1)],
            PI / np.sqrt((1 + 2e3j) * (1 - 1e3j)),
            lambda: lp.quad2d(
                lambda x, y: decay(x * x + y * y),
                lp.expi(lambda x, y: y * y - 2 * x * x, scale=1e3),
                -INF,
                INF,
                -INF,
                INF,
            ),
            ((BOWL, -2),),
        ),
    ],
    "a disc": [
        *(*over(-1, 1), setting("curved", 1), factor("expi", 50, g=1)),
        Solve(
            [ONE],
            PI * (np.exp(50j) - 1) / 50j,
            lambda: lp.quad2d(
                1, lambda x, y: 50 * (x * x + y * y), -1, 1, lambda x: -np.sqrt(1 - x * x), lambda x: np.sqrt(1 - x * x)
            ),
            ((BOWL, 1),),
        ),
    ],
    "bessel_y": special_case("bessel_y", lp.bessely(2, **HALF), lambda z: mpmath.bessely(2, z), order=2),
    "hankel_1": special_case("hankel_1", lp.hankel1(0.5, **HALF), lambda z: mpmath.hankel1(0.5, z), order=0.5),
    "hankel_2": special_case("hankel_2", lp.hankel2(0.5, **HALF), lambda z: mpmath.hankel2(0.5, z), order=0.5),
    "spherical_j": special_case("spherical_j", lp.spherical_jn(2, **HALF), spherical(mpmath.besselj), order=2),
    "spherical_y": special_case("spherical_y", lp.spherical_yn(2, **HALF), spherical(mpmath.bessely), order=2),
    "airy_ai": special_case("airy_ai", lp.airy_ai(**HALF), mpmath.airyai),
    "airy_bi": special_case("airy_bi", lp.airy_bi(**HALF), mpmath.airybi),
    "hermite_function": special_case(
        "hermite_function",
        lp.hermite_function(1, **HALF),
        lambda z: z * mpmath.exp(-z * z / 2) * (4 / PI) ** 0.25,
        order=1,
    ),
    "legendre_p": special_case(
        "legendre_p", lp.legendre_p(2, 1, **HALF), lambda z: -3 * z * mpmath.sqrt(1 - z * z), order=2, mu=1
    ),
    "legendre_q": special_case("legendre_q", lp.legendre_q(1, **HALF), lambda z: z * mpmath.atanh(z) - 1, order=1),
    "legendre_p of an angle": special_case(
        "legendre_p+normalized+angle",
        lp.legendre_p(1, normalized=True, angle=True, **HALF),
        lambda z: 1.5**0.5 * mpmath.cos(z),
        order=1,
    ),
}
FAILING = {
    "divergent": [*over(0, INF), factor("sin", 1), Solve([ONE], lp.Status.DIVERGES_AT_B, quad(1, lp.sin(), 0, INF))],
    "a pole": [
        *over(0, 5),
        Solve([(POLES, 9)], lp.Status.DIVERGES_INSIDE, quad(lambda x: 1 / (x * x - 9), None, 0, 5)),
    ],
    "a plan of a divergent integral": [
        *(*over(1, INF), setting("keep_plan", 1)),
        Solve([(POWER, -1)], lp.Status.DIVERGES_AT_B, quad(lambda x: 1 / x, None, 1, INF)),
    ],
}
REFUSALS = {
    "no such setting": [setting(99, 1)],
    "is NaN": [setting("to", np.nan)],
    "tolerance is negative": [setting("rtol", -1)],
    "whole numbers": [setting("components", 1.5)],
    "switch is 0 or 1": [setting("probe", 2)],
    "take one": [setting("atol", 1, 2)],
    "equally many": over([0, 1], [1, 2, 3]),
    "amplitudes are numbered": [term(2)],
    "g are numbered": [factor("cos", 1, g=2)],
    "coefficient is not finite": [term(1, INF)],
    "no such kind": [(3, 15, 0, 0, 0, 1)],
    "scale is not finite": [factor("cos", INF)],
    "needs one scale": [factor("cos", 1, 2), factor("sin", 1, 2, 3)],
    "has no order": [factor("cos", 1, order=2)],
    "no such order": [factor("spherical_j", 1, order=0.5)],
    "only a Legendre factor": [factor("bessel_j+angle", 1)],
    "takes no g": [factor("cauchy", 1, g=1)],
    "too many terms": [factor("cos", scale) for scale in range(1, 12)],
    "with a < b": [equation(1, 1, 0, 0, 0, 1)],
    "needs both": [setting("y_from", 0)],
    "no Cauchy factor": [setting("curved", 1), factor("cauchy", 1)],
}
CASES = {
    **RIGHT,
    **FAILING,
    **{words: [*over(0, 1), *lines, Solve([ONE], words)] for words, lines in REFUSALS.items()},
    "no limits": [Solve([ONE], "must be set")],
    "complex g": [*over(0, 1), factor("bessel_j", 1, g=1), Solve([ONE], "must be real", g=((TILTED, 1),))],
}
COMMANDS = ["described.f90", "described.f90 reverse", "described.f", "described.c", "described.c reverse"]


def script(cases):
    steps = [step.line() if isinstance(step, Solve) else step for case in cases for step in [(0,), *case]]
    return "".join(" ".join(map(str, [command, len(numbers), *numbers])) + "\n" for command, *numbers in steps)


class Outcome(NamedTuple):
    status: np.ndarray
    nfev: int
    integral: np.ndarray
    error: np.ndarray
    poles: list[float]
    cause: str


def read_outcome(lines, count):
    status, nfev, real, imaginary, error = np.array([next(lines).split() for _ in range(count)], float).T
    return Outcome(
        status, nfev[0], real + 1j * imaginary, error, list(map(float, next(lines).split())), next(lines).strip()
    )


def solves_of(case):
    return [step for step in case if isinstance(step, Solve)]


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    names = {command.split()[0] for command in COMMANDS}
    return {name: build(tmp_path_factory.mktemp("described"), CALLERS / name) for name in names}


@pytest.fixture(scope="module")
def outcomes(programs):
    """By case, command and solution."""
    found = {name: {} for name in CASES}
    for command in COMMANDS:
        program, *arguments = command.split()
        lines = iter(run(programs[program], *arguments, stdin=script(CASES.values())).stdout.splitlines())
        for name, case in CASES.items():
            found[name][command] = [read_outcome(lines, np.size(solve.exact)) for solve in solves_of(case)]
    return found


def solutions(outcomes, name):
    """Each solution of a case, with what the programs made of it."""
    return zip(solves_of(CASES[name]), zip(*outcomes[name].values(), strict=True), strict=True)


@pytest.mark.parametrize("name", RIGHT)
def test_every_language_is_right(outcomes, name):
    for solve, by_program in solutions(outcomes, name):
        exact = np.ravel(solve.exact)
        for found in [*by_program, *([solve.python()] if solve.python else [])]:
            integral, error = np.ravel(found.integral), np.ravel(found.error)
            assert not np.any(found.status)
            assert np.all(abs(integral - exact) <= error + 1e-15 * abs(exact))
            assert np.all(error <= 1e-8 * abs(exact))
        for found in by_program:
            assert (found.poles, found.cause) == (pytest.approx(list(solve.poles), abs=1e-13), "")


@pytest.mark.parametrize("name", FAILING)
def test_every_language_fails_alike(outcomes, name):
    for solve, by_program in solutions(outcomes, name):
        assert {found.status[0] for found in by_program} == {solve.python().status} == {solve.exact}


@pytest.mark.parametrize("name", [name for name in CASES if name not in RIGHT | FAILING])
def test_a_refusal_names_its_cause(outcomes, name):
    for solve, by_program in solutions(outcomes, name):
        for found in by_program:
            assert (found.status[0], found.error[0]) == (lp.Status.INVALID_INPUT, INF)
            assert solve.exact in found.cause


@pytest.mark.parametrize("name", ["a plan", "a plan whose g changes"])
def test_a_plan_is_kept(outcomes, name):
    for first, second, *_ in outcomes[name].values():
        assert second.nfev < first.nfev


@pytest.mark.skipif(not shutil.which("valgrind"), reason="no valgrind")
@pytest.mark.parametrize("name", ["described.f90", "described.f"])
def test_clean_under_valgrind(programs, name):
    slow = {"a double integral", "a plan", "a plan whose g changes"}
    run(*LEAK_CHECK, programs[name], stdin=script(case for name, case in CASES.items() if name not in slow))
