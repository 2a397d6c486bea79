"""A database of schema 0001, on each engine."""

import gzip
import json
import os
import sqlite3
import zlib
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from newsfactor.shipped import MIGRATIONS
from newsfactor.store import engines, schema
from newsfactor.store.store import open_store

RELEASED = Path(__file__).parents[1] / "released" / "schema-0001.sqlite.gz"
DAY = date(2024, 12, 31)
KINDS = ("stocks", "prices", "news", "quotes", "earnings")


def upgrade(connection, revision):
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS))
    command.upgrade(config, revision)


def forbid_writing(patch, path):
    """Permissions do not bind root, who may be running this."""
    access = os.access
    patch.setattr(os, "access", lambda file, mode: file != path and access(file, mode))


@pytest.fixture
def schema_0001(database_url, tmp_path):
    """The released database's rows in schema 0001, and its file."""
    path = tmp_path / "released.db"
    path.write_bytes(gzip.decompress(RELEASED.read_bytes()))
    source, target = (
        engines.make_engine(engines.parse_url(url), 5) for url in (f"sqlite:///{path}", database_url)
    )
    with source.connect() as old, target.begin() as new:
        upgrade(new, "0001")
        tables = sa.MetaData()
        tables.reflect(old)
        for table in tables.sorted_tables:
            if table.name != "alembic_version" and (rows := old.execute(table.select()).mappings().all()):
                new.execute(table.insert(), rows)
    source.dispose()
    target.dispose()
    return path


def test_everything_survives_the_upgrade(schema_0001, database_url):
    with closing(sqlite3.connect(schema_0001)) as old:
        titles = sorted(
            title for (title,) in old.execute("SELECT title FROM articles WHERE hidden_by IS NULL")
        )
        closes = sorted(close for (close,) in old.execute("SELECT close FROM prices"))
        (content,) = old.execute("SELECT content FROM forecasts ORDER BY id DESC").fetchone()
    with open_store(database_url) as store, store.writing() as db:
        articles, forecast = list(db.news.each()), db.forecasts.find(DAY)
        assert sorted(article.title for article in articles) == titles
        assert sorted(price.close for price in db.bars.each()) == closes
        assert [stock.spans for stock in db.stocks()] == [()] * 6
        assert forecast.content == json.loads(zlib.decompress(content))

        # Importing the old news again adds its tags, and nothing else.
        _, state = db.forecasts.inputs(forecast)
        explained, stamps = db.news.as_of(state), db.news_stamps(date.min, date.max)
        assert db.news.add(articles) == 0 and db.news_stamps(date.min, date.max) == stamps
        tagged = [article._replace(tickers=("ACME",)) for article in articles]
        assert db.news.add(tagged) == 0
        assert set(db.news.each()) == set(tagged)
        assert len(explained) and db.as_of(forecast).news.as_of(state).equals(explained)


@pytest.mark.parametrize("revision", ["0001", "0002", "head"])
def test_a_database_that_may_only_be_read_is_exported_as_it_is(
    schema_0001, database_url, cli, monkeypatch, revision
):
    engine = engines.make_engine(engines.parse_url(database_url), 5)
    with engine.begin() as connection:
        upgrade(connection, revision)
    engine.dispose()
    with monkeypatch.context() as patch:
        if database_url.startswith("sqlite"):
            forbid_writing(patch, Path(database_url.removeprefix("sqlite:///")))
        else:
            patch.setenv(
                "NEWSFACTOR_DATABASE_URL", f"{database_url}?options=-c%20default_transaction_read_only%3Don"
            )
        exports = [cli("export", kind).out for kind in KINDS]
        removal = cli("remove", "prices", "--from", "2024-12-02").out
        serve = json.loads(cli("status", "--format", "json").out)["serve"]
        assert not serve["ready"] and "read-only" in serve["detail"]
        assert "read-only" in cli("remove", "stocks", "--yes", check=False).err
    assert [len(text.splitlines()) - 1 for text in exports] == [6, 786, 2639, 0, 0]
    assert exports == [cli("export", kind).out for kind in KINDS]
    assert removal == cli("remove", "prices", "--from", "2024-12-02").out


def test_what_is_still_in_the_log_of_such_a_file_is_read_too(tmp_path, cli, monkeypatch):
    path = tmp_path / "newsfactor.db"
    path.write_bytes(gzip.decompress(RELEASED.read_bytes()))
    with closing(sqlite3.connect(path, isolation_level=None)) as writer:
        writer.execute("PRAGMA journal_mode = WAL")
        writer.execute("INSERT INTO stocks VALUES ('LATE', 'Latecomer', '', '[]')")
        forbid_writing(monkeypatch, path)
        assert "Latecomer" in cli("export", "stocks").out
        assert writer.execute("SELECT version_num FROM alembic_version").fetchall() == [("0001",)]


def test_a_rescaling_under_schema_0002_follows_a_rename_and_is_undone_by_a_removal(database_url):
    days = [date(2024, 12, day) for day in (17, 18, 19)]
    engine = engines.make_engine(engines.parse_url(database_url), 5)
    with engine.begin() as old:
        upgrade(old, "0002")
        bars = sa.Table("prices", sa.MetaData(), autoload_with=old)
        old.execute(bars.insert(), [{"day": day, "ticker": "ACME", "close": 50} for day in days])
        old.execute(schema.rescalings.insert().values(ticker="ACME", day=days[1], factor=0.5))
    engine.dispose()
    with open_store(database_url) as store, store.writing() as db:

        def state():
            closes = [price.close for price in db.bars.each()]
            return closes, db.connection.execute(schema.rescalings.select()).all()

        db.bars.move("ACME", "APEX", date.max)
        assert state() == ([50, 50, 50], [("APEX", days[1], 0.5)])
        db.bars.delete(["APEX"], days[1], days[1])
        assert state() == ([50, 50], [("APEX", days[2], 0.5)])
        db.bars.delete(["APEX"], days[2], days[2])
        assert state() == ([100], [])
