"""Times levinpy against its targets and rivals: `make benchmark`, or this file with the names of some sections."""

import argparse
import importlib
import os
import sys
from pathlib import Path

SECTIONS = (
    *("finite", "fourier", "special", "transforms"),
    *("spellings", "fields", "quadpack", "hilbert", "double", "drop_in"),
)

# Before NumPy loads its BLAS.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
sys.path.append(str(Path(__file__).resolve().parents[1]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="section", help=f"any of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--seed", type=int, default=0, help="moves the parameters of the users' workloads")
    arguments = parser.parse_args()
    sections = arguments.sections or SECTIONS
    if unknown := set(sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    importlib.import_module("experiments.benchmarks.workloads").seed = arguments.seed
    for section in sections:
        importlib.import_module(f"experiments.benchmarks.{section}").run()
        print()
    missed = importlib.import_module("experiments.benchmarks.measure").missed
    print(f"{len(missed)} targets missed." if missed else "Every target met.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
