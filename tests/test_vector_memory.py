"""An f with many components is asked for few points at a time, so that the memory stays bounded."""

import numpy as np

import levinpy as lp

RATES = np.linspace(1, 2, 300)[:, None]
MOST_VALUES = 2_500_000  # of f in one call: 20 MB


def watched(sizes):
    def f(x):
        sizes.append(x.size * RATES.size)
        return np.exp(-RATES * x)

    return f


def test_a_cumulative_integral_goes_in_chunks():
    sizes, b = [], np.linspace(0, 50, 1000)
    result = lp.quad(watched(sizes), None, 0, b)
    assert np.all(np.abs(result.integral + (np.expm1(-RATES * b) / RATES).T) <= result.error + 2e-16)
    assert max(sizes) < MOST_VALUES


def test_a_table_goes_in_pieces(monkeypatch):
    sizes, x = [], np.linspace(0, 1, 1000)
    table = lp.tabulated(x, RATES * x)
    spline = table._spline
    monkeypatch.setattr(table, "_spline", lambda x: sizes.append(x.size * RATES.size) or spline(x))
    result = lp.quad(table, None, 0, 1)
    assert np.all(np.abs(result.integral - RATES[:, 0] / 2) <= result.error + 4e-16)
    assert max(sizes) < MOST_VALUES
