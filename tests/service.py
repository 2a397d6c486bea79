"""The service in this process, on the synthetic market, with a clock that tests set."""

from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta

import pandas as pd
from fastapi.testclient import TestClient

from newsfactor.api.app import create_app
from newsfactor.errors import UnavailableError
from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.model.file import load_model
from newsfactor.model.model import Model
from newsfactor.operations.registry import register
from newsfactor.settings import Settings
from newsfactor.store.store import open_store

FRIDAY, MONDAY, TUESDAY = date(2024, 9, 6), date(2024, 9, 9), date(2024, 9, 10)
LATEST = "/v1/predictions/latest"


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
