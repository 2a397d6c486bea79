"""Files of model format 3 and schema 0003, from a synthetic market. They are never regenerated.

The database holds adjusted and as-traded bars with two splits, a notice, quotes and earnings dates. It has a forecast
from a weekend's news, and one from each model for the next morning, with quotes and a report overnight.
"""

import json
from datetime import date
from pathlib import Path

import pytest

from newsfactor.model.file import load_model
from newsfactor.settings import Settings
from newsfactor.store.store import open_store

HERE = Path(__file__).parent
DATABASE = HERE / "schema-0003.sqlite.gz"
MONDAY, DAY = date(2024, 12, 30), date(2024, 12, 31)


def test_the_database_opens_whole(api, cli):
    exports = [cli("export", kind).out for kind in ("stocks", "prices", "news", "quotes", "earnings")]
    assert [len(export.splitlines()) - 1 for export in exports] == [8, 1208, 2712, 1026, 18]
    assert api.get("/v1/performance").json()["days"] == 2
    (notice,) = api.get("/v1/status").json()["problems"]
    assert "SYN7" in notice


@pytest.mark.usefixtures("api")
def test_prices_are_still_adjusted_for_both_splits():
    with open_store(Settings().database_url) as store, store.reading() as db:
        closes = db.prices(date(2024, 6, 3), DAY).closes
    assert closes.pct_change().abs().max().max() < 0.2
    assert closes[["SYN3", "SYN5"]].iloc[0].tolist() == pytest.approx([133.11188 / 2, 20.316425])


@pytest.mark.parametrize(
    ("day", "revision", "preset"), [(MONDAY, 1, "default"), (DAY, 1, "paper"), (DAY, 2, "default")]
)
def test_a_model_file_still_gives_the_forecast_that_was_stored(api, cli, day, revision, preset):
    path = HERE / f"model-3-{preset}.npz"
    stored = api.get(f"/v1/predictions/{day}", params={"revision": revision}).json()
    today = json.loads(cli("predict", "--date", day, "--model", path, "--format", "json").out)
    assert stored["model"] == load_model(path).id
    assert {name: today["market"][name] for name in stored["market"]} == pytest.approx(stored["market"])
    for then, now in zip(stored["predictions"], today["predictions"], strict=True):
        numbers = [name for name, value in then.items() if isinstance(value, int | float)]
        assert "news_log_return" in numbers
        assert [now[name] for name in numbers] == pytest.approx([then[name] for name in numbers], abs=1e-10)


def test_a_stored_forecast_still_explains_itself_and_gives_its_brief(api):
    explained = api.get(f"/v1/predictions/{DAY}/SYN1").json()
    assert {"event", "market_report", "quote"} <= {term["kind"] for term in explained["terms"]}
    total = sum(term["log_return"] for term in explained["terms"]) + explained["rest"]["terms"]["log_return"]
    assert total == pytest.approx(explained["log_return"])

    brief = api.get(f"/v1/briefs/{DAY}").json()
    first = brief["movers"][0]
    assert (first["ticker"], first["earnings"], first["reason"]["about"]) == ("SYN1", "overnight", "SYN1")
    assert brief["earnings_tonight"] == ["SYN6"]
