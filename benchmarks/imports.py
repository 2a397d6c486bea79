"""`import news` into an empty database, against pyarrow's CSV reader and a bare SQLite insert. Both are processes."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.commands import cost
from benchmarks.measure import Row, in_turns, time_ratio
from reproduce.datasets import files, folder_of

BARE_IMPORT = Path(__file__).with_name("bare_import.py")


def run(data: Path | None) -> Iterator[Row]:
    paths = files(folder_of(data))["news"]
    # With a file a year, two whole years: the first and the last are seldom whole.
    paths = paths[1:3] if len(paths) > 3 else paths

    def ours() -> None:
        with TemporaryDirectory() as scratch:
            cost(Path(scratch), "import", "news", *paths)

    def bare() -> None:
        with TemporaryDirectory() as scratch:
            subprocess.run([sys.executable, BARE_IMPORT, Path(scratch, "bare.db"), *paths], check=True)

    work = f"`import news` of {' and '.join(path.name for path in paths)}, against pyarrow and a bare insert"
    yield time_ratio(work, *in_turns(ours, bare, repeats=3))
