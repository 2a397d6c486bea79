"""What adapting, training and a prior each give on the modern set's test year, as the tables of docs/results.md.

python -m reproduce.modern REUTERS_FOLDER MODERN_FOLDER
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from reproduce import bodies
from reproduce.current import train_on_reuters
from reproduce.datasets import imported, newsfactor
from reproduce.tables import table
from reproduce.trials import backtest, backtests, events, limit_orders, sizes, skill

TEST = {"2023": ("2023-01-01", "2023-12-31")}
YEARS = ("2017-01-01:2021-12-31", "2022-01-01:2022-12-31")
MONTHS = ("2022-10-01:2022-12-13", "2022-12-14:2022-12-31")
AS_CURRENT = "2017–2021 with the prior"


def main(reuters_folder: Path, modern_folder: Path) -> None:
    modern = imported(modern_folder, news_alone=True)
    with TemporaryDirectory() as folder:
        prior, adapted = Path(folder, "reuters.npz"), Path(folder, "adapted.npz")
        train_on_reuters(reuters_folder, prior)
        newsfactor(modern, "adapt", "--model", prior, "--to", "2022-12-31", "--out", adapted)
        runs = {"Reuters, adapted alone": backtest(modern, adapted, *TEST["2023"])}
        for name, (spans, options) in {
            "2017–2021 alone": (YEARS, ()),
            AS_CURRENT: (YEARS, ("--prior", prior)),
            "three months alone": (MONTHS, ("--refit",)),
            "three months with the prior": (MONTHS, ("--refit", "--prior", prior)),
        }.items():
            runs[name] = backtests(modern, spans, TEST, *options)["2023"]
        skill("Modern, 2023", runs)
        sizes("Size, modern 2023", runs)
        events("Moves beyond the market after each event, modern 2023, bp", runs[AS_CURRENT])
        limit_orders("Limit orders, modern", {"2023": runs[AS_CURRENT]})
        table(
            "Verdicts", "model | verdict", ([name, run["verdict"]["headline"]] for name, run in runs.items())
        )
        print(f"\n{runs[AS_CURRENT]['source']['text']}")

        newsfactor(modern, "adapt", "--model", prior, "--to", "2016-12-31", "--out", adapted)
        bodies.compare(adapted, modern_folder)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
