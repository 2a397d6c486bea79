"""How well the forecasts told the size of moves, and how often their intervals held."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from newsfactor.backtest.tested_market import Market
from newsfactor.market.exposures import market_mean
from newsfactor.market.horizons import CLOSE_TO_CLOSE, HORIZONS, OPEN_TO_CLOSE
from newsfactor.model.results import SpanForecast
from newsfactor.scoring import sizes
from newsfactor.scoring.intervals import Array, Estimate

MOST_RAISED_SHARE = 0.005
# Equal multiples of two stocks' volatilities differ in their last digits, which must not rank them.
_SAME_MULTIPLE_DIGITS = 9


@dataclass(frozen=True)
class OwnNews:
    """Stock-days with own news, and the correlation of forecast and move beyond the market on them."""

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
    """Close to close. Forecasts and moves are in the stock's trailing deviations."""

    own_news: OwnNews
    interval_coverage: Estimate | None
    most_raised: MostRaised
    sure_calls: sizes.SureCalls
    likely_calls: sizes.SureCalls


@dataclass(frozen=True)
class SizeStudy:
    """`by_tenth` has the moves beyond the market, for `all` stock-days and those with `own_news`, by horizon."""

    overall: SizeScores
    by_year: dict[str, SizeScores]
    by_tenth: dict[str, dict[str, list[sizes.Tenth]]]


def study_sizes(span: SpanForecast, market: Market) -> SizeStudy:
    days = market.days.intersection(span.log_return.index)
    cells = _Cells(span, market, days)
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
        str(year): _Cells(span, market, days[days.year == year]).scores() for year in days.year.unique()
    }
    return SizeStudy(cells.scores(), by_year, by_tenth)


class _Cells:
    """Forecasts and returns on some of the tested days, as arrays."""

    def __init__(self, span: SpanForecast, market: Market, days: pd.DatetimeIndex) -> None:
        self._span, self._market, self._days = span, market, days
        self._volatility, self._beta = self._array(span.volatility), self._array(span.beta)
        self.has_own_news = self._array(span.own_news) > 0

    def returns(self, horizon: str) -> Array:
        return self._array(self._market.returns(horizon))

    def in_deviations(self, moves: pd.DataFrame) -> Array:
        return np.round(self._array(moves) / self._volatility, _SAME_MULTIPLE_DIGITS)

    def beyond_market(self, log_returns: Array) -> Array:
        """Less beta × the average stock's, in trailing deviations."""
        return np.asarray((log_returns - self._beta * market_mean(log_returns)) / self._volatility)

    def scores(self) -> SizeScores:
        span, returns = self._span, self.returns(CLOSE_TO_CLOSE)
        low, high = self._array(span.log_return_low), self._array(span.log_return_high)
        multiples = np.where(np.isfinite(returns), self.in_deviations(span.expected_move), np.nan)
        raised = sizes.highest(multiples, MOST_RAISED_SHARE)
        # Where all are raised alike, none is raised most.
        raised &= (np.isfinite(multiples) & ~raised).any()
        own = self.has_own_news & np.isfinite(returns)
        called, moved = self.beyond_market(self._array(span.log_return)), self.beyond_market(returns)
        return SizeScores(
            OwnNews(int(own.sum()), sizes.correlation(called, moved, own)),
            sizes.coverage(low, high, returns),
            MostRaised(
                int(raised.sum()),
                sizes.coverage(low, high, returns, raised),
                sizes.times_the_usual(np.abs(returns) / self._volatility, raised),
            ),
            sizes.sure_calls(self._array(span.probability_up), returns),
            sizes.sure_calls(self._array(span.probability_up), returns, sizes.LIKELY),
        )

    def _array(self, frame: pd.DataFrame) -> Array:
        return np.asarray(frame.reindex(index=self._days, columns=self._market.levels.columns), float)
