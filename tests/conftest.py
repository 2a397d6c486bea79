import gc
import os
import sys
import uuid
from typing import NamedTuple

import pytest
import sqlalchemy
from hypothesis import settings

from newsfactor.cli.main import main
from newsfactor.model.file import load_model, save_model
from newsfactor.store.store import open_store
from newsfactor.synthetic import write_market
from newsfactor.training.run import train
from tests.importing import Importer
from tests.memory_source import PLAN, MemorySource, dataset_of
from tests.service import Clock
from tests.wire import vendor

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
# With every library loaded, looking for cycles as often as Python would slows every test.
gc.set_threshold(100_000)


@pytest.fixture(autouse=True)
def isolated_settings(monkeypatch, tmp_path):
    """No test sees the developer's own database, keys, sources or cache."""
    for name in list(os.environ):
        if name.startswith(("NEWSFACTOR_", "APCA_", "MASSIVE_", "ALPHA_VANTAGE_")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("NEWSFACTOR_DATABASE_URL", f"sqlite:///{tmp_path}/newsfactor.db")
    monkeypatch.setenv("NEWSFACTOR_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NEWSFACTOR_CONFIG", os.devnull)


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, monkeypatch, isolated_settings):
    """An empty database of each kind, which commands use too."""
    if request.param == "sqlite":
        yield os.environ["NEWSFACTOR_DATABASE_URL"]
        return
    if "TEST_POSTGRES_URL" not in os.environ:
        pytest.skip("TEST_POSTGRES_URL names no PostgreSQL server")
    server = sqlalchemy.make_url(os.environ["TEST_POSTGRES_URL"])
    engine = sqlalchemy.create_engine(
        server.set(drivername="postgresql+psycopg"),
        isolation_level="AUTOCOMMIT",
        poolclass=sqlalchemy.NullPool,
    )
    name = f"test_{uuid.uuid4().hex}"
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    url = server.set(database=name).render_as_string(hide_password=False)
    monkeypatch.setenv("NEWSFACTOR_DATABASE_URL", url)
    yield url
    with engine.connect() as connection:
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def store(database_url):
    with open_store(database_url) as opened:
        yield opened


@pytest.fixture
def importer(cli, tmp_path):
    return Importer(cli, tmp_path / "files")


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def wire(monkeypatch, clock, isolated_settings):
    with vendor(monkeypatch, clock) as stand_in:
        yield stand_in


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs `newsfactor ARGUMENTS` in this process, and requires success unless `check=False`."""

    def run(*arguments, check=True):
        monkeypatch.setattr(sys, "argv", ["newsfactor", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        code = stop.value.code
        outcome = Outcome(1, out, err + code) if isinstance(code, str) else Outcome(code or 0, out, err)
        assert not check or outcome.status == 0, outcome.err
        return outcome

    return run


@pytest.fixture(scope="session")
def market(tmp_path_factory):
    """A folder of synthetic files to import."""
    folder = tmp_path_factory.mktemp("market")
    write_market(folder)
    return folder


@pytest.fixture(scope="session")
def model_file(market, tmp_path_factory):
    """The default preset, trained on `market` to the middle of 2024."""
    path = tmp_path_factory.mktemp("model") / "synthetic.npz"
    save_model(train(dataset_of(MemorySource.from_folder(market)), PLAN), path)
    return path


@pytest.fixture(scope="session")
def source(market):
    return MemorySource.from_folder(market)


@pytest.fixture(scope="session")
def dataset(source):
    return dataset_of(source)


@pytest.fixture(scope="session", params=["default", "paper"])
def trained(request, dataset, model_file):
    if request.param == "default":
        return load_model(model_file)
    return train(dataset, PLAN.model_copy(update={"preset": "paper"}))
