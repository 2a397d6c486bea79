"""Servers as real processes on loopback, for the benchmarks and for the tests."""

import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self, TypeVar

import httpx

Value = TypeVar("Value")


def eventually(condition: Callable[[], Value], seconds: float = 120) -> Value:
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"a condition did not come about within {seconds} s")
        time.sleep(0.02)
    return value


class Server:
    """`python -m ARGUMENTS --port 0`, in a process group of its own. It starts at once; entering waits for it."""

    def __init__(self, log: Path, *arguments: str, workers: int = 1, **environment: str) -> None:
        self.log, self._workers = log, workers
        with log.open("w") as file:
            self.process = subprocess.Popen(
                [
                    sys.executable,
                    "-m",
                    *arguments,
                    "--host",
                    "127.0.0.1",
                    "--port",
                    "0",
                    "--workers",
                    str(workers),
                ],
                # A killed server cannot remove its temporary files.
                env=os.environ | {"TMPDIR": str(log.parent)} | environment,
                stdout=file,
                stderr=file,
                start_new_session=True,
            )

    def __enter__(self) -> Self:
        try:
            self.url = eventually(self._address)
        except BaseException:
            self.kill()
            raise
        # No connection is kept, so that requests are spread over the workers.
        limits = httpx.Limits(max_keepalive_connections=0)
        self.client = httpx.Client(base_url=self.url, timeout=120, limits=limits, trust_env=False)
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        self.client.close()

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def _address(self) -> str:
        text = self.log.read_text()
        if self.process.poll() is not None:
            raise RuntimeError(f"the server ended:\n{text}")
        found = re.search(r"running on (http://127\.0\.0\.1:\d+)", text)
        return found[1] if found and text.count("startup complete") >= self._workers else ""


def newsfactor_server(log: Path, database_url: str, workers: int = 1, **environment: str) -> Server:
    return Server(
        log, "newsfactor", "serve", workers=workers, NEWSFACTOR_DATABASE_URL=database_url, **environment
    )
