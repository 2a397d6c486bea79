"""What the parts that read a company's own news have in common."""

from abc import abstractmethod

import numpy as np
from scipy import sparse

from newsfactor.model.inputs import Array, Inputs, Stories
from newsfactor.model.parts.part import Breakdown, FittedPart, Lesson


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

    def examples(self, lesson: Lesson) -> tuple[sparse.csr_array, Array, Array]:
        """For the stock-days with any feature: those, the move beyond the market, and the day's weight."""
        features, own = lesson.inputs.stories.derived(self._by_cell), lesson.moves.own
        rows = np.flatnonzero((np.diff(features.indptr) > 0) & np.isfinite(own.ravel()))
        return features[rows], own.ravel()[rows], lesson.day_weights[rows // own.shape[1]]

    def _by_cell(self, stories: Stories) -> sparse.csr_array:
        return stories.by_cell(self.by_mention(stories))
