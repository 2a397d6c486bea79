"""The shapes of responses, for OpenAPI. Routes send ready bytes, and a test holds them to these."""

import datetime
from typing import Literal

from pydantic import BaseModel, Field

from newsfactor.automation import status as automation
from newsfactor.messages import Level
from newsfactor.model.interpret import FactorWords, Neighbour
from newsfactor.operations.models.registry import ListedModel
from newsfactor.scoring.intervals import Estimate
from newsfactor.trading.fills import PerFill


class Problem(BaseModel):
    type: str = Field(examples=["about:blank"])
    title: str = Field(examples=["Unprocessable Entity"])
    status: int = Field(examples=[422])
    detail: str = Field(examples=["2013-06-01 is not a trading day; the next trading day is 2013-06-03"])
    field: str | None = Field(
        description="The parameter, header or part of the body at fault.", examples=["date"]
    )


# The dataclass of this name works out its own `level`, which OpenAPI would therefore leave out.
class Caveat(BaseModel):
    code: str = Field(description="For programs. It never changes.", examples=["thin_morning"])
    message: str = Field(description="For people.")
    level: Level = Field(description="`warning` if someone should act or distrust this morning.")


class Revision(BaseModel):
    date: datetime.date = Field(examples=["2013-06-03"])
    revision: int | None = Field(description="Counts from 1 within a date; null for a dry run.", examples=[1])
    model: str = Field(examples=["5f1c0e7a9b3d2c48"])
    created_at: datetime.datetime = Field(examples=["2013-06-03T13:20:04.118203Z"])
    cutoff: datetime.datetime = Field(examples=["2013-06-03T13:25:00Z"])
    late: bool = Field(description="It was made at or after its cutoff.", examples=[False])
    stale: bool = Field(description="The market has closed on its date.", examples=[False])


class Heading(Revision):
    warnings: list[Caveat] = Field(examples=[[]])


class Answer(BaseModel):
    warnings: list[Caveat] = Field([], description="Absent when there is none.")


class Status(automation.Status, Answer):
    pass


class Page(Answer):
    next: str | None = Field(description="The next page, relative to this one's address. Null on the last.")


class ForecastDays(Page):
    days: list[Revision]


class Article(BaseModel):
    title: str = Field(examples=["Oil falls as stockpiles grow"])
    text: str
    published: datetime.datetime | None = Field(description="From when this text counts.")
    url: str = Field(examples=["https://example.com/oil"])
    tickers: list[str] = Field(examples=[["CVX", "XOM"]])
    updated: datetime.datetime | None
    publisher: str
    in_window: bool = Field(description="It counts for this morning.")


class Articles(Page):
    date: datetime.date = Field(examples=["2013-06-03"])
    total: int = Field(description="On all pages.", examples=[612])
    articles: list[Article]


class Returns(BaseModel):
    log_return: float = Field(
        description="From the previous close, overnight gap included.", examples=[0.0021]
    )
    open_to_close_log_return: float = Field(
        description="What an order at the open can earn.", examples=[0.0002]
    )


class Prediction(Returns):
    ticker: str = Field(examples=["AAPL"])
    direction: Literal["up", "down"] = Field(description='"up" when `log_return` is above 0.')
    probability_up: float = Field(description="Of a close above the previous one.", examples=[0.56])
    predicted_close: float | None = Field(description="Null without the previous close.", examples=[16.09])
    # Each of these is null in a forecast that the first release stored.
    expected_move: float | None = Field(
        description="The standard deviation of `log_return`.", examples=[0.017]
    )
    open_to_close_expected_move: float | None = Field(
        description="The same, from the open.", examples=[0.013]
    )
    log_return_low: float | None = Field(description="The low end of an 80% interval.", examples=[-0.017])
    log_return_high: float | None = Field(description="Its high end.", examples=[0.021])
    open_to_close_direction: Literal["up", "down"] | None = Field(description="The tradable call, if any.")
    open_to_close_probability_up: float | None = Field(
        description="Of a close above the open. Null with no call.", examples=[0.51]
    )
    own_news: int | None = Field(description="The morning's articles about this company.", examples=[0])
    fair_open: float | None = Field(
        description="The opening price that news and quotes imply. Null without the previous close.",
        examples=[16.08],
    )
    buy_below: float | None = Field(
        description="A limit price for the opening auction. Null where no order should be placed.",
        examples=[15.81],
    )
    sell_above: float | None = Field(description="As `buy_below`, for a sale.", examples=[16.36])
    flags: list[str] | None = Field(description="Codes for this stock alone. More may come.", examples=[[]])
    news_log_return: float = Field(description="`log_return` without quotes.", examples=[0.0021])
    pre_market_move: float | None = Field(
        description="The log move from the previous close to its own last quote. Null without one.",
        examples=[0.004],
    )
    earnings: Literal["overnight", "tonight"] | None = Field(
        description="Whether it has reported since the last close or does today, or reports before the next open."
    )


class ArticleCounts(BaseModel):
    used: int = Field(description="Stored articles in the date's window.", examples=[612])
    added: int = Field(description="Posted articles that were new.", examples=[2])
    duplicates: int = Field(description="Posted articles that were not.", examples=[0])
    outside_window: int = Field(description="Posted articles that do not count for this date.", examples=[0])


class Market(BaseModel):
    """The average stock, as in an index with equal weights, from close to close."""

    log_return: float = Field(examples=[0.0012])
    probability_up: float = Field(examples=[0.55])
    expected_move: float | None = Field(
        description="The standard deviation of `log_return`.", examples=[0.008]
    )


class Forecast(Heading):
    articles: ArticleCounts
    market: Market
    predictions: list[Prediction]
    intensities: dict[str, float] = Field({}, description="Only on request.", examples=[{"oil": -1.8}])


class TermShare(Returns):
    term: str = Field(examples=["oil"])
    kind: str = Field(description="More kinds may come.", examples=["word", "event", "peer", "quote"])
    intensity: float = Field(examples=[-1.8])


class ArticleShare(Returns):
    title: str = Field(examples=["Oil falls as stockpiles grow"])
    published: datetime.datetime | None
    url: str = Field(examples=["https://example.com/oil"])


class Rest(BaseModel):
    terms: Returns
    articles: Returns = Field(description="Includes what comes from no article, such as the baseline.")


class Stock(BaseModel):
    ticker: str = Field(examples=["AAPL"])
    name: str = Field(examples=["Apple Inc."])
    sector: str = Field(examples=["Information Technology"])


class Explanation(Heading, Prediction, Stock):
    terms: list[TermShare]
    articles: list[ArticleShare]
    rest: Rest


class StoredArticles(BaseModel):
    added: int = Field(examples=[120])
    duplicates: int = Field(examples=[3])
    warnings: list[Caveat]


class SetAside(BaseModel):
    reason: str
    count: int
    examples: list[str]


class StoredPrices(BaseModel):
    read: int = Field(examples=[553])
    added: int = Field(examples=[553])
    replaced: int
    already_there: int
    set_aside: list[SetAside]
    warnings: list[Caveat]


class ListedStock(Stock):
    short_name: str = Field(
        description="As a reader would say it, and as the brief does.", examples=["Apple"]
    )


class Stocks(Answer):
    model: str
    stocks: list[ListedStock]


class SimilarStocks(Answer):
    model: str
    ticker: str
    similar: list[Neighbour]


class Factors(Answer):
    model: str
    factors: list[FactorWords]


class Models(Answer):
    models: list[ListedModel]


class Activation(Answer):
    active: str
    previous: str


class BothHorizons(BaseModel):
    """Each has a 95% interval from resampling days."""

    close_to_close: Estimate | None
    open_to_close: Estimate | None


class CloseToClose(BaseModel):
    close_to_close: Estimate | None


class Accuracy(BaseModel):
    model: BothHorizons
    always_up: BothHorizons
    gain_over_always_up: BothHorizons


class CallScores(BaseModel):
    """The close-to-close calls, scored on both horizons."""

    accuracy: BothHorizons
    rank_ic: BothHorizons
    fair_open_error_bps: Estimate | None = Field(
        description="The mean distance from `fair_open` to the open."
    )


class NewsAndQuotes(BaseModel):
    days: int = Field(description="Days scored that had quotes.")
    news_alone: CallScores
    quotes_alone: CallScores
    both: CallScores
    always_up: BothHorizons
    previous_close_error_bps: Estimate | None
    gain_from_news: CallScores = Field(
        description="Of both over quotes alone. For the error, a gain is a fall."
    )


class DayScore(BaseModel):
    stocks: int
    accuracy: float
    always_up: float
    rank_ic: float | None


class DayOfLimits(BaseModel):
    orders: int
    fills: int
    net_bps: float | None = Field(description="The mean of the day's fills, after costs.")
    hedged_net_bps: float | None


class LimitOrders(BaseModel):
    """What the served limits would have earned, in equal amounts, from the open to the close."""

    cost_bps: float = Field(description="For each side.", examples=[2.5])
    days: int = Field(description="Days with limits and opens.")
    fills: int
    orders_a_day: float
    fills_a_day: Estimate | None
    per_fill_bps: PerFill
    capital_in_orders: float = Field(description="What the fullest day's resting orders reserve.")
    annual_return: Estimate | None = Field(description="On that capital, after costs.")
    annual_return_hedged: Estimate | None


class ScoredDay(BaseModel):
    date: datetime.date
    revision: int
    model: str
    close_to_close: DayScore | None
    open_to_close: DayScore | None
    limit_orders: DayOfLimits | None


class Performance(Answer):
    days: int = Field(description="Days scored.")
    days_awaiting_prices: int
    days_only_late: int = Field(description="Days with forecasts, but none on time.")
    accuracy: Accuracy
    rank_ic: BothHorizons
    quotes: NewsAndQuotes | None = Field(description="Null until a day with quotes is scored.")
    interval_coverage: CloseToClose = Field(description="The share of returns inside the 80% interval.")
    realised_over_expected_move: BothHorizons = Field(
        description="The root mean square of their ratio; 1 is right."
    )
    limit_orders: LimitOrders | None = Field(description="Null until a day with limits has opens.")
    daily: list[ScoredDay]


class Live(BaseModel):
    status: Literal["live"]


class Ready(BaseModel):
    status: Literal["ready"]
    model: str
