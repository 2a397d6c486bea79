"""Files of model format 1 and schema 0001, from a synthetic market. They are never regenerated."""

import json
from datetime import date
from pathlib import Path

import pytest

from newsfactor.model.file import load_model

HERE = Path(__file__).parent
DATABASE = HERE / "schema-0001.sqlite.gz"
DAY = date(2024, 12, 31)
NUMBERS = ("log_return", "open_to_close_log_return", "probability_up")


def test_the_database_opens_whole(api, cli):
    rows = [len(cli("export", kind).out.splitlines()) - 1 for kind in ("stocks", "prices", "news")]
    assert rows == [6, 786, 2639]
    assert api.get("/v1/performance").json()["days"] == 1


@pytest.mark.parametrize(("revision", "preset"), [(1, "paper"), (2, "default")])
def test_a_model_file_still_gives_the_forecast_that_was_stored(api, cli, revision, preset):
    path = HERE / f"model-1-{preset}.npz"
    stored = api.get(f"/v1/predictions/{DAY}", params={"revision": revision}).json()
    today = json.loads(cli("predict", "--date", DAY, "--model", path, "--format", "json").out)
    assert stored["model"] == load_model(path).id
    for then, now in zip(stored["predictions"], today["predictions"], strict=True):
        assert [now[name] for name in NUMBERS] == pytest.approx([then[name] for name in NUMBERS], abs=1e-12)

    first = stored["predictions"][0]
    explained = api.get(f"/v1/predictions/{DAY}/{first['ticker']}", params={"revision": revision}).json()
    assert sum(term["log_return"] for term in explained["terms"]) == pytest.approx(first["log_return"])
    assert first["log_return"] != 0
