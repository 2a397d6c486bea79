import pytest

from newsfactor.api.gateway import require_safe_address
from newsfactor.errors import InputError
from newsfactor.settings import Settings
from tests.service import LATEST, problem, serving

MORNING = {"articles": ["Oil rises"]}


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def test_keys_guard_every_route_under_v1(model, clock):
    with serving(clock, read_keys="r1, r2", write_keys="w") as api:
        assert api.post("/v1/predictions", json=MORNING, headers=bearer("w")).status_code == 200
        # Once it has been answered, a poll takes a shorter way, which must be guarded too.
        assert [api.get(LATEST, headers=bearer(key)).status_code for key in ("r1", "r2", "w")] == [200] * 3
        for path, operations in api.get("/openapi.json").json()["paths"].items():
            for method in operations:
                if not path.startswith("/v1/"):
                    assert api.request(method, path).status_code == 200
                    continue
                for headers in ({}, bearer("r"), bearer(""), {"Authorization": "Basic w"}):
                    answer = api.request(method, path, headers=headers)
                    assert problem(answer, 401) and answer.headers["www-authenticate"] == "Bearer"
                if method == "post":
                    problem(api.post(path, headers=bearer("r1")), 403)


@pytest.mark.parametrize(
    ("keys", "read", "write"), [({"write_keys": "w"}, 404, 401), ({"read_keys": "r"}, 401, 401)]
)
def test_keys_of_one_kind(model, clock, keys, read, write):
    with serving(clock, **keys) as api:
        assert (api.get(LATEST).status_code, api.post("/v1/predictions", json=MORNING).status_code) == (
            read,
            write,
        )


def test_without_keys_other_sites_cannot_post(api):
    for headers in (
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://localhost:3000"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Origin": "http://rebound.example", "Host": "rebound.example", "Sec-Fetch-Site": "same-origin"},
    ):
        problem(api.post("/v1/predictions", json=MORNING, headers=headers), 403)
        problem(api.post("/v1/models/bundled/activate", headers=headers), 403)
    problem(api.post("/v1/predictions", json=MORNING, headers={"Content-Type": "text/plain"}), 415)
    problem(api.get(LATEST), 404)
    for host in ("localhost", "127.0.0.1:8000", "[::1]:8000"):
        own = {"Origin": f"http://{host}", "Host": host}
        assert api.post("/v1/predictions", json=MORNING, headers=own).status_code == 200


def test_only_loopback_is_safe_without_a_write_key():
    for host in ("127.0.0.1", "::1", "localhost"):
        require_safe_address(host, Settings())
    for host in ("0.0.0.0", "::", "", "name.example"):
        with pytest.raises(InputError, match="NEWSFACTOR_WRITE_KEYS"):
            require_safe_address(host, Settings(read_keys="r"))
        require_safe_address(host, Settings(write_keys="w"))
        require_safe_address(host, Settings(allow_unauthenticated=True))
