"""News and prices held in frames, for tests of training and forecasting that need no database."""

from dataclasses import dataclass, field
from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd

from newsfactor.dataset.loading import load_dataset
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.earnings import earnings_frame
from newsfactor.market.panel import PricePanel
from newsfactor.market.quotes import quote_frame, quotes_of_sessions
from newsfactor.market.records import Stock
from newsfactor.model.metadata import Plan, Span
from newsfactor.news.article import Article, article_frame

PLAN = Plan(train=Span.parse("2022-08-12:2023-12-31"), validation=Span.parse("2024-01-01:2024-06-30"))
TEST_SPAN = (date(2024, 7, 1), date(2024, 12, 31))


def timed(published, title, text=""):
    instant = pd.Timestamp(published).to_pydatetime()
    return Article(trading_calendar().session_of(instant), instant, title, text)


def digest(frame):
    return str(pd.util.hash_pandas_object(frame, index=False).sum())


@dataclass
class MemorySource:
    listed: list
    news: pd.DataFrame
    rows: pd.DataFrame
    actions: tuple = ()
    quote_rows: pd.DataFrame = field(default_factory=quote_frame)
    earnings_rows: pd.DataFrame = field(default_factory=earnings_frame)

    @classmethod
    def from_folder(cls, folder):
        stocks = pd.read_csv(folder / "stocks.csv")[["ticker", "name", "sector"]]
        news = pd.read_csv(folder / "news.csv")
        rows = pd.read_csv(folder / "prices.csv", parse_dates=["date"]).rename(columns={"date": "day"})
        articles = article_frame(map(timed, news["published"], news["title"]))
        return cls([Stock(*row) for row in stocks.itertuples(index=False)], articles, rows)

    def stocks(self):
        return self.listed

    def articles(self, first, last):
        return self.news[self.news["session"].between(pd.Timestamp(first), pd.Timestamp(last))]

    def news_stamps(self, first, last):
        articles = self.articles(first, last)
        sums = pd.util.hash_pandas_object(articles, index=False).groupby(articles["session"]).sum()
        return {session.date(): str(total) for session, total in sums.items()}

    def price_span(self):
        return (self.rows["day"].min().date(), self.rows["day"].max().date()) if len(self.rows) else None

    def price_stamp(self):
        return digest(self.rows)

    def prices(self, first, last):
        return PricePanel.from_rows(self.rows, first, last)

    def corporate_actions(self, first, last):
        return [action for action in self.actions if first <= action.ex_date <= last]

    def quotes(self, first, last):
        return quotes_of_sessions(self.quote_rows, first, last)

    def earnings(self, first, last):
        rows = self.earnings_rows
        return rows[rows["date"].between(pd.Timestamp(first), pd.Timestamp(last))].reset_index(drop=True)

    def earnings_stamp(self):
        return digest(self.earnings_rows)


def one_morning(forecaster, day, source):
    """What `forecast_stored` gives, with each array of the forecast as that day's row."""
    result = forecaster.forecast_stored(day, source)
    rows = {name: each[0] for name, each in vars(result.forecast).items() if isinstance(each, np.ndarray)}
    y = result.forecast.intensities.iloc[0]
    return SimpleNamespace(**result._asdict(), **rows, intensities=y[y != 0].to_dict())


def forecast_of(forecaster, day, articles, prices=None):
    """From this morning alone, with no earlier news."""
    prices = pd.DataFrame(columns=["day", "ticker", "open", "close"]) if prices is None else prices
    return one_morning(forecaster, day, MemorySource([], articles, prices))


def dataset_of(source):
    return load_dataset(source, PLAN.train.first, TEST_SPAN[1])
