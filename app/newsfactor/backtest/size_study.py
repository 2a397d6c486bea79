"""How well the forecasts told the size of moves, and how often their intervals held."""

from dataclasses import dataclass

import numpy as np

from newsfactor.backtest.tested_market import BacktestMarket
from newsfactor.market.exposures import market_mean
from newsfactor.market.horizons import HORIZONS, ByHorizon
from newsfactor.model.forecast import Forecast
from newsfactor.scoring import sizes
from newsfactor.scoring.intervals import Array, Estimate
from newsfactor.scoring.scores import BothHorizons

MOST_RAISED_SHARE = 0.005
# Equal multiples of two stocks' volatilities differ in their last digits, which must not rank them.
_SAME_MULTIPLE_DIGITS = 9


@dataclass(frozen=True)
class OwnNewsScores:
    """Stock-days with own news, and the correlation of the news forecast and the move beyond the market on them."""

    count: int
    correlation: Estimate | None


@dataclass(frozen=True)
class MostRaised:
    """The stock-days whose expected move is raised most over the stock's volatility."""

    count: int
    interval_coverage: Estimate | None
    times_usual_move: Estimate | None


@dataclass(frozen=True)
class SizeScores:
    """Close to close. Forecasts and moves are in the stock's trailing deviations.

    A day of earnings is the one that answers a report. Without a calendar, that coverage and the other days' are None.
    """

    own_news: OwnNewsScores
    interval_coverage: Estimate | None
    interval_coverage_on_earnings: Estimate | None
    interval_coverage_on_other_days: Estimate | None
    most_raised: MostRaised
    sure_calls: sizes.SureCalls
    likely_calls: sizes.SureCalls


@dataclass(frozen=True)
class LikelihoodGains:
    """In Laplace log likelihood × 100. The first two are over trailing volatility.

    The baseline knows prices and the earnings calendar, and no news.
    """

    baseline: BothHorizons
    model: BothHorizons
    model_over_baseline: BothHorizons


@dataclass(frozen=True)
class SizeStudy:
    """`by_tenth` has the moves beyond the market, for `all` stock-days and those with `own_news`, by horizon."""

    overall: SizeScores
    by_year: dict[str, SizeScores]
    by_tenth: dict[str, dict[str, list[sizes.Tenth]]]
    log_likelihood_gain: LikelihoodGains


def study_sizes(forecast: Forecast, market: BacktestMarket) -> SizeStudy:
    """`forecast` is as `market.tested` gives it."""
    days, returns = forecast.days, _returns_of(forecast, market)
    by_year = {}
    for year in days.year.unique():
        of_year = forecast.aligned(days[days.year == year], forecast.tickers)
        by_year[str(year)] = _size_scores(of_year, _returns_of(of_year, market).close_to_close)
    return SizeStudy(
        overall=_size_scores(forecast, returns.close_to_close),
        by_year=by_year,
        by_tenth={
            "all": _by_tenth(forecast, returns, np.full(forecast.own_news.shape, True)),
            "own_news": _by_tenth(forecast, returns, forecast.own_news > 0),
        },
        log_likelihood_gain=_likelihood_gains(forecast, returns),
    )


def _returns_of(forecast: Forecast, market: BacktestMarket) -> ByHorizon[Array]:
    return ByHorizon(*(returns.loc[forecast.days].to_numpy(float) for returns in market.returns))


def _size_scores(forecast: Forecast, returns: Array) -> SizeScores:
    low, high = forecast.log_return_low, forecast.log_return_high
    has_return = np.isfinite(returns)
    has_own_news = (forecast.own_news > 0) & has_return
    called, moved = _beyond_market(forecast, forecast.news_log_return), _beyond_market(forecast, returns)

    multiples = np.where(has_return, _in_deviations(forecast, forecast.expected_move), np.nan)
    most_raised = sizes.highest(multiples, MOST_RAISED_SHARE)
    # Where all are raised alike, none is raised most.
    if most_raised[np.isfinite(multiples)].all():
        most_raised[:] = False

    has_reported = forecast.earnings == "overnight"
    has_calendar = bool(has_reported.any() or (forecast.earnings == "tonight").any())
    return SizeScores(
        own_news=OwnNewsScores(int(has_own_news.sum()), sizes.correlation(called, moved, has_own_news)),
        interval_coverage=sizes.coverage(low, high, returns),
        interval_coverage_on_earnings=sizes.coverage(low, high, returns, has_reported),
        interval_coverage_on_other_days=sizes.coverage(low, high, returns, ~has_reported & has_calendar),
        most_raised=MostRaised(
            count=int(most_raised.sum()),
            interval_coverage=sizes.coverage(low, high, returns, most_raised),
            times_usual_move=sizes.times_the_usual(np.abs(returns) / forecast.volatility, most_raised),
        ),
        sure_calls=sizes.sure_calls(forecast.probability_up, returns),
        likely_calls=sizes.sure_calls(forecast.probability_up, returns, sizes.LIKELY),
    )


def _by_tenth(
    forecast: Forecast, returns: ByHorizon[Array], among: sizes.Mask
) -> dict[str, list[sizes.Tenth]]:
    expected_moves = ByHorizon(forecast.expected_move, forecast.open_to_close_expected_move)
    return {
        horizon: sizes.by_tenth(
            _in_deviations(forecast, expected), np.abs(_beyond_market(forecast, actual)), among
        )
        for horizon, expected, actual in zip(HORIZONS, expected_moves, returns, strict=True)
    }


def _likelihood_gains(forecast: Forecast, returns: ByHorizon[Array]) -> LikelihoodGains:
    """Every size is scored on the model's own errors, so a better call or a known gap earns nothing here."""
    has_quote = forecast.has_quote
    is_quoted_morning = has_quote.any(axis=1, keepdims=True)
    # Quotes leave less to miss. Each of these has a level of its own, or merely knowing that would count.
    groups = (~is_quoted_morning, is_quoted_morning & ~has_quote, has_quote)

    def gains(errors: Array, baseline_move: Array, expected_move: Array) -> list[Estimate | None]:
        """In the order of `LikelihoodGains`."""
        moves = np.stack([forecast.volatility, baseline_move, expected_move])
        scored = np.isfinite(errors) & (moves > 0).all(axis=0)
        scored_groups = [scored & group for group in groups]
        volatility, baseline, model = (
            100 * sizes.log_likelihoods(errors, move, scored_groups) for move in moves
        )
        return [
            sizes.mean_where(gain, scored)
            for gain in (baseline - volatility, model - volatility, model - baseline)
        ]

    close_to_close = gains(
        returns.close_to_close - forecast.log_return,
        # A stock's own quote has shown its gap, so what is left for the baseline to size is the day.
        np.where(has_quote, forecast.open_to_close_baseline_move, forecast.baseline_move),
        forecast.expected_move,
    )
    open_to_close = gains(
        returns.open_to_close - forecast.open_to_close_log_return,
        forecast.open_to_close_baseline_move,
        forecast.open_to_close_expected_move,
    )
    return LikelihoodGains(*map(BothHorizons, close_to_close, open_to_close))


def _in_deviations(forecast: Forecast, moves: Array) -> Array:
    return np.round(moves / forecast.volatility, _SAME_MULTIPLE_DIGITS)


def _beyond_market(forecast: Forecast, log_returns: Array) -> Array:
    """Less beta × the average stock's, in trailing deviations."""
    return np.asarray((log_returns - forecast.beta * market_mean(log_returns)) / forecast.volatility)
