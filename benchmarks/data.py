"""The data that benchmarks run on: a folder of stocks, prices and news, or a synthetic market."""

import hashlib
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from newsfactor.model.dataset import Dataset, load_dataset
from newsfactor.model.plan import Plan, Span
from newsfactor.model.simulate import write_market
from newsfactor.operations.training import choose_spans
from newsfactor.settings import Settings
from newsfactor.store.store import Store, open_store

PAPER_SPANS = Span.parse("2008-01-01:2011-12-31"), Span.parse("2012-01-01:2012-12-31")


def files(folder: Path) -> dict[str, list[Path]]:
    """What to give each kind of `import`."""
    patterns = {"stocks": ["stocks*"], "prices": ["prices*", "indices*"], "news": ["news*"]}
    return {
        kind: sorted(path for glob in globs for path in folder.glob(glob)) for kind, globs in patterns.items()
    }


@contextmanager
def stored(data: Path | None) -> Iterator[Store]:
    """A database with the folder imported. It is kept in the cache folder for the next benchmark."""
    cache = Settings().cache_dir / "benchmarks"
    cache.mkdir(parents=True, exist_ok=True)
    if data is None:
        data = cache / "synthetic"
        if not (data / "planted.npz").exists():
            write_market(data, stocks=553, days=1400, terms=1000, articles_per_day=300)
    listing = [(path.resolve(), path.stat().st_mtime) for paths in files(data).values() for path in paths]
    database = cache / f"{hashlib.sha256(repr(listing).encode()).hexdigest()[:16]}.db"
    url, complete = f"sqlite:///{database}", database.with_suffix(".complete")
    if not complete.exists():
        for kind, paths in files(data).items():
            command = [sys.executable, "-m", "newsfactor", "import", kind, *paths]
            subprocess.run(
                command, check=True, stdout=sys.stderr, env=os.environ | {"NEWSFACTOR_DATABASE_URL": url}
            )
        complete.touch()
    with open_store(url) as store:
        yield store


def study(data: Path | None) -> tuple[Dataset, Plan]:
    """The paper's split if the data covers it, else the one that `train` would pick."""
    with stored(data) as store, store.reading() as db:
        train, validation = choose_spans(db, None, None)
        if train.first <= PAPER_SPANS[0].first and validation.last >= PAPER_SPANS[1].last:
            train, validation = PAPER_SPANS
        dataset = load_dataset(db, train.first, validation.last, Settings().cache_dir)
    return dataset, Plan(train=train, validation=validation)
