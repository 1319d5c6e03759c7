"""The acceptance cases in data/cases: `quad(lambda x: f, w, a, b, **options)`, plus the same for each entry of `plus`.

With `c` and `d` it is `quad2d(lambda x, y: f, w, a, b, c, d)`. `setup` is Python that runs first.
"""

import cmath
import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.special as sp
import scipy.stats as st

import levinpy as lp

NAMES = {"lp": lp, "np": np, "sp": sp, "st": st, "math": math, "cmath": cmath}
CASES = [
    pytest.param(case, id=f"{path.stem}-{case['id']}")
    for path in sorted((Path(__file__).parent / "data" / "cases").glob("*.json"))
    for case in json.loads(path.read_text(encoding="utf-8"))
]


def integrate(case):
    names = dict(NAMES)
    exec(case.get("setup", ""), names)
    a, b = float(case["a"]), float(case["b"])
    if "c" in case:
        inner = [eval(f"lambda x: {it}", names) if "x" in str(it) else float(it) for it in (case["c"], case["d"])]
        return [lp.quad2d(eval(f"lambda x, y: {case['f']}", names), eval(case["w"], names), a, b, *inner)]
    return [
        lp.quad(eval(f"lambda x: {term['f']}", names), eval(term["w"], names), a, b, **case.get("options", {}))
        for term in [case, *case.get("plus", [])]
    ]


@pytest.mark.parametrize("case", CASES)
def test_case(case):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = integrate(case)
    messages = [str(warning.message) for warning in caught]
    expect = case.get("expect", "value")
    assert sum(result.nfev for result in results) <= case.get("max_nfev", math.inf)

    if not all(result.success for result in results):
        assert messages, "a failure came without a warning"
        assert "refusal" in expect, f"gave up: {messages[0]}"
        return

    value, reported = sum(result.integral for result in results), sum(result.error for result in results)
    assert expect != "refusal", f"returned {value} for a divergent integral"
    true_error = abs(value - complex(float(case["re"]), float(case["im"])))
    assert true_error <= case["tol"], "inaccurate" if true_error <= reported else "silently wrong"
    assert true_error <= max(reported, case["tol"] / 100), "error understated"
    assert reported <= 100 * case["tol"], "error overstated"
    assert not messages, "a success came with a warning"
