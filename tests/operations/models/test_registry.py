import errno
import json
import os
from datetime import date

import pytest

from newsfactor.errors import InputError, ModelFileError
from newsfactor.model.file import load_model
from newsfactor.model.forecaster import Forecaster
from newsfactor.operations.forecasts.publishing import Morning, publish_forecast
from newsfactor.operations.models import registry
from tests.memory_source import timed

DAY = date(2024, 6, 4)


def test_a_database_with_a_forecast_goes_on_with_its_model(store, monkeypatch):
    current, bundled = map(registry.shipped_model, ("current", "bundled"))
    assert registry.resolve_model(store, None).id == current.id
    morning = Morning(DAY, [timed(f"{DAY}T08:00-04:00", "Stocks rise")])
    with monkeypatch.context() as as_the_first_release:
        as_the_first_release.setattr(registry.LoadedModels, "active", lambda *_: Forecaster(bundled))
        publish_forecast(store, registry.LoadedModels(), morning)
    assert publish_forecast(store, registry.LoadedModels(), morning).model_id == bundled.id
    assert [each.name for each in registry.list_models(store) if each.active] == ["bundled"]


def test_a_full_disk_leaves_neither_a_broken_file_nor_a_lost_model(store, model_file, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    model, out = load_model(model_file), tmp_path / "out" / "model.npz"
    out.parent.mkdir()
    out.write_bytes(b"the previous model")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=f"No space left.* registered as {model.id}"):
        registry.register_and_save(store, model, out, activate=False)
    assert [path.read_bytes() for path in out.parent.iterdir()] == [b"the previous model"]
    assert registry.resolve_model(store, model.id).id == model.id


def test_a_model_that_does_not_read_back_is_not_registered(store, model_file, monkeypatch):
    monkeypatch.setattr(registry, "model_to_bytes", lambda _: model_file.read_bytes()[:-100])
    with pytest.raises(ModelFileError, match="as written"):
        registry.register(store, load_model(model_file), activate=True)
    assert [each.name for each in registry.list_models(store)] == ["current", "bundled"]


def test_the_serving_model_is_loaded_once_and_again_when_its_stored_copy_changes(store):
    model = registry.shipped_model("bundled")
    registry.register(store, model, activate=True)
    assert registry.resolve_model(store, None) is registry.resolve_model(store, None)
    with store.writing() as db:
        (record,) = db.models.all()
        db.models.put(model.id, db.models.content(model.id)[:-100], record[-1], record[1])
    with pytest.raises(ModelFileError):
        registry.resolve_model(store, None)


def test_adapt_needs_no_news_and_the_result_follows_a_rename(cli, market, tmp_path):
    assert "import stocks or prices first" in cli("adapt", check=False).err
    (tmp_path / "more.csv").write_text("ticker,name,sector\nIPO,Zephyr Quarry,Materials\n")
    cli("import", "stocks", market / "stocks.csv", tmp_path / "more.csv")
    cli("import", "prices", market / "prices.csv")
    adapted = cli("adapt", "--to", "2024-06-28", "--out", tmp_path / "own.npz", "--activate")
    assert "41 stocks as of 2024-06-28" in adapted.out
    assert "1 of 41 stocks have few prices" in adapted.err

    cli("rename", "SYN01", "FRESH")
    (tmp_path / "news.txt").write_text("$FRESH plunges 12%")
    forecast = json.loads(
        cli("predict", tmp_path / "news.txt", "--date", "2024-07-01", "--format", "json").out
    )
    rows = {row["ticker"]: row for row in forecast["predictions"]}
    assert forecast["model"] == load_model(tmp_path / "own.npz").id
    assert min(rows, key=lambda ticker: rows[ticker]["log_return"]) == "FRESH"
    assert rows["FRESH"]["own_news"] == 1
    assert rows["FRESH"]["fair_open"] > 0
    assert {"no_recent_price", "short_price_history"} <= set(rows["IPO"]["flags"])
    assert "no_recent_price" in {warning["code"] for warning in forecast["warnings"]}
