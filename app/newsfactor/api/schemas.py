"""The shapes of responses, for OpenAPI. Routes send ready bytes, and a test holds them to these."""

import datetime

from pydantic import BaseModel, Field

from newsfactor.operations.responses import Caveat
from newsfactor.scoring.intervals import Estimate
from newsfactor.trading.fills import PerFill


class Answer(BaseModel):
    warnings: list[Caveat] = Field([], description="Absent when there is none.")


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
