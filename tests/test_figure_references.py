"""The figures' reference values agree with those in data/, which were found in other ways."""

import json
import re
from pathlib import Path

import pytest

from experiments import fortran_timings
from experiments.figures.references import REFERENCES
from experiments.fortran_timings import Task

DATA = Path(__file__).parent / "data" / "cases"


def recorded(name):
    """Pairs of parameters and value, from cases with an id such as "I9 lam=10 m=2"."""
    for group in ("finite", "ends", "special"):
        for case in json.loads((DATA / f"{group}.json").read_text(encoding="utf-8")):
            if re.fullmatch(rf"{name}( \w+=\S+)+", case["id"]):
                parameters = {key: json.loads(value) for key, value in re.findall(r"(\w+)=(\S+)", case["id"])}
                if "degree" in parameters:
                    parameters["excess"] = parameters.pop("degree") - parameters["m"]
                if name == "I21":
                    parameters["exact_pi"] = True
                if parameters.get("lam", 1) >= 1:
                    yield parameters, complex(float(case["re"]), float(case["im"]))


@pytest.mark.parametrize("name", REFERENCES)
def test_reference_is_right_to_the_last_digit(name):
    cases = list(recorded(name))
    assert len(cases) >= 7
    # I21 can be exponentially small, and is then what is left of terms that cancel.
    floor = 1e-24 if name == "I21" else 1e-30
    for parameters, value in cases:
        assert REFERENCES[name](**parameters) == pytest.approx(value, rel=3e-16, abs=floor), parameters


@pytest.mark.skipif(not fortran_timings.BUILD.is_dir(), reason="needs the Makefile's build")
@pytest.mark.parametrize("method", ["gauss", "auto", "paper", "paper-svd"])
def test_the_fortran_program_integrates_the_papers_integrals(method):
    atol = 1e-15 if method == "gauss" else 1e-12
    orders = {5: 0, 6: 0, 7: 0, 8: 0, 9: 3, 22: 15}
    tasks = [Task(method, number, lam, m, atol, 0) for number, m in orders.items() for lam in (1.0, 30.0, 500.0)]
    for task, timing in zip(tasks, fortran_timings.run(tasks), strict=True):
        exact = REFERENCES[f"I{task.number}"](task.lam, *[task.m] * (task.m > 0))
        assert abs(timing.integral - exact) < 100 * max(atol, 1e-14), task
