"""What the limits would have earned: as served, against controls, under stress, and at their ceiling."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsfactor.backtest.tested_market import Market
from newsfactor.backtest.verdict import FEWEST_JUDGED_DAYS, LEVEL, Claim, LimitEvidence
from newsfactor.market.exposures import market_mean
from newsfactor.market.horizons import CLOSE_TO_CLOSE, OPEN_TO_CLOSE
from newsfactor.model.forecast import Forecast
from newsfactor.scoring.intervals import Estimate, estimate, estimate_ratio
from newsfactor.trading.fills import Auctions, Fills, LimitEarnings
from newsfactor.trading.limits import (
    BASIS_POINT,
    LimitRule,
    LimitRules,
    Openings,
    limit_prices,
)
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
    span: Forecast, market: Market, rules: Sequence[RulesFrom], cost_bps: float
) -> LimitStudy | None:
    """None without opens. `rules` are in order of time, from the first tested day on."""
    span = market.tested(span)
    replay = _Replay(span, market, rules)
    prices = np.stack([span.fair_open, span.buy_below, span.sell_above])
    served = replay.orders(prices)
    fills = Fills.of(served, replay.auctions)
    if fills.daily.empty:
        return None

    with_quotes = Fills(fills.daily[fills.daily.index.isin(replay.quoted_days)])
    trial, controls, stress = None, {}, {}
    if fills.capital:
        controls = {
            "previous_close": replay.from_previous_close(),
            "shuffled_news": replay.on_shuffled_news(),
        }
        if with_quotes.capital:
            controls["quotes_alone"] = replay.from_quotes_alone()
        stress = {f"opens_worse_{bps}_bps": _at_worse_opens(fills, bps) for bps in WORSE_OPENS_BPS}
        stress["nearest_orders"] = Fills.of(replay.orders(prices, _NEAREST_ONLY), replay.auctions)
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
        claim=_claim(fills, served, replay.auctions, cost_bps),
        served=fills.earnings(cost_bps),
        by_year=earnings({str(year): Fills(daily) for year, daily in years}),
        trial=trial,
        controls=earnings(controls),
        gain_over_controls={name: _gain_a_fill(fills, control) for name, control in controls.items()},
        stress=earnings(stress),
        ceiling=earnings(replay.with_hindsight()),
    )


class _Replay:
    """Prices the tested days' limits again, with one thing changed, and fills them."""

    def __init__(self, span: Forecast, market: Market, rules: Sequence[RulesFrom]) -> None:
        self._days, self._rules = span.days, rules
        overall, daytime = (market.returns(each).loc[self._days] for each in (CLOSE_TO_CLOSE, OPEN_TO_CLOSE))
        self._true_gap = market_mean((overall - daytime).to_numpy(float))
        self._volatility, self._openings = span.volatility, span.openings
        self.auctions = Auctions.of(market.opens.loc[self._days], overall, daytime, span.beta)
        self._gap_from_quotes = span.gap_without_news
        self._last_price = self._openings.previous_close * np.exp(np.nan_to_num(span.pre_market_move))
        self._is_quoted = np.asarray(self._openings.has_quote.any(axis=1))
        self.quoted_days = self._days[self._is_quoted]

    def orders(self, prices: Array, caps: Caps = _EVERY_ORDER, quotes: Array | None = None) -> Orders:
        """`prices` holds the fair opens and both limits, along its first axis."""
        fair_open, buy_below, sell_above = prices
        last_price = self._last_price if quotes is None else quotes
        return choose_orders(fair_open, buy_below, sell_above, last_price, caps)

    def from_previous_close(self) -> Fills:
        return self._fills(replace(self._openings, gap=np.zeros_like(self._openings.gap)), self._rules)

    def from_quotes_alone(self) -> Fills:
        return self._fills(replace(self._openings, gap=self._gap_from_quotes), self._rules)

    def on_shuffled_news(self) -> Fills:
        """The mean over several shuffles. Each day keeps its prices and quotes, and gets what news added on another.

        A morning with quotes keeps its expected moves too, since its quotes have shaped them.
        """
        days, true = len(self._days), self._openings
        gap_from_news = true.gap - self._gap_from_quotes
        shifts = np.random.default_rng(0).permutation(np.arange(1, days))[:NEWS_SHUFFLES]
        tables = []
        for shift in shifts:
            other = np.roll(np.arange(days), shift)
            other_move = (true.own_move / self._volatility)[other] * self._volatility
            shuffled = replace(
                true,
                gap=self._gap_from_quotes + gap_from_news[other],
                own_move=np.where(self._is_quoted[:, None], true.own_move, other_move),
                has_own_news=true.has_own_news[other],
            )
            tables.append(self._fills(shuffled, self._rules).daily)
        # A lone day has no other to take its news from.
        return Fills(sum(tables) / len(tables) if tables else self._fills(true, self._rules).daily.iloc[:0])

    def on_trial(self) -> Fills:
        return self._fills(
            self._openings,
            [RulesFrom(self._days[0], LimitRules(from_news=TRIAL_RULE, with_quotes=TRIAL_RULE))],
        )

    def with_hindsight(self) -> dict[str, Fills]:
        """Around the market's true gap: every order, and those nearest to the true opens, as by a perfect quote."""
        prices = self._prices(self._openings, self._rules, self._true_gap)
        if np.isnan(prices[1:]).all():
            return {}
        nearest = self.orders(prices, _NEAREST_ONLY, quotes=self.auctions.opens)
        return {
            "true_market_gap": Fills.of(self.orders(prices), self.auctions),
            "true_market_gap_and_quotes": Fills.of(nearest, self.auctions),
        }

    def _fills(self, openings: Openings, rules: Sequence[RulesFrom]) -> Fills:
        return Fills.of(self.orders(self._prices(openings, rules)), self.auctions)

    def _prices(self, openings: Openings, rules: Sequence[RulesFrom], move: Array | None = None) -> Array:
        prices = np.full((3, *openings.gap.shape), np.nan)
        in_force = pd.DatetimeIndex([each.first for each in rules]).searchsorted(self._days, side="right") - 1
        for number, each in enumerate(rules):
            days = in_force == number
            limits = limit_prices(openings.on(days), each.rules, None if move is None else move[days])
            prices[:, days] = limits.fair_open, limits.buy_below, limits.sell_above
        return prices


def _claim(fills: Fills, orders: Orders, auctions: Auctions, cost_bps: float) -> Claim:
    """The placebo holds the same stocks on other days, so that a stock's lasting drift cannot pass for an edge."""
    if (fills.daily["fills"] > 0).sum() < FEWEST_JUDGED_DAYS:
        return Claim(None, None)
    drift = pd.DataFrame(auctions.hedged).mean().to_numpy()
    beyond_drift = Fills.of(orders, auctions._replace(hedged=auctions.hedged - drift))
    gains = (
        estimate_ratio(each.earned(cost_bps, hedged=True), each.daily["traded"], LEVEL)
        for each in (fills, beyond_drift)
    )
    return Claim(*gains)


def _gain_a_fill(fills: Fills, control: Fills) -> Estimate | None:
    """With both sides scored on the same resampled days."""
    columns = ["hedged", "traded"]
    daily = pd.concat([fills.daily[columns], control.daily[columns]], axis=1).dropna().to_numpy(float)
    if not (daily[:, 1].any() and daily[:, 3].any()):
        return None

    def gain(sums: Array) -> Array:
        earned, traded = sums[0::2], sums[1::2]
        own, other = earned / np.where(traded > 0, traded, np.inf)
        return np.asarray((own - other) / BASIS_POINT)

    return estimate(daily, gain)


def _at_worse_opens(fills: Fills, bps: float) -> Fills:
    """The same fills, each entered that much worse, as when the order itself moves the auction."""
    daily, lost = fills.daily, fills.daily["traded"] * bps * BASIS_POINT
    return Fills(daily.assign(gross=daily["gross"] - lost, hedged=daily["hedged"] - lost))


def _without_best_days(fills: Fills, cost_bps: float) -> Fills:
    best = fills.earned(cost_bps, hedged=True).nlargest(math.ceil(BEST_DAYS_SHARE * len(fills.daily)))
    return Fills(fills.daily.drop(best.index))
