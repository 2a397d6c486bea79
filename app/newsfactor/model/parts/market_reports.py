"""What reports on futures, on markets abroad and on the economy say about the market's move.

Each kind of report gives the weighted mean of its moves, so two a morning can say as much as twenty, and weights
learned from one source hold for another.
"""

import numpy as np
from scipy import sparse

from newsfactor.model.inputs import Array, Inputs, Stories, sum_rows
from newsfactor.model.parts.part import Breakdown, Candidate, FittedPart, Label, Lesson
from newsfactor.model.wording import Wording
from newsfactor.solvers.signed_ridge import signed_ridge

# A report's weight is the mean of one decay for each of these hours. One without a time is taken to be this old.
_HALF_LIVES = np.array([1.0, 5.0])
_UNTIMED_AGE = 1.5
# The mean is taken as if a report of no move with this weight were among them, so one old report says little.
_DOUBT = 0.3
_PRIOR_DAYS = 30.0
_LARGEST_SURPRISE = 1.5


class MarketReports(FittedPart):
    name = "market_reports"
    stored_as = "market_reports"
    moves_the_market = True
    only_overnight = True

    def labels(self, wording: Wording) -> list[Label]:
        return [Label(f"reports on {report.name}", "market_report") for report in wording.reports]

    def fit(self, lesson: Lesson) -> list[Candidate]:
        stated = np.array([report.prior for report in lesson.wording.reports])
        days = np.flatnonzero(np.isfinite(lesson.moves.market))
        design = _by_day(lesson.inputs.stories, len(stated))[days]
        target = lesson.moves.market[days] + (0 if lesson.prior is None else design @ lesson.prior)
        weights = signed_ridge(
            design,
            target,
            lesson.day_weights[days],
            stated=stated,
            centre=stated if lesson.prior is None else lesson.prior,
            ridge=_PRIOR_DAYS,
            largest_residual=_LARGEST_SURPRISE,
        )
        return [Candidate("reports", weights, expected_gain=1.0, least_gain=0.2)]

    def forecast(self, weights: Array, inputs: Inputs) -> Array:
        return np.asarray(
            inputs.exposures.market * (_by_day(inputs.stories, len(weights)) @ weights)[:, None]
        )

    def explain(self, weights: Array, inputs: Inputs, stock: int) -> Breakdown:
        by_article = _by_article(inputs.stories, len(weights))
        return Breakdown(by_article.sum(axis=0), inputs.exposures.market[0, stock] * weights, by_article)


def _by_article(stories: Stories, kinds: int) -> sparse.csr_array:
    reports, mornings = stories.reports, stories.mornings
    ages = np.nan_to_num(mornings.ages[reports.article], nan=_UNTIMED_AGE)
    weight = np.exp2(-ages[:, None] / _HALF_LIVES).mean(axis=1)
    same = mornings.day[reports.article] * kinds + reports.kind
    share = weight / (_DOUBT + np.bincount(same, weight)[same])
    return sparse.csr_array(
        (share * reports.move, (reports.article, reports.kind)), (len(mornings.day), kinds)
    )


def _by_day(stories: Stories, kinds: int) -> sparse.csr_array:
    return sum_rows(_by_article(stories, kinds), stories.mornings.day, len(stories.mornings.days))
