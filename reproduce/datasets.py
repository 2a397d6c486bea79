"""The data that benchmarks run on: a folder of stocks, prices and news, or a synthetic market."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

from newsfactor.dataset.loading import Dataset, StoredData, load_dataset
from newsfactor.model.metadata import Plan, Span
from newsfactor.settings import Settings
from newsfactor.store.store import Store, open_store
from newsfactor.synthetic import write_market
from newsfactor.training.sample import choose_spans

PAPER_SPANS = Span.parse("2008-01-01:2011-12-31"), Span.parse("2012-01-01:2012-12-31")
CACHE = Settings().cache_dir / "benchmarks"


def folder_of(data: Path | None) -> Path:
    if data is None and not (CACHE / "synthetic" / "planted.npz").exists():
        write_market(CACHE / "synthetic", stocks=553, days=1400, terms=1000, articles_per_day=300)
    return data or CACHE / "synthetic"


def files(folder: Path) -> dict[str, list[Path]]:
    """What to give each kind of `import`."""
    patterns = {"stocks": ["stocks*"], "prices": ["prices*", "indices*"], "news": ["news*"]}
    return {
        kind: sorted(path for glob in globs for path in folder.glob(glob)) for kind, globs in patterns.items()
    }


def newsfactor(url: str, *arguments: object) -> str:
    """Runs a command on the database at `url`, and returns what it prints."""
    command = [sys.executable, "-m", "newsfactor", *map(str, arguments)]
    environment = os.environ | {"NEWSFACTOR_DATABASE_URL": url}
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, env=environment).stdout


def imported(data: Path | None, more_news: Path | None = None, *, news_alone: bool = False) -> str:
    """The URL of a database with the folder imported. It is kept in the cache folder for the next run.

    With `news_alone`, the folder's quotes and earnings dates are left out.
    """
    CACHE.mkdir(parents=True, exist_ok=True)
    imports = files(folder_of(data))
    for kind in () if news_alone else ("quotes", "earnings"):
        if found := sorted(folder_of(data).glob(f"{kind}*")):
            imports[kind] = found
    imports["news"] += files(more_news)["news"] if more_news else []
    listing = [(path.resolve(), path.stat().st_mtime) for paths in imports.values() for path in paths]
    database = CACHE / f"{hashlib.sha256(repr(listing).encode()).hexdigest()[:16]}.db"
    url, complete = f"sqlite:///{database}", database.with_suffix(".complete")
    if not complete.exists():
        for kind, paths in imports.items():
            newsfactor(url, "import", kind, *paths)
        complete.touch()
    return url


def stored(data: Path | None) -> Store:
    return open_store(imported(data))


def spans(source: StoredData) -> tuple[Span, Span]:
    """The paper's split if the data covers it, else the one that `train` would pick."""
    train, validation = choose_spans(source, None, None)
    covered = train.first <= PAPER_SPANS[0].first and validation.last >= PAPER_SPANS[1].last
    return PAPER_SPANS if covered else (train, validation)


def study(data: Path | None) -> tuple[Dataset, Plan]:
    with stored(data) as store, store.reading() as db:
        train, validation = spans(db)
        dataset = load_dataset(db, train.first, validation.last, Settings().cache_dir)
    return dataset, Plan(train=train, validation=validation)
