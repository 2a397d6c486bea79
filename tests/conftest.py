import fcntl
import gc
import os
import shutil
import subprocess
import sys
import uuid
from copy import deepcopy
from functools import cache
from typing import NamedTuple

import pytest
import sqlalchemy
import typer
from fastapi import FastAPI
from hypothesis import settings

from newsfactor.cli.main import main
from newsfactor.model.file import load_model, save_model
from newsfactor.store.store import open_store
from newsfactor.synthetic import write_market
from newsfactor.training import search
from newsfactor.training.run import train
from tests.importing import Importer
from tests.memory_source import PLAN, MemorySource, dataset_of
from tests.service import Clock
from tests.wire import vendor

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
# With every library loaded, looking for cycles as often as Python would slows every test.
gc.set_threshold(100_000)


def pytest_addoption(parser):
    parser.addoption(
        "--extra", action="store_true", help="add the tests that are marked `extra` or use `browser`"
    )


def pytest_collection_modifyitems(config, items):
    """Leaves out the tests that were not asked for, or have no server. Skipped, they would fill the summary."""

    def is_left_out(item):
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        is_extra = item.get_closest_marker("extra") or "browser" in item.fixturenames
        needs_postgresql = parameters.get("database_url") == "postgresql"
        return (is_extra and not config.getoption("--extra")) or (
            needs_postgresql and "TEST_POSTGRES_URL" not in os.environ
        )

    config.hook.pytest_deselected(items=list(filter(is_left_out, items)))
    items[:] = [item for item in items if not is_left_out(item)]


def pytest_sessionfinish():
    # The last collections of garbage can take so long that xdist interrupts the worker, with a traceback.
    gc.freeze()


@pytest.fixture(autouse=True)
def isolated_settings(monkeypatch, tmp_path):
    """No test sees the developer's own database, keys, sources or cache."""
    for name in list(os.environ):
        if name.startswith(("NEWSFACTOR_", "APCA_", "MASSIVE_", "ALPHA_VANTAGE_")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("NEWSFACTOR_DATABASE_URL", f"sqlite:///{tmp_path}/newsfactor.db")
    monkeypatch.setenv("NEWSFACTOR_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NEWSFACTOR_CONFIG", os.devnull)


@pytest.fixture(scope="session", autouse=True)
def one_api_reference():
    """Every application has the same OpenAPI document, and building it is most of starting one."""
    documents, build = [], FastAPI.openapi

    def openapi(app):
        if not documents:
            documents.append(deepcopy(build(app)))
        app.openapi_schema = app.openapi_schema or deepcopy(documents[0])
        return app.openapi_schema

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(FastAPI, "openapi", openapi)
        yield


@pytest.fixture
def no_search(monkeypatch):
    """Trains with the usual hyperparameters, in half the time. Session fixtures are built before it."""
    monkeypatch.setattr(search, "CHOICES", {"memory": ()})


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, monkeypatch, isolated_settings):
    """An empty database of each kind, which commands use too."""
    if request.param == "sqlite":
        yield os.environ["NEWSFACTOR_DATABASE_URL"]
        return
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
def migrated(empty_database, tmp_path):
    """Spares the test's SQLite database the migrations, which take longer than most tests."""
    if not (tmp_path / "newsfactor.db").exists():
        shutil.copy(empty_database, tmp_path / "newsfactor.db")


@pytest.fixture
def stored_market(market_database, tmp_path):
    """The test's SQLite database holds the stocks, prices, indices and news of `market`."""
    shutil.copy(market_database, tmp_path / "newsfactor.db")


@pytest.fixture
def store(database_url, migrated):
    with open_store(database_url) as opened:
        yield opened


@pytest.fixture
def importer(cli, tmp_path, migrated):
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


_command_built_once = cache(typer.main.get_command)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs `newsfactor ARGUMENTS` in this process, and requires success unless `check=False`."""
    monkeypatch.setattr(typer.main, "get_command", _command_built_once)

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
def built_once(tmp_path_factory):
    """`built_once(name, build)` gives a path that `build(path)` has filled, once for all the workers of a run."""
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent

    def path_of(name, build):
        path, done = folder / name, folder / f"{name}.done"
        with (folder / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not done.exists():
                build(path)
                done.touch()
        return path

    return path_of


@pytest.fixture(scope="session")
def empty_database(built_once):
    return built_once("empty.db", lambda path: open_store(f"sqlite:///{path}").close())


@pytest.fixture(scope="session")
def market(built_once):
    """A folder of synthetic files to import."""
    return built_once("market", write_market)


@pytest.fixture(scope="session")
def market_database(built_once, market):
    def build(path):
        environment = os.environ | {"NEWSFACTOR_DATABASE_URL": f"sqlite:///{path}"}
        for kind, *names in (["stocks", "stocks"], ["prices", "prices", "indices"], ["news", "news"]):
            command = [sys.executable, "-m", "newsfactor", "import", kind, *(f"{name}.csv" for name in names)]
            subprocess.run(command, cwd=market, env=environment, check=True, capture_output=True)

    return built_once("market.db", build)


@pytest.fixture(scope="session")
def model_file(built_once, dataset):
    """The default preset, trained on `market` to the middle of 2024."""
    return built_once("synthetic.npz", lambda path: save_model(train(dataset, PLAN), path))


@pytest.fixture(scope="session")
def paper_model_file(built_once, dataset):
    plan = PLAN.model_copy(update={"preset": "paper"})
    return built_once("paper.npz", lambda path: save_model(train(dataset, plan), path))


@pytest.fixture(scope="session")
def source(market):
    return MemorySource.from_folder(market)


@pytest.fixture(scope="session")
def dataset(source):
    return dataset_of(source)


@pytest.fixture(scope="session", params=["default", "paper"])
def trained(request, model_file, paper_model_file):
    return load_model(model_file if request.param == "default" else paper_model_file)
