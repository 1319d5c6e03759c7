"""Section 6.1, Figures 1 and 2: I1 to I4."""

from collections.abc import Iterator
from functools import partial

from experiments.figures.drawing import error_and_time
from experiments.figures.measuring import Effort, Experiment, Row, compare, progress
from experiments.paper_integrals import Arguments, i1, i2, i3, i4

# The published method samples both limits, so I2 and I3 must be cut short. For λ >= 10, what is left out is at most
# 2 √NEAR_ZERO at 0 and 1 / (λ FAR^1.5) at infinity: under 3% of the tolerance.
NEAR_ZERO = 1e-28
FAR = 1e9


def truncated_i2(lam: float) -> Arguments:
    return *i2(lam)[:2], NEAR_ZERO, FAR


def truncated_i3(lam: float) -> Arguments:
    return *i3(lam)[:2], NEAR_ZERO, 1.0


PUBLISHED = {"I1": i1, "I2": truncated_i2, "I3": truncated_i3, "I4": i4}


def sweep(names: tuple[str, ...], effort: Effort) -> Iterator[Row]:
    for name in names:
        for lam in progress(effort.log_sweep(), name):
            yield from compare(name, {"lam": lam}, published=PUBLISHED[name])


EXPERIMENTS = {
    "fig01": Experiment(partial(sweep, ("I1", "I2")), partial(error_and_time, "Figure 1. Elementary functions")),
    "fig02": Experiment(partial(sweep, ("I3", "I4")), partial(error_and_time, "Figure 2. Elementary functions")),
}
