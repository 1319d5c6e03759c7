"""Result.plot draws every kind of integral without a warning, and says why when it cannot."""

import io
import math
import pickle
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from integrals import decay, kink
from matplotlib.figure import Figure

import levinpy as lp

pytestmark = pytest.mark.filterwarnings("ignore::levinpy.LevinWarning")

WAVE = lp.cos(scale=100)
INTEGRALS = {
    "one panel": lambda: lp.quad(2, None, 0, 1),
    "zero": lambda: lp.quad(0, WAVE, 0, 1),
    "reversed": lambda: lp.quad(kink, WAVE, 1, 0),
    "half line": lambda: lp.quad(lambda x: 1 / x, lp.sin(), 0, np.inf),
    "whole line": lambda: lp.quad(lambda x: np.exp(-x * x), WAVE, -np.inf, np.inf),
    "singular ends": lambda: lp.quad(lambda x: 1 / np.sqrt(1 - x * x), WAVE, -1, 1),
    "scalar code": lambda: lp.quad(lambda x: math.log(abs(x - 5)), lambda x: math.exp(x), 3, 8, points=[5]),
    "args": lambda: lp.quad(lambda x, k: np.exp(-k * x), lambda x, k: k * x**2, 0, 1, args=(30.0,)),
    "complex": lambda: lp.quad(lambda x: 1 + 1j * x, lambda x: (100 + 1j) * x, 0, np.inf),
    "many components": lambda: lp.quad(lambda x: x ** np.arange(12).reshape(3, 4, 1), WAVE, 0, 1),
    "special": lambda: lp.quad(decay, lp.besselj(100, scale=1e3) * lp.bessely(0.5), 0, np.inf),
    "ferrers": lambda: lp.quad(1, lp.legendre_q(50, 0.5), -1, 1),
    "table": lambda: lp.quad(lp.tabulated([0, 1, 2, 4], [1, 3, 2, 0]), WAVE, 0, 4),
    "published": lambda: lp.quad(np.cos, lambda x: 1e4 * x**2, -1, 1, method="paper"),
    "tiny": lambda: lp.quad(1e-300, lp.cos(scale=1e20), 0, 1e-18),
    "huge": lambda: lp.quad(1e-300, None, -1e308, 1e308),
    "overflow": lambda: lp.quad(np.exp, WAVE, 0, np.inf),
    "nowhere finite": lambda: lp.quad(lambda x: x * np.nan, lambda x: x * np.nan, 0, 1),
    "100,000 panels": lambda: lp.quad(lambda x: np.sin(1e7 * x), None, 0, 1),
}


@pytest.fixture(autouse=True)
def offscreen():
    plt.switch_backend("Agg")
    yield
    plt.close("all")


def row(figure, label):
    return [axes for axes in figure.axes if axes.get_ylabel().startswith(label)]


def marks(axes, label):
    return [collection for collection in axes.collections if collection.get_label() == label]


@pytest.mark.parametrize("name", INTEGRALS)
def test_it_renders(name):
    figure = INTEGRALS[name]().plot()
    assert isinstance(figure, Figure)
    figure.savefig(io.BytesIO(), format="png", dpi=40)


def test_it_shows_f_the_argument_and_the_panels():
    result = lp.quad(np.cos, lp.expi(np.square, scale=1e5), -1, 1)
    figure = result.plot()
    x, f = row(figure, "amplitude")[0].lines[0].get_data()
    np.testing.assert_allclose(f, np.cos(x))
    x, z = row(figure, "argument")[0].lines[0].get_data()
    np.testing.assert_allclose(z, 1e5 * x**2)
    x, widths = row(figure, "width")[0].lines[0].get_data()
    np.testing.assert_array_equal(x, result.panels.ravel())
    np.testing.assert_array_equal(widths[::2], np.diff(result.panels).ravel())
    assert not marks(row(figure, "error")[0], "trouble")


def test_an_infinite_range_is_drawn_panel_by_panel():
    (axes,) = row(INTEGRALS["half line"]().plot(), "error")
    labels = [label.get_text() for label in axes.get_xticklabels()]
    assert (labels[0], labels[-1]) == ("0", "∞")
    assert marks(axes, "not sampled")


@pytest.mark.parametrize("f", [lambda x: (x - 0.3) ** -2, lambda x: [x, (x - 0.3) ** -2]], ids=["scalar", "vector"])
def test_a_failure_is_marked_and_explained(f):
    figure = lp.quad(f, WAVE, 0, 1).plot()
    (mark,) = marks(row(figure, "error")[0], "trouble")
    assert mark.get_segments()[0][0, 0] == pytest.approx(0.3)
    assert "diverges" in figure.get_suptitle()


def test_f_is_called_only_inside_the_range():
    seen = []
    result = lp.quad(lambda x: seen.append(x) or 1 / np.sqrt(x), WAVE, 0, np.inf)
    seen.clear()
    result.plot()
    x = np.concatenate(seen)
    assert x.min() > 0 and x.max() < np.inf


def test_the_users_exception_passes_through_and_leaves_no_figure():
    state = {"rate": 1}
    result = lp.quad(lambda x: state["rate"] * x, WAVE, 0, 1)
    state.clear()
    with pytest.raises(KeyError):
        result.plot()
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: lp.quad(decay, lp.cos(scale=[1, 2]), 0, 1), "one integral"),
        (lambda: lp.quad(decay, WAVE, 0, np.linspace(1, 2, 100)), "one integral"),
        (lambda: pickle.loads(pickle.dumps(lp.quad(decay, WAVE, 0, 1))), "pickled"),
        (lambda: lp.quad(decay, WAVE, 1, 1), "range is empty"),
    ],
)
def test_it_says_why_there_is_no_picture(make, reason):
    result = make()
    with pytest.raises(ValueError, match=reason):
        result.plot()


def test_it_names_the_missing_package(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ImportError, match="pip install matplotlib"):
        patch.setitem(sys.modules, "matplotlib", None)
        lp.quad(decay, WAVE, 0, 1).plot()
