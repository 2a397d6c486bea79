"""The shapes of the brief, of events and of real returns, for OpenAPI."""

import datetime
from typing import Literal

from pydantic import BaseModel, Field

from newsfactor.api.schemas import Answer, ArticleCounts, Heading, Market, Page, Prediction


class Reason(BaseModel):
    title: str = Field(examples=["Acme cuts its outlook as orders slow"])
    url: str = Field(
        description="As its source gave it, and empty without one.", examples=["https://example.com/acme"]
    )
    published: datetime.datetime | None
    events: list[str] = Field(examples=[["guidance cut"]])
    about: str = Field(
        description="The stock that the article is about, which may be a peer.", examples=["ACME"]
    )


class BriefRow(Prediction):
    name: str = Field(examples=["Acme"])
    reason: Reason | None = Field(description="Null where no news explains the move.")
    sector: str = Field(examples=["Industrials"])
    pre_market_price: float | None = Field(description="Its own last quote.", examples=[16.2])
    log_return_beyond_market: float = Field(
        description="`log_return` less the market's part.", examples=[0.0019]
    )
    previous_day_log_return: float | None = Field(description="What it really did the day before.")


class MarketOutcome(BaseModel):
    log_return: float
    actual_log_return: float
    actual_open_to_close_log_return: float | None


class Outcome(BaseModel):
    ticker: str
    log_return: float
    log_return_low: float | None
    log_return_high: float | None
    actual_log_return: float | None
    actual_open_to_close_log_return: float | None


class Previous(BaseModel):
    """From that day's last on-time forecast, or else its newest."""

    date: datetime.date
    revision: int
    late: bool
    market: MarketOutcome
    movers: list[Outcome]
    missed: list[Outcome] = Field(
        description="Those of the day's three largest moves that were not among `movers`."
    )


class Brief(Heading):
    articles: ArticleCounts
    quotes: int = Field(description="Stocks with a pre-market price.", examples=[412])
    market: Market
    movers: list[BriefRow] = Field(
        description="Up to ten that move 0.75% or more beyond the market, largest first."
    )
    watchlist: list[BriefRow]
    earnings_overnight: list[str] = Field(description="Tickers that report since the last close, or today.")
    earnings_tonight: list[str] = Field(description="Tickers that report before the next open.")
    previous: Previous | None = Field(
        description="How the last brief turned out, once its closes are stored."
    )


class Event(BaseModel):
    published: datetime.datetime | None
    date: datetime.date = Field(description="The morning that it counts for.", examples=["2013-06-03"])
    ticker: str = Field(examples=["AAPL"])
    event: str = Field(description="More may come.", examples=["upgrade", "results miss estimates"])
    sign: Literal[-1, 0, 1] = Field(description="Good news, bad news, or 0 for an event with no direction.")
    title: str = Field(examples=["Broker upgrades Apple to Buy"])
    url: str = Field(examples=["https://example.com/apple"])


class Events(Page):
    date: datetime.date = Field(examples=["2013-06-03"])
    total: int = Field(description="On all pages.", examples=[87])
    events: list[Event]


class StockReturns(BaseModel):
    """Each list follows `dates`, with null where no trusted price is stored."""

    ticker: str = Field(examples=["AAPL"])
    log_return: list[float | None]
    open_to_close_log_return: list[float | None]


class RealReturns(Answer):
    dates: list[datetime.date]
    stocks: list[StockReturns]
