"""Wall time and peak memory of whole commands, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.data import files, folder_of, spans
from benchmarks.measure import Row, duration
from newsfactor.store.store import open_store

# A child's peak memory starts from its parent's, so a small process stands between the benchmark and the command.
PROBE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=sys.stderr, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost(scratch: Path, *arguments: object, url: str = "") -> Cost:
    """`scratch` holds the cache and, without a `url`, the database."""
    settings = {
        "NEWSFACTOR_DATABASE_URL": url or f"sqlite:///{scratch}/news.db",
        "NEWSFACTOR_CACHE_DIR": str(scratch),
        "NEWSFACTOR_CONFIG": os.devnull,
    }
    command = [sys.executable, "-m", "newsfactor", *map(str, arguments)]
    log, start = scratch / "log", time.perf_counter()
    with log.open("w") as output:
        done = subprocess.run(
            [sys.executable, "-Sc", PROBE, *command],
            env=os.environ | settings,
            stdout=subprocess.PIPE,
            stderr=output,
        )
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{log.read_text()[-2000:]}")
    return Cost(time.perf_counter() - start, int(done.stdout) / (1e6 if sys.platform == "darwin" else 1e3))


def costs(folder: Path, *train_options: object) -> Iterator[tuple[str, Cost]]:
    """From an empty database and an empty cache to a backtest of the validation days."""
    with tempfile.TemporaryDirectory() as name:
        scratch, model = Path(name), Path(name, "model.npz")
        imports = [cost(scratch, "import", kind, *paths) for kind, paths in files(folder).items()]
        with open_store(f"sqlite:///{scratch}/news.db") as store, store.reading() as db:
            fitted, validated = spans(db)
        train = ("train", "--train", fitted, "--validate", validated, *train_options)
        yield "import", Cost(sum(part.seconds for part in imports), max(part.megabytes for part in imports))
        yield "train", cost(scratch, *train, "--out", model)
        yield (
            "backtest",
            cost(scratch, "backtest", "--model", model, "--from", validated.first, "--to", validated.last),
        )
        yield "train --preset paper", cost(scratch, *train, "--preset", "paper")
        yield "--help", cost(scratch, "--help")


def run(data: Path | None) -> Iterator[Row]:
    for name, (seconds, megabytes) in costs(folder_of(data)):
        yield Row(f"`{name}`", f"{duration(seconds)}, {megabytes:,.0f} MB")
