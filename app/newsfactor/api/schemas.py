"""The shapes of responses, for OpenAPI. Routes send ready bytes, and a test holds them to these."""

import datetime
from typing import Literal

from pydantic import BaseModel, Field

from newsfactor.caveat import Caveat
from newsfactor.model.interpret import FactorWords, Neighbour
from newsfactor.operations.registry import ListedModel
from newsfactor.scoring.intervals import Estimate


class Problem(BaseModel):
    type: str = Field(examples=["about:blank"])
    title: str = Field(examples=["Unprocessable Entity"])
    status: int = Field(examples=[422])
    detail: str = Field(examples=["2013-06-01 is not a trading day; the next trading day is 2013-06-03"])
    field: str | None = Field(
        description="The parameter, header or part of the body at fault.", examples=["date"]
    )


class Heading(BaseModel):
    date: datetime.date = Field(examples=["2013-06-03"])
    revision: int | None = Field(description="Counts from 1 within a date; null for a dry run.", examples=[1])
    model: str = Field(examples=["5f1c0e7a9b3d2c48"])
    created_at: datetime.datetime = Field(examples=["2013-06-03T13:20:04.118203Z"])
    cutoff: datetime.datetime = Field(examples=["2013-06-03T13:25:00Z"])
    late: bool = Field(description="It was made at or after its cutoff.", examples=[False])
    stale: bool = Field(description="The market has closed on its date.", examples=[False])
    warnings: list[Caveat] = Field(examples=[[]])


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


class ArticleCounts(BaseModel):
    used: int = Field(description="Stored articles in the date's window.", examples=[612])
    added: int = Field(description="Posted articles that were new.", examples=[2])
    duplicates: int = Field(description="Posted articles that were not.", examples=[0])
    outside_window: int = Field(description="Posted articles that do not count for this date.", examples=[0])


class Forecast(Heading):
    articles: ArticleCounts
    predictions: list[Prediction]
    intensities: dict[str, float] = Field({}, description="Only on request.", examples=[{"oil": -1.8}])


class TermShare(Returns):
    term: str = Field(examples=["oil"])
    kind: str = Field(examples=["word"])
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


class Stocks(BaseModel):
    model: str
    stocks: list[Stock]


class SimilarStocks(BaseModel):
    model: str
    ticker: str
    similar: list[Neighbour]


class Factors(BaseModel):
    model: str
    factors: list[FactorWords]


class Models(BaseModel):
    models: list[ListedModel]


class Activation(BaseModel):
    active: str
    previous: str


class BothHorizons(BaseModel):
    """Each has a 95% interval from resampling days."""

    close_to_close: Estimate | None
    open_to_close: Estimate | None


class Accuracy(BaseModel):
    model: BothHorizons
    always_up: BothHorizons
    gain_over_always_up: BothHorizons


class DayScore(BaseModel):
    stocks: int
    accuracy: float
    always_up: float
    rank_ic: float | None


class ScoredDay(BaseModel):
    date: datetime.date
    revision: int
    model: str
    close_to_close: DayScore | None
    open_to_close: DayScore | None


class Performance(BaseModel):
    days: int = Field(description="Days scored.")
    days_awaiting_prices: int
    days_only_late: int = Field(description="Days with forecasts, but none on time.")
    accuracy: Accuracy
    rank_ic: BothHorizons
    daily: list[ScoredDay]


class Live(BaseModel):
    status: Literal["live"]


class Ready(BaseModel):
    status: Literal["ready"]
    model: str
