"""Section 6.6, Figure 8: I18 to I20."""

from collections.abc import Iterator
from functools import partial
from itertools import product

from experiments.figures.drawing import error_and_time
from experiments.figures.measuring import Effort, Experiment, Row, compare, progress


def sweep(effort: Effort) -> Iterator[Row]:
    for name, n in progress(product(("I18", "I19", "I20"), effort.log_sweep()), "I18-I20"):
        yield from compare(name, {"n": int(n)})


EXPERIMENTS = {"fig08": Experiment(sweep, partial(error_and_time, "Figure 8. Hermite functions"))}
