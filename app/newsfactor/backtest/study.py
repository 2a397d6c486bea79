"""Puts a span of forecasts through every score, baseline, strategy and placebo."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import pandas as pd

from newsfactor.backtest.baselines import baseline_forecasts, portfolio_returns
from newsfactor.backtest.limit_study import LimitStudy, RulesFrom, study_limits
from newsfactor.backtest.placebo import Placebo, accuracy_placebo, rank_placebo, trading_placebo
from newsfactor.backtest.size_study import SizeStudy, study_sizes
from newsfactor.backtest.strategies import Quintiles, Trades, quintile_returns, strategy_weights
from newsfactor.backtest.tested_market import Market
from newsfactor.backtest.verdict import LEVEL, Claim, Evidence, LimitEvidence, Seen, Verdict, judge
from newsfactor.market.horizons import CLOSE_TO_CLOSE, HORIZONS, OPEN_TO_CLOSE
from newsfactor.model.forecast import Forecast
from newsfactor.scoring import scores
from newsfactor.scoring.intervals import Estimate, estimate_mean
from newsfactor.scoring.news_and_quotes import Calls, NewsAndQuotes, score_news_and_quotes
from newsfactor.scoring.scores import Calibration, calibration
from newsfactor.scoring.trading_metrics import (
    DAYS_A_YEAR,
    REFERENCE_INDEX,
    monthly_returns,
    sharpe,
    trading_metrics,
)

FORECASTERS = ("model", "always_up", "previous_x", "previous_r", "ar_x", "ar_r", "regress_x", "regress_r")
_NEED_OPEN_TO_CLOSE_CALLS = (OPEN_TO_CLOSE, "long_only", "long_short", "top_k")

Value = TypeVar("Value")


@dataclass(frozen=True)
class Rules:
    """The cost of buying or selling, in basis points of the amount, and how many stocks top-k holds.

    Limit orders have a cost of their own: an auction has one price, so they cross no spread.
    """

    cost_bps: float = 5.0
    top: int = 10
    limit_cost_bps: float = 2.5

    @classmethod
    def given(cls, cost_bps: float | None, top: int, limit_cost_bps: float | None = None) -> "Rules":
        """A cost that a user names is for limit orders too, unless they are given their own."""
        if limit_cost_bps is None:
            limit_cost_bps = cls.limit_cost_bps if cost_bps is None else cost_bps
        return cls(cls.cost_bps if cost_bps is None else cost_bps, top, limit_cost_bps)


@dataclass(frozen=True)
class Skill:
    """The model on one horizon. `without_news` is its forecast from past prices and any quotes."""

    forecast: pd.DataFrame
    without_news: pd.DataFrame
    returns: pd.DataFrame
    gain_over_always_up: Estimate | None
    matthews: Estimate | None
    rank_ic: Estimate | None
    quintiles: Quintiles
    accuracy_placebo: Placebo | None
    rank_placebo: Placebo | None

    @classmethod
    def of(cls, forecast: pd.DataFrame, without_news: pd.DataFrame, returns: pd.DataFrame) -> "Skill":
        return cls(
            forecast,
            without_news,
            returns,
            scores.gain_over_always_up(forecast, returns),
            scores.matthews(forecast, returns),
            scores.rank_ic(forecast, returns),
            quintile_returns(forecast, returns),
            accuracy_placebo(forecast, returns),
            rank_placebo(forecast, returns),
        )

    @property
    def has_calls(self) -> bool:
        return bool(self.forecast.fillna(0).any(axis=None))

    @property
    def uses_prices(self) -> bool:
        return bool(self.without_news.fillna(0).any(axis=None))

    @cached_property
    def gain_from_news(self) -> dict[str, Estimate | None]:
        """The paired differences from the same model given no news."""
        compared = (self.forecast, self.without_news, self.returns)
        return {"accuracy": scores.accuracy_gain(*compared), "rank_ic": scores.rank_ic_gain(*compared)}

    def evidence(self) -> Evidence:
        direction = scores.gain_over_always_up(self.forecast, self.returns, LEVEL)
        ranking = scores.rank_ic(self.forecast, self.returns, LEVEL)
        return Evidence(
            len(self.accuracy_placebo.daily_gain) if self.accuracy_placebo else 0,
            {
                "direction": Claim(direction, _gain(self.accuracy_placebo)),
                "ranking": Claim(ranking, _gain(self.rank_placebo)),
            },
            self.has_calls,
        )


@dataclass(frozen=True)
class Earnings:
    """`annual_sharpe_net` is the usual ratio, over cash. The paper's is over the S&P 500, and daily."""

    daily_return: Estimate | None
    daily_return_net: Estimate | None
    break_even_bps: Estimate | None
    annual_sharpe_net: float | None
    best_day: float
    days_invested: int


@dataclass(frozen=True)
class Strategy:
    trades: Trades
    placebo: Placebo

    def earnings(self, cost_bps: float) -> Earnings:
        gross, net = self.trades.gross, self.trades.net(cost_bps)
        ratio = sharpe(net)
        return Earnings(
            estimate_mean(gross),
            estimate_mean(net),
            self.trades.break_even_bps(),
            None if ratio is None else ratio * math.sqrt(DAYS_A_YEAR),
            float(gross.max()),
            int((self.trades.traded > 0).sum()),
        )

    def claim(self, cost_bps: float) -> Claim:
        # The gain over the placebo has to cover the costs by itself. A rising market may not pay them.
        gain = self.placebo.daily_gain - self.trades.costs(cost_bps)
        return Claim(estimate_mean(self.trades.net(cost_bps), LEVEL), estimate_mean(gain, LEVEL))


@dataclass(frozen=True)
class Study:
    """`daily_returns` holds the simple returns of every strategy, index and portfolio that could be traded."""

    market: Market
    rules: Rules
    days: pd.DatetimeIndex
    accuracy: dict[str, dict[str, Estimate | None]]
    skill: dict[str, Skill]
    quotes: NewsAndQuotes | None
    calibration: Calibration | None
    strategies: dict[str, Strategy]
    limits: LimitStudy | None
    sizes: SizeStudy
    daily_returns: dict[str, pd.Series]
    verdict: Verdict

    @cached_property
    def has_open_to_close_calls(self) -> bool:
        return self.skill[OPEN_TO_CLOSE].has_calls

    def shown(self, results: Mapping[str, Value]) -> dict[str, Value]:
        """Results by horizon or strategy, less those of calls that were never made."""
        left_out = () if self.has_open_to_close_calls else _NEED_OPEN_TO_CLOSE_CALLS
        return {name: value for name, value in results.items() if name.removesuffix("_net") not in left_out}

    @property
    def reference(self) -> str:
        """The series that stands for the market in figures."""
        return REFERENCE_INDEX if REFERENCE_INDEX in self.daily_returns else "u_bah"

    @cached_property
    def earnings(self) -> dict[str, Earnings]:
        return {name: strategy.earnings(self.rules.cost_bps) for name, strategy in self.strategies.items()}

    @property
    def trading(self) -> dict[str, dict[str, float | None]]:
        reference = self.daily_returns.get(REFERENCE_INDEX)
        return {name: trading_metrics(returns, reference) for name, returns in self.daily_returns.items()}

    @property
    def monthly_returns(self) -> dict[str, dict[str, float]]:
        return {name: monthly_returns(returns) for name, returns in self.daily_returns.items()}


def study(
    span: Forecast,
    market: Market,
    rules: Rules,
    limit_rules: Sequence[RulesFrom],
    *,
    seen: Seen = "unseen",
    refits: Sequence[pd.Timestamp] = (),
) -> Study:
    """Scores the tested days that have a forecast. `refits` are the days on which a new model took over."""
    span = market.tested(span)
    days = span.days
    overall, daytime = span.frame(span.log_return), span.frame(span.open_to_close_log_return)
    # With no call at all the zeros are scored, so that the JSON has all its members.
    calls = scores.calls_made(daytime) if daytime.any(axis=None) else daytime
    forecasts = {
        CLOSE_TO_CLOSE: (overall, span.log_return_without_news),
        OPEN_TO_CLOSE: (calls, span.open_to_close_log_return_without_news),
    }
    skill = {
        horizon: Skill.of(full, span.frame(bare).where(full.notna()), market.returns(horizon))
        for horizon, (full, bare) in forecasts.items()
    }
    quotes = _news_and_quotes(span, market, days)
    strategies = _strategies(overall, daytime, market, rules.top)
    limits = study_limits(span, market, limit_rules, rules.limit_cost_bps)

    daily_returns = {}
    for name, strategy in strategies.items():
        daily_returns[name] = strategy.trades.gross
        daily_returns[f"{name}_net"] = strategy.trades.net(rules.cost_bps)
    if limits:
        daily_returns |= limits.daily_returns(market.days)
    daily_returns |= market.index_returns() | portfolio_returns(market)

    evidence = {horizon: skill[horizon].evidence() for horizon in HORIZONS}
    profit = {name: strategy.claim(rules.cost_bps) for name, strategy in strategies.items()}
    traded_days = len(strategies["model"].placebo.daily_gain) if strategies else 0
    limit_evidence = limits.evidence if limits else LimitEvidence(0, rules.limit_cost_bps)
    return Study(
        market,
        rules,
        days,
        _accuracy(skill, baseline_forecasts(market, refits)),
        skill,
        quotes,
        calibration(span.frame(span.probability_up), market.returns(CLOSE_TO_CLOSE)),
        strategies,
        limits,
        study_sizes(span, market),
        daily_returns,
        judge(evidence, Evidence(traded_days, profit), limit_evidence, rules.cost_bps, seen, quotes),
    )


def _news_and_quotes(span: Forecast, market: Market, days: pd.DatetimeIndex) -> NewsAndQuotes | None:
    quoted = days[span.has_quote.any(axis=1)]
    return score_news_and_quotes(
        Calls(span.frame(span.news_log_return).loc[quoted], span.frame(span.news_gap).loc[quoted]),
        Calls(
            span.frame(span.log_return_without_news).loc[quoted],
            span.frame(span.gap_without_news).loc[quoted],
        ),
        Calls(span.frame(span.log_return).loc[quoted], span.frame(span.gap).loc[quoted]),
        {horizon: market.returns(horizon) for horizon in HORIZONS},
    )


def _accuracy(
    skill: dict[str, Skill], baselines: dict[str, pd.DataFrame]
) -> dict[str, dict[str, Estimate | None]]:
    table: dict[str, dict[str, Estimate | None]] = {name: dict.fromkeys(HORIZONS) for name in FORECASTERS}
    for horizon, own in skill.items():
        table["model"][horizon] = scores.accuracy(own.forecast, own.returns)
        for name, calls in baselines.items():
            same_cells = calls.loc[own.forecast.index].where(own.forecast.notna())
            table[name][horizon] = scores.accuracy(same_cells, own.returns)
    return table


def _strategies(
    overall: pd.DataFrame, daytime: pd.DataFrame, market: Market, top: int
) -> dict[str, Strategy]:
    returns = market.returns(OPEN_TO_CLOSE)
    tradable = returns.loc[overall.index].notna()
    held = strategy_weights(overall.where(tradable), daytime.where(tradable), top)
    strategies = {}
    for name, wanted in strategy_weights(overall, daytime, top).items():
        if placebo := trading_placebo(wanted, returns):
            strategies[name] = Strategy(Trades.of(held[name], returns), placebo)
    return strategies


def _gain(placebo: Placebo | None) -> Estimate | None:
    return estimate_mean(placebo.daily_gain, LEVEL) if placebo else None
