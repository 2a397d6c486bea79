"""The service in this process, on the synthetic market, with a clock that tests set."""

from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pandas as pd
from fastapi.testclient import TestClient

from newsfactor.api import board
from newsfactor.api.app import create_app
from newsfactor.automation import delivery
from newsfactor.errors import UnavailableError
from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.model.file import load_model
from newsfactor.model.model import Model
from newsfactor.operations.models.registry import register
from newsfactor.settings import Settings
from newsfactor.store.store import open_store

FRIDAY, MONDAY, TUESDAY = date(2024, 9, 6), date(2024, 9, 9), date(2024, 9, 10)
LATEST = "/v1/predictions/latest"
FIRST_MEMBERS = (
    "ticker",
    "log_return",
    "direction",
    "probability_up",
    "open_to_close_log_return",
    "predicted_close",
)
NEW_MEMBERS = {
    "expected_move": 0.02,
    "open_to_close_expected_move": 0.015,
    "log_return_low": -0.024,
    "log_return_high": 0.027,
    "open_to_close_direction": "down",
    "open_to_close_probability_up": 0.48,
    "own_news": 3,
    "fair_open": 50.1,
    "buy_below": 49.25,
    "sell_above": None,
    "flags": ["one", "two"],
}


def at(day, hour, minute=0):
    return datetime(day.year, day.month, day.day, tzinfo=EXCHANGE_ZONE) + timedelta(
        hours=hour, minutes=minute
    )


class Clock:
    def __init__(self):
        self.now = at(MONDAY, 9)

    def __call__(self):
        return self.now.astimezone(UTC)


def morning(market, day):
    """The synthetic market's articles of one day, as a request has them."""
    news = pd.read_csv(market / "news.csv")
    return news[news["published"].str.startswith(str(day))][["published", "title"]].to_dict("records")


def activated(url, model_file):
    model = load_model(model_file)
    with open_store(url) as store:
        register(store, model, activate=True)
    return model


def variant_of(model):
    """A model with another id, whose shared factors call the opposite."""
    return Model(dict(model.arrays) | {"W": -model.W})


@contextmanager
def serving(clock, **settings):
    app = create_app(Settings(**settings), clock=clock, job_process=False)
    with TestClient(app, base_url="http://localhost") as client:
        yield client


def post(client, day, articles, **members):
    answer = client.post("/v1/predictions", json={"date": str(day), "articles": articles, **members})
    assert answer.status_code == 200, answer.text
    return answer.json()


def lengthen_lease(monkeypatch, seconds=0.4):
    """So that a replica is still within its lease when a test polls it, unless the service has waited that out."""
    monkeypatch.setattr(board, "LEASE_SECONDS", seconds)
    for module in (board, delivery):
        monkeypatch.setattr(module, "SETTLE_SECONDS", seconds + 0.01, raising=False)


def store_revision(day, change=dict, **members):
    """The day's newest forecast once more, with `change` applied to each prediction."""
    with open_store(Settings().database_url) as store, store.writing() as db:
        newest = db.forecasts.find(day)
        content = newest.content | {
            "predictions": list(map(change, newest.content["predictions"])),
            **members,
        }
        db.forecasts.add(
            replace(newest, revision=newest.revision + 1, content=content), *db.forecasts.inputs(newest)
        )


def codes(document):
    return {warning["code"] for warning in document["warnings"]}


def problem(answer, status):
    assert (answer.status_code, answer.headers["content-type"]) == (status, "application/problem+json"), (
        answer.text
    )
    assert answer.json()["status"] == status
    return answer.json()


def write_is_under_way(url):
    with open_store(url, lock_seconds=0.001) as store:
        try:
            with store.writing():
                return False
        except UnavailableError:
            return True
