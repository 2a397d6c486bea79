from typing import NamedTuple

import pandas as pd
import pytest

import newsfactor as nf


class Frames(NamedTuple):
    news: pd.DataFrame
    prices: pd.DataFrame
    stocks: pd.DataFrame


@pytest.fixture(scope="session")
def frames(market):
    def read(name):
        return pd.read_csv(market / f"{name}.csv")

    return Frames(read("news"), pd.concat([read("prices"), read("indices")]), read("stocks"))


@pytest.fixture(scope="session")
def news(frames):
    return nf.News(frames.news)


@pytest.fixture(scope="session")
def prices(frames):
    return nf.Prices(frames.prices)


@pytest.fixture(scope="session")
def model(model_file):
    return nf.load(model_file)


@pytest.fixture(scope="session")
def result(model, news, prices):
    with pytest.warns(nf.NewsfactorWarning):
        return nf.backtest(model, news, prices, start="2024-07-01", end="2024-12-31")
