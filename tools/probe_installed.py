"""Check the levinpy that is installed in this interpreter's environment. Linux only."""

import argparse
import re
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

import numpy as np

import levinpy as lp

IMPORT_TRIALS = 7  # the fastest of these is free of a cold cache and of other processes


def require(condition: bool, complaint: str) -> None:
    if not condition:
        sys.exit(f"FAILED: {complaint}")


def shared_libraries() -> list[Path]:
    files = distribution("levinpy").files or []
    libraries = [Path(file.locate()).resolve() for file in files if ".so" in file.suffixes]
    require(bool(libraries), "no shared library was installed")
    return libraries


def check_python_only() -> None:
    files = distribution("levinpy").files or []
    strays = [str(file) for file in files if re.search(r"liblevin|^levin\.\w+$", file.name)]
    require(not strays, f"files of the Fortran and C library were installed: {strays}")


def check_stack(library: Path) -> None:
    headers = subprocess.check_output(["readelf", "--program-headers", "--wide", library], text=True)
    # Without this header the loader assumes an executable stack.
    require(
        re.search(r"GNU_STACK.* RW +\w+$", headers, re.MULTILINE) is not None, f"{library} needs an executable stack"
    )


def check_self_contained() -> None:
    loaded = set(re.findall(r"/\S*lib[^/\s]*(?:lapack|blas|gfortran|quadmath)\S*", Path("/proc/self/maps").read_text()))
    outside = sorted(path for path in loaded if not Path(path).is_relative_to(Path(sys.prefix).resolve()))
    require(not outside, f"loaded from the system: {outside}")


def report_import_time() -> None:
    script = (
        "from time import perf_counter as now; start = now(); import numpy; middle = now(); import levinpy; "
        "print(middle - start, now() - middle)"
    )
    trials = [subprocess.check_output([sys.executable, "-I", "-c", script]).split() for _ in range(IMPORT_TRIALS)]
    numpy_time, levinpy_time = (1e3 * min(map(float, times)) for times in zip(*trials, strict=True))
    print(f"import levinpy adds {levinpy_time:.1f} ms to NumPy's {numpy_time:.1f} ms ({levinpy_time / numpy_time:.0%})")


def check_main_job() -> None:
    frequency = 1e7
    value, error = lp.quad(np.cos, lambda x: frequency * x**2, -1, 1)
    # The integral over the whole line, and the first term from the two ends. The next is below 1 / frequency**2.
    whole_line = np.sqrt(np.pi / (-1j * frequency)) * np.exp(-0.25j / frequency)
    expected = whole_line + np.cos(1) * np.exp(1j * frequency) / (1j * frequency)
    print(f"quad gives {value} with error {error:.1e}")
    require(abs(value - expected) <= error + frequency**-2, f"the integral should be {expected}")
    # Rounding in a phase of this size leaves about nine digits.
    require(error <= 1e-8 * abs(expected), "the reported error is too large")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--self-contained", action="store_true", help="allow no system LAPACK or Fortran run time")
    arguments = parser.parse_args()

    require(Path(lp.__file__).is_relative_to(sys.prefix), f"levinpy came from {lp.__file__}")
    require("scipy" not in sys.modules, "import levinpy loads SciPy")
    for library in shared_libraries():
        check_stack(library)
    check_python_only()
    report_import_time()
    check_main_job()
    if arguments.self_contained:
        check_self_contained()


if __name__ == "__main__":
    main()
