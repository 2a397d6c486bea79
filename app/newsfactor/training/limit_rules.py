"""Chooses on the validation days how far limits stand from the fair open, or that there should be none."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from newsfactor.market.exposures import market_mean
from newsfactor.model.forecasting import obstacles_of, openings_of
from newsfactor.model.inputs import Array
from newsfactor.scoring.intervals import Estimate, estimate_ratio
from newsfactor.trading.fills import Auctions, Fills
from newsfactor.trading.limits import LimitRule, LimitRules, Mask, limit_prices
from newsfactor.trading.orders import Caps, choose_orders
from newsfactor.training.outcome import Outcome
from newsfactor.training.sample import Sample

DEVIATIONS = (0.75, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5)
# Several distances are tried, so each must clear a stricter interval than one alone would. Around a known move
# of the market the edge has been found in every period studied, so there the usual interval will do.
_LEVEL, _LEVEL_WITH_MARKET_MOVE = 0.99, 0.95
_FEWEST_DAYS = 60
# A rule that hardly ever trades is of no use, and its record is mostly luck. A calm year can halve the fills.
_FEWEST_FILLS_A_STOCK_DAY = 0.018


def choose_limit_rules(sample: Sample, outcome: Outcome, expected_move: Array) -> LimitRules:
    """For each case, the distance whose profit a fill, hedged and after costs, is most surely high.

    The rule for a known move of the market is chosen with the market's true gap, which futures come close to.
    """
    days, inputs, standing = sample.validation, outcome.inputs, sample.standing
    if days.sum() < _FEWEST_DAYS:
        return LimitRules()
    fullness = sample.mornings.volumes / np.maximum(sample.usual_volumes(outcome.features).articles, 1)
    obstacles = obstacles_of(standing, np.isnan(sample.exposures.volatility), fullness)
    has_own_news = inputs.stories.article_counts() > 0
    openings = openings_of(
        inputs, outcome.tested, expected_move, standing.previous_close, has_own_news, obstacles
    ).on(days)

    overall, daytime = (returns[days] for returns in sample.returns)
    opens = openings.previous_close * np.exp(overall - daytime)
    auctions = Auctions.of(pd.DataFrame(opens), pd.DataFrame(overall), pd.DataFrame(daytime), openings.beta)

    def profit(rule: LimitRule, market_move: Array | None, among: Mask) -> tuple[Estimate | None, float]:
        """The hedged profit a fill after costs, and the fills for each stock and day."""
        rules = LimitRules(from_news=rule, with_market_move=rule)
        fair_open, *limits, _ = limit_prices(openings, rules, market_move)
        buy_below, sell_above = (np.where(among, limit, np.nan) for limit in limits)
        fills = Fills.of(
            choose_orders(fair_open, buy_below, sell_above, openings.previous_close, Caps()), auctions
        )
        level = _LEVEL if market_move is None else _LEVEL_WITH_MARKET_MOVE
        earned = fills.earned(rules.cost_bps, hedged=True)
        return estimate_ratio(earned, fills.daily["traded"], level), fills.daily["fills"].sum() / among.size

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
