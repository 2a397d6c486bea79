"""Chooses on the validation days how far limits stand from the fair open, or that there should be none."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from newsfactor.market.exposures import market_mean
from newsfactor.model.forecasting import obstacles_of
from newsfactor.news.terms.intensities import Features
from newsfactor.scoring.intervals import Estimate, estimate_ratio
from newsfactor.trading.fills import Auctions, Fills
from newsfactor.trading.limits import LimitRule, LimitRules, Mask, Openings, limit_prices
from newsfactor.trading.orders import Caps, choose_orders
from newsfactor.training.sample import Days, Sample
from newsfactor.training.spread import Stages

DEVIATIONS = (0.75, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5)
# Several distances are tried, so each must clear a stricter interval than one alone would. Around a known move
# of the market the edge has been found in every period studied, so there the usual interval will do.
_LEVEL, _LEVEL_WITH_MARKET_MOVE = 0.99, 0.95
_FEWEST_DAYS = 60
# A rule that hardly ever trades is of no use, and its record is mostly luck. A calm year can halve the fills.
_FEWEST_FILLS_A_STOCK_DAY = 0.018


def choose_limit_rules(sample: Sample, features: Features, stages: Stages) -> LimitRules:
    """For each case, the distance whose profit a fill, hedged and after costs, is most surely high.

    The rule for a known move of the market is chosen with the market's true gap, which futures come close to. The
    rule for mornings with quotes is chosen on those mornings alone.
    """
    standing = sample.standing
    fullness = sample.mornings.volumes / np.maximum(sample.usual_volumes(features).articles, 1)
    obstacles = obstacles_of(standing, np.isnan(sample.exposures.volatility), fullness)
    from_news, with_quotes = (stage.openings(standing.previous_close, obstacles) for stage in stages)
    return LimitRules(
        from_news=_choose(sample, from_news, sample.validation),
        with_market_move=_choose(sample, from_news, sample.validation, knows_the_market=True),
        with_quotes=_choose(sample, with_quotes, sample.validation & with_quotes.has_quote.any(axis=1)),
    )


def _choose(
    sample: Sample, openings: Openings, days: Days, *, knows_the_market: bool = False
) -> LimitRule | None:
    if days.sum() < _FEWEST_DAYS:
        return None
    openings = openings.on(days)
    overall, daytime = (returns[days] for returns in sample.returns)
    opens = openings.previous_close * np.exp(overall - daytime)
    auctions = Auctions.of(pd.DataFrame(opens), pd.DataFrame(overall), pd.DataFrame(daytime), openings.beta)
    market_move = market_mean(overall - daytime) if knows_the_market else None
    level = _LEVEL_WITH_MARKET_MOVE if knows_the_market else _LEVEL
    stock_days = openings.has_quote.sum() or overall.size

    def profit(rule: LimitRule, among: Mask) -> tuple[Estimate | None, float]:
        """The hedged profit a fill after costs, and the fills for each stock-day that could have had one."""
        rules = LimitRules(from_news=rule, with_market_move=rule, with_quotes=rule)
        fair_open, *limits, _ = limit_prices(openings, rules, market_move)
        buy_below, sell_above = (np.where(among, limit, np.nan) for limit in limits)
        fills = Fills.of(
            choose_orders(fair_open, buy_below, sell_above, openings.previous_close, Caps()), auctions
        )
        earned = fills.earned(rules.cost_bps, hedged=True)
        return estimate_ratio(earned, fills.daily["traded"], level), fills.daily["fills"].sum() / stock_days

    def edges() -> Iterator[tuple[float, float]]:
        for deviations in DEVIATIONS:
            found, fills = profit(LimitRule(deviations=deviations), ~openings.has_own_news)
            if found and found.low and found.above_zero and fills >= _FEWEST_FILLS_A_STOCK_DAY:
                yield found.low, deviations

    if not (best := max(edges(), default=None)):
        return None
    with_news = LimitRule(deviations=best[1], with_own_news=True)
    found, _ = profit(with_news, openings.has_own_news)
    return with_news if found and found.above_zero else LimitRule(deviations=best[1])
