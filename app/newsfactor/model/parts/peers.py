"""What one company's events do to the stocks that move with it, which the news need never name."""

import numpy as np
from scipy import sparse

from newsfactor.model.inputs import Array, Inputs, Stories, sum_rows
from newsfactor.model.parts.part import Breakdown, Candidate, FittedPart, Label, Lesson
from newsfactor.model.wording import Wording

# About the share of a linked move that has been seen to arrive. Later days then give it a gain.
_USUAL_SHARE = 0.35


class Peers(FittedPart):
    """A stock's volatility, times the sum over its peers of link × that peer's events × their weights."""

    name = "peers"
    stored_as = "peers"
    follows = ("events",)
    only_overnight = True

    def labels(self, wording: Wording) -> list[Label]:
        return [Label(event.name, "peer") for event in wording.events]

    def fit(self, lesson: Lesson) -> list[Candidate]:
        return [
            Candidate("events", _USUAL_SHARE * lesson.learned["events"], expected_gain=1.0, least_gain=0.3)
        ]

    def forecast(self, weights: Array, inputs: Inputs) -> Array:
        volatility = inputs.exposures.volatility
        own = (inputs.stories.derived(_by_cell) @ weights).reshape(volatility.shape)
        return np.asarray(volatility * (inputs.loadings.peers.links @ own.T).T)

    def explain(self, weights: Array, inputs: Inputs, stock: int) -> Breakdown:
        """An entry for each peer, and not for each event."""
        stories, links = inputs.stories, inputs.loadings.peers.links[[stock]].toarray()[0]
        mentions, own = stories.mentions, _by_mention(stories) @ weights
        by_mention = sparse.csr_array((own, (np.arange(len(own)), mentions.stock)), (len(own), len(links)))
        by_article = sum_rows(by_mention, mentions.article, len(stories.mornings.day))
        amounts = by_article.sum(axis=0) * (links != 0)
        return Breakdown(amounts, inputs.exposures.volatility[0, stock] * links, by_article, by_stock=True)


def _by_mention(stories: Stories) -> sparse.csr_array:
    return stories.events.multiply(~stories.is_private[:, None]).tocsr()


def _by_cell(stories: Stories) -> sparse.csr_array:
    return stories.by_cell(_by_mention(stories))
