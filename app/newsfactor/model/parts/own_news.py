"""What the words around a company's name say about its move beyond the market's: a ridge regression."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from newsfactor.model.factors import LARGEST_OWN_MOVE
from newsfactor.model.inputs import Array, Inputs, Stories
from newsfactor.model.parts.part import Breakdown, Candidate, FittedPart, Label, Lesson, with_prior
from newsfactor.model.wording import Wording

RIDGE = 60.0
# The direction alone is known to matter, so it is penalised this many times less than any one word.
_DIRECTION_TRUST = 3.0
# Ten sentences on one company mostly repeat one story, so they count as 10^0.4 of them.
_REPETITION = 0.6


class OwnNews(FittedPart):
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

    def fit(self, lesson: Lesson) -> list[Candidate]:
        features, own = lesson.inputs.stories.derived(_by_cell), lesson.moves.own
        rows = np.flatnonzero((np.diff(features.indptr) > 0) & np.isfinite(own.ravel()))
        scale = np.append(np.ones(features.shape[1] - 1), _DIRECTION_TRUST)
        weights = np.zeros_like(scale)
        if len(rows):
            root = np.sqrt(lesson.day_weights[rows // own.shape[1]])
            design = sparse.diags_array(root) @ features[rows] @ sparse.diags_array(scale)
            target = root * own.ravel()[rows].clip(-LARGEST_OWN_MOVE, LARGEST_OWN_MOVE)
            weights = scale * lsqr(design, target, damp=np.sqrt(RIDGE))[0]
        return with_prior(lesson, [Candidate("words", weights)])

    def forecast(self, weights: Array, inputs: Inputs) -> Array:
        volatility = inputs.exposures.volatility
        return np.asarray(volatility * (inputs.stories.derived(_by_cell) @ weights).reshape(volatility.shape))

    def explain(self, weights: Array, inputs: Inputs, stock: int) -> Breakdown:
        by_article = inputs.stories.by_article(_by_mention(inputs.stories), stock)
        return Breakdown(by_article.sum(axis=0), inputs.exposures.volatility[0, stock] * weights, by_article)


def mention_weights(stories: Stories) -> Array:
    """A company that is always in the news gets less from each sentence."""
    cells, weight = stories.cells, stories.mentions.weight
    together = np.maximum(np.bincount(cells, weight)[cells], 1)
    return np.asarray(weight * together**-_REPETITION / np.sqrt(1 + stories.usual_mentions.ravel()[cells]))


def _by_mention(stories: Stories) -> sparse.csr_array:
    """A row for each mention: its terms, the same times its direction, and the direction alone."""
    mentions, weight = stories.mentions, (stories.stakes * mention_weights(stories))[:, None]
    signed = weight * mentions.direction[:, None]
    blocks = [mentions.terms.multiply(weight), mentions.terms.multiply(signed), sparse.csr_array(signed)]
    return sparse.hstack(blocks, format="csr")


def _by_cell(stories: Stories) -> sparse.csr_array:
    return stories.by_cell(_by_mention(stories))
