"""Behind a real nginx, which strips a prefix, caches what it may, and tells the service of neither."""

import shutil
import socket
import subprocess
from contextlib import contextmanager

import httpx
import pytest
from playwright.sync_api import expect

from newsfactor.client import Client
from tests.live import listening
from tests.processes import eventually
from tests.service import FRIDAY, MONDAY

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
pytestmark = [pytest.mark.extra, pytest.mark.skipif(not NGINX, reason="nginx is not installed")]

# With no master process it keeps its user, and so may write to the test's folder.
CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {}
http {
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    proxy_cache_path cache keys_zone=answers:1m;
    server {
        listen 127.0.0.1:%d;
        location /tools/news/ {
            proxy_pass %s/;
            proxy_cache answers; proxy_cache_valid any 10m;
            proxy_set_header If-None-Match $http_if_none_match;
        }
        location / { return 404; }
    }
}
"""


@contextmanager
def nginx(folder, upstream):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (folder / "nginx.conf").write_text(CONFIGURATION % (port, upstream))
    with subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as process:
        try:
            # It writes this file once it listens.
            eventually(lambda: (folder / "nginx.pid").exists() or process.poll() is not None)
            assert process.poll() is None
            yield f"http://127.0.0.1:{port}/tools/news/"
        finally:
            process.kill()


@pytest.fixture
def url(model, clock, tmp_path):
    with listening(clock) as upstream, nginx(tmp_path, upstream) as url:
        yield url


def test_links_keep_the_prefix_and_no_404_is_kept(url, articles):
    with httpx.Client(base_url=url, trust_env=False, timeout=60) as http:
        assert http.get(f"v1/predictions/{MONDAY}").status_code == 404
        posted = http.post("v1/predictions", json={"date": str(MONDAY), "articles": articles})
        polled = http.get(f"v1/predictions/{MONDAY}")
        assert (
            http.get(posted.url.join(posted.headers["content-location"])).json()
            == polled.json()
            == posted.json()
        )
        assert http.head(polled.url, headers={"If-None-Match": polled.headers["etag"]}).status_code == 304

        with Client(url) as client:
            client.post_morning(FRIDAY, ["Oil falls"])
            assert client.wait_for_forecast(FRIDAY, timeout=60).revision == 1
        page = http.get("v1/predictions?limit=1")
        assert http.get(page.url.join(page.json()["next"])).json()["days"][0]["date"] == str(MONDAY)


def test_dashboard_and_reference_work_under_the_prefix(url, page, model, articles):
    with Client(url) as client:
        client.post_morning(MONDAY, articles)
    page.goto(url)
    page.get_by_role("link", name="Map").click()
    page.locator(".tile").first.click()
    expect(page.locator("#panel")).to_contain_text("Behind the forecast")
    page.get_by_role("link", name="API reference").click()
    page.get_by_text("/health/ready").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text(model.id)
