"""Evaluates a split from its public fields alone, with the functions of NumPy and SciPy or of the kernel."""

import numpy as np
import scipy.special as sp

from levinpy._functions.spread import pick
from levinpy._oscillators.special import special_function
from levinpy._tracing import Tracer

FUNCTIONS = {
    0: lambda z: np.exp(1j * z),
    1: np.cos,
    2: np.sin,
    10: sp.jv,
    11: sp.yv,
    12: sp.hankel1,
    13: sp.hankel2,
    14: lambda n, z: sp.spherical_jn(np.asarray(n, int), abs(z)) * np.sign(z) ** n,
    15: lambda n, z: sp.spherical_yn(np.asarray(n, int), abs(z)) * np.sign(z) ** (n + 1),
    16: lambda z: sp.airy(z)[0],
    17: lambda z: sp.airy(z)[2],
    19: lambda nu, mu, z: sp.lpmv(mu, nu, z),
}


def parameters_at(split, nodes=slice(None)):
    return split.parameters(pick(split.args, nodes), np.arange(split.plain.shape[-1])[nodes].size)


def rebuilt(split, x, kernel=False):
    """The sum of the terms, and the sum of their sizes."""
    values = []
    for factor, (scale, _, orders) in zip(split.form.factors, parameters_at(split), strict=True):
        z = scale * [x, *split.arguments][factor.argument]
        if kernel and factor.kind > 2:
            values.append(special_function(factor.kind, *(*orders, 0.0, 0.0)[:2])(z))
        else:
            values.append(FUNCTIONS[factor.kind](*orders, z))
    total = size = np.zeros(split.plain.shape)
    for amplitude, powers, coefficient in split.form.terms:
        term = coefficient * split.amplitudes[amplitude]
        height = abs(term)
        for factor, value, power in zip(split.form.factors, values, powers, strict=True):
            if power:
                term = term * value**power
                height = height * (np.maximum(abs(value), 1e-3) if factor.kind > 2 else 1) ** power
        total, size = total + term, size + height
    return total, size


def one_by_one(f, x, args=()):
    rows = [f(point, *(arg[j] if isinstance(arg, np.ndarray) else arg for arg in args)) for j, point in enumerate(x)]
    return np.moveaxis(np.array(rows), 0, -1)


def checked(f, x, args=(), tracer=None, expected=None, rtol=1e-11, kernel=False):
    """The split of f, after comparing it and its plain value with f."""
    if expected is None:
        expected = one_by_one(f, x, args)
    split = (tracer or Tracer(f)).split(x, args)
    assert split is not None
    total, size = rebuilt(split, x, kernel)
    assert type(split.plain) is np.ndarray and split.plain.shape == expected.shape
    assert np.all(abs(split.plain - expected) <= rtol * size)
    assert np.all(abs(total - expected) <= rtol * size)
    assert [it.dtype.kind == "c" for it in split.amplitudes] == list(split.form.complex_amplitudes)
    assert len(split.arguments) == split.form.arguments
    assert all(it.shape == x.shape and it.dtype == float and np.isfinite(it).all() for it in split.arguments)
    return split
