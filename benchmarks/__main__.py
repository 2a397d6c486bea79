"""Runs the benchmarks and prints one Markdown table."""

import argparse
import importlib
from pathlib import Path

USUAL = ("solvers", "terms", "serving", "commands")

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument(
    "--data", type=Path, help="a folder of stocks*, prices*, indices* and news* files; else synthetic"
)
parser.add_argument("--only", nargs="+", choices=(*USUAL, "scale"), default=USUAL)
options = parser.parse_args()

print(f"Data: {options.data.name if options.data else 'synthetic'}\n")
print("| work | newsfactor | baseline | ratio | target | met |\n|---|---|---|---|---|---|")
for name in options.only:
    for row in importlib.import_module(f"benchmarks.{name}").run(options.data):
        target = f"{'≤' if row.at_most else '≥'} {row.target:g}"
        cells = row.work, row.ours, row.baseline, f"{row.ratio:.3g}", target, "yes" if row.met else "no"
        print(f"| {' | '.join(cells)} |", flush=True)
