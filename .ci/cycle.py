"""Runs the README's cycle on the synthetic market in the working folder, and then uses the service that it starts."""

import os
import re
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx

from newsfactor.client import Client

DAY = "2024-12-02"


def commands(readme: Path) -> list[str]:
    blocks = re.findall(r"```sh\n(.*?)```", readme.read_text(), re.DOTALL)
    (cycle,) = (block for block in blocks if "newsfactor simulate" in block)
    return [line for line in cycle.splitlines() if not re.match(r"\. .*activate|newsfactor serve", line)]


def check_help() -> None:
    """An old Typer fails here first, beside a new Click."""
    for arguments in (["--version"], ["--help"], ["import", "news", "--help"], ["serve", "--help"]):
        subprocess.run(["newsfactor", *arguments], check=True, stdout=subprocess.DEVNULL)


def wait_for_start(server: subprocess.Popen[bytes], port: int) -> None:
    while server.poll() is None:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.2)
    sys.exit("the service did not start")


def use_service(url: str) -> None:
    with Client(url) as client:
        forecast = client.post_morning(DAY, [])
        polled = client.wait_for_forecast(DAY, timeout=60)
        assert polled.predictions.equals(forecast.predictions)
        assert client.explain(forecast, forecast.predictions.index[0])["terms"]
        assert client.articles(DAY) and client.days() == [forecast.date]
    pages = ("", "docs", "openapi.json", "metrics", "health/ready", "v1/models", "v1/performance")
    for page in pages:
        httpx.get(f"{url}/{page}", timeout=60, trust_env=False).raise_for_status()


def main() -> None:
    check_help()
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    lines = commands(Path(sys.argv[1]))
    subprocess.run(["bash", "-ec", "\n".join(lines)], check=True, stdout=subprocess.DEVNULL)
    settings = dict(
        line.removeprefix("export ").split("=", 1) for line in lines if line.startswith("export ")
    )
    with subprocess.Popen(["newsfactor", "serve", "--port", str(port)], env=os.environ | settings) as server:
        try:
            wait_for_start(server, port)
            use_service(f"http://127.0.0.1:{port}")
        finally:
            server.terminate()
    assert server.returncode == 0


if __name__ == "__main__":
    main()
