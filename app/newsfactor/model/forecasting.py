"""The one path from read articles to forecasts, for the service, for backtests and for training alike."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from newsfactor.dataset.standing import Standing
from newsfactor.market.horizons import ByHorizon, on_each
from newsfactor.model.chances import Evidence, chance_of_rise
from newsfactor.model.history import History
from newsfactor.model.inputs import Array, Inputs
from newsfactor.model.model import Model
from newsfactor.model.move_size import Forecasts, Rows, SizeFeatures, size_factors
from newsfactor.model.parts.part import Part
from newsfactor.model.results import Numbers
from newsfactor.model.stories import stories_of
from newsfactor.news.findings import Reading
from newsfactor.news.mornings import Mornings
from newsfactor.news.terms.intensities import intensities, morning_counts, or_saved, volume_factor
from newsfactor.trading.limits import Openings, limit_prices

# With this many times fewer articles than usual, a stock's lack of news may be the morning's.
_THIN_MORNING = 3
# A few mornings show which companies a source always writes about.
_DAYS_TO_SHOW_FAME = 3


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
        return SizeFeatures.of(inputs, Forecasts(market, self.total.close_to_close - market), rows)


@dataclass(frozen=True)
class Outputs:
    """Every array has a leading axis of days."""

    inputs: Inputs
    sums: Sums
    numbers: Numbers[Array]
    openings: Openings
    flags: dict[str, NDArray[np.bool_]]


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


def evaluate(
    model: Model, mornings: Mornings, reading: Reading, history: History, standing: Standing
) -> Outputs:
    inputs, weights = inputs_of(model, mornings, reading, history), model.weights
    sums, volatility = Sums.of(model.parts, inputs), inputs.exposures.volatility
    size_features = sums.size_features(inputs)
    moves = on_each(
        lambda each: volatility * size_factors(each, size_features).reshape(volatility.shape),
        weights.size.weights,
    )
    # The slope of format 1 is for forecasts in volatilities.
    units = ByHorizon(volatility, volatility) if model.is_format_1 else moves
    evidence = Evidence.of(inputs, model.wording, sums.market.close_to_close, sums.total.close_to_close)
    doubt = evidence.doubt(weights.chances.doubts)
    chances = on_each(
        lambda slope, total, unit: chance_of_rise(slope * total / unit, doubt),
        weights.chances.slopes,
        sums.total,
        units,
    )

    own_news = inputs.stories.article_counts()
    usual_articles = np.maximum(history.baseline.articles, model.saved.baseline.articles)
    obstacles = obstacles_of(
        standing, np.isnan(history.exposures.volatility), mornings.volumes / usual_articles
    )
    openings = openings_of(
        inputs, sums, moves.close_to_close, standing.previous_close, own_news > 0, obstacles
    )
    limits = limit_prices(openings, model.metadata.limits)
    log_return, half_width = sums.total.close_to_close, weights.size.half_width * moves.close_to_close
    numbers = Numbers(
        log_return=log_return,
        probability_up=chances.close_to_close,
        open_to_close_log_return=sums.total.open_to_close,
        predicted_close=standing.previous_close * np.exp(log_return),
        expected_move=moves.close_to_close,
        open_to_close_expected_move=moves.open_to_close,
        log_return_low=log_return - half_width,
        log_return_high=log_return + half_width,
        open_to_close_probability_up=chances.open_to_close,
        own_news=own_news,
        fair_open=limits.fair_open,
        buy_below=limits.buy_below,
        sell_above=limits.sell_above,
    )
    return Outputs(inputs, sums, numbers, openings, limits.flags)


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


def openings_of(
    inputs: Inputs,
    sums: Sums,
    expected_move: Array,
    previous_close: Array,
    has_own_news: NDArray[np.bool_],
    obstacles: dict[str, NDArray[np.bool_]],
) -> Openings:
    exposures = inputs.exposures
    return Openings(
        previous_close=previous_close,
        gap=_gap(sums.total) - _gap(sums.without_news),
        market_gap=_gap(sums.market),
        beta=exposures.beta,
        own_move=expected_move * exposures.own_share,
        has_own_news=has_own_news,
        obstacles=obstacles,
    )


def _gap(log_returns: ByHorizon[Array]) -> Array:
    return log_returns.close_to_close - log_returns.open_to_close
