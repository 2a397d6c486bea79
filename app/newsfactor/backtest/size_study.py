"""How well the forecasts told the size of moves, and how often their intervals held."""

from dataclasses import dataclass

import numpy as np

from newsfactor.backtest.tested_market import Market
from newsfactor.market.exposures import market_mean
from newsfactor.market.horizons import CLOSE_TO_CLOSE, HORIZONS, OPEN_TO_CLOSE
from newsfactor.model.forecast import Forecast
from newsfactor.scoring import sizes
from newsfactor.scoring.intervals import Array, Estimate

MOST_RAISED_SHARE = 0.005
# Equal multiples of two stocks' volatilities differ in their last digits, which must not rank them.
_SAME_MULTIPLE_DIGITS = 9


@dataclass(frozen=True)
class OwnNews:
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

    own_news: OwnNews
    interval_coverage: Estimate | None
    interval_coverage_on_earnings: Estimate | None
    interval_coverage_on_other_days: Estimate | None
    most_raised: MostRaised
    sure_calls: sizes.SureCalls
    likely_calls: sizes.SureCalls


@dataclass(frozen=True)
class LikelihoodGains:
    """In Laplace log likelihood × 100, by horizon. The first two are over trailing volatility.

    The baseline knows prices and the earnings calendar, and no news.
    """

    baseline: dict[str, Estimate | None]
    model: dict[str, Estimate | None]
    model_over_baseline: dict[str, Estimate | None]


@dataclass(frozen=True)
class SizeStudy:
    """`by_tenth` has the moves beyond the market, for `all` stock-days and those with `own_news`, by horizon."""

    overall: SizeScores
    by_year: dict[str, SizeScores]
    by_tenth: dict[str, dict[str, list[sizes.Tenth]]]
    log_likelihood_gain: LikelihoodGains


def study_sizes(span: Forecast, market: Market) -> SizeStudy:
    span = market.tested(span)
    days, cells = span.days, _Cells(span, market)
    expected = {CLOSE_TO_CLOSE: span.expected_move, OPEN_TO_CLOSE: span.open_to_close_expected_move}
    groups = {"all": np.ones_like(cells.has_own_news), "own_news": cells.has_own_news}
    by_tenth = {
        name: {
            horizon: sizes.by_tenth(
                cells.in_deviations(expected[horizon]),
                np.abs(cells.beyond_market(cells.returns(horizon))),
                among,
            )
            for horizon in HORIZONS
        }
        for name, among in groups.items()
    }
    by_year = {
        str(year): _Cells(span.aligned(days[days.year == year], span.tickers), market).scores()
        for year in days.year.unique()
    }
    return SizeStudy(cells.scores(), by_year, by_tenth, cells.likelihood_gains())


class _Cells:
    """Forecasts and returns on some of the tested days, as arrays."""

    def __init__(self, span: Forecast, market: Market) -> None:
        self._span, self._market = span, market
        self._volatility, self._beta = span.volatility, span.beta
        self.has_own_news = span.own_news > 0

    def returns(self, horizon: str) -> Array:
        return np.asarray(self._market.returns(horizon).loc[self._span.days], float)

    def in_deviations(self, moves: Array) -> Array:
        return np.round(moves / self._volatility, _SAME_MULTIPLE_DIGITS)

    def beyond_market(self, log_returns: Array) -> Array:
        """Less beta × the average stock's, in trailing deviations."""
        return np.asarray((log_returns - self._beta * market_mean(log_returns)) / self._volatility)

    def scores(self) -> SizeScores:
        span, returns = self._span, self.returns(CLOSE_TO_CLOSE)
        low, high = span.log_return_low, span.log_return_high
        multiples = np.where(np.isfinite(returns), self.in_deviations(span.expected_move), np.nan)
        raised = sizes.highest(multiples, MOST_RAISED_SHARE)
        # Where all are raised alike, none is raised most.
        raised &= (np.isfinite(multiples) & ~raised).any()
        own = self.has_own_news & np.isfinite(returns)
        called, moved = self.beyond_market(span.news_log_return), self.beyond_market(returns)
        reported = span.earnings == "overnight"
        has_calendar = bool(reported.any() or (span.earnings == "tonight").any())
        return SizeScores(
            OwnNews(int(own.sum()), sizes.correlation(called, moved, own)),
            sizes.coverage(low, high, returns),
            sizes.coverage(low, high, returns, reported),
            sizes.coverage(low, high, returns, ~reported & has_calendar),
            MostRaised(
                int(raised.sum()),
                sizes.coverage(low, high, returns, raised),
                sizes.times_the_usual(np.abs(returns) / self._volatility, raised),
            ),
            sizes.sure_calls(span.probability_up, returns),
            sizes.sure_calls(span.probability_up, returns, sizes.LIKELY),
        )

    def likelihood_gains(self) -> LikelihoodGains:
        """Every size is scored on the model's own misses, so a better call or a known gap earns nothing here."""
        span = self._span
        has_quote = span.has_quote
        is_quoted_morning = has_quote.any(axis=1, keepdims=True)
        # Quotes leave less to miss. Each of these has a level of its own, or merely knowing that would count.
        groups = (~is_quoted_morning, is_quoted_morning & ~has_quote, has_quote)
        daytime_baseline = span.open_to_close_baseline_move
        # A stock's own quote has shown its gap, so what is left for the baseline to size is the day.
        overall_baseline = np.where(has_quote, daytime_baseline, span.baseline_move)
        by_horizon = {
            CLOSE_TO_CLOSE: (span.log_return, overall_baseline, span.expected_move),
            OPEN_TO_CLOSE: (
                span.open_to_close_log_return,
                daytime_baseline,
                span.open_to_close_expected_move,
            ),
        }
        gains = LikelihoodGains({}, {}, {})
        for horizon, (forecast, baseline_move, expected_move) in by_horizon.items():
            misses = self.returns(horizon) - forecast
            rivals = np.stack([self._volatility, baseline_move, expected_move])
            scored = np.isfinite(misses) & (rivals > 0).all(axis=0)
            volatility, baseline, model = (
                100 * sizes.log_likelihoods(misses, each, (scored & group for group in groups))
                for each in rivals
            )
            gains.baseline[horizon] = sizes.mean_where(baseline - volatility, scored)
            gains.model[horizon] = sizes.mean_where(model - volatility, scored)
            gains.model_over_baseline[horizon] = sizes.mean_where(model - baseline, scored)
        return gains
