import os
import re
import shlex
import signal
import socket
import subprocess
import sys

import httpx
import pytest

from newsfactor.cli import demo
from newsfactor.errors import InputError


def test_the_demo_serves_a_forecast_and_leaves_nothing_behind(tmp_path):
    # The user's database is in this folder too, and their keys are not the demo's.
    settings = {"TMPDIR": str(tmp_path), "NEWSFACTOR_READ_KEYS": "mine", "NEWSFACTOR_MAX_ARTICLES": "1"}
    malformed = tmp_path / "newsfactor.toml"
    malformed.write_text("[[sources")
    command = [sys.executable, "-m", "newsfactor", "demo", "--port", "0"]
    with subprocess.Popen(
        command, cwd=tmp_path, env=os.environ | settings, stdout=subprocess.PIPE, text=True
    ) as run:
        try:
            printed = ""
            while "Serving until" not in printed:
                line = run.stdout.readline()
                assert line, printed
                printed += line
            assert "invented headlines" in printed and "Largest movers" in printed

            get, post = (shlex.split(line) for line in re.findall(r"curl .*", printed.replace("\\\n", "")))
            latest = httpx.get(get[1], trust_env=False).json()
            assert [row["ticker"] for row in latest["predictions"]] == ["AAPL", "XOM"]
            assert not latest["stale"] and latest["articles"]["used"] == len(demo.HEADLINES)
            trial = httpx.post(
                post[1], headers=[tuple(post[3].split(": "))], content=post[5], trust_env=False
            ).json()
            assert (trial["revision"], len(trial["predictions"])) == (None, 553)
        finally:
            run.send_signal(signal.SIGINT)
    assert run.returncode == 0
    assert list(tmp_path.iterdir()) == [malformed]


def test_only_the_default_port_gives_way_when_it_is_taken(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as other:
        taken = other.getsockname()[1]
        monkeypatch.setattr(demo, "_DEFAULT_PORT", taken)
        with demo._listen(None) as listener:
            assert listener.getsockname()[1] != taken
        with pytest.raises(InputError, match=f"port {taken} cannot be used"):
            demo._listen(taken)
