"""`newsfactor serve` as real processes, on both databases."""

import json
import os
import signal
import socket
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from itertools import count

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from newsfactor.operations.models import registry
from newsfactor.settings import Settings
from newsfactor.store.store import open_store
from tests.processes import eventually, newsfactor_server
from tests.service import LATEST, MONDAY, at, post, problem, serving, write_is_under_way


def samples(server):
    families = text_string_to_metric_families(server.client.get("/metrics").text)
    return {
        (each.name, *sorted(each.labels.values())): each.value
        for family in families
        for each in family.samples
    }


def log_entries(server):
    return [json.loads(line) for line in server.log.read_text().splitlines()]


def held_poll(server, pool):
    """With room for one waiting client, a second one is refused as soon as the first is held."""

    def poll():
        headers = {"If-None-Match": server.client.get(LATEST).headers.get("etag", "")}
        while (answer := server.client.get(f"{LATEST}?wait=300", headers=headers)).status_code == 429:
            pass
        return answer

    held = pool.submit(poll)
    eventually(lambda: server.client.get(f"{LATEST}?revision=999&wait=0.2").status_code == 429)
    return held


@pytest.mark.extra
def test_four_workers_and_twenty_clients(database_url, tmp_path, clock, model_file):
    words = ["Stocks rise", "Oil falls", "Futures slip", "Apple shares jump", "Banks rally"]
    articles = [
        {"title": f"{words[n % 5]} {n}", "published": at(MONDAY, 4, n).isoformat()} for n in range(220)
    ]
    with serving(clock, database_url=f"sqlite:///{tmp_path}/single.db") as single:
        expected = post(single, MONDAY, articles)

    with (
        newsfactor_server(tmp_path / "log", database_url, workers=4) as server,
        ThreadPoolExecutor(20) as pool,
    ):
        answers = list(
            pool.map(lambda n: post(server.client, MONDAY, articles[10 * n : 10 * n + 30]), range(20))
        )
        assert sum(answer["articles"]["added"] for answer in answers) == 220
        revisions = sorted(answer["revision"] for answer in answers if answer["articles"]["added"])
        assert revisions == list(range(1, len(revisions) + 1))
        for answer in pool.map(server.client.get, [LATEST] * 40):
            assert (answer.json()["revision"], answer.json()["predictions"]) == (
                revisions[-1],
                expected["predictions"],
            )

        # A request is counted just after it is answered.
        posts = ("newsfactor_http_requests_total", "/v1/predictions", "200", "POST")
        polls = ("newsfactor_http_requests_total", LATEST, "200", "GET")
        eventually(lambda: (samples(server)[posts], samples(server)[polls]) == (20, 40), 30)
        assert samples(server)[("newsfactor_forecast_age_seconds",)] > 0

        with open_store(database_url) as store:
            with store.reading() as db:
                assert [each.title for each in db.news.each()] == [each["title"] for each in articles]
            meanwhile = [pool.submit(post, server.client, MONDAY, [], dry_run=True) for _ in range(12)]
            model = registry.activate(store, model_file)
        after = pool.map(lambda _: post(server.client, MONDAY, [])["model"], range(12))
        assert set(after) == {model.id}
        assert {each.result()["model"] for each in meanwhile} <= {model.id, expected["model"]}

        # Workers must not outlive a supervisor that is killed, or they would keep its port.
        server.process.kill()
        eventually(lambda: server.log.read_text().count("Finished server process") == 4)


@pytest.mark.extra
def test_post_to_one_replica_wakes_a_long_poll_on_the_other(database_url, tmp_path):
    one, other = (
        newsfactor_server(tmp_path / name, database_url, NEWSFACTOR_MAX_WAITING_CLIENTS="1")
        for name in ("one", "two")
    )
    with ThreadPoolExecutor() as pool, one, other:
        for revision in (1, 2):
            poll = held_poll(other, pool)
            post(one.client, MONDAY, [f"Oil rises {revision}"])
            # A poll that nothing woke would outlast the client's patience.
            assert poll.result().json()["revision"] == revision


@pytest.mark.extra
def test_killed_in_the_middle_of_posts(database_url, model, tmp_path):
    numbers, acknowledged, size = count(), {}, 300

    def keep_posting(server):
        try:
            for batch in numbers:
                articles = [f"batch{batch} story {number}" for number in range(size)]
                acknowledged[f"batch{batch}"] = post(server.client, MONDAY, articles)
        except httpx.TransportError:
            return

    for turn in range(3):
        with ThreadPoolExecutor() as pool, newsfactor_server(tmp_path / "log", database_url) as server:
            wanted = len(acknowledged) + 2
            clients = [pool.submit(keep_posting, server) for _ in range(3)]
            eventually(lambda wanted=wanted: len(acknowledged) >= wanted and write_is_under_way(database_url))
            time.sleep(0.01 * turn)
            server.kill()
            for client in clients:
                client.result()
        # As a writer, to wait for a commit that the database server may still be finishing.
        with open_store(database_url) as store, store.writing() as db:
            batches = Counter(f"{each.title} {each.text}".split()[0] for each in db.news.each())
            assert set(batches.values()) == {size} and batches.keys() >= acknowledged.keys()
            newest = db.forecasts.find(MONDAY)
            assert (newest.revision, newest.content["articles"]["used"]) == (len(batches), batches.total())
            assert db.news.counts() == {MONDAY: batches.total()}
            for answer in acknowledged.values():
                assert (
                    db.forecasts.find(MONDAY, answer["revision"]).content["predictions"]
                    == answer["predictions"]
                )


@pytest.fixture
def server(model, tmp_path):
    settings = {"WRITE_KEYS": "hush-1234", "MAX_WAITING_CLIENTS": "1", "MAX_BODY_BYTES": "1900000"}
    environment = {f"NEWSFACTOR_{name}": value for name, value in settings.items()}
    with newsfactor_server(tmp_path / "log", Settings().database_url, **environment) as server:
        server.client.headers["Authorization"] = "Bearer hush-1234"
        yield server


def test_life_of_a_service(server, tmp_path):
    """One test, because each start takes seconds: limits on the wire, a lost job process, and the shutdown."""
    address = (server.client.base_url.host, server.client.base_url.port)
    for framing, start in (
        ({"Content-Length": str(10**12)}, b""),
        ({"Transfer-Encoding": "chunked"}, b"%x\r\n%s\r\n" % (2_000_000, b" " * 2_000_000)),
    ):
        # Neither body ever ends, so the answer cannot have waited for its end.
        with closing(HTTPConnection(*address, timeout=60)) as connection:
            connection.request("POST", "/v1/articles", start, {"Authorization": "Bearer hush-1234"} | framing)
            assert connection.getresponse().status == 413
    assert not list(tmp_path.glob("newsfactor-body-*"))

    with socket.create_connection(address) as leaving:
        leaving.sendall(f"GET {LATEST}?wait=300 HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        eventually(lambda: server.client.get(f"{LATEST}?key=hush-1234").status_code == 404)
        eventually(lambda: server.client.get(f"{LATEST}?wait=0.2").status_code == 429)
    eventually(lambda: server.client.get(f"{LATEST}?wait=0.2").status_code == 404)

    post(server.client, MONDAY, ["Oil rises"])
    (job_process,) = {entry["pid"] for entry in log_entries(server) if entry["message"] == "forecast"}
    assert job_process != server.process.pid
    os.kill(job_process, signal.SIGKILL)
    assert post(server.client, MONDAY, ["Oil falls"])["revision"] == 2
    problem(
        server.client.post("/v1/articles?key=hush-1234", headers={"Authorization": "Bearer hush-5678"}), 401
    )

    with ThreadPoolExecutor() as pool, closing(HTTPConnection(*address, timeout=60)) as connection:
        body = json.dumps({"date": str(MONDAY), "articles": ["Gas rises"]}).encode()
        headers = {"Authorization": "Bearer hush-1234", "Content-Length": str(len(body))}
        connection.request("POST", "/v1/predictions", body[:10], headers)
        poll = held_poll(server, pool)
        os.killpg(server.process.pid, signal.SIGTERM)
        assert poll.result().status_code == 304
        connection.send(body[10:])
        assert json.load(connection.getresponse())["revision"] == 3
    assert server.process.wait(60) == 0
    assert "hush" not in server.log.read_text()
    assert {"level": "info", "path": "/v1/articles", "status": 401}.items() <= next(
        entry for entry in log_entries(server) if entry.get("status") == 401
    ).items()
