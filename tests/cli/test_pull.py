import os
import re
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta

import pytest

from tests.processes import eventually
from tests.stand_ins.vendors import KEYS, Answer
from tests.wire import failing, on_sqlite, stories, titles


@pytest.fixture
def wire(wire, monkeypatch):
    """On the real clock, as commands are."""
    wire.clock = lambda: datetime.now(UTC)
    wire.stories = stories(12, datetime.now(UTC).replace(microsecond=0) - timedelta(hours=1))
    monkeypatch.setenv("NEWSFACTOR_SOURCES", f'[{{"kind": "alpaca", "url": "{wire.url}"}}]')
    return wire


@on_sqlite
def test_a_killed_pull_goes_on_and_no_key_is_stored(wire, store, cli, tmp_path):
    wire.page_size, released = 4, threading.Event()
    wire.fault = failing(lambda answer: released.wait() and None, after=2)
    with subprocess.Popen([sys.executable, "-m", "newsfactor", "pull", "news"], env=os.environ) as process:
        try:
            eventually(lambda: len(wire.requests) == 3)
        finally:
            process.kill()
            released.set()
    assert len(titles(store)) == 8
    assert ": 4 added" in cli("pull", "news").out
    assert wire.requests[3].query == wire.requests[2].query and len(titles(store)) == 12
    files = b"".join(path.read_bytes() for path in tmp_path.glob("newsfactor.db*"))
    assert b"Acme wins" in files and not any(key.encode() in files for key in KEYS.values())


@on_sqlite
def test_one_source_that_fails_does_not_stop_the_others(wire, store, cli, monkeypatch):
    sources = f'[{{"kind": "alpaca", "url": "{wire.url}"}}, "{wire.url}/feed.xml"]'
    monkeypatch.setenv("NEWSFACTOR_SOURCES", sources)
    monkeypatch.setenv("APCA_API_SECRET_KEY", "mistyped")
    outcome = cli("pull", check=False)
    assert outcome.status == 1 and outcome.err.count("the key was refused") == 1
    assert "12 added" in outcome.out and len(wire.requests) == 2


def test_the_time_on_massives_free_plan_is_told_before_anything_is_pulled(wire, cli, monkeypatch):
    sources = f'["{wire.url}/feed.xml", {{"kind": "massive", "url": "{wire.url}"}}]'
    monkeypatch.setenv("NEWSFACTOR_SOURCES", sources)
    wire.fault = lambda request, _: None if request.path == "/feed.xml" else Answer(401)
    first_line = cli("pull", check=False).out.splitlines()[0]
    assert re.match(
        r"massive: about \d{3} requests, which take [56]\d minutes at the free plan's 5 a", first_line
    )
    assert (
        "requests" not in cli("pull", "prices", "--from", "2024-09-03", "--to", "2024-09-04", check=False).out
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--from", "yesterday"], "--from must be written like"),
        (["--from", "2024-03-08", "--to", "2024-03-01"], "is after --to"),
        (["news", "--from", "2999-01-01"], "--from 2999-01-01 is in the future"),
        (["news", "--from", "1901-01-01"], "outside the trading calendar"),
    ],
)
def test_bad_dates(wire, cli, arguments, cause):
    outcome = cli("pull", *arguments, check=False)
    assert outcome.status == 1 and cause in outcome.err and not wire.requests


def test_keys_alone_configure_nothing(wire, cli, monkeypatch):
    monkeypatch.delenv("NEWSFACTOR_SOURCES")
    assert "`newsfactor init`" in cli("pull", check=False).err
