"""The two outcomes that the contract allows, as assertions, and a spy on the user's function."""

import warnings

import numpy as np

import levinpy as lp

# A closed form evaluated in doubles is itself a few roundings off.
REFERENCE_ROUNDING = 4 * np.finfo(float).eps


def assert_right(result, exact, *, rtol=1e-11, atol=0.0, where=...):
    """A success whose reported error covers the true one, and is itself within the tolerance."""
    assert np.all(np.asarray(result.success)[where]), result.message
    assert_covered(result, exact, where=where)
    error = np.asarray(result.error)[where]
    assert np.all(error <= np.maximum(atol, rtol * np.abs(np.asarray(exact, complex)))), f"error is {np.max(error)}"


def assert_covered(result, exact, *, where=...):
    exact = np.asarray(exact, complex)
    integral, error = np.asarray(result.integral)[where], np.asarray(result.error)[where]
    assert integral.shape == error.shape == exact.shape, f"shapes {integral.shape}, {error.shape}, not {exact.shape}"
    excess = np.abs(integral - exact) - error - REFERENCE_ROUNDING * np.abs(exact)
    assert np.all(excess <= 0), f"{integral} ± {error} misses {exact} by {np.max(excess)}"


def quad_with_warnings(*args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return lp.quad(*args, **options), caught


def failed_quad(*args, **options):
    """The result of a call that must fail, with one LevinWarning and no other warning."""
    result, caught = quad_with_warnings(*args, **options)
    assert not np.all(result.success), f"succeeded with {result}"
    assert [warning.category for warning in caught] == [lp.LevinWarning], [str(it.message) for it in caught]
    assert str(caught[0].message) == result.message
    return result


class Spy:
    """Stands in for a function, and keeps a copy of each batch that it is given."""

    def __init__(self, function):
        self.function = function
        self.batches = []

    def __call__(self, x, *args):
        self.batches.append(np.array(x))
        return self.function(x, *args)

    @property
    def points(self):
        return np.concatenate([np.ravel(batch) for batch in self.batches])
