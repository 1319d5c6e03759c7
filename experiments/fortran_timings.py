"""Builds and runs native/timings.f90, which times integrals as a Fortran caller sees them."""

import subprocess
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

BUILD = Path(__file__).resolve().parents[1] / "build" / "python"
PROGRAM = "experiments/native/timings"


class Task(NamedTuple):
    method: str  # auto, paper, paper-svd or gauss
    number: int  # 5 for I5, and so on
    lam: float
    m: int = 0
    atol: float = 1e-12
    seconds: float = 0.002  # the call is repeated for this long, and the least time is kept


class Timing(NamedTuple):
    integral: complex
    error: float
    status: int
    nfev: int
    seconds: float


def run(tasks: Iterable[Task]) -> Iterator[Timing]:
    subprocess.run(["ninja", "--quiet", "-C", BUILD, PROGRAM], check=True, stdout=subprocess.DEVNULL)
    with subprocess.Popen([BUILD / PROGRAM], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as program:
        assert program.stdin is not None and program.stdout is not None
        for task in tasks:
            print(*task, file=program.stdin, flush=True)
            real, imaginary, error, status, nfev, seconds = map(float, program.stdout.readline().split())
            yield Timing(complex(real, imaginary), error, int(status), int(nfev), seconds)
