"""The forecast itself: from intensities, company news and exposures to returns and probabilities.

With the paper preset it is U W y. The default preset scales the factors by each stock's current exposures, and
adds terms for the stock alone. For stock i, with volatility σᵢ and market exposure bᵢ:

    bᵢ (W y)₀  +  σᵢ Σₖ₌₁ (Uᵢₖ − mean of Uₖ) (W y)ₖ  +  σᵢ (own newsᵢ + trend weights · trendsᵢ + drift)

Arrays with a leading axis of 2 hold the close-to-close horizon first and the open-to-close one second.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from newsfactor.market.exposures import Exposures
from newsfactor.news.counting import Mentions

Array = NDArray[np.float64]

# Ten sentences on one company mostly repeat one story, so they count as 10^0.4 of them.
_REPETITION = 0.6


@dataclass(frozen=True)
class StockTerms:
    """`own` is 2 × the columns of `mention_features`. `usual_mentions` counts a stock's sentences a morning."""

    own: Array
    usual_mentions: Array
    trend: Array
    drift: Array


@dataclass(frozen=True)
class Weights:
    """U is stocks × factors and W is 2 × factors × terms. `slope` turns a forecast into log odds."""

    U: Array
    W: Array
    slope: float
    stock_terms: StockTerms | None = None

    def factor_returns(self, factors: Array, exposures: Exposures) -> Array:
        """(…, factors) values of W y to (…, stocks) log returns."""
        if self.stock_terms is None:
            return factors @ self.U.T
        market, sectors = market_and_sectors(self.U, factors, exposures)
        return market + sectors

    def log_returns(self, y: Array, own_news: sparse.csr_array, exposures: Exposures) -> Array:
        """2 × days × stocks, from y (days × terms) and the result of `own_news_features`."""
        returns = self.factor_returns(y @ self.W.transpose(0, 2, 1), exposures)
        if terms := self.stock_terms:
            for horizon in range(2):
                own = (own_news @ terms.own[horizon]).reshape(len(y), -1)
                returns[horizon] += exposures.volatility * own
        return returns + self.without_news(exposures)

    def without_news(self, exposures: Exposures) -> Array:
        """2 × days × stocks: the part of `log_returns` that no article has a say in."""
        terms, trends = self.stock_terms, exposures.trends.reshape(-1, *exposures.trends.shape[-2:])
        if terms is None:
            return np.zeros((2, *trends.shape[:2]))
        return exposures.volatility * np.moveaxis(trends @ terms.trend.T + terms.drift, -1, 0)

    def probability_up(self, log_return: Array, exposures: Exposures) -> Array:
        return np.asarray(special.expit(self.slope * log_return / exposures.volatility))


def market_and_sectors(U: Array, factors: Array, exposures: Exposures) -> tuple[Array, Array]:
    sectors = U[:, 1:] - U[:, 1:].mean(axis=0)
    return exposures.market * factors[..., :1], exposures.volatility * (factors[..., 1:] @ sectors.T)


def mention_features(mentions: Mentions, day: NDArray[np.int64], usual_mentions: Array) -> sparse.csr_array:
    """A row for each mention: its sentence's terms, the same times its direction, and the direction alone.

    `day` holds each article's morning. A company that is always in the news gets less from each sentence.
    """
    cell = day[mentions.article] * len(usual_mentions) + mentions.stock
    _, group, sizes = np.unique(cell, return_inverse=True, return_counts=True)
    weight = (sizes[group] ** -_REPETITION / np.sqrt(1 + usual_mentions[mentions.stock]))[:, None]
    signed = weight * mentions.direction[:, None]
    blocks = [mentions.terms.multiply(weight), mentions.terms.multiply(signed), sparse.csr_array(signed)]
    return sparse.hstack(blocks, format="csr")


def own_news_features(
    mentions: Mentions, day: NDArray[np.int64], days: int, usual_mentions: Array
) -> sparse.csr_array:
    """`mention_features` summed into a row for each day and stock, day by day."""
    cell = day[mentions.article] * len(usual_mentions) + mentions.stock
    total = sparse.csr_array(
        (np.ones(len(cell)), (cell, np.arange(len(cell)))), (days * len(usual_mentions), len(cell))
    )
    return total @ mention_features(mentions, day, usual_mentions)
