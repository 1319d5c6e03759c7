"""Check levinpy's error contract on seeded random integrals with closed forms: python tests/sweep.py

Columns: the worst true error over the reported one (above 1 breaks the contract); the reported error of the
successes over the size of the integral; evaluations of f; and the time inside `quad`.
"""

import argparse
import dataclasses
import functools
import math
import statistics
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor

from closed_forms import FAMILIES, GROUPS, NARROW
from closed_forms.judge import Outcome, Verdict, judge

SHOWN_PER_FAMILY = 3
ROW = "{:<29}{:>6}{:>10}{:>10}{:>10}{:>9}{:>9}{:>8}  {}"
HEADER = ROW.format("family", "count", "true/rep", "err med", "err max", "nfev med", "max", "seconds", "verdicts")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=10_000, help="problems in all, shared evenly by the families")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--group", choices=GROUPS)
    parser.add_argument("--family", choices=FAMILIES, metavar="NAME")
    parser.add_argument("--only", type=int, metavar="INDEX", help="run and print just this problem of each family")
    parser.add_argument("--workers", type=int, default=1, help="processes")
    parser.add_argument("--no-probe", action="store_true", help="pass probe=False, and leave out narrow features")
    arguments = parser.parse_args()
    if min(arguments.count, arguments.workers) < 1 or min(arguments.seed, arguments.only or 0) < 0:
        parser.error("--count and --workers must be positive, and --seed and --only not negative")
    return arguments


def run_family(name: str, seed: int, indices: Sequence[int], options: dict[str, bool]) -> dict[int, Outcome]:
    problems = {index: FAMILIES[name].problem(seed, index) for index in indices}
    return {index: judge(dataclasses.replace(it, options=it.options | options)) for index, it in problems.items()}


def median_and_largest(values: Iterable[float], style: str) -> tuple[str, str]:
    known = [value for value in values if not math.isnan(value)]
    return (format(statistics.median(known), style), format(max(known), style)) if known else ("-", "-")


def count_verdicts(verdicts: Iterable[Verdict]) -> str:
    tally = Counter(verdicts)
    return ", ".join(f"{tally[verdict]} {verdict.value}" for verdict in Verdict if tally[verdict])


def table_row(name: str, outcomes: Sequence[Outcome]) -> str:
    return ROW.format(
        name,
        len(outcomes),
        median_and_largest((outcome.true_over_reported for outcome in outcomes), ".2g")[1],
        *median_and_largest((outcome.reported_over_size for outcome in outcomes), ".0e"),
        *median_and_largest((outcome.nfev for outcome in outcomes), ".0f"),
        f"{sum(outcome.seconds for outcome in outcomes):.2f}",
        count_verdicts(outcome.verdict for outcome in outcomes),
    )


def worth_showing(outcomes: dict[int, Outcome]) -> list[int]:
    """The gravest faults, or else one allowed refusal."""
    faults = [index for index, outcome in outcomes.items() if outcome.verdict.is_fault]
    faults.sort(key=lambda index: list(Verdict).index(outcomes[index].verdict))
    refusals = [index for index, outcome in outcomes.items() if outcome.verdict is Verdict.REFUSED]
    return faults[:SHOWN_PER_FAMILY] or refusals[:1]


def describe(name: str, seed: int, index: int, outcome: Outcome) -> str:
    heading = f"{outcome.verdict.value}: --seed {seed} --family {name} --only {index}"
    return f"\n{heading}\n  {FAMILIES[name].problem(seed, index)}\n  {outcome.detail}"


def main() -> int:
    arguments = parse_arguments()
    families = GROUPS[arguments.group] if arguments.group else FAMILIES.values()
    names = [family.name for family in families if not (arguments.no_probe and family.name in NARROW)]
    names = [arguments.family] if arguments.family else names
    indices = range(math.ceil(arguments.count / len(names))) if arguments.only is None else [arguments.only]
    options = {"probe": False} if arguments.no_probe else {}
    run = functools.partial(run_family, seed=arguments.seed, indices=indices, options=options)

    print(HEADER)
    verdicts: list[Verdict] = []
    descriptions: list[str] = []
    with ProcessPoolExecutor(arguments.workers) as pool:
        # One worker runs in this process, where a debugger or profiler can see it.
        results = pool.map(run, names) if arguments.workers > 1 else map(run, names)
        for name, outcomes in zip(names, results, strict=True):
            print(table_row(name, list(outcomes.values())), flush=True)
            verdicts += [outcome.verdict for outcome in outcomes.values()]
            shown = worth_showing(outcomes) if arguments.only is None else indices
            descriptions += [describe(name, arguments.seed, index, outcomes[index]) for index in shown]
    print(*descriptions, f"\n{len(verdicts)} problems: {count_verdicts(verdicts)}", sep="\n")
    return int(any(verdict.is_fault for verdict in verdicts))


if __name__ == "__main__":
    sys.exit(main())
