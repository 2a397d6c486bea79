"""A stand-in vendor with a few invented stories and prices, and pulls from it on a clock that tests set."""

from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path

import pytest

from newsfactor.market.calendar import trading_calendar
from newsfactor.operations.pulls.pull import pull
from newsfactor.operations.pulls.task import PullTask
from newsfactor.settings import SourceConfig
from newsfactor.vendors import connection
from newsfactor.vendors.catalogue import open_vendors
from tests.service import MONDAY, at
from tests.stand_ins.vendors import KEYS, StandIn, Story, Version, listening

# For a test whose subject is the vendor, and not the SQL.
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@contextmanager
def vendor(monkeypatch, clock):
    """With its keys in the environment, and no pause between tries."""
    for name, key in KEYS.items():
        monkeypatch.setenv(name, key)
    monkeypatch.setattr(connection, "_FAULT_BACKOFF", (0, 0))
    monkeypatch.setattr(connection, "_RATE_LIMIT_BACKOFF", (0, 0))
    # The stand-in speaks plain HTTP, and each client would take longer to load certificates than to pull.
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    monkeypatch.setenv("SSL_CERT_DIR", str(Path(__file__).parent))
    with listening(StandIn(clock)) as stand_in:
        yield stand_in


def stories(count, start=None, first_id=0):
    """A minute apart."""
    start = start or at(MONDAY, 4)
    return [
        Story(
            number, [Version(start + timedelta(minutes=offset), f"Acme wins order number {number}")], ["ACME"]
        )
        for offset, number in enumerate(range(first_id, first_id + count))
    ]


def steady_bars(first=date(2024, 6, 3), last=date(2024, 10, 31), level=100.0):
    """Each close is 0.1% above the one before."""
    closes = {day: level * 1.001**number for number, day in enumerate(trading_calendar().days(first, last))}
    return {day: (close * 0.9995, close) for day, close in closes.items()}


def pulled(store, stand_in, kind, subject="news", first=None, last=None, **settings):
    """Gives the summary."""
    url = {"feed": f"{stand_in.url}/feed.xml", "yfinance": None}.get(kind, stand_in.url)
    source = SourceConfig(**{"kind": kind, "name": kind, "url": url} | settings)
    task = PullTask(store, source, subject, first, last, stand_in.clock)
    with open_vendors([source]) as vendors:
        pull(task, vendors[kind])
    return task.summary


def titles(store):
    with store.reading() as db:
        return [article.title for article in db.news.each()]


def failing(*answers, after=0):
    """A fault that lets `after` requests through, and then gives each of these answers once."""
    queue = [None] * after + list(answers)

    def fault(request, answer):
        wrong = queue.pop(0) if queue else None
        return wrong(answer) if callable(wrong) else wrong

    return fault
