"""Wall time and peak memory of whole commands, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import Row, duration
from newsfactor.store.store import open_store
from reproduce.datasets import files, folder_of, spans

# A child's peak memory starts from its parent's, so a small process stands between the benchmark and the command.
PROBE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=sys.stderr, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_maxrss, usage.ru_utime + usage.ru_stime)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    processor_seconds: float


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
    seconds, (memory, processor_seconds) = time.perf_counter() - start, map(float, done.stdout.split())
    return Cost(seconds, memory / (1e6 if sys.platform == "darwin" else 1e3), processor_seconds)


def costs(folder: Path, *train_options: object) -> Iterator[tuple[str, Cost]]:
    """From an empty database and an empty cache to a backtest of the validation days."""
    with tempfile.TemporaryDirectory() as name:
        scratch, model = Path(name), Path(name, "model.npz")
        imports = [cost(scratch, "import", kind, *paths) for kind, paths in files(folder).items()]
        with open_store(f"sqlite:///{scratch}/news.db") as store, store.reading() as db:
            fitted, validated = spans(db)
        train = ("train", "--train", fitted, "--validate", validated, *train_options)
        seconds, megabytes, processor_seconds = zip(*imports, strict=True)
        yield "import", Cost(sum(seconds), max(megabytes), sum(processor_seconds))
        yield "train", cost(scratch, *train, "--out", model)
        yield (
            "backtest",
            cost(scratch, "backtest", "--model", model, "--from", validated.first, "--to", validated.last),
        )
        yield "train --preset paper", cost(scratch, *train, "--preset", "paper")
        yield "--help", cost(scratch, "--help")


def run(data: Path | None) -> Iterator[Row]:
    for name, (seconds, megabytes, _) in costs(folder_of(data)):
        yield Row(f"`{name}`", f"{duration(seconds)}, {megabytes:,.0f} MB")
