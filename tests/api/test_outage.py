"""PostgreSQL stopped and started under load. The test runs a server of its own."""

import os
import shutil
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from newsfactor.store.store import open_store
from tests.processes import eventually, newsfactor_server
from tests.service import LATEST, MONDAY, activated, post, problem


class Postgres:
    def __init__(self, pg_ctl, folder):
        self._pg_ctl, self._folder = pg_ctl, folder
        # It refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(folder, self._user)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        self.url = f"postgres://postgres@127.0.0.1:{self._port}/postgres"
        self._control("initdb", "-o", "--auth=trust --username=postgres --encoding=UTF8 --no-sync")

    def start(self):
        options = f"-h 127.0.0.1 -p {self._port} -k {self._folder}"
        self._control("start", "-l", f"{self._folder}/log", "-o", options)

    def stop(self, mode, check=True):
        self._control("stop", "-m", mode, check=check)

    def _control(self, *arguments, check=True):
        command = [self._pg_ctl, "-D", f"{self._folder}/data", "-t", "180", *arguments]
        subprocess.run(command, user=self._user, cwd=self._folder, check=check, stdout=subprocess.DEVNULL)


@pytest.fixture
def postgres():
    pg_ctl = shutil.which("pg_ctl") or max(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None)
    if not pg_ctl or "TEST_POSTGRES_URL" not in os.environ:
        pytest.skip("needs TEST_POSTGRES_URL and PostgreSQL's server programs")
    with TemporaryDirectory() as folder:
        postgres = Postgres(pg_ctl, folder)
        try:
            postgres.start()
            yield postgres
        finally:
            postgres.stop("immediate", check=False)


@pytest.mark.extra
def test_service_says_503_and_recovers_by_itself(postgres, model_file, tmp_path):
    activated(postgres.url, model_file)
    done, numbers, acknowledged = threading.Event(), count(), []

    def accepted(answer):
        if answer.status_code != 200:
            assert problem(answer, 503) and answer.headers["retry-after"]
        return answer.status_code == 200

    def keep_polling():
        while not done.wait(0.01):
            accepted(server.client.get(LATEST))

    def keep_posting():
        while not done.wait(0.01):
            text = f"story {next(numbers)}"
            if accepted(
                server.client.post("/v1/predictions", json={"date": str(MONDAY), "articles": [text]})
            ):
                acknowledged.append(text)

    def await_posts():
        wanted = len(acknowledged) + 3
        eventually(lambda: len(acknowledged) >= wanted)

    with newsfactor_server(tmp_path / "log", postgres.url) as server, ThreadPoolExecutor(5) as pool:
        get = server.client.get
        post(server.client, MONDAY, ["first"])
        load = [pool.submit(work) for work in (keep_polling, keep_posting) * 2]
        try:
            # The second way is a crash: no checkpoint, and recovery at the next start.
            for mode in ("fast", "immediate"):
                waiting = pool.submit(get, f"{LATEST}?revision=99999&wait=100")
                await_posts()
                postgres.stop(mode)
                assert not accepted(waiting.result())
                eventually(lambda: not accepted(get(LATEST)))
                assert not accepted(get("/health/ready"))
                assert not accepted(server.client.post("/v1/articles", json=["refused"]))
                assert accepted(get("/health/live")) and "newsfactor_ready 0.0" in get("/metrics").text
                postgres.start()
                eventually(lambda: accepted(get("/health/ready")))
            await_posts()
        finally:
            done.set()
        for each in load:
            each.result()
        used = get(LATEST).json()["articles"]["used"]
    with open_store(postgres.url) as store, store.reading() as db:
        stored = {article.title or article.text for article in db.news.each()}
    assert stored >= set(acknowledged) and "refused" not in stored and used == len(stored)
