"""The forecast that is served, the one that `predict` prints and the one that a backtest scores are the same."""

import json

import numpy as np
import pandas as pd
import pytest

from newsfactor.dataset.loading import load_dataset
from newsfactor.model.forecaster import forecast_span
from newsfactor.store.store import open_store
from tests.service import FRIDAY, MONDAY, TUESDAY, activated, at, post, serving


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_served_equals_offline_and_ignores_the_future(
    database_url, model_file, paper_model_file, preset, market, articles, clock, cli
):
    model = activated(database_url, model_file if preset == "default" else paper_model_file)
    news, prices = pd.read_csv(market / "news.csv"), pd.read_csv(market / "prices.csv")
    prices = prices[prices["date"].between("2024-02-01", "2024-09-13")]
    past = news[news["published"].between("2024-07-01", str(MONDAY))].to_dict("records")
    # Only the paper's window, which opens at the previous cutoff, holds this one.
    past.append({"title": articles[0]["title"] + " again", "published": at(FRIDAY, 12).isoformat()})
    # The paper's intensities are zero unless a term is far more frequent than usual.
    strongest = model.terms[np.abs(model.W).sum(axis=0).argmax()]
    articles = articles + [articles[0] | {"title": f"{strongest} {number}"} for number in range(40)]
    known = prices["date"] < str(MONDAY)

    with serving(clock) as api:
        api.post("/v1/articles", json=past).raise_for_status()
        api.post("/v1/prices", content=prices[known].to_csv(index=False)).raise_for_status()
        post(api, MONDAY, articles[:40:-1])
        served = api.post("/v1/predictions?include=intensities", json=articles).json()
        assert served["articles"]["used"] == len(articles) + (preset == "paper")

        clock.now = at(TUESDAY, 17)
        future = prices[~known].assign(open=1.0, close=lambda rows: np.linspace(1, 2, len(rows)))
        api.post("/v1/prices", content=future.to_csv(index=False)).raise_for_status()
        later = [
            {"title": each["title"] + ending, "published": instant.isoformat()}
            for each in articles
            for instant in (at(MONDAY, 9, 25), at(TUESDAY, 8))
            for ending in ("", " update")
        ]
        again = post(api, MONDAY, later)
        assert (again["revision"], again["predictions"]) == (served["revision"], served["predictions"])

    printed = json.loads(cli("predict", "--date", MONDAY, "--format", "json", "--intensities").out)
    assert printed.keys() == served.keys()
    assert (printed["predictions"], printed["intensities"]) == (served["predictions"], served["intensities"])

    with open_store(database_url) as store, store.reading() as db:
        span = forecast_span(model, load_dataset(db, FRIDAY, TUESDAY, None), FRIDAY, TUESDAY)
    table = pd.DataFrame(served["predictions"])
    assert table["log_return"].any()
    for name in ("log_return", "open_to_close_log_return", "probability_up"):
        np.testing.assert_allclose(table[name], span.table().loc[str(MONDAY), name], rtol=1e-9, atol=1e-15)
    if preset == "paper":
        y = [served["intensities"].get(term, 0) for term in model.terms]
        np.testing.assert_allclose(table["log_return"], model.U @ model.W @ y, rtol=1e-12, atol=1e-18)
