"""Chooses on the validation days how far limits stand from the fair open, or that there should be none."""

from collections.abc import Iterator

import numpy as np

from newsfactor.market.exposures import market_mean
from newsfactor.model.forecasting import obstacles_of, openings_of
from newsfactor.model.inputs import Array
from newsfactor.scoring.intervals import Estimate, estimate_ratio
from newsfactor.trading.limits import BASIS_POINT, LimitRule, LimitRules, filled_sides, limit_prices
from newsfactor.training.outcome import Outcome
from newsfactor.training.sample import Sample

DEVIATIONS = (0.75, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5)
# Several distances are tried, so each must clear a stricter interval than one alone would.
_LEVEL = 0.99
_FEWEST_DAYS = 60
# A rule that hardly ever trades is of no use, and its record is mostly luck.
_FEWEST_FILLS_A_STOCK_DAY = 0.012


def choose_limit_rules(sample: Sample, outcome: Outcome, expected_move: Array) -> LimitRules:
    """For each case, the distance whose profit a fill, hedged and after costs, is most surely high.

    The rule for a known move of the market is chosen with the market's true gap, which futures come close to.
    """
    days, inputs, quotes = sample.validation, outcome.inputs, sample.quotes
    if days.sum() < _FEWEST_DAYS:
        return LimitRules()
    fullness = sample.mornings.volumes / np.maximum(sample.baselines(outcome.features).articles, 1)
    obstacles = obstacles_of(quotes, np.isnan(sample.exposures.volatility), fullness)
    has_own_news = inputs.stories.article_counts() > 0
    openings = openings_of(
        inputs, outcome.tested, expected_move, quotes.previous_close, has_own_news, obstacles
    ).on(days)

    overall, daytime = (returns[days] for returns in sample.returns)
    opens = openings.previous_close * np.exp(overall - daytime)
    hedged = np.expm1(daytime) - openings.beta * market_mean(np.expm1(daytime))
    round_trip = 2 * LimitRules().cost_bps * BASIS_POINT

    def profit(
        rule: LimitRule, market_move: Array | None, among: np.ndarray
    ) -> tuple[Estimate | None, float]:
        limits = limit_prices(openings, LimitRules(from_news=rule, with_market_move=rule), market_move)
        sides = np.where(among & np.isfinite(hedged), filled_sides(limits, opens), 0)
        earned = np.nansum(sides * hedged - np.abs(sides) * round_trip, axis=1)
        return estimate_ratio(earned, np.abs(sides).sum(axis=1), _LEVEL), float(np.abs(sides).mean())

    def edges(market_move: Array | None) -> Iterator[tuple[float, float]]:
        for deviations in DEVIATIONS:
            found, fills = profit(LimitRule(deviations=deviations), market_move, ~openings.has_own_news)
            if found and found.low and found.above_zero and fills >= _FEWEST_FILLS_A_STOCK_DAY:
                yield found.low, deviations

    def choose(market_move: Array | None) -> LimitRule | None:
        if not (best := max(edges(market_move), default=None)):
            return None
        with_news = LimitRule(deviations=best[1], with_own_news=True)
        found, _ = profit(with_news, market_move, openings.has_own_news)
        return with_news if found and found.above_zero else LimitRule(deviations=best[1])

    return LimitRules(from_news=choose(None), with_market_move=choose(market_mean(overall - daytime)))
