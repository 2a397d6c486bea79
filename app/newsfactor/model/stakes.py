"""How much the same words move a stock, by when they come and whom they are about."""

import numpy as np

from newsfactor.market.exposures import PREVIOUS_RETURN, Exposures
from newsfactor.model.inputs import Array, Stories
from newsfactor.model.wording import Wording
from newsfactor.news.corpus import Mornings
from newsfactor.news.counting import Findings

# Models of format 2 were trained with these, so a change needs a new format.
_ON_EARNINGS_DAY = 1.5
# After a move of this many deviations, half of what is written about a stock only tells of that move.
_HALF_IS_RECAP = 2.2
FRESH_HOURS, _NOT_FRESH = 3.5, 0.75


def stories_of(
    wording: Wording,
    mornings: Mornings,
    reading: Findings,
    usual_mentions: Array,
    fullness: Array,
    exposures: Exposures,
) -> Stories:
    """A model that only counts words gives every mention the same stakes."""
    mentions = reading.mentions
    stakes = np.ones(len(mentions.stock))
    if wording.rules:
        day, stock = mornings.day[mentions.article], mentions.stock
        cell = day * usual_mentions.shape[1] + stock
        is_earnings = mentions.events @ np.array([event.is_earnings for event in wording.events], float) > 0
        reports_today = np.minimum(np.bincount(cell, mentions.weight * is_earnings)[cell], 1)
        stakes *= 1 + (_ON_EARNINGS_DAY - 1) * reports_today
        stakes /= 1 + (exposures.trends[day, stock, PREVIOUS_RETURN] / _HALF_IS_RECAP) ** 2
        stakes *= np.nan_to_num(exposures.own_share[day, stock])
        stakes *= np.where(mornings.ages[mentions.article] > FRESH_HOURS, _NOT_FRESH, 1)
    has_event = mentions.events @ np.array([abs(event.prior) for event in wording.events]) > 0
    # Among a handful of articles, even a famous company's one mention stands out.
    expected_mentions = usual_mentions * fullness[:, None]
    return Stories(mornings, mentions, reading.reports, expected_mentions, stakes, has_event, fullness)
