"""Regenerates the paper's figures and table: `make figures`, or `python -m experiments.figures fig03 table1`.

It fails if a result of method="auto" is a success whose true error exceeds the reported one.
"""

import argparse
import sys
import time
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from experiments.figures import (
    against_gauss,
    against_scipy,
    bessel,
    elementary,
    hermite,
    legendre,
    many_stationary_points,
    modal_green,
    stationary_point,
)
from experiments.figures.measuring import Effort, understated

ROOT = Path(__file__).resolve().parents[2]
SECTIONS = (elementary, against_gauss, stationary_point, bessel, legendre, hermite, modal_green, many_stationary_points)
EXPERIMENTS = {name: it for section in (*SECTIONS, against_scipy) for name, it in section.EXPERIMENTS.items()}
IN_THE_DOCS = ("fig11", "time-against-frequency")
DOTS_PER_INCH = 100


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m experiments.figures", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=f"any of {', '.join(EXPERIMENTS)}; all by default")
    parser.add_argument("--quick", action="store_true", help="run a few points of each sweep")
    parser.add_argument("--redraw", action="store_true", help="measure nothing, and draw from the CSV files")
    parser.add_argument("--docs", action="store_true", help="also renew the pictures in docs/")
    parser.add_argument("--output", type=Path, default=ROOT / "experiments" / "output", metavar="FOLDER")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(EXPERIMENTS):
        parser.error(f"there is no figure or table {unknown.pop()}")
    return arguments


def produce(name: str, arguments: argparse.Namespace) -> pd.DataFrame:
    """Writes the files of one figure or table, and returns its measurements."""
    stem = arguments.output / name
    numbers = arguments.output / (f"{name}-runs.csv" if name.startswith("table") else f"{name}.csv")
    if not arguments.redraw:
        pd.DataFrame(EXPERIMENTS[name].measure(Effort(arguments.quick))).to_csv(numbers, index=False)
    elif not numbers.is_file():
        sys.exit(f"There is no {numbers} to draw from; run without --redraw first.")
    rows = pd.read_csv(numbers)
    shown = EXPERIMENTS[name].show(rows)
    if not isinstance(shown, Figure):
        shown.to_csv(stem.with_suffix(".csv"), float_format="%.3g")
        return rows
    shown.savefig(stem.with_suffix(".png"), dpi=DOTS_PER_INCH)
    if arguments.docs and name in IN_THE_DOCS:
        with Image.open(stem.with_suffix(".png")) as picture:
            small = picture.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
        small.save(ROOT / "docs" / f"{name}.png", optimize=True)
    return rows


def main() -> int:
    arguments = parse_arguments()
    arguments.output.mkdir(parents=True, exist_ok=True)
    broken = 0
    for name in arguments.names or EXPERIMENTS:
        print(name, flush=True)
        start = time.perf_counter()
        rows = produce(name, arguments)
        auto, wrong = rows[rows.method == "auto"], understated(rows)
        print(
            f"  {time.perf_counter() - start:.1f} s; auto: {len(auto)} integrals, largest true error "
            f"{auto.true_error.max():.1e}, {sum(auto.status != 'SUCCESS')} failed, {len(wrong)} understate the error",
            flush=True,
        )
        if len(wrong):
            print(wrong.to_string(index=False, float_format=str))
        broken += len(wrong)
    print(f"{broken} results understate their error." if broken else f"The results are in {arguments.output}.")
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())
