"""What the users' workloads share: their parameters' seed, their check and their verdict."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from experiments.benchmarks.measure import in_turn, judge

seed = 0


def jitter() -> float:
    """Moves the parameters, so that no figure rests on a lucky number."""
    return float(np.random.default_rng(seed).uniform(0.85, 1.15))


def gauss(edges: ArrayLike, nodes: int = 16) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The nodes and weights of a Gauss rule on each panel."""
    t, w = special.roots_legendre(nodes)
    half = np.diff(edges)[:, None] / 2
    return (np.asarray(edges)[:-1, None] + half * (1 + t)).ravel(), (half * w).ravel()


def check(found: Any, reference: Any, rtol: float) -> None:
    miss = np.abs(found - reference).max() / np.abs(reference).max()
    if not miss <= rtol:
        raise AssertionError(f"a benchmarked result is off by {miss:.1e} of the largest value")


def compare(what: str, ours: Callable[[], Any], other: Callable[[], Any], at_most: float) -> None:
    own, theirs = in_turn(ours, other, budget=0.3, turns=3)
    judge(f"{what}: {1e3 * own:.3g} ms / {1e3 * theirs:.3g} ms", own / theirs, at_most=at_most)
