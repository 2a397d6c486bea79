"""The parts that read a company's own news: its events, the words around its name, and what reaches its peers."""

from abc import abstractmethod

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from newsfactor.model.inputs import LARGEST_OWN_MOVE, Array, Inputs, Stories, sum_rows
from newsfactor.model.parts.part import Breakdown, Candidate, FittedPart, Label, TrainingSet, with_prior
from newsfactor.model.wording import Wording
from newsfactor.solvers.ridge import signed_ridge

# The prior counts as much as this many sightings of the event.
_PRIOR_SIGHTINGS = 20.0
# Surprises beyond this many deviations count as this many.
_LARGEST_SURPRISE = 5.0

OWN_NEWS_RIDGE = 60.0
# The direction alone is known to matter, so it is penalised this many times less than any one word.
_DIRECTION_TRUST = 3.0
# Ten sentences on one company mostly repeat one story, so they count as 10^0.4 of them.
_REPETITION = 0.6

# About the share of a linked move that has been seen to arrive. Later days then give it a gain.
_USUAL_SHARE = 0.35


class CompanyPart(FittedPart):
    """A stock's volatility, times the weighted sum of the features of its mentions."""

    @abstractmethod
    def by_mention(self, stories: Stories) -> sparse.csr_array:
        """Mentions × labels."""

    def forecast(self, weights: Array, inputs: Inputs) -> Array:
        volatility, features = inputs.exposures.volatility, inputs.stories.derived(self._by_cell)
        return np.asarray(volatility * (features @ weights).reshape(volatility.shape))

    def explain(self, weights: Array, inputs: Inputs, stock: int) -> Breakdown:
        by_article = inputs.stories.by_article(self.by_mention(inputs.stories), stock)
        return Breakdown(by_article.sum(axis=0), inputs.exposures.volatility[0, stock] * weights, by_article)

    def examples(self, data: TrainingSet) -> tuple[sparse.csr_array, Array, Array]:
        """For the stock-days with any feature: those, the move beyond the market, and the day's weight."""
        features, own = data.inputs.stories.derived(self._by_cell), data.moves.own
        rows = np.flatnonzero((np.diff(features.indptr) > 0) & np.isfinite(own.ravel()))
        return features[rows], own.ravel()[rows], data.day_weights[rows // own.shape[1]]

    def _by_cell(self, stories: Stories) -> sparse.csr_array:
        return stories.by_cell(self.by_mention(stories))


class CompanyEvents(CompanyPart):
    """What an upgrade, a miss or a takeover does to its company, in that stock's deviations."""

    name = "events"
    stored_as = "events"
    only_overnight = True

    def labels(self, wording: Wording) -> list[Label]:
        return [Label(event.name, "event") for event in wording.events]

    def default_prior(self, wording: Wording) -> Array:
        return np.array([event.prior for event in wording.events])

    def fit(self, data: TrainingSet) -> list[Candidate]:
        features, moves, day_weights = self.examples(data)
        prior = self.default_prior(data.wording)
        # An event without a direction tells only of size.
        design = features @ sparse.diags_array(np.abs(np.sign(prior)))
        weights = signed_ridge(
            design,
            moves + (0 if data.prior is None else design @ data.prior),
            day_weights,
            prior=prior,
            centre=prior if data.prior is None else data.prior,
            ridge=_PRIOR_SIGHTINGS,
            largest_residual=_LARGEST_SURPRISE,
        )
        return [Candidate("events", weights, expected_gain=1.0, least_gain=0.5)]

    def by_mention(self, stories: Stories) -> sparse.csr_array:
        return stories.events


class OwnNews(CompanyPart):
    """What the words around a company's name say of its move beyond the market's: a ridge regression."""

    name = "own_news"
    stored_as = "own"
    follows = ("events",)

    def labels(self, wording: Wording) -> list[Label]:
        terms = [
            Label(term, "own_news", f"{side}{signed}")
            for signed in ("", ", times the direction")
            for term, side in wording.mention_terms
        ]
        return [*terms, Label("direction of its own news", "own_news")]

    def fit(self, data: TrainingSet) -> list[Candidate]:
        features, moves, day_weights = self.examples(data)
        scale = np.append(np.ones(features.shape[1] - 1), _DIRECTION_TRUST)
        weights = np.zeros_like(scale)
        if len(moves):
            root = np.sqrt(day_weights)
            design = sparse.diags_array(root) @ features @ sparse.diags_array(scale)
            target = root * moves.clip(-LARGEST_OWN_MOVE, LARGEST_OWN_MOVE)
            weights = scale * lsqr(design, target, damp=np.sqrt(OWN_NEWS_RIDGE))[0]
        return with_prior(data, [Candidate("words", weights)])

    def by_mention(self, stories: Stories) -> sparse.csr_array:
        """A mention's terms, the same times its direction, and the direction alone.

        Where an event was found they count for nothing, so that a stray word never turns its sign round.
        """
        terms, weight = stories.mentions.terms, stories.stakes * mention_weights(stories) * ~stories.has_event
        signed = weight * stories.mentions.direction
        blocks = [_scaled_rows(terms, weight), _scaled_rows(terms, signed), sparse.csr_array(signed[:, None])]
        return sparse.hstack(blocks, format="csr")


class Peers(FittedPart):
    """What one company's events do to the stocks that move with it, which the news need never name.

    A stock's volatility, times the sum over its peers of link × that peer's events × their weights.
    """

    name = "peers"
    stored_as = "peers"
    follows = ("events",)
    only_overnight = True

    def labels(self, wording: Wording) -> list[Label]:
        return [Label(event.name, "peer") for event in wording.events]

    def fit(self, data: TrainingSet) -> list[Candidate]:
        return [Candidate("events", _USUAL_SHARE * data.learned["events"], expected_gain=1.0, least_gain=0.3)]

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


def _scaled_rows(matrix: sparse.csr_array, factors: Array) -> sparse.csr_array:
    """SciPy's own product goes through coordinates, which takes several times the memory."""
    values = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


def mention_weights(stories: Stories) -> Array:
    """A company that is always in the news gets less from each sentence."""
    cells, weight = stories.cells, stories.mentions.weight
    together = np.maximum(np.bincount(cells, weight)[cells], 1)
    return np.asarray(weight * together**-_REPETITION / np.sqrt(1 + stories.usual_mentions.ravel()[cells]))


def _by_mention(stories: Stories) -> sparse.csr_array:
    return stories.events.multiply(~stories.is_private[:, None]).tocsr()


def _by_cell(stories: Stories) -> sparse.csr_array:
    return stories.by_cell(_by_mention(stories))
