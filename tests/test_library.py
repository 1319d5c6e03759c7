"""liblevin as installed: programs built through pkg-config alone. `make test-python` installs it first."""

import itertools
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from installed import CALLERS, COMPILERS, FORTRAN, LEAK_CHECK, NUMBERS, PREFIX, build, needs_library, run
from verdicts import quad_with_warnings

import levinpy as lp

EXAMPLES = sorted((FORTRAN / "examples").iterdir())
# Between them these take every failure path of the three interfaces.
SUPPORT = [FORTRAN / "tests" / "checks.f90", FORTRAN / "tests" / "integrands.f90"]
INTERFACE_TESTS = [
    [*SUPPORT, FORTRAN / "tests" / "test_module.f90"],
    [*SUPPORT, FORTRAN / "tests" / "test_quad.f90"],
    [FORTRAN / "tests" / "test_f77.f"],
    [FORTRAN / "tests" / "test_c.c"],
    [FORTRAN / "tests" / "test_turns.c"],
]
WEIGHTS = {"EXPI": 0, "COS": 1, "SIN": 2, "BESSEL_J": 3, "BESSEL_Y": 4}
CONSTANTS = {f"LEVIN_{name.upper()}": number for name, number in NUMBERS.items()} | {
    f"LEVIN_{name}": int(number) for name, number in (dict(lp.Status.__members__) | WEIGHTS).items()
}

pytestmark = needs_library
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs ELF and the GNU tools")


def needs_executable_stack(binary):
    # Without this header the loader assumes that it does.
    return not re.search(r"GNU_STACK.* RW +\w+$", run("readelf", "-lW", binary).stdout, re.MULTILINE)


@pytest.mark.parametrize("source", EXAMPLES, ids=lambda source: source.name)
def test_example_matches_its_closed_forms(tmp_path, source):
    done = run(build(tmp_path, source))
    assert "error" in done.stdout
    # gfortran's STOP would list any floating-point flags here.
    assert done.stderr == ""


def test_fortran_77_needs_only_the_link_flags(tmp_path):
    flags = shlex.split(run("pkg-config", "--libs", "levin").stdout)
    run(*COMPILERS[".f"], FORTRAN / "examples" / "from_quadpack.f", *flags, "-o", "program", cwd=tmp_path)
    run(tmp_path / "program")


@on_linux
@pytest.mark.parametrize("name", ["common_blocks.f", "modern.f90", "from_c.c"])
def test_static_linking(tmp_path, name):
    program = build(tmp_path, FORTRAN / "examples" / name, static=True)
    run(program)
    assert "liblevin" not in run("readelf", "-d", program).stdout
    assert not needs_executable_stack(program)


@on_linux
def test_a_wholly_static_c_program(tmp_path):
    if not all(Path(run("cc", f"-print-file-name=lib{name}.a").stdout).is_absolute() for name in ("c", "lapack")):
        pytest.skip("the system has no static libraries")
    flags = shlex.split(run("pkg-config", "--static", "--cflags", "--libs", "levin").stdout)
    run("cc", "-static", FORTRAN / "examples" / "from_c.c", *flags, "-o", "program", cwd=tmp_path)
    assert "error" in run(tmp_path / "program").stdout


@pytest.mark.skipif(not shutil.which("valgrind"), reason="no valgrind")
@pytest.mark.parametrize("sources", [[each] for each in EXAMPLES] + INTERFACE_TESTS, ids=lambda files: files[-1].name)
def test_clean_under_valgrind(tmp_path, sources):
    # Valgrind keeps no floating-point flags, and ignores the rounding mode.
    program = build(tmp_path, *sources, options=["-DNO_FLOAT_ENVIRONMENT"])
    run(*LEAK_CHECK, program)


def test_installed_files():
    headers = {path.name for path in (PREFIX / "include").rglob("*") if path.is_file()}
    assert headers == {"levin.h", "levin.inc", "levin.mod"}


@on_linux
def test_soname_and_exports():
    library = PREFIX / "lib" / "liblevin.so"
    assert "soname: [liblevin.so.1]" in run("readelf", "-d", library).stdout
    exported = {line.split()[-1] for line in run("nm", "-D", "--defined-only", library).stdout.splitlines()}
    declared = re.findall(r"^int (levin_\w+)\(", (FORTRAN / "include" / "levin.h").read_text(), re.MULTILINE)
    outside_modules = {name for name in exported if not re.match("__levin(_types|_integrals|_opaque)?_MOD_", name)}
    declared_for_f77 = {f"{name}_" for name in declared if name != "levin_solve"}
    quadpack = {f"levin_dqa{name}_" for name in ("gs", "gi", "wo", "wf", "wc")}
    assert outside_modules == {*declared, *declared_for_f77, *quadpack}
    # A compiled program that has a levin_handle refers to it.
    assert "__levin_MOD___vtab__STAR" in exported


@on_linux
def test_no_library_needs_an_executable_stack():
    assert not needs_executable_stack(PREFIX / "lib" / "liblevin.so")
    assert not needs_executable_stack(sys.modules["levinpy._kernel"].__file__)


@pytest.mark.parametrize(
    ("file_name", "head", "line", "tail"),
    [
        ("module.f90", "use levin\nimplicit none\n", "print *, {}\n", "end\n"),
        ("free.f90", "implicit none\ninclude 'levin.inc'\n", "print *, {}\n", "end\n"),
        ("fixed.f", "      IMPLICIT NONE\n      INCLUDE 'levin.inc'\n", "      PRINT *, {}\n", "      END\n"),
        ("header.c", "#include <levin.h>\n#include <stdio.h>\nint main(void) {\n", 'printf("%d\\n", {});\n', "}\n"),
    ],
    ids=["module", "include-free", "include-fixed", "header"],
)
def test_constants_agree_with_python(tmp_path, file_name, head, line, tail):
    source = tmp_path / file_name
    source.write_text(head + "".join(map(line.format, CONSTANTS)) + tail)
    printed = run(build(tmp_path, source)).stdout.split()
    assert dict(zip(CONSTANTS, map(int, printed), strict=True)) == CONSTANTS


def test_python_knows_every_status_of_the_kernel():
    text = (FORTRAN / "src" / "base" / "levin_status.f90").read_text()
    in_kernel = {name.upper(): int(number) for name, number in re.findall(r":: levin_(\w+) = (\d+)", text)}
    assert in_kernel == dict(lp.Status.__members__)


@on_linux
def test_too_little_memory_is_a_status(tmp_path):
    statuses = map(int, run(build(tmp_path, CALLERS / "capped.c")).stdout.split())
    assert list(statuses) == [lp.Status.OUT_OF_MEMORY, lp.Status.INVALID_INPUT, lp.Status.SUCCESS]


SHAPES = [
    lambda x, power: x**power * np.exp((2j - 1) * x),
    lambda x, power: np.cosh(x) ** power,
    lambda x, power: 1 / np.log(1 + np.exp(x)),
    lambda x, power: np.where(x < 700, 1 / (1 + x) ** 2, 0) + 1 / np.cosh(x),
    lambda x, power: x**power,
    lambda x, power: np.exp(np.cos(x)) * np.sin(np.sin(x)) * x**power,
]
# (weight, order, a, b, power, rate, degree, shape) -> the status
AGREED = {
    **{
        (weight, 0.25, *limits, power, rate, degree, 0): lp.Status.SUCCESS
        for weight, limits, power, rate, degree in itertools.product(
            WEIGHTS.values(), [(0.0, 1.0), (3.0, 0.5), (0.0, np.inf)], [0.0, -0.25], [3.0, 1e3, 1e6], [1.0, 2.0]
        )
    },
    (1, 0, 0, np.inf, -0.002, 0, 0, 1): lp.Status.NOT_FINITE,
    (1, 0, 0, np.inf, -0.02, 0, 0, 1): lp.Status.NOT_FINITE,
    (0, 0, -2000, 5, -0.002, 3, 1, 1): lp.Status.NOT_FINITE,
    (1, 0, 0, np.inf, -0.5, 0, 0, 1): lp.Status.SUCCESS,
    (1, 0, 0, np.inf, 0, 0, 0, 2): lp.Status.NOT_FINITE,
    (1, 0, 0, np.inf, 0, 0, 0, 3): lp.Status.SUCCESS,
    (1, 0, 0, np.inf, -1, 0, 0, 5): lp.Status.SUCCESS,
    (1, 0, 0, np.inf, 1, 0, 0, 5): lp.Status.DIVERGES_AT_B,
    (1, 0, 0, 1, -1, 5, 1, 4): lp.Status.DIVERGES_AT_A,
    (1, 0, 1, 0, -2, 5, 1, 4): lp.Status.DIVERGES_AT_B,
    (2, 0, 0, np.inf, 0, 1, 1, 4): lp.Status.DIVERGES_AT_B,
    (0, 0, -1, 2, -2, 5, 1, 4): lp.Status.DIVERGES_INSIDE,
    (0, 0, -1, 2, 0.5, 5, 1, 4): lp.Status.NOT_FINITE,
    (0, 0, 1, 2, 0, 1e18, 2, 4): lp.Status.PHASE_LOST,
}


def in_python(weight, order, a, b, power, rate, degree, shape):
    orders = [order] if weight >= WEIGHTS["BESSEL_J"] else []
    w = [lp.expi, lp.cos, lp.sin, lp.besselj, lp.bessely][weight](*orders, lambda x: rate * x**degree)
    return quad_with_warnings(lambda x: SHAPES[shape](x, power), w, a, b)[0]


@pytest.mark.parametrize("command", ["agreement.f90", "agreement.f", "agreement.c", "agreement.c reverse"])
def test_agrees_with_python(tmp_path, command):
    name, *arguments = command.split()
    lines = "".join(" ".join(map(str, case)) + "\n" for case in AGREED)
    printed = run(build(tmp_path, CALLERS / name), *arguments, stdin=lines)
    for case, line in zip(AGREED, printed.stdout.splitlines(), strict=True):
        status, real, imaginary, error = map(float, line.split())
        expected = in_python(*case)
        assert status == expected.status == AGREED[case], case
        assert abs(complex(real, imaginary) - expected.integral) <= error + expected.error, case
        # Every integrand is of size 1, so a larger error would make the agreement empty.
        assert error < 1e-10 or status != lp.Status.SUCCESS, case
