"""`status` and `predict` on a full database, against `models list`, which does little but start and connect."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.commands import cost
from benchmarks.data import imported, stored
from benchmarks.measure import Row, in_turns, time_ratio


def run(data: Path | None) -> Iterator[Row]:
    url = imported(data)
    with stored(data) as store, store.reading() as db:
        day = min(db.news_span()[1], db.price_span()[1])

    def first_status() -> None:
        with TemporaryDirectory() as empty_cache:
            cost(Path(empty_cache), "status", url=url)

    with TemporaryDirectory() as cache:
        command = partial(cost, Path(cache), url=url)
        command("status")
        works = {
            "`status`, with an empty cache": first_status,
            "`status`, repeated": partial(command, "status"),
            "`predict` for one day": partial(command, "predict", "--date", day),
        }
        baseline, *times = in_turns(partial(command, "models", "list"), *works.values())
    for work, seconds in zip(works, times, strict=True):
        yield time_ratio(f"{work}, against `models list`", seconds, baseline)
