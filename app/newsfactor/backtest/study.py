"""Puts a forecast of many days through every score, baseline, strategy and placebo."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import pandas as pd

from newsfactor.backtest.baselines import baseline_forecasts, portfolio_returns
from newsfactor.backtest.limit_study import LimitStudy, RulesFrom, study_limits
from newsfactor.backtest.placebo import Placebo, accuracy_placebo, rank_placebo, trading_placebo
from newsfactor.backtest.quote_study import NewsAndQuotes, study_quotes
from newsfactor.backtest.size_study import SizeStudy, study_sizes
from newsfactor.backtest.strategies import Quintiles, Trades, quintile_returns, strategy_weights
from newsfactor.backtest.tested_market import BacktestMarket
from newsfactor.backtest.verdict import LEVEL, Claim, ClaimEvidence, LimitEvidence, Seen, Verdict, judge
from newsfactor.market.horizons import HORIZONS, OPEN_TO_CLOSE, ByHorizon, on_each
from newsfactor.model.forecast import Forecast
from newsfactor.model.metadata import Span
from newsfactor.scoring import scores
from newsfactor.scoring.intervals import Estimate, estimate_mean
from newsfactor.scoring.scores import BothHorizons, Calibration, ScoreTable, calibration, on_both
from newsfactor.scoring.trading_metrics import (
    DAYS_A_YEAR,
    REFERENCE_INDEX,
    monthly_returns,
    sharpe,
    trading_metrics,
)

_BASELINES = ("always_up", "previous_x", "previous_r", "ar_x", "ar_r", "regress_x", "regress_r")
_NEED_OPEN_TO_CLOSE_CALLS = (OPEN_TO_CLOSE, "long_only", "long_short", "top_k")

Value = TypeVar("Value")


@dataclass(frozen=True)
class TradingRules:
    """The cost of buying or selling, in basis points of the amount, and how many stocks top-k holds.

    Limit orders have a cost of their own: an auction has one price, so they cross no spread.
    """

    cost_bps: float = 5.0
    top_k: int = 10
    limit_cost_bps: float = 2.5

    @classmethod
    def given(cls, cost_bps: float | None, top_k: int, limit_cost_bps: float | None = None) -> "TradingRules":
        """A cost that a user names is for limit orders too, unless they are given their own."""
        if limit_cost_bps is None:
            limit_cost_bps = cls.limit_cost_bps if cost_bps is None else cost_bps
        return cls(cls.cost_bps if cost_bps is None else cost_bps, top_k, limit_cost_bps)


@dataclass(frozen=True)
class Skill:
    """The model on one horizon. `without_news` is its forecast from past prices and any quotes."""

    forecast: pd.DataFrame
    without_news: pd.DataFrame
    returns: pd.DataFrame
    quintiles: Quintiles
    accuracy_placebo: Placebo | None
    rank_placebo: Placebo | None

    @classmethod
    def of(cls, forecast: pd.DataFrame, without_news: pd.DataFrame, returns: pd.DataFrame) -> "Skill":
        return cls(
            forecast,
            without_news,
            returns,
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

    def evidence(self) -> ClaimEvidence:
        over_always_up = scores.gain_over_always_up(self.forecast, self.returns, LEVEL)
        rank_ic = scores.rank_ic(self.forecast, self.returns, LEVEL)
        return ClaimEvidence(
            days=len(self.accuracy_placebo.daily_gain) if self.accuracy_placebo else 0,
            claims={
                "direction": Claim(over_always_up, _gain_over(self.accuracy_placebo)),
                "ranking": Claim(rank_ic, _gain_over(self.rank_placebo)),
            },
            has_calls=self.has_calls,
        )


@dataclass(frozen=True)
class Profit:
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

    def profit(self, cost_bps: float) -> Profit:
        gross, net = self.trades.gross, self.trades.net(cost_bps)
        daily_sharpe = sharpe(net)
        return Profit(
            daily_return=estimate_mean(gross),
            daily_return_net=estimate_mean(net),
            break_even_bps=self.trades.break_even_bps(),
            annual_sharpe_net=None if daily_sharpe is None else daily_sharpe * math.sqrt(DAYS_A_YEAR),
            best_day=float(gross.max()),
            days_invested=int((self.trades.traded > 0).sum()),
        )

    def claim(self, cost_bps: float) -> Claim:
        # The gain over the placebo has to cover the costs by itself. A rising market may not pay them.
        gain = self.placebo.daily_gain - self.trades.costs(cost_bps)
        return Claim(estimate_mean(self.trades.net(cost_bps), LEVEL), estimate_mean(gain, LEVEL))


@dataclass(frozen=True)
class Study:
    """All that a backtest found, on the `days` that have both a forecast and returns."""

    market: BacktestMarket
    rules: TradingRules
    days: pd.DatetimeIndex
    # A row for the model, and one for each baseline.
    accuracy: ScoreTable
    # The model's `gain_over_always_up`, `matthews` and `rank_ic`.
    scores: ScoreTable
    # In `accuracy` and `rank_ic`, over the same model given no news.
    gain_from_news: ScoreTable
    # By horizon.
    skill: dict[str, Skill]
    quotes: NewsAndQuotes | None
    calibration: Calibration | None
    strategies: dict[str, Strategy]
    limits: LimitStudy | None
    sizes: SizeStudy
    # The simple returns of every strategy, index and portfolio that could be traded.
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
    def called_horizons(self) -> list[str]:
        return list(self.shown(self.skill))

    def scores_within(self, span: Span) -> ScoreTable:
        days = slice(str(span.first), str(span.last))
        calls = ByHorizon(*(skill.forecast.loc[days] for skill in self.skill.values()))
        return {
            "accuracy": on_both(scores.accuracy, calls, self.market.returns),
            "always_up_accuracy": on_both(scores.always_up_accuracy, calls, self.market.returns),
            "rank_ic": on_both(scores.rank_ic, calls, self.market.returns),
        }

    @property
    def reference(self) -> str:
        """The series that stands for the market in figures."""
        return REFERENCE_INDEX if REFERENCE_INDEX in self.daily_returns else "u_bah"

    @cached_property
    def profits(self) -> dict[str, Profit]:
        return {name: strategy.profit(self.rules.cost_bps) for name, strategy in self.strategies.items()}

    @property
    def trading(self) -> dict[str, dict[str, float | None]]:
        reference = self.daily_returns.get(REFERENCE_INDEX)
        return {name: trading_metrics(returns, reference) for name, returns in self.daily_returns.items()}

    @property
    def monthly_returns(self) -> dict[str, dict[str, float]]:
        return {name: monthly_returns(returns) for name, returns in self.daily_returns.items()}


def study(
    forecast: Forecast,
    market: BacktestMarket,
    rules: TradingRules,
    limit_rules: Sequence[RulesFrom],
    *,
    seen: Seen = "unseen",
    refits: Sequence[pd.Timestamp] = (),
) -> Study:
    """Scores the tested days that have a forecast. `refits` are the days on which a new model took over."""
    forecast, returns = market.tested(forecast), market.returns
    calls, without_news = _calls_with_and_without_news(forecast)
    skill = dict(zip(HORIZONS, on_each(Skill.of, calls, without_news, returns), strict=True))
    quotes = study_quotes(forecast, returns)
    strategies = _strategies(forecast, returns.open_to_close, rules.top_k)
    limits = study_limits(forecast, market, limit_rules, rules.limit_cost_bps)
    return Study(
        market=market,
        rules=rules,
        days=forecast.days,
        accuracy=_accuracy(calls, baseline_forecasts(market, refits), returns),
        scores={
            "gain_over_always_up": on_both(scores.gain_over_always_up, calls, returns),
            "matthews": on_both(scores.matthews, calls, returns),
            "rank_ic": on_both(scores.rank_ic, calls, returns),
        },
        gain_from_news={
            "accuracy": on_both(scores.accuracy_gain, calls, without_news, returns),
            "rank_ic": on_both(scores.rank_ic_gain, calls, without_news, returns),
        },
        skill=skill,
        quotes=quotes,
        calibration=calibration(forecast.frame(forecast.probability_up), returns.close_to_close),
        strategies=strategies,
        limits=limits,
        sizes=study_sizes(forecast, market),
        daily_returns=_daily_returns(market, strategies, limits, rules.cost_bps),
        verdict=judge(
            skill={horizon: each.evidence() for horizon, each in skill.items()},
            profit=_evidence_of_profit(strategies, rules.cost_bps),
            limits=limits.evidence if limits else LimitEvidence(0, rules.limit_cost_bps),
            cost_bps=rules.cost_bps,
            seen=seen,
            quotes=quotes,
        ),
    )


def _calls_with_and_without_news(
    forecast: Forecast,
) -> tuple[ByHorizon[pd.DataFrame], ByHorizon[pd.DataFrame]]:
    """Both have the same cells."""
    close_to_close = forecast.frame(forecast.log_return)
    open_to_close = forecast.frame(forecast.open_to_close_log_return)
    # With no call at all the zeros are scored, so that the JSON has all its members.
    if open_to_close.any(axis=None):
        open_to_close = scores.calls_made(open_to_close)
    without_news = ByHorizon(
        forecast.frame(forecast.log_return_without_news).where(close_to_close.notna()),
        forecast.frame(forecast.open_to_close_log_return_without_news).where(open_to_close.notna()),
    )
    return ByHorizon(close_to_close, open_to_close), without_news


def _accuracy(
    calls: ByHorizon[pd.DataFrame], baselines: dict[str, pd.DataFrame], returns: ByHorizon[pd.DataFrame]
) -> ScoreTable:
    """Baselines are scored where the model made a call. One that could not be fitted keeps an empty row."""
    table = {"model": on_both(scores.accuracy, calls, returns)}
    table |= dict.fromkeys(_BASELINES, BothHorizons(None, None))
    for name, baseline in baselines.items():
        same_cells = ByHorizon(*(baseline.loc[made.index].where(made.notna()) for made in calls))
        table[name] = on_both(scores.accuracy, same_cells, returns)
    return table


def _strategies(forecast: Forecast, returns: pd.DataFrame, top_k: int) -> dict[str, Strategy]:
    """`returns` are from open to close. A strategy holds what can be traded, and its placebo chooses among all."""
    close_to_close = forecast.frame(forecast.log_return)
    open_to_close = forecast.frame(forecast.open_to_close_log_return)
    tradable = returns.loc[forecast.days].notna()
    held = strategy_weights(close_to_close.where(tradable), open_to_close.where(tradable), top_k)
    strategies = {}
    for name, wanted in strategy_weights(close_to_close, open_to_close, top_k).items():
        if placebo := trading_placebo(wanted, returns):
            strategies[name] = Strategy(Trades.of(held[name], returns), placebo)
    return strategies


def _daily_returns(
    market: BacktestMarket, strategies: dict[str, Strategy], limits: LimitStudy | None, cost_bps: float
) -> dict[str, pd.Series]:
    series = {}
    for name, strategy in strategies.items():
        series[name] = strategy.trades.gross
        series[f"{name}_net"] = strategy.trades.net(cost_bps)
    if limits:
        series |= limits.daily_returns(market.days)
    return series | market.index_returns() | portfolio_returns(market)


def _evidence_of_profit(strategies: dict[str, Strategy], cost_bps: float) -> ClaimEvidence:
    traded_days = len(strategies["model"].placebo.daily_gain) if strategies else 0
    return ClaimEvidence(
        traded_days, {name: strategy.claim(cost_bps) for name, strategy in strategies.items()}
    )


def _gain_over(placebo: Placebo | None) -> Estimate | None:
    return estimate_mean(placebo.daily_gain, LEVEL) if placebo else None
