"""Files of model format 2 and schema 0002, from a synthetic market. They are never regenerated.

The database holds a forecast from each model, made from tagged articles with events, and a later rename.
"""

import json
from datetime import date
from pathlib import Path

import pytest

from newsfactor.model.file import load_model

HERE = Path(__file__).parent
DATABASE = HERE / "schema-0002.sqlite.gz"
DAY = date(2024, 12, 31)


def test_the_database_opens_whole(api, cli):
    exports = [cli("export", kind).out for kind in ("stocks", "prices", "news")]
    assert [len(export.splitlines()) - 1 for export in exports] == [6, 786, 2587]
    assert "SYN66" in exports[0]
    assert "SYN3" in exports[2]
    assert api.get("/v1/performance").json()["days"] == 1


@pytest.mark.parametrize(("revision", "preset"), [(1, "paper"), (2, "default")])
def test_a_model_file_still_gives_the_forecast_that_was_stored(api, cli, revision, preset):
    path = HERE / f"model-2-{preset}.npz"
    stored = api.get(f"/v1/predictions/{DAY}", params={"revision": revision}).json()
    today = json.loads(cli("predict", "--date", DAY, "--model", path, "--format", "json").out)
    assert stored["model"] == load_model(path).id
    for then, now in zip(stored["predictions"], today["predictions"], strict=True):
        numbers = [name for name, value in then.items() if isinstance(value, int | float)]
        assert "expected_move" in numbers
        assert [now[name] for name in numbers] == pytest.approx([then[name] for name in numbers], abs=1e-10)


def test_a_stored_forecast_still_explains_itself(api):
    explained = api.get(f"/v1/predictions/{DAY}/SYN2").json()
    assert {"event", "market_report"} <= {term["kind"] for term in explained["terms"]}
    total = sum(term["log_return"] for term in explained["terms"]) + explained["rest"]["terms"]["log_return"]
    assert total == pytest.approx(explained["log_return"])
