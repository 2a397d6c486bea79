"""What caches, monitors and proxies rely on (RFC 9110)."""

import gzip

import pytest

from newsfactor.api.replies import prefers_csv, prefers_gzip
from tests.processes import eventually
from tests.service import FRIDAY, LATEST, MONDAY, at, post, problem, serving

PLAIN = {"Accept-Encoding": "identity"}


def test_no_cache_may_keep_an_error_or_an_answer_that_changes(api):
    paths = (
        LATEST,
        f"/v1/predictions/{MONDAY}",
        "/v2",
        "/v1/models",
        "/v1/performance",
        "/health/ready",
        "/metrics",
    )
    assert {api.get(path).headers["cache-control"] for path in paths} == {"no-store"}


def test_head_is_get_without_the_body(model, clock):
    with serving(clock, read_keys="r", write_keys="w") as api:
        assert api.head(LATEST).status_code == 401
        api.headers["Authorization"] = "Bearer w"
        assert api.head(LATEST).status_code == 404
        post(api, MONDAY, ["Oil rises"])
        # The latest twice, since a poll that has been answered takes a shorter way.
        for path in (LATEST, LATEST, "/v1/stocks?x=1", "/health/live", "/health/ready", "/", "/docs"):
            head, full = api.head(path), api.get(path)
            assert (head.status_code, head.content, head.headers) == (200, b"", full.headers)
        assert api.head(LATEST, headers={"If-None-Match": api.get(LATEST).headers["etag"]}).status_code == 304


def test_refused_method_lists_all_that_are_allowed(api):
    allowed = {
        "/v1/predictions": "GET, HEAD, POST",
        LATEST: "GET, HEAD",
        "/v1/prices": "POST",
        "/": "GET, HEAD",
    }
    assert {path: api.delete(path).headers["allow"] for path in allowed} == allowed
    assert api.head("/v1/prices").status_code == 405


@pytest.mark.parametrize(
    ("accept", "csv"),
    [
        ("", False),
        ("*/*", False),
        ("text/csv", True),
        ("text/*", True),
        ("text/csv, */*", True),
        ("text/csv;q=0.1, */*", False),
        ("text/csv;q=0.5, application/*", False),
        ("text/csv, application/json", False),
        ("text/*, text/csv;q=0", False),
        ("application/json;q=0, */*", True),
        ("TEXT/CSV; charset=utf-8;\tQ=0.9, */*; q=0.8", True),
        ("text/csv;q=high", False),
        ("text/html,application/xml;q=0.9,*/*;q=0.8", False),
    ],
)
def test_accept_goes_by_weight_and_then_by_exactness(accept, csv):
    assert prefers_csv(accept.encode()) is csv


def test_gzip_only_where_it_is_wanted():
    assert all(map(prefers_gzip, (b"gzip", b"br, GZIP;q=0.5", b"*")))
    assert not any(map(prefers_gzip, (b"", b"br", b"gzip;q=0", b"*, gzip;q=0", b"identity, gzip;q=0.5")))


def test_list_headers_may_come_in_several_lines(api):
    post(api, MONDAY, ["Oil rises"])
    answer = api.get(LATEST, headers=[("Accept", "text/csv"), ("Accept", "application/json;q=0.5")])
    assert answer.headers["content-type"].startswith("text/csv")
    held = [("If-None-Match", api.get(LATEST).headers["etag"]), ("If-None-Match", '"other"')]
    assert api.get(LATEST, headers=held).status_code == 304


def test_etag_that_a_proxy_has_changed_still_matches(api):
    post(api, MONDAY, ["Oil rises"])
    etags = [api.get(LATEST, headers=headers).headers["etag"] for headers in (PLAIN, {})]
    changed = [
        f'{weak}{etag[:-1]}{end}"' for etag in etags for weak in ("", "W/") for end in ("", "-gzip", "-br")
    ]
    for headers in (PLAIN, {}):
        assert {
            api.get(LATEST, headers=headers | {"If-None-Match": each}).status_code for each in changed
        } == {304}
    post(api, MONDAY, ["Oil falls"])
    assert {api.get(LATEST, headers={"If-None-Match": each}).status_code for each in changed} == {200}


def test_a_revision_is_compressed_once(api, clock, articles, monkeypatch):
    compressed, compress = [], gzip.compress
    monkeypatch.setattr(
        gzip, "compress", lambda body, *a, **k: compressed.append(body) or compress(body, *a, **k)
    )
    # At a time of its own, so that no other test has had the same bytes compressed.
    clock.now = at(MONDAY, 8, 17)
    post(api, MONDAY, articles)
    plain, packed = api.get(LATEST, headers=PLAIN), api.get(LATEST)
    assert "content-encoding" not in plain.headers and packed.headers["content-encoding"] == "gzip"
    assert packed.content == plain.content and int(packed.headers["content-length"]) < len(plain.content) / 2
    assert packed.headers["etag"] != plain.headers["etag"]
    assert packed.headers["vary"] == plain.headers["vary"] == "Accept, Accept-Encoding"

    post(api, FRIDAY, ["Another day's news"])
    clock.now = at(MONDAY, 8, 19)
    eventually(lambda: api.get(LATEST).is_success and api.app.state.service.board._snapshot.now == clock.now)
    for path in (LATEST, f"/v1/predictions/{MONDAY}", f"{LATEST}?revision=1&wait=1"):
        assert api.get(path).content == plain.content
    assert compressed == [plain.content]


def test_other_large_answers_are_compressed_too(api):
    assert api.get("/v1/stocks").headers["content-encoding"] == "gzip"
    assert "content-encoding" not in api.get("/v1/stocks", headers={"Accept-Encoding": "gzip;q=0"}).headers
    assert problem(api.get(LATEST), 404) and "content-encoding" not in api.get(LATEST).headers
