"""The one path from read articles to a `Forecast`, for the service, for backtests and for training alike.

inputs_of      y, each company's stories, and exposures from past prices
from_news      the sum of the model's parts, and expected moves: a `Draft`
with_quotes    that draft, updated by pre-market quotes
evaluate       probabilities, ranges, prices and limits: the `Forecast`
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.dataset.known_at_cutoff import LastQuotes, ReportDays, Standing
from newsfactor.market.horizons import ByHorizon, on_each
from newsfactor.model.forecast import Forecast, day_index, joined_flags
from newsfactor.model.formats import with_fixed_stakes
from newsfactor.model.history import History
from newsfactor.model.inputs import Array, Inputs
from newsfactor.model.model import Model
from newsfactor.model.move_size import (
    MarketAndOwn,
    Measures,
    Rows,
    SizeFeatures,
    baseline_measures,
    calendar_measures,
    quote_measures,
    size_factors,
)
from newsfactor.model.parts.part import Part
from newsfactor.model.parts.quotes import QuoteUpdate, odd_prints, update_by_quotes
from newsfactor.model.probability import Support
from newsfactor.model.trust import stories_of
from newsfactor.model.wording import Wording
from newsfactor.news.findings import Reading
from newsfactor.news.mornings import Mornings
from newsfactor.news.terms.intensities import intensities, morning_counts, or_saved, volume_factor
from newsfactor.trading.limits import Mask, Openings, limit_prices

# With this many times fewer articles than usual, a stock's lack of news may be the morning's.
_THIN_MORNING = 3
_NO_REPORT = np.array(None, object)


@dataclass(frozen=True)
class Sums:
    """The parts of a forecast added up, days × stocks: all, those that move the market, and those without news."""

    total: ByHorizon[Array]
    market: ByHorizon[Array]
    without_news: ByHorizon[Array]

    @classmethod
    def of(cls, parts: Iterable[tuple[Part, ByHorizon[Array]]], inputs: Inputs) -> "Sums":
        total, market, without_news = np.zeros((3, 2, *inputs.exposures.volatility.shape))
        for part, weights in parts:
            returns = np.stack([part.forecast(each, inputs) for each in weights])
            total += returns
            if part.moves_the_market:
                market += returns
            if not part.reads_news:
                without_news += returns
        return cls(ByHorizon(*total), ByHorizon(*market), ByHorizon(*without_news))

    def size_features(self, inputs: Inputs, rows: Rows = None) -> SizeFeatures:
        market = self.market.close_to_close
        return SizeFeatures.of(inputs, MarketAndOwn(market, self.total.close_to_close - market), rows)


@dataclass(frozen=True)
class Draft:
    """A forecast in the making, as days × stocks. Training fits each step to the draft of the step before.

    `sums` are without quotes, and `moves` are the expected moves so far. `update` is what quotes add, and `has_quote`
    marks the quotes that counted.
    """

    inputs: Inputs
    sums: Sums
    moves: ByHorizon[Array]
    update: QuoteUpdate
    has_quote: Mask

    @classmethod
    def from_news(cls, inputs: Inputs, sums: Sums, moves: ByHorizon[Array]) -> "Draft":
        shape = moves.close_to_close.shape
        return cls(inputs, sums, moves, QuoteUpdate.none(shape), np.broadcast_to(False, shape))

    @property
    def log_returns(self) -> ByHorizon[Array]:
        total = self.sums.total
        return total._replace(close_to_close=total.close_to_close + self.update.total)

    @property
    def news_gap(self) -> Array:
        """The overnight gap that the news implies."""
        return _gap(self.sums.total) - _gap(self.sums.without_news)

    def support(self, wording: Wording) -> Support:
        market = self.sums.market.close_to_close + self.update.market
        return Support.of(wording, self.inputs, self.log_returns.close_to_close, market, self.update)

    def calendar_measures(self, reports: ReportDays) -> Measures:
        volatility = self.inputs.exposures.volatility
        return calendar_measures(reports, volatility, self.moves.close_to_close, reports.in_calendar)

    def quote_measures(self) -> Measures:
        own_gap = self.news_gap - _gap(self.sums.market)
        return quote_measures(self.update, self.inputs.exposures, own_gap, self.moves.close_to_close)

    def resized(self, measures: Measures, weights: ByHorizon[Array]) -> "Draft":
        return replace(self, moves=on_each(measures.adjust, self.moves, weights))

    def believable(self, quotes: LastQuotes, reports: ReportDays) -> LastQuotes:
        """Without the odd prints."""
        has_news = (self.inputs.stories.article_counts() > 0) | reports.overnight
        is_odd = odd_prints(quotes, has_news, self.news_gap / self.inputs.exposures.volatility)
        return quotes._replace(move=np.where(is_odd, np.nan, quotes.move))

    def with_quotes(self, quotes: LastQuotes) -> "Draft":
        """Its expected moves are still to be resized."""
        update = update_by_quotes(quotes, self.inputs, self.news_gap, self.moves.close_to_close)
        return replace(self, update=update, has_quote=np.isfinite(quotes.move))

    def openings(self, previous_close: Array, obstacles: dict[str, Mask]) -> Openings:
        exposures = self.inputs.exposures
        return Openings(
            previous_close=previous_close,
            gap=self.news_gap + self.update.total,
            market_gap=_gap(self.sums.market) + self.update.market,
            beta=exposures.beta,
            own_move=self.moves.close_to_close * exposures.own_share,
            has_own_news=self.inputs.stories.article_counts() > 0,
            has_quote=self.has_quote,
            obstacles=obstacles,
        )


def inputs_of(model: Model, mornings: Mornings, reading: Reading, history: History) -> Inputs:
    """`history` has an axis of days. The model's saved values stand in where it is too short."""
    features, saved, conventions = model.features, model.saved, model.conventions
    counts = morning_counts(mornings, reading.terms, features)
    baseline = or_saved(history.baseline, saved.baseline, features)
    y = intensities(counts, mornings.volumes, baseline, features)

    is_too_short = history.baseline.days < conventions.days_to_show_fame
    usual_mentions = np.where(is_too_short[:, None], saved.usual_mentions, history.habits.mentions)
    exposures = history.exposures.or_saved(saved.exposures)
    if conventions.drops_stale_trends:
        exposures = exposures.without_stale_trends()
    fullness = np.ones(len(y))
    if conventions.scales_thin_mornings:
        fullness = 1 / volume_factor(mornings.volumes, baseline, features)
    stories = stories_of(
        model.wording, model.weights.trust, mornings, reading, usual_mentions, fullness, exposures
    )
    if conventions.has_fixed_stakes:
        stories = with_fixed_stakes(stories, model.wording, exposures)
    return Inputs(y, exposures, model.weights.loadings, stories)


def from_news(model: Model, inputs: Inputs, reports: ReportDays) -> Draft:
    """The forecast before any quote."""
    sums, volatility = Sums.of(model.parts, inputs), inputs.exposures.volatility
    size_features = sums.size_features(inputs)
    moves = on_each(
        lambda each: volatility * size_factors(each, size_features).reshape(volatility.shape),
        model.weights.size.weights,
    )
    draft = Draft.from_news(inputs, sums, moves)
    if not model.conventions.uses_quotes_and_earnings:
        return draft
    return draft.resized(draft.calendar_measures(reports), model.weights.adjustments.calendar)


def with_quotes(model: Model, news: Draft, believed: LastQuotes) -> Draft:
    if not model.conventions.uses_quotes_and_earnings:
        return news
    draft = news.with_quotes(believed)
    return draft.resized(draft.quote_measures(), model.weights.adjustments.quotes)


def evaluate(
    model: Model, news: Draft, history: History, standing: Standing, all_quotes: LastQuotes
) -> Forecast:
    """`news` is what `from_news` gave."""
    inputs, weights, reports = news.inputs, model.weights, history.report_days
    mornings, volatility = inputs.stories.mornings, inputs.exposures.volatility
    quotes = news.believable(all_quotes, reports)
    draft = with_quotes(model, news, quotes)
    without_news = _without_news(model, draft, quotes, reports)

    log_return, open_to_close_log_return = draft.log_returns
    half_width = weights.size.half_width * draft.moves.close_to_close
    units = ByHorizon(volatility, volatility) if model.conventions.slope_is_in_volatilities else draft.moves
    probability = weights.probability.of_rise(
        on_each(np.divide, draft.log_returns, units), draft.support(model.wording)
    )

    usual_articles = np.maximum(history.baseline.articles, model.saved.baseline.articles)
    has_short_history = np.isnan(history.exposures.volatility)
    obstacles = obstacles_of(standing, has_short_history, mornings.volumes / usual_articles)
    openings = draft.openings(standing.previous_close, obstacles)
    limits = limit_prices(openings, model.metadata.limits)

    days = day_index(mornings.days)
    return Forecast(
        days=days,
        tickers=model.tickers,
        log_return=log_return,
        probability_up=probability.close_to_close,
        open_to_close_log_return=open_to_close_log_return,
        predicted_close=standing.previous_close * np.exp(log_return),
        expected_move=draft.moves.close_to_close,
        open_to_close_expected_move=draft.moves.open_to_close,
        log_return_low=log_return - half_width,
        log_return_high=log_return + half_width,
        open_to_close_probability_up=np.where(
            open_to_close_log_return != 0, probability.open_to_close, np.nan
        ),
        own_news=inputs.stories.article_counts(),
        fair_open=limits.fair_open,
        buy_below=limits.buy_below,
        sell_above=limits.sell_above,
        flags=joined_flags(limits.flags),
        news_log_return=draft.sums.total.close_to_close,
        pre_market_move=quotes.move,
        earnings=np.where(reports.overnight, "overnight", np.where(reports.tonight, "tonight", _NO_REPORT)),
        previous_close=standing.previous_close,
        gap=openings.gap,
        market_gap=openings.market_gap,
        beta=openings.beta,
        own_move=openings.own_move,
        has_quote=openings.has_quote,
        quote_age=quotes.age,
        volatility=volatility,
        news_gap=draft.news_gap,
        log_return_without_news=without_news.log_returns.close_to_close,
        open_to_close_log_return_without_news=without_news.log_returns.open_to_close,
        gap_without_news=without_news.update.total,
        baseline_move=without_news.moves.close_to_close,
        open_to_close_baseline_move=without_news.moves.open_to_close,
        intensities=pd.DataFrame(inputs.y, days, model.term_index, copy=False),
    )


def _without_news(model: Model, draft: Draft, quotes: LastQuotes, reports: ReportDays) -> Draft:
    """Its expected moves are from prices and the calendar, and take no account of quotes."""
    exposures, from_prices = draft.inputs.exposures, draft.sums.without_news
    nothing = np.zeros_like(exposures.volatility)
    sums = Sums(from_prices, ByHorizon(nothing, nothing), from_prices)
    bare = Draft.from_news(draft.inputs, sums, ByHorizon(exposures.volatility, exposures.volatility))
    bare = bare.resized(baseline_measures(reports, exposures), model.weights.adjustments.baseline)
    return bare.with_quotes(quotes) if model.conventions.uses_quotes_and_earnings else bare


def obstacles_of(
    standing: Standing, short_history: NDArray[np.bool_], fullness: Array
) -> dict[str, NDArray[np.bool_]]:
    """`fullness` is each morning's number of articles over the usual."""
    return {
        "not_listed": ~standing.listed,
        "no_recent_price": np.isnan(standing.previous_close),
        "short_price_history": short_history,
        "split_or_dividend": standing.has_action,
        "thin_morning": np.broadcast_to((fullness < 1 / _THIN_MORNING)[:, None], short_history.shape),
    }


def _gap(log_returns: ByHorizon[Array]) -> Array:
    return log_returns.close_to_close - log_returns.open_to_close
