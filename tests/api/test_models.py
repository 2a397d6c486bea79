import json

import numpy as np
import pytest
from sqlalchemy import update

from newsfactor.errors import ModelFileError, NotFoundError
from newsfactor.model.file import model_to_bytes
from newsfactor.operations.models import registry
from newsfactor.store import schema
from tests.service import MONDAY, post, problem, serving, variant_of


def active(api):
    return [each["id"] for each in api.get("/v1/models").json()["models"] if each["active"]]


def test_current_model_serves_until_another_is_activated(database_url, clock):
    current = registry.shipped_model("current")
    with serving(clock) as api:
        assert active(api) == [current.id]
        forecast = post(api, MONDAY, ["Stock futures rise"])
        assert (forecast["model"], len(forecast["predictions"])) == (current.id, 553)
        assert active(api) == [current.id]
        stocks = api.get("/v1/stocks").json()["stocks"]
        assert [stock["name"] for stock in stocks] == list(current.names)
        assert any("Common Stock" in stock["name"] for stock in stocks)
        assert not any("Common Stock" in stock["short_name"] for stock in stocks)
        for spelling in ("BRK.B", "brk-b", "BRK/B", "BRK%2FB"):
            assert api.get(f"/v1/predictions/{MONDAY}/{spelling}").json()["ticker"] == "BRK-B"
            assert api.get(f"/v1/stocks/{spelling}/similar").json()["ticker"] == "BRK-B"


def test_activation_reaches_another_replica_and_rolls_back(api, store, model, clock, articles):
    variant = variant_of(model)
    registry.register(store, variant, activate=False)
    with serving(clock) as other:
        first = post(other, MONDAY, articles)
        answer = api.post(f"/v1/models/{variant.id[:8]}/activate").json()
        assert answer == {"active": variant.id, "previous": model.id}
        assert active(other) == [variant.id] == [other.get("/v1/stocks").json()["model"]]
        second = post(other, MONDAY, [])
        assert (second["revision"], second["model"]) == (2, variant.id)
        assert other.get(f"/v1/predictions/{MONDAY}/SYN01?revision=1").json()["model"] == model.id
        api.post(f"/v1/models/{answer['previous']}/activate")
        assert post(other, MONDAY, [])["predictions"] == first["predictions"] != second["predictions"]


def test_corrupt_or_newer_file_is_refused(api, store, model, tmp_path):
    (tmp_path / "cut.npz").write_bytes(model_to_bytes(variant_of(model))[:-500])
    newer = json.dumps(model.metadata.model_dump(mode="json") | {"format_version": 99})
    np.savez(tmp_path / "newer.npz", **dict(model.arrays) | {"metadata": np.array(newer)})
    for name, cause in (("cut.npz", "corrupt"), ("newer.npz", "newer"), ("absent.npz", "cannot read")):
        with pytest.raises(ModelFileError, match=cause):
            registry.activate(store, tmp_path / name)
    with pytest.raises(NotFoundError):
        registry.activate(store, "0123456789abcdef")
    assert post(api, MONDAY, ["Oil rises"])["model"] == model.id


def test_stored_model_that_does_not_load_leaves_the_old_one_serving(api, store, model, clock):
    variant = variant_of(model)
    registry.register(store, variant, activate=True)
    with store.writing() as db:
        db.connection.execute(
            update(schema.models).where(schema.models.c.id == variant.id).values(content=b"PK")
        )
    assert "corrupt" in problem(api.post(f"/v1/models/{variant.id}/activate"), 422)["detail"]
    with serving(clock) as restarted:
        for each in (api, restarted):
            assert post(each, MONDAY, ["Oil rises"])["model"] == model.id
    registry.register(store, variant, activate=True)
    assert post(api, MONDAY, [])["model"] == variant.id


def test_request_cannot_name_a_file(api, model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.npz").write_bytes(model_to_bytes(model))
    problem(api.post("/v1/models/model.npz/activate"), 404)


def test_what_the_model_learned(api, model):
    stocks = api.get("/v1/stocks").json()["stocks"]
    listed = {"ticker": model.tickers[1], "name": model.names[1], "sector": model.sectors[1]}
    assert stocks[1].items() > listed.items()
    assert len(api.get("/v1/stocks/SYN01/similar?limit=3").json()["similar"]) == 3
    problem(api.get("/v1/stocks/NOPE/similar"), 404)
    factor, term = np.unravel_index(model.W.argmax(), model.W.shape)
    assert api.get("/v1/factors").json()["factors"][factor]["positive"][0]["term"] == model.terms[term]
