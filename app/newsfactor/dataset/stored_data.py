"""What training and forecasting ask of stored data. The store provides it; they know nothing of SQL."""

from datetime import date
from typing import Protocol

import pandas as pd

from newsfactor.market.panel import PricePanel
from newsfactor.market.records import CorporateAction, Stock


class StoredData(Protocol):
    """Spans include both ends."""

    def stocks(self) -> list[Stock]:
        """The listed stocks, by ticker."""

    def news_stamps(self, first: date, last: date) -> dict[date, str]:
        """A digest of each session's articles, equal only for equal content. Empty sessions are absent."""

    def articles(self, first: date, last: date) -> pd.DataFrame:
        """The articles of these sessions, laid out as by `article_frame`."""

    def price_span(self) -> tuple[date, date] | None:
        """The first and last day with any price."""

    def price_stamp(self) -> str:
        """A token that changes whenever any price does."""

    def prices(self, first: date, last: date) -> PricePanel:
        """Prices of every ticker, indices too."""

    def corporate_actions(self, first: date, last: date) -> list[CorporateAction]:
        """Those with these ex-dates, and the earlier retirements, which still hold."""

    def quotes(self, first: date, last: date) -> pd.DataFrame:
        """The quotes of these sessions, laid out as by `quote_frame`. A session begins at the previous close.

        They are on the basis of `prices`. A further column, `arrived`, may say when a live pull brought each.
        """

    def earnings(self, first: date, last: date) -> pd.DataFrame:
        """The reports with these dates, laid out as by `earnings_frame`."""

    def earnings_stamp(self) -> str:
        """A token that changes whenever any earnings date does."""
