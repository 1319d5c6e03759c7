"""The names, signatures and numbers that are promised for ever."""

import inspect
import subprocess
import sys
from importlib import resources

import pytest

import levinpy as lp

ARGUMENT = "g=None, *, scale=1.0"
FERRERS = f"(nu, mu=0, {ARGUMENT}, normalized=False, angle=False)"
SIGNATURES = {
    "quad": "(f, w, a, b, *, args=(), atol=None, rtol=None, points=None, regularize=False, method='auto', "
    "max_panels=100000, workers=1, progress=False, trace=True, probe=True, principal=False)",
    "plan": "(w, a, b, *, atol=None, rtol=None, points=None, regularize=False, method='auto', "
    "max_panels=100000, workers=1, progress=False, trace=True, probe=True, principal=False)",
    "quad2d": "(f, w, a, b, c, d, *, args=(), atol=None, rtol=None, max_panels=40000, workers=1, progress=False, "
    "trace=True)",
    "cauchy": "(c)",
    **dict.fromkeys(["expi", "cos", "sin", "airy_ai", "airy_bi"], f"({ARGUMENT})"),
    **dict.fromkeys(["besselj", "bessely", "hankel1", "hankel2"], f"(nu, {ARGUMENT})"),
    **dict.fromkeys(["spherical_jn", "spherical_yn", "hermite_function"], f"(n, {ARGUMENT})"),
    **dict.fromkeys(["legendre_p", "legendre_q"], FERRERS),
    "ode_solution": "(q, a, b, y0, dy0, g=None, *, x0=None, scale=1.0)",
    "tabulated": "(x, y, *, degree=3, loglog=False, axis=None)",
}


def public_names(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_names():
    # The subpackage shows once something has imported it.
    names = public_names(lp) - {"integrate"}
    assert names == set(lp.__all__) == {*SIGNATURES, "LevinWarning", "Oscillator", "Result", "Status"}


@pytest.mark.parametrize("name", SIGNATURES)
def test_signature(name):
    parameters = inspect.signature(getattr(lp, name)).parameters.values()
    bare = inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])
    assert str(bare) == SIGNATURES[name]


@pytest.mark.parametrize("name", SIGNATURES)
def test_functions_have_documentation_and_type_hints(name):
    function = getattr(lp, name)
    assert function.__doc__
    assert set(function.__annotations__) == {*inspect.signature(function).parameters, "return"}


def test_attributes_of_what_the_functions_return():
    fields = {"integral", "error", "success", "status", "message", "nfev", "panels", "poles", "plot"}
    assert public_names(lp.quad(1, None, 0, 1)) == fields
    assert public_names(lp.ode_solution(lambda x: 1.0, 0, 1, 0, 1)) == {"amplitude", "phase"}
    assert public_names(lp.cos()) == public_names(lp.tabulated([0, 1], [0, 1])) == set()


def test_status_numbers():
    assert {status.name: status.value for status in lp.Status} == {
        "SUCCESS": 0,
        "PANEL_LIMIT": 1,
        "ROUNDOFF": 2,
        "NOT_FINITE": 3,
        "DIVERGES_AT_A": 4,
        "DIVERGES_AT_B": 5,
        "DIVERGES_INSIDE": 6,
        "SLOW_CONVERGENCE": 7,
        "PHASE_LOST": 8,
        "INVALID_INPUT": 9,
        "OUTSIDE_DOMAIN": 10,
        "OUT_OF_MEMORY": 11,
    }


def test_the_warning_is_a_runtime_warning():
    assert issubclass(lp.LevinWarning, RuntimeWarning)


def test_the_package_is_marked_as_typed():
    assert resources.files("levinpy").joinpath("py.typed").is_file()


def test_an_integral_loads_no_optional_package(tmp_path):
    script = "import sys, levinpy as lp; lp.quad(abs, lp.besselj(0), 0, 1); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert not {"scipy", "tqdm", "matplotlib", "pandas", "dask"} & set(run.stdout.split())
