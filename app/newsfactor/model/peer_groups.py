"""Which stocks move together beyond the market, from their prices alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[np.float64]

# Enough to tell chips from software, and regional banks from brokers.
PEER_FACTORS = 40
# Two stocks are peers by as much as their correlation is above this.
_LEAST_CORRELATION = 0.1
_STOCKS_AT_ONCE = 512


@dataclass(frozen=True)
class PeerGroups:
    """`loadings` is stocks × factors, and the product of two rows is the correlation of those stocks' own moves.

    `company` gives each stock's first share class.
    """

    loadings: Array
    company: NDArray[np.int64]

    @classmethod
    def none(cls, stocks: int) -> "PeerGroups":
        return cls(np.zeros((stocks, 0)), np.arange(stocks))

    @cached_property
    def links(self) -> sparse.csr_array:
        """Stocks × stocks: how much of a column's own move, in its deviations, reaches a row, in that one's."""
        stocks = np.arange(len(self.loadings))
        blocks = []
        for rows in np.split(stocks, stocks[_STOCKS_AT_ONCE::_STOCKS_AT_ONCE]):
            excess = np.maximum(self.loadings[rows] @ self.loadings.T - _LEAST_CORRELATION, 0)
            # Share classes have their news in common, so it is passed on once, and never to the company itself.
            excess *= (self.company == stocks) & (self.company[rows, None] != self.company)
            # Each of many peers tells less than each of a few.
            blocks.append(sparse.csr_array(excess / np.sqrt(1 + excess.sum(axis=1, keepdims=True))))
        return sparse.vstack(blocks, format="csr")


def peer_loadings(own_moves: Array) -> Array:
    """Principal components of `own_moves` (days × stocks, NaN where unknown), less what chance alone would show."""
    known = np.nan_to_num(own_moves[np.isfinite(own_moves).any(axis=1)])
    days, stocks = known.shape
    loadings = np.zeros((stocks, PEER_FACTORS))
    if days:
        _, sizes, components = np.linalg.svd(known / np.maximum(np.linalg.norm(known, axis=0), 1e-12), False)
        variances = np.maximum(sizes[:PEER_FACTORS] ** 2 - stocks / days, 0)
        loadings[:, : len(variances)] = components[:PEER_FACTORS].T * np.sqrt(variances)
    return loadings
