"""While posts cannot be stored, they get 503 and the service says that it is not ready. Polls go on."""

import os
import resource

import psutil
import pytest
import sqlalchemy

from newsfactor.settings import Settings
from newsfactor.store.store import open_store
from tests.processes import eventually, newsfactor_server
from tests.service import LATEST, MONDAY, post, problem

REFUSED = {"date": str(MONDAY), "articles": ["Refused"]}


def assert_refuses_posts(client):
    assert problem(client.get("/health/ready"), 503)
    for path in ("/v1/predictions", "/v1/articles"):
        answer = client.post(path, json=REFUSED)
        assert problem(answer, 503) and answer.headers["retry-after"]
    assert client.get(LATEST).json()["revision"] == 1


def assert_recovers(client):
    eventually(lambda: client.get("/health/ready").is_success)
    assert "newsfactor_ready 1.0" in client.get("/metrics").text
    eventually(lambda: client.post("/v1/articles", json=["Oil falls"]).is_success)
    forecast = post(client, MONDAY, ["Oil falls"])
    assert (forecast["revision"], forecast["articles"]["used"]) == (2, 2)


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_read_only_spell_as_in_a_failover(database_url, api):
    name = sqlalchemy.make_url(database_url).database
    server = sqlalchemy.make_url(os.environ["TEST_POSTGRES_URL"]).set(drivername="postgresql+psycopg")
    engine = sqlalchemy.create_engine(server, isolation_level="AUTOCOMMIT", poolclass=sqlalchemy.NullPool)
    post(api, MONDAY, ["Oil rises"])
    with engine.connect() as admin:
        admin.exec_driver_sql(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
        admin.exec_driver_sql(
            f"SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = '{name}'"
        )
        assert_refuses_posts(api)
        assert "newsfactor_ready 0.0" in api.get("/metrics").text
        # The sessions that began in the spell are left open, and stay read-only.
        admin.exec_driver_sql(f"ALTER DATABASE {name} RESET default_transaction_read_only")
    assert_recovers(api)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_full_disk(model, tmp_path):
    """A limit on the size of files stands in for it, since no test may fill a real one."""

    def limit_files_to(size):
        for process in (service := psutil.Process(server.process.pid), *service.children()):
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with newsfactor_server(tmp_path / "log", Settings().database_url) as server:
        post(server.client, MONDAY, ["Oil rises"])
        limit_files_to((tmp_path / "newsfactor.db-wal").stat().st_size)
        assert_refuses_posts(server.client)
        limit_files_to(resource.RLIM_INFINITY)
        assert_recovers(server.client)


def test_a_long_import_does_not_make_the_service_unready(database_url, api):
    with open_store(database_url) as store, store.writing():
        assert api.get("/health/ready").status_code == 200
