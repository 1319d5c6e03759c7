"""Builds and runs programs against liblevin as installed, through pkg-config alone."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

PREFIX = Path(os.environ.get("LEVIN_PREFIX", ""))
CALLERS = Path(__file__).resolve().parent / "callers"
FORTRAN = Path(__file__).resolve().parents[1] / "fortran"
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
COMPILERS = {
    ".f": shlex.split(os.environ.get("FC", "gfortran")),
    ".f90": [*shlex.split(os.environ.get("FC", "gfortran")), "-std=f2018"],
    ".c": [*shlex.split(os.environ.get("CC", "cc")), "-std=c99", *STRICT],
    ".cpp": [*shlex.split(os.environ.get("CXX", "c++")), "-std=c++11", *STRICT],
}
LEAK_CHECK = [
    *("valgrind", "--quiet", "--error-exitcode=99", "--leak-check=full", "--errors-for-leak-kinds=definite,indirect")
]
NUMBERS = {
    name.lower(): int(number)
    for name, number in re.findall(r"LEVIN_(\w+) = (-?\d+)", (FORTRAN / "include" / "levin.h").read_text())
}

needs_library = pytest.mark.skipif("LEVIN_PREFIX" not in os.environ, reason="run `make test-python`")


def run(*command, stdin="", cwd=None):
    def prepend(name, directory):
        return {name: os.pathsep.join(filter(None, [str(directory), os.environ.get(name)]))}

    paths = prepend("PKG_CONFIG_PATH", PREFIX / "lib" / "pkgconfig") | prepend("LD_LIBRARY_PATH", PREFIX / "lib")
    environment = os.environ | paths | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, input=stdin, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def build(directory, *sources, options=(), static=False):
    compiler = COMPILERS[sources[-1].suffix]
    if sources[-1].suffix == ".cpp" and not shutil.which(compiler[0]):
        pytest.skip("no C++ compiler")
    flags = shlex.split(run("pkg-config", "--cflags", "--libs", *["--static"] * static, "levin").stdout)
    if static:
        flags[flags.index("-llevin")] = "-l:liblevin.a"
    run(*compiler, "-g", *options, *sources, *flags, "-lm", "-o", "program", cwd=directory)
    return directory / "program"
