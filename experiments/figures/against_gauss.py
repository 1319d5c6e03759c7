"""Section 6.2, Table 1: I5 to I8 beside adaptive Gauss-Legendre quadrature, all from Fortran.

The same runs time the published method with the SVD, for the paper's remark that QR is about 5 times faster.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

import levinpy as lp
from experiments import fortran_timings
from experiments.figures.measuring import PAPER_ATOL, Effort, Experiment, Row, progress
from experiments.figures.references import REFERENCES
from experiments.fortran_timings import Task
from experiments.paper_integrals import TABLE_INTEGRALS

LEVIN_METHODS = ("auto", "paper", "paper-svd")
GAUSS_ATOL = 1e-15
DECADES = 7
SAMPLES, QUICK_SAMPLES = 200, 2
# By integral and decade, the share of the samples that Gauss runs on. All 200 would take some 50 minutes in these two.
GAUSS_EVERY = {(7, 5): 5, (7, 6): 25}
QUICK_GAUSS_DECADES = 5


def tasks(effort: Effort) -> Iterator[Task]:
    random = np.random.default_rng(0)
    for number, decade in product(TABLE_INTEGRALS, range(DECADES)):
        # Sorted, so that a thinned run still spreads over the decade.
        lams = np.sort(10 ** random.uniform(decade, decade + 1, QUICK_SAMPLES if effort.quick else SAMPLES))
        every = GAUSS_EVERY.get((number, decade), 1)
        for index, lam in enumerate(lams.tolist()):
            yield from (Task(method, number, lam, atol=PAPER_ATOL) for method in LEVIN_METHODS)
            if index % every == every // 2 and not (effort.quick and decade >= QUICK_GAUSS_DECADES):
                yield Task("gauss", number, lam, atol=GAUSS_ATOL)


def sweep(effort: Effort) -> Iterator[Row]:
    planned = list(tasks(effort))
    for task, timing in zip(progress(planned, "I5-I8"), fortran_timings.run(planned), strict=True):
        name = f"I{task.number}"
        if task.method == LEVIN_METHODS[0]:
            exact = REFERENCES[name](task.lam)
        yield {
            "integral": name,
            "lam": task.lam,
            "method": task.method,
            "status": lp.Status(timing.status).name,
            "real": timing.integral.real,
            "imaginary": timing.integral.imag,
            "true_error": abs(timing.integral - exact),
            "reported_error": np.nan if task.method == "gauss" else timing.error,
            "seconds": timing.seconds,
        }


def summarise(runs: pd.DataFrame) -> pd.Series:
    """One integral in one decade. Gauss is compared with the others only at the λ where it ran."""
    seconds, errors, real, imaginary = (runs[column] for column in ("seconds", "true_error", "real", "imaginary"))
    ran = seconds.gauss.notna()
    row = {"runs": len(runs), "gauss_runs": ran.sum()}
    row |= {f"{method}_seconds": seconds[method].mean() for method in (*LEVIN_METHODS, "gauss")}
    row |= {f"gauss_over_{method}": seconds.gauss.mean() / seconds[method][ran].mean() for method in ("paper", "auto")}
    row["svd_over_qr"] = seconds["paper-svd"].mean() / seconds.paper.mean()
    row["max_paper_gauss_difference"] = np.hypot(real.paper - real.gauss, imaginary.paper - imaginary.gauss).max()
    row |= {f"{method}_max_error": errors[method].max() for method in (*LEVIN_METHODS, "gauss")}
    return pd.Series(row)


def tabulate(rows: pd.DataFrame) -> pd.DataFrame:
    decades = [f"1e{power}-1e{power + 1}" for power in np.log10(rows.lam).astype(int)]
    runs = rows.assign(decade=decades).pivot(index=["integral", "decade", "lam"], columns="method")
    table = runs.groupby(level=["integral", "decade"]).apply(summarise).astype({"runs": int, "gauss_runs": int})
    ratios = table.svd_over_qr
    print(f"  SVD time / QR time: {np.exp(np.log(ratios).mean()):.1f}, from {ratios.min():.1f} to {ratios.max():.1f}")
    return table


EXPERIMENTS = {"table1": Experiment(sweep, tabulate)}
