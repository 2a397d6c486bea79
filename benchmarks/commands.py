"""Wall time and peak memory of whole commands, each in a process of its own."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.data import files, folder_of, spans
from benchmarks.measure import Row
from newsfactor.store.store import open_store

AIM_SECONDS = {
    "import": 60,
    "train": 60,
    "train again": 60,
    "train --preset paper": 60,
    "backtest": 10,
    "--help": 1 / 3,
}
AIM_MEGABYTES = 2000
REPEATS = 3
# A child's peak memory starts from its parent's, so a small process stands between the benchmark and the command.
PROBE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=sys.stderr, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost(scratch: Path, *arguments: object) -> Cost:
    settings = {
        "NEWSFACTOR_DATABASE_URL": f"sqlite:///{scratch}/news.db",
        "NEWSFACTOR_CACHE_DIR": str(scratch),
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
        yield "train again", cost(scratch, *train)
        yield "--help", cost(scratch, "--help")


def run(data: Path | None) -> Iterator[Row]:
    runs = [dict(costs(folder_of(data))) for _ in range(REPEATS)]
    for name, aim in AIM_SECONDS.items():
        seconds, megabytes = map(statistics.median, zip(*(found[name] for found in runs), strict=True))
        share = max(seconds / aim, megabytes / AIM_MEGABYTES)
        yield Row(
            f"`{name}`: share of its aim",
            f"{seconds:.2f} s, {megabytes:.0f} MB",
            f"{aim:.2g} s, 2 GB",
            share,
            1,
            at_most=True,
        )
