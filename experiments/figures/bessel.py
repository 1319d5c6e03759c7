"""Section 6.4, Figures 4 and 5: I10 to I13."""

from collections.abc import Iterator
from functools import partial

from experiments.figures.drawing import error_and_time
from experiments.figures.measuring import Effort, Experiment, Row, compare, measure, progress, timed
from experiments.figures.references import REFERENCES
from experiments.paper_integrals import i10
from levinpy._oscillators.special import KIND_BESSEL_J, clear_cache, special_function


def sweep(names: tuple[str, ...], effort: Effort) -> Iterator[Row]:
    for name in names:
        for lam in progress(effort.log_sweep(), name):
            yield from [with_phase_apart(lam)] if name == "I10" else compare(name, {"lam": lam})


def with_phase_apart(nu: float) -> Row:
    _, building = timed(partial(special_function, KIND_BESSEL_J, nu), clear_cache)
    row = measure(i10(nu), REFERENCES["I10"](nu), "auto", None, cached=True)
    return {"integral": "I10", "nu": nu, **row, "phase_seconds": building}


EXPERIMENTS = {
    "fig04": Experiment(partial(sweep, ("I10", "I11")), partial(error_and_time, "Figure 4. Bessel functions")),
    "fig05": Experiment(partial(sweep, ("I12", "I13")), partial(error_and_time, "Figure 5. Bessel functions")),
}
