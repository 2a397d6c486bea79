"""How models made as `current` is do on the public feeds of 2026, as the tables of docs/results.md.

python -m reproduce.feeds REUTERS_FOLDER MODERN_FOLDER FEEDS_FOLDER
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from reproduce.current import train_as_current, train_on_reuters
from reproduce.datasets import imported
from reproduce.tables import table
from reproduce.trials import backtest, sizes, skill

EARLIER, APRIL = ("2026-02-01", "2026-03-31"), ("2026-04-01", "2026-04-30")


def main(reuters_folder: Path, modern_folder: Path, feeds_folder: Path) -> None:
    url = imported(modern_folder, feeds_folder)
    with TemporaryDirectory() as folder:
        prior, to_2023, to_march = (Path(folder, f"{name}.npz") for name in ("reuters", "2023", "march"))
        train_on_reuters(reuters_folder, prior)
        train_as_current(url, prior, "2023-12-31", "2026-01-16", to_2023)
        train_as_current(url, prior, "2026-03-31", "2026-03-31", to_march)
        runs = {
            "April, trained to March": backtest(url, to_march, *APRIL),
            "April, trained to 2023": backtest(url, to_2023, *APRIL),
            "February and March, trained to 2023": backtest(url, to_2023, *EARLIER),
            "February to April, trained to 2023": backtest(url, to_2023, EARLIER[0], APRIL[1]),
        }
    skill("Public feeds, 2026", runs)
    sizes("Size, public feeds", runs)
    table(
        "Mornings with a sure call",
        "model | at 80% or more | at 90% or more",
        (
            [name, *(run["size"][calls]["days"] for calls in ("likely_calls", "sure_calls"))]
            for name, run in runs.items()
        ),
    )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
