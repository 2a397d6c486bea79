"""`newsfactor serve` as real processes, with APScheduler on the wall clock."""

import json
import os
import signal
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import select
from standardwebhooks import Webhook

from newsfactor.store import schema
from newsfactor.store.store import open_store
from tests.pooler import pooled
from tests.processes import eventually, newsfactor_server
from tests.service import MONDAY, activated, post
from tests.stand_ins.vendors import KEYS
from tests.wire import stories


@pytest.fixture
def configured(wire, tmp_path, monkeypatch):
    wire.clock = lambda: datetime.now(UTC)
    wire.stories = stories(3, datetime.now(UTC).replace(microsecond=0) - timedelta(minutes=10))
    file = tmp_path / "newsfactor.toml"
    source = f'[[sources]]\nkind = "alpaca"\nonly = "news"\nurl = "{wire.url}"\n'
    file.write_text(f'{source}[[webhooks]]\nurl = "{wire.url}/hooks"\n')
    monkeypatch.setenv("NEWSFACTOR_CONFIG", str(file))


def schedule_pids(server):
    lines = server.log.read_text().rpartition("\n")[0].splitlines()
    return [entry["pid"] for entry in map(json.loads, lines) if entry["message"] == "schedule"]


def announced(wire, day):
    return [each for each in wire.asked("/hooks") if json.loads(each.body)["data"].get("date") == str(day)]


@pytest.mark.usefixtures("configured")
@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
@pytest.mark.extra
def test_two_replicas_behind_a_pooler(database_url, wire, tmp_path, model_file, cli):
    activated(database_url, model_file)
    with pooled(database_url) as url:
        servers = [newsfactor_server(tmp_path / name, url) for name in ("first.log", "second.log")]
        with servers[0] as first, servers[1] as second:
            eventually(lambda: all(map(schedule_pids, servers)))
            eventually(lambda: second.client.get("/v1/status").json()["sources"][0]["state"] == "ok")
            assert (
                'newsfactor_source_up{source="alpaca",subject="news"} 1.0'
                in first.client.get("/metrics").text
            )
            post(first.client, MONDAY, ["Stocks rise"])
            (sent,) = eventually(lambda: announced(wire, MONDAY))
            event = Webhook(cli("webhook-secret").out.strip()).verify(sent.body, sent.headers)
            assert first.client.get(event["data"]["path"]).json()["late"] is event["data"]["late"] is True

            os.kill(schedule_pids(second)[0], signal.SIGKILL)
            eventually(lambda: len(schedule_pids(second)) == 2)
            for server in servers:
                server.process.terminate()
                assert server.process.wait() == 0
                with pytest.raises(ProcessLookupError):
                    os.kill(schedule_pids(server)[-1], 0)
    logs = "".join(server.log.read_text() for server in servers)
    assert "Traceback" not in logs and not any(key in logs for key in KEYS.values())
    pulls = [each for each in map(json.loads, logs.splitlines()) if each.get("job") == "news:alpaca"]
    assert len({each["due"] for each in pulls}) == len(pulls) > 0
    with open_store(database_url) as store, store.reading() as db:
        assert (
            db.connection.scalars(select(schema.articles.c.title)).all().count("Acme wins order number 0")
            == 1
        )


@pytest.mark.usefixtures("configured")
def test_a_missing_key_stops_the_start(cli, monkeypatch):
    monkeypatch.delenv("APCA_API_KEY_ID")
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    assert "set APCA_API_KEY_ID" in cli("serve", "--port", "0", check=False).err
