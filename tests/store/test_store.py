import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect, text

from newsfactor.errors import InputError, UnavailableError
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.records import CorporateAction, Price, PriceSeries, Stock
from newsfactor.news.article import Article
from newsfactor.operations.data.prices import store_prices
from newsfactor.operations.data.tasks import ImportTask
from newsfactor.readers.summary import Summary
from newsfactor.store import schema
from newsfactor.store.store import open_store
from tests.stored_prices import put_prices

MONDAY, TUESDAY, WEDNESDAY = (date(2024, 3, day) for day in (4, 5, 6))


def test_migrations_build_exactly_the_tables(store):
    with store.reading() as db:
        context = MigrationContext.configure(db.connection, opts={"compare_type": True})
        assert compare_metadata(context, schema.metadata) == []
        assert context.get_current_revision() == schema.SCHEMA_REVISION
        for name, table in schema.metadata.tables.items():
            key = inspect(db.connection).get_pk_constraint(name)["constrained_columns"]
            assert key == table.primary_key.columns.keys()


def test_empty_database_opened_four_times_at_once(database_url):
    start = threading.Barrier(4)

    def version(_):
        start.wait()
        with open_store(database_url) as store:
            return store.version()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(version, range(4))) == [(None, None, 0)] * 4


def test_newer_schema_is_refused(store, database_url):
    with store.writing() as db:
        db.connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match=r"schema 9999, which is newer.*upgrade newsfactor"):
        open_store(database_url)
    with pytest.raises(UnavailableError, match="schema 9999"), store.writing():
        pass
    with pytest.raises(UnavailableError, match="schema 9999"):
        store.version()


def test_tables_of_another_program_are_left_alone(store, database_url):
    with store.writing() as db:
        db.connection.execute(text("DROP TABLE alembic_version"))
    with pytest.raises(InputError, match="another program"):
        open_store(database_url)


@pytest.mark.parametrize(
    "url", ["mysql://me:secret@localhost/x", "secret", "sqlite://", "postgres://me:secret@x:y"]
)
def test_unusable_url_is_named_without_its_password(url):
    with pytest.raises(InputError, match="NEWSFACTOR_DATABASE_URL") as caught:
        open_store(url)
    assert "secret" not in str(caught.value)


def test_file_that_is_no_database(tmp_path):
    (tmp_path / "notes.db").write_text("not a database " * 100)
    with pytest.raises(UnavailableError, match=r"notes\.db cannot be used: file is not a database"):
        open_store(f"sqlite:///{tmp_path}/notes.db")


def test_failed_write_stores_nothing(store):
    with pytest.raises(KeyboardInterrupt), store.writing() as db:
        db.put_stocks([Stock("A")])
        put_prices(db, [Price(MONDAY, "A", 1.0, 2.0)])
        db.news.add([Article(MONDAY, None, "Oil rises")])
        raise KeyboardInterrupt
    with store.reading() as db:
        assert (db.stocks(), db.price_span(), db.news_span(), list(db.news.each())) == (
            [],
            None,
            None,
            [],
        )
        assert db.prices(MONDAY, TUESDAY).closes.shape == (2, 0)


def test_view_does_not_see_later_writes(store):
    with store.reading() as view:
        assert view.stocks() == []
        with store.writing() as db:
            db.put_stocks([Stock("A")])
        assert view.stocks() == []


def test_writer_that_waits_too_long_is_told_why(store, database_url):
    with store.writing(), open_store(database_url, lock_seconds=0.05) as other:
        with pytest.raises(UnavailableError, match="busy with another write"), other.writing():
            pass
        assert other.version() == (None, None, 0)


def test_concurrent_writers_add_each_article_once(store):
    start = threading.Barrier(4)

    def write(offset):
        start.wait()
        with store.writing() as db:
            return db.news.add([Article(MONDAY, None, f"story {offset + n}") for n in range(50)])

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(write, (0, 10, 20, 30))) == 80
    with store.reading() as db:
        assert db.news.counts() == {MONDAY: 80}


def test_stocks_are_replaced_by_ticker(store):
    quoted = Stock("NA", 'O\'Neil "%s" \\ Cie', "Énergie", ("O'Neil", "日本"))
    with store.writing() as db:
        db.put_stocks([Stock("NA", "old"), Stock("BRK-B")])
        db.put_stocks([Stock("NA", "older"), quoted, Stock("BRKA")])
    with store.reading() as db:
        assert db.stocks() == [Stock("BRK-B"), Stock("BRKA"), quoted]


def test_prices_are_replaced_and_read_back(store):
    with store.writing() as db:
        put_prices(db, [Price(WEDNESDAY, "A", 9.0, 9.0), Price(MONDAY, "^X", 0.1, 1 / 3)])
        stamp = db.price_stamp()
        put_prices(db, [Price(WEDNESDAY, "A", 7.0, 8.0), Price(MONDAY, "A", None, 2.0)])
        assert len({"", stamp, db.price_stamp()}) == 3
    with store.reading() as db:
        assert list(db.bars.each()) == [
            Price(MONDAY, "A", None, 2.0),
            Price(MONDAY, "^X", 0.1, 1 / 3),
            Price(WEDNESDAY, "A", 7.0, 8.0),
        ]
        assert db.price_span() == (MONDAY, WEDNESDAY)
        np.testing.assert_array_equal(db.prices(MONDAY, WEDNESDAY).closes["A"], [2.0, np.nan, 8.0])
        many = ["A", *(f"T{n}" for n in range(70_000))]
        assert db.bars.adjusted(many, MONDAY, TUESDAY)["close"].tolist() == [2.0]
        assert db.bars.adjusted([], MONDAY, TUESDAY).empty


def test_a_bar_of_a_day_that_has_not_closed_is_provisional_until_replaced(store):
    close = trading_calendar().close(TUESDAY)
    final, early = Price(MONDAY, "A", 1.0, 2.0), Price(TUESDAY, "A", 2.0, 3.0)
    bars = PriceSeries(
        "A", np.array([MONDAY, TUESDAY], "datetime64[D]"), np.array([1.0, 2.0]), np.array([2.0, 3.0])
    )
    with store.writing() as db:
        store_prices(ImportTask(db, Summary(), close - timedelta(minutes=1)), [bars])
        assert (list(db.bars.each()), db.bars.provisional()) == ([final], [early])
        assert db.prices(MONDAY, TUESDAY).close_to_close().isna().all(axis=None)
        store_prices(ImportTask(db, Summary(), close), [bars])
        assert (list(db.bars.each()), db.bars.provisional()) == ([final, early], [])


def test_spans_and_corporate_actions_are_read_back(store):
    stock = Stock("A", spans=((None, MONDAY), (WEDNESDAY, None)))
    actions = [CorporateAction("A", MONDAY, "dividend", 0.25), CorporateAction("A", MONDAY, "split", 2.0)]
    with store.writing() as db:
        db.put_stocks([stock])
        db.bars.put_actions([*actions, *actions, CorporateAction("A", WEDNESDAY, "split", 3.0)])
        assert (db.stocks(), db.corporate_actions(MONDAY, TUESDAY)) == ([stock], actions)


def test_trying_a_write_stores_nothing_and_does_not_wait_for_another(store):
    store.check_writable()
    with store.writing() as db:
        store.check_writable()
        assert db.connection.scalar(text("SELECT count(*) FROM stamps")) == 0


def test_trying_a_write_tells_a_full_disk_from_one_with_room_again(tmp_path):
    pytest.importorskip("resource")
    # In a process of its own, since the limit on the size of files binds a whole process.
    script = """
import resource, sys
from newsfactor.errors import UnavailableError
from newsfactor.store.store import open_store

store, limits = open_store(sys.argv[1]), resource.getrlimit(resource.RLIMIT_FSIZE)
for room in (limits[0], 200_000, limits[0]):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        store.check_writable()
        print("ready")
    except UnavailableError:
        print("full")
"""
    printed = subprocess.check_output([sys.executable, "-c", script, f"sqlite:///{tmp_path}/a.db"], text=True)
    assert printed.split() == ["ready", "full", "ready"]
