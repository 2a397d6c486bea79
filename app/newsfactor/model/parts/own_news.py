"""What the words around a company's name say about its move beyond the market's: a ridge regression."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from newsfactor.model.factors import LARGEST_OWN_MOVE
from newsfactor.model.inputs import Array, Stories
from newsfactor.model.parts.company_part import CompanyPart
from newsfactor.model.parts.part import Candidate, Label, Lesson, with_prior
from newsfactor.model.wording import Wording

RIDGE = 60.0
# The direction alone is known to matter, so it is penalised this many times less than any one word.
_DIRECTION_TRUST = 3.0
# Ten sentences on one company mostly repeat one story, so they count as 10^0.4 of them.
_REPETITION = 0.6


class OwnNews(CompanyPart):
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
        features, moves, day_weights = self.examples(lesson)
        scale = np.append(np.ones(features.shape[1] - 1), _DIRECTION_TRUST)
        weights = np.zeros_like(scale)
        if len(moves):
            root = np.sqrt(day_weights)
            design = sparse.diags_array(root) @ features @ sparse.diags_array(scale)
            target = root * moves.clip(-LARGEST_OWN_MOVE, LARGEST_OWN_MOVE)
            weights = scale * lsqr(design, target, damp=np.sqrt(RIDGE))[0]
        return with_prior(lesson, [Candidate("words", weights)])

    def by_mention(self, stories: Stories) -> sparse.csr_array:
        """A mention's terms, the same times its direction, and the direction alone.

        Where an event was found they count for nothing, so that a stray word never turns its sign round.
        """
        terms, weight = stories.mentions.terms, stories.stakes * mention_weights(stories) * ~stories.has_event
        signed = weight * stories.mentions.direction
        blocks = [_scaled_rows(terms, weight), _scaled_rows(terms, signed), sparse.csr_array(signed[:, None])]
        return sparse.hstack(blocks, format="csr")


def _scaled_rows(matrix: sparse.csr_array, factors: Array) -> sparse.csr_array:
    """SciPy's own product goes through coordinates, which takes several times the memory."""
    values = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


def mention_weights(stories: Stories) -> Array:
    """A company that is always in the news gets less from each sentence."""
    cells, weight = stories.cells, stories.mentions.weight
    together = np.maximum(np.bincount(cells, weight)[cells], 1)
    return np.asarray(weight * together**-_REPETITION / np.sqrt(1 + stories.usual_mentions.ravel()[cells]))
