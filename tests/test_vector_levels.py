"""Each level of vector code keeps the contract. A level that the processor lacks falls back to a lower one."""

import numpy as np
import pytest
from integrals import I22_VALUE, KINK_AREA, chirp, decay, decay_wave, i22, kink
from verdicts import assert_right, failed_quad

import levinpy as lp


@pytest.fixture(autouse=True, params=["baseline", "avx2", None, "unknown"])
def level(request, monkeypatch):
    """The kernel reads the variable at the start of each call."""
    monkeypatch.delenv("LEVIN_VECTOR", raising=False)
    if request.param:
        monkeypatch.setenv("LEVIN_VECTOR", request.param)


@pytest.mark.parametrize("lam", [1, 40, 300, 1e4, 1e8])
def test_slow_and_fast_panels(lam):
    assert_right(lp.quad(1, lambda x: lam * (x - 0.25) ** 2, -1, 1), chirp(lam, -1, 1, 0.25), rtol=1e-9)


def test_many_panels():
    assert_right(lp.quad(*i22(1e7, 20), -1, 1), I22_VALUE, rtol=1e-7)


def test_sweeps_that_fill_the_lanes_and_leave_a_remainder():
    for count in (1, 3, 4, 7, 8, 9, 17, 67):
        k = np.geomspace(0.5, 1e5, count)
        assert_right(lp.quad(decay, lp.expi(scale=k), 0, 3), decay_wave(k, 0, 3), rtol=1e-10)


def test_rough_and_complex_components():
    assert_right(lp.quad(lambda x: [kink(x), 1j * x**-0.5], None, 0, 1), [KINK_AREA, 2j])


def test_a_damped_wave_and_a_special_function():
    assert_right(lp.quad(1, lp.expi(lambda x: 1j * x) * lp.besselj(0, scale=100), 0, np.inf), 10_001**-0.5, rtol=1e-10)


def test_nan_is_noticed():
    assert failed_quad(lambda x: np.sqrt(x - 0.5), lp.cos(scale=1e3), 0, 1).status is lp.Status.NOT_FINITE
