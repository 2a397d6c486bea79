"""What a database would hold after an import of some frames, without one."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import Self

import pandas as pd

from newsfactor.market.earnings import earnings_frame
from newsfactor.market.panel import PricePanel, lead_in_start
from newsfactor.market.quotes import quote_frame, quotes_of_sessions
from newsfactor.market.records import CorporateAction, Stock
from newsfactor.news.article import article_frame
from newsfactor.research.frames import Earnings, News, Prices, Quotes, Stocks

_PRICE_TYPES = {"day": "datetime64[s]", "ticker": "str", "open": float, "close": float}


class FrameData:
    """A `StoredData`. Its stamps hold only among its own sessions, so nothing may be cached beyond its life."""

    def __init__(
        self,
        articles: pd.DataFrame,
        prices: pd.DataFrame,
        stocks: Sequence[Stock],
        quotes: pd.DataFrame | None = None,
        earnings: pd.DataFrame | None = None,
    ) -> None:
        self._articles, self._prices, self._stocks = articles, prices, stocks
        self._quotes = quote_frame() if quotes is None else quotes
        self._earnings = earnings_frame() if earnings is None else earnings

    @classmethod
    def read(
        cls,
        news: pd.DataFrame | News | None,
        prices: pd.DataFrame | Prices | None,
        stocks: pd.DataFrame | Stocks | None,
        quotes: pd.DataFrame | Quotes | None = None,
        earnings: pd.DataFrame | Earnings | None = None,
    ) -> Self:
        """The quickest to read comes first, so that a mistake in it is found at once."""
        listed, rows, articles = [], pd.DataFrame(columns=list(_PRICE_TYPES)).astype(_PRICE_TYPES), None
        if stocks is not None:
            table = (stocks if isinstance(stocks, Stocks) else Stocks(stocks)).table
            listed = [Stock(*row) for row in table.itertuples()]
        if earnings is not None:
            earnings = (earnings if isinstance(earnings, Earnings) else Earnings(earnings)).table
        if quotes is not None:
            quotes = (quotes if isinstance(quotes, Quotes) else Quotes(quotes)).table
        if prices is not None:
            rows = (prices if isinstance(prices, Prices) else Prices(prices)).table
        if news is not None:
            articles = (news if isinstance(news, News) else News(news)).table
        return cls(article_frame([]) if articles is None else articles, rows, listed, quotes, earnings)

    def with_articles(self, articles: pd.DataFrame) -> Self:
        return type(self)(articles, self._prices, self._stocks, self._quotes, self._earnings)

    def stocks(self) -> list[Stock]:
        return list(self._stocks)

    def news_span(self) -> tuple[date, date] | None:
        return _span(self._articles["session"])

    def news_stamps(self, first: date, last: date) -> dict[date, str]:
        return {day: str(day) for day in self._sessions if first <= day <= last}

    def articles(self, first: date, last: date) -> pd.DataFrame:
        return _between(self._articles, "session", first, last)

    def price_span(self) -> tuple[date, date] | None:
        return _span(self._prices["day"])

    def price_stamp(self) -> str:
        return ""

    def prices(self, first: date, last: date) -> PricePanel:
        return PricePanel.from_rows(_between(self._prices, "day", lead_in_start(first), last), first, last)

    def corporate_actions(self, first: date, last: date) -> list[CorporateAction]:
        """Only a vendor's feed announces them."""
        return []

    def quotes(self, first: date, last: date) -> pd.DataFrame:
        return quotes_of_sessions(self._quotes, first, last)

    def earnings(self, first: date, last: date) -> pd.DataFrame:
        return _between(self._earnings, "date", first, last)

    def earnings_stamp(self) -> str:
        return ""

    @cached_property
    def _sessions(self) -> list[date]:
        return sorted(self._articles["session"].drop_duplicates().dt.date)


def _between(rows: pd.DataFrame, column: str, first: date, last: date) -> pd.DataFrame:
    return rows[rows[column].between(pd.Timestamp(first), pd.Timestamp(last))].reset_index(drop=True)


def _span(days: pd.Series) -> tuple[date, date] | None:
    return (days.min().date(), days.max().date()) if len(days) else None
