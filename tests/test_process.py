"""What levinpy does to the process that imports it. Each test runs in a new interpreter."""

import subprocess
import sys

import pytest

CALLS = 100_000
WARM_UP_CALLS = 20_000  # the allocators' pools take about this long to fill
# The least that a leak can cost is one 32-byte block of malloc. On one call in ten, that is 320 kB.
LARGEST_GROWTH = 200_000

MANY_CALLS = """
import os, sys
import numpy as np
import levinpy as lp

class Interrupted(Exception):
    pass

def raise_in_round(last):
    rounds = iter(range(1, last + 1))
    def f(x):
        if next(rounds, last) == last:
            raise Interrupted
        return np.abs(x - 0.3)
    return f

def chirp(x):
    return 50 * x * x

def make_calls(count):
    raised = 0
    for call in range(count):
        kind = call % 10
        f = raise_in_round(kind + 1) if kind < 2 else np.exp
        w = lp.cos(scale=[1.0, 50.0]) if call % 100 < 10 else chirp if kind == 2 else lp.cos(scale=50.0)
        try:
            lp.quad(f, w, 0, 1)
        except Interrupted:
            raised += 1
    assert raised == count // 5

def resident_bytes():
    with open("/proc/self/statm") as file:
        return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")

make_calls(int(sys.argv[1]))
before = resident_bytes()
make_calls(int(sys.argv[2]))
print(resident_bytes() - before)
"""


def python(script, *arguments):
    # Isolated, so that the uncompiled `levinpy` folder of a checkout is not on the path.
    return subprocess.check_output([sys.executable, "-I", "-c", script, *map(str, arguments)], text=True)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_many_calls_do_not_grow_the_process():
    assert int(python(MANY_CALLS, WARM_UP_CALLS, CALLS)) < LARGEST_GROWTH


def test_import_loads_no_optional_package():
    loaded = python("import sys, levinpy; print(*sys.modules)").split()
    assert "levinpy._kernel" in loaded
    assert not {"scipy", "matplotlib", "tqdm"} & set(loaded)
