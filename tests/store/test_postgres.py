"""PostgreSQL as it is deployed: behind a pooler, through a failover, and set up wrongly."""

import os
import uuid
from contextlib import ExitStack

import psycopg
import pytest
from sqlalchemy import make_url

from newsfactor.errors import UnavailableError
from newsfactor.market.records import Stock
from newsfactor.store.store import open_store
from tests.importing import Importer
from tests.pooler import pooled
from tests.processes import eventually
from tests.service import LATEST, MONDAY, Clock, activated, post, problem, serving

pytestmark = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)


def as_admin(statement):
    with psycopg.connect(os.environ["TEST_POSTGRES_URL"], autocommit=True) as connection:
        connection.execute(statement)


def changed(url, **parts):
    return make_url(url).set(**parts).render_as_string(hide_password=False)


def refusal(cli, monkeypatch, url):
    monkeypatch.setenv("NEWSFACTOR_DATABASE_URL", url)
    outcome = cli("status", check=False)
    assert outcome.status and outcome.err.startswith("error: ") and "\n" not in outcome.err
    return outcome.err


@pytest.fixture
def pooled_url(database_url):
    with pooled(database_url) as url:
        yield url


@pytest.mark.extra
def test_commands_and_the_service_work_behind_transaction_pooling(
    pooled_url, cli, tmp_path, monkeypatch, model_file
):
    monkeypatch.setenv("NEWSFACTOR_DATABASE_URL", pooled_url)
    importer = Importer(cli, tmp_path)
    for ticker in ("A", "B"):
        # Enough sessions that the driver would prepare the statements that it runs for each.
        days = [f"2024-03-{day}" for day in (11, 12, 13, 14, 15, 18, 19, 20)]
        importer.run("news", "published,title\n" + "".join(f"{day}T07:00,{ticker} rises\n" for day in days))
        importer.run("prices", "date,ticker,close\n" + "".join(f"{day},{ticker},5\n" for day in days))
    cli("rename", "A", "C")
    assert len(importer.exported("news")) == len(importer.exported("prices")) == 16
    activated(pooled_url, model_file)
    with serving(Clock()) as api:
        assert [post(api, MONDAY, [f"Story {number}"])["revision"] for number in range(7)] == list(
            range(1, 8)
        )
        assert api.get("/health/ready").status_code == 200


def set_read_only(url, setting):
    name = make_url(url).database
    as_admin(f"ALTER DATABASE {name} SET default_transaction_read_only = {setting}")
    if setting == "on":
        as_admin(f"SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = '{name}'")


def test_sessions_from_a_read_only_spell_do_not_outlast_it(store, database_url):
    set_read_only(database_url, "on")
    with pytest.raises(UnavailableError, match="read-only"):
        store.check_writable()
    with ExitStack() as views:
        assert [views.enter_context(store.reading()).stocks() for _ in range(3)] == [[]] * 3
    set_read_only(database_url, "off")
    with store.writing() as db:
        db.put_stocks([Stock("A")])
    store.check_writable()


def test_posts_get_503_while_the_server_is_read_only(database_url, model_file):
    activated(database_url, model_file)
    with serving(Clock()) as api:
        post(api, MONDAY, ["Before"])
        set_read_only(database_url, "on")
        refused = api.post("/v1/predictions", json={"date": str(MONDAY), "articles": ["During"]})
        assert problem(refused, 503) and refused.headers["retry-after"]
        eventually(lambda: api.get(LATEST).status_code == 200)
        set_read_only(database_url, "off")
        assert post(api, MONDAY, ["After"])["articles"]["used"] == 2


def test_a_user_who_may_not_create_tables_is_told_the_cure(database_url, cli, monkeypatch):
    role = f"user_{uuid.uuid4().hex}"
    with psycopg.connect(database_url) as connection:
        connection.execute("REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    as_admin(f"CREATE ROLE {role} LOGIN PASSWORD 'secret'")
    try:
        url = changed(database_url, username=role, password="secret")
        assert "CREATE ON SCHEMA public" in refusal(cli, monkeypatch, url)
    finally:
        as_admin(f"DROP ROLE {role}")


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_a_database_that_cannot_hold_all_text_is_refused(database_url, cli, monkeypatch, encoding):
    name = f"test_{uuid.uuid4().hex}"
    as_admin(f"CREATE DATABASE {name} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
    url, stock = changed(database_url, database=name), Stock("A", "石油", "", ("Société",))
    try:
        if encoding == "LATIN1":
            assert "ENCODING 'UTF8'" in refusal(cli, monkeypatch, url)
        else:
            with open_store(url) as store, store.writing() as db:
                db.put_stocks([stock])
                assert db.stocks() == [stock]
    finally:
        as_admin(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.mark.parametrize(
    ("query", "named"),
    [("schema=public", "unknown option schema"), ("connect_timeout=soon", "connect_timeout")],
)
def test_a_bad_option_in_the_url_is_named(database_url, cli, monkeypatch, query, named):
    assert named in refusal(cli, monkeypatch, f"{database_url}?{query}")


@pytest.mark.parametrize("password", ["top@secret", "top@secret/x", "top@secret?x", "@top@secret:1"])
def test_no_part_of_a_password_with_an_at_sign_is_printed(database_url, cli, monkeypatch, password):
    server = make_url(database_url)
    message = refusal(
        cli, monkeypatch, f"postgresql://me:{password}@{server.host}:{server.port}/{server.database}"
    )
    assert "%40" in message and "top" not in message and "secret" not in message
