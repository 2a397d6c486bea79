"""The one path from read articles to forecasts, for the service, for backtests and for training alike."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from newsfactor.dataset.known_at_cutoff import LastQuotes, ReportDays, Standing
from newsfactor.market.horizons import ByHorizon, on_each
from newsfactor.model.history import History
from newsfactor.model.inputs import Array, Inputs
from newsfactor.model.model import Model
from newsfactor.model.move_size import baseline_measures, size_factors
from newsfactor.model.outlook import Outlook, Sums
from newsfactor.model.probability import Evidence
from newsfactor.model.results import Numbers
from newsfactor.model.trust import stories_of
from newsfactor.news.findings import Reading
from newsfactor.news.mornings import Mornings
from newsfactor.news.terms.intensities import intensities, morning_counts, or_saved, volume_factor
from newsfactor.trading.limits import Openings, limit_prices

# With this many times fewer articles than usual, a stock's lack of news may be the morning's.
_THIN_MORNING = 3
_NO_REPORT = np.array(None, object)
# A few mornings show which companies a source always writes about.
_DAYS_TO_SHOW_FAME = 3


@dataclass(frozen=True)
class Outputs:
    """Every array has a leading axis of days.

    `without_news` is what prices, the calendar and quotes say alone. `set_aside` marks quotes that were not believed.
    """

    outlook: Outlook
    without_news: Outlook
    numbers: Numbers[Array]
    openings: Openings
    flags: dict[str, NDArray[np.bool_]]
    earnings: NDArray[np.object_]
    set_aside: NDArray[np.bool_]


def inputs_of(model: Model, mornings: Mornings, reading: Reading, history: History) -> Inputs:
    """`history` has an axis of days. The model's saved values stand in where it is too short."""
    features, saved = model.features, model.saved
    counts = morning_counts(mornings, reading.terms, features)
    baseline = or_saved(history.baseline, saved.baseline, features)
    y = intensities(counts, mornings.volumes, baseline, features)
    # Format 1 knows only how often its own source mentioned each company, and format 2 waits for a full baseline.
    needed = features.min_baseline_days if model.weights.trust is None else _DAYS_TO_SHOW_FAME
    use_saved = (history.baseline.days < needed) | model.is_format_1
    usual_mentions = np.where(use_saved[:, None], saved.usual_mentions, history.habits.mentions)
    exposures = history.exposures.or_saved(saved.exposures)
    fullness = np.ones(len(y))
    if not model.is_format_1:
        fullness = 1 / volume_factor(mornings.volumes, baseline, features)
        exposures = exposures.without_stale_trends()
    stories = stories_of(
        model.wording, model.weights.trust, mornings, reading, usual_mentions, fullness, exposures
    )
    return Inputs(y, exposures, model.weights.loadings, stories)


def from_news(model: Model, inputs: Inputs, reports: ReportDays) -> Outlook:
    """The forecast before any quote."""
    sums, volatility = Sums.of(model.parts, inputs), inputs.exposures.volatility
    size_features = sums.size_features(inputs)
    moves = on_each(
        lambda each: volatility * size_factors(each, size_features).reshape(volatility.shape),
        model.weights.size.weights,
    )
    outlook = Outlook.from_news(inputs, sums, moves)
    if not model.looks_beyond_news:
        return outlook
    return outlook.resized(outlook.calendar_measures(reports), model.weights.adjustments.calendar)


def with_quotes(model: Model, news: Outlook, believed: LastQuotes) -> Outlook:
    if not model.looks_beyond_news:
        return news
    outlook = news.with_quotes(believed)
    return outlook.resized(outlook.quote_measures(), model.weights.adjustments.quotes)


def evaluate(
    model: Model, news: Outlook, history: History, standing: Standing, all_quotes: LastQuotes
) -> Outputs:
    """`news` is what `from_news` gave."""
    inputs, weights, mornings = news.inputs, model.weights, news.inputs.stories.mornings
    quotes = news.believable(all_quotes, history.report_days)
    outlook = with_quotes(model, news, quotes)
    log_returns, moves, volatility = outlook.log_returns, outlook.moves, inputs.exposures.volatility
    # The slope of format 1 is for forecasts in volatilities.
    units = ByHorizon(volatility, volatility) if model.is_format_1 else moves
    chances = weights.chances.of_rise(
        on_each(np.divide, log_returns, units), Evidence.of(outlook, model.wording)
    )

    usual_articles = np.maximum(history.baseline.articles, model.saved.baseline.articles)
    obstacles = obstacles_of(
        standing, np.isnan(history.exposures.volatility), mornings.volumes / usual_articles
    )
    openings = outlook.openings(standing.previous_close, obstacles)
    limits = limit_prices(openings, model.metadata.limits)
    log_return, half_width = log_returns.close_to_close, weights.size.half_width * moves.close_to_close
    numbers = Numbers(
        log_return=log_return,
        probability_up=chances.close_to_close,
        open_to_close_log_return=log_returns.open_to_close,
        predicted_close=standing.previous_close * np.exp(log_return),
        expected_move=moves.close_to_close,
        open_to_close_expected_move=moves.open_to_close,
        log_return_low=log_return - half_width,
        log_return_high=log_return + half_width,
        open_to_close_probability_up=chances.open_to_close,
        own_news=inputs.stories.article_counts(),
        fair_open=limits.fair_open,
        buy_below=limits.buy_below,
        sell_above=limits.sell_above,
        news_log_return=outlook.sums.total.close_to_close,
        pre_market_move=np.array(quotes.move),
    )
    reports = history.report_days
    return Outputs(
        outlook=outlook,
        without_news=_without_news(model, outlook, quotes, reports),
        numbers=numbers,
        openings=openings,
        flags=limits.flags,
        earnings=np.where(reports.overnight, "overnight", np.where(reports.tonight, "tonight", _NO_REPORT)),
        set_aside=all_quotes.slipped | (np.isnan(quotes.move) != np.isnan(all_quotes.move)),
    )


def _without_news(model: Model, outlook: Outlook, quotes: LastQuotes, reports: ReportDays) -> Outlook:
    """Its expected moves are from prices and the calendar, and take no account of quotes."""
    exposures, from_prices = outlook.inputs.exposures, outlook.sums.without_news
    nothing = np.zeros_like(exposures.volatility)
    sums = Sums(from_prices, ByHorizon(nothing, nothing), from_prices)
    bare = Outlook.from_news(outlook.inputs, sums, ByHorizon(exposures.volatility, exposures.volatility))
    bare = bare.resized(baseline_measures(reports, exposures), model.weights.adjustments.baseline)
    return bare.with_quotes(quotes) if model.looks_beyond_news else bare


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
