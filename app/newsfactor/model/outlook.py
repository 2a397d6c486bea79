"""A forecast in its stages: from news, with the earnings calendar, and with quotes. Training goes through them too."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from newsfactor.dataset.known_at_cutoff import LastQuotes, ReportDays
from newsfactor.market.horizons import ByHorizon, on_each
from newsfactor.model.inputs import Array, Inputs
from newsfactor.model.move_size import (
    Forecasts,
    Measures,
    Rows,
    SizeFeatures,
    calendar_measures,
    quote_measures,
)
from newsfactor.model.parts.part import Part
from newsfactor.model.parts.quotes import QuoteUpdate, odd_prints, update_by_quotes
from newsfactor.trading.limits import Mask, Openings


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
class Outlook:
    """Days × stocks. `sums` are without quotes, and `moves` are the expected moves so far.

    `update` is what quotes add, of which `has_quote` marks those that counted.
    """

    inputs: Inputs
    sums: Sums
    moves: ByHorizon[Array]
    update: QuoteUpdate
    has_quote: Mask

    @classmethod
    def from_news(cls, inputs: Inputs, sums: Sums, moves: ByHorizon[Array]) -> "Outlook":
        shape = moves.close_to_close.shape
        return cls(inputs, sums, moves, QuoteUpdate.none(shape), np.broadcast_to(False, shape))

    @property
    def log_returns(self) -> ByHorizon[Array]:
        total = self.sums.total
        return total._replace(close_to_close=total.close_to_close + self.update.total)

    @property
    def market(self) -> Array:
        """The market's part of the close-to-close forecast."""
        return self.sums.market.close_to_close + self.update.market

    @property
    def news_gap(self) -> Array:
        """The overnight gap that the news implies."""
        return _gap(self.sums.total) - _gap(self.sums.without_news)

    def calendar_measures(self, reports: ReportDays) -> Measures:
        volatility = self.inputs.exposures.volatility
        return calendar_measures(reports, volatility, self.moves.close_to_close, reports.in_calendar)

    def quote_measures(self) -> Measures:
        own_gap = self.news_gap - _gap(self.sums.market)
        return quote_measures(self.update, self.inputs.exposures, own_gap, self.moves.close_to_close)

    def resized(self, measures: Measures, weights: ByHorizon[Array]) -> "Outlook":
        return replace(self, moves=on_each(measures.adjust, self.moves, weights))

    def believable(self, quotes: LastQuotes, reports: ReportDays) -> LastQuotes:
        """Without the odd prints."""
        has_news = (self.inputs.stories.article_counts() > 0) | reports.overnight
        is_odd = odd_prints(quotes, has_news, self.news_gap / self.inputs.exposures.volatility)
        return quotes._replace(move=np.where(is_odd, np.nan, quotes.move))

    def with_quotes(self, quotes: LastQuotes) -> "Outlook":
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


def _gap(log_returns: ByHorizon[Array]) -> Array:
    return log_returns.close_to_close - log_returns.open_to_close
