"""Jumps that an overflow makes in f fail; true jumps beside a harmless overflow do not."""

import numpy as np
import pytest
from numpy import inf
from verdicts import assert_right, failed_quad

import levinpy as lp

CLIFFS = {
    "to 0": (lambda x: np.cosh(3 * x) ** -0.001, None, 0, inf),
    "onto another term": (lambda x: 1 / (1 + x * x) + np.cosh(x) ** -0.004, None, 0, inf),
    "beside another overflow": (lambda x: np.cosh(x) ** -0.003 + 1 / (1 + np.exp(2 * x)), None, 0, inf),
    "towards 0": (lambda x: np.cosh(1 / x) ** -0.001, None, 0, 1),
    "on a finite range": (lambda x: (1 + x**200) ** -0.001, lp.cos(), 0, 100),
    "imaginary": (lambda x: np.exp(-x) + 1j * np.cosh(x) ** -0.002, None, 0, inf),
    "in a sweep": (lambda x: np.cosh(x) ** -0.002, lp.cos(scale=np.geomspace(1e-3, 10, 30)), 0, inf),
    "in a sweep that ends on a weight of 0": (lambda x: np.cosh(x) ** -0.002, lp.sin(scale=[1e-3, 0]), 0, inf),
}


@pytest.mark.parametrize("tolerance", [{}, {"rtol": 1e-3}], ids=str)
@pytest.mark.parametrize("name", CLIFFS)
def test_a_cliff_fails(name, tolerance):
    assert np.ravel(failed_quad(*CLIFFS[name], **tolerance).status)[0] == lp.Status.NOT_FINITE


def test_only_the_limits_past_a_cliff_fail():
    b = np.linspace(100, 1000, 10)
    result = failed_quad(lambda x: np.cosh(x) ** -0.002, None, 0, b)
    assert result.success.tolist() == (b < 710).tolist()


@pytest.mark.parametrize("tolerance", [{}, {"rtol": 1e-3}], ids=str)
def test_a_true_jump_beside_an_overflow_succeeds(tolerance):
    result = lp.quad(lambda x: (x < np.pi) * (1 - 1 / (1 + np.exp(1e4 * (x - 1)))), None, 0, 5, **tolerance)
    assert_right(result, np.pi - 1, rtol=tolerance.get("rtol", 1e-11))
