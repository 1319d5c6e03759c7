"""Pickles that releases wrote, one file for each, still open and work."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from make_pickles import fields, oscillators, plans

import levinpy as lp

FILES = sorted((Path(__file__).parent / "data").glob("*.pickle"))


@pytest.fixture(params=FILES, ids=lambda path: path.stem)
def stored(request):
    # The files also hold objects of NumPy and SciPy, as users' files do.
    return pickle.loads(request.param.read_bytes())


def test_there_is_a_file_for_each_release():
    assert [path.stem for path in FILES] == ["503cc8d", "with-plans"]


def test_oscillators_evaluate_combine_and_integrate(stored):
    fresh = oscillators()
    for name, (w, _, value) in stored["oscillators"].items():
        assert isinstance(w, lp.Oscillator)
        np.testing.assert_allclose(w(0.4), value, rtol=1e-13)
        old, new = (lp.quad(np.exp, 2 * each, 0.1, 0.9) for each in (w, fresh[name]))
        assert np.all(old.success)
        assert np.all(np.abs(old.integral - new.integral) <= old.error + new.error)
    assert repr(stored["oscillators"]["algebra"][0]) == stored["oscillators"]["algebra"][1]
    assert stored["oscillators"]["equation"][0].amplitude(0.5) > 0


def test_results_keep_every_field(stored):
    for result, expected in stored["results"].values():
        np.testing.assert_equal(fields(result), expected)
        np.testing.assert_equal(fields(pickle.loads(pickle.dumps(result))), expected)
    assert "diverges at the limit a = 0" in stored["results"]["failed"][0].message
    assert "1 of 2 integrals failed" in stored["results"]["array"][0].message


def test_plans_and_later_results_are_whole():
    stored = pickle.loads(FILES[1].read_bytes())
    for result, expected, message, poles in stored["later results"].values():
        np.testing.assert_equal([*fields(result), result.message, result.poles], [*expected, message, poles])
    for name, fresh in plans().items():
        old, new = stored["plans"][name](np.cosh), fresh(np.cosh)
        assert np.all(old.success)
        assert np.all(np.abs(old.integral - new.integral) <= old.error + new.error)


def test_public_names_are_the_same_objects(stored):
    names = [lp.cos, lp.ode_solution, lp.tabulated, lp.quad, lp.Oscillator, lp.Status.ROUNDOFF, lp.LevinWarning]
    assert all(old is new for old, new in zip(stored["names"], names, strict=True))
