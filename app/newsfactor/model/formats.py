"""How much each mention counts in a model of format 2, which has learned no trust. Its numbers must not change."""

import numpy as np
from scipy import sparse

from newsfactor.market.exposures import PREVIOUS_RETURN, Exposures
from newsfactor.model.inputs import FRESH_HOURS, Array
from newsfactor.model.wording import Wording
from newsfactor.news.findings import Mentions
from newsfactor.news.mornings import Mornings

_ON_EARNINGS_DAY = 1.5
# After a move of this many deviations, half of what is written about a stock only tells of that move.
_HALF_IS_RECAP = 2.2
_NOT_FRESH = 0.75
# The same news is fewer deviations for a stock whose deviation is beyond this.
_WILD, _WILDNESS = 0.02, 0.4
# Several reports of an event are surer than one, but it happened once.
_REPETITION = 0.7
# A company that is always in the news has many small events.
_FAME = 0.5
# Events of one morning overlap ("beats, soars, up premarket"), so their expected deviations level off around here.
_FULL_PILE = 2.0
_LARGEST_STATED = 6.0


def fixed_stakes(
    wording: Wording, mornings: Mornings, mentions: Mentions, expected_mentions: Array, exposures: Exposures
) -> tuple[Array, sparse.csr_array]:
    """`Stories.stakes` and `Stories.events`."""
    day, stock = mornings.day[mentions.article], mentions.stock
    cell = day * expected_mentions.shape[1] + stock
    reported = (mentions.events != 0).astype(float)

    volatility = np.nan_to_num(exposures.volatility[day, stock], nan=np.inf)
    timeliness = np.where(mornings.ages[mentions.article] > FRESH_HOURS, _NOT_FRESH, 1)
    timeliness = timeliness / (1 + (exposures.trends[day, stock, PREVIOUS_RETURN] / _HALF_IS_RECAP) ** 2)
    is_earnings = reported @ np.array([event.is_earnings for event in wording.events], float) > 0
    reports_today = np.minimum(np.bincount(cell, mentions.weight * is_earnings)[cell], 1)
    stakes = (
        timeliness
        * (1 + (_ON_EARNINGS_DAY - 1) * reports_today)
        * np.nan_to_num(exposures.own_share[day, stock])
    )
    stakes *= np.maximum(volatility / _WILD, 1) ** -_WILDNESS

    found = mentions.events.tocoo()
    row, weight = found.row, mentions.weight[found.row]
    same_event = np.unique(cell[row] * found.shape[1] + found.col, return_inverse=True)[1]
    together = np.maximum(np.bincount(same_event, weight)[same_event], 1)
    told = weight * together**-_REPETITION * (1 + expected_mentions.ravel()[cell[row]]) ** -_FAME
    states_size = np.array([event.states_size for event in wording.events])[found.col]
    expected = np.minimum(np.abs([event.prior for event in wording.events]), 1)[found.col]
    pile = np.bincount(cell[row], told * expected * ~states_size)[cell[row]]
    amounts = np.where(
        states_size,
        timeliness[row] * weight / together * np.minimum(found.data / volatility[row], _LARGEST_STATED),
        stakes[row] * told / np.sqrt(1 + (pile / _FULL_PILE) ** 2),
    )
    return stakes, sparse.csr_array((amounts, (row, found.col)), found.shape)
