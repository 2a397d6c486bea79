"""`status` and `predict` on a full database, against `models list`, which does little but start and connect."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.commands import cost
from benchmarks.measure import Row, in_turns, time_ratio
from reproduce.datasets import imported, stored


def run(data: Path | None) -> Iterator[Row]:
    url = imported(data)
    with stored(data) as store, store.reading() as db:
        day = min(db.news_span()[1], db.price_span()[1])

    def with_empty_cache(*arguments: object) -> None:
        with TemporaryDirectory() as cache:
            cost(Path(cache), *arguments, url=url)

    with TemporaryDirectory() as cache:
        repeated, works = partial(cost, Path(cache), url=url), {}
        for name, arguments in (
            ("`status`", ["status"]),
            ("`predict` for one day", ["predict", "--date", day]),
        ):
            repeated(*arguments)
            works[f"{name}, with an empty cache"] = partial(with_empty_cache, *arguments)
            works[f"{name}, repeated"] = partial(repeated, *arguments)
        baseline, *times = in_turns(partial(repeated, "models", "list"), *works.values(), repeats=3)
    for work, seconds in zip(works, times, strict=True):
        yield time_ratio(f"{work}, against `models list`", seconds, baseline)
