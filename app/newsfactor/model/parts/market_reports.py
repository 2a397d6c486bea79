"""What reports on futures, on markets abroad and on the economy say about the market's move.

Each kind of report gives the weighted mean of its moves, so two a morning can say as much as twenty, and weights
learned from one source hold for another. Futures' moves of a stated size are a kind of their own, in the market's
deviations, and take the place of the other reports on futures as far as they are fresh.
"""

import numpy as np
from scipy import sparse

from newsfactor.market.exposures import market_mean
from newsfactor.model.inputs import Array, Inputs, sum_rows
from newsfactor.model.parts.part import Breakdown, Candidate, FittedPart, Label, TrainingSet
from newsfactor.model.wording import Wording
from newsfactor.news.events import US_FUTURES
from newsfactor.solvers.ridge import signed_ridge

# A report's weight is the mean of one decay for each of these hours. One without a time is taken to be this old.
_HALF_LIVES = np.array([1.0, 5.0])
_UNTIMED_AGE = 1.5
# The mean is taken as if a report of no move with this weight were among them, so one old report says little.
_DOUBT, _DOUBT_OF_A_SIZE = 0.3, 0.1
_PRIOR_DAYS = 30.0
_BY_SIZE, _PRIOR_BY_SIZE = "US futures, by their stated size", 0.9
_LARGEST_SURPRISE = 1.5


class MarketReports(FittedPart):
    name = "market_reports"
    stored_as = "market_reports"
    moves_the_market = True
    only_overnight = True

    def labels(self, wording: Wording) -> list[Label]:
        return [Label(f"reports on {name}", "market_report") for name in _kinds(wording)]

    def default_prior(self, wording: Wording) -> Array:
        return np.array(list(_kinds(wording).values()))

    def fit(self, data: TrainingSet) -> list[Candidate]:
        prior = self.default_prior(data.wording)
        days = np.flatnonzero(np.isfinite(data.moves.market))
        design = _by_day(data.inputs, len(prior))[days]
        target = data.moves.market[days] + (0 if data.prior is None else design @ data.prior)
        weights = signed_ridge(
            design,
            target,
            data.day_weights[days],
            prior=prior,
            centre=prior if data.prior is None else data.prior,
            ridge=_PRIOR_DAYS,
            largest_residual=_LARGEST_SURPRISE,
        )
        by_size = np.array([name == _BY_SIZE for name in _kinds(data.wording)])
        # Few mornings state a large move, so theirs is not left to a gain that the ordinary ones set.
        return [
            Candidate("reports", weights * ~by_size, expected_gain=1.0, least_gain=0.2),
            Candidate("stated sizes", weights * by_size, expected_gain=1.0, least_gain=0.8),
        ]

    def forecast(self, weights: Array, inputs: Inputs) -> Array:
        return np.asarray(inputs.exposures.market * (_by_day(inputs, len(weights)) @ weights)[:, None])

    def explain(self, weights: Array, inputs: Inputs, stock: int) -> Breakdown:
        stories = inputs.stories
        by_article = sum_rows(
            _by_report(inputs, len(weights)), stories.reports.article, len(stories.mornings.day)
        )
        return Breakdown(by_article.sum(axis=0), inputs.exposures.market[0, stock] * weights, by_article)


def _kinds(wording: Wording) -> dict[str, float]:
    """Each with its prior weight."""
    kinds = {report.name: report.prior for report in wording.reports}
    return kinds | ({_BY_SIZE: _PRIOR_BY_SIZE} if wording.rules and wording.rules.futures_move else {})


def _by_report(inputs: Inputs, kinds: int) -> sparse.csr_array:
    reports, mornings = inputs.stories.reports, inputs.stories.mornings
    day, has_size = mornings.day[reports.article], np.isfinite(reports.stated)
    ages = np.nan_to_num(mornings.ages[reports.article], nan=_UNTIMED_AGE)
    weight = np.exp2(-ages[:, None] / _HALF_LIVES).mean(axis=1)
    kind = np.where(has_size, kinds - 1, reports.kind)
    same = day * kinds + kind
    share = weight / (np.where(has_size, _DOUBT_OF_A_SIZE, _DOUBT) + np.bincount(same, weight)[same])
    told_by_size = np.bincount(day, share * has_size)[day]
    share *= np.where(kind == US_FUTURES, 1 - told_by_size, 1)

    market_deviation = market_mean(inputs.exposures.market)[day, 0]
    move = np.where(has_size, np.nan_to_num(reports.stated / market_deviation), reports.move)
    return sparse.csr_array((share * move, (np.arange(len(kind)), kind)), (len(kind), kinds))


def _by_day(inputs: Inputs, kinds: int) -> sparse.csr_array:
    reports, mornings = inputs.stories.reports, inputs.stories.mornings
    return sum_rows(_by_report(inputs, kinds), mornings.day[reports.article], len(mornings.days))
