import os
import subprocess
import sys
from pathlib import Path

import pytest
from sqlalchemy import func, select

from newsfactor.store import schema
from newsfactor.store.store import open_store
from tests.processes import eventually

ROWS = 100_000
# SQLite writes nothing to disk until its page cache is full, so the import must be well over that size.
PADDING = "x" * 700


def bytes_written(url):
    """Committed or not."""
    if url.startswith("sqlite"):
        log = Path(url.removeprefix("sqlite:///") + "-wal")
        return log.stat().st_size if log.exists() else 0
    with open_store(url) as store, store.reading() as db:
        return db.connection.scalar(select(func.pg_relation_size("articles")))


def counts(url):
    with open_store(url) as store, store.writing() as db:
        rows = db.connection.scalar(select(func.count()).select_from(schema.articles))
        return rows, sum(db.news.counts().values())


@pytest.mark.extra
def test_killed_import_stores_nothing_and_can_be_repeated(database_url, tmp_path, cli):
    small, large = tmp_path / "small.csv", tmp_path / "large.csv"
    lines = [
        f"2024-03-{4 + 5 * number // ROWS:02}T07:00:00-05:00,Story {number} {PADDING}\n"
        for number in range(ROWS)
    ]
    small.write_text("published,title\n" + "".join(lines[:10]))
    large.write_text("published,title\n" + "".join(lines))
    cli("import", "news", small)
    for megabytes in (0.3, 1, 2):
        goal = bytes_written(database_url) + megabytes * 1e6
        command = [sys.executable, "-m", "newsfactor", "import", "news", large]
        with subprocess.Popen(command, env=os.environ, stderr=subprocess.DEVNULL) as process:
            try:
                eventually(lambda goal=goal: bytes_written(database_url) > goal or process.poll() is not None)
            finally:
                process.kill()
        assert counts(database_url) == (10, 10)
    cli("import", "news", large)
    assert counts(database_url) == (ROWS, ROWS)
