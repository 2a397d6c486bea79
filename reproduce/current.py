"""Builds the shipped model `current`.

    python -m reproduce.current REUTERS_FOLDER MODERN_FOLDER FEEDS_FOLDER

It learns from Reuters, then with that as its prior from the modern set and the feeds of 2026 together, and is last
adapted to the newest prices. The years between those two have no news, so their prices set nothing but loadings,
volatility and beta.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from newsfactor.shipped import MODELS
from reproduce.datasets import imported, newsfactor


def train_on_reuters(reuters_folder: Path, out: Path) -> None:
    spans = ("--train", "2008-01-01:2012-12-31", "--validate", "2013-01-01:2013-09-30")
    newsfactor(imported(reuters_folder), "train", *spans, "--refit", "--out", out)


def train_as_current(url: str, prior: Path, last_day: str, prices_to: str | None, out: Path) -> str:
    """On the news up to `last_day`, and adapted to the prices up to `prices_to`. Gives what the commands print."""
    with TemporaryDirectory() as folder:
        trained = Path(folder, "trained.npz")
        spans = ("--train", "2017-01-01:2022-12-31", "--validate", f"2023-01-01:{last_day}")
        printed = newsfactor(url, "train", *spans, "--prior", prior, "--refit", "--out", trained)
        return printed + newsfactor(
            url, "adapt", "--model", trained, *(("--to", prices_to) if prices_to else ()), "--out", out
        )


def main(reuters_folder: Path, modern_folder: Path, feeds_folder: Path) -> None:
    with TemporaryDirectory() as folder:
        prior = Path(folder, "reuters.npz")
        train_on_reuters(reuters_folder, prior)
        print(
            train_as_current(
                imported(modern_folder, feeds_folder), prior, "2026-04-30", None, MODELS["current"]
            )
        )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
