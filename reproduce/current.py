"""Builds the shipped model `current`.

    python -m reproduce.current REUTERS_FOLDER MODERN_FOLDER

It learns from Reuters, then from the modern set's news to 2023 with that as its prior, and is last adapted to the
newest prices. Prices after 2023 set nothing but loadings, volatility and beta.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from newsfactor.shipped import MODELS
from reproduce.datasets import imported, newsfactor


def train_on_reuters(reuters_folder: Path, out: Path) -> None:
    spans = ("--train", "2008-01-01:2012-12-31", "--validate", "2013-01-01:2013-09-30")
    newsfactor(imported(reuters_folder), "train", *spans, "--refit", "--out", out)


def main(reuters_folder: Path, modern_folder: Path) -> None:
    modern = imported(modern_folder)
    with TemporaryDirectory() as folder:
        prior, trained = Path(folder, "reuters.npz"), Path(folder, "modern.npz")
        train_on_reuters(reuters_folder, prior)
        spans = ("--train", "2017-01-01:2022-12-31", "--validate", "2023-01-01:2023-12-31")
        print(newsfactor(modern, "train", *spans, "--prior", prior, "--refit", "--out", trained))
        print(newsfactor(modern, "adapt", "--model", trained, "--out", MODELS["current"]))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
