"""U W y: the morning's terms move a few factors, and the factors move stocks.

For stock i, with volatility σᵢ and market exposure bᵢ, the default preset has two parts, which share W:

    market   bᵢ (W y)₀
    sectors  σᵢ Σₖ₌₁ (Uᵢₖ − centreₖ) (W y)ₖ
"""

from abc import abstractmethod

import numpy as np

from newsfactor.market.horizons import ByHorizon
from newsfactor.model.factors import sector_moves, weight_path
from newsfactor.model.inputs import Array, Inputs
from newsfactor.model.parts.part import Breakdown, Candidate, FittedPart, Label, Lesson, Part, with_prior
from newsfactor.model.wording import Arrays, Wording

# A lasso keeps one of several terms that say the same, and is then deaf to other wording. So each theme also gets
# this share of the weight that it would have alone.
_THEME_SHARE = 0.04


class _Factors(Part):
    """The weights are some `rows` of W: factors × terms."""

    stored_as = "W"
    reads_stories = False
    rows = slice(None)

    @abstractmethod
    def returns(self, factors: Array, inputs: Inputs) -> Array:
        """From days × factors to days × stocks."""

    def labels(self, wording: Wording) -> list[Label]:
        vocabulary = wording.vocabulary
        return [Label(term, vocabulary.kind(number)) for number, term in enumerate(vocabulary.terms)]

    def forecast(self, weights: Array, inputs: Inputs) -> Array:
        return self.returns(inputs.y @ weights.T, inputs)

    def explain(self, weights: Array, inputs: Inputs, stock: int) -> Breakdown:
        per_factor = self.returns(np.eye(len(weights)), inputs)[:, stock]
        return Breakdown(inputs.y[0], per_factor @ weights, inputs.y_by_article)

    def store(self, weights: ByHorizon[Array]) -> Arrays:
        return {"W": weights.close_to_close, "W_open_to_close": weights.open_to_close}

    def load(self, arrays: Arrays) -> ByHorizon[Array]:
        return ByHorizon(arrays["W"][self.rows], arrays["W_open_to_close"][self.rows])


class JointFactors(_Factors):
    """The paper's whole model, whose U and W are fitted together."""

    name = "factors"
    moves_the_market = True

    def returns(self, factors: Array, inputs: Inputs) -> Array:
        return factors @ inputs.loadings.U.T


class MarketFactor(_Factors, FittedPart):
    name = "market"
    rows = slice(1)
    moves_the_market = True

    def returns(self, factors: Array, inputs: Inputs) -> Array:
        return inputs.exposures.market * factors

    def fit(self, lesson: Lesson) -> list[Candidate]:
        candidates = _along_the_path(lesson, lesson.moves.market[:, None])
        themes = sorted(set(lesson.wording.vocabulary.theme_term.values()))
        y, weights = lesson.inputs.y[:, themes], lesson.day_weights
        agreement = (weights * np.nan_to_num(lesson.moves.market)) @ y
        slopes = np.maximum(agreement, 0) / np.maximum(weights @ y**2, 1e-12)
        for candidate in candidates:
            candidate.weights[0, themes] += _THEME_SHARE * slopes
        return with_prior(lesson, candidates)


class SectorFactors(_Factors, FittedPart):
    name = "sectors"
    rows = slice(1, None)

    def returns(self, factors: Array, inputs: Inputs) -> Array:
        return inputs.exposures.volatility * (factors @ inputs.loadings.sectors.T)

    def fit(self, lesson: Lesson) -> list[Candidate]:
        series = sector_moves(lesson.moves, lesson.inputs.loadings)
        return with_prior(lesson, _along_the_path(lesson, series))


def _along_the_path(lesson: Lesson, series: Array) -> list[Candidate]:
    path, runs = weight_path(lesson.inputs.y, series, lesson.day_weights, lesson.solver)
    return [Candidate("terms", W, converged=runs.converged, iterations=runs.iterations) for W in path]
