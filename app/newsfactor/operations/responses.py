"""What operations give back to be shown, each declared once.

They are plain dictionaries at run time, which cost nothing to make or to turn into JSON. mypy holds the code to
them, and the API's reference is made from them, under these names.
"""

import datetime
from collections.abc import Iterable
from typing import Annotated, Literal, NotRequired

import orjson
import pandas as pd
from pydantic import Field
from typing_extensions import TypedDict

from newsfactor import messages
from newsfactor.model.forecast import LogReturn, OpenToCloseLogReturn, Prediction, about

Day = Annotated[datetime.date, about(example="2013-06-03")]
Ticker = Annotated[str, about(example="AAPL")]


def to_json(response: object) -> bytes:
    return orjson.dumps(response, option=orjson.OPT_UTC_Z)


def time_or_none(stamp: pd.Timestamp) -> datetime.datetime | None:
    return None if pd.isna(stamp) else stamp.to_pydatetime()


class Caveat(TypedDict):
    code: Annotated[str, about("For programs. It never changes.", example="thin_morning")]
    message: Annotated[str, about("For people.")]
    level: Annotated[messages.Level, about("`warning` if someone should act or distrust this morning.")]


def shown_caveats(caveats: Iterable[messages.Caveat]) -> list[Caveat]:
    return [{"code": each.code, "message": each.message, "level": each.level} for each in caveats]


class Answer(TypedDict):
    warnings: NotRequired[Annotated[list[Caveat], Field([], description="Absent when there is none.")]]


# A forecast.


class Revision(TypedDict):
    date: Day
    revision: Annotated[int | None, about("Counts from 1 within a date; null for a dry run.", example=1)]
    model: Annotated[str, about(example="5f1c0e7a9b3d2c48")]
    created_at: Annotated[datetime.datetime, about(example="2013-06-03T13:20:04.118203Z")]
    cutoff: Annotated[datetime.datetime, about(example="2013-06-03T13:25:00Z")]
    late: Annotated[bool, about("It was made at or after its cutoff.", example=False)]
    stale: Annotated[bool, about("The market has closed on its date.", example=False)]


class Heading(Revision):
    warnings: Annotated[list[Caveat], about(example=[])]


class ArticleCounts(TypedDict):
    used: Annotated[int, about("Stored articles in the date's window.", example=612)]
    added: Annotated[int, about("Posted articles that were new.", example=2)]
    duplicates: Annotated[int, about("Posted articles that were not.", example=0)]
    outside_window: Annotated[int, about("Posted articles that do not count for this date.", example=0)]


class Market(TypedDict):
    """The average stock, as in an index with equal weights, from close to close."""

    log_return: Annotated[float, about(example=0.0012)]
    probability_up: Annotated[float, about(example=0.55)]
    expected_move: Annotated[float | None, about("The standard deviation of `log_return`.", example=0.008)]


class Forecast(Heading):
    articles: ArticleCounts
    market: Market
    predictions: list[Prediction]
    intensities: NotRequired[
        Annotated[dict[str, float], Field({}, description="Only on request.", examples=[{"oil": -1.8}])]
    ]


# Its explanation.


class Returns(TypedDict):
    log_return: LogReturn
    open_to_close_log_return: OpenToCloseLogReturn


class TermShare(Returns):
    term: Annotated[str, about(example="oil")]
    kind: Annotated[
        str, Field(description="More kinds may come.", examples=["word", "event", "peer", "quote"])
    ]
    intensity: Annotated[float, about(example=-1.8)]


class ArticleShare(Returns):
    title: Annotated[str, about(example="Oil falls as stockpiles grow")]
    published: datetime.datetime | None
    url: Annotated[str, about(example="https://example.com/oil")]


class Rest(TypedDict):
    terms: Returns
    articles: Annotated[Returns, about("Includes what comes from no article, such as the baseline.")]


class Company(TypedDict):
    name: Annotated[str, about(example="Apple Inc.")]
    sector: Annotated[str, about(example="Information Technology")]


class Explanation(Heading, Prediction, Company):
    terms: list[TermShare]
    articles: list[ArticleShare]
    rest: Rest


# Its brief.


class Reason(TypedDict):
    title: Annotated[str, about(example="Acme cuts its outlook as orders slow")]
    url: Annotated[
        str, about("As its source gave it, and empty without one.", example="https://example.com/acme")
    ]
    published: datetime.datetime | None
    events: Annotated[list[str], about(example=["guidance cut"])]
    about: Annotated[str, about("The stock that the article is about, which may be a peer.", example="ACME")]


class BriefRow(Prediction):
    name: Annotated[str, about(example="Acme")]
    reason: Annotated[Reason | None, about("Null where no news explains the move.")]
    sector: Annotated[str, about(example="Industrials")]
    pre_market_price: Annotated[float | None, about("Its own last quote.", example=16.2)]
    log_return_beyond_market: Annotated[float, about("`log_return` less the market's part.", example=0.0019)]
    previous_day_log_return: Annotated[float | None, about("What it really did the day before.")]
    remark: Annotated[
        str, about("For people: that no news explains a mover, or that its news may be old. Else empty.")
    ]


class MarketOutcome(TypedDict):
    log_return: float
    actual_log_return: float
    actual_open_to_close_log_return: float | None


class Outcome(TypedDict):
    ticker: str
    log_return: float
    log_return_low: float | None
    log_return_high: float | None
    actual_log_return: float | None
    actual_open_to_close_log_return: float | None


class Previous(TypedDict):
    """From that day's last on-time forecast, or else its newest."""

    date: datetime.date
    revision: int
    late: bool
    market: MarketOutcome
    movers: list[Outcome]
    missed: Annotated[
        list[Outcome], about("Those of the day's three largest moves that were not among `movers`.")
    ]


class Brief(Heading):
    articles: ArticleCounts
    market: Market
    quotes: Annotated[int, about("Stocks with a pre-market price.", example=412)]
    movers: Annotated[
        list[BriefRow], about("Up to ten that move 0.75% or more beyond the market, largest first.")
    ]
    watchlist: list[BriefRow]
    earnings_overnight: Annotated[list[str], about("Tickers that report since the last close, or today.")]
    earnings_tonight: Annotated[list[str], about("Tickers that report before the next open.")]
    previous: Annotated[Previous | None, about("How the last brief turned out, once its closes are stored.")]


# What is stored.


class Article(TypedDict):
    title: Annotated[str, about(example="Oil falls as stockpiles grow")]
    text: str
    published: Annotated[datetime.datetime | None, about("From when this text counts.")]
    url: Annotated[str, about(example="https://example.com/oil")]
    tickers: Annotated[list[str], about(example=["CVX", "XOM"])]
    updated: datetime.datetime | None
    publisher: str
    in_window: Annotated[bool, about("It counts for this morning.")]


class Event(TypedDict):
    published: datetime.datetime | None
    date: Annotated[Day, about("The morning that it counts for.", example="2013-06-03")]
    ticker: Ticker
    event: Annotated[str, Field(description="More may come.", examples=["upgrade", "results miss estimates"])]
    sign: Annotated[Literal[-1, 0, 1], about("Good news, bad news, or 0 for an event with no direction.")]
    title: Annotated[str, about(example="Broker upgrades Apple to Buy")]
    url: Annotated[str, about(example="https://example.com/apple")]


class StockReturns(TypedDict):
    """Each list follows `dates`, with null where no trusted price is stored."""

    ticker: Ticker
    log_return: list[float | None]
    open_to_close_log_return: list[float | None]


class RealReturns(Answer):
    dates: list[datetime.date]
    stocks: list[StockReturns]
