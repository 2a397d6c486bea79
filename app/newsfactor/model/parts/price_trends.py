"""What a stock's earlier returns say, and its usual drift, in that stock's deviations. No article has a say here."""

import numpy as np

from newsfactor.market.exposures import TRENDS
from newsfactor.market.horizons import ByHorizon
from newsfactor.model.inputs import Array, Inputs
from newsfactor.model.parts.part import Breakdown, Candidate, FittedPart, Label, TrainingSet
from newsfactor.model.wording import Arrays, Wording

# About as much as any trend has been seen to earn, in deviations for each of its own.
_USUAL_WEIGHT = 0.1


class PriceTrends(FittedPart):
    """The weights are one for each of `TRENDS`, and then the drift."""

    name = "price_trends"
    stored_as = "trend"
    reads_news = False
    reads_stories = False

    def labels(self, wording: Wording) -> list[Label]:
        return [*(Label(trend, "prices") for trend in TRENDS), Label("usual drift", "drift")]

    def fit(self, data: TrainingSet) -> list[Candidate]:
        """A trend's weight is its gain, found beside the news parts' since reports partly echo yesterday's move.

        Trends come and go with the years, so a prior's count for nothing.
        """
        labels = self.labels(data.wording)
        return [
            Candidate(label.term, _USUAL_WEIGHT * unit, may_reverse=True)
            for label, unit in zip(labels, np.eye(len(labels)), strict=True)
        ]

    def forecast(self, weights: Array, inputs: Inputs) -> Array:
        *trend, drift = weights
        return np.asarray(
            inputs.exposures.volatility * (inputs.exposures.trends @ trend + drift * _drifting(inputs))
        )

    def explain(self, weights: Array, inputs: Inputs, stock: int) -> Breakdown:
        exposures = inputs.exposures
        return Breakdown(
            np.append(exposures.trends[0, stock], _drifting(inputs)),
            exposures.volatility[0, stock] * weights,
            None,
        )

    def store(self, weights: ByHorizon[Array]) -> Arrays:
        both = np.stack(weights)
        return {"trend": both[:, :-1], "drift": both[:, -1]}

    def load(self, arrays: Arrays) -> ByHorizon[Array]:
        return ByHorizon(*np.column_stack([arrays["trend"], arrays["drift"]]))


def _drifting(inputs: Inputs) -> Array:
    """Days × 1. For a handful of texts the drift fades, or it would decide every call that they make weakly."""
    return np.minimum(inputs.stories.fullness, 1)[:, None]
