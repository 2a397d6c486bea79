"""All that differs for a model file of an older format, which must go on giving the numbers that it always gave.

`Model` loads every file through here, and then has today's metadata and arrays, and a set of `Conventions`. No
other code asks for a model's format.
"""

import json
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from newsfactor.market.exposures import PREVIOUS_RETURN, Exposures
from newsfactor.model.inputs import FRESH_HOURS, Stories
from newsfactor.model.metadata import Metadata
from newsfactor.model.move_size import MoveSize, SizeAdjustments
from newsfactor.model.probability import ProbabilityModel
from newsfactor.model.wording import Arrays, Wording

_FORMAT_1_PARTS = {"default": ("market", "sectors", "own_news", "price_trends"), "paper": ("factors",)}


@dataclass(frozen=True)
class Conventions:
    """How a model's weights are to be used. The defaults are those of a model that is trained today."""

    # Whether quotes and the earnings calendar bear on its numbers.
    uses_quotes_and_earnings: bool = True
    # This many stored mornings show which companies a source always writes about. With fewer, saved values stand in.
    days_to_show_fame: float = 3
    # Whether `with_fixed_stakes` takes the place of a learned trust.
    has_fixed_stakes: bool = False
    scales_thin_mornings: bool = True
    drops_stale_trends: bool = True
    # Else the slope of its probabilities is for forecasts in expected moves.
    slope_is_in_volatilities: bool = False
    joins_share_classes: bool = True
    keeps_aliases_when_adapted: bool = True
    validation_is_out_of_sample: bool = True


_FORMAT_1 = Conventions(
    uses_quotes_and_earnings=False,
    days_to_show_fame=np.inf,
    scales_thin_mornings=False,
    drops_stale_trends=False,
    slope_is_in_volatilities=True,
    joins_share_classes=False,
    keeps_aliases_when_adapted=False,
    validation_is_out_of_sample=False,
)


def conventions_of(metadata: Metadata, arrays: Arrays) -> Conventions:
    if metadata.format_version == 1:
        return _FORMAT_1
    conventions = Conventions(
        uses_quotes_and_earnings=metadata.format_version >= 3 and metadata.preset == "default"
    )
    if "trust" in arrays:
        return conventions
    # The paper preset has no trust. Nor has format 2, or an older model that was adapted to a newer format.
    return replace(
        conventions, days_to_show_fame=metadata.features.min_baseline_days, has_fixed_stakes="rules" in arrays
    )


def read_metadata(text: str) -> Metadata:
    values = json.loads(text)
    if values.get("format_version") == 1:
        values = {"parts": _FORMAT_1_PARTS[values["preset"]], "stocks_as_of": values["seen_until"]} | values
    return Metadata.model_validate(values)


def completed(arrays: Arrays, metadata: Metadata, wording: Wording) -> Arrays:
    """With prior values for the weights that came with a later format."""
    stocks = len(arrays["tickers"])
    priors = {
        "usual_mentions": np.zeros(stocks),
        "peer_loadings": np.zeros((stocks, 0)),
        **SizeAdjustments.prior().arrays(),
        **ProbabilityModel.prior(float(arrays["slope"])).arrays(),
    }
    if metadata.format_version == 1:
        priors |= {"U_centre": arrays["U"][:, 1:].mean(axis=0), **MoveSize.prior(wording).arrays()}
    return {**priors, **arrays}


# The constants of `with_fixed_stakes`.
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


def with_fixed_stakes(stories: Stories, wording: Wording, exposures: Exposures) -> Stories:
    """How much each mention and event counts in a model of format 2, which has learned no trust."""
    mornings, mentions, expected_mentions = stories.mornings, stories.mentions, stories.usual_mentions
    day, stock = mornings.day[mentions.article], mentions.stock
    cell = stories.cells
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
    return replace(stories, stakes=stakes, events=sparse.csr_array((amounts, (row, found.col)), found.shape))
