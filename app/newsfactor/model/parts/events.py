"""What an upgrade, a miss or a takeover does to the company that it happens to, in that stock's deviations."""

import numpy as np
from scipy import sparse

from newsfactor.model.inputs import Array, Inputs, Stories
from newsfactor.model.parts.part import Breakdown, Candidate, FittedPart, Label, Lesson
from newsfactor.model.wording import Wording
from newsfactor.solvers.signed_ridge import signed_ridge

# The prior counts as much as this many sightings of the event.
_PRIOR_SIGHTINGS = 20.0
# Surprises beyond this many deviations count as this many.
_LARGEST_SURPRISE = 5.0
# Several reports of an event are surer than one, but it happened once.
_REPETITION = 0.7
# A company that is always in the news has many small events.
_FAME = 0.5


class Events(FittedPart):
    name = "events"
    stored_as = "events"
    only_overnight = True

    def labels(self, wording: Wording) -> list[Label]:
        return [Label(event.name, "event") for event in wording.events]

    def fit(self, lesson: Lesson) -> list[Candidate]:
        features, own = lesson.inputs.stories.derived(_by_cell), lesson.moves.own
        rows = np.flatnonzero((np.diff(features.indptr) > 0) & np.isfinite(own.ravel()))
        stated = np.array([event.prior for event in lesson.wording.events])
        # An event without a direction tells only of size.
        design = features[rows] @ sparse.diags_array(np.abs(np.sign(stated)))
        target = own.ravel()[rows] + (0 if lesson.prior is None else design @ lesson.prior)
        weights = signed_ridge(
            design,
            target,
            lesson.day_weights[rows // own.shape[1]],
            stated=stated,
            centre=stated if lesson.prior is None else lesson.prior,
            ridge=_PRIOR_SIGHTINGS,
            largest_residual=_LARGEST_SURPRISE,
        )
        return [Candidate("events", weights, expected_gain=1.0, least_gain=0.5)]

    def forecast(self, weights: Array, inputs: Inputs) -> Array:
        volatility = inputs.exposures.volatility
        return np.asarray(volatility * (inputs.stories.derived(_by_cell) @ weights).reshape(volatility.shape))

    def explain(self, weights: Array, inputs: Inputs, stock: int) -> Breakdown:
        by_article = inputs.stories.by_article(_by_mention(inputs.stories), stock)
        return Breakdown(by_article.sum(axis=0), inputs.exposures.volatility[0, stock] * weights, by_article)


def _by_cell(stories: Stories) -> sparse.csr_array:
    return stories.by_cell(_by_mention(stories))


def _by_mention(stories: Stories) -> sparse.csr_array:
    return sparse.diags_array(stories.stakes) @ event_shares(stories)


def event_shares(stories: Stories) -> sparse.csr_array:
    """Mentions × events: 1 for a lone headline on a company that is seldom in the news."""
    found = stories.mentions.events.tocoo()
    cell, weight = stories.cells[found.row], stories.mentions.weight[found.row]
    same = np.unique(cell * found.shape[1] + found.col, return_inverse=True)[1]
    together = np.maximum(np.bincount(same, weight)[same], 1)
    share = weight * together**-_REPETITION * (1 + stories.usual_mentions.ravel()[cell]) ** -_FAME
    return sparse.csr_array((share, (found.row, found.col)), found.shape)
