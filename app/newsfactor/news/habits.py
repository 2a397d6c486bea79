"""What a source's earlier mornings say about how much it covers each company, and the market."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newsfactor.market.trailing import trailing_sum
from newsfactor.news.events import US_FUTURES
from newsfactor.news.findings import Findings, Reports
from newsfactor.news.mornings import Mornings

Array = NDArray[np.float64]

# A report on US futures tells where the market will open only if it is from this close to the cutoff.
FRESH_HOURS = 4


class Habits(NamedTuple):
    """A morning's `mentions` of each stock, by weight, and its fresh `reports` on US futures.

    For one day or with a leading axis of days.
    """

    mentions: Array
    reports: Array


def morning_habits(mornings: Mornings, reading: Findings, stocks: int) -> Habits:
    """Each morning's own."""
    mentions, days = reading.mentions, len(mornings.days)
    cell = mornings.day[mentions.article] * stocks + mentions.stock
    weights = np.bincount(cell, mentions.weight, days * stocks).astype(float).reshape(days, stocks)
    return Habits(weights, fresh_reports(mornings, reading.reports))


def fresh_reports(mornings: Mornings, reports: Reports) -> Array:
    """For each morning. A report without a time is taken on trust."""
    articles = reports.article[reports.kind == US_FUTURES]
    fresh = articles[~(mornings.ages[articles] > FRESH_HOURS)]
    return np.bincount(mornings.day[fresh], minlength=len(mornings.days)).astype(float)


def past_habits(daily: Habits, volumes: NDArray[np.int64], window: int) -> Habits:
    """Each day's mean over those of the `window` days before it that have news."""
    days = np.maximum(trailing_sum((volumes > 0).astype(float), window), 1)
    mentions = np.maximum(trailing_sum(daily.mentions, window), 0)
    return Habits(mentions / days[:, None], trailing_sum(daily.reports, window) / days)
