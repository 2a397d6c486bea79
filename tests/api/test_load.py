"""The morning's post gets through, whatever else is waiting."""

import asyncio
import json
import os
import resource
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from newsfactor.api.jobs import Turns
from newsfactor.api.open_files import fit_to_open_files
from newsfactor.api.routes import polling
from newsfactor.settings import Settings
from tests.processes import Server, eventually
from tests.service import LATEST, MONDAY, post


def test_a_post_goes_ahead_of_150_explanations(api, monkeypatch):
    post(api, MONDAY, ["Oil rises"])
    turns, release = api.app.state.service.jobs.turns, threading.Event()

    def newest_revision(context, *_):
        release.wait()
        with context.store.reading() as db:
            return json.dumps({"revision": db.forecasts.find(MONDAY).revision}).encode()

    monkeypatch.setattr(polling, "_explain", newest_revision)
    with ThreadPoolExecutor(151) as pool:
        try:
            reads = [pool.submit(api.get, f"/v1/predictions/{MONDAY}/SYN01") for _ in range(150)]
            eventually(lambda: sum(each.done() for each in reads) == 50)
            morning = pool.submit(post, api, MONDAY, ["Oil falls"])
            eventually(lambda: turns.writes or morning.done())
        finally:
            release.set()
    assert morning.result()["revision"] == 2
    answers = [each.result() for each in reads]
    assert sum(answer.status_code == 429 for answer in answers) == 50
    # Only the read that was under way came before the post.
    assert sorted(answer.json()["revision"] for answer in answers if answer.is_success) == [1] + [2] * 99


def test_a_request_that_is_cancelled_in_the_queue_holds_nobody_up():
    async def served():
        turns, order = Turns(5), []

        async def request(name):
            async with turns.take(writes=True):
                order.append(name)

        async with turns.take(writes=False):
            queued = [asyncio.create_task(request(name)) for name in "abcd"]
            await asyncio.sleep(0)
            queued[1].cancel()
        # This one has been called, but has not begun.
        queued[0].cancel()
        await asyncio.wait(queued, timeout=60)
        return order

    assert asyncio.run(served()) == ["c", "d"]


@pytest.mark.parametrize(
    ("hard", "most", "raised", "waiting"),
    [(4096, 4096, 4096, 500), (256, 256, 256, 96), (resource.RLIM_INFINITY, 10_240, 10_240, 500)],
)
def test_limit_on_open_files_is_raised_as_far_as_allowed(monkeypatch, caplog, hard, most, raised, waiting):
    limits = [(256, hard)]

    def set_limit(_, wanted):
        if wanted[0] > most:
            raise ValueError("not allowed")
        limits.append(wanted)

    monkeypatch.setattr(resource, "getrlimit", lambda _: limits[-1])
    monkeypatch.setattr(resource, "setrlimit", set_limit)
    assert fit_to_open_files(Settings()).max_waiting_clients == waiting
    assert limits[-1] == (raised, hard) and ("may open only 256 files" in caplog.text) == (waiting < 500)


def test_300_long_polls_leave_room_for_the_post_under_a_hard_limit_of_256_files(model, tmp_path):
    (tmp_path / "limited.py").write_text(
        "import resource, runpy\n"
        "resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))\n"
        "if __name__ == '__main__':\n"
        "    runpy.run_module('newsfactor', run_name='__main__')\n"
    )
    search_path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    with Server(tmp_path / "log", "limited", "serve", PYTHONPATH=search_path) as server, ExitStack() as stack:
        address, process = ("127.0.0.1", server.client.base_url.port), psutil.Process(server.process.pid)
        # All connect before any asks, so that none can be turned away in time to make room.
        polls = [stack.enter_context(socket.create_connection(address, 120)) for _ in range(300)]
        eventually(lambda: process.num_fds() > 200)
        for poll in polls:
            poll.sendall(f"GET {LATEST}?wait=300&tickers=SYN01 HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        assert post(server.client, MONDAY, ["Oil rises"])["revision"] == 1
        statuses = [poll.recv(12)[-3:] for poll in polls]
    assert statuses.count(b"200") >= 96 and set(statuses) == {b"200", b"429"}
    assert "may open only 256 files" in server.log.read_text()


def test_a_large_body_is_closed_before_it_is_read_and_then_removed(api, monkeypatch):
    """Windows refuses to open a temporary file by name while it is open."""
    read, read_bytes = {}, Path.read_bytes

    def watched(path):
        read[path] = str(path) in {file.path for file in psutil.Process().open_files()}
        return read_bytes(path)

    monkeypatch.setattr(Path, "read_bytes", watched)
    body = b'["Oil rises",' + b" " * 2**21 + b'"Oil falls"]'
    assert api.post("/v1/articles", content=body).json()["added"] == 2
    ((spool, was_open),) = [each for each in read.items() if each[0].name.startswith("newsfactor-body-")]
    assert not was_open and not spool.exists()
