"""Runs the benchmarks and prints one Markdown table."""

import argparse
import importlib
import os
from pathlib import Path

USUAL = ("solvers", "terms", "imports", "lookups", "serving", "commands")

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument(
    "--data", type=Path, help="a folder of stocks*, prices*, indices* and news* files; else synthetic"
)
parser.add_argument("--only", nargs="+", choices=(*USUAL, "scale"), default=USUAL)
options = parser.parse_args()

# No command that a benchmark starts may take the developer's own sources or webhooks.
for variable in [
    name
    for name in os.environ
    if name.startswith(("NEWSFACTOR_SOURCES", "NEWSFACTOR_WEBHOOKS", "NEWSFACTOR_NOTIFICATIONS"))
]:
    del os.environ[variable]
os.environ["NEWSFACTOR_CONFIG"] = os.devnull

print(f"Data: {options.data.name if options.data else 'synthetic'}\n")
print("| work | newsfactor | baseline | ratio |\n|---|---|---|---|")
for name in options.only:
    for row in importlib.import_module(f"benchmarks.{name}").run(options.data):
        print(f"| {' | '.join(row)} |", flush=True)
