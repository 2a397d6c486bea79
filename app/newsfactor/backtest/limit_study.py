"""What the limits would have earned: as served, against controls, under stress, and at their ceiling."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsfactor.backtest.tested_market import BacktestMarket
from newsfactor.backtest.verdict import FEWEST_JUDGED_DAYS, LEVEL, Claim, LimitEvidence
from newsfactor.market.exposures import market_mean
from newsfactor.model.forecast import Forecast
from newsfactor.scoring.intervals import Estimate, estimate, estimate_ratio
from newsfactor.trading.fills import Auctions, Fills, LimitEarnings
from newsfactor.trading.limits import BASIS_POINT, LimitRule, LimitRules, Openings, limit_prices
from newsfactor.trading.orders import Array, Caps, Orders, choose_orders

WORSE_OPENS_BPS = (5, 10)
NEAREST_ORDERS = 50
BEST_DAYS_SHARE = 0.05
NEWS_SHUFFLES = 10
# What a model that serves no limits would have earned with some is still worth knowing.
TRIAL_RULE = LimitRule(deviations=1.0)

_EVERY_ORDER = Caps()
_NEAREST_ONLY = Caps(total=NEAREST_ORDERS, net=NEAREST_ORDERS / 2)


class RulesFrom(NamedTuple):
    """A model's rules, and the first day on which they are in force."""

    first: pd.Timestamp
    rules: LimitRules


@dataclass(frozen=True)
class LimitStudy:
    """`gain_over_controls` is in hedged basis points a fill. `ceiling` uses what nobody knows before the open.

    Where no limit was served there are no controls or stress, and `trial` shows `TRIAL_RULE` instead. `with_quotes`
    holds the rows of `fills` for mornings with quotes.
    """

    cost_bps: float
    fills: Fills
    with_quotes: Fills
    claim: Claim
    served: LimitEarnings
    by_year: dict[str, LimitEarnings]
    trial: LimitEarnings | None
    controls: dict[str, LimitEarnings]
    gain_over_controls: dict[str, Estimate | None]
    stress: dict[str, LimitEarnings]
    ceiling: dict[str, LimitEarnings]

    @property
    def has_orders(self) -> bool:
        return self.fills.capital > 0

    @property
    def evidence(self) -> LimitEvidence:
        beats_controls = all(gain and gain.above_zero for gain in self.gain_over_controls.values())
        return LimitEvidence(
            self.served.days,
            self.cost_bps,
            self.has_orders,
            self.claim,
            beats_controls,
            quoted_days=len(self.with_quotes.daily),
            has_quoted_orders=self.with_quotes.capital > 0,
        )

    def daily_returns(self, days: pd.DatetimeIndex) -> dict[str, pd.Series]:
        """On the capital that the orders reserve, and not hedged."""
        costs = {"limit_orders": 0.0, "limit_orders_net": self.cost_bps} if self.has_orders else {}
        return {
            name: self.fills.earned(cost, hedged=False).reindex(days, fill_value=0.0) / self.fills.capital
            for name, cost in costs.items()
        }


def study_limits(
    forecast: Forecast, market: BacktestMarket, rules: Sequence[RulesFrom], cost_bps: float
) -> LimitStudy | None:
    """None without opens. `forecast` is as `market.tested` gives it.

    `rules` are in order of time, from the first tested day on.
    """
    replay = _Replay(forecast, market, rules)
    served = _Prices(forecast.fair_open, forecast.buy_below, forecast.sell_above)
    orders = replay.orders(served)
    fills = Fills.of(orders, replay.auctions)
    if fills.daily.empty:
        return None

    quoted_days = forecast.days[forecast.has_quote.any(axis=1)]
    with_quotes = Fills(fills.daily[fills.daily.index.isin(quoted_days)])
    trial, controls, stress = None, {}, {}
    if fills.capital:
        controls = {
            "previous_close": replay.from_previous_close(),
            "shuffled_news": replay.on_shuffled_news(),
        }
        if with_quotes.capital:
            controls["quotes_alone"] = replay.from_quotes_alone()
        stress = {f"opens_worse_{bps}_bps": _at_worse_opens(fills, bps) for bps in WORSE_OPENS_BPS}
        stress["nearest_orders"] = Fills.of(replay.orders(served, _NEAREST_ONLY), replay.auctions)
        stress["best_days_removed"] = _without_best_days(fills, cost_bps)
    else:
        trial = replay.on_trial().earnings(cost_bps)

    def earnings(cases: dict[str, Fills]) -> dict[str, LimitEarnings]:
        return {name: case.earnings(cost_bps) for name, case in cases.items()}

    years = fills.daily.groupby(fills.daily.index.year)
    return LimitStudy(
        cost_bps=cost_bps,
        fills=fills,
        with_quotes=with_quotes,
        claim=_claim(fills, orders, replay.auctions, cost_bps),
        served=fills.earnings(cost_bps),
        by_year=earnings({str(year): Fills(daily) for year, daily in years}),
        trial=trial,
        controls=earnings(controls),
        gain_over_controls={name: _gain_a_fill(fills, control) for name, control in controls.items()},
        stress=earnings(stress),
        ceiling=earnings(replay.with_hindsight()),
    )


class _Prices(NamedTuple):
    """Days × stocks."""

    fair_open: Array
    buy_below: Array
    sell_above: Array


class _Replay:
    """Prices the tested days' limits again, with one thing changed, and fills them."""

    def __init__(self, forecast: Forecast, market: BacktestMarket, rules: Sequence[RulesFrom]) -> None:
        self._forecast, self._openings, self._rules = forecast, forecast.openings, rules
        close_to_close, open_to_close = (returns.loc[forecast.days] for returns in market.returns)
        opens = market.opens.loc[forecast.days]
        self.auctions = Auctions.of(opens, close_to_close, open_to_close, forecast.beta)
        self._true_market_gap = market_mean((close_to_close - open_to_close).to_numpy(float))
        self._last_price = forecast.previous_close * np.exp(np.nan_to_num(forecast.pre_market_move))

    def orders(self, prices: _Prices, caps: Caps = _EVERY_ORDER) -> Orders:
        return choose_orders(*prices, self._last_price, caps)

    def from_previous_close(self) -> Fills:
        return self._fills(replace(self._openings, gap=np.zeros_like(self._forecast.gap)), self._rules)

    def from_quotes_alone(self) -> Fills:
        return self._fills(replace(self._openings, gap=self._forecast.gap_without_news), self._rules)

    def on_shuffled_news(self) -> Fills:
        """The mean over several shuffles. Each day keeps its prices and quotes, and gets what news added on another.

        A morning with quotes keeps its expected moves too, since its quotes have shaped them.
        """
        forecast, days = self._forecast, len(self._forecast.days)
        if days == 1:
            # A lone day has no other to take its news from.
            return Fills(self._fills(self._openings, self._rules).daily.iloc[:0])
        gap_from_news = forecast.gap - forecast.gap_without_news
        move_in_deviations = forecast.own_move / forecast.volatility
        is_quoted_morning = forecast.has_quote.any(axis=1, keepdims=True)
        shifts = np.random.default_rng(0).permutation(np.arange(1, days))[:NEWS_SHUFFLES]
        tables = []
        for shift in shifts:
            other_days = np.roll(np.arange(days), shift)
            other_move = move_in_deviations[other_days] * forecast.volatility
            shuffled = replace(
                self._openings,
                gap=forecast.gap_without_news + gap_from_news[other_days],
                own_move=np.where(is_quoted_morning, forecast.own_move, other_move),
                has_own_news=self._openings.has_own_news[other_days],
            )
            tables.append(self._fills(shuffled, self._rules).daily)
        return Fills(sum(tables) / len(tables))

    def on_trial(self) -> Fills:
        rules = LimitRules(from_news=TRIAL_RULE, with_quotes=TRIAL_RULE)
        return self._fills(self._openings, [RulesFrom(self._forecast.days[0], rules)])

    def with_hindsight(self) -> dict[str, Fills]:
        """Around the market's true gap: every order, and those nearest to the true opens, as by a perfect quote."""
        prices = self._prices(self._openings, self._rules, self._true_market_gap)
        if np.isnan(prices.buy_below).all() and np.isnan(prices.sell_above).all():
            return {}
        nearest = choose_orders(*prices, self.auctions.opens, _NEAREST_ONLY)
        return {
            "true_market_gap": Fills.of(self.orders(prices), self.auctions),
            "true_market_gap_and_quotes": Fills.of(nearest, self.auctions),
        }

    def _fills(self, openings: Openings, rules: Sequence[RulesFrom]) -> Fills:
        return Fills.of(self.orders(self._prices(openings, rules)), self.auctions)

    def _prices(
        self, openings: Openings, rules: Sequence[RulesFrom], market_move: Array | None = None
    ) -> _Prices:
        """Each day's, by the rules in force on it."""
        first_days = pd.DatetimeIndex([each.first for each in rules])
        in_force = first_days.searchsorted(self._forecast.days, side="right") - 1
        prices = np.full((len(_Prices._fields), *openings.gap.shape), np.nan)
        for number, each in enumerate(rules):
            days = in_force == number
            move = None if market_move is None else market_move[days]
            limits = limit_prices(openings.on(days), each.rules, move)
            prices[:, days] = limits.fair_open, limits.buy_below, limits.sell_above
        return _Prices(*prices)


def _claim(fills: Fills, orders: Orders, auctions: Auctions, cost_bps: float) -> Claim:
    """The placebo holds the same stocks on other days, so that a stock's lasting drift cannot pass for an edge."""
    if (fills.daily["fills"] > 0).sum() < FEWEST_JUDGED_DAYS:
        return Claim(None, None)
    drift = pd.DataFrame(auctions.hedged).mean().to_numpy()
    beyond_drift = Fills.of(orders, auctions._replace(hedged=auctions.hedged - drift))

    def net_return(case: Fills) -> Estimate | None:
        return estimate_ratio(case.earned(cost_bps, hedged=True), case.daily["traded"], LEVEL)

    return Claim(over_benchmark=net_return(fills), over_placebo=net_return(beyond_drift))


def _gain_a_fill(fills: Fills, control: Fills) -> Estimate | None:
    """With both sides scored on the same resampled days."""
    columns = ["hedged", "traded"]
    daily = pd.concat([fills.daily[columns], control.daily[columns]], axis=1).dropna()
    both_have_traded = daily["traded"].any(axis=0).all()
    if not both_have_traded:
        return None

    def per_fill(earned: Array, traded: Array) -> Array:
        return np.asarray(earned / np.where(traded > 0, traded, np.inf))

    def gain(sums: Array) -> Array:
        earned, traded, control_earned, control_traded = sums
        return (per_fill(earned, traded) - per_fill(control_earned, control_traded)) / BASIS_POINT

    return estimate(daily.to_numpy(float), gain)


def _at_worse_opens(fills: Fills, bps: float) -> Fills:
    """The same fills, each entered that much worse, as when the order itself moves the auction."""
    daily, lost = fills.daily, fills.daily["traded"] * bps * BASIS_POINT
    return Fills(daily.assign(gross=daily["gross"] - lost, hedged=daily["hedged"] - lost))


def _without_best_days(fills: Fills, cost_bps: float) -> Fills:
    best = fills.earned(cost_bps, hedged=True).nlargest(math.ceil(BEST_DAYS_SHARE * len(fills.daily)))
    return Fills(fills.daily.drop(best.index))
