"""SciPy's own tests of `quad` and `dblquad`, from the installed SciPy, with levinpy's in their place."""

import re
import subprocess
import sys
from importlib.util import find_spec

import pytest

SUITE = "scipy.integrate.tests.test_quadpack"
# Two compare QUADPACK's work arrays. The third reads those too, and the value of a divergent integral.
EXCEPTIONS = {"test_b_equals_a[True]", "test_b_equals_a[False]", "test_complex"}

RUN = f"""
import sys, pytest
import levinpy.integrate

class InPlace:
    def pytest_collection_modifyitems(self, items):
        for item in items:
            item.module.quad, item.module.dblquad = levinpy.integrate.quad, levinpy.integrate.dblquad
        items[:] = [item for item in items if {{"quad", "dblquad"}} & set(item.function.__code__.co_names)]

options = "-q -rfEp --tb=short -p no:cacheprovider -W error::scipy.integrate.IntegrationWarning"
pytest.main([*options.split(), "--pyargs", "{SUITE}"], [InPlace()])
"""


@pytest.mark.skipif(find_spec("scipy.integrate.tests") is None, reason="this SciPy came without its tests")
def test_scipys_own_tests_pass(tmp_path):
    run = subprocess.run([sys.executable, "-c", RUN], cwd=tmp_path, capture_output=True, text=True, check=True)
    outcomes = re.findall(r"^(PASSED|FAILED|ERROR) \S*::(\S+)", run.stdout, re.MULTILINE)
    assert {name for outcome, name in outcomes if outcome != "PASSED"} <= EXCEPTIONS, run.stdout
    assert {"test_ctypes_variants", "test_cauchypv_weight", "test_double_integral"} < {name for _, name in outcomes}
