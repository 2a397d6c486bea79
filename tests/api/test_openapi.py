import subprocess
import sys

import jsonschema_rs
import pytest

from newsfactor.settings import Settings
from tests.processes import newsfactor_server
from tests.service import LATEST, MONDAY, at, post, problem

# Left out is the check that whatever fits the schema is accepted, since no schema can say "a trading day", and its
# converse, since bodies are read more leniently than the schema describes.
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,"
    "response_schema_conformance,unsupported_method,ignored_auth"
)


@pytest.mark.extra
def test_schemathesis_finds_no_error_and_no_mismatch(tmp_path):
    # A generated `wait` would hold a request for minutes. Dates and tickers that exist are mixed in by the examples.
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"query.wait" = 0\n')
    keys = {"NEWSFACTOR_READ_KEYS": "r", "NEWSFACTOR_WRITE_KEYS": "w"}
    with newsfactor_server(tmp_path / "log", Settings().database_url, **keys) as server:
        server.client.headers["Authorization"] = "Bearer w"
        post(server.client, "2013-06-03", ["Apple shares rise as oil falls"])
        options = f"--checks {CHECKS} --phases examples,coverage,fuzzing --max-examples 15 --seed 1"
        options += " --generation-database none --suppress-health-check all --request-timeout 120 --no-color"
        command = [
            sys.executable,
            "-m",
            "schemathesis.cli",
            "run",
            f"{server.url}/openapi.json",
            *options.split(),
        ]
        run = subprocess.run(
            [*command, "-H", "Authorization: Bearer w"], cwd=tmp_path, capture_output=True, text=True
        )
    assert run.returncode == 0, run.stdout + run.stderr
    assert '"path": "/v1/prices", "status": 200' in server.log.read_text()


def test_full_answers_have_the_documented_members_and_no_others(api, clock, market, articles):
    document = api.get("/openapi.json").json()
    for schema in document["components"]["schemas"].values():
        schema["additionalProperties"] = False
    post(api, MONDAY, [*articles, "An untimed story"])
    clock.now = at(MONDAY, 17)
    prices = (market / "prices.csv").read_bytes()
    for method, path, answer in [
        ("post", "/v1/prices", api.post("/v1/prices", content=prices + b"2024-09-07,SYN01,1,1\n")),
        ("post", "/v1/articles", api.post("/v1/articles", json=["Untimed"])),
        ("get", LATEST, api.get(f"{LATEST}?include=intensities")),
        ("get", "/v1/predictions/{date}/{ticker}", api.get(f"/v1/predictions/{MONDAY}/SYN01")),
        *(
            ("get", path, api.get(path))
            for path in ("/v1/performance", "/v1/models", "/v1/factors", "/v1/stocks")
        ),
    ]:
        schema = document["paths"][path][method]["responses"]["200"]["content"]["application/json"]["schema"]
        jsonschema_rs.validate(schema | {"components": document["components"]}, answer.json())


@pytest.mark.parametrize("path", ["/docs", "/docs/static/swagger-ui-bundle.js"])
def test_reference_is_served_from_this_host(api, path):
    page = api.get(path)
    assert page.status_code == 200
    assert path != "/docs" or "https://" not in page.text


def test_unknown_route_or_method_is_a_problem_document(api):
    assert problem(api.get("/v2"), 404)
    assert problem(api.delete(LATEST), 405)


def test_serving_imports_no_plotting_or_cluster_library():
    code = "import sys, newsfactor.api.server, newsfactor.api.app; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "fastapi" in loaded and not {"matplotlib", "sklearn", "dask", "distributed"} & set(loaded)
